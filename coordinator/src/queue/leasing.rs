//! Grants leases and takes them back.
//!
//! Workers do not ask for leases. After every event, the queue looks for work for the workers on its wait list, and
//! wakes the polls of those that got some. A block is in a worker's lease exactly if that worker is among the holders in
//! the block's slot; `grant` and `release` keep the two in step.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use matoms_search::Span;
use matoms_store::evidence::Method;
use rand::Rng;

use super::Queue;
use super::choosing::{BLOCKS_PER_LEASE, BLOCKS_PER_SEARCH, Offer};
use super::effect::Effect;
use super::lease::{Assignment, Duty, Lease, LeaseId};
use super::membership::Refusal;
use super::worker::{BlockClaim, WorkerId};

/// Whether a worker must be told that a block has left its lease.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Release {
    /// It has just delivered the block under that lease, so it knows.
    Delivered,
    /// The block is taken from it, so its poll is answered.
    Revoked,
}

impl Queue {
    /// All leases of the worker. It is told the whole of them every time, so that a lost reply does no harm.
    pub fn assignment(&self, id: WorkerId) -> Result<Assignment, Refusal> {
        let worker = self.worker(id)?;
        let mut leases = BTreeMap::new();
        for (&lease_id, lease) in &worker.leases {
            leases.insert(lease_id, lease.blocks.clone());
        }
        Ok(Assignment {
            revision: worker.revision,
            leases,
        })
    }

    /// The revision of the worker's [`Assignment`], without the cost of copying its leases.
    pub fn revision(&self, id: WorkerId) -> Result<u64, Refusal> {
        Ok(self.worker(id)?.revision)
    }

    /// The ids of all leases that have not ended.
    pub fn leases(&self) -> BTreeSet<LeaseId> {
        self.workers
            .values()
            .flat_map(|worker| worker.leases.keys().copied())
            .collect()
    }

    /// Whether the lease still has the block.
    pub fn holds(&self, claim: BlockClaim) -> bool {
        self.workers
            .get(&claim.worker)
            .is_some_and(|worker| worker.holds(claim.lease, claim.block))
    }

    /// What a lease asks for, or `None` if it has ended.
    pub fn duty(&self, worker: WorkerId, lease: LeaseId) -> Option<Duty> {
        Some(self.lease(worker, lease)?.duty)
    }

    /// The method of a lease, or `None` if it has ended.
    pub fn method(&self, worker: WorkerId, lease: LeaseId) -> Option<Method> {
        Some(self.lease(worker, lease)?.method)
    }

    fn lease(&self, worker: WorkerId, lease: LeaseId) -> Option<&Lease> {
        self.workers.get(&worker)?.leases.get(&lease)
    }

    /// A copy of the list of workers that have the block in a lease.
    pub(super) fn holders_of(&self, block: Span) -> Vec<WorkerId> {
        match self.board.slot(block) {
            Some(slot) => slot.holders.clone(),
            None => Vec::new(),
        }
    }

    /// Puts the worker at the front of the wait list, if it has room for a lease.
    pub(super) fn serve_first(&mut self, id: WorkerId) {
        let is_at_the_front = self.wait_list.first_in_line.last() == Some(&id);
        if self.wants_lease(id) && !is_at_the_front {
            self.wait_list.first_in_line.push(id);
        }
    }

    fn wants_lease(&self, id: WorkerId) -> bool {
        self.workers
            .get(&id)
            .is_some_and(|worker| worker.wants_lease())
    }

    /// Finds work for all workers that have just got room, and then in turn for the *unserved* ones, for which an
    /// earlier try found too little. A *miss* is another such try, and it stops after `most_misses` of them.
    pub(super) fn serve_wait_list(&mut self, now: Duration, most_misses: usize) {
        while let Some(id) = self.wait_list.first_in_line.pop() {
            if !self.fill_leases(now, id) {
                self.wait_list.unserved.insert(id);
            }
        }
        // A worker that gets all it wants leaves the set, and any other uses up a miss, so this ends.
        let mut misses_left = most_misses.min(self.wait_list.unserved.len());
        while misses_left > 0 {
            let Some(id) = self.wait_list.next_unserved() else {
                break;
            };
            if self.fill_leases(now, id) {
                self.wait_list.unserved.remove(&id);
            } else {
                misses_left -= 1;
            }
        }
    }

