//! Files that appear whole or not at all.
//!
//! A file is written under a temporary name, as a [`Draft`]. Committing it syncs the file, renames it to its real name,
//! and syncs the folder. After a crash or a power cut, the real name then has either its old contents or all of the
//! new.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use rustix::io::Errno;
use tempfile::{NamedTempFile, TempPath};

use crate::nfs::{self, Purpose};
use crate::{IoContext, Result};

/// How the name of a draft starts, unless it was given one.
#[doc(hidden)]
pub const DRAFT_PREFIX: &str = ".tmp";

/// A file that is being written under a temporary name. Dropping it deletes the file, unless it was committed.
#[doc(hidden)]
pub struct Draft(NamedTempFile);

impl Draft {
    /// Creates a draft with a random name in `aside`, which is a folder on the file system where the file will stay.
    pub fn new(aside: &Path) -> Result<Self> {
        Self::with_mode(aside, 0o666)
    }

    /// Like [`new`](Self::new), for a file that only its owner can ever read.
    pub fn private(aside: &Path) -> Result<Self> {
        Self::with_mode(aside, 0o600)
    }

    /// Creates a draft at `path`, where there must be no file yet.
    pub fn named(path: &Path) -> Result<Self> {
        let file = nfs::open(path, Purpose::Create { mode: 0o666 }).doing("write", path)?;
        let temporary = TempPath::try_from_path(path).doing("write", path)?;
        Ok(Self(NamedTempFile::from_parts(file, temporary)))
    }

    fn with_mode(aside: &Path, mode: u32) -> Result<Self> {
        tempfile::Builder::new()
            .prefix(DRAFT_PREFIX)
            .make_in(aside, |path| nfs::open(path, Purpose::Create { mode }))
            .map(Self)
            .doing("write in", aside)
    }

    /// The temporary path.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    /// Syncs and closes the file, after which every machine that opens it sees all of it. The file is deleted when the
    /// returned path is dropped.
    pub(super) fn close(self) -> io::Result<TempPath> {
        sync_file(self.file())?;
        Ok(self.0.into_temp_path())
    }

    /// Renames the file to `path`, so that it survives a power cut.
    pub fn commit(self, path: &Path) -> Result<()> {
        sync_file(self.file()).doing("write", path)?;
        self.place(path)?;
        sync_folder(path.parent().unwrap_or(path))
    }

    /// Renames the file to `path` without syncing, so a power cut can still lose or tear it.
    pub fn place(self, path: &Path) -> Result<()> {
        match self.0.persist(path) {
            Ok(_) => Ok(()),
            Err(failure) => Err(failure.error).doing("write", path),
        }
    }

    /// Has the disk start on what is written so far, so that a commit has less to wait for.
    pub fn write_behind(&self) {
        // Linux starts writing pages that it is told are not needed again. It is only advice,
        // and the commit reports any error.
        #[cfg(target_os = "linux")]
        let _ = rustix::fs::fadvise(self.file(), 0, None, rustix::fs::Advice::DontNeed);
    }

    /// Writes `bytes`, and [commits](Self::commit) the file to `path`.
    pub fn commit_bytes(mut self, bytes: &[u8], path: &Path) -> Result<()> {
        self.write_all(bytes).doing("write", path)?;
        self.commit(path)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.as_file_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives a file the group of `folder`, and the rights to read and write that the folder has, whatever the umask. A
/// refusal is no error, since only the owner of a file may change them, and some file systems have none.
#[doc(hidden)]
pub fn share_like(file: &Path, folder: &Path) {
    let Ok(before) = file.symlink_metadata() else {
        return;
    };
    let Ok(folder) = folder.metadata() else {
        return;
    };
    if !before.is_file() {
        return;
    }
    if before.gid() != folder.gid() {
        let _ = std::os::unix::fs::chown(file, None, Some(folder.gid()));
    }
    // The folder's rights to read and write, and both of them for the owner.
    let mut mode = (folder.mode() & 0o666) | 0o600;
    let has_folders_group = file.metadata().is_ok_and(|now| now.gid() == folder.gid());
    if !has_folders_group {
        // A group that is not the folder's gets just the rights that everybody has.
        let everybody = mode & 0o006;
        mode = (mode & 0o606) | (everybody << 3);
    }
    if before.mode() & 0o777 != mode {
        let _ = std::fs::set_permissions(file, Permissions::from_mode(mode));
    }
}

/// Makes a file's content and metadata survive a power cut.
#[doc(hidden)]
pub fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
        .or_else(|error| retry_with_fsync(file, error))
}

/// [`sync_file`] without the metadata that reading does not need.
#[doc(hidden)]
pub fn sync_content(file: &File) -> io::Result<()> {
    file.sync_data()
        .or_else(|error| retry_with_fsync(file, error))
}

/// Handles the `error` of a sync. On macOS both syncs are `F_FULLFSYNC`, which SMB shares and some other file systems
/// refuse. `fsync` is then all that they offer. Any other error stands, since a second sync can report lost data as
/// written.
fn retry_with_fsync(file: &File, error: io::Error) -> io::Result<()> {
    let refusals = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL];
    let refused = Errno::from_io_error(&error).is_some_and(|errno| refusals.contains(&errno));
    if cfg!(target_vendor = "apple") && refused {
        Ok(rustix::fs::fsync(file)?)
    } else {
        Err(error)
    }
}

/// Makes the names in a folder survive a power cut.
#[doc(hidden)]
pub fn sync_folder(folder: &Path) -> Result<()> {
    let folder = if folder.as_os_str().is_empty() {
        Path::new(".")
    } else {
        folder
    };
    match File::open(folder).and_then(|folder| sync_file(&folder)) {
        // Some network file systems cannot sync a folder, and make a rename durable by itself.
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported
            ) =>
        {
            Ok(())
        }
        synced => synced.doing("sync", folder),
    }
}
