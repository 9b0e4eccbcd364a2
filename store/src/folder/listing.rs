//! Lists and deletes the files of a folder that other processes, perhaps on other machines, change at the same time.
//!
//! A folder that does not exist counts as empty, and a file that is gone already counts as deleted.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::{IoContext, Result, nfs};

/// A file in a folder.
#[doc(hidden)]
pub struct Entry {
    pub name: String,
    pub path: PathBuf,
}

/// Lists the files in `folder`, in no order. Subfolders are left out, and so are names that are not UTF-8, since
/// matoms gives no such names.
#[doc(hidden)]
pub fn entries(folder: &Path) -> Result<Vec<Entry>> {
    nfs::refresh(folder);
    let listing = match folder.read_dir() {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(Vec::new());
        }
        listing => listing.doing("list", folder)?,
    };
    let mut files = Vec::new();
    for entry in listing {
        let entry = entry.doing("list", folder)?;
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            continue;
        }
        if let Ok(name) = entry.file_name().into_string() {
            let path = entry.path();
            files.push(Entry { name, path });
        }
    }
    Ok(files)
}

/// When a file was last written, or `None` if that cannot be found out.
pub(super) fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().ok()?.modified().ok()
}

/// Whether `error` says that a file is not there. NFS has an error of its own for one that another machine has deleted.
#[doc(hidden)]
pub fn is_gone(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle
    )
}

/// Deletes the files in `folder` for which `is_litter` returns true. The folder is listed to its end before
/// `is_litter` is first asked, so a file that appears later is never judged.
#[doc(hidden)]
pub fn remove_litter(folder: &Path, is_litter: impl Fn(&Entry) -> bool) -> Result<()> {
    for entry in entries(folder)? {
        if is_litter(&entry) {
            remove_file(&entry.path)?;
        }
    }
    Ok(())
}

/// Deletes a file. It is no error if the file is gone already.
#[doc(hidden)]
pub fn remove_file(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(error) if is_gone(&error) => Ok(()),
        removed => removed.doing("delete", path),
    }
}
