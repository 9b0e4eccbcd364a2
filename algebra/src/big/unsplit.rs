//! Non-atoms that are known as such because a number is composite, though no factor of it is known.
//!
//! A composite C has a prime factor p ≤ √C. In the two cases that `Argument` lists, where C is a divisor of the
//! determinant, any such p gives a split. So a proof that C is composite is enough. That proof is a *witness*: a base
//! to which C fails the strong test of Miller and Rabin, as no prime does. `docs/algebra.md` has the argument.

use std::fmt;

use num_bigint::BigUint;
use num_integer::Integer;

use super::factoring::Factoring;
use super::primality::least_witness;
use super::{Effort, Entry, Matrix};

/// The proof that a matrix is a non-atom whose split is unknown. It rests on no probable prime, and its text is an
/// argument that a reader can repeat.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unsplit {
    /// An odd composite divisor of the determinant.
    composite: BigUint,
    /// The base that shows it to be composite.
    witness: u64,
    argument: Argument,
}

/// Which of the two arguments shows that a prime factor of the composite gives a split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Argument {
    /// The matrix is an associate of `[[n,0],[0,1]]`, and the composite divides n. Its prime factor p gives the
    /// factor `[[p,0],[0,1]]`.
    Diagonal,
    /// The matrix is a coprime `[x,y]`, the composite divides x + y, and its square root is below (x + y)/|y − x|. Its
    /// least prime factor p gives the bisymmetric factor `[a,b]` with a + b = p and b − a = 1.
    Sum,
}

impl Argument {
    /// Returns the argument by which an odd composite divisor of the determinant makes `matrix` a non-atom, if one
    /// applies.
    fn of(composite: &BigUint, matrix: &Matrix) -> Option<Self> {
        // Sorted, the entries of an associate of [[n,0],[0,1]] are 0, 0, 1 and n.
        let mut entries = matrix.entries();
        entries.sort_unstable();
        if *entries[1] == BigUint::ZERO && *entries[2] == BigUint::from(1_u8) {
            return Some(Self::Diagonal);
        }
        if !matrix.is_coprime_bisymmetric() {
            return None;
        }
        let [sum, difference] = matrix.sum_and_difference();
        let root_is_small = composite * difference.pow(2) < sum.pow(2);
        if root_is_small && sum.is_multiple_of(composite) {
            Some(Self::Sum)
        } else {
            None
        }
    }
}

impl Unsplit {
    /// Looks for such a proof among the composite factors that `factoring` has met so far. Returns `None` if none
    /// of them fits an argument, or if there is no time to find its witness.
    pub(super) fn find<N: Entry>(
        matrix: &Matrix<N>,
        factoring: &Factoring,
        effort: Effort,
    ) -> Option<Self> {
        for piece in factoring.composites() {
            let composite = &piece.value;
            let Some(argument) = Argument::of(composite, &matrix.to_big()) else {
                continue;
            };
            let witness = piece
                .witness
                .or_else(|| least_witness(composite, effort).ok());
            if let Some(witness) = witness {
                return Some(Self {
                    composite: composite.clone(),
                    witness,
                    argument,
                });
            }
        }
        None
    }

    /// Returns the composite. It is an odd divisor of the determinant, whose least prime factor would give a split.
    pub fn composite(&self) -> &BigUint {
        &self.composite
    }

    /// The least base to which the [`composite`](Self::composite) fails the strong test of Miller and Rabin. A prime
    /// passes it to every base.
    pub fn witness(&self) -> u64 {
        self.witness
    }
}

impl fmt::Display for Unsplit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (number, consequence) = match self.argument {
            Argument::Diagonal => (
                "the large entry",
                "a prime factor of it gives a diagonal factor (Proposition 3.1)",
            ),
            Argument::Sum => (
                "x + y",
                "its least prime factor s has 1 < s < (x + y)/|y − x|, and so gives a bisymmetric factor",
            ),
        };
        write!(
            f,
            "the divisor {} of {number} is composite, since it fails the strong test for a prime (Miller–Rabin) to \
            the base {}; {consequence}; the split is unknown, as none was found within the time limit",
            self.composite, self.witness
        )
    }
}
