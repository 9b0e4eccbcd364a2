//! A lease is a set of blocks that one worker has been asked to compute, all by one method and all to be delivered in
//! one form. Blocks leave it as they are delivered or no longer wanted, and it ends with its last block.
//!
//! Work is measured in the units of `cost`, which estimates how long the search of a span takes.

use std::collections::{BTreeMap, BTreeSet};

use matoms_search::estimate::cost;
use matoms_search::{Position, Span};
use matoms_store::evidence::Method;
use serde::{Deserialize, Serialize};

/// The name of a lease. It is random, so that a lease of an earlier coordinator is not taken for one of this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LeaseId(pub u64);

/// What a lease asks its worker to deliver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    /// The bytes of each block.
    Upload,
    /// Only the digest of each block, since the coordinator has bytes to compare it with.
    Digest,
    /// The files of this whole part, which the worker writes into the results folder.
    Write(Span),
}

/// All that a worker should be working on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assignment {
    /// This goes up with every change of the leases that the worker cannot know of by itself.
    pub revision: u64,
    /// The blocks of each lease that are still wanted.
    pub leases: BTreeMap<LeaseId, BTreeSet<Span>>,
}

#[derive(Debug)]
pub struct Lease {
    pub duty: Duty,
    pub method: Method,
    /// How many times as long as the search its method takes.
    pub weight: f64,
    /// The blocks that are still wanted. There is always at least one.
    pub blocks: BTreeSet<Span>,
    /// The cost of what is yet to be computed, times the weight.
    pub work_left: f64,
    /// The last position that a worker that writes has reported as computed. It is 0, before every position, at first.
    computed_to: Position,
}

impl Lease {
    pub fn new(duty: Duty, method: Method, weight: f64, blocks: Vec<Span>) -> Self {
        let total_cost: f64 = blocks.iter().copied().map(cost).sum();
        Self {
            duty,
            method,
            weight,
            blocks: BTreeSet::from_iter(blocks),
            work_left: weight * total_cost,
            computed_to: Position(0),
        }
    }

    /// Takes `block` out of the lease, if it is in it.
    pub fn remove(&mut self, block: Span) {
        let was_in_lease = self.blocks.remove(&block);
        // A part is written whole, so its work shrinks only as the worker reports progress.
        let is_whole_part = matches!(self.duty, Duty::Write(_));
        if was_in_lease && !is_whole_part {
            self.work_left -= self.weight * cost(block);
        }
    }

    /// Notes that the part of this lease is computed up to the end of `block`, and returns the work that was done since
    /// the last report. Returns `None` if the lease is not for a whole part, or if the report says nothing new.
    pub fn note_progress(&mut self, block: Span) -> Option<f64> {
        let Duty::Write(part) = self.duty else {
            return None;
        };
        let newly_computed = part.after(self.computed_to)?.up_to(block.last())?;
        self.computed_to = newly_computed.last();
        self.work_left = match part.after(self.computed_to) {
            Some(rest) => self.weight * cost(rest),
            None => 0.0,
        };
        Some(self.weight * cost(newly_computed))
    }

    /// The work that the worker must do before it can deliver anything of this lease. It is `None` only for a search
    /// that has no block left.
    pub fn work_until_delivery(&self) -> Option<f64> {
        if self.method == Method::Search {
            // A search delivers block after block, or reports its progress so if it writes a part. Its weight is 1.
            let first = self.blocks.first()?;
            return Some(cost(*first));
        }
        // The other methods may work on all blocks side by side.
        let total_cost: f64 = self.blocks.iter().copied().map(cost).sum();
        Some(self.weight * total_cost)
    }
}
