//! One piece of a lease, from the search to the coordinator's verdict.

use std::sync::Arc;

use matoms_proto::describe;
use matoms_store::Level;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::engine::Engine;
use crate::error::Halt;
use crate::ticket::Ticket;

pub struct Job {
    pub worker_id: u64,
    pub level: Level,
    pub ticket: Ticket,
    pub cancel: CancellationToken,
    pub engine: Arc<Engine>,
}

impl Job {
    /// For the search to ask, from any thread.
    pub fn wanted(&self) -> impl Fn() -> bool + use<> {
        let cancel = self.cancel.clone();
        move || !cancel.is_cancelled()
    }
}

pub enum Mishap {
    /// The job is tried again.
    Passing(String),
    /// The search panicked.
    Crash,
    /// The worker stops.
    Halt(Halt),
}

impl From<Status> for Mishap {
    fn from(status: Status) -> Self {
        Self::Passing(describe(&status))
    }
}

impl From<tokio::sync::oneshot::error::RecvError> for Mishap {
    fn from(_: tokio::sync::oneshot::error::RecvError) -> Self {
        Self::Crash
    }
}
