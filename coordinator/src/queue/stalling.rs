//! Keeps slow and stuck workers from holding a run up, without dropping them.
//!
//! A worker is *stalled* if it is in touch, but has delivered nothing for much longer than its work should take. It
//! keeps its leases and its results still count, but its blocks go to others as well, and no audit waits for it. As
//! soon as it shows any work, it is no longer stalled.

use std::time::Duration;

use super::Queue;
use super::effect::Report;
use super::lease::Lease;
use super::worker::{Worker, WorkerId};

/// A worker may take this many times as long as expected for a delivery, since costs and speeds are only estimates.
const TOLERATED_SLOWDOWN: f64 = 4.0;
/// A worker whose speed is not known yet is taken to do this much cost in a second, a tenth of what a common core does.
const ASSUMED_SPEED: f64 = 3e8;

/// Whether the worker has delivered nothing for a lease timeout, and for far longer than its next delivery should take.
fn is_overdue(worker: &Worker, lease_timeout: Duration) -> bool {
    if worker.time_without_delivery <= lease_timeout {
        return false;
    }
    // The order of a worker's leases is not known, so any one of them stands for the next delivery.
    let Some(work) = worker.leases.values().find_map(Lease::work_until_delivery) else {
        return false;
    };
    let measured_speed = worker.speed.cost_per_second();
    let speed = if measured_speed > 0.0 {
        measured_speed
    } else {
        ASSUMED_SPEED
    };
    worker.time_without_delivery.as_secs_f64() > TOLERATED_SLOWDOWN * work / speed
}

impl Queue {
    /// Adds `elapsed` to the time without a delivery of every worker that has leases, and marks and reports those that
    /// have become stalled.
    pub(super) fn find_stalled_workers(&mut self, elapsed: Duration) {
        let mut newly_stalled = Vec::new();
        for (&id, worker) in &mut self.workers {
            if worker.leases.is_empty() {
                continue;
            }
            worker.time_without_delivery += elapsed;
            if !worker.is_stalled && is_overdue(worker, self.policy.lease_timeout) {
                newly_stalled.push(id);
            }
        }
        for id in newly_stalled {
            self.set_stalled(id, true);
            let worker = &self.workers[&id];
            self.report(Report::Stalled {
                name: worker.profile.name.clone(),
                owing: worker.time_without_delivery,
            });
        }
    }

    /// Changes whether the worker is stalled, and tells the slots of its blocks.
    fn set_stalled(&mut self, id: WorkerId, is_stalled: bool) {
        let Some(worker) = self.workers.get(&id) else {
            return;
        };
        if worker.is_stalled == is_stalled {
            return;
        }
        for block in worker.leased_blocks() {
            self.board.update(block, |slot| {
                if is_stalled {
                    slot.stalled_holders += 1;
                } else {
                    slot.stalled_holders -= 1;
                }
            });
        }
        self.change_worker(id, |worker| worker.is_stalled = is_stalled);
        // A worker that has recovered has room for more leases.
        self.serve_first(id);
    }

    /// Notes that the worker has finished work of this cost. That goes into its speed, and shows that it is not
    /// stalled.
    pub(super) fn credit_work(
        &mut self,
        now: Duration,
        id: WorkerId,
        cost: f64,
        factorizations: u64,
    ) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        worker.speed.record(now, cost, factorizations);
        worker.time_without_delivery = Duration::ZERO;
        // Its work also lets another machine wait longer for its audits.
        self.audit_wait.earn(worker.machine(), cost);
        self.set_stalled(id, false);
    }

    /// The worker is waiting for the coordinator, or is sending at a good rate. So its time without a delivery starts
    /// anew.
    pub fn handle_excuse(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.time_without_delivery = Duration::ZERO;
        }
    }

    /// Whether nobody waits for the worker any longer, since it is stalled, lost, shut out or unknown.
    pub fn lags(&self, id: WorkerId) -> bool {
        match self.workers.get(&id) {
            Some(worker) => worker.is_stalled || !worker.is_present(),
            None => true,
        }
    }
}
