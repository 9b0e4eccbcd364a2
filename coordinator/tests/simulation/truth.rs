//! What has really happened in a world, and the invariants that the queue's decisions are held to as it makes them.
//!
//! The queue has to guess from names which workers share a machine. Nothing here relies on that guess, since the
//! simulation knows the machine behind each name.

use std::collections::{BTreeMap, BTreeSet};

use matoms_coordinator::queue::{Settled, Vote, is_confirmed};
use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_text::Label;

use crate::actors::Machine;
use crate::digests::right_digest;
use crate::disk::{Disk, LedgerRecord};

/// A computation that a worker has really carried out, whether or not it was delivered.
pub struct Computed {
    pub block: Span,
    pub worker: Label,
    pub digest: Digest,
}

#[derive(Default)]
pub struct Truth {
    /// The machine behind each name that has said hello.
    pub machines: BTreeMap<Label, Machine>,
    pub computed: Vec<Computed>,
    /// The blocks whose listed files were ever damaged, absent, or refuted by a count.
    pub harmed: BTreeSet<Span>,

    // These four concern the present coordinator, and start afresh with the next.
    /// The names that were shut out at the last review, with the other workers of their machines.
    pub reviewed: BTreeSet<Label>,
    /// The names that the queue has reported as shut out, which the ledger may not have yet.
    pub announced: BTreeSet<Label>,
    /// The blocks of which the coordinator found a computation in the spool when it started.
    pub restored: BTreeSet<Span>,
    /// How many machines were at work when the queue was first done.
    pub machines_at_end: Option<usize>,

    // These three start afresh with a double check.
    /// The digest that the folder had for each block when the double check began.
    pub before_double_check: BTreeMap<Span, Digest>,
    /// The blocks that the queue has reported as mended.
    pub reported_mended: Vec<Span>,
    /// The blocks that were listed by a merge which a crash cut short. These may have been mended without a report.
    pub merged_in_crash: Vec<Span>,
}

/// Whether `vote` is of a worker with one of the `names`.
fn is_by(vote: &Vote, names: &BTreeSet<Label>) -> bool {
    vote.worker().is_some_and(|name| names.contains(name))
}

/// The votes for `digest`, without those of workers that are `shut_out`.
pub fn supporting_votes<'a>(
    votes: &'a [Vote],
    digest: Digest,
    shut_out: &BTreeSet<Label>,
) -> Vec<&'a Vote> {
    votes
        .iter()
        .filter(|vote| vote.digest == digest && !is_by(vote, shut_out))
        .collect()
}

/// Whether a worker that is `shut_out` has voted for the very bytes that were merged.
fn is_tainted(record: &LedgerRecord, shut_out: &BTreeSet<Label>) -> bool {
    record
        .votes
        .iter()
        .any(|vote| vote.digest == record.digest && is_by(vote, shut_out))
}

impl Truth {
    /// Forgets what concerned the last coordinator. The new one has found these `votes` in the spool.
    pub fn note_restart(&mut self, votes: &[(Span, Vote)]) {
        self.reviewed.clear();
        self.announced.clear();
        self.restored = votes.iter().map(|&(block, _)| block).collect();
        self.machines_at_end = None;
    }

    pub fn note_start_of_double_check(&mut self, disk: &Disk) {
        self.before_double_check = disk.blocks().collect();
        self.reported_mended.clear();
        self.merged_in_crash.clear();
    }

    pub fn note_review(&mut self, names: &BTreeSet<Label>) {
        self.reviewed = self.with_siblings(names);
    }

    /// Whether at least two machines were at work when the queue was first done.
    pub fn ended_with_two_machines(&self) -> bool {
        self.machines_at_end.is_some_and(|machines| machines >= 2)
    }

    /// How many different machines have voted for `digest`, apart from workers that are `shut_out`.
    pub fn supporting_machines(
        &self,
        votes: &[Vote],
        digest: Digest,
        shut_out: &BTreeSet<Label>,
    ) -> usize {
        let mut machines = BTreeSet::new();
        for vote in supporting_votes(votes, digest, shut_out) {
            if let Some(name) = vote.worker() {
                machines.insert(self.machines[name].number);
            }
        }
        machines.len()
    }

    /// The `names`, and those of all workers that ran beside them on the same machine. The names that a machine had
    /// before or after it was renamed are not included, since the queue cannot know of them.
    fn with_siblings(&self, names: &BTreeSet<Label>) -> BTreeSet<Label> {
        let mut siblings = BTreeSet::new();
        for (candidate, machine) in &self.machines {
            if names.iter().any(|name| self.machines[name] == *machine) {
                siblings.insert(candidate.clone());
            }
        }
        siblings
    }

