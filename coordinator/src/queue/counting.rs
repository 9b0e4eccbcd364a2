//! Has stretches of the range counted as they are finished, and disputes the blocks that the count refutes.
//!
//! A count compares the number of factorizations in the result files with the true number. One count is under way at a
//! time, and the run is not done until every stretch has been counted since its last change.
//!
//! A dispute is settled as a failed audit is: the coordinator computes the block, and whoever found otherwise is
//! shut out. That puts the rest of their work in doubt, so a few disputes do for any number of wrong blocks.

use std::time::Duration;

use matoms_search::Span;

use super::Queue;
use super::effect::Effect;

/// At most this many of the wrong blocks that one count finds go to the referee, which computes them one by one.
const DISPUTES_AT_ONCE: usize = 4;

impl Queue {
    /// Starts to count the lowest stretch that is due, if it is finished and no other count is under way.
    pub(super) fn start_count(&mut self) {
        if self.counts.under_way.is_some() {
            return;
        }
        let Some(&stretch) = self.counts.due.first() else {
            return;
        };
        if !self.is_finished_up_to_end_of(stretch) {
            return;
        }
        self.counts.due.remove(&stretch);
        self.counts.under_way = Some(stretch);
        self.effects.push_back(Effect::Count(stretch));
    }

    /// Whether all of the range up to the end of `stretch` is listed, and none of that is open or in doubt.
    fn is_finished_up_to_end_of(&self, stretch: Span) -> bool {
        let end = stretch.last();
        // A review of the ledger that is under way may yet put any listed part in doubt.
        if end > self.board.listed_to || self.reviews > 0 {
            return false;
        }
        if let Some(lowest_open_part) = self.board.parts.keys().next()
            && lowest_open_part.first() <= end
        {
            return false;
        }
        self.doubts.spans().all(|doubted| doubted.first() > end)
    }

    /// A check has refuted these listed blocks, which are about to be examined. The referee rules on the first few.
    pub fn handle_refuted(&mut self, blocks: &[Span]) {
        let first_few = blocks.iter().take(DISPUTES_AT_ONCE);
        self.counts.disputed.extend(first_few);
    }

    /// Ends the count that is under way. `wrong` are blocks whose number of factorizations it refutes, and
    /// `unread` those whose census could not be read. The manifest must have their parts as `suspect` by now.
    pub fn handle_counted(&mut self, now: Duration, wrong: &[Span], unread: &[Span]) {
        self.counts.under_way.take().expect("a count is under way");
        self.handle_refuted(wrong);
        // This has their parts examined, and makes the stretch due for another count.
        self.handle_second_look(now, &[wrong, unread].concat());
    }
}
