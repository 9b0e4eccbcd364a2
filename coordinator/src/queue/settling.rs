//! Draws the consequences of votes: audits, rulings, and shutting machines out.
//!
//! The need of a block is a function of its slot, of who is shut out, and of the checks that are owed. Whoever changes
//! one of those calls `settle` with the blocks concerned. Settling a block can show that a machine was wrong. That
//! machine is shut out, which takes the trust from its other votes, so their blocks are assessed again in turn.
//!
//! A *ruling* is the coordinator's own computation of a block whose votes differ, or that a check has refuted.
//!
//! To call `settle` on a block is only to work out anew what it needs. It need not come out *settled*, which is to need
//! no more computations.

use std::time::Duration;

use matoms_search::Span;
use matoms_store::ledger::Vote;
use matoms_text::Label;

use super::Queue;
use super::effect::{Effect, Report};
use super::leasing::Release;
use super::need::Need;
use super::slot::Slot;
use super::worker::{Presence, WorkerId};

impl Queue {
    /// An upload arrived whole and failed a check, which proves its worker wrong.
    pub fn handle_invalid(&mut self, now: Duration, name: Label, block: Span, cause: String) {
        if self.board.slot(block).is_some() {
            self.count_failure(block, cause.clone());
        }
        let affected = self.shut_out_machine(name, block, cause);
        self.settle(now, affected);
    }

    /// The folder's record shows that this machine has attested bytes, somewhere in `span`, that a check has refuted.
    pub fn handle_exposed(&mut self, now: Duration, name: Label, span: Span) {
        let cause = "a check has refuted bytes that it attested".into();
        let affected = self.shut_out_machine(name, span, cause);
        self.settle(now, affected);
    }

    /// Takes in the coordinator's own computation of a block. One that the block is not waiting for is discarded.
    pub fn handle_ruling(&mut self, now: Duration, block: Span, vote: Vote) {
        let is_awaited = self
            .board
            .slot(block)
            .is_some_and(|slot| slot.awaits_ruling);
        if !is_awaited {
            self.discard(block, &vote);
            return;
        }
        self.board.update(block, |slot| {
            slot.awaits_ruling = false;
            slot.is_disputed = false;
            slot.add_new_vote(vote);
        });
        self.settle(now, vec![block]);
    }

    /// Asks for the file of a vote that is of no use to be deleted, if it has one.
    pub(super) fn discard(&mut self, block: Span, vote: &Vote) {
        if let Some(file) = vote.file {
            self.effects.push_back(Effect::Discard(block, file));
        }
    }

    /// What the block needs. If its votes settle it but it is owed a check, that check counts as an audit.
    pub(super) fn need_of(&self, block: Span, slot: &Slot) -> Need {
        match self.need_apart_from_checks(slot) {
            Need::Merge(settled) if self.owed_check(block, slot, settled).is_some() => Need::Audit,
            need => need,
        }
    }

    /// What the block would need if it were owed no proof and no recomputation.
    pub(super) fn need_apart_from_checks(&self, slot: &Slot) -> Need {
        // A count or a check has refuted what the result files hold.
        if slot.is_disputed {
            return Need::Referee;
        }
        // The examination of the result files has left no doubt, and no vote has come since that could raise one.
        if let Some(listed) = slot.listed
            && slot.is_listed_soundly
            && !slot.has_new_vote
        {
            return Need::Merge(listed);
        }

        let need = Need::from_votes(slot.listed, &slot.votes, &self.shut_out);
        let Need::Merge(digest) = need else {
            return need;
        };
        // The votes agree, but they may all be digests without bytes.
        if slot.file_with(digest, &self.shut_out).is_none() {
            return Need::Compute;
        }
        // In a double check, two machines must agree, unless no second one is there.
        if self.lacks_confirmation(slot) {
            if !slot.may_stay_unconfirmed {
                return Need::Audit;
            }
            // A double check does not replace listed bytes on the word of one machine.
            if slot.would_replace_without_ruling(digest) {
                return Need::Referee;
            }
        }
        Need::Merge(digest)
    }

