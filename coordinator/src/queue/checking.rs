//! Schedules proofs and recomputations, as more kinds of work in the one queue.
//!
//! The queue is told which positions are *owed* a proof, or a recomputation by the slow *plain* method. A block that is
//! owed one is not settled until a lease of that method has delivered it. The queue does not judge whether that
//! delivery counts as the check. After every merge, the folder thread asks the verdict on the folder, and tells the
//! queue anew what is still owed.
//!
//! Where the splits are not stored, a proof also gives the bytes, so it is a block's first computation. Where they are,
//! a proof reads the result files, so it waits until the block is in them.

use std::time::Duration;

use matoms_search::Span;
use matoms_search::estimate::cost;
use matoms_store::Level;
use matoms_store::block::Digest;
use matoms_store::evidence::Method;

use super::Queue;
use super::leasing::Release;
use super::need::Need;
use super::owed::Owed;
use super::slot::Slot;
use super::worker::BlockClaim;

impl Queue {
    /// Whether a proof reads stored splits. At the lower levels it has to find them.
    pub(super) fn proves_by_reading(&self) -> bool {
        self.board.grid.level == Level::Factorizations
    }

    /// Whether `span` is owed a proof that finds the splits, which then takes the place of the search.
    pub(super) fn is_computed_by_proof(&self, span: Span) -> bool {
        !self.proves_by_reading() && self.owed.proof.meets(span)
    }

    /// The check that can be made next of a block whose votes settle it on the digest `settled`, if it is owed one.
    pub(super) fn owed_check(&self, block: Span, slot: &Slot, settled: Digest) -> Option<Method> {
        // A proof that reads must wait until the result files hold the settled bytes.
        let can_be_proved = !self.proves_by_reading() || slot.listed == Some(settled);
        if can_be_proved && self.owed.proof.meets(block) {
            Some(Method::Proof)
        } else if self.owed.plain.meets(block) {
            Some(Method::Plain)
        } else {
            None
        }
    }

    /// The method of the proof or recomputation that the block is owed, provided that it needs no other computation.
    pub(super) fn only_remaining_check(&self, block: Span, slot: &Slot) -> Option<Method> {
        if !self.owed.meets(block) {
            return None;
        }
        let Need::Merge(settled) = self.need_apart_from_checks(slot) else {
            return None;
        };
        self.owed_check(block, slot, settled)
    }

    /// The method of the block's next computation.
    pub(super) fn next_method(&self, block: Span, slot: &Slot) -> Method {
        if self.is_computed_by_proof(block) {
            return Method::Proof;
        }
        self.only_remaining_check(block, slot)
            .unwrap_or(Method::Search)
    }

    /// The digest of what the result files hold for an open block, if a proof of it is to read that back.
    pub fn digest_to_read(&self, block: Span) -> Option<Digest> {
        if !self.proves_by_reading() {
            return None;
        }
        self.board.slot(block)?.listed
    }

    /// A worker has read the block back from the result files and checked its splits. That is no vote, since it says
    /// nothing of missing rows.
    pub fn handle_read_back(&mut self, now: Duration, claim: BlockClaim) {
        if !self.holds(claim) || self.method(claim.worker, claim.lease) != Some(Method::Proof) {
            return;
        }
        self.owed.mark_done(claim.block, Method::Proof);
        self.counters.blocks += 1;
        let work = cost(claim.block) * self.weights.of(Method::Proof);
        // The work counts towards the worker's speed. It has found no new factorizations, hence the 0.
        self.credit_work(now, claim.worker, work, 0);
        self.release(claim.worker, claim.block, Release::Delivered);
        // The block is no longer owed its proof, which changes what it needs.
        self.settle(now, vec![claim.block]);
    }

    /// By the verdict, `owed` is all that the listed `parts` are still owed. Those that are owed anything are opened
    /// again. Call this before `handle_merged`, or the queue could be done too early.
    pub fn handle_owed(&mut self, now: Duration, parts: &[Span], owed: &Owed) {
        let mut affected = Vec::new();
        for &part in parts {
            self.owed.replace_within(part, owed);
            if owed.meets(part) {
                // A listed part is opened by having it examined.
                self.doubt(part);
            }
            // In a part that is open already, what the blocks need may change with what they are owed.
            let is_open = self.board.parts.contains_key(&self.board.part_of(part));
            if is_open && !self.is_being_merged(part) {
                let blocks = self.board.grid.blocks(part);
                affected.extend(blocks.filter(|&block| self.board.needs_anything(block)));
            }
        }
        self.settle(now, affected);
    }
}
