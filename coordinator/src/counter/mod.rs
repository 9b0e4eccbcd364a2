//! The counter works out the true number of factorizations beside the search, and compares the listed parts with it.
//!
//! It runs on a thread of its own. The range is cut into a few *stretches*, and each is counted ahead of time. When the
//! queue says that a stretch is finished, the folder thread sends a [`CountRequest`]. The counter answers with a
//! [`CountOutcome`], which names the wrong x if the numbers differ.

mod plan;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::mpsc::Receiver;

use matoms_search::Span;
use matoms_store::evidence::Count;
use matoms_store::folder::{Folder, Manifest};
use matoms_store::{Error, Result, count};
use rayon::ThreadPool;

pub use self::plan::Counting;
use self::plan::Plan;
use crate::hub::Hub;
use crate::hub::task::{CountOutcome, Task};
use crate::settings::Settings;

/// The search for wrong x stops at this many. Once their machine is shut out, the next count finds any others.
const MOST_MISCOUNTS: usize = 1000;

/// Asks for a stretch to be compared with its true number of factorizations.
pub struct CountRequest {
    pub stretch: Span,
    /// The folder, with a manifest that lists only the parts that meet the stretch.
    pub folder: Folder,
}

pub struct Counter {
    plan: Plan,
    /// The true numbers that this process has counted.
    counted: BTreeMap<Span, u64>,
    /// The counter has threads of its own, or merges would wait behind it.
    pool: ThreadPool,
}

impl Counter {
    /// `known` are the counts that are on record. Their stretches are compared again, but not counted again.
    pub fn new(
        manifest: &Manifest,
        known: impl Iterator<Item = Count>,
        settings: &Settings,
        pool: ThreadPool,
    ) -> Self {
        Self {
            plan: Plan::new(manifest, known, settings),
            counted: BTreeMap::new(),
            pool,
        }
    }

    /// Whether this run counts its factorizations, or else why not. The summary of the run tells the user.
    pub fn counting(&self) -> Counting {
        self.plan.counting
    }

    /// The stretches that this run compares, in order.
    pub fn stretches(&self) -> &[Span] {
        &self.plan.stretches
    }

    /// Answers requests until the run stops.
    pub fn run(mut self, hub: &Hub, requests: Receiver<CountRequest>) -> Result<()> {
        let mut next_index = 0;
        loop {
            // Counting the next stretch now has its number ready by the time the search gets there.
            if let Some(&next) = self.plan.stretches.get(next_index)
                && !self.plan.on_record.contains_key(&next)
            {
                self.true_number(hub, next);
            }
            let Ok(CountRequest { stretch, folder }) = requests.recv() else {
                return Ok(());
            };
            // The stretches are in order, so this is the one after the stretch that is asked for.
            next_index = self.stretches().partition_point(|&other| other <= stretch);

            let outcome = match self.compare(hub, stretch, &folder) {
                Ok(Some(outcome)) => outcome,
                Ok(None) => return Ok(()),
                // A census that cannot be read blames nobody. Its part is examined, and the stretch is counted again
                // later. The comparison reads no files but the censuses of `folder`, so `path` is one of those, and its
                // part is found.
                Err(Error::Damaged { path, .. }) => CountOutcome {
                    agreeing: None,
                    miscounts: Vec::new(),
                    unreadable_part: part_with_census(&folder, &path),
                },
                Err(error) => return Err(error),
            };
            hub.send_task(Task::Counted(outcome));
        }
    }

    /// Counts the factorizations of `stretch`, unless this process has already. Returns `None` if the run stops first.
    ///
    /// It is also `None` for a stretch without minima, which is one of the general family. That family has no count, so
    /// its runs plan no stretches.
    fn true_number(&mut self, hub: &Hub, stretch: Span) -> Option<u64> {
        if let Some(&number) = self.counted.get(&stretch) {
            return Some(number);
        }
        let minima = stretch.minima()?;
        let may_go_on = |_| !hub.stop.is_cancelled();
        let number = self.pool.install(|| count::actual(minima, &may_go_on))?;
        self.counted.insert(stretch, number);
        Some(number)
    }

    /// Compares the census of `stretch` with the true number. Returns `None` in the same cases as `true_number`.
    fn compare(
        &mut self,
        hub: &Hub,
        stretch: Span,
        folder: &Folder,
    ) -> Result<Option<CountOutcome>> {
        // This is the sum that the folder's census gives.
        let stated = count::stated(folder, stretch)?;
        let true_number = match self.plan.on_record.get(&stretch) {
            Some(&number) if u128::from(number) == stated => Some(number),
            // A number on record is only a hint. If the census differs from it, nobody is blamed without a new count.
            _ => self.true_number(hub, stretch),
        };
        let Some(true_number) = true_number else {
            return Ok(None);
        };
        let Some(minima) = stretch.minima() else {
            return Ok(None);
        };

        let may_go_on = |_| !hub.stop.is_cancelled();
        // If the sums differ, this counts ever smaller stretches until it has the wrong x.
        let find_miscounts =
            || count::compare(folder, minima, true_number, MOST_MISCOUNTS, &may_go_on);
        let Some(miscounts) = self.pool.install(find_miscounts)? else {
            return Ok(None);
        };
        let agreeing = if miscounts.is_empty() {
            Some(Count {
                range: stretch,
                factorizations: true_number,
            })
        } else {
            None
        };
        Ok(Some(CountOutcome {
            agreeing,
            miscounts,
            unreadable_part: None,
        }))
    }
}

/// The range of the listed part whose census is the file at `path`. The census is the first file of a part.
fn part_with_census(folder: &Folder, path: &Path) -> Option<Span> {
    let mut parts = folder.manifest.parts.iter();
    let part = parts.find(|part| folder.root.join(&part.files[0].path) == path)?;
    Some(part.range)
}