    /// Brings the needs of `blocks` up to date, and starts whatever that makes possible.
    pub(super) fn settle(&mut self, now: Duration, blocks: Vec<Span>) {
        self.reassess(now, blocks);
        self.advance(now);
    }

    /// Brings the needs of `blocks` up to date, and shuts out the machines that turn out to be wrong.
    pub(super) fn reassess(&mut self, now: Duration, mut blocks: Vec<Span>) {
        while let Some(block) = blocks.pop() {
            let Some(slot) = self.board.slot(block) else {
                continue;
            };
            // The workers that the votes prove wrong. They are shut out last, since that changes which votes are
            // trusted, and so gives this block and others back to the loop.
            let outvoted = self.outvoted_workers(slot);
            if self.options.double_check {
                let may_stay_unconfirmed = self.may_stay_unconfirmed(slot);
                self.board.update(block, |slot| {
                    slot.may_stay_unconfirmed = may_stay_unconfirmed;
                });
            }
            self.update_need(now, block);
            for name in outvoted {
                let cause = "two other computations agree against it".into();
                blocks.extend(self.shut_out_machine(name, block, cause));
            }
        }
    }

    /// The names of the trusted workers that found another digest than the one on which the votes settle the block.
    fn outvoted_workers(&self, slot: &Slot) -> Vec<Label> {
        let Need::Merge(right) = Need::from_votes(slot.listed, &slot.votes, &self.shut_out) else {
            return Vec::new();
        };
        slot.votes
            .iter()
            .filter(|vote| vote.digest != right && vote.is_trusted(&self.shut_out))
            .filter_map(Vote::worker)
            .cloned()
            .collect()
    }

    /// Gives an open block the need that it should have. It asks for a ruling or reports a passed audit, if that is
    /// news.
    fn update_need(&mut self, now: Duration, block: Span) {
        let slot = self.board.slot(block).expect("it is open");
        let old_need = slot.need;
        let was_awaiting_ruling = slot.awaits_ruling;
        let need = self.need_of(block, slot);

        self.set_need(now, block, need);
        if need == Need::Referee && !was_awaiting_ruling {
            self.counters.mismatches += 1;
            self.report(Report::Mismatch { block });
            self.effects.push_back(Effect::Referee(block));
        } else if old_need == Need::Audit && need.is_settled() {
            self.counters.audits_passed += 1;
            self.report(Report::AuditPassed { block });
        }
    }

    /// Sets the need of an open block. If that is no work for a worker, the block is taken from all that hold it.
    pub(super) fn set_need(&mut self, now: Duration, block: Span, need: Need) {
        self.board.update(block, |slot| {
            if need != slot.need {
                slot.need = need;
                slot.since = now;
            }
            if need == Need::Referee {
                slot.awaits_ruling = true;
            }
        });
        if !need.is_work() {
            for holder in self.holders_of(block) {
                self.release(holder, block, Release::Revoked);
            }
        }
    }

    /// Shuts out the machine of the worker `name`, for its result on `block`, unless that name is shut out already.
    ///
    /// Returns the open blocks that have an untrusted vote, which must be assessed again. A review finds the merged
    /// ones. It also finds those that are being merged, since it is carried out after the merges that were asked for
    /// before it.
    fn shut_out_machine(&mut self, name: Label, block: Span, cause: String) -> Vec<Span> {
        let is_new = self.shut_out.insert(name.clone());
        if !is_new {
            return Vec::new();
        }
        let dismissed: Vec<WorkerId> = self
            .workers
            .iter()
            .filter(|(_, worker)| worker.profile.is_shut_out(&self.shut_out))
            .map(|(&id, _)| id)
            .collect();
        for id in dismissed {
            self.revoke_all(id);
            self.change_worker(id, |worker| worker.presence = Presence::ShutOut);
            self.effects.push_back(Effect::Wake(id));
        }
        self.start_review();
        self.report(Report::ShutOut { name, block, cause });

        let is_untrusted = |vote: &Vote| !vote.is_trusted(&self.shut_out);
        self.board
            .blocks_where(|slot| slot.votes.iter().any(is_untrusted))
            .filter(|&block| !self.is_being_merged(block))
            .collect()
    }
}
