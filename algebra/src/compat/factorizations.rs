//! All factorizations into atoms of a matrix with entries below 2⁶⁴, as a wrapper of [`big::Factorizations`].

use num_bigint::BigUint;

use super::undecided::narrow;
use crate::big::{self, Effort, Natural};
use crate::{Elasticity, Limits, Matrix, Undecided};

/// The factorizations of a matrix into atoms. [`big::Factorizations`] has more invariants, and the splits.
///
/// Order counts. J is the unit that exchanges rows or columns, and `J·J` is the identity. Two factorizations that
/// differ only by `J·J` between neighbours are the same, so every factor but the last is given with a positive
/// determinant. A unit has one factorization, the empty one.
#[deprecated(note = "use `big::Factorizations`")]
#[derive(Debug)]
pub struct Factorizations(big::Factorizations);

impl Factorizations {
    /// Finds the number and the lengths of the factorizations, without listing them.
    ///
    /// # Errors
    /// If the matrix is singular, or one of `limits` is reached.
    pub fn of(matrix: Matrix, limits: Limits) -> Result<Self, Undecided> {
        let all = big::Factorizations::of(&matrix.into(), Effort::new(limits));
        Ok(Self(all.map_err(narrow)?))
    }

    /// Returns the number of factorizations.
    pub fn count(&self) -> &BigUint {
        self.0.count()
    }

    /// Returns the set of lengths, in rising order. The length of a factorization is its number of atoms.
    pub fn lengths(&self) -> Vec<u64> {
        self.0.lengths()
    }

    /// Returns the distinct differences of neighbouring lengths, in rising order.
    pub fn delta_set(&self) -> Vec<u64> {
        self.0.delta_set()
    }

    /// Returns the longest length over the shortest, or 1 for a unit.
    pub fn elasticity(&self) -> Elasticity {
        self.0.elasticity()
    }

    /// The number that the answer takes to be prime without a proof, if any. It is above 2⁶⁴.
    pub fn probable_prime(&self) -> Option<u128> {
        self.0.probable_primes().pop().and_then(u128::from_big)
    }

    /// Lists the factorizations one by one, in an order that depends on the matrix alone.
    pub fn iter(&self) -> impl Iterator<Item = Vec<Matrix>> {
        let small = |atom: &big::Matrix| {
            atom.small()
                .expect("no entry of a factor is larger than all of the product's")
        };
        self.0
            .iter()
            .map(move |atoms| atoms.iter().map(small).collect())
    }
}
