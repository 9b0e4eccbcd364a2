//! The exact verdict on one matrix.

use num_integer::gcd;

use crate::limits::{Deadline, Limits, Undecided};
use crate::primes::{Factored, factor_u64};
use crate::theorems::{self, Theorem};
use crate::{Cause, Matrix, Proof, Split, Verdict, bisymmetric, lattice};

/// Decides whether `matrix` is an atom.
///
/// # Errors
/// If the determinant cannot be factored, or its divisors tried, within `limits.time`.
pub fn decide(matrix: Matrix, limits: Limits) -> Result<Verdict, Undecided> {
    if matrix.is_singular() {
        return Ok(Verdict::Singular);
    }
    if matrix.is_unit() {
        return Ok(Verdict::Unit);
    }
    if let Some(theorem) = theorems::proving_atom(matrix) {
        return Ok(Verdict::Atom(Proof::Theorem { theorem, probable_prime: probable_prime(theorem, matrix) }));
    }
    let mirrored = |split: Split| Split { left: split.right.transpose(), right: split.left.transpose(), ..split };
    if let Some(split) = split_rows(matrix).or_else(|| split_rows(matrix.transpose()).map(mirrored)) {
        return Ok(Verdict::NonAtom(split));
    }

    debug_assert!(matrix.is_candidate());
    let deadline = Deadline::after(limits.time);
    let determinant = Factored::determinant(matrix, deadline)?;
    let split = if matrix.is_bisymmetric() {
        let sum = determinant.of_divisor(u128::from(matrix.w) + u128::from(matrix.x));
        let left = bisymmetric::left_factor(&sum, &determinant.of_divisor(matrix.w.abs_diff(matrix.x).into()));
        left.map(|left| split_off(matrix, left, Cause::Bisymmetric).expect("paired divisors are a factor"))
    } else {
        let division = lattice::split(matrix, &determinant, deadline)?;
        division.map(|division| Split { left: division.left, right: division.right, cause: Cause::Lattice })
    };
    Ok(split.map_or(Verdict::Atom(Proof::Exhausted(determinant)), Verdict::NonAtom))
}

fn probable_prime(theorem: Theorem, matrix: Matrix) -> Option<u128> {
    let determinant = matrix.abs_determinant();
    let needs_prime = matches!(theorem, Theorem::Consecutive | Theorem::PrimeDeterminant);
    Some(determinant >> determinant.trailing_zeros()).filter(|&odd| needs_prime && odd > u128::from(u64::MAX))
}

fn split_off(matrix: Matrix, left: Matrix, cause: Cause) -> Option<Split> {
    matrix.divide_left(left).filter(|right| !right.is_unit()).map(|right| Split { left, right, cause })
}

/// The factors that the rows show at a glance.
fn split_rows(matrix: Matrix) -> Option<Split> {
    let prime = |[first, second]: [u64; 2]| factor_u64(gcd(first, second)).first().map(|power| power.prime as u64);
    let [top, bottom] = matrix.rows();
    let scaled = [prime(top).map(|p| Matrix::new(p, 0, 0, 1)), prime(bottom).map(|p| Matrix::new(1, 0, 0, p))];
    let common = scaled.into_iter().flatten().find_map(|left| split_off(matrix, left, Cause::CommonFactor));
    common.or_else(|| theorems::ELEMENTARY.into_iter().find_map(|left| split_off(matrix, left, Cause::Dominance)))
}
