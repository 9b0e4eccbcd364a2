//! What becomes of results: audits, mismatches, shutting out, merging.

use std::time::Duration;

use matoms_proto::Label;
use matoms_search::Span;
use matoms_search::estimate::cost;
use rand::Rng;

use super::roster::{Probation, Standing};
use super::{Action, Chore, Event, LeaseId, Loss, Merge, Need, Profile, Queue, Refusal, Settled, Vote, WorkerId};

/// What an upload says of itself.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub worker: WorkerId,
    pub lease: LeaseId,
    pub block: Span,
}

/// Leave to upload.
#[derive(Clone, Debug)]
pub struct Admission {
    pub profile: Profile,
    /// Decided ahead and stored with the block, so that a restart cannot skip the audit.
    pub audit: bool,
}

/// An upload that passed the checks and is on disk.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub vote: Vote,
    pub factorizations: u64,
    pub bytes: u64,
}

impl Queue {
    pub(super) fn restore(&mut self, suspect: &[Span], votes: Vec<(Span, Vote)>) {
        let now = Duration::ZERO;
        let mut blocks: Vec<_> = suspect.iter().flat_map(|&part| self.board.grid.blocks(part)).collect();
        blocks.extend(votes.iter().map(|(block, _)| block));
        blocks.iter().copied().chain(self.board.frontier).for_each(|block| self.board.open(block, now));
        for (block, vote) in votes {
            // What a crash left behind must not replace a listed block unseconded.
            let listed = block.to() <= self.board.listed_to && !suspect.iter().any(|part| part.covers(block));
            self.board.update(block, |slot| slot.votes.push(Vote { audit: vote.audit || listed, ..vote }));
        }
        if !self.shut_out.is_empty() {
            self.start_review();
        }
        self.settle(now, blocks);
    }

    /// Whether the lease still has the block.
    pub fn holds(&self, claim: Claim) -> bool {
        self.workers.get(&claim.worker).is_some_and(|worker| worker.holds(claim.lease, claim.block))
    }

    /// A late upload is as good as any. But a second one under the same name counts only under a
    /// lease for that audit, or else a repeated upload would audit itself.
    fn counts(&self, claim: Claim, name: &Label) -> bool {
        let open =
            self.board.slot(claim.block).filter(|slot| slot.need != Need::Nothing && !self.is_frozen(claim.block));
        open.is_some_and(|slot| !slot.has_vote_by(name) || self.holds(claim)) && !self.shut_out.contains(name)
    }

    fn is_frozen(&self, block: Span) -> bool {
        self.merging.is_some_and(|part| part.covers(block))
    }

    /// `None` if the block is not wanted from this worker.
    pub fn handle_claim(&mut self, claim: Claim) -> Result<Option<Admission>, Refusal> {
        let worker = self.worker(claim.worker)?;
        let profile = worker.profile.clone();
        if !self.counts(claim, &profile.name) || !self.board.slot(claim.block).is_some_and(|slot| slot.need.is_work()) {
            return Ok(None);
        }
        let on_probation = match worker.probation {
            Probation::Untested => true,
            Probation::SelfTested => self.has_other_worker(&profile.name),
            Probation::Over => false,
        };
        let audit = self.policy.audit > 0.0 && (on_probation || self.random.random_bool(self.policy.audit));
        Ok(Some(Admission { profile, audit }))
    }

