//! The queue's invariants, as code.

use super::leasing::LEASES_PER_WORKER;
use super::roster::Standing;
use super::{Need, Queue};

impl Queue {
    /// Panics if an invariant is broken. Tests call it after every step.
    pub fn sanity_check(&self) {
        self.board.sanity_check();
        let mut held = 0;
        for (id, worker) in &self.workers {
            let live = worker.standing == Standing::Live;
            assert!(worker.leases.len() <= if live { LEASES_PER_WORKER } else { 0 }, "leases pile up");
            assert!(
                !live || worker.leases.len() == LEASES_PER_WORKER || self.hungry.contains(id),
                "a worker is overlooked"
            );
            assert_eq!(worker.standing == Standing::ShutOut, self.shut_out.contains(&worker.profile.name));
            assert!(worker.leases.values().all(|blocks| !blocks.is_empty()));
            for &block in worker.leases.values().flatten() {
                assert!(self.board.slot(block).is_some_and(|slot| slot.need.is_work() && slot.holders.contains(id)));
                held += 1;
            }
        }
        assert_eq!(held, self.board.slots().map(|(_, slot)| slot.holders.len()).sum::<usize>());
        assert!(self.hungry.len() <= self.workers.len(), "a worker is hungry twice");

        for (block, slot) in self.board.slots() {
            if self.merging.is_some_and(|part| part.covers(block)) {
                assert!(slot.need.is_settled());
            } else if slot.need != Need::Nothing {
                assert_eq!(slot.need, Need::of(&slot.votes, &self.shut_out));
            }
            assert!(slot.need != Need::Referee || slot.refereeing, "a mismatch is overlooked");
        }
    }
}
