//! Takes in what workers have computed.
//!
//! A delivery has two steps. First the worker *claims* a block, and the queue admits it if the block is wanted. Then
//! the service checks the result and writes it to disk, and hands the queue a [`Delivery`], which becomes a vote. Much
//! can happen between the two, so the second step asks again whether the vote is of use.

use std::time::Duration;

use matoms_search::estimate::cost;
use matoms_store::evidence::Method;
use matoms_store::ledger::{Vote, machine};
use matoms_text::Label;

use super::Queue;
use super::lease::{Duty, LeaseId};
use super::leasing::Release;
use super::membership::Refusal;
use super::need::Need;
use super::worker::{AuditedWork, BlockClaim, Profile, WorkerId};

/// The permission to deliver a block.
#[derive(Clone, Debug)]
pub struct Admission {
    pub profile: Profile,
    /// The block is picked for an audit. That is decided ahead and stored with it, so that a restart cannot skip the
    /// audit.
    pub audit: bool,
}

/// A computation that passed the checks and is on disk.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub vote: Vote,
    /// The number of factorizations in the block, for the statistics.
    pub factorizations: u64,
    /// The number of bytes that were delivered, for the statistics.
    pub bytes: u64,
}

impl Queue {
    /// A worker asks to deliver a block. The answer is `None` if the block is not wanted from this worker.
    pub fn handle_claim(&mut self, claim: BlockClaim) -> Result<Option<Admission>, Refusal> {
        let profile = self.worker(claim.worker)?.profile.clone();
        let needs_work = self
            .board
            .slot(claim.block)
            .is_some_and(|slot| slot.need.is_work());
        if !needs_work || !self.would_accept_vote(claim, &profile.name, &profile.build) {
            return Ok(None);
        }
        // The block is a delivery by itself: it is the first of it (`true`), and nothing was picked before it.
        let audit = self.pick_for_audit(claim.worker, claim.block, true, AuditedWork::default());
        Ok(Some(Admission { profile, audit }))
    }

    /// A worker asks to deliver the part that it has written. The answer admits each block of the part, in order. It is
    /// empty if the lease has ended, or is not for a part.
    pub fn handle_part_claim(
        &mut self,
        worker: WorkerId,
        lease: LeaseId,
    ) -> Result<Vec<(BlockClaim, Admission)>, Refusal> {
        let profile = self.worker(worker)?.profile.clone();
        let Some(Duty::Write(part)) = self.duty(worker, lease) else {
            return Ok(Vec::new());
        };
        let mut admitted = Vec::new();
        let mut picked = AuditedWork::default();
        for block in self.board.grid.blocks(part) {
            let is_first = block.first() == part.first();
            let audit = self.pick_for_audit(worker, block, is_first, picked);
            if audit {
                picked = picked.plus(AuditedWork::of_block(cost(block)));
            }
            let claim = BlockClaim {
                worker,
                lease,
                block,
            };
            let profile = profile.clone();
            admitted.push((claim, Admission { profile, audit }));
        }
        Ok(admitted)
    }

    /// Whether a computation of the claimed block by the worker with this name and build would count as a vote.
    fn would_accept_vote(&self, claim: BlockClaim, name: &Label, build: &Label) -> bool {
        let Some(slot) = self.board.slot(claim.block) else {
            return false;
        };
        if slot.need == Need::Nothing || self.is_being_merged(claim.block) {
            return false;
        }
        if machine::is_shut_out(name, build, &self.shut_out) {
            return false;
        }
        // A late upload is as good as any. But a second one from the same machine counts only under a lease for that
        // audit, or else a repeated upload would audit itself.
        let machine = machine::key(machine::host(name, build));
        !slot.has_vote_from(&machine, &self.shut_out) || self.holds(claim)
    }

    /// A worker that writes a part has computed it up to the end of the claimed block.
    pub fn handle_progress(&mut self, now: Duration, claim: BlockClaim) {
        self.note_progress(now, claim);
        self.advance(now);
    }

