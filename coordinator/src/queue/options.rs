//! What a queue is told when it is made: how far to trust workers, what to check, and what earlier runs have left.

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_search::Span;
use matoms_store::ledger::Vote;
use matoms_text::Label;

use super::owed::Owed;

/// The most workers that are present at once. It bounds the memory and the connections that they can take.
pub const WORKER_LIMIT: usize = 20_000;

/// How far workers are trusted.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// How long a silent worker keeps its leases.
    pub lease_timeout: Duration,
    /// The share of the blocks that are computed twice. At 0, not even a worker's first block is.
    pub audit: f64,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            lease_timeout: Duration::from_secs(30),
            audit: 0.02,
        }
    }
}

/// The checks that a run makes beyond its audits, and the limits that it keeps to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Every block is to be confirmed by two machines, or computed again if only one is there.
    pub double_check: bool,
    /// The listed parts that are examined at the start.
    pub examine: Vec<Span>,
    /// How many merges may be under way. They end in order.
    pub merges: usize,
    /// How many workers may be present.
    pub workers: usize,
    /// The stretches whose factorizations are counted once they are listed, in order.
    pub counts: Vec<Span>,
    /// The worker is in the coordinator's own process, and others are not expected.
    pub has_own_worker: bool,
    /// The proofs and recomputations that are wanted at the start.
    pub owed: Owed,
    /// Leases may ask for a proof or a recomputation in place of the search. Every worker then knows those methods, and
    /// can send the hash of a block in place of its rows.
    pub has_methods: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            double_check: false,
            examine: Vec::new(),
            merges: 1,
            workers: WORKER_LIMIT,
            counts: Vec::new(),
            has_own_worker: false,
            owed: Owed::default(),
            has_methods: false,
        }
    }
}

/// What the folder holds from earlier runs.
#[derive(Clone, Debug, Default)]
pub struct Resume {
    /// The number of the last position that the manifest lists.
    pub listed_to: Option<u32>,
    /// Listed parts that are computed again without a look at their files. It is there for programs that were written
    /// against a release. The coordinator gives such parts as [`Options::examine`], which saves what is sound of them.
    pub suspect: Vec<Span>,
    /// The computations that were accepted and not merged, each with its block.
    pub votes: Vec<(Span, Vote)>,
    /// The names of the machines that are shut out.
    pub shut_out: BTreeSet<Label>,
}
