//! When the computations of a block settle it, and when they confirm it.

use std::collections::BTreeSet;

use matoms_proto::Label;
use matoms_store::block::Digest;
use serde::{Deserialize, Serialize};

use super::machine::{host, is_shut_out, may_be_one};

/// Who computed a block.
#[derive(Clone, Debug, Hash, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Voter {
    Worker(Label),
    /// The referee of a mismatch.
    Coordinator,
}

/// Names what holds the bytes of one computation: of a block, or of a whole part.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(pub u64);

impl FileId {
    /// The result files themselves.
    pub const LISTED: Self = Self(0);
}

/// One computation of a block.
#[derive(Clone, Debug, Hash, PartialEq, Eq, Serialize, Deserialize)]
pub struct Vote {
    pub by: Voter,
    pub build: Label,
    pub digest: Digest,
    /// It was picked for an audit, and needs a second computation.
    pub audit: bool,
    /// `None` if only the digest was sent, and once the block was merged.
    #[serde(skip)]
    pub file: Option<FileId>,
}

impl Vote {
    pub fn worker(&self) -> Option<&Label> {
        match &self.by {
            Voter::Worker(name) => Some(name),
            Voter::Coordinator => None,
        }
    }

    /// `None` for the coordinator, which may share its machine with any worker.
    pub fn machine(&self) -> Option<&str> {
        self.worker().map(|name| host(name, &self.build))
    }

    pub fn is_trusted(&self, shut_out: &BTreeSet<Label>) -> bool {
        self.worker().is_none_or(|name| !is_shut_out(name, &self.build, shut_out))
    }

    /// Keeps one of the votes for `digest`, so that one more computation is needed to settle it.
    pub(crate) fn in_doubt(mut votes: Vec<Self>, digest: Digest) -> Vec<Self> {
        let mut is_first = true;
        votes.retain(|vote| vote.digest != digest || vote.worker().is_some() && std::mem::take(&mut is_first));
        votes.into_iter().map(|vote| Self { audit: true, ..vote }).collect()
    }
}

/// The machines that have found `digest`, but for any that may be one that is shut out.
pub(crate) fn witnesses<'a>(
    votes: &'a [Vote],
    digest: Digest,
    shut_out: &'a BTreeSet<Label>,
) -> impl Iterator<Item = &'a str> + Clone {
    let agreeing = votes.iter().filter(move |vote| vote.digest == digest && vote.is_trusted(shut_out));
    agreeing.filter_map(Vote::machine).filter(|host| !shut_out.iter().any(|other| may_be_one(host, other.as_str())))
}

/// Whether two machines, neither of them shut out, have found `digest`.
pub fn is_confirmed(votes: &[Vote], digest: Digest, shut_out: &BTreeSet<Label>) -> bool {
    let machines = witnesses(votes, digest, shut_out);
    machines.clone().any(|first| machines.clone().any(|other| !may_be_one(first, other)))
}

/// What a block still needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Compute,
    /// A second computation.
    Audit,
    /// Trusted computations differ. The coordinator makes the third itself: with two workers, or
    /// two that share a bad build, a vote among workers could go the wrong way.
    Referee,
    /// It is settled; trusted workers that found anything else are wrong.
    Merge(Digest),
    /// It is in the result files already.
    Nothing,
}

impl Need {
    pub fn of(votes: &[Vote], shut_out: &BTreeSet<Label>) -> Self {
        Self::beside(None, votes, shut_out)
    }

    /// `listed` is the digest of what the result files hold. Only a ruling overturns it, unless it
    /// is the work of a machine that was shut out.
    pub(crate) fn beside(listed: Option<Digest>, votes: &[Vote], shut_out: &BTreeSet<Label>) -> Self {
        let trusted = || votes.iter().filter(|vote| vote.is_trusted(shut_out));
        let agreeing = |digest: Digest| trusted().filter(|vote| vote.digest == digest).count();
        let is_tainted = |digest| votes.iter().any(|vote| vote.digest == digest && !vote.is_trusted(shut_out));
        let witness = listed.filter(|&digest| !is_tainted(digest));
        let Some(digest) = trusted().next().map(|vote| vote.digest) else { return Self::Compute };
        let seconded = |vote: &&Vote| agreeing(vote.digest) > 1 || witness == Some(vote.digest);
        if let Some(ruling) = trusted().filter(|vote| vote.by == Voter::Coordinator).find(seconded) {
            return Self::Merge(ruling.digest);
        }
        if trusted().map(|vote| vote.digest).chain(witness).any(|other| other != digest) {
            return Self::Referee;
        }
        // A machine that was shut out may be back under another name. So whatever it touched takes
        // two trusted computations, whether they agree with it or not.
        let wants_two = votes.len() > 1 || votes[0].audit || votes[0].by == Voter::Coordinator;
        if wants_two && agreeing(digest) < 2 { Self::Audit } else { Self::Merge(digest) }
    }

    pub fn is_work(self) -> bool {
        matches!(self, Self::Compute | Self::Audit)
    }

    pub fn is_settled(self) -> bool {
        matches!(self, Self::Merge(_) | Self::Nothing)
    }
}