    /// All names that the ledger or the queue has shut out, with their siblings.
    pub fn shut_out(&self, disk: &Disk) -> BTreeSet<Label> {
        let names = &disk.shut_out() | &self.announced;
        self.with_siblings(&names)
    }

    /// Whether a machine that is shut out has voted on `block`, or may have, since the ledger does not know the block.
    fn may_involve_shut_out_machine(&self, disk: &Disk, block: Span) -> bool {
        let shut_out = self.shut_out(disk);
        match disk.ledger_record(block) {
            Some(record) => record.votes.iter().any(|vote| is_by(vote, &shut_out)),
            None => true,
        }
    }

    /// Checks a lease for a search of `block`. A listed block is searched again only for a reason of its own, and not
    /// merely because another block of its part needs it.
    pub fn check_search_is_needed(&self, disk: &Disk, block: Span) {
        if self.harmed.contains(&block) || self.restored.contains(&block) {
            return;
        }
        let Some((_, digest)) = disk.blocks().find(|&(listed, _)| listed == block) else {
            return;
        };
        let awaits_confirmation = match disk.ledger_record(block) {
            Some(record) if disk.is_in_double_check() => {
                self.supporting_machines(record.votes, digest, &self.shut_out(disk)) < 2
            }
            _ => false,
        };
        assert!(
            awaits_confirmation || self.may_involve_shut_out_machine(disk, block),
            "{block} is computed again for no reason"
        );
    }

    /// Checks the blocks that a review has put in doubt. A machine that is shut out must have voted on each. If the
    /// coordinator has ruled on the block, that is a reason only if the machine voted for the merged bytes.
    pub fn check_doubts(&self, disk: &Disk, doubts: &[Span]) {
        let shut_out = self.shut_out(disk);
        for &block in doubts {
            let Some(record) = disk.ledger_record(block) else {
                continue;
            };
            let has_ruling = record.votes.iter().any(|vote| vote.worker().is_none());
            assert!(
                self.may_involve_shut_out_machine(disk, block)
                    && (is_tainted(&record, &shut_out) || !has_ruling),
                "{block} is doubted for no reason"
            );
        }
    }

    /// Checks a block that the queue hands over for merging.
    pub fn check_merge(&self, disk: &Disk, settled: &Settled) {
        self.check_no_vote_counts_twice(settled);
        let block = settled.block;
        let votes = &settled.votes;

        let machines = self.supporting_machines(votes, settled.digest, &self.reviewed);
        assert!(
            machines >= 2 || !is_confirmed(votes, settled.digest, &self.reviewed),
            "one machine confirms {block}"
        );

        // A double check must not spoil a right block. The one exception is a bad build on two machines, which can
        // outvote the work of a machine that was shut out.
        let was_right = self.before_double_check.get(&block) == Some(&right_digest(block))
            && !self.harmed.contains(&block);
        let is_right = settled.digest == right_digest(block);
        let is_outvoted = machines >= 2 && self.may_involve_shut_out_machine(disk, block);
        assert!(
            !was_right || is_right || is_outvoted,
            "{block} was right: {votes:?}"
        );
    }

    /// Checks that no worker has more votes for a digest than it has made computations with that result.
    fn check_no_vote_counts_twice(&self, settled: &Settled) {
        let Settled { block, votes, .. } = settled;
        for vote in votes {
            let Some(name) = vote.worker() else {
                continue;
            };
            let is_same_vote = |other: &&Vote| other.by == vote.by && other.digest == vote.digest;
            let is_its_computation = |computed: &&Computed| {
                computed.block == *block
                    && computed.worker == *name
                    && computed.digest == vote.digest
            };
            let counted = votes.iter().filter(is_same_vote).count();
            let made = self.computed.iter().filter(is_its_computation).count();
            assert!(
                counted <= made,
                "one computation of {block} counts twice: {votes:?}"
            );
        }
    }

    /// Checks that after a review the manifest claims no block that rests on a worker that is shut out.
    pub fn check_manifest(&self, disk: &Disk) {
        if self.reviewed.is_empty() {
            return;
        }
        for &block in disk.claimed_parts().flat_map(|part| part.blocks.keys()) {
            let Some(record) = disk.ledger_record(block) else {
                panic!("anybody may have made {block}");
            };
            // The machine that was shut out may be back under another name, so where it has voted for these bytes, one
            // more vote that agrees is not enough.
            let votes_needed = if is_tainted(&record, &self.reviewed) {
                2
            } else {
                1
            };
            let support = supporting_votes(record.votes, record.digest, &self.reviewed);
            assert!(
                support.len() >= votes_needed,
                "{block} rests on a shut-out worker: {:?}",
                record.votes
            );
        }
    }
}
