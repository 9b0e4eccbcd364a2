//! The one kind of record in `.work/`: a line of JSON whose last field is a seal.
//!
//! ```text
//! {"event":"shut-out","worker":"lab1","seal":"f00fbf1b0e2ad1b7"}
//! ```
//!
//! The seal is the first 8 bytes of the BLAKE3 hash of all that comes before its field. It shows
//! damage, and is no defence against whoever can write to the folder.

use std::io::ErrorKind::{NotADirectory, NotFound};
use std::io::{BufRead, BufReader, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::nfs::{self, Purpose};
use crate::{IoContext, Result};

/// What comes before and after the digits of a seal.
const BEFORE_SEAL: &[u8] = br#","seal":""#;
const AFTER_SEAL: &[u8] = br#""}"#;
/// How many hexadecimal digits a seal has.
const DIGITS: usize = 16;
/// So many lines are parsed in parallel. That is enough to share among the threads, and takes little memory.
const BATCH: usize = 2048;
/// A file is read in pieces of so many bytes, each of which holds hundreds of lines.
const READ_BUFFER_BYTES: usize = 1 << 16;

/// What a line turns out to be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Line<T> {
    /// A record whose seal is right.
    Sealed(T),
    /// A record without a seal, as the first two releases wrote them. Nothing shows whether it has changed since.
    Unsealed(T),
    /// The line cannot be parsed, or its seal is wrong.
    Damaged,
}

impl<T> Line<T> {
    pub fn is_sealed(&self) -> bool {
        matches!(self, Self::Sealed(_))
    }

    /// The record, with a seal or without.
    pub fn ok(self) -> Option<T> {
        match self {
            Self::Sealed(record) | Self::Unsealed(record) => Some(record),
            Self::Damaged => None,
        }
    }
}

/// The digits of the seal for `body`, which is all of a line before the seal's field.
fn seal_of(body: &[u8]) -> [u8; DIGITS] {
    let hash = blake3::hash(body).to_hex();
    *hash.as_bytes().first_chunk().expect("a hash has 64 digits")
}

/// The sealed line of `record`, with its line break. In JSON, `record` must be an object with at least one field.
pub fn seal(record: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(record).expect("a record is plain data");
    // The closing brace makes way for the seal's field.
    let closing = line.pop();
    assert!(
        closing == Some(b'}') && line.len() > 1,
        "a record is an object with a field"
    );
    let digits = seal_of(&line);
    line.extend([BEFORE_SEAL, &digits, AFTER_SEAL, b"\n"].concat());
    line
}

/// Parses one line and checks its seal. A byte order mark or white space that an editor has put around it is ignored.
pub fn open<T: Serialize + DeserializeOwned>(line: &[u8]) -> Line<T> {
    let line = line
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(line)
        .trim_ascii();
    let Ok(record) = serde_json::from_slice(line) else {
        return Line::Damaged;
    };
    let Some(unclosed) = line.strip_suffix(AFTER_SEAL) else {
        return Line::Unsealed(record);
    };
    if let Some((rest, stated)) = unclosed.split_last_chunk()
        && let Some(body) = rest.strip_suffix(BEFORE_SEAL)
    {
        if seal_of(body) != *stated {
            return Line::Damaged;
        }
        return Line::Sealed(record);
    }
    // The line ends in a string that is not a seal. That is either the last field of an unsealed record, or a seal
    // whose name is damaged, which leaves a field that the record does not have.
    if has_only_fields_of(&record, line) {
        Line::Unsealed(record)
    } else {
        Line::Damaged
    }
}

/// Whether parsing `line` into `record` has ignored no field. If so, writing the record again gives as many bytes,
/// apart from white space.
fn has_only_fields_of(record: &impl Serialize, line: &[u8]) -> bool {
    let printed_bytes = |text: &[u8]| {
        text.iter()
            .filter(|byte| !byte.is_ascii_whitespace())
            .count()
    };
    serde_json::to_vec(record).is_ok_and(|again| printed_bytes(&again) == printed_bytes(line))
}

/// Visits each line that is not blank, with the range of its bytes in the file. Returns the length of the file. A file
/// that does not exist counts as empty.
pub fn lines(path: &Path, visit: impl FnMut(Range<u64>, &[u8]) -> Result<()>) -> Result<u64> {
    lines_from(path, 0, visit)
}

/// Like [`lines`], from the byte `start` on.
fn lines_from(
    path: &Path,
    start: u64,
    mut visit: impl FnMut(Range<u64>, &[u8]) -> Result<()>,
) -> Result<u64> {
    let file = match nfs::open(path, Purpose::Read) {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory) => return Ok(0),
        file => file.doing("read", path)?,
    };
    let mut reader = BufReader::with_capacity(READ_BUFFER_BYTES, file);
    let mut offset = reader.seek(SeekFrom::Start(start)).doing("read", path)?;
    let mut line = Vec::new();
    loop {
        line.clear();
        let len = reader.read_until(b'\n', &mut line).doing("read", path)? as u64;
        if len == 0 {
            return Ok(offset);
        }
        if !line.trim_ascii().is_empty() {
            visit(offset..offset + len, &line)?;
        }
        offset += len;
    }
}

/// A line that is not yet parsed.
struct RawLine {
    /// The range of its bytes in the file.
    place: Range<u64>,
    bytes: Vec<u8>,
}

/// Like [`lines`] from the byte `start` on, but `visit` also gets what [`open`] makes of each line. If the caller is a
/// thread of a rayon pool, all its threads parse. `visit` still sees the lines in order.
pub(crate) fn parse_from<T: Serialize + DeserializeOwned + Send>(
    path: &Path,
    start: u64,
    mut visit: impl FnMut(Range<u64>, &[u8], Line<T>),
) -> Result<u64> {
    let mut batch = Vec::new();
    let len = lines_from(path, start, |place, bytes| {
        let bytes = bytes.to_vec();
        batch.push(RawLine { place, bytes });
        if batch.len() == BATCH {
            parse_batch(&mut batch, &mut visit);
        }
        Ok(())
    })?;
    parse_batch(&mut batch, &mut visit);
    Ok(len)
}

/// Parses and visits the lines of `batch`, and leaves it empty.
fn parse_batch<T: Serialize + DeserializeOwned + Send>(
    batch: &mut Vec<RawLine>,
    visit: &mut impl FnMut(Range<u64>, &[u8], Line<T>),
) {
    // Outside a pool, `par_iter` would start rayon's global one, whose threads nobody has asked for.
    let parsed: Vec<_> = if rayon::current_thread_index().is_some() {
        batch.par_iter().map(|raw| open(&raw.bytes)).collect()
    } else {
        batch.iter().map(|raw| open(&raw.bytes)).collect()
    };
    for (raw, line) in batch.drain(..).zip(parsed) {
        visit(raw.place, &raw.bytes, line);
    }
}

/// Parses all lines of a short file. A file that does not exist counts as empty.
pub fn read<T: Serialize + DeserializeOwned>(path: &Path) -> Result<Vec<Line<T>>> {
    let mut found = Vec::new();
    lines(path, |_, line| {
        found.push(open(line));
        Ok(())
    })?;
    Ok(found)
}

/// Logs that a file has damaged records, and what follows from that.
pub fn warn(path: &Path, records: usize, consequence: &str) {
    tracing::warn!(event = "damaged", path = %path.display(), records, "{path:?} has {records} damaged record(s); {consequence}");
}
