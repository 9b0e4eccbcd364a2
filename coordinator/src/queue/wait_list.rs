//! The workers that wait for a lease, and the order in which the queue looks for work for them.
//!
//! Looking costs time even when it finds nothing. So the list also remembers the looks that were in vain since the last
//! *tick*, at which the queue is told the time. A *search* in this file is such a look for work, and not the search for
//! splits. `leasing` does the looking.

use std::collections::BTreeSet;
use std::ops::Bound;

use super::worker::WorkerId;

/// A *miss* is a waiting worker for which too little work was found. After this many in one event, the rest wait for
/// the next. Events are frequent, and what one worker cannot get, the next mostly cannot either.
pub(super) const MISSES_PER_EVENT: usize = 2;
/// Ticks are rare enough to try many more workers, so that each has its turn soon.
pub(super) const MISSES_PER_TICK: usize = 128;

/// The workers that have room for another lease. An entry may be stale, since its worker may have left or got work.
#[derive(Debug)]
pub(super) struct WaitList {
    /// The workers that have just got room. All of them are tried at the end of the event, the latest first.
    pub first_in_line: Vec<WorkerId>,
    /// The workers for which nothing was found. They are tried in turn, in the order of their ids.
    pub unserved: BTreeSet<WorkerId>,
    /// The one of those that was tried last.
    last_tried: WorkerId,
    /// The machines for which a long search has found nothing since the last tick. Their workers are not searched for.
    pub machines_without_work: BTreeSet<String>,
    /// How many leased blocks idle workers have looked at in vain since the last tick.
    pub vain_looks: usize,
}

impl WaitList {
    pub fn new() -> Self {
        Self {
            first_in_line: Vec::new(),
            unserved: BTreeSet::new(),
            last_tried: WorkerId(0),
            machines_without_work: BTreeSet::new(),
            vain_looks: 0,
        }
    }

    /// Allows the searches again that have found nothing since the last tick.
    pub fn forget_vain_searches(&mut self) {
        self.machines_without_work.clear();
        self.vain_looks = 0;
    }

    /// Moves on to the next unserved worker, and starts over after the last.
    pub fn next_unserved(&mut self) -> Option<WorkerId> {
        let after_last_tried = (Bound::Excluded(self.last_tried), Bound::Unbounded);
        self.last_tried = match self.unserved.range(after_last_tried).next() {
            Some(&id) => id,
            None => *self.unserved.first()?,
        };
        Some(self.last_tried)
    }
}
