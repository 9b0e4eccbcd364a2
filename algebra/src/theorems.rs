//! The paper's results, a function for each, under the paper's numbers.
//!
//! A function whose comment starts with "Is an atom by" tells whether that result applies, so `false` decides
//! nothing. Each also accepts the associates of the matrices that the paper names. A function that returns an
//! `Option` gives `None` for an argument of which its result does not speak. B\* is the paper's name for the
//! bisymmetric matrices with coprime entries that are not singular.

use crate::Matrix;
pub use crate::big::theorem::Theorem;
use crate::primes::is_prime;

impl Theorem {
    /// Whether this theorem shows `matrix` to be an atom.
    pub fn applies_to(self, matrix: Matrix) -> bool {
        self.covers(&matrix.to_generic(), matrix.is_candidate(), &is_prime)
    }
}

/// Returns the first of [`Theorem::ALL`] that shows `matrix` to be an atom.
pub fn proving_atom(matrix: Matrix) -> Option<Theorem> {
    Theorem::first_covering(&matrix.to_generic(), matrix.is_candidate(), &is_prime)
}

/// Is an atom by Theorem 1.1(1): an associate of `[[1,1],[0,1]]`.
pub fn theorem_1_1_1(matrix: Matrix) -> bool {
    Theorem::Elementary.applies_to(matrix)
}

/// Is an atom by Theorem 1.1(2): an associate of `[[p,0],[0,1]]` with p prime.
pub fn theorem_1_1_2(matrix: Matrix) -> bool {
    Theorem::PrimeDiagonal.applies_to(matrix)
}

/// Is an atom by Theorem 1.1(3): a [candidate](Matrix::is_candidate) with an entry of 1, 2 or 3.
pub fn theorem_1_1_3(matrix: Matrix) -> bool {
    Theorem::SmallEntry.applies_to(matrix)
}

/// Is an atom by Theorem 1.1(4): an associate of `[x, x+1]` with 2x + 1 prime.
pub fn theorem_1_1_4(matrix: Matrix) -> bool {
    Theorem::Consecutive.applies_to(matrix)
}

/// Whether Proposition 3.1 allows `matrix` to be an atom. No other matrix is one.
pub fn proposition_3_1(matrix: Matrix) -> bool {
    theorem_1_1_1(matrix) || theorem_1_1_2(matrix) || matrix.is_candidate()
}

/// Lemma 4.1: for a [candidate](Matrix::is_candidate) with minimum entry m, the lower bound
/// 2m + 1 on the absolute value of its determinant.
pub fn lemma_4_1(matrix: Matrix) -> Option<u128> {
    matrix
        .is_candidate()
        .then(|| 2 * u128::from(matrix.minimum_entry()) + 1)
}

/// Whether Lemma 4.2 allows a [candidate](Matrix::is_candidate) this absolute determinant.
pub fn lemma_4_2(abs_determinant: u128) -> bool {
    !matches!(abs_determinant, 1 | 2 | 4)
}

/// Is an atom by Theorem 4.3: a [candidate](Matrix::is_candidate) of determinant ±p, ±2p or ±4p.
pub fn theorem_4_3(matrix: Matrix) -> bool {
    Theorem::PrimeDeterminant.applies_to(matrix)
}

/// Is an atom by Theorem 4.4: a [candidate](Matrix::is_candidate) of determinant ±16 or ±32.
pub fn theorem_4_4(matrix: Matrix) -> bool {
    Theorem::Determinant16Or32.applies_to(matrix)
}

/// Whether `matrix` is in B*: bisymmetric with coprime entries, and not singular. By
/// Theorem 5.1, all its factors then are too.
pub fn theorem_5_1(matrix: Matrix) -> bool {
    matrix.is_bisymmetric() && !matrix.is_singular() && matrix.has_coprime_adjacent_entries()
}

/// The atom `[2ⁿ+1, 2ⁿ−1]`, for n from 1 to 63. The paper's Section 5 gives this family of atoms in B* along with
/// Theorem 5.1, so it goes by that number. The paper includes n = 0, but that is 2I, which factors.
pub fn theorem_5_1_family(n: u32) -> Option<Matrix> {
    (1..64)
        .contains(&n)
        .then(|| Matrix::bisymmetric((1 << n) + 1, (1 << n) - 1))
}

/// Theorem 6.1: for a [candidate](Matrix::is_candidate), whether `x, y ≤ 2(w−1)(z−1)` and
/// `w, z ≤ 2(x−1)(y−1)`, as holds for every one that is no atom. Here the matrix is `[[w,x],[y,z]]`: w and z are one
/// diagonal, and x and y the other.
pub fn theorem_6_1(matrix: Matrix) -> Option<bool> {
    matrix.is_candidate().then(|| !corollary_6_2(matrix))
}

/// Is an atom by Corollary 6.2: a candidate beyond the bounds of [`theorem_6_1`].
pub fn corollary_6_2(matrix: Matrix) -> bool {
    Theorem::GeneralBound.applies_to(matrix)
}

/// Theorem 6.3: for a non-unit of B*, whether `max ≤ 1 + min²/4`, as holds for every one that is
/// no atom.
pub fn theorem_6_3(matrix: Matrix) -> Option<bool> {
    (theorem_5_1(matrix) && !matrix.is_unit()).then(|| !corollary_6_4(matrix))
}

/// For a positive multiple x of 4, the factors `[1, x/2]` and `[x/2, 1]` of `[x, 1 + x²/4]`,
/// which show that the bound of [`theorem_6_3`] is sharp.
pub fn theorem_6_3_sharp(x: u64) -> Option<[Matrix; 2]> {
    (x > 0 && x.is_multiple_of(4))
        .then_some([Matrix::bisymmetric(1, x / 2), Matrix::bisymmetric(x / 2, 1)])
}

/// Is an atom by Corollary 6.4: in B* and beyond the bound of [`theorem_6_3`].
pub fn corollary_6_4(matrix: Matrix) -> bool {
    Theorem::BisymmetricBound.applies_to(matrix)
}
