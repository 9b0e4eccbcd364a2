//! The SHA-256 hashes by which the manifest names result files.
//!
//! A file is hashed as it is written, and again before it is read. Users can check the same hashes with `sha256sum`.

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Seek};
use std::path::Path;

use ring::digest::{Context, Digest, SHA256};

use super::manifest::{FileEntry, Sha256};
use crate::hashed::Hashed;
use crate::nfs::{self, Purpose};
use crate::{Fault, IoContext, Result};

/// A file is read in pieces of this size, which make few system calls and still fit the processor's cache.
const READ_BUFFER_BYTES: usize = 1 << 18;

/// A writer that takes the SHA-256 of all that passes through it.
pub type Sha256Writer<W> = Hashed<W, Context>;

impl<W> Sha256Writer<W> {
    pub(super) fn sha256(inner: W) -> Self {
        Self::with(inner, Context::new(&SHA256))
    }

    /// The manifest's entry for a file at `path` that has the bytes written so far.
    pub(super) fn entry(&self, path: String) -> FileEntry {
        FileEntry {
            path,
            bytes: self.count(),
            sha256: Sha256::from_digest(self.hasher().clone().finish()),
        }
    }
}

impl Sha256 {
    /// The hash of bytes in memory.
    pub fn of(bytes: &[u8]) -> Self {
        Self::from_digest(ring::digest::digest(&SHA256, bytes))
    }

    fn from_digest(digest: Digest) -> Self {
        Self(digest.as_ref().try_into().expect("SHA-256 has 32 bytes"))
    }
}

/// Opens a file that the manifest lists. If it is missing, that is damage to the folder, and not an I/O error.
#[doc(hidden)]
pub fn open_listed(path: &Path) -> Result<File> {
    match nfs::open(path, Purpose::Read) {
        Err(error) if error.kind() == ErrorKind::NotFound => Err(Fault::Missing.at(path)),
        file => file.doing("read", path),
    }
}

/// Hashes all of `file` and rewinds it. Returns its entry, under the path `listed_path`.
fn measure(mut file: &File, listed_path: String) -> io::Result<FileEntry> {
    let mut hashed = Sha256Writer::sha256(io::sink());
    let mut reader = BufReader::with_capacity(READ_BUFFER_BYTES, file);
    io::copy(&mut reader, &mut hashed)?;
    file.rewind()?;
    Ok(hashed.entry(listed_path))
}

impl FileEntry {
    /// Hashes the file at the relative path `name` in the folder `root`, and returns its entry.
    pub fn of(root: &Path, name: String) -> Result<Self> {
        let path = root.join(&name);
        let file = open_listed(&path)?;
        measure(&file, name).doing("read", &path)
    }

    /// Opens the file in the folder `root`. It fails unless the file has the recorded size and hash.
    pub fn open(&self, root: &Path) -> Result<File> {
        self.open_at(&root.join(&self.path))
    }

    /// Like [`open`](Self::open), for a copy at another path.
    pub fn open_at(&self, path: &Path) -> Result<File> {
        let file = open_listed(path)?;
        let found = measure(&file, self.path.clone()).doing("read", path)?;
        if found != *self {
            return Err(Fault::Hash.at(path));
        }
        Ok(file)
    }
}
