//! The ledger's entries, and all that is kept of them in memory.
//!
//! An entry has a *vote* for each computation of its block, with the digest that it found. Whether a block is in doubt
//! or confirmed depends on who computed it and who agreed, but not on the very digests. With the merged digest replaced
//! by [`MERGED`], a million blocks have only a few different lists of votes. The [`Index`] keeps each such list once,
//! and so can judge all blocks again in a moment when a machine is shut out.

use std::collections::{BTreeSet, HashMap};

use matoms_search::Span;
use matoms_text::Label;
use serde::{Deserialize, Serialize};

use super::vote::Vote;
use crate::block::Digest;

/// One line of the ledger.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum Entry {
    /// A block went into the result files. A later entry for the same positions replaces an earlier one.
    Merged {
        /// The block, as the grid cuts it.
        block: Span,
        /// The digest of what went into the result files.
        digest: Digest,
        /// All computations of the block from the first on, also those with another digest.
        computations: Vec<Vote>,
    },
    /// A worker has delivered a wrong result. Nothing rests on its machine from then on.
    ShutOut {
        /// Its name.
        worker: Label,
    },
}

/// In the votes of an [`Index`], this stands for the digest that was merged.
pub const MERGED: Digest = Digest([0; 32]);

/// The number of one list of votes in an [`Index`]. It stands for who computed a block, and who agreed with whom. It is
/// not the `Support` of `evidence`, which is one attestation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Support(u32);

/// The votes of all blocks of a ledger, in a compact form.
#[doc(hidden)]
#[derive(Default)]
pub struct Index {
    /// The names of the workers that are shut out, as they were given.
    pub shut_out: BTreeSet<Label>,
    /// Each different list of votes, with its number.
    supports: HashMap<Vec<Vote>, Support>,
    /// Stretches of consecutive blocks that have the same votes, in the order of the ledger.
    runs: Vec<(Span, Support)>,
}

/// Appends `span` with its `value`. A *run* is here a stretch with one value. If the last run has the same value and
/// ends right before, it grows instead.
fn append_run<T: PartialEq>(runs: &mut Vec<(Span, T)>, span: Span, value: T) {
    match runs.last_mut() {
        Some((last, same)) if *same == value && last.last().next() == span.first() => {
            *last = last.hull(span)
        }
        _ => runs.push((span, value)),
    }
}

impl Index {
    /// Takes in the next entry of the ledger. Returns the support of a merged block, and `None` for a shut-out.
    pub fn note(&mut self, entry: &Entry) -> Option<Support> {
        let (block, digest, votes) = match entry {
            Entry::Merged {
                block,
                digest,
                computations,
            } => (*block, *digest, computations),
            Entry::ShutOut { worker } => {
                self.shut_out.insert(worker.clone());
                return None;
            }
        };
        let mut votes = votes.clone();
        for vote in &mut votes {
            if vote.digest == digest {
                vote.digest = MERGED;
            }
        }
        // Lists are numbered from 0 as they first occur, so a new one gets the next number.
        let unused = Support(self.supports.len() as u32);
        let support = *self.supports.entry(votes).or_insert(unused);
        append_run(&mut self.runs, block, support);
        Some(support)
    }

    /// Calls `judge` once for each different list of votes, and keeps its answers. It may ask anything of the votes,
    /// such as whether they confirm [`MERGED`], and has nothing to do with the verdict of `evidence`.
    pub fn verdicts<T>(&self, judge: impl Fn(&[Vote]) -> T) -> Verdicts<T> {
        let mut verdicts: Vec<_> = self
            .supports
            .iter()
            .map(|(votes, support)| (support.0, judge(votes)))
            .collect();
        verdicts.sort_unstable_by_key(|&(number, _)| number);
        Verdicts(verdicts.into_iter().map(|(_, verdict)| verdict).collect())
    }

    /// The answer of `judge` for all blocks, as stretches in the order of the ledger. Where two stretches overlap, the
    /// later one holds.
    pub fn judge(&self, judge: impl Fn(&[Vote]) -> bool) -> Vec<(Span, bool)> {
        let verdicts = self.verdicts(judge);
        let mut runs = Vec::new();
        for &(span, support) in &self.runs {
            append_run(&mut runs, span, *verdicts.of(support));
        }
        runs
    }
}

/// An answer for each [`Support`] of an [`Index`].
pub struct Verdicts<T>(Vec<T>);

impl<T> Verdicts<T> {
    pub fn of(&self, support: Support) -> &T {
        &self.0[support.0 as usize]
    }
}
