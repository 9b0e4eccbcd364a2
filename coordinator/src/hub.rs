//! Joins the queue to the clock and to the threads that act for it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use matoms_proto::v1;
use matoms_search::Span;
use matoms_store::folder::Totals;
use matoms_store::threads::{Crew, Held};
use rayon::ThreadPool;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::{Notify, oneshot};
use tokio_util::sync::CancellationToken;

use crate::queue::{Action, Chore, Notice, Queue, WorkerId};
use crate::store::keeper::Task;
use crate::store::ledger::Ledger;
use crate::store::spool::Spool;
use crate::watch::log::News;
use crate::watch::pace::Pace;
use crate::{Error, locked};

/// The queue's lock is never held during I/O or logging, so nothing slow holds up a heartbeat.
pub struct Hub {
    shared: Mutex<Shared>,
    started: Instant,
    tasks: Sender<Task>,
    disputes: UnboundedSender<Span>,
    news: UnboundedSender<News>,
    failure: Mutex<Option<Error>>,
    pub spool: Spool,
    pub ledger: Ledger,
    /// Takes in and checks what workers deliver.
    crew: Crew,
    /// Merges, examines and referees.
    pub pool: ThreadPool,
    /// How many deliveries are waiting for the crew.
    committing: AtomicUsize,
    /// Some rows were checked by a worker or by an earlier run alone.
    pub has_rows_unseen: AtomicBool,
    /// Fires when the range is complete.
    pub done: CancellationToken,
    /// Fires when everything should end.
    pub stop: CancellationToken,
}

struct Shared {
    queue: Queue,
    /// The polls that wait for news.
    wakers: HashMap<WorkerId, Arc<Notify>>,
    pace: Pace,
    totals: Totals,
}

/// The other ends of the hub's channels.
pub struct Outlets {
    pub tasks: Receiver<Task>,
    pub disputes: UnboundedReceiver<Span>,
    pub news: UnboundedReceiver<News>,
}

impl Hub {
    pub fn new(
        queue: Queue,
        pace: Pace,
        spool: Spool,
        ledger: Ledger,
        crew: Crew,
        pool: ThreadPool,
    ) -> (Arc<Self>, Outlets) {
        let (tasks, disputes, news) = (channel(), unbounded_channel(), unbounded_channel());
        let hub = Self {
            shared: Mutex::new(Shared { queue, wakers: HashMap::new(), pace, totals: Totals::default() }),
            started: Instant::now(),
            tasks: tasks.0,
            disputes: disputes.0,
            news: news.0,
            failure: Mutex::new(None),
            spool,
            ledger,
            crew,
            pool,
            committing: AtomicUsize::new(0),
            has_rows_unseen: AtomicBool::new(false),
            done: CancellationToken::new(),
            stop: CancellationToken::new(),
        };
        (Arc::new(hub), Outlets { tasks: tasks.1, disputes: disputes.1, news: news.1 })
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        // After a panic within the queue nothing it says can be trusted.
        self.shared.lock().inspect_err(|_| self.fail(Error::Crashed)).expect("the queue is sound")
    }

    /// Tells the queue of an event, and passes on what it asks for.
    pub fn with<T>(&self, handle: impl FnOnce(&mut Queue, Duration) -> T) -> T {
        let Shared { queue, wakers, .. } = &mut *self.shared();
        let result = handle(queue, self.started.elapsed());
        let (mut tasks, mut examine) = (Vec::new(), Vec::new());
        while let Some(action) = queue.poll_action() {
            match (action, tasks.last_mut()) {
                (Action::Wake(id), _) => wakers.remove(&id).iter().for_each(|waker| waker.notify_waiters()),
                (Action::Store(Chore::Merge(merge)), Some(Task::Merge(merges))) => merges.push(merge),
                (Action::Store(Chore::Merge(merge)), _) => tasks.push(Task::Merge(vec![merge])),
                (Action::Store(Chore::Review(names)), _) => tasks.push(Task::Review(names.into_iter().collect())),
                (Action::Store(Chore::Discard(block, file)), _) => tasks.push(Task::Discard(block, file)),
                // A receiver is gone only once the run is ending.
                (Action::Referee(block), _) => self.disputes.send(block).unwrap_or_default(),
                (Action::Report(event), _) => self.tell(News::Event(event)),
            }
        }
        while let Some(notice) = queue.poll_notice() {
            match notice {
                Notice::Examine(part) => examine.push(part),
                Notice::Count(stretch) => tasks.push(Task::Count(stretch)),
                notice => self.tell(News::Notice(notice)),
            }
        }
        tasks.extend((!examine.is_empty()).then_some(Task::Examine(examine)));
        tasks.into_iter().for_each(|task| drop(self.tasks.send(task)));
        if queue.is_done() {
            self.done.cancel();
        }
        result
    }

    pub fn order(&self, task: Task) {
        drop(self.tasks.send(task));
    }

    /// The keeper tells what the manifest has whenever that changes.
    pub fn note_totals(&self, totals: Totals) {
        self.shared().totals = totals;
    }

    pub fn tell(&self, news: News) {
        drop(self.news.send(news));
    }

    /// Does slow work on the crew's threads. An error there is the coordinator's own: it stops the
    /// run, no worker is blamed, and the result is `None`.
    pub async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> matoms_store::Result<T> + Send + 'static,
    ) -> Option<T> {
        let (hub, (sender, result)) = (self.clone(), oneshot::channel());
        self.committing.fetch_add(1, Ordering::Relaxed);
        self.crew.start(move || {
            let result = work(&hub).map_err(|error| hub.fail(error)).ok();
            hub.committing.fetch_sub(1, Ordering::Relaxed);
            drop(sender.send(result));
        });
        result.await.inspect_err(|_| self.fail(Error::Crashed)).ok()?
    }

    /// For what must not be dropped on an async thread.
    pub fn hold<T: Send + 'static>(&self, value: T) -> Held<T> {
        self.crew.hold(value)
    }

    /// Fires at the next news for a worker that the queue knows.
    pub fn waker(&self, id: WorkerId) -> Arc<Notify> {
        self.shared().wakers.entry(id).or_default().clone()
    }

    pub fn status(&self) -> v1::StatusReply {
        let share_confirmed = self.ledger.share_confirmed();
        let Shared { queue, pace, totals, .. } = &mut *self.shared();
        let status =
            v1::StatusReply { share_confirmed, totals: Some((*totals).into()), ..queue.status(self.started.elapsed()) };
        let mut status = status.with_proof();
        pace.complete(&mut status, queue.waits_for_disk() || self.committing.load(Ordering::Relaxed) > 0);
        status.for_people()
    }

    /// Stops the run. The first cause is the one that is reported.
    pub fn fail(&self, error: impl Into<Error>) {
        locked(&self.failure).get_or_insert(error.into());
        self.stop.cancel();
    }

    /// Stops the run, and has the keeper wind up.
    pub fn end(&self) {
        self.stop.cancel();
        drop(self.tasks.send(Task::End));
    }

    pub fn take_failure(&self) -> Option<Error> {
        locked(&self.failure).take()
    }
}
