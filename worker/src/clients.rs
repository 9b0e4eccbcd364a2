//! The gRPC clients through which a worker calls one coordinator.
//!
//! A worker has two connections. Uploads have one to themselves, so that no large block can hold up a poll, the
//! heartbeat that keeps the worker's leases from expiring. All other calls share the other.

use std::time::Duration;

use matoms_proto::{Address, CheckerClient, Client, WriterClient, v1};
use tokio::time::timeout;
use tonic::Status;

use crate::error::SessionError;

/// How long a worker waits for the reply to its `Leave`. Waiting longer would delay its exit, and if the call gets
/// lost, the leases expire by themselves.
const LEAVE_TIMEOUT: Duration = Duration::from_secs(2);

/// A client for each service that a worker calls. Clones share the connections.
#[derive(Clone)]
pub struct Clients {
    /// The service `Coordinator`, for `Hello`, `Poll` and `Leave`.
    pub control: Client,
    /// The same service on the second connection, for `Upload`.
    pub uploads: Client,
    /// The service `Writer`, which also takes the reports of a worker that streams.
    pub writer: WriterClient,
    /// The service `Checker`, if the run proves or recomputes.
    pub checker: Option<CheckerClient>,
}

/// Waits at most `limit` for the reply to `call`. An error names the coordinator by its `address`.
pub async fn call_within<T>(
    address: &Address,
    limit: Duration,
    call: impl Future<Output = Result<T, Status>>,
) -> Result<T, SessionError> {
    let status = match timeout(limit, call).await {
        Ok(Ok(reply)) => return Ok(reply),
        Ok(Err(status)) => status,
        Err(_) => Status::deadline_exceeded("no answer in time"),
    };
    Err(SessionError::call(address, status))
}

/// Hands the worker's leases back, and ignores any failure to do so.
pub async fn leave(control: &mut Client, worker_id: u64) {
    let request = v1::LeaveRequest { worker_id };
    let _ = timeout(LEAVE_TIMEOUT, control.leave(request)).await;
}
