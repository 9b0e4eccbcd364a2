//! A block on its way into the spool, which is hashed as it is written.
//!
//! A block of level `counts` is only a census, and stays in memory. A block with rows goes into a *draft*, a temporary
//! file that is renamed if the block is accepted. That file is opened by the first write, and can be closed between
//! writes, so that thousands of slow uploads need no open file each.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use matoms_store::block::{Digest, Hashed};
use matoms_store::folder::nfs::{self, Purpose};
use matoms_store::{IoContext, Result};

use super::summed::{Checksum, Sum, Summed};

/// The bytes of a block so far. Dropping this deletes its draft file, unless that has been renamed.
pub struct Incoming(Hashed<Storage>);

enum Storage {
    Memory(Vec<u8>),
    Draft {
        path: PathBuf,
        /// This is `None` while the file is closed.
        file: Option<File>,
        /// The checksum of what the file has taken. The merge checks the file by it, which is faster than by the
        /// digest.
        sum: Box<Summed<io::Sink>>,
    },
}

impl Write for Storage {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Memory(census) => census.write(bytes),
            Self::Draft { path, file, sum } => {
                let open_file = match file {
                    Some(open_file) => open_file,
                    None => file.insert(nfs::open(path, Purpose::Append)?),
                };
                let written = open_file.write(bytes)?;
                sum.write(&bytes[..written])
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Write for Incoming {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Incoming {
    fn drop(&mut self) {
        if let Storage::Draft { path, .. } = &self.0.inner {
            // If this fails, the draft is deleted at the next start.
            let _ = fs::remove_file(path);
        }
    }
}

impl Incoming {
    pub(super) fn in_memory() -> Self {
        Self(Hashed::new(Storage::Memory(Vec::new())))
    }

    /// The file at `path` is not created before the first write.
    pub(super) fn in_draft(path: PathBuf) -> Self {
        Self(Hashed::new(Storage::Draft {
            path,
            file: None,
            sum: Box::new(Sum::over(io::sink())),
        }))
    }

    /// How many bytes have been written.
    pub fn count(&self) -> u64 {
        self.0.count()
    }

    /// The digest of the bytes that have been written.
    pub fn digest(&self) -> Digest {
        self.0.digest()
    }

    /// The path of the draft file. For a block in memory, it is words that an error message can use in its place.
    pub fn path(&self) -> &Path {
        match &self.0.inner {
            Storage::Draft { path, .. } => path,
            Storage::Memory(_) => Path::new("a census"),
        }
    }

    /// All bytes of the block, if it is in memory.
    pub fn census(&self) -> Option<&[u8]> {
        match &self.0.inner {
            Storage::Memory(bytes) => Some(bytes),
            Storage::Draft { .. } => None,
        }
    }

    /// The checksum of the block's bytes, if it is in a draft file.
    pub fn checksum(&self) -> Option<Checksum> {
        match &self.0.inner {
            Storage::Draft { sum, .. } => Some(sum.hasher().checksum()),
            Storage::Memory(_) => None,
        }
    }

    pub fn has_open_file(&self) -> bool {
        matches!(self.0.inner, Storage::Draft { file: Some(_), .. })
    }

    /// Closes the draft file until the next write.
    pub fn close_file(&mut self) {
        if let Storage::Draft { file, .. } = &mut self.0.inner {
            *file = None;
        }
    }

    /// Reads the bytes back from where they are stored.
    pub(super) fn reader(&self) -> Result<Box<dyn Read + '_>> {
        match &self.0.inner {
            Storage::Memory(bytes) => Ok(Box::new(&bytes[..])),
            // The file was never created.
            Storage::Draft { .. } if self.count() == 0 => Ok(Box::new(io::empty())),
            Storage::Draft { path, .. } => {
                let file = nfs::open(path, Purpose::Read).doing("read", path)?;
                Ok(Box::new(BufReader::new(file.take(self.count()))))
            }
        }
    }
}
