//! The right to write to a folder, for one process at a time.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::claim::{Claim, any_alive, claims};
use super::names::{LOCK, WORK};
use crate::{Error, IoContext, Result};

/// For how long a claim from another machine must stand still before it is taken over, and before
/// an onlooker calls the run stopped.
const TAKEOVER: Duration = Duration::from_secs(10);
const GLANCE: Duration = Duration::from_secs(3);
/// `is_held` takes the lock for an instant, and a process that was just killed may linger.
const ATTEMPTS: u32 = 20;
const PAUSE: Duration = Duration::from_millis(25);

/// It ends with the process, however that ends.
#[derive(Debug)]
pub struct Lock {
    pub(super) root: PathBuf,
    claim: Claim,
    file: File,
}

/// Closing the file is not enough: a process that was forked meanwhile has it open too.
impl Drop for Lock {
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

impl Lock {
    /// Fails with [`Error::Locked`] while another process holds it.
    pub fn acquire(root: &Path) -> Result<Self> {
        let work = root.join(WORK);
        fs::create_dir_all(&work).doing("write in", root)?;
        let path = work.join(LOCK);
        let file = File::options().create(true).append(true).open(&path).doing("write", &path)?;
        // Where `flock` is not supported, the claim alone decides.
        let is_free = || !matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        if (0..ATTEMPTS).any(|_| is_free() || pause(1)) {
            // Each stakes its claim before it looks for others, so two that start together cannot
            // both prevail. Both may yield, and then try again at different times.
            for _ in 0..3 {
                let claim = Claim::stake(&work)?;
                if claim.prevail(&work, TAKEOVER)? {
                    return Ok(Self { root: root.to_owned(), claim, file });
                }
                drop(claim);
                pause(rand::random_range(1..ATTEMPTS));
            }
        }
        Err(Error::Locked(root.to_owned()))
    }

    /// Whether some process, on any machine, is writing to `root`.
    pub fn is_held(root: &Path) -> bool {
        let work = root.join(WORK);
        File::open(work.join(LOCK)).is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
            || claims(&work).is_ok_and(|claims| any_alive(&work, &claims, GLANCE))
    }

    /// Fails if another process has taken over, as it may while this one stands still.
    pub fn check(&self) -> Result<()> {
        if self.claim.stands() { Ok(()) } else { Err(Error::Locked(self.root.clone())) }
    }
}

fn pause(times: u32) -> bool {
    std::thread::sleep(times * PAUSE);
    false
}
