//! The hub is the state that all threads of a coordinator share. At its centre is the queue, behind a lock.
//!
//! Whoever has an event for the queue calls [`Hub::with_queue`]. That supplies the time, and afterwards sends each
//! effect of the queue down a channel to the thread that carries it out: the folder thread, which writes the results;
//! the referee, which computes blocks that are in dispute; or the log. The hub knows those threads only by their
//! channels. The lock is never held during I/O or logging, so nothing slow holds up a heartbeat.
//!
//! The hub also has the spool, where accepted computations wait for their merge, and the ledger, which have locks of
//! their own, and the two signals that end a run.

pub mod news;
mod pace;
pub mod task;

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use matoms_proto::Overview;
use matoms_search::Span;
use matoms_store::threads::{BlockingPool, Held, locked};
use rayon::ThreadPool;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::{Notify, oneshot};
use tokio_util::sync::CancellationToken;

use self::news::News;
use self::pace::Pace;
use self::task::Task;
use crate::checks::Checks;
use crate::disk::ledger::Ledger;
use crate::disk::spool::Spool;
use crate::error::Error;
use crate::queue::{Effect, Queue, WorkerId};

pub struct Hub {
    state: Mutex<State>,
    /// The queue's times are counted from this moment.
    started: Instant,
    to_folder_thread: Sender<Task>,
    to_referee: UnboundedSender<Span>,
    to_log: UnboundedSender<News>,
    /// The first error that has stopped the run.
    failure: Mutex<Option<Error>>,
    pub spool: Spool,
    pub ledger: Ledger,
    pub checks: Checks,
    /// The threads that store and check what workers deliver, so that the threads that serve the network touch no file.
    intake: BlockingPool,
    /// The threads on which parts are merged and examined, and on which the referee computes.
    pub pool: ThreadPool,
    /// How many jobs have been given to the intake threads and have not ended.
    intake_jobs: AtomicUsize,
    /// This fires when the range is complete.
    pub done: CancellationToken,
    /// This fires when all threads should end, whether the range is complete or not.
    pub stop: CancellationToken,
}

/// What the hub's lock guards.
struct State {
    queue: Queue,
    /// The signals on which the polls of workers wait. Each is removed when it fires.
    wakers: HashMap<WorkerId, Arc<Notify>>,
    /// The recent history of the run, for the rate and the ETA.
    pace: Pace,
    /// What the folder thread has last said of the result files.
    folder_overview: Overview,
}

/// The receiving ends of the hub's channels, one for each thread that acts for the queue.
pub struct Receivers {
    pub tasks: Receiver<Task>,
    /// The blocks on which the referee is to rule.
    pub disputes: UnboundedReceiver<Span>,
    pub news: UnboundedReceiver<News>,
}

impl Hub {
    pub fn new(
        queue: Queue,
        lease_timeout: Duration,
        spool: Spool,
        ledger: Ledger,
        checks: Checks,
        intake: BlockingPool,
        pool: ThreadPool,
    ) -> (Arc<Self>, Receivers) {
        let (to_folder_thread, tasks) = channel();
        let (to_referee, disputes) = unbounded_channel();
        let (to_log, news) = unbounded_channel();
        let state = State {
            queue,
            wakers: HashMap::new(),
            pace: Pace::new(lease_timeout),
            folder_overview: Overview::default(),
        };
        let hub = Self {
            state: Mutex::new(state),
            started: Instant::now(),
            to_folder_thread,
            to_referee,
            to_log,
            failure: Mutex::new(None),
            spool,
            ledger,
            checks,
            intake,
            pool,
            intake_jobs: AtomicUsize::new(0),
            done: CancellationToken::new(),
            stop: CancellationToken::new(),
        };
        let receivers = Receivers {
            tasks,
            disputes,
            news,
        };
        (Arc::new(hub), receivers)
    }

