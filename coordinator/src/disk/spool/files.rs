//! The uploaded blocks of rows, each in a file `.work/blocks/FROM-TO.ID`.
//!
//! A file has the block's bytes, then a [`Footer`] as a *sealed* record, which is a line of JSON with a hash of itself,
//! and then the footer's length in four bytes. The footer has the block's digest, which exposes a file that a crash has
//! torn or filled with zeros.

use std::fs::{self, File};
use std::io::{self, BufReader, ErrorKind, Read, Take, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use matoms_search::Span;
use matoms_store::block::{Hashed, ReadError, check_block};
use matoms_store::folder::nfs::{self, Purpose};
use matoms_store::folder::{DRAFT_PREFIX, entries, remove_file};
use matoms_store::{Error, Fault, IoContext, Level, Result, record};
use serde::{Deserialize, Serialize};

use super::incoming::Incoming;
use super::summed::{Checksum, Sum};
use crate::queue::{FileId, LeaseId, Vote};

/// A reader of the bytes of a stored block, which ends before the footer.
type Body = BufReader<Take<File>>;

/// No more than this is read as a footer, so that a damaged length cannot ask for gigabytes. A real one has some
/// hundreds.
const FOOTER_LIMIT: u32 = 4096;

/// What a file says of the block in it.
#[derive(Serialize, Deserialize)]
pub struct Footer {
    pub level: Level,
    pub block: Span,
    pub lease: LeaseId,
    pub vote: Vote,
}

/// A file that an earlier coordinator has left, and whose bytes have the digest in its footer.
pub(super) struct IntactUpload {
    pub path: PathBuf,
    pub file: FileId,
    pub footer: Footer,
    pub checksum: Checksum,
}

pub struct Files {
    folder: PathBuf,
    /// The folder in which a file is written before it is renamed.
    aside: PathBuf,
    level: Level,
}

impl Files {
    pub(super) fn new(folder: PathBuf, aside: PathBuf, level: Level) -> Self {
        Self {
            folder,
            aside,
            level,
        }
    }

    pub fn path(&self, block: Span, file: FileId) -> PathBuf {
        let from = block.first().0;
        let to = block.last().0;
        self.folder
            .join(format!("{from:09}-{to:09}.{:016x}", file.0))
    }

    /// An empty place to write a block to. It touches no file yet.
    pub fn incoming(&self) -> Incoming {
        if self.level == Level::Counts {
            return Incoming::in_memory();
        }
        let name = format!("{DRAFT_PREFIX}{:016x}", rand::random::<u64>());
        Incoming::in_draft(self.aside.join(name))
    }

    /// Reads a block back and checks it. The inner result is its number of factorizations, or its author's mistake. The
    /// outer error is a failure of the coordinator's own disk.
    pub fn check(&self, incoming: &Incoming, block: Span) -> Result<Result<u64, Fault>> {
        // The last argument seeds the checks that are made at random.
        match check_block(incoming.reader()?, self.level, block, rand::random()) {
            Ok(census) => Ok(Ok(census.iter().map(|row| row.factorizations).sum())),
            Err(ReadError::Io(cause)) => Err(cause).doing("read", incoming.path()),
            Err(ReadError::Fault(fault)) => {
                // The author is to blame only if the disk gives back what the author has sent.
                check_that_disk_is_faithful(incoming)?;
                Ok(Err(fault))
            }
        }
    }

    /// Appends the footer to the temporary file of a block, and gives it its final name. Returns its path.
    pub(super) fn keep(
        &self,
        mut incoming: Incoming,
        footer: Footer,
        file: FileId,
    ) -> Result<PathBuf> {
        let path = self.path(footer.block, file);
        let mut ending = record::seal(&footer);
        let footer_len = ending.len() as u32;
        ending.extend(footer_len.to_le_bytes());
        incoming.write_all(&ending).doing("write", &path)?;
        fs::rename(incoming.path(), &path).doing("write", &path)?;
        Ok(path)
    }

    /// Opens a file that was kept, to read the block's bytes.
    pub fn read(&self, block: Span, file: FileId) -> Result<Body, ReadError> {
        let (_, body) = open(&self.path(block, file))?;
        Ok(body)
    }

    /// The path and the id of every file in the folder that is named as an upload is.
    pub(super) fn all(&self) -> Result<Vec<(PathBuf, FileId)>> {
        let mut uploads = Vec::new();
        for entry in entries(&self.folder)? {
            if let Some(file) = id_in_name(&entry.name) {
                uploads.push((entry.path, file));
            }
        }
        Ok(uploads)
    }

    /// Reads all files in full, and returns the intact ones. It logs and deletes the damaged ones.
    pub(super) fn load(&self) -> Result<Vec<IntactUpload>> {
        let mut intact = Vec::new();
        for (path, file) in self.all()? {
            match self.load_file(&path, file).map_err(|error| error.at(&path)) {
                Ok(upload) => intact.push(upload),
                Err(Error::Damaged { path, fault }) => {
                    warn_of_damage(&path, fault);
                    remove_file(&path)?;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(intact)
    }

    /// Fails unless the file's name, its level and its bytes all agree with its footer.
    fn load_file(&self, path: &Path, file: FileId) -> Result<IntactUpload, ReadError> {
        let (footer, body) = open(path)?;
        // One pass takes both the digest and the checksum.
        let mut hashed = Hashed::new(Sum::over(body));
        io::copy(&mut hashed, &mut io::sink())?;
        let is_intact = self.path(footer.block, file) == path
            && footer.level == self.level
            && hashed.digest() == footer.vote.digest;
        if !is_intact {
            return Err(Fault::Hash.into());
        }
        Ok(IntactUpload {
            path: path.to_owned(),
            file,
            footer,
            checksum: hashed.inner.hasher().checksum(),
        })
    }

    /// The blocks of this level that there are files of, going by their footers alone. It changes nothing.
    pub(super) fn peek(&self) -> Result<Vec<Span>> {
        let mut blocks = Vec::new();
        for (path, _) in self.all()? {
            if let Ok((footer, _)) = open(&path)
                && footer.level == self.level
            {
                blocks.push(footer.block);
            }
        }
        Ok(blocks)
    }
}

/// Parses the id in a name of the form `FROM-TO.ID`, which has twice 9 decimal digits and then 16 hexadecimal ones.
fn id_in_name(name: &str) -> Option<FileId> {
    let (range, id) = name.split_once('.')?;
    if range.len() != 19 || id.len() != 16 {
        return None;
    }
    u64::from_str_radix(id, 16).ok().map(FileId)
}

/// Fails unless the stored bytes of `incoming` still have the digest that they had on their way in.
fn check_that_disk_is_faithful(incoming: &Incoming) -> Result<()> {
    let path = incoming.path();
    let mut read_back = Hashed::new(io::sink());
    io::copy(&mut incoming.reader()?, &mut read_back).doing("read", path)?;
    if read_back.digest() == incoming.digest() {
        return Ok(());
    }
    let cause = io::Error::other("the disk gave back other bytes than were written");
    Err(cause).doing("read", path)
}

/// Reads the footer of a file from its end, and returns it with a reader of all that comes before it.
fn open(path: &Path) -> Result<(Footer, Body), ReadError> {
    const TORN: Fault = Fault::Malformed("its footer is damaged");
    let file = match nfs::open(path, Purpose::Read) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Err(Fault::Missing.into()),
        file => file?,
    };
    let mut length_bytes = [0; 4];
    let footer_end = file.metadata()?.len().checked_sub(4).ok_or(TORN)?;
    file.read_exact_at(&mut length_bytes, footer_end)?;
    let footer_len = u32::from_le_bytes(length_bytes).min(FOOTER_LIMIT);

    let footer_start = footer_end.checked_sub(footer_len.into()).ok_or(TORN)?;
    let mut footer_bytes = vec![0; footer_len as usize];
    file.read_exact_at(&mut footer_bytes, footer_start)?;
    let footer = record::open(&footer_bytes).ok().ok_or(TORN)?;
    Ok((footer, BufReader::new(file.take(footer_start))))
}

/// Logs that the file at `path` is damaged.
pub fn warn_of_damage(path: &Path, fault: impl std::fmt::Display) {
    tracing::warn!(event = "damaged", path = %path.display(), "{path:?} is damaged and will be computed again: {fault}");
}