    /// Grants the worker leases until it wants no more, and returns true. Returns false if the work runs out first.
    fn fill_leases(&mut self, now: Duration, id: WorkerId) -> bool {
        while self.wants_lease(id) {
            let machine = self.workers[&id].machine();
            if self.wait_list.machines_without_work.contains(machine) {
                return false;
            }
            let Some(offer) = self.find_work(now, id) else {
                self.note_vain_search(id);
                return false;
            };
            self.grant(now, id, offer);
        }
        true
    }

    /// Finds the worker's next lease, and opens more of the range if that helps.
    fn find_work(&mut self, now: Duration, id: WorkerId) -> Option<Offer> {
        // A lease of a worker that streams may reach into the next part, so that is opened while too few blocks wait to
        // fill one.
        let streams = !self.workers[&id].writes;
        if streams && self.board.waiting.len() < BLOCKS_PER_LEASE {
            self.open_next_part(now);
        }
        // *Due* work is what nobody else is expected to do in time. Only if even a new part has none does the worker
        // get *spare* work: blocks that others hold too, or audits of its own machine.
        if let Some(offer) = self.due_work(now, id) {
            return Some(offer);
        }
        if self.open_next_part(now)
            && let Some(offer) = self.due_work(now, id)
        {
            return Some(offer);
        }
        self.spare_work(now, id)
    }

    /// Notes that the queue has looked for work for this worker in vain, so that a long look is not repeated at every
    /// event. What it notes holds until the next tick.
    fn note_vain_search(&mut self, id: WorkerId) {
        let worker = &self.workers[&id];
        if worker.is_stalled {
            return;
        }
        if worker.leases.is_empty() {
            // An idle worker has gone through about this many leased blocks, to find one that it could compute as well.
            self.wait_list.vain_looks += self.board.leased.len().min(BLOCKS_PER_SEARCH);
        }
        // In a double check, thousands of blocks may wait for another machine.
        if self.options.double_check && self.board.waiting.len() > BLOCKS_PER_LEASE {
            let machine = worker.machine().to_owned();
            self.wait_list.machines_without_work.insert(machine);
        }
    }

    /// Opens the first part that was never open, unless too many finished blocks wait for their merge. Returns whether
    /// it has opened one.
    fn open_next_part(&mut self, now: Duration) -> bool {
        let Some(part) = self.board.frontier else {
            return false;
        };
        if self.backlog().is_over_limit() {
            return false;
        }
        self.board.open(part, now);
        true
    }

    /// Makes a lease of the offer, and has the worker told.
    fn grant(&mut self, now: Duration, id: WorkerId, offer: Offer) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        for &block in &offer.blocks {
            self.board
                .update(block, |slot| slot.add_holder(id, worker.is_stalled, now));
        }
        if worker.leases.is_empty() {
            // The time for which it had no lease must not lower its measured speed.
            worker.speed.resume(now);
        }
        let weight = self.weights.of(offer.method);
        let lease = Lease::new(offer.duty, offer.method, weight, offer.blocks);
        worker.leases.insert(LeaseId(self.random.random()), lease);
        worker.revision += 1;
        self.counters.leases_granted += 1;
        self.effects.push_back(Effect::Wake(id));
    }

    /// Takes an open block out of the worker's leases, if it holds it. A lease that has no other block ends.
    pub(super) fn release(&mut self, id: WorkerId, block: Span, release: Release) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        let was_held = self
            .board
            .update(block, |slot| slot.remove_holder(id, worker.is_stalled));
        if !was_held {
            return;
        }
        for lease in worker.leases.values_mut() {
            lease.remove(block);
        }
        worker.leases.retain(|_, lease| !lease.blocks.is_empty());
        // A new revision tells the worker that its leases have changed, and the effect has its waiting poll answered.
        if release == Release::Revoked {
            worker.revision += 1;
            self.effects.push_back(Effect::Wake(id));
        }
        self.serve_first(id);
    }

    /// Takes all blocks from a worker that leaves, is lost or is shut out.
    pub(super) fn revoke_all(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.get(&id) {
            let blocks: Vec<Span> = worker.leased_blocks().collect();
            for block in blocks {
                self.release(id, block, Release::Revoked);
            }
        }
        self.wait_list.unserved.remove(&id);
    }
}