    /// Credits the worker with what it has newly computed of its part. It may be near enough to the end for another
    /// lease.
    fn note_progress(&mut self, now: Duration, claim: BlockClaim) {
        if let Some(worker) = self.workers.get_mut(&claim.worker)
            && let Some(lease) = worker.leases.get_mut(&claim.lease)
            && let Some(work) = lease.note_progress(claim.block)
        {
            // The number of factorizations is known only once the part is delivered.
            self.credit_work(now, claim.worker, work, 0);
            self.serve_first(claim.worker);
        }
    }

    /// Takes in the computation of one block. Returns whether it was of use.
    pub fn handle_delivery(
        &mut self,
        now: Duration,
        claim: BlockClaim,
        delivery: Delivery,
    ) -> bool {
        self.handle_deliveries(now, vec![(claim, delivery)])
    }

    /// Takes in computations that share one lease and one file, as the blocks of a written part do. Returns whether any
    /// was of use. If none was, the file is discarded.
    pub fn handle_deliveries(
        &mut self,
        now: Duration,
        mut deliveries: Vec<(BlockClaim, Delivery)>,
    ) -> bool {
        let Some((last_claim, last_delivery)) = deliveries.last().cloned() else {
            return false;
        };
        let duty = self.duty(last_claim.worker, last_claim.lease);
        let is_written_part = matches!(duty, Some(Duty::Write(_)));
        // A late delivery has lost its lease, and with that its method.
        let method = self
            .method(last_claim.worker, last_claim.lease)
            .unwrap_or(Method::Search);

        // A vote that names no worker is the coordinator's own, and belongs to `handle_ruling`.
        deliveries.retain(|(claim, delivery)| match delivery.vote.worker() {
            Some(name) => self.would_accept_vote(*claim, name, &delivery.vote.build),
            None => false,
        });
        if deliveries.is_empty() {
            self.discard(last_claim.block, &last_delivery.vote);
            return false;
        }

        if is_written_part {
            // This credits whatever the worker has not reported of the part yet.
            self.note_progress(now, last_claim);
        }
        let mut blocks = Vec::with_capacity(deliveries.len());
        for (claim, delivery) in deliveries {
            // The work on a part was credited as its progress was reported.
            let work = if is_written_part {
                0.0
            } else {
                self.weights.of(method) * cost(claim.block)
            };
            self.credit_work(now, claim.worker, work, delivery.factorizations);
            // If the lease was for a proof or a recomputation, the block is no longer owed that.
            self.owed.mark_done(claim.block, method);
            self.add_vote(claim, delivery);
            blocks.push(claim.block);
        }
        self.settle(now, blocks);
        true
    }

    /// Adds the vote to the block's slot, counts it in the statistics, and releases the block from its machine's
    /// leases.
    fn add_vote(&mut self, claim: BlockClaim, delivery: Delivery) {
        let vote = delivery.vote;
        let machine = machine::key(vote.machine().unwrap_or_default());
        if let Some(worker) = self.workers.get_mut(&claim.worker) {
            worker.blocks_delivered += 1;
        }
        if vote.audit {
            self.note_audited_block(claim.worker, &machine, claim.block);
        }

        // An audit finds the factorizations of this run once more, and the statistics must not count them twice.
        let is_repetition = self.board.update(claim.block, |slot| {
            let is_repetition = slot.has_new_vote && slot.need != Need::Compute;
            slot.add_new_vote(vote);
            is_repetition
        });
        self.counters.blocks += 1;
        self.counters.bytes += delivery.bytes;
        if !is_repetition {
            self.counters.factorizations += delivery.factorizations;
        }
        self.release_from_machine(claim, &machine);
    }

    /// Takes a block that `machine` has just delivered out of the leases of all workers on that machine. If the block
    /// needs an audit, another machine should make it.
    fn release_from_machine(&mut self, claim: BlockClaim, machine: &str) {
        let block = claim.block;
        let is_under_lease = self.holds(claim);
        for holder in self.holders_of(block) {
            let is_on_machine = self
                .workers
                .get(&holder)
                .is_some_and(|worker| worker.machine() == machine);
            if !is_on_machine {
                continue;
            }
            if holder == claim.worker && is_under_lease {
                self.release(holder, block, Release::Delivered);
            } else {
                self.release(holder, block, Release::Revoked);
            }
        }
    }
}
