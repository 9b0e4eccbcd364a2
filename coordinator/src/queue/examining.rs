//! Opens listed parts again: after a machine was shut out, after damage, and for a check that they are owed.
//!
//! The queue keeps nothing of a part once it is merged. So a listed part that comes into doubt is first *examined*: the
//! folder thread hashes its files block by block, reads their votes from the ledger, and reports both. Only the blocks
//! that this leaves unsettled are computed again. A part is not merged while it waits for an examination.
//!
//! When a machine is shut out, the queue does not know which listed blocks rest on it either. It asks for a *review* of
//! the ledger, which names them, and their parts are then examined.

use std::time::Duration;

use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_store::ledger::{Vote, is_confirmed};

use super::Queue;
use super::effect::{Effect, Report};
use super::need::{Need, backs};

/// At most this many parts are examined in one batch. They are read side by side, and merges wait behind them.
const PARTS_PER_BATCH: usize = 16;
/// No batch starts while more blocks than this wait for a worker. So a double check of a large folder does not hold all
/// of its blocks in memory at once.
const MOST_WAITING_BLOCKS: usize = 1 << 14;

/// What an examination found of one listed block.
#[derive(Clone, Debug, PartialEq)]
pub struct Listed {
    pub block: Span,
    /// The digest of what the result files hold, or `None` if they are damaged.
    pub digest: Option<Digest>,
    /// The computations of the block that are on record.
    pub votes: Vec<Vote>,
    /// The manifest has no doubt of the block's part, and the files have as many rows as the block's census says. Its
    /// bytes are then believed even if no vote on record backs them.
    pub vouched: bool,
    /// The double check that is under way has computed the block already, perhaps before a restart.
    pub rechecked: bool,
}

impl Queue {
    /// Notes that the parts which meet `span` must be examined, and then counted again.
    pub(super) fn doubt(&mut self, span: Span) {
        self.counts.invalidate(span);
        let grid = self.board.grid;
        if let Some(first_part) = grid.part_of(span.first())
            && let Some(last_part) = grid.part_of(span.last())
        {
            let positions = first_part.first()..last_part.last().next();
            self.doubts.unexamined.insert(positions);
        }
    }

    /// Has the listed parts that hold `spans` examined, because something has put them in doubt, or because files of
    /// theirs that were missing have reappeared.
    pub fn handle_second_look(&mut self, now: Duration, spans: &[Span]) {
        for &span in spans {
            self.doubt(span);
        }
        self.advance(now);
    }

    /// Asks which merged blocks rest on the machines that are shut out.
    pub(super) fn start_review(&mut self) {
        self.reviews += 1;
        self.effects
            .push_back(Effect::Review(self.shut_out.clone()));
    }

    /// Ends a review, which found that these merged blocks rest on machines that were shut out.
    pub fn handle_review(&mut self, now: Duration, blocks: &[Span]) {
        self.reviews -= 1;
        if !blocks.is_empty() {
            self.report(Report::Rechecking {
                blocks: blocks.len(),
            });
        }
        // A block may be beyond doubt and yet have lost its confirmation, which the review does not tell.
        if self.options.double_check
            && let Some(listed) = self.board.listed()
        {
            self.doubt(listed);
        }
        self.handle_second_look(now, blocks);
    }

    /// Asks for the lowest parts in doubt to be examined, unless a batch or a review is under way.
    pub(super) fn start_examinations(&mut self) {
        let is_busy = !self.doubts.examining.is_empty() || self.reviews > 0;
        if is_busy || self.board.waiting.len() > MOST_WAITING_BLOCKS {
            return;
        }
        while self.doubts.examining.len() < PARTS_PER_BATCH {
            let Some(lowest) = self.doubts.unexamined.first() else {
                break;
            };
            let part = self
                .board
                .grid
                .part_of(lowest.start)
                .expect("a listed x is in the range");
            // Its files are about to change, so it is examined after the merge.
            if self.merging.contains(&part) {
                break;
            }
            let positions = part.first()..part.last().next();
            self.doubts.unexamined.remove(positions);
            self.doubts.examining.insert(part);
            self.effects.push_back(Effect::Examine(part));
        }
    }

    /// Ends the examination of `part`, with what was found of each of its listed blocks.
    pub fn handle_examined(&mut self, now: Duration, part: Span, blocks: Vec<Listed>) {
        // The part is opened even if all its blocks are sound, since it is a merge that clears the manifest's doubt.
        self.board.open(part, now);
        self.reopen(now, blocks);
        self.doubts.examining.remove(&part);
        // The new blocks may suit the machines that have found nothing so far.
        self.wait_list.machines_without_work.clear();
        self.advance(now);
    }

    /// Opens these listed blocks, and works out what each of them needs.
    pub(super) fn reopen(&mut self, now: Duration, blocks: Vec<Listed>) {
        let mut to_reassess = Vec::new();
        for listed in blocks {
            let block = listed.block;
            self.board.open(block, now);
            if self.apply_examination(now, listed) {
                to_reassess.push(block);
            }
        }
        self.reassess(now, to_reassess);
    }

    /// Puts what an examination has found into the block's slot. Returns whether the block may need anything.
    fn apply_examination(&mut self, now: Duration, listed: Listed) -> bool {
        let block = listed.block;
        // The last block of a shorter, earlier range is no block of this one. It has no slot, and is replaced anyway.
        let Some(slot) = self.board.slot(block) else {
            return false;
        };
        let held_votes = self.doubts.held_votes.remove(&block).unwrap_or_default();
        let was_refuted = self.counts.disputed.remove(&block);
        // Damaged files leave nothing to rule on. Their block is simply computed again.
        let is_disputed = was_refuted && listed.digest.is_some();
        let is_sound = self.is_beyond_doubt(&listed) && !is_disputed && held_votes.is_empty();

        let is_being_worked_on = slot.has_new_vote || slot.awaits_ruling;
        // The block needs nothing, and is open only because its part is. So its slot keeps nothing either.
        if is_sound && !is_being_worked_on && !self.owed.meets(block) {
            self.set_need(now, block, Need::Nothing);
            self.board.update(block, |slot| {
                slot.votes = Vec::new();
                slot.listed = None;
                slot.has_ledger_votes = false;
            });
            return false;
        }

        self.board.update(block, |slot| {
            slot.listed = listed.digest;
            slot.is_listed_soundly = is_sound;
            slot.is_disputed |= is_disputed;
            slot.is_rechecked |= listed.rechecked;
            for vote in held_votes {
                slot.add_new_vote(vote);
            }
            slot.add_ledger_votes(listed.votes);
        });
        true
    }

    /// Whether the block's files are whole, and either the manifest has no doubt of them or the votes on record settle
    /// the block on their bytes. A double check also wants two machines to have confirmed them.
    fn is_beyond_doubt(&self, listed: &Listed) -> bool {
        let Some(digest) = listed.digest else {
            return false;
        };
        let is_backed = listed.vouched || backs(&listed.votes, digest, &self.shut_out);
        if !is_backed {
            return false;
        }
        !self.options.double_check || is_confirmed(&listed.votes, digest, &self.shut_out)
    }
}
