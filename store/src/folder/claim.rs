//! `.work/owner-*`: a sign of life from the process that writes to a folder.
//!
//! `flock` may hold within one node only, or not at all, or outlast a power cut. So the writer also creates a small
//! file, its *claim*, and rewrites it twice a second with a higher number. Each such write is a *beat*. Another process
//! takes the writer for dead if it sees that the process has ended, or that the claim has stopped changing. It then
//! deletes the claim, by which a writer that was only frozen learns that it must stop.
//!
//! Claims are read through [`nfs::open`], which gets past the cache of NFS. No clocks of two machines are compared
//! here.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};

use super::listing::{entries, is_gone};
use super::names::WORK;
use super::process::Process;
use crate::nfs::{self, Purpose};
use crate::{Error, IoContext, Result, threads};

const PREFIX: &str = "owner-";
/// The time between two beats. Several fit into the 3 s for which `status` watches a claim.
const BEAT_INTERVAL: Duration = Duration::from_millis(500);
/// For so long after a beat, the writer trusts that its claim is still there. That is well within the 10 s for which a
/// claim must stand still before another process takes over.
const TRUSTED_AFTER_BEAT: Duration = Duration::from_secs(2);

/// The contents of a claim, as JSON.
#[derive(Serialize, Deserialize)]
struct Owner {
    /// `None` on a system that does not identify its processes.
    process: Option<Process>,
    /// The inode of `.work`. It tells the claim from one that came along with a copy of the folder.
    folder: u64,
    /// How many beats there have been. It only serves to make the bytes change.
    beat: u64,
}

impl Owner {
    fn parse(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok()
    }

    fn write_to(&self, mut file: File) -> io::Result<()> {
        file.write_all(&serde_json::to_vec(self).expect("a claim is plain data"))
    }

    /// Whether its process is alive, or `None` if that cannot be seen from this process.
    fn is_alive(&self) -> Option<bool> {
        Process::own()?.sees_alive(self.process.as_ref()?)
    }
}

/// A moment by two clocks. The monotonic one cannot be set back, and only the wall clock goes on while a machine
/// sleeps.
#[derive(Clone, Copy, Debug)]
struct Moment {
    monotonic: Instant,
    wall: SystemTime,
}

impl Moment {
    fn now() -> Self {
        Self {
            monotonic: Instant::now(),
            wall: SystemTime::now(),
        }
    }

    /// Whether both clocks say that less than `limit` has passed since.
    fn is_within(self, limit: Duration) -> bool {
        self.monotonic.elapsed() < limit && self.wall.elapsed().is_ok_and(|age| age < limit)
    }
}

/// Stops a writer that another process has taken for dead, as may happen while the writer's machine stands still. The
/// writer asks its fence before it changes the folder.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Fence {
    root: PathBuf,
    /// The path of the writer's claim.
    claim: PathBuf,
    /// When the last successful beat began.
    last_beat: Arc<Mutex<Moment>>,
}

impl Fence {
    /// Opens the claim for rewriting. It is not created if it is gone.
    fn open_claim(&self) -> io::Result<File> {
        nfs::open(&self.claim, Purpose::Overwrite)
    }

    /// Fails if another process has taken over, which shows in that the claim is gone.
    pub fn check(&self) -> Result<()> {
        match self.open_claim() {
            Err(error) if is_gone(&error) => Err(Error::Locked(self.root.clone())),
            _ => Ok(()),
        }
    }

    /// Like [`check`](Self::check), but it asks the disk only if the last beat is long ago. Nobody takes over from a
    /// writer whose beats are on time.
    pub fn pass(&self) -> Result<()> {
        let last_beat = *threads::locked(&self.last_beat);
        if last_beat.is_within(TRUSTED_AFTER_BEAT) {
            Ok(())
        } else {
            self.check()
        }
    }
}

/// This process's claim on a folder. Dropping it deletes the file.
#[derive(Debug)]
pub struct Claim {
    pub fence: Fence,
    /// Nothing is sent. The thread that beats ends when this is dropped.
    _keep_beating: mpsc::Sender<()>,
}

