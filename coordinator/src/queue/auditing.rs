//! Picks the blocks that are computed a second time, and decides how long to wait for another machine to do that.
//!
//! An audit by another machine is worth more than one by the machine that made the block. But the other machines may be
//! far slower, and then a fast machine would idle while its audits pile up. So the wait has a budget, in `audit_wait`.
//! When that is spent, the fast machine audits itself, and the log says so.

use matoms_search::Span;
use matoms_search::estimate::cost;
use rand::Rng;

use super::Queue;
use super::audit_wait::Waiter;
use super::effect::Report;
use super::worker::{AuditedWork, Probation, Worker, WorkerId};

impl Queue {
    /// Decides whether the worker's computation of `block` will need a second one.
    ///
    /// A delivery may have several blocks. `is_first_of_delivery` says whether this is the first of them, and
    /// `already_picked` is the work that was picked among those before it.
    pub(super) fn pick_for_audit(
        &mut self,
        id: WorkerId,
        block: Span,
        is_first_of_delivery: bool,
        already_picked: AuditedWork,
    ) -> bool {
        // A block whose result files were examined and are whole has a computation already, which the new one will be
        // compared with.
        let is_in_result_files = self
            .board
            .slot(block)
            .is_some_and(|slot| slot.listed.is_some());
        // A double check wants two computations of every block.
        if self.options.double_check {
            return !is_in_result_files;
        }
        // In a run that proves or recomputes, such a block is being checked, and the check needs no audit of its own.
        if self.options.has_methods && is_in_result_files {
            return false;
        }

        let worker = &self.workers[&id];
        let share = self.policy.audit;
        let has_other_machine = self.headcount.has_machine_besides(worker.machine());

        // A proof shows more than the only machine could show by repeating the block. So no audit is made, unless the
        // policy asks for that of every block, with a share of 1.
        let stays_alone = self.options.has_own_worker && !has_other_machine;
        if stays_alone && share < 1.0 && self.will_be_proved(block) {
            return false;
        }

        // A worker is *on probation* until its first block has been picked. It is so once more when a second machine
        // comes, if the first audit may have been its own machine's.
        let is_on_probation = match worker.probation {
            Probation::Untested => true,
            Probation::SelfTested => has_other_machine,
            Probation::Over => false,
        };
        // In a family without a count of the true number of splits, only audits catch a faulty worker, and a first
        // block of a few rows shows too little.
        let has_count = block.minima().is_some();
        let audited = worker.audited.plus(already_picked);
        let needs_more_audits =
            !has_count && has_other_machine && audited.is_too_little_for(cost(block));
        let is_required = (is_on_probation && is_first_of_delivery) || needs_more_audits;

        // A share of 0 turns off even the required audits.
        share > 0.0 && (is_required || self.random.random_bool(share))
    }

    /// Whether this run both checks every split of the block and counts them.
    fn will_be_proved(&self, block: Span) -> bool {
        let checks_splits = self.proves_by_reading() || self.owed.proof.meets(block);
        checks_splits && self.counts.covers(block)
    }

    /// Notes that a block which the worker has delivered from `machine` was picked for an audit. That ends the worker's
    /// probation only if another machine is there to make the audit.
    pub(super) fn note_audited_block(&mut self, id: WorkerId, machine: &str, block: Span) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        if self.headcount.has_machine_besides(machine) {
            worker.audited = worker.audited.plus(AuditedWork::of_block(cost(block)));
            worker.probation = Probation::Over;
        } else if worker.probation == Probation::Untested {
            worker.probation = Probation::SelfTested;
        }
    }

    /// Answers a worker that has nothing left to do but audits of its own machine. While the budget for waiting lasts,
    /// it returns false, and the time until the next tick is taken off the budget. Once that is spent it returns true,
    /// and the worker may make those audits.
    pub(super) fn ask_to_audit_own_machine(&mut self, id: WorkerId) -> bool {
        let worker = &self.workers[&id];
        let machines = &self.headcount.machines;
        // The machine's speed is estimated as if all its workers were as fast as this one.
        let workers_on_machine = machines.get(worker.machine()).copied().unwrap_or(1);
        self.audit_wait.last_waiter = Some(Waiter {
            machine: worker.machine().to_owned(),
            cost_per_second: worker.speed.cost_per_second() * workers_on_machine as f64,
        });
        if !self.audit_wait.is_spent() {
            self.audit_wait.has_waited_since_tick = true;
            return false;
        }
        if !self.audit_wait.is_reported {
            self.audit_wait.is_reported = true;
            if let Some(slowest) = self.slowest_worker_outside(worker.machine()) {
                self.report(Report::SelfAudit {
                    name: worker.profile.name.clone(),
                    behind: slowest.profile.name.clone(),
                });
            }
        }
        true
    }

    /// The slowest worker that is present on another machine than `machine`.
    fn slowest_worker_outside(&self, machine: &str) -> Option<&Worker> {
        let speed = |worker: &Worker| worker.speed.cost_per_second();
        self.workers
            .values()
            .filter(|worker| worker.is_present() && worker.machine() != machine)
            .min_by(|left, right| speed(left).total_cmp(&speed(right)))
    }
}
