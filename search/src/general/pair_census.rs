//! The census of a pair, in the form that the public methods of the general search return.
//!
//! It has the same columns as the [census of any family](crate::Census), but names its pair instead of a position.
//! The search itself counts in that other type, and converts only its finished results.

use num_integer::gcd;

use super::model::Candidate;
use super::pair::Pair;
use crate::Residue;

/// The counts of one pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Census {
    /// The pair that is counted.
    pub pair: Pair,
    /// The number of splits into two non-units.
    pub factorizations: u64,
    /// The number of candidates that have a split.
    pub non_atoms: u64,
    /// The number of atoms in normal form with y up to [`Pair::bound`]. A sum over many pairs needs 128 bits.
    pub atoms: u64,
    /// The largest y of a non-atom, or 0 if there is none.
    pub largest_y: u64,
    /// The sum of x·y² over the non-atoms, modulo 2⁶⁴.
    pub residue: Residue,
}

impl Census {
    /// The census of `pair` with nothing counted yet, not even atoms.
    pub fn empty(pair: Pair) -> Self {
        Self::of(pair, crate::Census::empty(pair.into()))
    }

    /// The numbers of `census`, which counts `pair`.
    pub(super) fn of(pair: Pair, census: crate::Census) -> Self {
        Self {
            pair,
            factorizations: census.factorizations,
            non_atoms: census.non_atoms,
            atoms: census.atoms,
            largest_y: census.largest_y,
            residue: census.residue,
        }
    }

    /// Counts one more non-atom. It leaves `factorizations` and `atoms` alone.
    pub fn count_non_atom(&mut self, candidate: Candidate) {
        let mut census = crate::Census::from(*self);
        census.count_product(candidate);
        *self = Self::of(self.pair, census);
    }

    /// Adds `other`, which must count other matrices of the same pair.
    pub fn absorb(&mut self, other: &Self) {
        let mut census = crate::Census::from(*self);
        census.absorb(&(*other).into());
        *self = Self::of(self.pair, census);
    }

    /// Whether the numbers can be the whole census of their pair. It takes about a microsecond, and does not panic
    /// whatever the numbers are, so it can judge what a worker has sent.
    pub fn is_consistent(&self) -> bool {
        let Self {
            pair,
            factorizations,
            non_atoms,
            atoms,
            largest_y,
            residue,
        } = *self;
        if non_atoms.checked_add(atoms) != Some(pair.candidates(pair.bound())) {
            return false;
        }
        if non_atoms == 0 {
            return factorizations == 0 && largest_y == 0 && residue == Residue(0);
        }
        // With w up to 3 every candidate is an atom, by the paper's Theorem 1.1.
        if pair.w() <= 3 {
            return false;
        }
        // Every non-atom has a split, and no pair comes near (wz)² of them.
        let wz = u64::from(pair.w() * pair.z());
        if !(non_atoms..=wz * wz).contains(&factorizations) {
            return false;
        }
        // The y of a non-atom lies between z and wz, and is coprime to wz.
        if !(u64::from(pair.z()) + 1..wz).contains(&largest_y) || gcd(largest_y, wz) != 1 {
            return false;
        }
        if non_atoms > pair.candidates(largest_y as u32) {
            return false;
        }
        // If wz is even, every x·y² is odd, so the residue has the parity of the number of non-atoms.
        wz % 2 == 1 || residue.0 % 2 == non_atoms % 2
    }
}

impl From<Census> for crate::Census {
    fn from(census: Census) -> Self {
        Self {
            factorizations: census.factorizations,
            non_atoms: census.non_atoms,
            atoms: census.atoms,
            largest_y: census.largest_y,
            residue: census.residue,
            ..Self::empty(census.pair.into())
        }
    }
}

impl crate::Census {
    /// The same numbers with their pair, or `None` if the position is not of the general family.
    pub fn general(&self) -> Option<Census> {
        let pair = self.position().pair()?;
        Some(Census::of(pair, *self))
    }
}
