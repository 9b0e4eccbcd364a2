//! The census of a pair: which numbers it can have, and the form in which the public methods here return it.
//!
//! That form has the same columns as the [census of any family](crate::Census), but names its pair instead of a
//! position. It only carries finished results out of those methods. All counting and checking uses the other type.

use num_integer::gcd;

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
    /// The numbers of `census`, which counts `pair`.
    pub(crate) fn of(pair: Pair, census: crate::Census) -> Self {
        Self {
            pair,
            factorizations: census.factorizations,
            non_atoms: census.non_atoms,
            atoms: census.atoms,
            largest_y: census.largest_y,
            residue: census.residue,
        }
    }
}

impl Pair {
    /// Whether the numbers in `census` can be the whole census of this pair. It takes about a microsecond, and panics
    /// on no numbers, so it can judge what a worker has sent.
    pub fn can_have(self, census: &crate::Census) -> bool {
        let crate::Census {
            factorizations,
            non_atoms,
            atoms,
            largest_y,
            residue,
            ..
        } = *census;
        if non_atoms.checked_add(atoms) != Some(self.candidates(self.bound())) {
            return false;
        }
        if non_atoms == 0 {
            return factorizations == 0 && largest_y == 0 && residue == Residue(0);
        }
        // With w up to 3 every candidate is an atom, by the paper's Theorem 1.1.
        if self.w() <= 3 {
            return false;
        }
        // Every non-atom has a split, and no pair comes near (wz)² of them.
        let wz = u64::from(self.w() * self.z());
        if !(non_atoms..=wz * wz).contains(&factorizations) {
            return false;
        }
        // The y of a non-atom lies between z and wz, and is coprime to wz.
        if !(u64::from(self.z()) + 1..wz).contains(&largest_y) || gcd(largest_y, wz) != 1 {
            return false;
        }
        if non_atoms > self.candidates(largest_y as u32) {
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
