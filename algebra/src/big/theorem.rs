//! The conditions under which the paper's results prove a matrix to be an atom, for entries of any size.
//!
//! [`crate::theorems`] offers each of them as a public function, under the paper's number.

use std::fmt;

use num_integer::Integer;
use num_traits::One;

use super::{Entry, Matrix, Natural};

/// A result of the paper that proves matrices to be atoms. The [`Display`](fmt::Display) text gives its number and
/// its condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theorem {
    /// Theorem 1.1(1), for the associates of `[[1,1],[0,1]]`.
    Elementary,
    /// Theorem 1.1(2), for the associates of `[[p,0],[0,1]]` with p prime.
    PrimeDiagonal,
    /// Theorem 1.1(3), for a candidate with an entry of at most 3.
    SmallEntry,
    /// Theorem 1.1(4), for the associates of `[x,x+1]` with 2x + 1 prime.
    Consecutive,
    /// The family of Theorem 5.1: the associates of `[2ⁿ+1, 2ⁿ−1]` with n ≥ 1.
    PowerOfTwo,
    /// Corollary 6.4, for a coprime bisymmetric matrix with max > 1 + min²/4.
    BisymmetricBound,
    /// Corollary 6.2, for a candidate with the small entries w and z, and an entry above 2(w−1)(z−1).
    GeneralBound,
    /// Theorem 4.4, for a candidate of determinant ±16 or ±32.
    Determinant16Or32,
    /// Theorem 4.3, for a candidate of determinant ±p, ±2p or ±4p with p prime.
    PrimeDeterminant,
}

impl Theorem {
    /// All of them, in the order in which a verdict tries them.
    pub const ALL: [Self; 9] = [
        Self::Elementary,
        Self::PrimeDiagonal,
        Self::SmallEntry,
        Self::Consecutive,
        Self::PowerOfTwo,
        Self::BisymmetricBound,
        Self::GeneralBound,
        Self::Determinant16Or32,
        Self::PrimeDeterminant,
    ];

    /// Returns the first theorem that [`covers`](Self::covers) the matrix.
    pub(crate) fn first_covering<N: Entry>(
        matrix: &Matrix<N>,
        is_candidate: bool,
        is_prime: &dyn Fn(N::Wide) -> bool,
    ) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|theorem| theorem.covers(matrix, is_candidate, is_prime))
    }

    /// Returns the first theorem that covers the matrix without needing to know that some number is a prime.
    pub(crate) fn first_without_primes<N: Entry>(
        matrix: &Matrix<N>,
        is_candidate: bool,
    ) -> Option<Self> {
        Self::first_covering(matrix, is_candidate, &|_| false)
    }

    /// Whether this theorem shows `matrix` to be an atom. The two questions that cost time are left to the caller:
    /// whether the matrix is a candidate, and whether a divisor of its determinant is known to be a prime.
    pub(crate) fn covers<N: Entry>(
        self,
        matrix: &Matrix<N>,
        is_candidate: bool,
        is_prime: &dyn Fn(N::Wide) -> bool,
    ) -> bool {
        let Matrix { w, x, y, z } = matrix;
        let least = matrix.minimum_entry();
        let is_bisymmetric = matrix.is_bisymmetric();
        // A condition on one diagonal (a,b) and the other (c,d) may hold either way round.
        let diagonals = [([w, z], [x, y]), ([x, y], [w, z])];
        let wide = |n: u64| N::Wide::from(n);
        match self {
            Self::Elementary => {
                let ones = matrix.entries().into_iter().filter(|entry| entry.equals(1));
                least.is_zero() && ones.count() == 3
            }
            Self::PrimeDiagonal => diagonals.into_iter().any(|([a, b], [c, d])| {
                c.is_zero() && d.is_zero() && a.min(b).is_one() && is_prime(a.max(b).wide())
            }),
            // All other theorems are about candidates.
            _ if !is_candidate => false,
            Self::SmallEntry => *least <= N::from(3),
            Self::Consecutive => {
                // The absolute determinant of [x,x+1] is 2x + 1.
                is_bisymmetric && w.distance(x).is_one() && is_prime(matrix.abs_determinant())
            }
            Self::PowerOfTwo => {
                let middle = least.wide() + N::Wide::one();
                let is_power_of_two = middle.twos() + 1 == middle.bits();
                is_bisymmetric && w.distance(x).equals(2) && is_power_of_two
            }
            Self::BisymmetricBound => {
                is_bisymmetric && w.max(x).wide() > least.wide_mul(least) / wide(4) + wide(1)
            }
            Self::GeneralBound => diagonals.into_iter().any(|([a, b], [c, d])| {
                // This is max(a,b) > 2(c − 1)(d − 1) with both sides halved, so that nothing overflows.
                let half_entry = Integer::div_ceil(&a.max(b).wide(), &wide(2));
                let half_bound = (c.clone() - N::one()).wide_mul(&(d.clone() - N::one()));
                half_entry > half_bound
            }),
            Self::Determinant16Or32 => [16, 32].map(wide).contains(&matrix.abs_determinant()),
            Self::PrimeDeterminant => {
                let determinant = matrix.abs_determinant();
                let most_twos = determinant.twos().min(2);
                (0..=most_twos).any(|twos| is_prime(determinant.clone() / wide(1 << twos)))
            }
        }
    }
}

impl fmt::Display for Theorem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Elementary => "Theorem 1.1(1): an associate of [[1,1],[0,1]]",
            Self::PrimeDiagonal => "Theorem 1.1(2): an associate of [[p,0],[0,1]] with p prime",
            Self::SmallEntry => "Theorem 1.1(3): doubly balanced, coprime adjacent entries, minimum entry at most 3",
            Self::Consecutive => "Theorem 1.1(4): an associate of [x,x+1] with 2x+1 prime",
            Self::PowerOfTwo => "Theorem 5.1: an associate of [2^n+1,2^n−1] with n ≥ 1",
            Self::BisymmetricBound => "Corollary 6.4: coprime and bisymmetric, with max > 1 + min²/4",
            Self::GeneralBound => {
                "Corollary 6.2: doubly balanced, coprime adjacent entries, an entry above 2(w−1)(z−1)"
            }
            Self::Determinant16Or32 => "Theorem 4.4: doubly balanced, coprime adjacent entries, |det| is 16 or 32",
            Self::PrimeDeterminant => "Theorem 4.3: doubly balanced, coprime adjacent entries, |det| is p, 2p or 4p",
        })
    }
}
