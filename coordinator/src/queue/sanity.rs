//! The queue's invariants, as code. They hold between any two events, and tests check them after every step.

use super::Queue;
use super::headcount::Headcount;
use super::need::Need;
use super::worker::{Presence, Worker, WorkerId};

impl Queue {
    /// Panics if an invariant is broken.
    pub fn sanity_check(&self) {
        self.board.sanity_check();
        for (&id, worker) in &self.workers {
            self.check_worker(id, worker);
        }
        self.check_totals();
        self.check_slots();
    }

    /// Only a live worker has leases, and one without any is on the wait list. All that it holds needs work.
    fn check_worker(&self, id: WorkerId, worker: &Worker) {
        let is_live = worker.presence == Presence::Live;
        let most_leases = if is_live { worker.most_leases() } else { 0 };
        assert!(worker.leases.len() <= most_leases, "leases pile up");
        if is_live && worker.leases.is_empty() {
            let is_on_wait_list = self.wait_list.unserved.contains(&id);
            assert!(is_on_wait_list, "a worker is overlooked");
        }
        assert_eq!(
            worker.presence == Presence::ShutOut,
            worker.profile.is_shut_out(&self.shut_out)
        );
        assert!(worker.leases.values().all(|lease| !lease.blocks.is_empty()));
        for block in worker.leased_blocks() {
            let slot = self.board.slot(block).expect("a leased block is open");
            assert!(slot.need.is_work());
            assert!(slot.holders.contains(&id));
        }
    }

    /// The slots name exactly as many holders as the leases have blocks, and the headcount is that of the workers.
    fn check_totals(&self) {
        let mut leased_blocks = 0;
        let mut headcount = Headcount::default();
        for worker in self.workers.values() {
            leased_blocks += worker.leased_blocks().count();
            headcount.add(worker);
        }
        let holders = self.board.slots().map(|(_, slot)| slot.holders.len());
        assert_eq!(leased_blocks, holders.sum::<usize>());
        assert_eq!(headcount, self.headcount);
    }

    /// A block that is being merged is settled, and every other has the need that follows from its slot.
    fn check_slots(&self) {
        for (block, slot) in self.board.slots() {
            if self.is_being_merged(block) {
                assert!(slot.need.is_settled() && !slot.awaits_ruling);
            } else if slot.need != Need::Nothing {
                assert_eq!(slot.need, self.need_of(block, slot));
            }
            let stalled = slot.holders.iter().filter(|id| self.workers[id].is_stalled);
            assert_eq!(slot.stalled_holders, stalled.count());
            if slot.need == Need::Referee {
                assert!(slot.awaits_ruling, "a mismatch is overlooked");
            }
        }
    }
}
