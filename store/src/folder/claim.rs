//! `.work/owner-*`: a sign of life from the process that writes to a folder.
//!
//! `flock` may hold within one node only, or not at all. So the writer also keeps changing a small
//! file. Others read it by opening it anew, which is what NFS keeps coherent, and compare no clocks.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::names::{entries, is_gone, remove_file};
use crate::{IoContext, Result, threads};

const PREFIX: &str = "owner-";
const BEAT: Duration = Duration::from_millis(500);

#[derive(Serialize, Deserialize)]
struct Owner {
    process: Option<Process>,
    /// The inode of `.work`, since a copy of the folder copies the claim.
    folder: u64,
    beat: u64,
}

/// A process, told apart from every later one with its id.
#[derive(PartialEq, Serialize, Deserialize)]
struct Process {
    boot: String,
    namespace: u64,
    id: i32,
    started: u64,
}

impl Process {
    /// `None` if it has ended, or if the system does not tell.
    fn find(id: i32) -> Option<Self> {
        let stat = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        let fields: Vec<_> = stat.rsplit_once(')')?.1.split_whitespace().collect();
        let started = fields.get(19).filter(|_| fields[0] != "Z")?.parse().ok()?;
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
        Some(Self { boot, namespace: fs::metadata("/proc/self/ns/pid").ok()?.ino(), id, started })
    }

    fn own() -> Option<Self> {
        Self::find(std::process::id() as i32)
    }

    /// `None` if that cannot be seen from here.
    fn is_alive(&self) -> Option<bool> {
        Self::own().filter(|own| (&own.boot, own.namespace) == (&self.boot, self.namespace))?;
        let exists = Path::new(&format!("/proc/{}", self.id)).exists();
        // `/proc` may hide a colleague's processes.
        let hidden = !exists
            && rustix::process::test_kill_process(rustix::process::Pid::from_raw(self.id.max(1))?)
                != Err(rustix::io::Errno::SRCH);
        (!hidden).then(|| Self::find(self.id).as_ref() == Some(self))
    }
}

/// This process's claim. It is withdrawn when dropped.
#[derive(Debug)]
pub struct Claim {
    path: PathBuf,
    _beating: mpsc::Sender<()>,
}

impl Claim {
    pub fn stake(work: &Path) -> Result<Self> {
        let path = work.join(format!("{PREFIX}{:016x}", rand::random::<u64>()));
        let mut owner = Owner { process: Process::own(), folder: work.metadata().doing("read", work)?.ino(), beat: 0 };
        let bytes = |owner: &Owner| serde_json::to_vec(owner).expect("a claim is plain data");
        let (beating, ended) = mpsc::channel();
        let claim = Self { path: path.clone(), _beating: beating };
        fs::write(&path, bytes(&owner)).doing("write", &path)?;
        let beat = move || {
            while ended.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) {
                owner.beat += 1;
                // A claim that was taken away is not made again; `stands` reports that.
                let _ = File::options().write(true).open(&path).and_then(|mut file| file.write_all(&bytes(&owner)));
            }
        };
        threads::spawn("claim", beat).doing("lock", work)?;
        Ok(claim)
    }

    pub fn stands(&self) -> bool {
        !File::open(&self.path).is_err_and(|error| is_gone(&error))
    }

    /// Removes the other claims unless one of them is alive. Returns whether it did.
    pub fn prevail(&self, work: &Path, patience: Duration) -> Result<bool> {
        let others: Vec<_> = claims(work)?.into_iter().filter(|path| *path != self.path).collect();
        if any_alive(work, &others, patience) {
            return Ok(false);
        }
        others.iter().try_for_each(|path| remove_file(path)).map(|()| true)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // One that stays is found dead by the next process.
        let _ = fs::remove_file(&self.path);
    }
}

pub fn claims(work: &Path) -> Result<Vec<PathBuf>> {
    Ok(entries(work)?.into_iter().filter(|entry| entry.name.starts_with(PREFIX)).map(|entry| entry.path).collect())
}

/// A process of this system is looked up. Any other is alive if its claim changes within `patience`.
pub fn any_alive(work: &Path, claims: &[PathBuf], patience: Duration) -> bool {
    let (folder, mut watched) = (work.metadata().map(|work| work.ino()).ok(), Vec::new());
    for path in claims {
        let Ok(bytes) = fs::read(path) else { continue };
        let owner = serde_json::from_slice::<Owner>(&bytes).ok();
        match owner.as_ref().and_then(|owner| owner.process.as_ref()?.is_alive()) {
            Some(false) => {}
            Some(true) if owner.map(|owner| owner.folder) == folder => return true,
            _ => watched.push((path, bytes)),
        }
    }
    let started = Instant::now();
    while !watched.is_empty() && started.elapsed() < patience {
        std::thread::sleep(BEAT / 5);
        if watched.iter().any(|(path, before)| fs::read(path).is_ok_and(|now| now != *before)) {
            return true;
        }
        watched.retain(|(path, _)| !File::open(path).is_err_and(|error| is_gone(&error)));
    }
    false
}
