//! A session: one unbroken stretch of contact with a coordinator.
//!
//! One poll is always under way. Each reply lists *all* the leases that the worker holds, so the session replaces
//! its assignments by those of the reply, which cancels the attempts at any others. In between it starts an attempt
//! at the lowest waiting assignment whenever the engine has room for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use matoms_proto::v1;
use matoms_search::Bounds;
use tokio::task::JoinSet;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::assignment::{Assignment, assignments};
use crate::attempt::{Attempt, AttemptError};
use crate::clients::{call_within, leave};
use crate::engine::{Engine, Permits};
use crate::error::{Halt, SessionError};
use crate::handshake::Admission;
use crate::heartbeat::Heartbeat;
use crate::running;

/// The worker stops at this many crashes in one session. One crash may be a flipped bit, but several are a fault of
/// the machine or of the program, which will not pass.
const MOST_CRASHES: u32 = 3;

/// How [`work`](crate::work) ends, unless it fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The coordinator's range is complete.
    Done,
    /// The shutdown came first, and the leases were handed back.
    Stopped,
}

/// How far the worker has come with an assignment.
enum Stage {
    /// No attempt has started yet, or the last one failed.
    Waiting,
    /// An attempt is under way. Leaving this stage drops the guard, which cancels the attempt.
    Running { _cancel_on_drop: DropGuard },
    /// It is done. It is remembered because a reply that was already on its way may still list it.
    Delivered,
}

/// An attempt that has ended, well or badly.
struct EndedAttempt {
    assignment: Assignment,
    result: Result<(), AttemptError>,
}

/// The state of a worker while it works for one coordinator.
pub struct Session {
    worker_id: u64,
    admission: Admission,
    engine: Arc<Engine>,
    /// The assignments of the last reply, the lowest first.
    assignments: BTreeMap<Assignment, Stage>,
    /// The failures that the next poll will tell the coordinator of.
    unreported_failures: Vec<v1::Failure>,
    crashes: u32,
    has_logged_connection: bool,
}

impl Session {
    pub fn new(worker_id: u64, admission: Admission, engine: Arc<Engine>) -> Self {
        Self {
            worker_id,
            admission,
            engine,
            assignments: BTreeMap::new(),
            unreported_failures: Vec::new(),
            crashes: 0,
            has_logged_connection: false,
        }
    }

    /// Works until the range is complete, `shutdown` fires or an error ends the session. It calls `on_contact` for
    /// each reply that keeps it going. In the end it hands its leases back, unless a poll has failed.
    pub async fn work(
        mut self,
        shutdown: &CancellationToken,
        mut on_contact: impl FnMut(),
    ) -> Result<Outcome, SessionError> {
        let mut attempts = JoinSet::new();
        // The revision 0 says that the worker knows of no leases yet.
        let mut poll = Box::pin(self.poll(0));
        let outcome = loop {
            let waiting = self.lowest_waiting();
            tokio::select! {
                biased;
                () = shutdown.cancelled() => break Ok(Outcome::Stopped),
                reply = &mut poll => {
                    let Some(revision) = self.on_reply(reply?) else {
                        break Ok(Outcome::Done);
                    };
                    on_contact();
                    poll = Box::pin(self.poll(revision));
                }
                Some(Ok(ended)) = attempts.join_next() => {
                    if let Err(halt) = self.on_attempt_ended(ended) {
                        break Err(SessionError::Fatal(halt));
                    }
                }
                Some((assignment, permits)) = self.permits_for(waiting) => {
                    self.start_attempt(assignment, permits, &mut attempts);
                }
            }
        };
        // This cancels the attempts that are still running.
        self.assignments.clear();
        leave(&mut self.admission.clients.control, self.worker_id).await;
        outcome
    }

    /// Prepares the next poll, which carries the failures since the last one. The coordinator holds its reply back for
    /// a while if the leases are still those of `revision`, the number that its last reply gave them.
    fn poll(
        &mut self,
        revision: u64,
    ) -> impl Future<Output = Result<v1::OrdersReply, SessionError>> + use<> {
        let request = v1::PollRequest {
            worker_id: self.worker_id,
            revision,
            failures: std::mem::take(&mut self.unreported_failures),
        };
        let address = self.admission.address.clone();
        let lease_timeout = self.admission.lease_timeout;
        let heartbeat = Heartbeat {
            clients: self.admission.clients.clone(),
            writes_files: self.admission.draft_folders.is_some(),
            remote: self.admission.remote.clone(),
            lease_timeout,
        };
        async move { call_within(&address, lease_timeout, heartbeat.poll(request)).await }
    }

