//! Chooses the blocks for a worker's next lease. Nothing here grants a lease; the result is an [`Offer`].
//!
//! A worker is offered the first of these that exists:
//!
//! 1. Blocks that hold up the merges, and that it would finish well before the workers that have them.
//! 2. The lowest blocks that nobody is working on.
//! 3. If it is idle, blocks that others are working on. Whoever comes second is told to stop.
//! 4. Audits of its own machine's work, once it has waited long enough for other machines to make them.
//!
//! The first two are *due* work, and the last two are *spare* work. A stalled worker gets none of these, but only the
//! block that is needed last. `waiting` finds blocks that nobody is working on, `duplicating` finds blocks
//! that others have, and `chooser` has what both need.

mod chooser;
mod duplicating;
mod waiting;

use std::time::Duration;

use self::chooser::Chooser;
pub(super) use self::chooser::{BLOCKS_PER_LEASE, BLOCKS_PER_SEARCH, Offer};
use super::Queue;
use super::worker::WorkerId;

impl Queue {
    /// Finds work that nobody else is expected to do in time. A stalled worker, which is in touch but has long
    /// delivered nothing, gets only what holds nobody up.
    pub(super) fn due_work(&self, now: Duration, id: WorkerId) -> Option<Offer> {
        let chooser = Chooser::new(self, now, id);
        if chooser.worker.is_stalled {
            return chooser.least_urgent_work();
        }
        let backlog = self.backlog();
        // The backlog is the finished blocks that wait on disk for the next part to be merged. When it grows, that part
        // is holding up the run.
        if backlog.is_over_half_full()
            && let Some(offer) = chooser.work_of_slower_workers(backlog.next_part_end)
        {
            return Some(offer);
        }
        chooser.lowest_waiting_work(self.limit_for_new_work(backlog))
    }

    /// Finds work for a worker that has no due work: what others hold, or audits of its own machine.
    pub(super) fn spare_work(&mut self, now: Duration, id: WorkerId) -> Option<Offer> {
        let mut chooser = Chooser::new(self, now, id);
        if chooser.worker.is_stalled {
            return None;
        }
        let is_idle = chooser.worker.leases.is_empty();
        if is_idle && let Some(offer) = chooser.duplicate_for_idle_worker() {
            return Some(offer);
        }

        // The only machine was offered its own audits as due work already.
        if chooser.may_audit_own_machine {
            return None;
        }
        // Confirming is all that a double check is for, so it waits for the other machine however long that takes.
        if self.options.double_check {
            return None;
        }
        // A worker that still has something to do is not waiting yet.
        if !is_idle && !self.audit_wait.is_spent() {
            return None;
        }

        // First see whether there is such an audit at all, since asking for one starts the clock of the wait.
        chooser.may_audit_own_machine = true;
        let mut own_audits = chooser.lowest_waiting_work(self.limit_for_new_work(self.backlog()));
        if own_audits.is_none() && is_idle {
            own_audits = chooser.duplicate_for_idle_worker();
        }
        let own_audits = own_audits?;
        if self.ask_to_audit_own_machine(id) {
            Some(own_audits)
        } else {
            None
        }
    }
}
