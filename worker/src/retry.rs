//! The one place that decides whether a worker tries again, after what pause, or stops.
//!
//! An error that may pass, such as a missing join file or a coordinator that does not answer, is followed by pauses
//! that grow, until the worker's *patience* has run out, which is how long it goes on without reaching a coordinator. A
//! refusal by the coordinator stops it at once.
//!
//! A coordinator that completes its range writes the time of that into the join file, the *finish mark*. A mark
//! that appears while the worker runs tells it that it is done. One that was there from the start does not, since a
//! new coordinator may be about to extend that run. The worker waits for one, and if none comes, it ends without an
//! error.

use std::error::Error as _;
use std::io::ErrorKind;
use std::time::{Duration, Instant, SystemTime};

use matoms_proto::{Address, Join, JoinError, describe, is_wrong_certificate};
use tonic::{Code, Status};

use crate::error::{Error, Halt, SessionError};
use crate::settings::Settings;

/// The pauses grow from this value, which is small so that a brief outage costs little.
const INITIAL_PAUSE: Duration = Duration::from_millis(50);
/// The pauses grow up to this. A longer one would spare the coordinator calls, but find it later when it is back.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// The longest pause while the join file cannot be read. It is shorter, since looking for a file costs the
/// coordinator nothing.
const LONGEST_PAUSE_FOR_FILE: Duration = Duration::from_secs(1);
/// A join file that stays cut short for this long is taken to be damaged, and not in the middle of being copied.
const LONGEST_COPY: Duration = Duration::from_secs(3);
/// A worker that starts within this time of a finish mark was most likely meant for that run, and came too late.
const JUST_MISSED: Duration = Duration::from_secs(300);
/// Such a worker waits only this long for the run to be extended, so that it does not hold a machine for nothing.
const PATIENCE_IF_JUST_MISSED: Duration = Duration::from_secs(20);
/// How often the log repeats that the worker is waiting.
const REMINDER: Duration = Duration::from_secs(60);
/// The same between two runs, where waiting is normal and may last for days.
const REMINDER_BETWEEN_RUNS: Duration = Duration::from_secs(3600);

/// What a worker does after a session.
pub enum Next {
    /// It pauses for so long, and then opens another session.
    RetryAfter(Duration),
    /// It ends without an error, since there is no work to wait for.
    Finish,
}

/// What a worker remembers of its sessions, in order to decide what to do next.
pub struct Retry {
    /// Whether the coordinator is in another process. One in this process keeps nobody waiting unless it is ending,
    /// so the log says nothing of that.
    is_remote: bool,
    /// [`Settings::stay`].
    stays: bool,
    give_up_after: Duration,
    /// The time of the first error since the last sign of a coordinator. Patience counts from here and not from
    /// that sign, since this process may have been suspended in between.
    failing_since: Option<Instant>,
    /// The last pause, before its jitter.
    pause: Duration,
    /// When the log last said that the worker is waiting.
    last_logged: Option<Instant>,
    /// When the join file was first found cut short, since it was last read whole.
    torn_since: Option<Instant>,
    /// The finish mark that the join file had when this worker began.
    mark_at_start: Option<u64>,
    /// Whether that mark was recent then; see [`JUST_MISSED`].
    just_missed_a_run: bool,
    /// Whether the join file has a finish mark, and no coordinator has ever answered this worker.
    knows_only_a_finished_run: bool,
    has_reached_a_coordinator: bool,
    /// Whether a run has ended, and this worker stays for the next.
    is_between_runs: bool,
}

impl Retry {
    /// `join` is the join file as the worker found it when it began, if it could be read.
    pub fn new(settings: &Settings, join: Option<Join>) -> Self {
        let mark_at_start = join.and_then(|join| join.finished_at);
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let is_recent = |mark| now.abs_diff(Duration::from_millis(mark)) < JUST_MISSED;
        Self {
            is_remote: settings.in_process.is_none(),
            stays: settings.stay,
            give_up_after: settings.give_up_after,
            failing_since: None,
            pause: INITIAL_PAUSE,
            last_logged: None,
            torn_since: None,
            mark_at_start,
            just_missed_a_run: mark_at_start.is_some_and(is_recent),
            knows_only_a_finished_run: false,
            has_reached_a_coordinator: false,
            is_between_runs: false,
        }
    }

    /// Takes note of a join file that was read whole.
    pub fn on_join_file(&mut self, join: &Join) {
        let has_mark = join.finished_at.is_some();
        self.torn_since = None;
        self.knows_only_a_finished_run = has_mark && !self.has_reached_a_coordinator;
        if self.stays && has_mark {
            self.is_between_runs = true;
        }
    }

    /// Whether `join` tells this worker to end: it has a new finish mark, and the worker is not to stay.
    pub fn says_run_is_over(&self, join: &Join) -> bool {
        let has_new_mark = join.finished_at.is_some() && join.finished_at != self.mark_at_start;
        has_new_mark && !self.stays
    }

    /// Takes note that a coordinator has answered a poll, which makes up for all errors before.
    pub fn on_contact(&mut self) {
        self.on_sign_of_coordinator();
        self.pause = INITIAL_PAUSE;
        self.last_logged = None;
        self.is_between_runs = false;
    }

    /// Renews the worker's patience, since a coordinator is there.
    fn on_sign_of_coordinator(&mut self) {
        self.failing_since = None;
        self.knows_only_a_finished_run = false;
        self.has_reached_a_coordinator = true;
    }

