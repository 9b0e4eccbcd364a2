//! A slot holds all that the queue knows of one open block: its computations, the workers that have it in a lease, and
//! what the result files hold for it if it was listed before. The board keeps indexes over its slots, so a slot may be
//! changed only within `Board::update`.

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_store::block::Digest;
use matoms_store::ledger::machine::has_key;
use matoms_store::ledger::{FileId, Vote, Voter};
use matoms_text::Label;

use super::need::Need;
use super::worker::WorkerId;

#[derive(Debug, Default)]
pub struct Slot {
    pub need: Need,
    /// The computations of the block, the oldest first. Those of machines that are shut out stay, but are not trusted.
    pub votes: Vec<Vote>,
    /// The workers that have the block in a lease.
    pub holders: Vec<WorkerId>,
    /// How many of the holders are stalled.
    pub stalled_holders: usize,
    /// When the block got its present need, or went from no holder to one, whichever was later.
    pub since: Duration,
    /// How many attempts at the block have failed.
    pub failures: u32,
    /// The coordinator is computing the block itself, to rule on it.
    pub awaits_ruling: bool,
    /// A count or a check has refuted what the result files hold, and the coordinator has yet to rule.
    pub is_disputed: bool,
    /// The digest of what the result files hold, if they were examined and are whole.
    pub listed: Option<Digest>,
    /// The examination found that what the result files hold needs no further vote.
    pub is_listed_soundly: bool,
    /// The votes that the ledger has for the block are among `votes`.
    pub has_ledger_votes: bool,
    /// Some of `votes` are not in the ledger yet.
    pub has_new_vote: bool,
    /// The block has been computed in this run, or since the double check began that this run resumes.
    pub is_rechecked: bool,
    /// The double check lets the block be merged unconfirmed, since every machine that is there has computed it.
    pub may_stay_unconfirmed: bool,
}

impl Slot {
    /// Adds a computation that the ledger does not have.
    pub fn add_new_vote(&mut self, vote: Vote) {
        self.votes.push(vote);
        self.has_new_vote = true;
        self.is_rechecked = true;
    }

    /// Puts the ledger's votes before the others. A second call does nothing.
    pub fn add_ledger_votes(&mut self, mut from_ledger: Vec<Vote>) {
        if self.has_ledger_votes {
            return;
        }
        self.has_ledger_votes = true;
        // After a crash, one computation can be in both the ledger and the spool. The new copy is the one that is kept:
        // if the block was uploaded twice, only that copy may have been picked for an audit.
        for new in &self.votes {
            let is_copy = |old: &Vote| old.by == new.by && old.digest == new.digest;
            if let Some(index) = from_ledger.iter().position(is_copy) {
                from_ledger.remove(index);
            }
        }
        self.votes.splice(..0, from_ledger);
    }

    pub fn add_holder(&mut self, id: WorkerId, is_stalled: bool, now: Duration) {
        if self.holders.is_empty() {
            self.since = now;
        }
        self.holders.push(id);
        if is_stalled {
            self.stalled_holders += 1;
        }
    }

    /// Returns whether the worker was a holder.
    pub fn remove_holder(&mut self, id: WorkerId, is_stalled: bool) -> bool {
        if !self.holders.contains(&id) {
            return false;
        }
        self.holders.retain(|&holder| holder != id);
        if is_stalled {
            self.stalled_holders -= 1;
        }
        true
    }

    /// Whether the block needs a worker, and has no holder but stalled ones.
    pub fn is_waiting(&self) -> bool {
        self.need.is_work() && !self.is_leased()
    }

    /// Whether the block has a holder that is not stalled.
    pub fn is_leased(&self) -> bool {
        self.holders.len() > self.stalled_holders
    }

    /// Whether `machine` has computed the block, and is not shut out.
    pub fn has_vote_from(&self, machine: &str, shut_out: &BTreeSet<Label>) -> bool {
        self.votes
            .iter()
            .any(|vote| is_from(vote, machine) && vote.is_trusted(shut_out))
    }

    /// Whether the oldest trusted vote is from `machine`.
    pub fn is_first_vote_from(&self, machine: &str, shut_out: &BTreeSet<Label>) -> bool {
        self.first_trusted_vote(shut_out)
            .is_some_and(|vote| is_from(vote, machine))
    }

    fn first_trusted_vote(&self, shut_out: &BTreeSet<Label>) -> Option<&Vote> {
        self.votes.iter().find(|vote| vote.is_trusted(shut_out))
    }

    /// Finds bytes with `digest`: in the result files, or else in the file of a trusted vote.
    pub fn file_with(&self, digest: Digest, shut_out: &BTreeSet<Label>) -> Option<FileId> {
        if self.listed == Some(digest) {
            return Some(FileId::LISTED);
        }
        self.votes
            .iter()
            .filter(|vote| vote.digest == digest && vote.is_trusted(shut_out))
            .find_map(|vote| vote.file)
    }

    /// Whether `digest` would replace what the result files hold, though the coordinator has not computed it itself.
    pub fn would_replace_without_ruling(&self, digest: Digest) -> bool {
        let would_replace = self.listed.is_some_and(|listed| listed != digest);
        let is_ruling = |vote: &Vote| vote.by == Voter::Coordinator && vote.digest == digest;
        would_replace && !self.votes.iter().any(is_ruling)
    }

    /// Whether the coordinator has the bytes that the next computation should agree with, so that its digest is enough.
    pub fn has_bytes(&self, shut_out: &BTreeSet<Label>) -> bool {
        match self.first_trusted_vote(shut_out) {
            Some(vote) => self.file_with(vote.digest, shut_out).is_some(),
            None => self.listed.is_some(),
        }
    }
}

/// Whether the vote was cast by a worker on the machine with this key.
fn is_from(vote: &Vote, machine: &str) -> bool {
    vote.machine().is_some_and(|host| has_key(host, machine))
}
