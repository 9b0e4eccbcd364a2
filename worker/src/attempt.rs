//! An attempt: one try at computing an assignment and delivering the result.
//!
//! This module has what all kinds of attempt share. [`running`](crate::running) chooses the kind.

use std::sync::Arc;

use matoms_proto::v1::report_request::News;
use matoms_proto::{describe, v1};
use matoms_store::Level;
use matoms_store::block::Unwritten;
use tokio::sync::oneshot::error::RecvError;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::assignment::Assignment;
use crate::clients::Clients;
use crate::drafts::DraftFolders;
use crate::engine::Engine;
use crate::error::Halt;

/// An assignment, with all that it takes to carry it out. It borrows nothing from the session, so it can run as a task
/// of its own.
pub struct Attempt {
    pub assignment: Assignment,
    pub level: Level,
    pub worker_id: u64,
    pub clients: Clients,
    /// Where the worker writes its files, or `None` if it streams.
    pub draft_folders: Option<DraftFolders>,
    pub engine: Arc<Engine>,
    /// This fires once the result is no longer wanted, as when the lease has ended.
    pub cancel: CancellationToken,
}

impl Attempt {
    /// Sends `news` of this attempt's lease to the coordinator, such as progress, a hash or a failure, and returns its
    /// answer.
    pub async fn report(&self, news: News) -> Result<v1::Outcome, Status> {
        let request = v1::ReportRequest {
            worker_id: self.worker_id,
            lease_id: self.assignment.lease_id,
            news: Some(news),
        };
        let mut writer = self.clients.writer.clone();
        let reply = writer.report(request).await?;
        Ok(reply.into_inner().outcome())
    }

    /// Ends an attempt whose computation gave no result. If the reason is that a block failed this machine's own
    /// check, it tells the coordinator, which shuts the machine out. Other reasons are not reported.
    pub async fn report_if_wrong(&self, reason: Unwritten) -> Result<(), AttemptError> {
        if let Unwritten::Wrong { block, fault } = reason {
            let mistake = v1::Failure {
                block: Some(block.into()),
                cause: fault.to_string(),
            };
            self.report(News::Mistake(mistake)).await?;
        }
        Ok(())
    }

    /// Returns a function by which the search asks, from any thread, whether its result is still wanted.
    pub fn still_wanted(&self) -> impl Fn() -> bool + use<> {
        let cancel = self.cancel.clone();
        move || !cancel.is_cancelled()
    }
}

/// Why an attempt has failed.
pub enum AttemptError {
    /// A call failed for this cause. The assignment is tried again.
    Transient(String),
    /// The search panicked.
    Crash,
    /// The worker has to stop.
    Fatal(Halt),
}

impl From<Status> for AttemptError {
    fn from(status: Status) -> Self {
        Self::Transient(describe(&status))
    }
}

/// A result of [`Engine::spawn_blocking`] fails to arrive only if the work has panicked.
impl From<RecvError> for AttemptError {
    fn from(_: RecvError) -> Self {
        Self::Crash
    }
}