    /// Takes on the leases of a reply, and returns their revision. Returns `None` if the reply says that the range
    /// is complete.
    fn on_reply(&mut self, reply: v1::OrdersReply) -> Option<u64> {
        // The reply has three layers: the orders give the method of each lease, the duties say what to deliver for it,
        // and the innermost has the leases themselves.
        let duties_reply = reply.duties.unwrap_or_default();
        let poll_reply = duties_reply.poll.unwrap_or_default();
        if poll_reply.done {
            return None;
        }
        if !self.has_logged_connection {
            self.has_logged_connection = true;
            self.log_connection();
        }
        let leased = assignments(&poll_reply.leases, &duties_reply.duties, &reply.orders);
        self.replace_assignments(leased);
        Some(poll_reply.revision)
    }

    fn log_connection(&self) {
        let Admission { address, level, .. } = &self.admission;
        if self.admission.remote.is_some() {
            tracing::info!(event = "connected", %address, "working for {address} at level {level}");
        } else {
            // The address of a coordinator in this process would mean nothing to the user.
            tracing::info!(event = "connected", %address, "the search has begun");
        }
    }

    /// Makes `leased` the assignments. Those that were known keep their stage, and the attempts at all that are no
    /// longer leased are cancelled.
    fn replace_assignments(&mut self, leased: Vec<Assignment>) {
        let mut previous = std::mem::take(&mut self.assignments);
        for assignment in leased {
            let stage = previous.remove(&assignment).unwrap_or(Stage::Waiting);
            self.assignments.insert(assignment, stage);
        }
        // What is left in `previous` is no longer leased. Dropping it at the end cancels those attempts.
        for (assignment, stage) in &previous {
            if matches!(stage, Stage::Running { .. }) {
                tracing::debug!(
                    event = "released",
                    "{} is no longer leased to this worker",
                    assignment.span.named()
                );
            }
        }
    }

    fn lowest_waiting(&self) -> Option<Assignment> {
        for (&assignment, stage) in &self.assignments {
            if matches!(stage, Stage::Waiting) {
                return Some(assignment);
            }
        }
        None
    }

    /// Waits until the engine has room for the `waiting` assignment. Returns `None` at once if there is none.
    async fn permits_for(&self, waiting: Option<Assignment>) -> Option<(Assignment, Permits)> {
        let assignment = waiting?;
        let permits = self.engine.permits(self.admission.level, assignment).await;
        Some((assignment, permits))
    }

    fn start_attempt(
        &mut self,
        assignment: Assignment,
        permits: Permits,
        attempts: &mut JoinSet<EndedAttempt>,
    ) {
        let cancel = CancellationToken::new();
        let stage = Stage::Running {
            _cancel_on_drop: cancel.clone().drop_guard(),
        };
        self.assignments.insert(assignment, stage);
        let attempt = Attempt {
            assignment,
            level: self.admission.level,
            worker_id: self.worker_id,
            clients: self.admission.clients.clone(),
            draft_folders: self.admission.draft_folders.clone(),
            engine: self.engine.clone(),
            cancel,
        };
        attempts.spawn(async move {
            let result = running::run(attempt, permits).await;
            EndedAttempt { assignment, result }
        });
    }

    /// Records how an attempt has ended. Returns an error if the worker has to stop.
    fn on_attempt_ended(&mut self, ended: EndedAttempt) -> Result<(), Halt> {
        let assignment = ended.assignment;
        match ended.result {
            Ok(()) => self.mark_delivered(assignment),
            Err(AttemptError::Transient(cause)) => self.mark_failed(assignment, cause),
            Err(AttemptError::Crash) => {
                self.crashes += 1;
                if self.crashes == MOST_CRASHES {
                    return Err(Halt::Crashes(assignment.span));
                }
                self.mark_failed(assignment, "the search crashed".into());
            }
            Err(AttemptError::Fatal(halt)) => return Err(halt),
        }
        Ok(())
    }

    fn mark_delivered(&mut self, assignment: Assignment) {
        if let Some(stage) = self.assignments.get_mut(&assignment) {
            *stage = Stage::Delivered;
        }
    }

    /// Lets the assignment wait for another attempt, and notes the failure for the log and for the coordinator. The
    /// failure of an assignment that is no longer leased is ignored.
    fn mark_failed(&mut self, assignment: Assignment, cause: String) {
        let Some(stage) = self.assignments.get_mut(&assignment) else {
            return;
        };
        *stage = Stage::Waiting;
        let block = assignment.span;
        let Bounds { from, to } = block.bounds();
        tracing::warn!(
            event = "block-failed",
            from,
            to,
            cause,
            "{} failed and is tried again: {cause}",
            block.named()
        );
        self.unreported_failures.push(v1::Failure {
            block: Some(block.into()),
            cause,
        });
    }
}
