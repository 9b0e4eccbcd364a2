//! The lattice method: each lattice between `Xℤ²` and `ℤ²` offers one left divisor of X to try.
//!
//! `docs/algebra.md` has the proof.

use ethnum::I256;
use num_integer::{Integer, gcd};
use num_modular::{ModularCoreOps, ModularUnaryOps};

use crate::Matrix;
use crate::limits::{Deadline, Undecided};
use crate::primes::Factored;

/// The points (p,q) with `q ≡ slope·p (mod index)`.
#[derive(Clone, Copy, Debug)]
struct Lattice {
    index: u128,
    slope: u128,
}

/// `left·right` is the matrix that was divided.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Division {
    pub left: Matrix,
    pub right: Matrix,
}

/// The lattices of this form and index that hold both columns of a matrix with no zero entry.
fn lattices(matrix: Matrix, index: u128) -> impl Iterator<Item = Lattice> {
    // Both `slope·w ≡ y` and `slope·x ≡ z` give `slope·gcd(w,x) ≡ target`.
    let euclid = i128::from(matrix.w).extended_gcd(&matrix.x.into());
    let combined = I256::from(euclid.x) * I256::from(matrix.y) + I256::from(euclid.y) * I256::from(matrix.z);
    let (row, target) = (euclid.gcd as u128, combined.rem_euclid(index.into()).as_u128());
    let common = gcd(row, index);
    let period = index / common;
    let first = (row / common).invm(&period).map_or(0, |inverse| inverse.mulm(target / common, &period));
    // The solutions differ by the period, which w and x turn into multiples of the index: so
    // either all of them fit both columns, or none does.
    let fits = |p: u64, q: u64| first.mulm(u128::from(p), &index) == u128::from(q) % index;
    let count = if fits(matrix.w, matrix.y) && fits(matrix.x, matrix.z) { common } else { 0 };
    (0..count).map(move |step| Lattice { index, slope: first + step * period })
}

impl Lattice {
    /// The neighbouring points of the sail whose cone holds the positive point `(p,q)` of the
    /// lattice and the directions just below it, as the columns of a matrix with positive
    /// determinant. `None` if an entry reaches 2⁶⁴.
    fn cone_around(self, p: u64, q: u64) -> Option<Matrix> {
        let (index, slope) = (I256::from(self.index), I256::from(self.slope));
        let (mut upper, mut lower) = ([I256::ZERO, index], [I256::ONE, slope]);
        // Throughout, (p,q) = alpha·upper + beta·lower.
        let (mut alpha, mut beta) = ((I256::from(q) - slope * I256::from(p)) / index, I256::from(p));
        while alpha <= 0 {
            let drop = upper[1] - lower[1];
            if drop <= lower[1] {
                // A run of 2s in the continued fraction: the sail goes straight on.
                let sum = alpha + beta;
                let steps = (lower[1] / drop).min(-alpha / sum + 1);
                let shift = [0, 1].map(|i| steps * (lower[i] - upper[i]));
                [upper, lower] = [upper, lower].map(|point| [point[0] + shift[0], point[1] + shift[1]]);
                (alpha, beta) = (alpha + steps * sum, beta - steps * sum);
            } else {
                let term = (upper[1] + lower[1] - 1) / lower[1];
                (upper, lower) = (lower, [0, 1].map(|i| term * lower[i] - upper[i]));
                (alpha, beta) = (beta + term * alpha, -alpha);
            }
        }
        let entry = |value: I256| u64::try_from(value).ok();
        Some(Matrix::new(entry(lower[0])?, entry(upper[0])?, entry(lower[1])?, entry(upper[1])?))
    }
}

/// Hands `visit` left divisors of `matrix`, which has no zero entry, with a determinant above 1,
/// until it returns something. Among them is every atom with no zero entry that divides `matrix`
/// on the left and has a positive determinant.
pub(crate) fn find_division<T>(
    matrix: Matrix,
    determinant: &Factored,
    deadline: Deadline,
    mut visit: impl FnMut(Division) -> Result<Option<T>, Undecided>,
) -> Result<Option<T>, Undecided> {
    let (p, q) = if matrix.has_positive_determinant() { (matrix.x, matrix.z) } else { (matrix.w, matrix.y) };
    for index in determinant.divisors().skip(1) {
        deadline.check()?;
        for lattice in lattices(matrix, index) {
            deadline.check()?;
            // (p,q) is the steeper column. Dividing tests whether the cone holds the other too.
            let division =
                lattice.cone_around(p, q).and_then(|left| Some(Division { left, right: matrix.divide_left(left)? }));
            if let Some(found) = division.map(&mut visit).transpose()?.flatten() {
                return Ok(Some(found));
            }
        }
    }
    Ok(None)
}

/// Two non-unit factors of a [candidate](Matrix::is_candidate), or `None` if it is an atom.
pub(crate) fn split(matrix: Matrix, determinant: &Factored, deadline: Deadline) -> Result<Option<Division>, Undecided> {
    find_division(matrix, determinant, deadline, |division| Ok((!division.right.is_unit()).then_some(division)))
}
