//! The right to write to a folder, for one process at a time.
//!
//! The lock has two halves. An `flock` on `.work/lock` gives a quick answer where the file system supports it. A
//! [*claim*](super::claim) covers the cases in which `flock` does not reach other machines, or outlasts its holder.
//! That is a file which a writer keeps rewriting, and each such write is a *beat*. A process has the lock once it holds
//! the `flock` and its claim is the only living one.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::claim::{Claim, Fence, any_alive, claims, is_foreign};
use super::listing::{modified, remove_file};
use super::names::{LOCK, MANIFEST, WORK};
use crate::nfs::{self, Purpose};
use crate::{Error, IoContext, Result};

/// For how long a claim from another machine must stand still before it is taken over. A shorter time would restart
/// a run sooner, and would more often take a slow writer for dead.
const TAKEOVER_PATIENCE: Duration = Duration::from_secs(10);
/// For how long it must stand still before a reader calls the run stopped. A person waits for that answer, and a wrong
/// one does no harm.
const READER_PATIENCE: Duration = Duration::from_secs(3);
/// The `flock` is tried so often, with a pause each time, since [`Lock::is_held`] takes it for an instant and a
/// process that was just killed may linger. That makes half a second in all.
const FLOCK_ATTEMPTS: u32 = 20;
const PAUSE: Duration = Duration::from_millis(25);
/// How often a claim is made. Two processes that start together may both yield, but hardly three times in a row.
const CLAIM_ATTEMPTS: u32 = 3;

/// The exclusive right to write to a folder. It ends when it is dropped, or when the process ends in any way.
#[derive(Debug)]
pub struct Lock {
    pub(super) root: PathBuf,
    claim: Claim,
    /// The file on which the `flock` is held.
    file: File,
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing the file is not enough: a process that was forked meanwhile has it open too.
        let _ = self.file.unlock();
    }
}

impl Lock {
    /// Locks the folder `root`. It fails with [`Error::Locked`] while another process holds the lock.
    pub fn acquire(root: &Path) -> Result<Self> {
        let work = root.join(WORK);
        nfs::refresh(root);
        fs::create_dir_all(&work).doing("write in", root)?;
        // Listing the claims also makes NFS forget a lock file that has been replaced.
        let earlier_claims = claims(&work)?;
        let file = open_lock_file(root)?;
        if !wait_for_flock(&file) && !flock_may_be_stale(root, &earlier_claims) {
            return Err(Error::Locked(root.to_owned()));
        }
        // Each process makes its claim before it looks for others, so two that start together cannot
        // both prevail. Both may yield, and then try again at different times.
        for _ in 0..CLAIM_ATTEMPTS {
            let claim = Claim::create(root)?;
            let rivals = claim.rivals(&work)?;
            if !any_alive(&work, &rivals, TAKEOVER_PATIENCE) {
                return Self::take_over(root, file, claim, &rivals);
            }
            drop(claim);
            // A random wait of up to half a second.
            std::thread::sleep(rand::random_range(1..FLOCK_ATTEMPTS) * PAUSE);
        }
        Err(Error::Locked(root.to_owned()))
    }

    /// Finishes taking the lock, once all claims but this process's own are known to be dead.
    fn take_over(
        root: &Path,
        mut file: File,
        claim: Claim,
        dead_claims: &[PathBuf],
    ) -> Result<Self> {
        if !try_flock(&file) {
            // The file server still keeps the `flock` for a dead machine. A new file has none.
            drop(file);
            remove_file(&lock_path(root))?;
            file = open_lock_file(root)?;
            if !try_flock(&file) {
                return Err(Error::Locked(root.to_owned()));
            }
        }
        // The dead claims go last, since they are all that tells of an `flock` without a holder.
        for path in dead_claims {
            remove_file(path)?;
        }
        refresh_folders(root);
        // If this process has stood still meanwhile, another may have taken it for dead and deleted its claim.
        claim.fence.check()?;
        Ok(Self {
            root: root.to_owned(),
            claim,
            file,
        })
    }

    /// Whether some process, on any machine, is writing to `root`. The answer may take three seconds.
    pub fn is_held(root: &Path) -> bool {
        let work = root.join(WORK);
        nfs::refresh(root);
        let claims = claims(&work).unwrap_or_default();
        if is_flocked(root) && !flock_may_be_stale(root, &claims) {
            return true;
        }
        any_alive(&work, &claims, READER_PATIENCE)
    }

    /// Fails if another process has taken over, as it may while this one stands still.
    pub fn check(&self) -> Result<()> {
        self.claim.fence.check()
    }

    /// A handle with which any thread can make the test of [`check`](Self::check).
    pub(super) fn fence(&self) -> Fence {
        self.claim.fence.clone()
    }
}

fn lock_path(root: &Path) -> PathBuf {
    root.join(WORK).join(LOCK)
}

fn open_lock_file(root: &Path) -> Result<File> {
    let path = lock_path(root);
    nfs::open(&path, Purpose::Append).doing("write", &path)
}

/// Takes the `flock`, and returns false if another process holds it. Where `flock` is not supported it returns true,
/// and the claim alone decides.
fn try_flock(file: &File) -> bool {
    !matches!(file.try_lock(), Err(TryLockError::WouldBlock))
}

/// Like [`try_flock`], but it keeps trying for a short while.
fn wait_for_flock(file: &File) -> bool {
    for _ in 0..FLOCK_ATTEMPTS {
        if try_flock(file) {
            return true;
        }
        std::thread::sleep(PAUSE);
    }
    false
}

/// Whether some process holds the `flock` of the folder.
fn is_flocked(root: &Path) -> bool {
    let Ok(file) = nfs::open(&lock_path(root), Purpose::Read) else {
        return false;
    };
    matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock))
}

/// Has NFS forget which names it saw in the folders of `root`, since the last writer may have been another machine.
fn refresh_folders(root: &Path) {
    for parent in [root, &root.join(WORK)] {
        nfs::refresh(parent);
        let Ok(entries) = parent.read_dir() else {
            continue;
        };
        for entry in entries.flatten() {
            nfs::refresh(&entry.path());
        }
    }
}

/// Whether the `flock` may belong to a dead machine, so that the claims must decide.
///
/// A file server keeps the `flock` of a machine that has lost its power, for minutes or for ever. A claim from another
/// machine suggests such a holder. But release 0.1.0 makes no claim and leaves older ones alone. So if the manifest
/// was written well after a claim's last beat, that claim is not the holder's.
fn flock_may_be_stale(root: &Path, claims: &[PathBuf]) -> bool {
    let is_of_last_writer = |claim: &Path| {
        let last_sign_of_life = modified(claim).map(|beat| beat + TAKEOVER_PATIENCE);
        // `None`, for a file that is missing, is less than any time.
        last_sign_of_life >= modified(&root.join(MANIFEST))
    };
    claims
        .iter()
        .any(|claim| is_foreign(claim) && is_of_last_writer(claim))
}
