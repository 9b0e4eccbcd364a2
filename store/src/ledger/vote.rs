//! The computations of a block, and when they confirm it.
//!
//! Each computation is a *vote* for the digest that it found. A digest is confirmed once two workers have voted for it
//! whose machines surely differ, and of which neither may be shut out.

use std::collections::BTreeSet;

use matoms_text::Label;
use serde::{Deserialize, Serialize};

use super::machine::{host, is_shut_out, may_be_one, may_be_shut_out};
use crate::block::Digest;

/// Who computed a block.
#[derive(Clone, Debug, Hash, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Voter {
    /// A worker, by the name that it gave itself.
    Worker(Label),
    /// The coordinator itself, which computes a block when workers disagree about it.
    Coordinator,
}

/// The number by which a coordinator knows the file that holds one computation, of a block or of a whole part.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(pub u64);

impl FileId {
    /// Stands for bytes that are in the result files themselves, which the manifest lists.
    pub const LISTED: Self = Self(0);
}

/// One computation of a block.
#[derive(Clone, Debug, Hash, PartialEq, Eq, Serialize, Deserialize)]
pub struct Vote {
    /// Who computed it.
    pub by: Voter,
    /// The program's version, the hash of its source, and its *kernel*, which is the variant of the innermost loops.
    pub build: Label,
    /// The hash of the block's canonical bytes, so equal digests mean equal rows.
    pub digest: Digest,
    /// Whether the block was picked for an audit, and so needs a second computation.
    pub audit: bool,
    /// Where its bytes are kept. It is `None` if only the digest was sent, and once the block was merged.
    #[serde(skip)]
    pub file: Option<FileId>,
}

impl Vote {
    /// The name of the worker, or `None` for the coordinator.
    pub fn worker(&self) -> Option<&Label> {
        match &self.by {
            Voter::Worker(name) => Some(name),
            Voter::Coordinator => None,
        }
    }

    /// The worker's host, or `None` for the coordinator, which may share its machine with any worker.
    pub fn machine(&self) -> Option<&str> {
        self.worker().map(|name| host(name, &self.build))
    }

    /// Whether neither its worker nor that worker's machine is shut out. A vote of the coordinator is always trusted.
    pub fn is_trusted(&self, shut_out: &BTreeSet<Label>) -> bool {
        self.worker()
            .is_none_or(|name| !is_shut_out(name, &self.build, shut_out))
    }

    /// The votes to keep when `digest` has come into doubt. Of those for it only the first by a worker stays, and those
    /// for other digests all stay. Each is marked for an audit. A single vote with that mark is not enough to merge a
    /// block, so it is computed once more.
    #[doc(hidden)]
    pub fn in_doubt(votes: Vec<Self>, digest: Digest) -> Vec<Self> {
        let kept = votes
            .iter()
            .position(|vote| vote.digest == digest && vote.worker().is_some());
        let mut remaining = Vec::new();
        for (index, mut vote) in votes.into_iter().enumerate() {
            if vote.digest != digest || Some(index) == kept {
                vote.audit = true;
                remaining.push(vote);
            }
        }
        remaining
    }
}

/// The hosts of the workers that have found `digest`, except those that are or may be shut out.
pub(super) fn witnesses<'a>(
    votes: &'a [Vote],
    digest: Digest,
    shut_out: &'a BTreeSet<Label>,
) -> impl Iterator<Item = &'a str> + Clone {
    let agreeing = votes
        .iter()
        .filter(move |vote| vote.digest == digest && vote.is_trusted(shut_out));
    agreeing
        .filter_map(Vote::machine)
        .filter(|host| !may_be_shut_out(host, shut_out))
}

/// Whether two machines that surely differ have found `digest`, of which neither is or may be shut out.
pub fn is_confirmed(votes: &[Vote], digest: Digest, shut_out: &BTreeSet<Label>) -> bool {
    let machines = witnesses(votes, digest, shut_out);
    machines
        .clone()
        .any(|first| machines.clone().any(|other| !may_be_one(first, other)))
}
