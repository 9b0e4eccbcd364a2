//! The checks of a world as a whole: what its status may claim during a run, and what its folder must hold at the end.

use std::collections::BTreeSet;

use matoms_coordinator::queue::{Owed, Vote};
use matoms_proto::v1::WorkerState;
use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_text::Label;

use super::World;
use crate::actors::Flaw;
use crate::digests::{biased_digest, right_digest};
use crate::disk::Health;
use crate::truth::supporting_votes;

impl World {
    /// Checks that whatever the status claims is on the disk, and that its map covers the whole range.
    pub fn check_status(&self) {
        let status = self.queue.status(self.now);
        assert!(status.merged_to <= self.disk.listed_to());

        let is_complete = |block: &Span| {
            status
                .complete_to
                .is_some_and(|complete_to| block.last().0 <= complete_to)
        };
        for block in self.grid.blocks(self.grid.span).take_while(is_complete) {
            assert!(self.disk.lists(block) || self.disk.spool.has(block));
        }

        let mut next_position = self.grid.span.first().0;
        for stretch in &status.map {
            let range = stretch.range.unwrap();
            assert_eq!(range.from, next_position, "the map has a gap");
            next_position = range.to + 1;
        }
        assert_eq!(
            next_position,
            self.grid.span.last().0 + 1,
            "the map has a gap"
        );
    }

    /// How many machines have a worker that is present and not stalled.
    pub(super) fn machines_at_work(&self) -> usize {
        let mut machines = BTreeSet::new();
        for worker in self.queue.status(self.now).workers {
            if matches!(worker.state(), WorkerState::Idle | WorkerState::Working) {
                let name: Label = worker.name.parse().unwrap();
                machines.insert(self.truth.machines[&name].number);
            }
        }
        machines.len()
    }

    /// Checks the folder of a finished run: it is complete and tidy, and each block is as sound as the audits promise.
    pub fn check_results(&self) {
        let disk = &self.disk;
        let listed_blocks = disk.blocks().map(|(block, _)| block);
        assert!(
            listed_blocks.eq(self.grid.blocks(self.grid.span)),
            "a block is missing"
        );
        assert!(disk.parts.iter().all(|part| !part.is_suspect));
        assert!(
            disk.spool.files().is_empty(),
            "files are left behind: {:?}",
            disk.spool.files()
        );

        let shut_out = self.truth.shut_out(disk);
        for name in &shut_out {
            assert!(
                self.truth.machines[name].flaw != Flaw::None,
                "a sound machine is shut out"
            );
        }
        assert!(
            self.truth.reviewed.is_superset(&disk.shut_out()),
            "a review is missing"
        );
        self.truth.check_manifest(disk);

        for (block, digest) in disk.blocks() {
            self.check_merged_block(block, digest, &shut_out);
        }
    }

    /// Checks a block of a finished run, for which the result files hold the bytes with this `digest`.
    fn check_merged_block(&self, block: Span, digest: Digest, shut_out: &BTreeSet<Label>) {
        let Some(record) = self.disk.ledger_record(block) else {
            panic!("the ledger lacks {block}");
        };
        assert_eq!(record.digest, digest, "the ledger is wrong about {block}");
        let votes = record.votes;
        let support = supporting_votes(votes, digest, shut_out);
        if self.policy.audit == 1.0 && !self.disk.is_in_double_check() {
            assert!(support.len() >= 2, "{block} is not audited");
        }
        if digest != right_digest(block) {
            assert!(
                !self.counts_splits,
                "{block} is wrong in spite of the count: {votes:?}"
            );
            assert!(
                support.iter().all(|vote| self.could_go_unnoticed(vote)),
                "{block} is wrong: {votes:?}"
            );
        }
    }

    /// Whether the audits of this run could have missed that `vote` is wrong, given the flaw of its machine.
    fn could_go_unnoticed(&self, vote: &Vote) -> bool {
        let Some(name) = vote.worker() else {
            // The coordinator itself is never wrong.
            return false;
        };
        let computes_all_twice = self.policy.audit == 1.0 || self.disk.is_in_double_check();
        match self.truth.machines[name].flaw {
            // A second computation may repeat the mistake.
            Flaw::Biased => true,
            // The audited blocks may happen to be right.
            Flaw::Flaky | Flaw::Invalid => !computes_all_twice,
            // Any audit at all exposes it, since a machine's first block is audited.
            Flaw::Noisy => !computes_all_twice && self.policy.audit == 0.0,
            Flaw::None | Flaw::Stuck => false,
        }
    }

    /// Checks that no proof and no recomputation is owed any more.
    pub fn check_proofs(&self) {
        let owed = self.proofs.owed(&self.disk, self.grid, &[self.grid.span]);
        assert_eq!(owed, Owed::default());
    }

    /// Checks the folder after a double check. Two machines must confirm each block. If the check ended with only one,
    /// it is enough that the check has computed the block.
    pub fn check_double_check(&self) {
        assert!(
            self.disk
                .parts
                .iter()
                .all(|part| part.health != Health::Damaged),
            "damage is overlooked"
        );
        let shut_out = self.truth.shut_out(&self.disk);
        let had_one_machine = !self.truth.ended_with_two_machines();
        for (block, digest) in self.disk.blocks() {
            let record = self.disk.ledger_record(block).unwrap();
            let is_confirmed = self
                .truth
                .supporting_machines(record.votes, digest, &shut_out)
                >= 2;
            assert!(
                is_confirmed || (had_one_machine && record.is_from_double_check),
                "{block} is passed over: {:?}",
                record.votes
            );
            self.check_report_of_mending(block, digest, record.votes);
        }
    }

    /// Checks that `block` was reported as mended if, and only if, the double check has changed its bytes. It ends with
    /// this `digest` and these `votes`.
    fn check_report_of_mending(&self, block: Span, digest: Digest, votes: &[Vote]) {
        let truth = &self.truth;
        // A block that a longer range has added, or whose files were harmed, had no bytes to compare with.
        let Some(&digest_before) = truth.before_double_check.get(&block) else {
            return;
        };
        if truth.harmed.contains(&block) {
            return;
        }
        let is_reported = truth.reported_mended.contains(&block);
        if digest != digest_before {
            assert!(
                is_reported || truth.merged_in_crash.contains(&block),
                "{block} is mended in silence"
            );
        } else if is_reported {
            // A bad build may have outvoted the block, which was changed back later.
            let was_outvoted = votes.iter().any(|vote| vote.digest == biased_digest(block));
            assert!(was_outvoted, "{block} is named, but unchanged");
        }
    }
}