    /// Takes the lock. After a panic under it nothing that the queue says can be trusted, so this then stops the run
    /// and panics too.
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state
            .lock()
            .inspect_err(|_| self.fail(Error::Crashed))
            .expect("the queue is sound")
    }

    /// Calls `action` with the locked queue and the time, and passes on the effects that this has caused.
    pub fn with_queue<T>(&self, action: impl FnOnce(&mut Queue, Duration) -> T) -> T {
        let mut state = self.lock();
        let result = action(&mut state.queue, self.started.elapsed());
        // The effects are sent under the lock, so those of two events cannot overtake each other.
        self.send_effects(&mut state);
        if state.queue.is_done() {
            self.done.cancel();
        }
        result
    }

    /// Sends each effect of the queue to its thread.
    ///
    /// Merges that follow each other become one task, and so do all examinations, since their parts are worked on side
    /// by side. Counts and examinations go last, so that they see the folder as the other tasks leave it.
    fn send_effects(&self, state: &mut State) {
        let mut tasks = Vec::new();
        let mut stretches_to_count = Vec::new();
        let mut parts_to_examine = Vec::new();
        while let Some(effect) = state.queue.poll_effect() {
            match effect {
                Effect::Wake(id) => {
                    if let Some(waker) = state.wakers.remove(&id) {
                        waker.notify_waiters();
                    }
                }
                Effect::Merge(merge) => match tasks.last_mut() {
                    Some(Task::Merge(batch)) => batch.push(merge),
                    _ => tasks.push(Task::Merge(vec![merge])),
                },
                Effect::Review(names) => tasks.push(Task::Review(names)),
                Effect::Discard(block, file) => tasks.push(Task::Discard(block, file)),
                Effect::Count(stretch) => stretches_to_count.push(stretch),
                Effect::Examine(part) => parts_to_examine.push(part),
                Effect::Referee(block) => {
                    // The referee is gone only once the run is ending.
                    let _ = self.to_referee.send(block);
                }
                Effect::Report(report) => self.log(News::Queue(report)),
            }
        }
        for task in tasks {
            self.send_task(task);
        }
        for stretch in stretches_to_count {
            self.send_task(Task::Count(stretch));
        }
        if !parts_to_examine.is_empty() {
            self.send_task(Task::Examine(parts_to_examine));
        }
    }

    /// Gives the folder thread a task. If that thread has ended, the task is dropped.
    pub fn send_task(&self, task: Task) {
        let _ = self.to_folder_thread.send(task);
    }

    /// Gives the log thread something to say. If that thread has ended, the news is dropped.
    pub fn log(&self, news: News) {
        let _ = self.to_log.send(news);
    }

    /// Runs `job` on an intake thread, and waits for its result.
    ///
    /// An error or a panic of the job is the coordinator's own. It stops the run, no worker is blamed, and the result
    /// is `None`.
    pub async fn run_blocking<T: Send + 'static>(
        self: &Arc<Self>,
        job: impl FnOnce(&Self) -> matoms_store::Result<T> + Send + 'static,
    ) -> Option<T> {
        let hub = self.clone();
        let (sender, receiver) = oneshot::channel();
        self.intake_jobs.fetch_add(1, Ordering::Relaxed);
        self.intake.start(move || {
            let result = match job(&hub) {
                Ok(value) => Some(value),
                Err(error) => {
                    hub.fail(error);
                    None
                }
            };
            hub.intake_jobs.fetch_sub(1, Ordering::Relaxed);
            // The caller may have given up waiting.
            let _ = sender.send(result);
        });
        match receiver.await {
            Ok(result) => result,
            // The sender was dropped unused, so the job has panicked.
            Err(_) => {
                self.fail(Error::Crashed);
                None
            }
        }
    }

    /// Wraps a value so that an intake thread drops it. That is for a value whose drop touches a file, and so may hang.
    pub fn drop_on_intake_thread<T: Send + 'static>(&self, value: T) -> Held<T> {
        self.intake.hold(value)
    }

    /// The signal that fires when the queue next has something to tell this worker.
    pub fn waker(&self, id: WorkerId) -> Arc<Notify> {
        self.lock().wakers.entry(id).or_default().clone()
    }

    /// Stores what the folder thread knows of the result files, so that [`overview`](Self::overview) need not ask it.
    pub fn set_folder_overview(&self, overview: Overview) {
        self.lock().folder_overview = overview;
    }

    /// The progress of the run, with what is known of the result files. Each call also adds to the history from which
    /// the rate and the ETA are worked out.
    pub fn overview(&self) -> Overview {
        let mut state = self.lock();
        let mut status = state.queue.status(self.started.elapsed());
        let is_disk_busy =
            state.queue.waits_for_disk() || self.intake_jobs.load(Ordering::Relaxed) > 0;
        state.pace.observe(&mut status, is_disk_busy);
        let overview = state.folder_overview.clone();
        // The queue speaks of positions, and people of x or z.
        overview.with_progress(status.for_people())
    }

    /// Stops the run because of an error. Only the first error is kept.
    pub fn fail(&self, error: impl Into<Error>) {
        locked(&self.failure).get_or_insert(error.into());
        self.stop.cancel();
    }

    /// Stops the run, and has the folder thread finish the folder.
    pub fn end(&self) {
        self.stop.cancel();
        self.send_task(Task::End);
    }

    /// Takes the error that has stopped the run, if one has.
    pub fn take_failure(&self) -> Option<Error> {
        locked(&self.failure).take()
    }
}
