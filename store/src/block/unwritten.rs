//! The ways in which the computation of a block or a part can end early.

use matoms_search::Span;

use crate::{Error, Fault};

/// Why a block or a part was not finished.
#[derive(Debug)]
pub enum Unwritten {
    /// The caller's function `wanted` returned false.
    Abandoned,
    /// This machine's own computation failed a check.
    Wrong {
        /// The first block that failed. For a proof of non-atoms, which checks several blocks at once, the fault may
        /// lie in one soon after it.
        block: Span,
        /// What the check found.
        fault: Fault,
    },
    /// A file or the output could not be written.
    Disk(Error),
}
