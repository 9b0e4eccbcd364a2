//! Running totals over the workers, so that no event has to go through thousands of them.
//!
//! A worker is *active* if it is present and not stalled. Only active workers are counted on to audit others and to
//! finish their leases. The totals stay right because a worker is removed before it changes, and added again
//! afterwards.

use std::collections::BTreeMap;

use super::worker::Worker;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Headcount {
    /// The number of active workers on each machine that has any.
    pub machines: BTreeMap<String, usize>,
    /// The number of active workers that upload their blocks.
    pub streamers: usize,
    /// The number of active workers that write their own files.
    pub writers: usize,
    /// The number of workers that are present, whether they are stalled or not.
    pub present: usize,
}

impl Headcount {
    pub fn add(&mut self, worker: &Worker) {
        if !worker.is_present() {
            return;
        }
        self.present += 1;
        if worker.is_stalled {
            return;
        }
        if worker.writes {
            self.writers += 1;
        } else {
            self.streamers += 1;
        }
        let machine = worker.machine().to_owned();
        *self.machines.entry(machine).or_default() += 1;
    }

    /// Undoes [`add`](Self::add) for a worker that has not changed since.
    pub fn remove(&mut self, worker: &Worker) {
        if !worker.is_present() {
            return;
        }
        self.present -= 1;
        if worker.is_stalled {
            return;
        }
        if worker.writes {
            self.writers -= 1;
        } else {
            self.streamers -= 1;
        }
        if let Some(on_machine) = self.machines.get_mut(worker.machine()) {
            *on_machine -= 1;
            if *on_machine == 0 {
                self.machines.remove(worker.machine());
            }
        }
    }

    /// Whether some other machine than `machine` has an active worker.
    pub fn has_machine_besides(&self, machine: &str) -> bool {
        self.machines.keys().any(|other| other != machine)
    }
}
