//! The errors of a worker.
//!
//! A [`Halt`] ends the worker, and an [`Error`] is the kind of halt in which it gets no work at all. A
//! [`SessionError`] ends only one session with a coordinator, after which [`retry`](crate::retry) decides whether
//! to try again.

use std::path::PathBuf;
use std::time::Duration;

use matoms_proto::{Address, ConnectError, JoinError};
use matoms_search::Span;
use matoms_text::human;

/// Why a worker gets no work.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The join file is damaged, or may not be read. A missing one is no error, and is waited for.
    #[error(transparent)]
    Join(JoinError),
    /// The join file is whole, but no connection can be made with it.
    #[error(transparent)]
    Connect(ConnectError),
    /// The join file is of another run.
    #[error(
        "the coordinator at {0} has another certificate than the join file; copy this coordinator's join file"
    )]
    Certificate(Address),
    /// The coordinator refuses the worker, because its token is wrong, its version differs or its machine is shut
    /// out.
    #[error("the coordinator at {address} refuses this worker: {reason}")]
    Refused {
        /// The coordinator's address.
        address: Address,
        /// The reason, in the coordinator's words.
        reason: String,
    },
    /// No coordinator has answered in time.
    #[error("gave up after {} without a coordinator ({cause}); --give-up-after sets that time", human::duration(after.as_secs_f64()))]
    GaveUp {
        /// [`Settings::give_up_after`](crate::Settings::give_up_after).
        after: Duration,
        /// Why the last try failed.
        cause: String,
    },
    /// The search has failed the test on known answers that comes before any work.
    #[error(
        "this machine gets known answers wrong, so it takes no work; test its memory and processor"
    )]
    KnownAnswer,
    /// The system has refused a thread.
    #[error("cannot start the search threads: {0}")]
    Threads(rayon::ThreadPoolBuildError),
}

/// Why a worker stops before the range is complete.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Halt {
    /// The worker finds no coordinator that will have it, or cannot start.
    #[error(transparent)]
    NoWork(#[from] Error),
    /// The coordinator does not see what is written to [`Settings::write_to`](crate::Settings::write_to).
    #[error(
        "{folder:?} is not the coordinator's results folder ({cause}); give --write-to that folder as this machine sees it, or leave the flag out"
    )]
    Other {
        /// The folder that the worker was given.
        folder: PathBuf,
        /// How it showed that this is not the coordinator's folder.
        cause: String,
    },
    /// The worker cannot write its files, as when the disk is full or it lacks the permission.
    #[error("this machine cannot write to the results folder: {0}")]
    Disk(String),
    /// The search has panicked several times. The span is the block or part of the last crash.
    #[error("the search keeps crashing, last at {}; test this machine, and report it if others crash there too", .0.named())]
    Crashes(Span),
}

/// Why a session with a coordinator has ended early, or could not begin.
#[derive(Debug)]
pub(crate) enum SessionError {
    /// The join file could not be read.
    Join(JoinError),
    /// Something has gone wrong that no other session would mend.
    Fatal(Halt),
    /// A call to the coordinator at `address` has failed.
    Call {
        address: Address,
        status: Box<tonic::Status>,
    },
}

impl SessionError {
    pub fn call(address: &Address, status: tonic::Status) -> Self {
        Self::Call {
            address: address.clone(),
            status: Box::new(status),
        }
    }
}

impl From<JoinError> for SessionError {
    fn from(error: JoinError) -> Self {
        Self::Join(error)
    }
}

impl From<ConnectError> for SessionError {
    fn from(error: ConnectError) -> Self {
        Self::Fatal(Error::Connect(error).into())
    }
}
