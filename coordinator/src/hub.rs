//! Joins the queue to the clock and to the threads that act for it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use matoms_proto::v1;
use matoms_search::Span;
use tokio::sync::Notify;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio_util::sync::CancellationToken;

use crate::Error;
use crate::queue::{Action, Chore, Event, Queue, WorkerId};
use crate::store::ledger::Ledger;
use crate::store::spool::Spool;
use crate::watch::pace::Pace;

/// The queue's lock is never held during I/O or logging, so nothing slow holds up a heartbeat.
pub struct Hub {
    shared: Mutex<Shared>,
    started: Instant,
    chores: UnboundedSender<Chore>,
    disputes: UnboundedSender<Span>,
    events: UnboundedSender<Event>,
    failure: Mutex<Option<Error>>,
    pub spool: Spool,
    pub ledger: Ledger,
    /// How many uploads are waiting for the disk.
    pub committing: AtomicUsize,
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
}

/// The other ends of the hub's channels.
pub struct Outlets {
    pub chores: UnboundedReceiver<Chore>,
    pub disputes: UnboundedReceiver<Span>,
    pub events: UnboundedReceiver<Event>,
}

impl Hub {
    pub fn new(queue: Queue, pace: Pace, spool: Spool, ledger: Ledger) -> (Arc<Self>, Outlets) {
        let (chores, disputes, events) = (unbounded_channel(), unbounded_channel(), unbounded_channel());
        let hub = Self {
            shared: Mutex::new(Shared { queue, wakers: HashMap::new(), pace }),
            started: Instant::now(),
            chores: chores.0,
            disputes: disputes.0,
            events: events.0,
            failure: Mutex::new(None),
            spool,
            ledger,
            committing: AtomicUsize::new(0),
            done: CancellationToken::new(),
            stop: CancellationToken::new(),
        };
        (Arc::new(hub), Outlets { chores: chores.1, disputes: disputes.1, events: events.1 })
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        // After a panic within the queue nothing it says can be trusted.
        self.shared.lock().inspect_err(|_| self.fail(Error::Crashed)).expect("the queue is sound")
    }

    /// Tells the queue of an event, and passes on what it asks for.
    pub fn with<T>(&self, handle: impl FnOnce(&mut Queue, Duration) -> T) -> T {
        let Shared { queue, wakers, .. } = &mut *self.shared();
        let result = handle(queue, self.started.elapsed());
        while let Some(action) = queue.poll_action() {
            // A receiver is gone only once the run is ending.
            match action {
                Action::Wake(id) => wakers.remove(&id).iter().for_each(|waker| waker.notify_waiters()),
                Action::Store(chore) => drop(self.chores.send(chore)),
                Action::Referee(block) => self.disputes.send(block).unwrap_or_default(),
                Action::Report(event) => drop(self.events.send(event)),
            }
        }
        if queue.is_done() {
            self.done.cancel();
        }
        result
    }

    /// Fires at the next news for a worker that the queue knows.
    pub fn waker(&self, id: WorkerId) -> Arc<Notify> {
        self.shared().wakers.entry(id).or_default().clone()
    }

    pub fn status(&self) -> v1::StatusReply {
        let Shared { queue, pace, .. } = &mut *self.shared();
        let mut status = queue.status(self.started.elapsed());
        pace.complete(&mut status, queue.waits_for_disk() || self.committing.load(Ordering::Relaxed) > 0);
        status
    }

    /// Stops the run. The first cause is the one that is reported.
    pub fn fail(&self, error: impl Into<Error>) {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error.into());
        self.stop.cancel();
    }

    pub fn take_failure(&self) -> Option<Error> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}
