//! A world: the real queue, surrounded by models of the rest of the coordinator, its folder and its workers.
//!
//! Time moves in steps. In each, the workers compute and poll, messages move on, the coordinator does some of what the
//! queue has asked for, and faults strike. After each event the queue's own invariants are checked.
//!
//! All chance comes from one generator, so a seed always gives the same run. Adding, removing or reordering a draw
//! changes the run of every seed. The probabilities are not those of a real cluster: they are high, so that a short run
//! meets many faults, and faults that coincide.

mod checks;
mod disk_tasks;
mod faults;
mod network;
mod proving;
mod setup;
mod workers;

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use matoms_coordinator::queue::{
    Duty, Effect, FileId, LeaseId, Merge, Policy, Queue, Report, Vote, Voter,
};
use matoms_search::Span;
use matoms_store::Grid;
use matoms_text::Label;
use rand::Rng;
use rand::rngs::SmallRng;

use crate::actors::{Message, STEP, Worker};
use crate::coverage::Case;
use crate::digests::right_digest;
use crate::disk::Disk;
use crate::proofs::Proofs;
use crate::truth::Truth;

/// What the queue has asked the coordinator's disk thread to do. Each variant carries out the [`Effect`] of its name.
enum DiskTask {
    /// Merges that were asked for one after the other are carried out as one batch.
    Merge(Vec<Merge>),
    Examine(Span),
    Review(BTreeSet<Label>),
    Discard(FileId),
    Count(Span),
}

pub struct World {
    random: SmallRng,
    pub grid: Grid,
    policy: Policy,
    /// The run counts its splits, which exposes every wrong block.
    counts_splits: bool,
    pub disk: Disk,
    proofs: Proofs,
    pub workers: Vec<Worker>,
    pub truth: Truth,
    /// The cases that have come up so far.
    pub covered: BTreeSet<Case>,

    // The rest is lost when the coordinator crashes.
    pub queue: Queue,
    /// The time since the coordinator started.
    now: Duration,
    /// The messages on their way from the workers.
    messages: Vec<Message>,
    /// What the disk thread has yet to do, in order.
    disk_tasks: VecDeque<DiskTask>,
    /// The blocks that the coordinator has yet to compute itself, to settle a dispute.
    disputes: VecDeque<Span>,
}

impl World {
    /// Lets one [`STEP`] pass. `fault_rate` scales the chance of every fault; at 0 there are none.
    pub fn step(&mut self, fault_rate: f64) {
        self.now += STEP;
        self.queue.handle_tick(self.now);
        self.take_effects();
        for index in 0..self.workers.len() {
            self.step_worker(index, fault_rate);
        }
        for message in std::mem::take(&mut self.messages) {
            self.step_message(message, fault_rate);
        }
        // The referee and the disk thread take their time, so other events come between a request and its answer.
        if self.chance(0.2)
            && let Some(block) = self.disputes.pop_front()
        {
            self.rule(block);
        }
        while self.chance(0.6) {
            if !self.do_disk_task() {
                break;
            }
        }
        self.step_faults(fault_rate);
    }

    /// Draws `true` with this probability.
    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    /// Checks the queue's invariants, and takes on all that it asks for. Call this after each event.
    fn take_effects(&mut self) {
        self.queue.sanity_check();
        if self.queue.is_done() && self.truth.machines_at_end.is_none() {
            self.truth.machines_at_end = Some(self.machines_at_work());
        }
        let mut tasks = Vec::new();
        let mut counts = Vec::new();
        let mut examinations = Vec::new();
        while let Some(effect) = self.queue.poll_effect() {
            match effect {
                Effect::Merge(merge) => match tasks.last_mut() {
                    Some(DiskTask::Merge(batch)) => batch.push(merge),
                    _ => tasks.push(DiskTask::Merge(vec![merge])),
                },
                Effect::Review(names) => tasks.push(DiskTask::Review(names)),
                Effect::Discard(_, file) => tasks.push(DiskTask::Discard(file)),
                Effect::Count(stretch) => counts.push(DiskTask::Count(stretch)),
                Effect::Examine(part) => examinations.push(DiskTask::Examine(part)),
                Effect::Referee(block) => self.disputes.push_back(block),
                Effect::Report(report) => self.note_report(report),
                // The workers poll in every step, so none needs to be woken.
                _ => {}
            }
        }
        // Counts and examinations go after the other tasks that the same event has caused.
        self.disk_tasks.extend(tasks);
        self.disk_tasks.extend(counts);
        self.disk_tasks.extend(examinations);
    }

    /// Remembers the reports that the checks or the coverage need.
    fn note_report(&mut self, report: Report) {
        match report {
            Report::ShutOut { name, .. } => {
                self.truth.announced.insert(name);
            }
            Report::Mended { block } => self.truth.reported_mended.push(block),
            Report::Lost { leases: 1.., .. } => self.cover(Case::LostLease),
            Report::Rechecking { .. } => self.cover(Case::Recheck),
            Report::Stalled { .. } => self.cover(Case::Stall),
            Report::SelfAudit { .. } => self.cover(Case::SelfAudit),
            _ => {}
        }
    }

    /// Records that `case` has come up.
    fn cover(&mut self, case: Case) {
        self.covered.insert(case);
    }

    /// Has the coordinator compute a disputed block, always rightly, and give the queue that ruling.
    fn rule(&mut self, block: Span) {
        let vote = Vote {
            by: Voter::Coordinator,
            build: "test".parse().unwrap(),
            digest: right_digest(block),
            audit: false,
            file: None,
        };
        // A ruling is spooled as an upload is, under a lease id of its own.
        let lease = LeaseId(self.random.random());
        let (_, vote) = self
            .spool(Duty::Upload, lease, vec![(block, vote)])
            .remove(0);
        self.queue.handle_ruling(self.now, block, vote);
        self.cover(Case::Ruling);
        self.take_effects();
    }
}
