//! Why a worker stops, and what only sets it back.

use std::path::PathBuf;
use std::time::Duration;

use matoms_proto::{Address, ConnectError, JoinError, human};
use matoms_search::Span;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Join(JoinError),
    #[error(transparent)]
    Connect(ConnectError),
    #[error("the coordinator at {0} has another certificate than the join file; copy this coordinator's join file")]
    Certificate(Address),
    #[error("the coordinator at {address} refuses this worker: {reason}")]
    Refused { address: Address, reason: String },
    #[error("gave up after {} without a coordinator ({cause}); --give-up-after sets that time", human::duration(after.as_secs_f64()))]
    GaveUp { after: Duration, cause: String },
    #[error("this machine gets known answers wrong, so it takes no work; test its memory and processor")]
    KnownAnswer,
    #[error("cannot start the search threads: {0}")]
    Threads(rayon::ThreadPoolBuildError),
}

impl From<rayon::ThreadPoolBuildError> for Error {
    fn from(error: rayon::ThreadPoolBuildError) -> Self {
        Self::Threads(error)
    }
}

/// Why a worker that has a coordinator cannot go on. Unlike [`Error`], this list may grow.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Halt {
    #[error(
        "{folder:?} is not the coordinator's results folder ({cause}); give --write-to that folder as this machine sees it, or leave the flag out"
    )]
    Other { folder: PathBuf, cause: String },
    #[error("this machine cannot write to the results folder: {0}")]
    Disk(String),
    #[error("the search keeps crashing, last at {}; test this machine, and report it if others crash there too", .0.named())]
    Crashes(Span),
}

/// Why one attempt to work ended.
#[derive(Debug)]
pub(crate) enum Setback {
    Join(JoinError),
    Connect(ConnectError),
    Halt(Halt),
    KnownAnswer,
    Call { address: Address, status: Box<tonic::Status> },
}

impl From<JoinError> for Setback {
    fn from(error: JoinError) -> Self {
        Self::Join(error)
    }
}

impl From<ConnectError> for Setback {
    fn from(error: ConnectError) -> Self {
        Self::Connect(error)
    }
}
