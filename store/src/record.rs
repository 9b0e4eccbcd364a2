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

const FIELD: &[u8] = br#","seal":""#;
const DIGITS: usize = 16;
/// So many lines are parsed side by side.
const BATCH: usize = 2048;
const END: &[u8] = br#""}"#;

/// What a line turns out to be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Line<T> {
    Sealed(T),
    /// As releases up to 0.1.1 wrote it. Nothing shows whether it has changed since.
    Unsealed(T),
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

fn digits(body: &[u8]) -> [u8; DIGITS] {
    *blake3::hash(body)
        .to_hex()
        .as_bytes()
        .first_chunk()
        .expect("a hash has 64 digits")
}

/// The line of `record`, which must be an object with a field, and its line break.
pub fn seal(record: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(record).expect("a record is plain data");
    assert!(
        line.pop() == Some(b'}') && line.len() > 1,
        "a record is an object with a field"
    );
    let digits = digits(&line);
    line.extend([FIELD, &digits, END, b"\n"].concat());
    line
}

/// Reads one line. What an editor adds around it does no harm.
pub fn open<T: Serialize + DeserializeOwned>(line: &[u8]) -> Line<T> {
    let line = line
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(line)
        .trim_ascii();
    let Ok(record) = serde_json::from_slice(line) else {
        return Line::Damaged;
    };
    let Some(rest) = line.strip_suffix(END) else {
        return Line::Unsealed(record);
    };
    if let Some((body, stated)) = rest
        .split_last_chunk()
        .and_then(|(rest, own)| Some((rest.strip_suffix(FIELD)?, own)))
    {
        return if digits(body) == *stated {
            Line::Sealed(record)
        } else {
            Line::Damaged
        };
    }
    // Damage to the name of the seal leaves a field that no release wrote.
    let solid = |text: &[u8]| {
        text.iter()
            .filter(|byte| !byte.is_ascii_whitespace())
            .count()
    };
    let is_all_known = serde_json::to_vec(&record).is_ok_and(|known| solid(&known) == solid(line));
    if is_all_known {
        Line::Unsealed(record)
    } else {
        Line::Damaged
    }
}

/// Visits each line that is not blank, with its place in the file. Returns the length of the file, which
/// need not exist.
pub fn lines(path: &Path, visit: impl FnMut(Range<u64>, &[u8]) -> Result<()>) -> Result<u64> {
    lines_from(path, 0, visit)
}

fn lines_from(
    path: &Path,
    start: u64,
    mut visit: impl FnMut(Range<u64>, &[u8]) -> Result<()>,
) -> Result<u64> {
    let mut file = match nfs::open(path, Purpose::Read) {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory) => return Ok(0),
        file => BufReader::with_capacity(1 << 16, file.doing("read", path)?),
    };
    let mut at = file.seek(SeekFrom::Start(start)).doing("read", path)?;
    let mut line = Vec::new();
    while let len @ 1.. = file.read_until(b'\n', &mut line).doing("read", path)? as u64 {
        if !line.trim_ascii().is_empty() {
            visit(at..at + len, &line)?;
        }
        line.clear();
        at += len;
    }
    Ok(at)
}

/// Like [`lines`] from the byte `start` on, with each line opened. Called within a pool, it has all its threads
/// do that.
pub(crate) fn parse_from<T: Serialize + DeserializeOwned + Send>(
    path: &Path,
    start: u64,
    mut visit: impl FnMut(Range<u64>, &[u8], Line<T>),
) -> Result<u64> {
    let mut parse = |batch: &mut Vec<(Range<u64>, Vec<u8>)>| {
        let opened: Vec<_> = if rayon::current_thread_index().is_some() {
            batch.par_iter().map(|(_, bytes)| open(bytes)).collect()
        } else {
            batch.iter().map(|(_, bytes)| open(bytes)).collect()
        };
        for ((place, bytes), line) in batch.drain(..).zip(opened) {
            visit(place, &bytes, line);
        }
    };
    let mut batch = Vec::new();
    let len = lines_from(path, start, |place, bytes| {
        batch.push((place, bytes.to_vec()));
        if batch.len() == BATCH {
            parse(&mut batch);
        }
        Ok(())
    })?;
    parse(&mut batch);
    Ok(len)
}

/// All lines of a short file, which need not exist.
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
