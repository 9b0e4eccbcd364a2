//! The faults that strike the folder and the coordinator. Those of workers and of messages are in their own modules.

use matoms_coordinator::queue::{FileId, Merge};
use matoms_search::{Position, Span};
use rand::Rng;
use rand::seq::IteratorRandom;

use super::{DiskTask, World};
use crate::coverage::Case;
use crate::disk::{Health, MergeStage};

impl World {
    /// Draws the faults of one step, and perhaps brings absent parts back.
    pub(super) fn step_faults(&mut self, fault_rate: f64) {
        if self.chance(0.03 * fault_rate) {
            self.tear_spooled_file();
        }
        self.maybe_damage_part_before_its_merge(fault_rate);
        // This is no fault, and goes on after the faults have ended.
        if self.chance(0.05) {
            self.bring_back_absent_parts();
        }
        // A crash within a merge is the hardest to survive, so it is made more likely.
        let is_merging = matches!(self.disk_tasks.front(), Some(DiskTask::Merge(_)));
        let crash_chance = if is_merging { 0.08 } else { 0.015 };
        if !self.queue.is_done() && self.chance(crash_chance * fault_rate) {
            self.crash();
        }
    }

    /// Damages the bytes of a random record in the spool.
    fn tear_spooled_file(&mut self) {
        let records_with_bytes = self
            .disk
            .spool
            .records
            .iter_mut()
            .filter(|record| record.file.is_some());
        if let Some(record) = records_with_bytes.choose(&mut self.random) {
            record.is_torn = true;
        }
    }

    /// If the next task is to merge new bytes into a listed part, may damage that part, so that the merge comes upon
    /// it.
    fn maybe_damage_part_before_its_merge(&mut self, fault_rate: f64) {
        let Some(DiskTask::Merge(batch)) = self.disk_tasks.front() else {
            return;
        };
        let merge = &batch[0];
        let Some(part) = self
            .disk
            .parts
            .iter_mut()
            .find(|part| part.range.first() == merge.part.first())
        else {
            return;
        };
        let has_new_bytes = merge
            .blocks
            .iter()
            .any(|settled| settled.file != FileId::LISTED);
        if has_new_bytes && self.random.random_bool(0.1 * fault_rate) {
            part.health = Health::Damaged;
            self.truth.harmed.extend(part.blocks.keys());
        }
    }

    /// Makes the files of all absent parts reappear, and tells the queue.
    fn bring_back_absent_parts(&mut self) {
        for part in &mut self.disk.parts {
            if part.health == Health::Absent {
                part.health = Health::Whole;
                self.queue.handle_second_look(self.now, &[part.range]);
                self.covered.insert(Case::ReturnedPart);
            }
        }
        self.take_effects();
    }

    /// Kills the coordinator, perhaps within a merge, and starts a new one. That may be given a longer range, or find a
    /// part harmed.
    fn crash(&mut self) {
        if let Some(DiskTask::Merge(batch)) = self.disk_tasks.pop_front() {
            self.merge_until_crash(&batch);
        }
        if self.chance(0.15) {
            self.extend_range();
        }
        if self.chance(0.3) {
            self.harm_random_part();
        }
        self.start_coordinator();
    }

    /// Carries out a batch of merges up to a random stage. The queue never hears of it.
    fn merge_until_crash(&mut self, batch: &[Merge]) {
        let stage = MergeStage::ALL[self.random.random_range(0..MergeStage::ALL.len())];
        let outcome = self.check_and_merge(batch, stage);
        // The queue reports a mended block only once its merge has ended.
        if stage >= MergeStage::Listed {
            for settled in batch[..outcome.merged]
                .iter()
                .flat_map(|merge| &merge.blocks)
            {
                self.truth.merged_in_crash.push(settled.block);
            }
        }
        if outcome.merged > 1 {
            self.cover(Case::CrashInBatch);
        }
    }

    /// Moves the end of the range on by up to about two blocks, or leaves it where it is.
    fn extend_range(&mut self) {
        let span = self.grid.span;
        let last_block = self.grid.block_of(span.last()).unwrap();
        let added = self.random.random_range(0..2 * last_block.width() + 3);
        let end = Position(last_block.last().0 + added);
        self.grid.span = Span::of(span.first(), end).unwrap().rounded_out();
    }

    /// Removes or damages the files of a random listed part, if there is one.
    fn harm_random_part(&mut self) {
        let Some(part) = self.disk.parts.iter_mut().choose(&mut self.random) else {
            return;
        };
        if part.health == Health::Whole && self.random.random::<bool>() {
            part.health = Health::Absent;
        } else {
            part.health = Health::Damaged;
            // The next coordinator notices the damage at its start only if that has changed the size or time of a file.
            if !part.is_suspect {
                part.is_suspect = self.random.random();
            }
        }
        self.truth.harmed.extend(part.blocks.keys());
    }
}
