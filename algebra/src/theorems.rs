//! The paper's results, a function for each, under the paper's numbers.
//!
//! A function that says "is an atom by …" tells whether that result applies; `false` decides
//! nothing. Each also accepts the associates of the matrices that the paper names.

use std::fmt;

use crate::Matrix;
use crate::primes::is_prime;

/// The atoms of determinant 1.
pub(crate) const ELEMENTARY: [Matrix; 2] = [Matrix::new(1, 1, 0, 1), Matrix::new(1, 0, 1, 1)];

/// A result that proves matrices to be atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theorem {
    /// [`theorem_1_1_1`].
    Elementary,
    /// [`theorem_1_1_2`].
    PrimeDiagonal,
    /// [`theorem_1_1_3`].
    SmallEntry,
    /// [`theorem_1_1_4`].
    Consecutive,
    /// [`theorem_5_1_family`].
    PowerOfTwo,
    /// [`corollary_6_4`].
    BisymmetricBound,
    /// [`corollary_6_2`].
    GeneralBound,
    /// [`theorem_4_4`].
    Determinant16Or32,
    /// [`theorem_4_3`].
    PrimeDeterminant,
}

impl Theorem {
    /// In the order in which [`proving_atom`] tries them.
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

    /// Whether it shows `matrix` to be an atom.
    pub fn applies_to(self, matrix: Matrix) -> bool {
        match self {
            Self::Elementary => theorem_1_1_1(matrix),
            Self::PrimeDiagonal => theorem_1_1_2(matrix),
            Self::SmallEntry => theorem_1_1_3(matrix),
            Self::Consecutive => theorem_1_1_4(matrix),
            Self::PowerOfTwo => is_power_of_two_family(matrix),
            Self::BisymmetricBound => corollary_6_4(matrix),
            Self::GeneralBound => corollary_6_2(matrix),
            Self::Determinant16Or32 => theorem_4_4(matrix),
            Self::PrimeDeterminant => theorem_4_3(matrix),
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

/// The first result that shows `matrix` to be an atom.
pub fn proving_atom(matrix: Matrix) -> Option<Theorem> {
    Theorem::ALL.into_iter().find(|theorem| theorem.applies_to(matrix))
}

/// Is an atom by Theorem 1.1(1): an associate of `[[1,1],[0,1]]`.
pub fn theorem_1_1_1(matrix: Matrix) -> bool {
    matrix.associates().contains(&ELEMENTARY[0])
}

/// Is an atom by Theorem 1.1(2): an associate of `[[p,0],[0,1]]` with p prime.
pub fn theorem_1_1_2(matrix: Matrix) -> bool {
    matrix.associates().into_iter().any(|Matrix { w, x, y, z }| (x, y, z) == (0, 0, 1) && is_prime(w.into()))
}

/// Is an atom by Theorem 1.1(3): a [candidate](Matrix::is_candidate) with an entry of 1, 2 or 3.
pub fn theorem_1_1_3(matrix: Matrix) -> bool {
    matrix.minimum_entry() <= 3 && matrix.is_candidate()
}

/// Is an atom by Theorem 1.1(4): an associate of `[x, x+1]` with 2x + 1 prime.
pub fn theorem_1_1_4(matrix: Matrix) -> bool {
    matrix.is_bisymmetric() && matrix.w.abs_diff(matrix.x) == 1 && is_prime(matrix.abs_determinant())
}

/// Whether Proposition 3.1 allows `matrix` to be an atom. No other matrix is one.
pub fn proposition_3_1(matrix: Matrix) -> bool {
    theorem_1_1_1(matrix) || theorem_1_1_2(matrix) || matrix.is_candidate()
}

/// Lemma 4.1: for a [candidate](Matrix::is_candidate) with minimum entry m, the lower bound
/// 2m + 1 on the absolute value of its determinant.
pub fn lemma_4_1(matrix: Matrix) -> Option<u128> {
    matrix.is_candidate().then(|| 2 * u128::from(matrix.minimum_entry()) + 1)
}

/// Whether Lemma 4.2 allows a [candidate](Matrix::is_candidate) this absolute determinant.
pub fn lemma_4_2(abs_determinant: u128) -> bool {
    !matches!(abs_determinant, 1 | 2 | 4)
}

/// Is an atom by Theorem 4.3: a [candidate](Matrix::is_candidate) of determinant ±p, ±2p or ±4p.
pub fn theorem_4_3(matrix: Matrix) -> bool {
    let determinant = matrix.abs_determinant();
    matrix.is_candidate() && [1, 2, 4].into_iter().any(|m| determinant.is_multiple_of(m) && is_prime(determinant / m))
}

/// Is an atom by Theorem 4.4: a [candidate](Matrix::is_candidate) of determinant ±16 or ±32.
pub fn theorem_4_4(matrix: Matrix) -> bool {
    matches!(matrix.abs_determinant(), 16 | 32) && matrix.is_candidate()
}

/// Whether `matrix` is in B*: bisymmetric with coprime entries, and not singular. By
/// Theorem 5.1, all its factors then are too.
pub fn theorem_5_1(matrix: Matrix) -> bool {
    matrix.is_bisymmetric() && !matrix.is_singular() && matrix.has_coprime_adjacent_entries()
}

/// The atom `[2ⁿ+1, 2ⁿ−1]`, for n from 1 to 63. The paper includes n = 0, but that is 2I, which
/// factors.
pub fn theorem_5_1_family(n: u32) -> Option<Matrix> {
    (1..64).contains(&n).then(|| Matrix::bisymmetric((1 << n) + 1, (1 << n) - 1))
}

fn is_power_of_two_family(matrix: Matrix) -> bool {
    let n = matrix.minimum_entry().trailing_ones();
    theorem_5_1_family(n).is_some_and(|member| matrix.associates().contains(&member))
}

/// Theorem 6.1: for a [candidate](Matrix::is_candidate), whether `x, y ≤ 2(w−1)(z−1)` and
/// `w, z ≤ 2(x−1)(y−1)`, as holds for every one that is no atom.
pub fn theorem_6_1(matrix: Matrix) -> Option<bool> {
    let Matrix { w, x, y, z } = matrix;
    let within = |entry: u64, first: u64, second: u64| {
        u128::from(entry.div_ceil(2)) <= u128::from(first - 1) * u128::from(second - 1)
    };
    matrix.is_candidate().then(|| within(x.max(y), w, z) && within(w.max(z), x, y))
}

/// Is an atom by Corollary 6.2: a candidate beyond the bounds of [`theorem_6_1`].
pub fn corollary_6_2(matrix: Matrix) -> bool {
    theorem_6_1(matrix) == Some(false)
}

/// Theorem 6.3: for a non-unit of B*, whether `max ≤ 1 + min²/4`, as holds for every one that is
/// no atom.
pub fn theorem_6_3(matrix: Matrix) -> Option<bool> {
    let within = u128::from(matrix.w.max(matrix.x)) <= 1 + u128::from(matrix.minimum_entry()).pow(2) / 4;
    (theorem_5_1(matrix) && !matrix.is_unit()).then_some(within)
}

/// For a positive multiple x of 4, the factors `[1, x/2]` and `[x/2, 1]` of `[x, 1 + x²/4]`,
/// which show that the bound of [`theorem_6_3`] is sharp.
pub fn theorem_6_3_sharp(x: u64) -> Option<[Matrix; 2]> {
    (x > 0 && x.is_multiple_of(4)).then_some([Matrix::bisymmetric(1, x / 2), Matrix::bisymmetric(x / 2, 1)])
}

/// Is an atom by Corollary 6.4: in B* and beyond the bound of [`theorem_6_3`].
pub fn corollary_6_4(matrix: Matrix) -> bool {
    theorem_6_3(matrix) == Some(false)
}
