//! A block as one stream of bytes, as it is uploaded and kept until it is merged.
//!
//! Numbers are little-endian. Each row group is its number of rows, its first and its last position
//! (4 bytes each), then for each of its pages the length (4 bytes) and the page. Four zero bytes
//! end the groups. The census follows: six 8-byte values for each position.

use std::fmt;
use std::io::{self, Read, Write};

use matoms_search::{Census, Position, Span};
use serde::{Deserialize, Serialize};

use super::census_table::{CENSUS_VALUES, census_of_values, census_values};
use super::delta::page_limit;
use super::group::{GROUP_ROWS, RowGroup, page_count};
use crate::hashed::Hashed;
use crate::{Fault, Level};

/// The bytes of the census of one position.
const CENSUS_BYTES: usize = CENSUS_VALUES * size_of::<u64>();
/// What [`size_limit`] allows for each value of each row that a block could have. A value can take more, but the true
/// number of rows is far below [`row_limit`].
const BYTES_PER_VALUE: u64 = 3;
/// What it allows besides. In a block with few rows, the headers of the row group and its pages outweigh the values.
const SPARE_BYTES: u64 = 4096;

/// The BLAKE3 hash of a block's bytes. Two computations agree when their digests do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Digest(#[serde(with = "hex")] pub [u8; 32]);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl<T> Hashed<T> {
    /// Wraps `inner` with the hash that blocks have.
    pub fn new(inner: T) -> Self {
        Self::with(inner, blake3::Hasher::new())
    }

    /// The digest of the bytes that have passed so far.
    pub fn digest(&self) -> Digest {
        Digest(self.hasher().finalize().into())
    }
}

/// An upper bound on the rows of a block.
pub(super) fn row_limit(block: Span) -> u64 {
    block.rules().row_limit(block)
}

/// An upper bound on the bytes of a block. An upload that exceeds it is wrong.
pub fn size_limit(level: Level, block: Span) -> u64 {
    let columns = match level.row_table() {
        Some(table) => table.columns_of(block.family()).len() as u64,
        None => 0,
    };
    let census_bytes = CENSUS_BYTES as u64 * u64::from(block.width());
    SPARE_BYTES + census_bytes + BYTES_PER_VALUE * columns * row_limit(block)
}

/// Writes the bytes of one block.
pub struct BlockWriter<W>(pub W);

impl<W: Write> BlockWriter<W> {
    /// Writes the next row group.
    pub fn group(&mut self, group: &RowGroup) -> io::Result<()> {
        let header = [group.rows as u32, group.span.first().0, group.span.last().0];
        self.0
            .write_all(header.map(u32::to_le_bytes).as_flattened())?;
        for page in &group.pages {
            self.0.write_all(&(page.len() as u32).to_le_bytes())?;
            self.0.write_all(page)?;
        }
        Ok(())
    }

    /// Ends the block with the census of each of its positions.
    pub fn finish(mut self, census: &[Census]) -> io::Result<()> {
        // A row group of no rows marks the end of the groups.
        let mut bytes = 0_u32.to_le_bytes().to_vec();
        for value in census.iter().flat_map(census_values) {
            bytes.extend(value.to_le_bytes());
        }
        self.0.write_all(&bytes)?;
        self.0.flush()
    }
}

/// Why bytes could not be read. A `Fault` is a mistake of whoever wrote them, and `Io` is trouble of the reader's own.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum ReadError {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Fault(Fault::Malformed("it ends early")),
            _ => Self::Io(error),
        }
    }
}

impl ReadError {
    /// Turns it into an error of the file at `path`, which was being read.
    pub fn at(self, path: &std::path::Path) -> crate::Error {
        match self {
            Self::Fault(fault) => fault.at(path),
            Self::Io(cause) => crate::Error::Io {
                action: "read",
                path: path.to_owned(),
                cause,
            },
        }
    }
}

/// Reads the bytes of one block, which may be damaged in any way. It holds one row group at a time, about 26 MiB at
/// most.
pub struct BlockReader<R> {
    input: R,
    level: Level,
    block: Span,
}

impl<R: Read> BlockReader<R> {
    /// Starts to read `block` from `input`, which must end where the block does.
    pub fn new(input: R, level: Level, block: Span) -> Self {
        Self {
            input,
            level,
            block,
        }
    }

    fn read_array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn read_u32(&mut self) -> io::Result<u32> {
        self.read_array().map(u32::from_le_bytes)
    }

    /// Reads the next row group, or returns `None` once the census is next. The pages are not decoded.
    pub fn group(&mut self) -> Result<Option<RowGroup>, ReadError> {
        let rows = self.read_u32()? as usize;
        if rows == 0 {
            return Ok(None);
        }
        let table = match self.level.row_table() {
            Some(table) if rows <= GROUP_ROWS => table,
            // At level `counts`, any row is too many.
            _ => return Err(Fault::Malformed("a row group has too many rows").into()),
        };
        let family = self.block.family();
        let first = Position(self.read_u32()?);
        let last = Position(self.read_u32()?);
        let span = match Span::of(first, last) {
            Some(span) if span.family() == family => span,
            _ => return Err(Fault::Malformed("a row group has no range").into()),
        };
        let mut pages = Vec::new();
        for _ in 0..page_count(family, table) {
            pages.push(self.read_page(rows)?.into());
        }
        Ok(Some(RowGroup { rows, span, pages }))
    }

    /// Reads the length of a page of so many `rows`, and then the page.
    fn read_page(&mut self, rows: usize) -> Result<Vec<u8>, ReadError> {
        let len = self.read_u32()? as usize;
        if len > page_limit(rows) {
            return Err(Fault::Malformed("a page is too long").into());
        }
        // Unlike `read_exact`, this does not need the buffer to be cleared first.
        let mut page = Vec::with_capacity(len);
        self.input
            .by_ref()
            .take(len as u64)
            .read_to_end(&mut page)?;
        if page.len() < len {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        Ok(page)
    }

    /// Reads the census, once [`group`](Self::group) has returned `None`. It fails unless the input ends there.
    pub fn census(mut self) -> Result<Vec<Census>, ReadError> {
        let mut census = Vec::new();
        for position in self.block.iter() {
            let bytes = self.read_array::<CENSUS_BYTES>()?;
            let (words, _) = bytes.as_chunks();
            let values = std::array::from_fn(|index| u64::from_le_bytes(words[index]));
            census.push(census_of_values(position, values)?);
        }
        let surplus = self.input.read(&mut [0])?;
        if surplus > 0 {
            return Err(Fault::Malformed("bytes follow the census").into());
        }
        Ok(census)
    }
}