impl Claim {
    /// Creates a claim in the folder `root`, and starts the thread that keeps it changing.
    pub fn create(root: &Path) -> Result<Self> {
        let work = &root.join(WORK);
        let path = work.join(format!("{PREFIX}{:016x}", rand::random::<u64>()));
        let owner = Owner {
            process: Process::own(),
            folder: work.metadata().doing("read", work)?.ino(),
            beat: 0,
        };
        let (keep_beating, stop) = mpsc::channel();
        let fence = Fence {
            root: root.to_owned(),
            claim: path.clone(),
            last_beat: Arc::new(Mutex::new(Moment::now())),
        };
        // It exists before its file does, so that an error below deletes the file again.
        let claim = Self {
            fence: fence.clone(),
            _keep_beating: keep_beating,
        };
        let file = nfs::open(&path, Purpose::Create { mode: 0o666 }).doing("write", &path)?;
        owner.write_to(file).doing("write", &path)?;
        threads::spawn("claim", move || beat(owner, &fence, &stop)).doing("lock", work)?;
        Ok(claim)
    }

    /// The paths of all other claims in the folder `work`.
    pub fn rivals(&self, work: &Path) -> Result<Vec<PathBuf>> {
        let mut rivals = claims(work)?;
        rivals.retain(|path| *path != self.fence.claim);
        Ok(rivals)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // If the file cannot be deleted, the next writer finds it dead.
        let _ = fs::remove_file(&self.fence.claim);
    }
}

/// Rewrites the claim at every interval, until the sender of `stop` is dropped.
fn beat(mut owner: Owner, fence: &Fence, stop: &mpsc::Receiver<()>) {
    while stop.recv_timeout(BEAT_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        let started = Moment::now();
        owner.beat += 1;
        // A claim that was deleted is not created again; the fence reports its loss.
        let written = fence.open_claim().and_then(|file| owner.write_to(file));
        if written.is_ok() {
            *threads::locked(&fence.last_beat) = started;
        }
    }
}

/// Whether a claim may have been made on another machine, or before this one was restarted. A claim whose file cannot
/// be read counts as not foreign.
pub fn is_foreign(claim: &Path) -> bool {
    let Ok(bytes) = nfs::read(claim) else {
        return false;
    };
    let claimant = Owner::parse(&bytes).and_then(|owner| owner.process);
    match (Process::own(), claimant) {
        (Some(own), Some(claimant)) => !own.shares_kernel_with(&claimant),
        _ => true,
    }
}

/// The paths of all claims in the folder `work`.
pub fn claims(work: &Path) -> Result<Vec<PathBuf>> {
    nfs::refresh(work);
    Ok(entries(work)?
        .into_iter()
        .filter(|entry| entry.name.starts_with(PREFIX))
        .map(|entry| entry.path)
        .collect())
}

/// A claim with the bytes that it had at the first look.
struct Watched<'a> {
    path: &'a Path,
    first_bytes: Vec<u8>,
}

impl Watched<'_> {
    fn has_changed(&self) -> bool {
        nfs::read(self.path).is_ok_and(|bytes| bytes != self.first_bytes)
    }

    fn is_deleted(&self) -> bool {
        nfs::open(self.path, Purpose::Read).is_err_and(|error| is_gone(&error))
    }
}

/// Whether any of the `claims` in the folder `work` has a living writer. A process of this machine is looked up. Any
/// other is alive if its claim changes within `patience`, so the call may take that long.
pub fn any_alive(work: &Path, claims: &[PathBuf], patience: Duration) -> bool {
    let this_folder = work.metadata().map(|work| work.ino()).ok();
    let mut watched = Vec::new();
    for path in claims {
        let Ok(first_bytes) = nfs::read(path) else {
            continue;
        };
        if let Some(owner) = Owner::parse(&first_bytes) {
            match owner.is_alive() {
                Some(false) => continue,
                Some(true) if Some(owner.folder) == this_folder => return true,
                // The process is out of sight, or may be writing to the folder of which this one is a copy.
                _ => {}
            }
        }
        watched.push(Watched { path, first_bytes });
    }
    any_changes(watched, patience)
}

/// Whether any of the claims changes within `patience`. The wait ends early once all of them are deleted.
fn any_changes(mut watched: Vec<Watched>, patience: Duration) -> bool {
    let started = Instant::now();
    while !watched.is_empty() && started.elapsed() < patience {
        // Looking several times for each beat gives the answer soon after the first one.
        std::thread::sleep(BEAT_INTERVAL / 5);
        if watched.iter().any(Watched::has_changed) {
            return true;
        }
        watched.retain(|claim| !claim.is_deleted());
    }
    false
}