    /// Returns how much longer the worker will try to reach a coordinator.
    pub fn time_left(&self) -> Duration {
        let patience = if self.stays {
            Duration::MAX
        } else if self.knows_only_a_finished_run && self.just_missed_a_run {
            self.give_up_after.min(PATIENCE_IF_JUST_MISSED)
        } else {
            self.give_up_after
        };
        match self.failing_since {
            Some(since) => patience.saturating_sub(since.elapsed()),
            None => patience,
        }
    }

    /// Decides what to do when the coordinator says that its range is complete.
    pub fn on_run_complete(&mut self) -> Next {
        if !self.stays {
            return Next::Finish;
        }
        if !self.is_between_runs {
            self.is_between_runs = true;
            tracing::info!(
                event = "complete",
                "the coordinator's range is complete; staying for the next run"
            );
            self.last_logged = Some(Instant::now());
        }
        self.back_off(LONGEST_PAUSE)
    }

    /// Decides what to do after a session has failed. Returns an error if the failure will not pass, or if the
    /// worker's patience has run out.
    pub fn on_session_error(&mut self, error: SessionError) -> Result<Next, Halt> {
        match code_from_coordinator(&error) {
            // The coordinator has no room for another worker yet.
            Some(Code::ResourceExhausted) => self.on_sign_of_coordinator(),
            // A coordinator may stay up after its range is complete, to tell workers that come late. This is how it
            // answers one that wants to write.
            Some(Code::AlreadyExists) => return Ok(self.on_run_complete()),
            _ => {}
        }
        let longest_pause = match error {
            SessionError::Join(_) => LONGEST_PAUSE_FOR_FILE,
            _ => LONGEST_PAUSE,
        };
        let cause = match error {
            SessionError::Join(error) => self.tolerate_join_error(error)?,
            SessionError::Call { address, status } => {
                self.tolerate_failed_call(address, &status)?
            }
            SessionError::Fatal(halt) => return Err(halt),
        };

        self.failing_since.get_or_insert_with(Instant::now);
        if self.time_left().is_zero() {
            if self.knows_only_a_finished_run {
                return Ok(Next::Finish);
            }
            let after = self.give_up_after;
            return Err(Error::GaveUp { after, cause }.into());
        }
        self.log_waiting_if_due(&cause);
        Ok(self.back_off(longest_pause))
    }

    /// Returns the text of `error` if the join file may yet become readable, and otherwise fails with it.
    fn tolerate_join_error(&mut self, error: JoinError) -> Result<String, Error> {
        let may_pass = match &error {
            JoinError::Unreadable { cause, .. } => !matches!(
                cause.kind(),
                ErrorKind::PermissionDenied | ErrorKind::IsADirectory
            ),
            JoinError::Torn(_) => {
                let torn_since = self.torn_since.get_or_insert_with(Instant::now);
                torn_since.elapsed() < LONGEST_COPY
            }
            JoinError::Malformed { .. } => false,
        };
        if may_pass {
            Ok(error.to_string())
        } else {
            Err(Error::Join(error))
        }
    }

    /// Returns the cause of a failed call if another try may succeed. Fails if the coordinator will not have this
    /// worker, or is not the one of the join file.
    fn tolerate_failed_call(&self, address: Address, status: &Status) -> Result<String, Error> {
        let wrong_certificate = is_wrong_certificate(status);
        let credentials_differ = wrong_certificate || status.code() == Code::Unauthenticated;
        // The next run may have new credentials, and its join file may reach this machine a little later.
        let expects_next_run =
            self.stays && (self.has_reached_a_coordinator || self.is_between_runs);
        if credentials_differ && expects_next_run {
            return Ok(format!(
                "{address} has other credentials than the join file"
            ));
        }
        if wrong_certificate {
            return Err(Error::Certificate(address));
        }
        match status.code() {
            Code::Unauthenticated
            | Code::PermissionDenied
            | Code::FailedPrecondition
            | Code::InvalidArgument
            | Code::Unimplemented => Err(Error::Refused {
                address,
                reason: describe(status),
            }),
            _ => Ok(format!("{address}: {}", describe(status))),
        }
    }

    /// Logs why the worker is waiting, unless it has done so recently.
    fn log_waiting_if_due(&mut self, cause: &str) {
        let interval = if self.is_between_runs {
            REMINDER_BETWEEN_RUNS
        } else {
            REMINDER
        };
        let is_due = self.last_logged.is_none_or(|at| at.elapsed() >= interval);
        if !self.is_remote || !is_due {
            return;
        }
        let what = if self.knows_only_a_finished_run || self.is_between_runs {
            "the last run is complete; waiting for a new coordinator"
        } else {
            "waiting for the coordinator"
        };
        tracing::info!(event = "waiting", cause, "{what}: {cause}");
        self.last_logged = Some(Instant::now());
    }

    /// Lets the pause grow by half, up to `longest`, and returns a random share of it. That jitter keeps the
    /// workers of a cluster from all coming back in the same instant.
    fn back_off(&mut self, longest: Duration) -> Next {
        self.pause = self.pause.mul_f64(1.5).min(longest);
        let jittered = self.pause.mul_f64(rand::random_range(0.5..1.0));
        Next::RetryAfter(jittered.min(self.time_left()))
    }
}

/// Returns the code of a failed call, unless its status has another error as its source. Such a status was made by the
/// connection, and is no word from the coordinator.
fn code_from_coordinator(error: &SessionError) -> Option<Code> {
    match error {
        SessionError::Call { status, .. } if status.source().is_none() => Some(status.code()),
        _ => None,
    }
}
