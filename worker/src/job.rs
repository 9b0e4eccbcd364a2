//! One piece of a lease, from the search to the coordinator's verdict.

use std::sync::Arc;
use std::time::Duration;

use matoms_proto::{Client, describe};
use matoms_search::Span;
use matoms_store::Level;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::engine::{Engine, Room};
use crate::error::Halt;
use crate::writing::Desk;

const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

/// What the coordinator wants of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Duty {
    Upload,
    Digest,
    Write,
}

/// A block under one lease, or a whole part. Low ones come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    pub span: Span,
    pub lease: u64,
    pub duty: Duty,
}

pub struct Job {
    pub worker_id: u64,
    pub level: Level,
    pub ticket: Ticket,
    pub cancel: CancellationToken,
    pub engine: Arc<Engine>,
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

impl Job {
    /// Succeeds once the coordinator has the result or does not want it.
    pub async fn run(self, room: Room, client: Client, desk: Option<Desk>) -> Result<(), Mishap> {
        let (Room { computing, in_flight: _in_flight }, abandoned) = (room, self.cancel.child_token());
        let abandon = abandoned.clone().drop_guard();
        let wanted = move || !abandoned.is_cancelled();
        let work = async {
            match (self.ticket.duty, desk) {
                (Duty::Digest, Some(desk)) => self.digest(desk, computing, wanted).await,
                (Duty::Write, Some(desk)) => self.write(desk, computing, wanted).await,
                _ => self.stream(client, computing, wanted).await,
            }
        };
        let result = self.cancel.run_until_cancelled(work).await.unwrap_or(Ok(()));
        drop(abandon);
        if let Err(Mishap::Passing(_)) = result {
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        }
        result
    }
}
