//! What the queue knows of one worker.
//!
//! A worker is a process, and one machine may run several. Leases and speed belong to the worker, but trust belongs to
//! its machine: an audit should be made by another machine, and a wrong result shuts out the whole machine.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use matoms_search::Span;
use matoms_store::ledger::machine;
use matoms_text::Label;

use super::lease::{Lease, LeaseId};
use super::speed::Speed;

/// A worker has one lease to work on and one to go on with, so that it never waits for the network.
pub const LEASES_PER_WORKER: usize = 2;
/// A lease of a whole part can be long, and a part that waits behind it would hold up the merges. So a worker that
/// writes gets its next part only this many seconds before it should finish one.
const LEAD_SECONDS: f64 = 0.25;
/// A worker that *writes* builds the result files of whole parts itself. Writing one part keeps about this many threads
/// busy.
const THREADS_PER_PART: usize = 4;
/// A worker that claims more threads than this gets no more parts for them.
const MOST_THREADS: u32 = 256;

/// The number that a worker has chosen for itself, and gives with every call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WorkerId(pub u64);

/// Which block a message from a worker is about, and under which lease. That lease may have ended.
#[derive(Clone, Copy, Debug)]
pub struct BlockClaim {
    pub worker: WorkerId,
    pub lease: LeaseId,
    pub block: Span,
}

/// How a worker introduces itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub name: Label,
    /// Which program it runs, starting with the version.
    pub build: Label,
    pub threads: u32,
}

impl Profile {
    /// Whether the worker or its machine is among the names in `shut_out`.
    pub(super) fn is_shut_out(&self, shut_out: &BTreeSet<Label>) -> bool {
        machine::is_shut_out(&self.name, &self.build, shut_out)
    }
}

/// Whether a worker takes part in the run. Only a live one has leases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// It has said hello, and becomes live with its first poll.
    Greeted,
    Live,
    /// It was silent for a lease timeout. Another poll makes it live again.
    Lost,
    /// Its machine has delivered a wrong result. This is final.
    ShutOut,
}

/// Whether a worker still has to undergo the audit of its first block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probation {
    /// None of its blocks has been picked for an audit.
    Untested,
    /// A block was picked while its machine was the only one, so that machine may have audited itself.
    SelfTested,
    /// A block was picked while another machine was there.
    Over,
}

/// The cost of a worker's blocks that were picked for audits by other machines.
#[derive(Clone, Copy, Debug, Default)]
pub struct AuditedWork {
    total_cost: f64,
    largest_cost: f64,
}

impl AuditedWork {
    /// This is the cost of some ten million factorizations, or a tenth of a second of one core.
    const ENOUGH_COST: f64 = 3e8;
    /// A fault may show only in larger blocks, so audits vouch for blocks up to this many times their own cost.
    const LARGEST_GROWTH: f64 = 2.0;

    /// The work of one block with this cost.
    pub fn of_block(cost: f64) -> Self {
        Self {
            total_cost: cost,
            largest_cost: cost,
        }
    }

    pub fn plus(self, more: Self) -> Self {
        Self {
            total_cost: self.total_cost + more.total_cost,
            largest_cost: self.largest_cost.max(more.largest_cost),
        }
    }

    /// Whether these audits are too few or too small to vouch for a block with this cost.
    pub fn is_too_little_for(self, cost: f64) -> bool {
        self.total_cost < Self::ENOUGH_COST || cost > Self::LARGEST_GROWTH * self.largest_cost
    }
}

#[derive(Debug)]
pub struct Worker {
    pub profile: Profile,
    /// The key of its machine, as [`machine`](Self::machine) gives it.
    machine: String,
    pub presence: Presence,
    pub probation: Probation,
    pub audited: AuditedWork,
    /// It writes the files of whole parts itself. A worker that does not is said to stream.
    pub writes: bool,
    /// The time of its last hello or poll.
    pub last_seen: Duration,
    /// For how long it has held leases since it last showed any work.
    pub time_without_delivery: Duration,
    /// It has delivered nothing for too long. It keeps its leases, but nobody waits for it.
    pub is_stalled: bool,
    pub leases: BTreeMap<LeaseId, Lease>,
    /// This goes up with every change of the leases that the worker cannot know of by itself.
    pub revision: u64,
    pub speed: Speed,
    pub blocks_delivered: u64,
}

impl Worker {
    /// A worker that has just said hello.
    pub fn new(profile: Profile, now: Duration) -> Self {
        Self {
            // The build is needed to find the host, since release 0.1.0 put a process id after it in the name.
            machine: machine::key(machine::host(&profile.name, &profile.build)),
            profile,
            presence: Presence::Greeted,
            probation: Probation::Untested,
            audited: AuditedWork::default(),
            writes: false,
            last_seen: now,
            time_without_delivery: Duration::ZERO,
            is_stalled: false,
            leases: BTreeMap::new(),
            // A worker that knows no revision yet polls with 0, and so is answered at once.
            revision: 1,
            speed: Speed::default(),
            blocks_delivered: 0,
        }
    }

    /// The key of its machine, which is the same for `node7`, `NODE7` and `node7.cluster.example`.
    pub fn machine(&self) -> &str {
        &self.machine
    }

    /// Whether it is neither lost nor shut out.
    pub fn is_present(&self) -> bool {
        matches!(self.presence, Presence::Greeted | Presence::Live)
    }

    /// Whether it has this lease, and `block` is still in it.
    pub fn holds(&self, lease: LeaseId, block: Span) -> bool {
        self.leases
            .get(&lease)
            .is_some_and(|lease| lease.blocks.contains(&block))
    }

    /// The blocks of all its leases.
    pub fn leased_blocks(&self) -> impl Iterator<Item = Span> {
        self.leases
            .values()
            .flat_map(|lease| lease.blocks.iter().copied())
    }

    /// The work that is left in all its leases.
    pub fn work_left(&self) -> f64 {
        self.leases.values().map(|lease| lease.work_left).sum()
    }

    /// How many parts it writes side by side: as many as keep its threads busy, to the nearest, and one more.
    fn parts_at_once(&self) -> usize {
        let threads = self.profile.threads.min(MOST_THREADS) as usize;
        1 + (threads + THREADS_PER_PART / 2) / THREADS_PER_PART
    }

    /// The most leases that it ever has.
    pub fn most_leases(&self) -> usize {
        if self.writes {
            self.parts_at_once() + LEASES_PER_WORKER
        } else {
            LEASES_PER_WORKER
        }
    }

    /// Whether it has room for another lease.
    pub fn wants_lease(&self) -> bool {
        if self.presence != Presence::Live {
            return false;
        }
        // A stalled worker gets a single lease, with which it can show that it has recovered.
        let most_leases = if self.is_stalled {
            1
        } else {
            self.most_leases()
        };
        if self.leases.len() >= most_leases {
            return false;
        }
        if !self.writes {
            return true;
        }
        // A worker that writes has room only while fewer parts than it writes at once are far from done.
        let nearly_done = LEAD_SECONDS * self.speed.cost_per_second();
        let long_leases = self
            .leases
            .values()
            .filter(|lease| lease.work_left > nearly_done);
        long_leases.count() < self.parts_at_once()
    }
}
