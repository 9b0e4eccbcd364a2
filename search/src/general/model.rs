//! What the search of one pair finds, and how that is counted.
//!
//! The rows of a pair all have the same z and w, so the types here leave those two out.

use super::pair::Pair;
use crate::{Census, Residue};

/// The matrix `[[w,x],[y,z]]` of a known pair: a row of `non-atoms` or `atoms`, less its z and w.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Candidate {
    /// The upper right entry.
    pub x: u32,
    /// The lower left entry, which is the largest.
    pub y: u32,
}

/// `[[w,x],[y,z]] = [[a,b],[c,d]]·[[e,f],[g,h]]` with `ad > bc`, for a known pair: a row of
/// `factorizations`, less its z and w. The derived order is that of the table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Factorization {
    /// The upper right entry of the product.
    pub x: u32,
    /// The lower left entry of the product.
    pub y: u32,
    /// The left factor, as `[a, b, c, d]`.
    pub left: [u16; 4],
    /// The right factor, as `[e, f, g, h]`.
    pub right: [u16; 4],
}

impl Factorization {
    /// The matrix that is split.
    pub fn product(&self) -> Candidate {
        Candidate {
            x: self.x,
            y: self.y,
        }
    }
}

/// The search stopped because its result was no longer wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the search was cancelled")]
pub struct Cancelled;

impl Census {
    /// Counts one more non-atom of the general family. It leaves `factorizations` and `atoms` alone.
    pub(crate) fn count_product(&mut self, Candidate { x, y }: Candidate) {
        self.non_atoms += 1;
        self.largest_y = self.largest_y.max(y.into());
        self.residue += Residue((u64::from(y) * u64::from(y)).wrapping_mul(x.into()));
    }

    /// Fills in `atoms`, once all non-atoms of `pair` with `y ≤ max_y` are counted. Every other candidate with such
    /// a y is an atom.
    pub(super) fn with_atoms_of(self, pair: Pair, max_y: u32) -> Self {
        Self {
            atoms: pair.candidates(max_y) - self.non_atoms,
            ..self
        }
    }
}
