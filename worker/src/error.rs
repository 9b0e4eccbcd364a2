//! Why a worker stops, and what only sets it back.

use std::time::Duration;

use matoms_proto::{Address, ConnectError, JoinError, human};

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
    Threads(#[from] rayon::ThreadPoolBuildError),
}

/// Why one attempt to work ended.
#[derive(Debug)]
pub(crate) enum Setback {
    Join(JoinError),
    Connect(ConnectError),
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
