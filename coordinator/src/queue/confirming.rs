//! The rules of a double check, which wants every block confirmed by two machines.
//!
//! There may be no second machine, and the run must end all the same. So a block may stay unconfirmed once the double
//! check has computed it, and every machine that is there has a vote on it. The queue remembers the parts that were
//! merged with such blocks. If a machine joins that could confirm them, they are examined again.

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_search::Span;
use matoms_store::ledger::{is_confirmed, machine};

use super::Queue;
use super::need::Need;
use super::slot::Slot;

/// Two names may be one machine, as `ada.local` and `ada-2.local` may, and then a third name changes what can be
/// confirmed. Comparing all names after every event would be slow on a large cluster, so we watch only this many for
/// changes, and assume that they include two different machines.
const NAMES_THAT_SURELY_DIFFER: usize = 8;

impl Queue {
    /// Whether this run is a double check, and no two machines agree on the block.
    pub(super) fn lacks_confirmation(&self, slot: &Slot) -> bool {
        if !self.options.double_check {
            return false;
        }
        !slot
            .votes
            .iter()
            .any(|vote| is_confirmed(&slot.votes, vote.digest, &self.shut_out))
    }

    /// Whether the double check has computed the block, which is still unconfirmed, and no machine that is there could
    /// add a confirmation. While no machine is there at all, the answer is no, and the run waits for one.
    pub(super) fn may_stay_unconfirmed(&self, slot: &Slot) -> bool {
        let machines = &self.headcount.machines;
        slot.is_rechecked
            && !machines.is_empty()
            && self.lacks_confirmation(slot)
            && machines
                .keys()
                .all(|machine| slot.has_vote_from(machine, &self.shut_out))
    }

    /// Remembers a `part` that has just been merged, if its `block` was allowed to stay unconfirmed.
    pub(super) fn remember_if_unconfirmed(&mut self, part: Span, block: Span) {
        let slot = self.board.slot(block).expect("the part is open");
        if !slot.may_stay_unconfirmed {
            return;
        }
        // A key is the form of a host's name by which the queue tells machines apart. The coordinator's own vote has
        // none.
        let machines: BTreeSet<String> = slot
            .votes
            .iter()
            .filter(|vote| vote.is_trusted(&self.shut_out))
            .filter_map(|vote| vote.machine())
            .map(machine::key)
            .collect();
        if !machines.is_empty() {
            let parts_by_machines = &mut self.unconfirmed.parts_by_machines;
            parts_by_machines.entry(machines).or_default().insert(part);
        }
    }

    /// Has a double check confirm more when machines come, and stop waiting for them when they go.
    pub(super) fn adapt_double_check_to_machines(&mut self, now: Duration) {
        if self.options.double_check {
            self.doubt_parts_that_can_be_confirmed();
            self.reassess_if_machines_have_changed(now);
        }
    }

    /// Has the unconfirmed parts examined again for which a machine is there that has not computed them.
    fn doubt_parts_that_can_be_confirmed(&mut self) {
        let present = &self.headcount.machines;
        let mut confirmable = BTreeSet::new();
        for (computed_by, parts) in &mut self.unconfirmed.parts_by_machines {
            if present.keys().any(|machine| !computed_by.contains(machine)) {
                // This moves the parts out, and leaves their set empty.
                confirmable.append(parts);
            }
        }
        self.unconfirmed
            .parts_by_machines
            .retain(|_, parts| !parts.is_empty());
        for part in confirmable {
            self.doubt(part);
        }
    }

    /// Decides anew which open blocks may stay unconfirmed, if other machines are there than the last time.
    fn reassess_if_machines_have_changed(&mut self, now: Duration) {
        let machines = self.headcount.machines.keys();
        let machines: Vec<String> = machines.take(NAMES_THAT_SURELY_DIFFER).cloned().collect();
        if machines == self.unconfirmed.machines_last_seen {
            return;
        }
        self.unconfirmed.machines_last_seen = machines;
        let affected = self
            .board
            .blocks_where(|slot| slot.is_rechecked && slot.need != Need::Nothing)
            .filter(|&block| !self.is_being_merged(block))
            .collect();
        self.reassess(now, affected);
    }
}
