//! Chooses blocks that other workers hold already, so that a slow or stuck worker cannot hold up the run.
//!
//! The *holders* of a block are the workers that have it in a lease. Results are deterministic, so it does no harm if
//! two workers compute one block. But it wastes time, and writing a part twice also loads the disk. So a duplicate
//! needs a [`Reason`], and only the lowest leased blocks are considered, since only they hold others up. Holders that
//! are stalled are mostly ignored here, because nobody waits for them.

use std::time::Duration;

use matoms_search::Position;
use matoms_search::estimate::cost;

use super::chooser::{BLOCKS_PER_SEARCH, Candidate, Chooser, Offer, blocks_within_budget};
use crate::queue::backlog::NO_LIMIT;
use crate::queue::lease::Duty;
use crate::queue::slot::Slot;
use crate::queue::worker::Worker;

/// Between two *ticks*, at which the queue is told the time ten times a second, idle workers look at about this many
/// leased blocks in vain at most. That is eight full scans of the queue, each of `BLOCKS_PER_SEARCH` blocks; the eight
/// is chosen, and no result depends on it. Without a bound, a thousand idle workers at the end of a run would keep the
/// coordinator from the few that deliver.
const VAIN_LOOKS_PER_TICK: usize = 8 * BLOCKS_PER_SEARCH;
/// A worker is allowed this many times its estimated time for a piece of work, since estimates are rough.
const TIME_MARGIN: f64 = 2.0;
/// The seconds that are allowed for a new lease to reach its worker, and for the result to come back.
const HANDOVER_SECONDS: f64 = 0.2;
/// An idle worker may join until this many workers compute a block that is not overdue.
const WORKERS_PER_BLOCK: usize = 2;
/// Likewise for a part that is being written. One means that idleness alone is no reason to join before it is overdue.
/// The other two reasons do not look at these numbers.
const WORKERS_PER_PART: usize = 1;

/// Why a worker takes on what others hold.
#[derive(Clone, Copy)]
enum Reason {
    /// It would finish well before them.
    Faster,
    /// It is idle, and all of them are late. A whole part also qualifies if this worker would finish it well before
    /// them, late or not, since its copy would then be the one that is used.
    Abandoned,
    /// It is idle, and not too many have the work yet.
    Idle,
}

/// What is duplicated: a single block, or the writing of a whole part.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    Block,
    Part,
}

impl<'a> Chooser<'a> {
    /// Offers leased work up to `limit` that this worker would finish well before its holders.
    pub fn work_of_slower_workers(&self, limit: Position) -> Option<Offer> {
        self.duplicate(limit, Reason::Faster)
    }

    /// Offers leased work to a worker that has none. What nobody is likely to finish comes first, so that idle workers
    /// spread over all such work before they join holders that are doing well.
    pub fn duplicate_for_idle_worker(&self) -> Option<Offer> {
        if self.queue.wait_list.vain_looks >= VAIN_LOOKS_PER_TICK {
            return None;
        }
        if let Some(offer) = self.duplicate(NO_LIMIT, Reason::Abandoned) {
            return Some(offer);
        }
        self.duplicate(NO_LIMIT, Reason::Idle)
    }

    /// Offers a whole part if one is worth duplicating for this `reason`, and else single blocks.
    fn duplicate(&self, limit: Position, reason: Reason) -> Option<Offer> {
        if let Some(offer) = self.duplicate_part(limit, reason) {
            return Some(offer);
        }
        self.duplicate_blocks(limit, reason)
    }

    /// Offers the lowest part that another worker is writing, and that this one should write as well.
    fn duplicate_part(&self, limit: Position, reason: Reason) -> Option<Offer> {
        let mut previous_part = None;
        for candidate in self.lowest_leased_blocks(limit) {
            let slot = candidate.slot;
            if self.unit_of(slot) != Unit::Part {
                continue;
            }
            // The first such block of a part decides for all of it.
            let part = self.queue.board.part_of(candidate.block);
            if previous_part == Some(part) {
                continue;
            }
            previous_part = Some(part);

            let work = self.weight(candidate) * cost(part);
            let would_win = || self.would_finish_first(slot, work, Worker::work_left);
            let should_join = match reason {
                Reason::Faster => would_win(),
                Reason::Abandoned => would_win() || self.are_all_holders_late(slot, work),
                Reason::Idle => self.has_room_for_another(slot, work, Unit::Part),
            };
            // Its blocks are leased to others, which is no obstacle to a duplicate, so every slot counts as available.
            if should_join && let Some(offer) = self.whole_part(part, |_| true) {
                return Some(offer);
            }
        }
        None
    }

    /// Offers blocks from the lowest consecutive ones that this worker should compute as well. It takes them from the
    /// far end, which their holder reaches last, and at most half, rounded up.
    fn duplicate_blocks(&self, limit: Position, reason: Reason) -> Option<Offer> {
        let candidates = self
            .lowest_leased_blocks(limit)
            .filter(|&candidate| self.should_duplicate_block(candidate, reason));
        let mut offer = self.consecutive_blocks(candidates)?;
        let budget = self.lease_budget(offer.method);
        let affordable = blocks_within_budget(offer.blocks.iter().rev(), budget);
        let available = offer.blocks.len();
        let taken = affordable.min(available.div_ceil(2));
        offer.blocks.drain(..available - taken);
        Some(offer)
    }

