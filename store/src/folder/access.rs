//! Finds out whether a folder can be written, before any work is done.
//!
//! A run that failed at its first write would have wasted its search, and would name only a temporary file in its
//! error. So the paths that a run needs are tried first, and the error says what to do about them.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, access};

use super::durable::Draft;
use super::names::{LOCK, WORK};
use crate::{Error, IoContext, Level, Result};

/// Fails if this user could not write results of `level` into `root`, which need not exist yet. The check leaves no
/// file behind.
#[doc(hidden)]
pub fn check_access(root: &Path, level: Level) -> Result<()> {
    for path in written_paths(root, level) {
        check_permission(&path).doing("write in", &path)?;
    }
    try_writing(root)
}

/// The folders and files that a run writes to, the outer ones first.
fn written_paths(root: &Path, level: Level) -> Vec<PathBuf> {
    let work = root.join(WORK);
    let mut paths = vec![root.to_owned(), work.clone()];
    paths.extend(level.tables().map(|table| root.join(table.name())));
    // These hold unfinished files, the coordinator's unmerged blocks and parts, the lock and the ledger.
    paths.extend(["drafts", "blocks", "parts", LOCK, "ledger.jsonl"].map(|name| work.join(name)));
    paths
}

/// Fails if `path` may not be read and written, or is a link to nothing. A path that is merely missing passes, since
/// the run will create it.
fn check_permission(path: &Path) -> io::Result<()> {
    let Err(errno) = access(path, Access::READ_OK | Access::WRITE_OK) else {
        return Ok(());
    };
    let error = io::Error::from(errno);
    let advice = match (error.kind(), path.read_link()) {
        (ErrorKind::NotFound, Ok(target)) => {
            format!("it is a link to {target:?}, which is not there; mount or make that")
        }
        (ErrorKind::PermissionDenied, _) => format!(
            "{error}; choose another folder, or have its owner share it with `chmod -R g+rwX`, secrets aside"
        ),
        _ => return Ok(()),
    };
    Err(io::Error::new(error.kind(), advice))
}

/// Creates and deletes a file in `.work`, or in its nearest parent that exists. Only such a trial reveals a read-only
/// mount, or a file system like `/proc`.
fn try_writing(root: &Path) -> Result<()> {
    let work = root.join(WORK);
    let nearest = work
        .ancestors()
        .find(|path| path.exists())
        .unwrap_or(Path::new("."));
    match Draft::new(nearest) {
        Ok(_) => Ok(()),
        // The user knows `root`, and not the name of the draft, so only the kind of the error is kept.
        Err(Error::Io { cause, .. }) => Err(io::Error::from(cause.kind())).doing("write in", root),
        Err(error) => Err(error),
    }
}
