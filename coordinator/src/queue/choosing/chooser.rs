//! Looks at the open blocks on behalf of one worker: which of them it could usefully compute, and how those make up a
//! lease.

use std::time::Duration;

use matoms_search::Span;
use matoms_search::estimate::cost;
use matoms_store::evidence::Method;

use crate::queue::Queue;
use crate::queue::lease::Duty;
use crate::queue::need::Need;
use crate::queue::slot::Slot;
use crate::queue::worker::{Worker, WorkerId};

/// A lease is sized to take this long. Shorter ones cost more messages, and longer ones lose more with their worker.
const LEASE_SECONDS: f64 = 2.0;
/// The most blocks in a lease that is not for a whole part. It keeps the reply to a poll small when blocks are cheap.
pub const BLOCKS_PER_LEASE: usize = 256;
/// When the queue looks for blocks to duplicate, or for work for a stalled worker, it goes through no more blocks than
/// this. All other events wait meanwhile, so it must be quick however many blocks are open.
pub const BLOCKS_PER_SEARCH: usize = 1024;

/// A lease that could be granted.
pub struct Offer {
    pub duty: Duty,
    pub method: Method,
    /// These are consecutive and in order, and there is at least one.
    pub blocks: Vec<Span>,
}

/// An open block whose computation by this worker would be of use.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub block: Span,
    pub slot: &'a Slot,
}

/// The queue as one worker sees it at one moment.
pub struct Chooser<'a> {
    pub queue: &'a Queue,
    pub now: Duration,
    id: WorkerId,
    pub worker: &'a Worker,
    /// The worker may be given blocks that its own machine has computed before.
    pub may_audit_own_machine: bool,
}

impl<'a> Chooser<'a> {
    /// At first, the worker may audit its own machine only if no other machine is there.
    pub fn new(queue: &'a Queue, now: Duration, id: WorkerId) -> Self {
        let worker = &queue.workers[&id];
        Self {
            queue,
            now,
            id,
            worker,
            may_audit_own_machine: !queue.headcount.has_machine_besides(worker.machine()),
        }
    }

    /// Returns the block with its slot, unless it is not open, the worker holds it already, or it should go to another
    /// machine. That is so for an audit of what the worker's own machine has computed.
    pub fn candidate(&self, block: Span) -> Option<Candidate<'a>> {
        let slot = self.queue.board.slot(block)?;
        if slot.holders.contains(&self.id) {
            return None;
        }
        let is_of_use = self.may_audit_own_machine
            || slot.need == Need::Compute
            || self.may_make_owed_check(block, slot)
            || !slot.has_vote_from(self.worker.machine(), &self.queue.shut_out);
        if is_of_use {
            Some(Candidate { block, slot })
        } else {
            None
        }
    }

    /// Whether the block needs nothing but a proof or a recomputation, and this worker's machine may make it.
    fn may_make_owed_check(&self, block: Span, slot: &Slot) -> bool {
        match self.queue.only_remaining_check(block, slot) {
            None => false,
            // Stored rows are read back by any machine but the first to deliver, which wrote them.
            Some(Method::Proof) if self.queue.proves_by_reading() => {
                !slot.is_first_vote_from(self.worker.machine(), &self.queue.shut_out)
            }
            // A proof that finds the splits, and the plain method, work differently from the search. So unlike an
            // audit, they gain little from another machine.
            Some(_) => true,
        }
    }

    /// What the worker would deliver for a single block: its digest if that is enough and it can, or else its bytes.
    pub fn duty(&self, slot: &Slot) -> Duty {
        // Not every release of the worker can send a bare digest. One that writes can, and so can all in a run that
        // proves or recomputes. A census alone is so small that it is always uploaded.
        let can_send_digests =
            self.worker.writes || (self.queue.options.has_methods && self.queue.board.has_rows());
        if can_send_digests && slot.has_bytes(&self.queue.shut_out) {
            Duty::Digest
        } else {
            Duty::Upload
        }
    }

    /// Offers to write the files of `part`, but only if every block of it is a candidate, needs a computation that
    /// delivers bytes and not just a digest, and passes `is_available`.
    pub fn whole_part(&self, part: Span, is_available: impl Fn(&Slot) -> bool) -> Option<Offer> {
        let mut blocks = Vec::new();
        for block in self.queue.board.grid.blocks(part) {
            let slot = self.candidate(block)?.slot;
            let needs_bytes = slot.need.is_work() && self.duty(slot) == Duty::Upload;
            if !needs_bytes || !is_available(slot) {
                return None;
            }
            blocks.push(block);
        }
        let method = if self.queue.is_computed_by_proof(part) {
            Method::Proof
        } else {
            Method::Search
        };
        Some(Offer {
            duty: Duty::Write(part),
            method,
            blocks,
        })
    }

    /// Offers the first candidate, and those that follow it without a gap and with the same duty and method.
    pub fn consecutive_blocks(
        &self,
        mut candidates: impl Iterator<Item = Candidate<'a>>,
    ) -> Option<Offer> {
        let first = candidates.next()?;
        let duty = self.duty(first.slot);
        let method = self.queue.next_method(first.block, first.slot);
        let mut blocks = vec![first.block];
        let mut end = first.block.last();
        for Candidate { block, slot } in candidates.take(BLOCKS_PER_LEASE - 1) {
            let belongs = block.first() == end.next()
                && self.duty(slot) == duty
                && self.queue.next_method(block, slot) == method;
            if !belongs {
                break;
            }
            blocks.push(block);
            end = block.last();
        }
        Some(Offer {
            duty,
            method,
            blocks,
        })
    }

    /// The total cost, which is the estimated work of searching them, of the blocks that this worker computes by
    /// `method` in the time that a lease should take.
    pub fn lease_budget(&self, method: Method) -> f64 {
        LEASE_SECONDS * self.worker.speed.cost_per_second() / self.queue.weights.of(method)
    }
}

/// How many of the first `blocks` cost no more than `budget` together. The answer is at least one.
pub fn blocks_within_budget<'a>(blocks: impl Iterator<Item = &'a Span>, mut budget: f64) -> usize {
    let mut count = 0;
    for &block in blocks {
        budget -= cost(block);
        if budget < 0.0 {
            break;
        }
        count += 1;
    }
    count.max(1)
}
