//! Answers the polls of workers.
//!
//! A poll is a worker's heartbeat, and also how it learns of its leases. It names the *revision* of the leases that the
//! worker knows, a number that goes up when they change. If that is still the present one, the answer is held back
//! until they change, or until the next heartbeat is due.

use matoms_proto::{LONGEST_POLL, v1};
use tonic::{Request, Status};

use super::Service;
use super::listener::connection_of;
use super::messages::{parse_block, quoted, stopping};
use crate::queue::{Duty, Queue, Refusal, WorkerId};

/// Only this many of the failures in one poll are heard, so that no worker can keep the queue busy with them.
const MOST_FAILURES: usize = 16;
/// A poll is held for at most the lease timeout divided by this, so that a worker can miss a few before it is lost.
const POLLS_PER_LEASE_TIMEOUT: u32 = 4;

impl Service {
    /// Answers a poll with the worker's leases, and with what each of them asks for.
    pub(super) async fn answer_poll(
        &self,
        request: Request<v1::PollRequest>,
    ) -> Result<v1::DutiesReply, Status> {
        let worker = self.hold_poll(request).await?;
        let hub = &self.hub;
        let reply = hub.with_queue(|queue, _| duties(queue, worker, hub.done.is_cancelled()))?;
        Ok(reply)
    }

    /// Takes a poll in, and waits until it is time to answer it. Returns the id of its worker.
    pub(super) async fn hold_poll(
        &self,
        request: Request<v1::PollRequest>,
    ) -> Result<WorkerId, Status> {
        let hub = &self.hub;
        let connection = connection_of(&request);
        let poll = request.into_inner();
        let id = WorkerId(poll.worker_id);
        hub.with_queue(|queue, now| queue.handle_poll(now, id))?;
        // The connection serves a worker, so it is not closed to make room for others.
        self.protect(connection.as_deref());
        for failure in poll.failures.into_iter().take(MOST_FAILURES) {
            let block = parse_block(failure.block)?;
            let cause = format!("its worker says {}", quoted(&failure.cause));
            hub.with_queue(|queue, _| queue.handle_failure(id, block, cause));
        }

        // Listening starts before the look at the revision, so no change can fall between the two.
        let waker = hub.waker(id);
        let leases_changed = waker.notified();
        let revision = hub.with_queue(|queue, _| queue.revision(id))?;
        if revision == poll.revision {
            let longest_wait = LONGEST_POLL.min(self.lease_timeout / POLLS_PER_LEASE_TIMEOUT);
            tokio::select! {
                biased;
                () = hub.done.cancelled() => {}
                () = hub.stop.cancelled() => return Err(stopping()),
                _ = tokio::time::timeout(longest_wait, leases_changed) => {}
            }
        }
        Ok(id)
    }
}

/// All leases of the worker, and a *duty* for each that asks for something else than uploads: for the files of a part,
/// or for digests. `done` says that the range is complete.
pub fn duties(queue: &Queue, worker: WorkerId, done: bool) -> Result<v1::DutiesReply, Refusal> {
    let assignment = queue.assignment(worker)?;
    let mut leases = Vec::new();
    let mut duties = Vec::new();
    for (id, blocks) in assignment.leases {
        leases.push(v1::Lease {
            id: id.0,
            blocks: blocks.into_iter().map(Into::into).collect(),
        });
        // In the protocol, a duty without a part asks for digests.
        let part = match queue.duty(worker, id) {
            Some(Duty::Write(part)) => Some(part.into()),
            Some(Duty::Digest) => None,
            Some(Duty::Upload) | None => continue,
        };
        duties.push(v1::Duty {
            lease_id: id.0,
            part,
        });
    }
    let poll = v1::PollReply {
        revision: assignment.revision,
        leases,
        done,
    };
    Ok(v1::DutiesReply {
        poll: Some(poll),
        duties,
    })
}
