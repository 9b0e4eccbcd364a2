//! Why a coordinator stops before its range is complete.

use std::path::PathBuf;

use matoms_proto::Address;
use matoms_search::Span;
use matoms_store::Fault;

/// Why a coordinator has not started, or has stopped. Whatever the error, the folder stays valid and can be resumed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The folder is in use, damaged or of another kind, or its disk fails.
    #[error(transparent)]
    Results(#[from] matoms_store::Error),
    /// A port is taken or forbidden, or a host is unknown.
    #[error("cannot listen on {address}: {cause}; choose another address")]
    Listen {
        /// The address as it was given.
        address: Address,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The file was given, but is not one that [`Credentials`](crate::Credentials) wrote.
    #[error("{0:?} holds no usable credentials; make them with `matoms credentials`")]
    Credentials(PathBuf),
    /// A block that the coordinator computed as referee fails its own checks.
    #[error("the coordinator's own computation of {} is wrong ({fault}); test this machine", block.named())]
    OwnFault {
        /// The block in dispute.
        block: Span,
        /// The check that it fails.
        fault: Fault,
    },
    /// The range was complete, but part of it is in doubt again.
    #[error(
        "a worker was shut out after the others were sent home; the same command checks its work again"
    )]
    LateDoubt,
    /// A thread has panicked, which is a bug.
    #[error(
        "a thread of the coordinator crashed; the folder is valid, and the same command resumes it"
    )]
    Crashed,
}