    /// Whether this worker should compute the block by itself, apart from the rest of its part.
    fn should_duplicate_block(&self, candidate: Candidate, reason: Reason) -> bool {
        let slot = candidate.slot;
        let work = self.weight(candidate) * cost(candidate.block);
        // The block counts double for this worker, so only a much faster one takes it on.
        let would_win = || self.would_finish_first(slot, 2.0 * work, |_| work);
        match reason {
            Reason::Faster => would_win(),
            Reason::Abandoned => match self.unit_of(slot) {
                Unit::Block => self.are_all_holders_late(slot, work),
                // `duplicate_part` has dealt with the parts whose writers are late.
                Unit::Part => false,
            },
            Reason::Idle => match self.unit_of(slot) {
                Unit::Block => self.has_room_for_another(slot, work, Unit::Block),
                // A block is taken out of a part that another worker is writing only if that gains time.
                Unit::Part => would_win(),
            },
        }
    }

    /// The candidates among the lowest leased blocks that start at or before `limit`, in order. A *candidate* is a
    /// block that this worker does not hold yet, and whose computation by it would be of use. An audit of its own
    /// machine's work mostly is not.
    fn lowest_leased_blocks(&self, limit: Position) -> impl Iterator<Item = Candidate<'a>> {
        let leased = &self.queue.board.leased;
        leased
            .iter()
            .take(BLOCKS_PER_SEARCH)
            .take_while(move |block| block.first() <= limit)
            .filter_map(|&block| self.candidate(block))
    }

    /// A block is duplicated as a part if its bytes are needed, and both this worker and one of its holders write.
    fn unit_of(&self, slot: &Slot) -> Unit {
        let is_written = self.worker.writes
            && self.duty(slot) == Duty::Upload
            && self.active_holders(slot).any(|holder| holder.writes);
        if is_written { Unit::Part } else { Unit::Block }
    }

    /// How many times as long as a search the next computation of the block takes.
    fn weight(&self, candidate: Candidate) -> f64 {
        let method = self.queue.next_method(candidate.block, candidate.slot);
        self.queue.weights.of(method)
    }

    /// The holders of the slot that are not stalled.
    fn active_holders<'s>(&'s self, slot: &'s Slot) -> impl Iterator<Item = &'s Worker> {
        slot.holders
            .iter()
            .map(|id| &self.queue.workers[id])
            .filter(|holder| !holder.is_stalled)
    }

    /// Whether this worker would do `own_work` well before each active holder has done its `work_of_holder`.
    fn would_finish_first(
        &self,
        slot: &Slot,
        own_work: f64,
        work_of_holder: impl Fn(&Worker) -> f64,
    ) -> bool {
        // A speed is 0 until its worker has delivered something. For this worker that gives an infinite time, so it
        // beats no active holder. A holder without a speed has no estimate, and is judged by its silence alone.
        let own_speed = self.worker.speed.cost_per_second();
        let own_seconds = HANDOVER_SECONDS + TIME_MARGIN * own_work / own_speed;
        self.active_holders(slot).all(|holder| {
            let speed = holder.speed.cost_per_second();
            let estimated_seconds = if speed > 0.0 {
                work_of_holder(holder) / speed
            } else {
                0.0
            };
            // A holder that has delivered nothing for a while is expected to need as long again.
            let seconds_so_far = holder.time_without_delivery.as_secs_f64();
            seconds_so_far.max(estimated_seconds) > own_seconds
        })
    }

    /// Whether `time` is more than a lease timeout, and also well over what this worker needs for `work`, if that is
    /// known.
    fn is_too_long_for(&self, time: Duration, work: f64) -> bool {
        if time <= self.queue.policy.lease_timeout {
            return false;
        }
        let speed = self.worker.speed.cost_per_second();
        speed == 0.0 || time.as_secs_f64() > TIME_MARGIN * work / speed
    }

    /// Whether `holder` has delivered nothing for too long, given that it has `work` to do. That is judged by the speed
    /// of the worker that is choosing, not by the holder's.
    fn is_late(&self, holder: &Worker, work: f64) -> bool {
        self.is_too_long_for(holder.time_without_delivery, work)
    }

    fn are_all_holders_late(&self, slot: &Slot, work: f64) -> bool {
        self.active_holders(slot)
            .all(|holder| self.is_late(holder, work))
    }

    /// Whether an idle worker may join those that hold the slot. `work` is that of the whole `unit`.
    fn has_room_for_another(&self, slot: &Slot, work: f64, unit: Unit) -> bool {
        // Workers that have never delivered must not keep a block from one that has.
        let counts_only_proven = unit == Unit::Block && self.worker.blocks_delivered > 0;
        let rivals = self
            .active_holders(slot)
            .filter(|holder| !counts_only_proven || holder.blocks_delivered > 0)
            .count();
        rivals < self.most_holders(slot, work, unit)
    }

    /// How many workers may compute the same unit at once.
    ///
    /// One more may once it is overdue, and many more as holders turn out to be late. If the number grew only slowly,
    /// stuck workers would take their turns ahead of a good one, for a lease timeout each.
    fn most_holders(&self, slot: &Slot, work: f64, unit: Unit) -> usize {
        let usual = match unit {
            Unit::Block => WORKERS_PER_BLOCK,
            Unit::Part => WORKERS_PER_PART,
        };
        let age = self.now.saturating_sub(slot.since);
        let is_overdue = self.is_too_long_for(age, work);
        if !is_overdue {
            return usual;
        }
        // Stalled holders are not left out here: each holder counts if it is late, stalled or not.
        let late_holders = slot
            .holders
            .iter()
            .filter(|id| self.is_late(&self.queue.workers[id], work))
            .count();
        // Each round of workers that turn out late lets a far larger one join: 4 more for one late holder, 16 for two,
        // 36 for three.
        let replacements = (2 * late_holders).pow(2);
        usual + 1 + replacements
    }
}
