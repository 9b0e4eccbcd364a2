//! What a verification is asked to do: how much of the folder it checks, how thoroughly, and whether it repairs.
//!
//! The *plain method* is the slow, independent search by which results are recomputed. A *position* is an x, or in the
//! general family a pair (z,w).

use std::collections::BTreeSet;

use matoms_search::{Position, Span};
use matoms_store::evidence::Attester;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::folder::Manifest;

/// What a verification does in addition to checking the files and counting.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The share of the positions that the plain method searches again, from 0 to 1.
    pub recompute: f64,
    /// Whether damaged parts are computed again.
    pub repair: bool,
    /// The seed from which the plain method's sample and the random checks of the blocks are drawn.
    pub seed: u64,
}

/// How far a verification goes. By default it checks all files, and counts the splits.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Depth {
    /// Whether the count is left out.
    pub quick: bool,
    /// The range to prove by finding its splits again. A folder that stores its splits is proved without that.
    pub prove: Option<Span>,
    /// The range to which the verification is limited. `None` stands for the whole folder.
    pub within: Option<Span>,
}

/// The instructions for verifying a folder. They are all that [`check`](super::check) is told apart from the folder
/// itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Instructions {
    /// What is done in addition to checking the files and counting.
    pub options: Options,
    /// How far the verification goes.
    pub depth: Depth,
    /// This machine, under whose name the findings are put on record.
    pub attester: Attester,
}

impl Instructions {
    /// Asks to check all files and to count the splits, with no recomputation and no repair.
    pub fn new(attester: Attester) -> Self {
        Self {
            options: Options::default(),
            depth: Depth::default(),
            attester,
        }
    }

    /// The positions that `manifest` lists and that these instructions ask to check, if there are any.
    pub(super) fn span_to_check(&self, manifest: &Manifest) -> Option<Span> {
        let listed = manifest.listed()?;
        listed.overlap(self.depth.within.unwrap_or(listed))
    }

    /// Draws the positions that the plain method searches again. Each has the same chance. Their number is rounded up,
    /// so any share above 0 gives one at least.
    pub(super) fn sample(&self, manifest: &Manifest) -> BTreeSet<Position> {
        let Some(asked) = self.span_to_check(manifest) else {
            return BTreeSet::new();
        };
        let width = asked.width() as usize;
        let count = ((self.options.recompute * width as f64).ceil() as usize).min(width);
        let mut random = SmallRng::seed_from_u64(self.options.seed);
        rand::seq::index::sample(&mut random, width, count)
            .into_iter()
            .map(|index| Position(asked.first().0 + index as u32))
            .collect()
    }
}
