//! Who works on what.

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_proto::Label;
use matoms_search::Span;
use matoms_search::estimate::cost;
use rand::Rng;

use super::roster::{Standing, Worker};
use super::{Action, LeaseId, Need, Queue, WorkerId};

/// One to work on and one to go on with, so that no worker waits for the network.
pub(super) const LEASES_PER_WORKER: usize = 2;
/// A lease is sized to take this long.
const LEASE_SECONDS: f64 = 2.0;
const BLOCKS_PER_LEASE: usize = 256;
/// Beyond the next part to merge, this many blocks may wait on disk, and four for each leased one.
const BACKLOG: usize = 64;
/// After this many lease timeouts without anybody else taking it, a worker may audit itself.
const PATIENCE: u32 = 20;
/// After this many workers in a row that find nothing to do, the rest wait for the next event.
const MISSES: usize = 4;

impl Queue {
    pub(super) fn feed_hungry(&mut self, now: Duration) {
        let mut passed = Vec::new();
        while let Some(id) = self.hungry.pop_front() {
            if passed.contains(&id) || self.feed(now, id) {
                continue;
            }
            passed.push(id);
            if passed.len() == MISSES {
                break;
            }
        }
        self.hungry.extend(passed);
    }

    /// Grants leases until the worker has its fill. Returns whether it wants no more.
    fn feed(&mut self, now: Duration, id: WorkerId) -> bool {
        loop {
            if self.board.waiting.len() < BLOCKS_PER_LEASE
                && let Some(part) = self.board.frontier.filter(|_| !self.is_backed_up())
            {
                self.board.open(part, now);
            }
            let Some(worker) = self.workers.get(&id).filter(|worker| worker.standing == Standing::Live) else {
                return true;
            };
            if worker.leases.len() >= LEASES_PER_WORKER {
                return true;
            }
            let mut blocks = self.waiting_run(now, worker);
            if blocks.is_empty() && worker.leases.is_empty() {
                blocks = self.straggling_run(now, worker);
            }
            if blocks.is_empty() {
                return false;
            }
            self.grant(now, id, blocks);
        }
    }

    /// Whether so much waits on disk that only the next part to merge should get new work.
    pub(super) fn is_backed_up(&self) -> bool {
        let spooled: usize = self.board.parts.values().skip(1).map(|part| part.spooled).sum();
        spooled > BACKLOG + 4 * self.board.leased.len()
    }

    pub(super) fn has_other_worker(&self, name: &Label) -> bool {
        self.workers.values().any(|other| other.is_present() && other.profile.name != *name)
    }

    /// Whether the worker's computation of an open block would be of use.
    fn suits(&self, now: Duration, worker: &Worker, block: Span) -> bool {
        let Some(slot) = self.board.slot(block) else { return false };
        let name = &worker.profile.name;
        !slot.has_vote_by(name)
            || now.saturating_sub(slot.since) > PATIENCE * self.policy.lease_timeout
            || !self.has_other_worker(name)
    }

    /// The lowest waiting blocks that suit the worker.
    fn waiting_run(&self, now: Duration, worker: &Worker) -> Vec<Span> {
        let first_part = self.board.parts.keys().next().filter(|_| self.is_backed_up());
        let is_due = |block: Span| {
            first_part.is_none_or(|part| part.covers(block))
                || self.board.slot(block).is_some_and(|slot| slot.need == Need::Audit)
        };
        let mut run = first_run(
            self.board.waiting.iter().copied().filter(|&block| is_due(block) && self.suits(now, worker, block)),
        );
        let Some(&first) = run.first() else { return run };
        // Towards the end leases shrink, so that all workers finish together.
        let rest = cost(first.hull(self.board.grid.span.clip(first.from(), u32::MAX).unwrap_or(first)));
        let fair = rest / (2 * LEASES_PER_WORKER * self.workers.len()) as f64;
        run.truncate(affordable(run.iter(), fair.min(LEASE_SECONDS * worker.speed.cost_per_second())));
        run
    }

    /// Blocks that others hold, for a worker with nothing to do. It takes the far half of the
    /// lowest run, which its holder reaches last. The longer a block is out, the more may hold it.
    fn straggling_run(&self, now: Duration, worker: &Worker) -> Vec<Span> {
        let has_room = |block: Span| {
            self.board.slot(block).is_some_and(|slot| {
                (slot.holders.len() as f64)
                    < 2.0 + now.saturating_sub(slot.since).div_duration_f64(self.policy.lease_timeout).floor()
            })
        };
        let mut run = first_run(
            self.board.leased.iter().copied().filter(|&block| has_room(block) && self.suits(now, worker, block)),
        );
        let taken =
            affordable(run.iter().rev(), LEASE_SECONDS * worker.speed.cost_per_second()).min(run.len().div_ceil(2));
        run.split_off(run.len() - taken)
    }

    fn grant(&mut self, now: Duration, id: WorkerId, blocks: Vec<Span>) {
        for &block in &blocks {
            self.board.update(block, |slot| {
                if slot.holders.is_empty() {
                    slot.since = now;
                }
                slot.holders.push(id);
            });
        }
        let Some(worker) = self.workers.get_mut(&id) else { return };
        if worker.leases.is_empty() {
            worker.speed.resume(now);
        }
        // Random, so that a lease of an earlier coordinator is not taken for one of this.
        worker.leases.insert(LeaseId(self.random.random()), BTreeSet::from_iter(blocks));
        worker.revision += 1;
        self.counters.leases_granted += 1;
        self.actions.push_back(Action::Wake(id));
    }

    /// Takes a block out of a worker's leases. The worker is told, unless it `knows`.
    pub(super) fn release(&mut self, id: WorkerId, block: Span, knows: bool) {
        let was_held = self.board.update(block, |slot| slot.holders.extract_if(.., |holder| *holder == id).count() > 0);
        let Some(worker) = self.workers.get_mut(&id).filter(|_| was_held) else { return };
        let was_full = worker.leases.len() >= LEASES_PER_WORKER;
        worker.leases.retain(|_, blocks| !(blocks.remove(&block) && blocks.is_empty()));
        if was_full && worker.leases.len() < LEASES_PER_WORKER {
            self.hungry.push_front(id);
        }
        if !knows {
            worker.revision += 1;
            self.actions.push_back(Action::Wake(id));
        }
    }

    pub(super) fn revoke_all(&mut self, id: WorkerId) {
        let blocks: Vec<_> =
            self.workers.get(&id).into_iter().flat_map(|worker| worker.leases.values().flatten().copied()).collect();
        blocks.into_iter().for_each(|block| self.release(id, block, false));
        self.hungry.retain(|&other| other != id);
    }
}

/// The first blocks that follow each other without a gap.
fn first_run(blocks: impl Iterator<Item = Span>) -> Vec<Span> {
    let mut end = None;
    blocks
        .take(BLOCKS_PER_LEASE)
        .take_while(|block| end.replace(block.to()).is_none_or(|end| end + 1 == block.from()))
        .collect()
}

/// How many of the first blocks fit the budget; one at least.
fn affordable<'a>(blocks: impl Iterator<Item = &'a Span>, mut budget: f64) -> usize {
    let fits = |&&block: &&Span| {
        budget -= cost(block);
        budget >= 0.0
    };
    blocks.take_while(fits).count().max(1)
}
