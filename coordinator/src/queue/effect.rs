//! What the queue asks of the world around it.
//!
//! The queue does no I/O, so it describes each action as an [`Effect`], and the caller carries it out. Most effects
//! name the `handle_*` method by which the caller reports back.

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_store::ledger::{Entry, FileId, Vote};
use matoms_text::Label;

use super::worker::WorkerId;

/// One thing that the caller must do. Merges, reviews and discards must be carried out in the order in which they come.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Effect {
    /// The worker's leases have changed, or it has left or is shut out. Answer its poll.
    Wake(WorkerId),
    /// Compute the block in the coordinator itself, to decide a dispute about it, and call `handle_ruling`.
    Referee(Span),
    /// Write the part, and call `handle_merged` or `handle_merge_failed`.
    Merge(Merge),
    /// Record who is shut out, find the merged blocks that rest on them, and call `handle_review`.
    Review(BTreeSet<Label>),
    /// Delete this file of a computation of this block, since it is not needed.
    Discard(Span, FileId),
    /// Look at the listed part's files and ledger entries, and call `handle_examined`.
    Examine(Span),
    /// Hold the listed parts of the stretch against its true number of factorizations, and call `handle_counted`.
    Count(Span),
    /// Tell the log.
    Report(Report),
}

/// A part whose blocks are all settled, and which is to be written and listed.
#[derive(Clone, Debug, PartialEq)]
pub struct Merge {
    pub part: Span,
    /// The blocks that have new bytes or new votes, in order. The part's other blocks come from its present files.
    pub blocks: Vec<Settled>,
}

/// A block with the digest on which it is settled, which is the hash of the bytes that are taken to be right.
#[derive(Clone, Debug, PartialEq)]
pub struct Settled {
    pub block: Span,
    pub digest: Digest,
    /// The file that holds bytes with that digest. It is `FileId::LISTED` if the result files do.
    pub file: FileId,
    /// All computations of the block, for the ledger.
    pub votes: Vec<Vote>,
}

/// What turned out to be damaged during a merge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// This file of a computation, as this block was read from it.
    File(Span, FileId),
    /// The files with which the part is listed at present.
    Part,
}

/// An event in the queue that people may want to know of.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Report {
    /// A worker has polled for the first time, or again after it was lost.
    Joined {
        name: Label,
        threads: u32,
        build: Label,
    },
    /// A worker has left before the end of the run.
    Left { name: Label },
    /// A worker was silent for a lease timeout, and has lost this many leases.
    Lost { name: Label, leases: usize },
    /// A block that needed one more computation is settled.
    AuditPassed { block: Span },
    /// A block is in dispute, so the coordinator computes it itself.
    Mismatch { block: Span },
    /// A machine was wrong about this block, and gets no more work.
    ShutOut {
        name: Label,
        block: Span,
        cause: String,
    },
    /// A review has put this many merged blocks in doubt.
    Rechecking { blocks: usize },
    /// An attempt at a block has failed. `times` counts all such attempts at it.
    Failed {
        block: Span,
        times: u32,
        cause: String,
    },
    /// A worker has held leases for this long, and delivered nothing.
    Stalled { name: Label, owing: Duration },
    /// A machine audits itself, because the others are too slow to. `behind` is the slowest of their workers.
    SelfAudit { name: Label, behind: Label },
    /// The result files held a wrong computation of the block, and now hold the right one.
    Mended { block: Span },
}

/// Makes the ledger's entry for a merged block. Its votes name no files, since those are deleted after the merge.
impl From<&Settled> for Entry {
    fn from(settled: &Settled) -> Self {
        let computations = settled
            .votes
            .iter()
            .map(|vote| Vote {
                file: None,
                ..vote.clone()
            })
            .collect();
        Self::Merged {
            block: settled.block,
            digest: settled.digest,
            computations,
        }
    }
}
