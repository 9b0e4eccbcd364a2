//! One poll of the coordinator, and how a dead connection is told from a slow coordinator.
//!
//! A *poll* asks for the worker's leases, and keeps them from expiring. It names the *revision* of the leases that the
//! worker knows. While that is still the current one, the coordinator holds its reply back for some seconds.
//!
//! When a machine gets another address, as a laptop does, its old connections fall silent, and nothing closes them.
//! So once a reply is overdue, the worker also asks on a new connection. If only that one answers, the old one is
//! dead.

use std::time::Duration;

use matoms_proto::{Join, LONGEST_POLL, v1};
use tokio::time::{sleep, timeout};
use tonic::Status;

use crate::clients::Clients;

/// How late a reply may be before a new connection is tried. It is also the pause between such tries, and the time
/// that the old connection gets to catch up. A shorter one would end more sessions for nothing.
const GRACE: Duration = Duration::from_secs(1);
/// How long a new connection gets to answer, which includes making it.
const PROBE_TIMEOUT: Duration = Duration::from_secs(3);

/// What it takes to make a new connection to a coordinator in another process.
#[derive(Clone)]
pub struct Remote {
    pub join: Join,
    /// Whether plain text is allowed.
    pub insecure: bool,
}

impl Remote {
    /// Whether the coordinator answers a poll on a new connection in time.
    async fn answers(&self, worker_id: u64) -> bool {
        let Ok(mut client) = self.join.client(self.insecure) else {
            return false;
        };
        // No coordinator ever reaches this revision, so it takes the worker's leases for outdated and replies at once.
        let probe = v1::PollRequest {
            worker_id,
            revision: u64::MAX,
            failures: Vec::new(),
        };
        matches!(timeout(PROBE_TIMEOUT, client.poll(probe)).await, Ok(Ok(_)))
    }
}

/// All that one poll needs. It owns its data, so that the session may change while the poll is under way.
pub struct Heartbeat {
    pub clients: Clients,
    /// Whether the worker has enlisted to write its own files.
    pub writes_files: bool,
    /// This is `None` for a coordinator in this process, to which no connection can be lost.
    pub remote: Option<Remote>,
    pub lease_timeout: Duration,
}

impl Heartbeat {
    /// Asks for the worker's leases. It fails if the call does, or if the connection turns out to be dead.
    pub async fn poll(self, request: v1::PollRequest) -> Result<v1::OrdersReply, Status> {
        let connection_died =
            until_connection_is_dead(self.remote, request.worker_id, self.lease_timeout);
        tokio::select! {
            biased;
            reply = ask_for_leases(self.clients, self.writes_files, request) => reply,
            () = connection_died => Err(Status::unavailable("the connection was lost")),
        }
    }
}

/// Makes the call that suits this worker: `Orders` in a run that proves or recomputes, else `Duties` if it writes
/// files, and else `Poll`. The replies to the last two are wrapped, so that all look like that to `Orders`.
async fn ask_for_leases(
    mut clients: Clients,
    writes_files: bool,
    request: v1::PollRequest,
) -> Result<v1::OrdersReply, Status> {
    if let Some(mut checker) = clients.checker {
        return Ok(checker.orders(request).await?.into_inner());
    }
    let duties_reply = if writes_files {
        clients.writer.duties(request).await?.into_inner()
    } else {
        let poll_reply = clients.control.poll(request).await?.into_inner();
        v1::DutiesReply {
            poll: Some(poll_reply),
            duties: Vec::new(),
        }
    };
    Ok(v1::OrdersReply::new(duties_reply, Vec::new()))
}

/// Returns once the reply is overdue, the coordinator has answered on a new connection, and the old one has had
/// time to catch up. Without a `remote` it never returns.
async fn until_connection_is_dead(remote: Option<Remote>, worker_id: u64, lease_timeout: Duration) {
    let Some(remote) = remote else {
        return std::future::pending().await;
    };
    // This is the longest time for which a coordinator holds a reply back.
    let reply_is_due_after = LONGEST_POLL.min(lease_timeout / 4);
    sleep(reply_is_due_after + GRACE).await;
    while !remote.answers(worker_id).await {
        sleep(GRACE).await;
    }
    sleep(GRACE).await;
}
