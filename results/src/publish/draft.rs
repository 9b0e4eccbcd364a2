//! The hidden folder in which a publication is made, beside the place where it will appear.
//!
//! A process that is killed cannot delete its draft, which may be as large as the results. So each draft is locked as
//! a results folder is, and a later publication deletes those whose lock it can take.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rand::distr::{Alphanumeric, SampleString};
use tempfile::{TempDir, TempPath};

use super::output::Form;
use crate::folder::{Lock, WORK, sync_folder};
use crate::paths::lies_in;
use crate::{IoContext, Result};

/// The name of a draft is this prefix and [`RANDOM_CHARACTERS`] random letters and digits. All releases name their
/// drafts like that, so each recognises those of the others.
const PREFIX: &str = ".publishing-";
const RANDOM_CHARACTERS: usize = 6;
/// A draft is made first and locked afterwards, so a new and empty one may be in use without a lock. After this time,
/// which is far longer than that step takes, an empty draft counts as abandoned.
const TIME_TO_SET_UP: Duration = Duration::from_secs(3600);

/// A locked hidden folder, which is deleted with all that is in it when this is dropped.
pub struct Draft {
    // The lock is dropped first, since NFS cannot delete a folder in which a file is open.
    lock: Lock,
    folder: TempDir,
}

/// The folder that holds `out`, and so also its drafts.
fn parent(out: &Path) -> &Path {
    out.parent().unwrap_or(out)
}

impl Draft {
    /// Creates and locks a new draft in the folder that will hold `out`, which must be an absolute path.
    pub fn beside(out: &Path) -> Result<Self> {
        let parent = parent(out);
        fs::create_dir_all(parent).doing("write in", parent)?;
        let folder = tempfile::Builder::new()
            .prefix(PREFIX)
            .rand_bytes(RANDOM_CHARACTERS)
            // As for any new folder, the umask decides who else has access.
            .permissions(PermissionsExt::from_mode(0o777))
            .tempdir_in(parent)
            .doing("write in", parent)?;
        let lock = Lock::acquire(folder.path())?;
        Ok(Self { lock, folder })
    }

    /// The path within the draft at which the publication's folder or ZIP file is to be made.
    pub fn content(&self) -> PathBuf {
        self.folder.path().join("content")
    }

    /// Renames the finished publication to `out`, and deletes what is left of the draft.
    pub fn commit(self, form: Form, out: &Path) -> Result<()> {
        // A lock can be taken over from a process that stands still for long. The one that took it may have begun to
        // delete the draft.
        self.lock.check()?;
        match form {
            Form::Folder => fs::rename(self.content(), out),
            // A plain rename would replace a file that has appeared meanwhile.
            Form::Zip => TempPath::try_from_path(self.content())
                .and_then(|file| file.persist_noclobber(out).map_err(|failure| failure.error)),
        }
        .doing("write", out)?;
        sync_folder(parent(out))
    }
}

/// Deletes the drafts beside `out` that no process is working on. It spares any that holds the folder `source`, which
/// is being published. A draft that cannot be deleted, such as a colleague's, is skipped.
pub fn remove_abandoned(out: &Path, source: &Path) {
    let Ok(entries) = parent(out).read_dir() else {
        return;
    };
    for entry in entries.flatten() {
        let path = entry.path();
        let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
        if !is_folder || !is_name_of_draft(&entry.file_name().to_string_lossy()) {
            continue;
        }
        if lies_in(source, &path).unwrap_or(true) || may_be_setting_up(&path) {
            continue;
        }
        if remove_unless_locked(&path).is_ok() {
            tracing::info!(
                event = "removed",
                "deleted {path:?}, which a stopped publication had left"
            );
        }
    }
}

fn is_name_of_draft(name: &str) -> bool {
    name.strip_prefix(PREFIX).is_some_and(|rest| {
        rest.len() == RANDOM_CHARACTERS && rest.chars().all(|c| c.is_ascii_alphanumeric())
    })
}

/// Returns whether `draft` is recent and has nothing in it but the folder of its lock. Its process may then be about to
/// lock it.
fn may_be_setting_up(draft: &Path) -> bool {
    let has_content = draft
        .read_dir()
        .is_ok_and(|entries| entries.flatten().any(|entry| entry.file_name() != WORK));
    let is_old = draft
        .metadata()
        .and_then(|metadata| metadata.modified())
        .is_ok_and(|changed| changed.elapsed().is_ok_and(|age| age > TIME_TO_SET_UP));
    !has_content && !is_old
}

/// Deletes `draft`. It fails if another process holds its lock.
fn remove_unless_locked(draft: &Path) -> Result<()> {
    let lock = Lock::acquire(draft)?;
    // Releases up to 0.1.1 take no lock. Once the draft has another name, such a process cannot publish the half of
    // it that is not deleted yet. The new name is a draft's too, in case this process is killed in turn.
    let random = Alphanumeric.sample_string(&mut rand::rng(), RANDOM_CHARACTERS);
    let renamed = draft.with_file_name(format!("{PREFIX}{random}"));
    fs::rename(draft, &renamed).doing("delete", draft)?;
    drop(lock);
    fs::remove_dir_all(&renamed).doing("delete", &renamed)
}
