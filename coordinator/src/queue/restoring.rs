//! Sets up a new queue from what earlier runs have left in the folder.
//!
//! Listed parts are believed, unless the options ask for them to be examined or checked. Computations that were
//! accepted and not merged become votes again, so a restart loses no finished work.

use std::time::Duration;

use matoms_search::Span;
use matoms_store::ledger::Vote;

use super::Queue;
use super::options::Resume;

/// The queue's clock starts when the queue is made.
pub(super) const START: Duration = Duration::ZERO;

impl Queue {
    /// Notes which listed parts are to be examined, opens the first part that is not listed, and puts the votes of
    /// `resume` back on their blocks.
    pub(super) fn restore(&mut self, mut resume: Resume) {
        for span in self.spans_to_examine_at_start() {
            self.doubt(span);
        }
        if let Some(first_unlisted_part) = self.board.frontier {
            self.board.open(first_unlisted_part, START);
        }

        // This does nothing for the coordinator itself, which leaves `Resume::suspect` empty.
        let mut to_settle = self.reopen_suspect_parts(&mut resume);
        for (block, mut vote) in resume.votes {
            let is_listed = block.last() <= self.board.listed_to;
            if is_listed && self.doubts.includes(self.board.part_of(block)) {
                // The vote can be weighed only once it is known what the result files hold.
                self.doubts.hold_until_examined(block, vote);
                continue;
            }
            if is_listed {
                // What a crash has left behind must not replace a listed block without a second computation.
                vote.audit = true;
            }
            self.restore_vote(block, vote);
            to_settle.push(block);
        }

        // The last coordinator may have died between shutting a machine out and finding its blocks.
        if !self.shut_out.is_empty() {
            self.start_review();
        }
        // This works out what those blocks need, and starts the first merges and examinations.
        self.settle(START, to_settle);
    }

    /// The listed spans that the options name, that are owed a check, or that a double check must look at.
    fn spans_to_examine_at_start(&self) -> Vec<Span> {
        let mut spans = self.options.examine.clone();
        if let Some(listed) = self.board.listed() {
            if self.options.double_check {
                spans.push(listed);
            }
            for owed in self.owed.stretches() {
                spans.extend(owed.overlap(listed));
            }
        }
        spans
    }

    /// Opens the block, and adds a computation from before the restart.
    pub(super) fn restore_vote(&mut self, block: Span, vote: Vote) {
        self.board.open(block, START);
        self.board.update(block, |slot| slot.add_new_vote(vote));
    }
}
