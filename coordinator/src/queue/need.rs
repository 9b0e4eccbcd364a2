//! The rule by which the computations of a block settle it.
//!
//! Each computation is a vote for a *digest*, the hash of the bytes that it gave, and is *trusted* unless its machine
//! is shut out. One trusted vote is enough, unless the block was picked for an audit. Votes that differ are not decided
//! by a majority, but by a *ruling*, which is the coordinator's own computation. Even a ruling settles a block only if
//! something else agrees with it.

use std::collections::BTreeSet;

use matoms_store::block::Digest;
use matoms_store::ledger::{Vote, Voter};
use matoms_text::Label;

/// What an open block still needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Need {
    /// A computation by a worker, since there is no trusted one, or its bytes are lost.
    Compute,
    /// One more computation by a worker: an audit, a confirmation, or a proof or recomputation that is owed.
    Audit,
    /// A ruling, since trusted computations differ or the result files are refuted. The coordinator computes the block
    /// itself: with two workers, or two that share a bad build, a vote among workers could go the wrong way.
    Referee,
    /// Only to be merged. It is settled on this digest, and trusted workers that found another are wrong.
    Merge(Digest),
    /// Nothing, since it is in the result files already.
    #[default]
    Nothing,
}

impl Need {
    /// What a block needs by its votes alone. The answer is never [`Need::Nothing`].
    ///
    /// `listed` is the digest of what the result files hold. Only a ruling overturns it, unless it is the work of a
    /// machine that was shut out.
    pub(crate) fn from_votes(
        listed: Option<Digest>,
        votes: &[Vote],
        shut_out: &BTreeSet<Label>,
    ) -> Self {
        let trusted = || votes.iter().filter(|vote| vote.is_trusted(shut_out));
        let trusted_votes_for = |digest| trusted().filter(|vote| vote.digest == digest).count();
        let Some(first_trusted) = trusted().next() else {
            return Self::Compute;
        };
        let trusted_listed = listed.filter(|&digest| !has_untrusted_vote(votes, digest, shut_out));

        // A ruling stands if a second computation or the result files agree with it.
        for ruling in trusted().filter(|vote| vote.by == Voter::Coordinator) {
            if trusted_votes_for(ruling.digest) > 1 || trusted_listed == Some(ruling.digest) {
                return Self::Merge(ruling.digest);
            }
        }

        let digest = first_trusted.digest;
        let do_votes_differ = trusted().any(|vote| vote.digest != digest);
        let do_files_differ = trusted_listed.is_some_and(|listed| listed != digest);
        if do_votes_differ || do_files_differ {
            return Self::Referee;
        }

        // A machine that was shut out may be back under another name. So whatever it touched takes two trusted
        // computations, whether they agree with it or not. That is why untrusted votes are counted here too. A lone
        // vote also needs a second if it was picked for an audit, or is a ruling.
        let needs_two = votes.len() > 1 || votes[0].audit || votes[0].by == Voter::Coordinator;
        if needs_two && trusted_votes_for(digest) < 2 {
            Self::Audit
        } else {
            Self::Merge(digest)
        }
    }

    /// Whether a worker should compute the block.
    pub fn is_work(self) -> bool {
        matches!(self, Self::Compute | Self::Audit)
    }

    /// Whether the block needs no more computations.
    pub fn is_settled(self) -> bool {
        matches!(self, Self::Merge(_) | Self::Nothing)
    }
}

/// Whether a machine that is shut out has found `digest`.
fn has_untrusted_vote(votes: &[Vote], digest: Digest, shut_out: &BTreeSet<Label>) -> bool {
    votes
        .iter()
        .any(|vote| vote.digest == digest && !vote.is_trusted(shut_out))
}

/// Whether `votes` settle a listed block on the `digest` that its result files hold. A single ruling can be enough,
/// since the files agree with it.
pub(crate) fn backs(votes: &[Vote], digest: Digest, shut_out: &BTreeSet<Label>) -> bool {
    Need::from_votes(Some(digest), votes, shut_out) == Need::Merge(digest)
}
