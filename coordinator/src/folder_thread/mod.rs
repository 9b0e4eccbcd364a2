//! The folder thread carries out the queue's work on disk. It is the only writer of the manifest and the result files.
//!
//! It takes [`Task`]s from the hub one by one, and reports the outcome of each back to the queue. It also keeps the
//! verdict on the folder up to date, which says what is proved and what is in doubt. Whenever it reports an outcome
//! that could end the run, it first tells the queue what the verdict has newly put in doubt, within the same hold of
//! the queue's lock. So the queue is never done while anything is in doubt.
//!
//! `merging` writes and lists parts, `checking` looks at parts that are listed already, `upkeep` is what is done once a
//! second, and `ending` leaves the folder in order.

mod checking;
mod ending;
mod merging;
mod upkeep;

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use matoms_search::Span;
use matoms_store::Result;
use matoms_store::evidence::Fact;
use matoms_store::folder::Manifest;

use crate::counter::CountRequest;
use crate::disk::goals::Goals;
use crate::disk::results::Results;
use crate::hub::Hub;
use crate::hub::task::Task;
use crate::queue::{Merge, Queue};

/// How often the upkeep is done. It bounds how long the drafts of ended leases stay, and how long another process's
/// finding goes unnoticed.
const UPKEEP_INTERVAL: Duration = Duration::from_secs(1);
/// The overview adds up all parts. With more parts than this, it is renewed only in the upkeep, and not after every
/// task.
const FEW_PARTS: usize = 10_000;

/// The state of the thread. It owns the results folder while the run lasts.
pub struct FolderThread {
    results: Results,
    /// The proofs and recomputations that the run was asked for.
    goals: Goals,
    /// How many machines were shut out when the queue was last told what all parts are owed.
    machines_shut_out: usize,
    hub: Arc<Hub>,
    /// The listed parts whose files were missing at the start, and still are.
    absent_parts: Vec<Span>,
    /// The channel to the thread that works out the true numbers of splits.
    to_counter: Sender<CountRequest>,
}

impl FolderThread {
    pub fn new(
        results: Results,
        goals: Goals,
        hub: Arc<Hub>,
        to_counter: Sender<CountRequest>,
    ) -> Self {
        Self {
            absent_parts: results.writable.absent().to_vec(),
            machines_shut_out: results.evidence.verdict().shut_out.len(),
            results,
            goals,
            hub,
            to_counter,
        }
    }

    /// Works until [`Task::End`], and returns the manifest as it is written then.
    pub fn run(mut self, tasks: Receiver<Task>) -> Result<Manifest> {
        let fence = self.results.writable.fence();
        let mut last_upkeep = Instant::now();
        loop {
            let received = tasks.recv_timeout(UPKEEP_INTERVAL);
            // This fails if the process was frozen for so long that another has taken the folder over.
            fence.pass()?;
            match received {
                Ok(Task::End) | Err(RecvTimeoutError::Disconnected) => return self.finish(),
                Ok(task) => self.carry_out(task)?,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if last_upkeep.elapsed() >= UPKEEP_INTERVAL {
                self.do_upkeep()?;
                last_upkeep = Instant::now();
            }
        }
    }

    fn carry_out(&mut self, task: Task) -> Result<()> {
        match task {
            // An attestation is saved even while the run stops, or the work that it attests would be done again.
            Task::Attest(attestation) => {
                self.results.evidence.note(Fact::Attestation(attestation));
                self.results.evidence.save()?;
            }
            // Any other task is dropped once the run stops. The next run finds out again that it is needed.
            _ if self.hub.stop.is_cancelled() => {}
            Task::Merge(merges) => self.merge(&merges)?,
            Task::Examine(parts) => self.examine(&parts)?,
            Task::Review(names) => self.review(&names)?,
            Task::Discard(block, file) => self.hub.spool.delete(block, file)?,
            Task::Count(stretch) => self.request_count(stretch),
            Task::Counted(outcome) => self.act_on_count(outcome)?,
            Task::End => unreachable!("`run` ends on this task"),
        }
        Ok(())
    }

    /// Brings the verdict up to date, and tells the queue what follows from it: which checks are owed, which machines
    /// are exposed as wrong, and which parts are in doubt. Then it calls `tell_outcome`, under the same hold of the
    /// lock.
    ///
    /// `merged` are the parts that have been listed since the last report.
    fn report_to_queue(
        &mut self,
        merged: &[Merge],
        tell_outcome: impl FnOnce(&mut Queue, Duration),
    ) -> Result<()> {
        let newly_doubted = self.results.mark_doubts()?;

        // The verdict also shuts out a machine that has attested bytes which some check refutes. Such a machine is
        // *exposed*: neither the ledger nor the queue may know of it yet.
        let in_ledger = self.hub.ledger.shut_out();
        let exposed = &self.results.evidence.verdict().shut_out - &in_ledger;
        self.hub.ledger.record_shut_outs(&exposed)?;
        // The verdict does not say where such a machine went wrong, so the log names the likeliest place.
        let exposed_for = match newly_doubted.first() {
            Some(&part) => part,
            None => self.results.manifest().range,
        };

        if self.results.manifest().parts.len() <= FEW_PARTS {
            self.hub.set_folder_overview(self.results.overview());
        }

        let revised_parts = self.parts_whose_owed_checks_may_have_changed(merged);
        let verdict = self.results.evidence.verdict();
        let owed = self.goals.owed_by(&revised_parts, verdict);

        self.hub.with_queue(|queue, now| {
            if !revised_parts.is_empty() {
                queue.handle_owed(now, &revised_parts, &owed);
            }
            for name in exposed {
                queue.handle_exposed(now, name, exposed_for);
            }
            if !newly_doubted.is_empty() {
                // The queue has these parts examined, and computes again what is wrong in them.
                queue.handle_second_look(now, &newly_doubted);
            }
            tell_outcome(queue, now);
        });
        Ok(())
    }

    /// The listed parts that may lack other proofs or recomputations than the queue believes: those just `merged`, or
    /// all if another machine has been shut out. Parts in doubt are left out.
    fn parts_whose_owed_checks_may_have_changed(&mut self, merged: &[Merge]) -> Vec<Span> {
        if self.goals.are_none() {
            return Vec::new();
        }
        let manifest = self.results.manifest();
        // What a machine has checked stops counting when it is shut out, wherever in the range that is.
        let machines_shut_out = self.results.evidence.verdict().shut_out.len();
        if machines_shut_out != self.machines_shut_out {
            self.machines_shut_out = machines_shut_out;
            return manifest.claimed().collect();
        }
        merged
            .iter()
            .filter_map(|merge| manifest.part_of(merge.part.first()))
            .filter(|part| !part.suspect)
            .map(|part| part.range)
            .collect()
    }
}
