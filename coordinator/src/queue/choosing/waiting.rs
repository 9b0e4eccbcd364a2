//! Chooses among the waiting blocks, which need work and have no holder that can be counted on.
//!
//! The lowest blocks go first, since parts are merged in order. A worker that *writes* the result files itself, unlike
//! one that *streams* its blocks to the coordinator, is given a whole part if it can be.

use std::iter::Peekable;

use matoms_search::estimate::cost;
use matoms_search::{Position, Span};
use matoms_store::evidence::Method;

use super::chooser::{BLOCKS_PER_SEARCH, Candidate, Chooser, Offer, blocks_within_budget};
use crate::queue::backlog::NO_LIMIT;
use crate::queue::lease::Duty;
use crate::queue::need::Need;
use crate::queue::slot::Slot;
use crate::queue::worker::LEASES_PER_WORKER;

impl<'a> Chooser<'a> {
    /// Offers the lowest waiting work. Beyond `limit` it offers only audits, which do not add to the finished blocks
    /// that wait for their merge.
    pub fn lowest_waiting_work(&self, limit: Position) -> Option<Offer> {
        let board = &self.queue.board;
        let mut candidates = board
            .waiting
            .iter()
            .filter_map(|&block| self.candidate(block))
            .filter(|Candidate { block, slot }| block.first() <= limit || slot.need == Need::Audit)
            .peekable();
        if self.worker.writes
            && let Some(offer) = self.first_whole_part(&mut candidates, limit)
        {
            return Some(offer);
        }

        let first = candidates.peek()?.block;
        // A worker that writes takes single blocks only to the end of their part, so that the next part stays whole.
        let end = if self.worker.writes {
            board.part_of(first).last()
        } else {
            NO_LIMIT
        };
        let within_reach = candidates.take_while(|candidate| candidate.block.last() <= end);
        let mut offer = self.consecutive_blocks(within_reach)?;

        // The lease is cut to its budget, but not so far that threads of the worker would idle.
        let budget = self.fair_share(first).min(self.lease_budget(offer.method));
        let affordable = blocks_within_budget(offer.blocks.iter(), budget);
        let length = affordable.max(self.blocks_to_occupy_all_threads(&offer));
        offer.blocks.truncate(length);
        Some(offer)
    }

    /// Looks for a part to write at the front of `candidates`, and skips those that are better left to workers that
    /// stream. If it finds none, `candidates` goes on with what this worker should take block by block.
    fn first_whole_part(
        &self,
        candidates: &mut Peekable<impl Iterator<Item = Candidate<'a>>>,
        limit: Position,
    ) -> Option<Offer> {
        loop {
            let first = *candidates.peek()?;
            // Only a digest is wanted of this block, so there is nothing to write.
            if self.duty(first.slot) != Duty::Upload {
                return None;
            }
            let part = self.queue.board.part_of(first.block);
            if let Some(offer) = self.whole_part(part, Slot::is_waiting) {
                return Some(offer);
            }
            if !self.can_leave_to_streamers(first.block, limit) {
                return None;
            }
            let is_upload_of_part = |candidate: &Candidate| {
                part.covers(candidate.block) && self.duty(candidate.slot) == Duty::Upload
            };
            while candidates.next_if(is_upload_of_part).is_some() {}
        }
    }

    /// Whether a worker that writes may pass over `block`, whose part was begun block by block. It may if some workers
    /// stream, the block is not among those for which a full backlog waits, and there are more parts to open.
    fn can_leave_to_streamers(&self, block: Span, limit: Position) -> bool {
        // There is a limit only while too many finished blocks wait, and then they wait for those up to it.
        let is_urgent = limit < NO_LIMIT && block.first() <= limit;
        self.queue.headcount.streamers > 0 && !is_urgent && self.queue.board.frontier.is_some()
    }

    /// The most that a lease which starts at `first` may cost. It is such that all leases of all workers cover half of
    /// what is left of the range. So leases shrink towards the end, and all workers finish together.
    fn fair_share(&self, first: Span) -> f64 {
        let range = self.queue.board.grid.span;
        let rest = range.onwards(first.first()).unwrap_or(first);
        let all_leases = LEASES_PER_WORKER * self.queue.headcount.present.max(1);
        cost(rest) / (2 * all_leases) as f64
    }

    /// The fewest blocks of this offer that give each thread of the worker something to do.
    fn blocks_to_occupy_all_threads(&self, offer: &Offer) -> usize {
        let threads = self.worker.profile.threads;
        let blocks = match offer.method {
            // The search shares each position among all threads.
            Method::Search => 1,
            // Each thread reads a whole block.
            Method::Proof if self.queue.proves_by_reading() => threads,
            // Each thread computes a whole position.
            _ => threads.div_ceil(offer.blocks[0].width()),
        };
        blocks as usize
    }

    /// Offers a stalled worker the waiting block that is needed last, or that block's part if it writes. With that it
    /// can show that it has recovered, and it holds nobody up if it has not.
    pub fn least_urgent_work(&self) -> Option<Offer> {
        let board = &self.queue.board;
        let mut highest_first = board
            .waiting
            .iter()
            .rev()
            .take(BLOCKS_PER_SEARCH)
            .filter_map(|&block| self.candidate(block));
        let are_all_stalled = self.queue.headcount.machines.is_empty();
        let Candidate { block, slot } = if are_all_stalled {
            // They share blocks then, or stuck workers could keep the last ones from a worker that has recovered.
            highest_first.min_by_key(|candidate| candidate.slot.holders.len())?
        } else {
            highest_first.find(|candidate| candidate.slot.holders.is_empty())?
        };
        if self.worker.writes
            && let Some(offer) = self.whole_part(board.part_of(block), Slot::is_waiting)
        {
            return Some(offer);
        }
        Some(Offer {
            duty: self.duty(slot),
            method: self.queue.next_method(block, slot),
            blocks: vec![block],
        })
    }
}