    /// Returns whether the delivery was of use.
    pub fn handle_delivery(&mut self, now: Duration, claim: Claim, delivery: Delivery) -> bool {
        let (Claim { worker: id, block, .. }, vote) = (claim, delivery.vote);
        let Some(name) = vote.worker().filter(|name| self.counts(claim, name)).cloned() else {
            self.discard(block, &vote);
            return false;
        };
        let (alone, held) = (vote.audit && !self.has_other_worker(&name), self.holds(claim));
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.speed.record(now, cost(block), delivery.factorizations);
            worker.blocks += 1;
            if vote.audit && worker.probation != Probation::Over {
                worker.probation = if alone { Probation::SelfTested } else { Probation::Over };
            }
        }
        let (first, holders) = self.board.update(block, |slot| {
            slot.votes.push(vote);
            (slot.need == Need::Compute, slot.holders.clone())
        });
        self.counters.blocks += 1;
        self.counters.bytes += delivery.bytes;
        self.counters.factorizations += if first { delivery.factorizations } else { 0 };
        for holder in holders {
            if self.workers.get(&holder).is_some_and(|worker| worker.profile.name == name) {
                self.release(holder, block, holder == id && held);
            }
        }
        self.settle(now, vec![block]);
        true
    }

    /// An upload arrived whole and failed a check, which proves its worker wrong.
    pub fn handle_invalid(&mut self, now: Duration, name: Label, block: Span, cause: String) {
        if self.board.slot(block).is_some() {
            self.count_failure(block, cause.clone());
        }
        let affected = self.shut_out(name, block, cause);
        self.settle(now, affected);
    }

    /// The coordinator's own computation of a block.
    pub fn handle_ruling(&mut self, now: Duration, block: Span, vote: Vote) {
        if self.is_frozen(block) || !self.board.slot(block).is_some_and(|slot| slot.refereeing) {
            return self.discard(block, &vote);
        }
        self.board.update(block, |slot| {
            slot.refereeing = false;
            slot.votes.push(vote);
        });
        self.settle(now, vec![block]);
    }

    pub fn handle_merged(&mut self, now: Duration) {
        self.board.close(self.merging.take().expect("a merge is under way"));
        self.advance(now);
    }

    pub fn handle_merge_failed(&mut self, now: Duration, loss: Loss) {
        let part = self.merging.take().expect("a merge is under way");
        let mut blocks: Vec<_> = self.board.grid.blocks(part).collect();
        if let Loss::File(block, file) = loss {
            self.board.update(block, |slot| slot.votes.retain(|vote| vote.file != Some(file)));
            self.actions.push_back(Action::Store(Chore::Discard(block, file)));
            blocks.retain(|&block| self.board.slot(block).is_some_and(|slot| slot.need != Need::Nothing));
        }
        self.settle(now, blocks);
    }

    /// The merged blocks that rest on workers that were shut out, with their votes.
    pub fn handle_doubts(&mut self, now: Duration, doubts: Vec<(Span, Vec<Vote>)>) {
        self.reviews -= 1;
        let mut reopened = Vec::new();
        for (block, votes) in doubts {
            self.board.open(block, now);
            // A block that was cut short by an earlier range is no slot, and is replaced anyway.
            if self.board.slot(block).is_some_and(|slot| slot.need == Need::Nothing) {
                self.board.update(block, |slot| slot.votes = votes);
                reopened.push(block);
            }
        }
        if !reopened.is_empty() {
            self.report(Event::Rechecking { blocks: reopened.len() });
        }
        self.settle(now, reopened);
    }

    fn discard(&mut self, block: Span, vote: &Vote) {
        self.actions.extend(vote.file.map(|file| Action::Store(Chore::Discard(block, file))));
    }

    /// Brings the needs of `blocks` up to date with their votes, and draws the consequences.
    fn settle(&mut self, now: Duration, mut blocks: Vec<Span>) {
        while let Some(block) = blocks.pop() {
            let Some(slot) = self.board.slot(block) else { continue };
            let (before, need) = (slot.need, Need::of(&slot.votes, &self.shut_out));
            let (refereeing, holders) = (slot.refereeing, slot.holders.clone());
            let trusted = slot.votes.iter().filter(|vote| vote.is_trusted(&self.shut_out));
            let refuted = trusted.filter(|vote| need.is_settled() && need != Need::Merge(vote.digest));
            let wrong: Vec<_> = refuted.filter_map(Vote::worker).cloned().collect();

            self.board.update(block, |slot| {
                slot.since = if need == before { slot.since } else { now };
                slot.refereeing |= need == Need::Referee;
                slot.need = need;
            });
            if !need.is_work() {
                holders.into_iter().for_each(|holder| self.release(holder, block, false));
            }
            if need == Need::Referee && !refereeing {
                self.counters.mismatches += 1;
                self.report(Event::Mismatch { block });
                self.actions.push_back(Action::Referee(block));
            } else if before == Need::Audit && need.is_settled() {
                self.counters.audits_passed += 1;
                self.report(Event::AuditPassed { block });
            }
            for name in wrong {
                blocks.extend(self.shut_out(name, block, "two other computations agree against it".into()));
            }
        }
        self.advance(now);
    }

    /// Returns the open blocks that the worker had a say in. The review finds the others, those
    /// of a merge under way too, since chores run in order.
    fn shut_out(&mut self, name: Label, block: Span, cause: String) -> Vec<Span> {
        if !self.shut_out.insert(name.clone()) {
            return Vec::new();
        }
        let ids: Vec<_> =
            self.workers.iter().filter(|(_, worker)| worker.profile.name == name).map(|(&id, _)| id).collect();
        for id in ids {
            self.revoke_all(id);
            self.workers.entry(id).and_modify(|worker| worker.standing = Standing::ShutOut);
            self.actions.push_back(Action::Wake(id));
        }
        self.start_review();
        let affected = self.board.slots().filter(|(block, slot)| slot.has_vote_by(&name) && !self.is_frozen(*block));
        let affected = affected.map(|(block, _)| block).collect();
        self.report(Event::ShutOut { name, block, cause });
        affected
    }

    fn start_review(&mut self) {
        self.reviews += 1;
        self.actions.push_back(Action::Store(Chore::Review(self.shut_out.iter().cloned().collect())));
    }

    pub(super) fn start_merge(&mut self) {
        if self.merging.is_some() || self.reviews > 0 {
            return;
        }
        let mut listable = self.board.parts.iter().take_while(|(part, _)| part.from() <= self.board.listed_to + 1);
        let Some((&part, _)) = listable.find(|(_, open)| open.unsettled == 0) else { return };
        let settled = |block: Span| {
            let slot = self.board.slot(block)?;
            let Need::Merge(digest) = slot.need else { return None };
            let file = slot.votes.iter().filter(|vote| vote.digest == digest).find_map(|vote| vote.file);
            Some(Settled { block, digest, file: file.expect("a trusted vote has a file"), votes: slot.votes.clone() })
        };
        let merge = Merge { part, blocks: self.board.grid.blocks(part).filter_map(settled).collect() };
        self.merging = Some(part);
        self.actions.push_back(Action::Store(Chore::Merge(merge)));
    }
}
