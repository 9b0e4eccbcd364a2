//! The coordinator's disk thread, which carries out what the queue has asked for, in order, and tells it the outcome.

use std::collections::BTreeSet;

use matoms_coordinator::queue::{Loss, Merge};
use matoms_search::Span;
use matoms_text::Label;

use super::{DiskTask, World};
use crate::coverage::Case;
use crate::digests::right_digest;
use crate::disk::{MergeOutcome, MergeStage};

impl World {
    /// Carries out the next task. Returns `false` if there is none.
    pub fn do_disk_task(&mut self) -> bool {
        let Some(task) = self.disk_tasks.pop_front() else {
            return false;
        };
        match task {
            DiskTask::Discard(file) => self.disk.spool.delete(file),
            DiskTask::Examine(part) => {
                let blocks = self.disk.examine(part);
                self.queue.handle_examined(self.now, part, blocks);
            }
            DiskTask::Count(stretch) => self.count(stretch),
            DiskTask::Review(names) => self.review(&names),
            DiskTask::Merge(batch) => self.merge(&batch),
        }
        self.take_effects();
        true
    }

    /// Counts the splits of `stretch`. In this model a count exposes every wrong block.
    fn count(&mut self, stretch: Span) {
        let mut wrong = Vec::new();
        for (block, digest) in self.disk.blocks() {
            if stretch.covers(block) && digest != right_digest(block) {
                wrong.push(block);
            }
        }
        self.disk.mark_suspect(&wrong);
        self.truth.harmed.extend(&wrong);
        if !wrong.is_empty() {
            self.cover(Case::Miscount);
        }
        self.queue.handle_counted(self.now, &wrong, &[]);
    }

    /// Finds the merged blocks that rest on the workers with these `names`, which are shut out.
    fn review(&mut self, names: &BTreeSet<Label>) {
        let doubts = self.disk.review(names);
        self.truth.check_doubts(&self.disk, &doubts);
        // Their attestations have ceased to count, in any part.
        self.tell_queue_what_is_owed(|_| true);
        self.queue.handle_review(self.now, &doubts);
        self.truth.note_review(names);
        self.truth.check_manifest(&self.disk);
    }

    /// Carries out a batch of merges to its end, or to the first that meets damage.
    fn merge(&mut self, batch: &[Merge]) {
        let outcome = self.check_and_merge(batch, MergeStage::Finished);
        let merged = &batch[..outcome.merged];
        self.tell_queue_what_is_owed(|part| merged.iter().any(|merge| merge.part == part));
        for _ in merged {
            self.queue.handle_merged(self.now);
        }
        if let Some(loss) = outcome.loss {
            self.queue.handle_merge_failed(self.now, loss);
            self.cover(match loss {
                Loss::Part => Case::LostPart,
                Loss::File(..) => Case::LostFile,
            });
        }
        self.truth.check_manifest(&self.disk);
    }

    /// Checks every block of `batch` against the truth, and then merges as far as `stage`.
    pub(super) fn check_and_merge(&mut self, batch: &[Merge], stage: MergeStage) -> MergeOutcome {
        for settled in batch.iter().flat_map(|merge| &merge.blocks) {
            self.truth.check_merge(&self.disk, settled);
        }
        self.disk.merge(self.grid, batch, stage)
    }
}
