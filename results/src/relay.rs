//! Carries progress from the threads of a pool to the [`Watch`] on the caller's thread, and carries its answer back.
//!
//! A `Watch` may only be called on the caller's thread. So the pool's threads add up their work in shared state, and
//! the caller's thread reads that state at intervals and calls the `Watch`. If the `Watch` fails, a flag tells the
//! pool's threads to stop.

use std::io;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use matoms_search::Span;
use matoms_store::threads::locked;
use rayon::ThreadPool;

use crate::folder::PartReader;
use crate::progress::{Progress, Stage, Watch};
use crate::{Error, Result};

/// How often the `Watch` is called. That is often enough for a progress bar, and for Ctrl-C to feel immediate.
const INTERVAL: Duration = Duration::from_millis(50);

/// The threads of a pool report their work to a tracker, and learn from it whether to go on.
pub trait Tracker: Sync {
    /// Begins a stage that has `work` units of work in all. The caller chooses the unit.
    fn start(&self, stage: Stage, work: f64);

    /// Adds `work` units to what is done of the current stage. Returns whether the work should go on.
    fn advance(&self, work: f64) -> bool;

    /// Fails with the error [`stopped`] once the work should stop.
    fn go_on(&self) -> Result<()> {
        // Adding no work only asks whether to go on.
        if self.advance(0.0) {
            Ok(())
        } else {
            Err(stopped())
        }
    }

    /// Reports that a verification has finished checking the files of a part. Only the deprecated API listens to this.
    fn has_checked(&self, _part: Span) {}

    /// Reports that a block has passed the checks of a verification. Only the deprecated API listens to this.
    fn has_passed(&self, _files: &PartReader, _block: Span) {}
}

/// The error with which work ends after its tracker has told it to stop.
pub fn stopped() -> Error {
    Error::Output(io::ErrorKind::Interrupted.into())
}

/// How far the current stage has come, in the units that its work was announced in.
#[derive(Clone, Copy)]
struct Tally {
    stage: Stage,
    total: f64,
    done: f64,
}

/// The tracker whose state the pool's threads share with the caller's thread.
#[derive(Default)]
struct SharedTracker {
    /// This is `None` before the first stage, and during a stage that has no work.
    tally: Mutex<Option<Tally>>,
    is_stopped: AtomicBool,
}

impl Tracker for SharedTracker {
    fn start(&self, stage: Stage, work: f64) {
        let tally = Tally {
            stage,
            total: work,
            done: 0.0,
        };
        *locked(&self.tally) = if work > 0.0 { Some(tally) } else { None };
    }

    fn advance(&self, work: f64) -> bool {
        if work > 0.0
            && let Some(tally) = &mut *locked(&self.tally)
        {
            tally.done += work;
        }
        !self.is_stopped.load(Ordering::Relaxed)
    }
}

/// Runs `work` on `pool`, and reports its progress to `watch` on this thread. If `watch` fails, this tells the work to
/// stop, waits for it to end, and returns the error of `watch`.
pub fn relay<T: Send>(
    pool: &ThreadPool,
    watch: Watch,
    work: impl FnOnce(&dyn Tracker) -> T + Send,
) -> Result<T> {
    let shared = &SharedTracker::default();
    let (sender, results) = channel();
    let outcome = pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(work(shared))));
        loop {
            match results.recv_timeout(INTERVAL) {
                Ok(result) => return Ok(result),
                // The work has panicked, and the scope passes that on.
                Err(RecvTimeoutError::Disconnected) => return Err(io::ErrorKind::BrokenPipe.into()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let Some(Tally { stage, total, done }) = *locked(&shared.tally) else {
                continue;
            };
            let share = (done / total).min(1.0);
            if let Err(error) = watch(Progress::new(stage, share)) {
                shared.is_stopped.store(true, Ordering::Relaxed);
                return Err(error);
            }
        }
    });
    outcome.map_err(Error::Output)
}
