//! Checks on the rows that a search of the general family stores, each of which claims that one matrix is a non-atom or
//! has a certain split. The checks share no code with that search.
//!
//! A candidate is in *normal form* if it is `[[w,x],[y,z]]` with `w ≤ z < x ≤ y` and `gcd(wz, xy) = 1`. Exchanging
//! rows or columns and transposing bring every candidate into that form, and keep an atom an atom.

use crate::Matrix;
use crate::big::{Effort, Product, lattice};
use crate::primes::{DivisibilityTest, factor_u64};

/// The matrices `[[w,x],[y,z]]` with one z and one w. Its methods take any x and y without overflow, so the rows
/// that they check need not be trusted.
#[derive(Clone, Debug)]
pub struct Diagonal {
    z: u32,
    w: u32,
    /// A test for each prime of wz.
    primes: Vec<DivisibilityTest>,
}

impl Diagonal {
    /// Returns `None` unless `1 ≤ w ≤ z`. It factors wz, so keep the result for all the rows with this z and w.
    pub fn new(z: u32, w: u32) -> Option<Self> {
        if !(1..=z).contains(&w) {
            return None;
        }
        let powers = factor_u64(u64::from(w) * u64::from(z));
        let primes = powers
            .iter()
            .map(|power| DivisibilityTest::new(power.prime as u64))
            .collect();
        Some(Self { z, w, primes })
    }

    /// Returns `[[w,x],[y,z]]`.
    pub fn matrix(&self, x: u32, y: u32) -> Matrix {
        Matrix::new(self.w.into(), x.into(), y.into(), self.z.into())
    }

    /// Whether `[[w,x],[y,z]]` is a candidate in normal form.
    #[inline]
    pub fn is_normal_form(&self, x: u32, y: u32) -> bool {
        self.z < x && x <= y && self.primes.iter().all(|prime| prime.divides_neither(x, y))
    }

    /// Whether `[[w,x],[y,z]]` is in normal form and is the product of `left` and `right`, where neither is a unit
    /// and `left` has a positive determinant. The entries of the factors are given row by row.
    #[inline]
    pub fn is_factorization(&self, x: u32, y: u32, left: [u16; 4], right: [u16; 4]) -> bool {
        let [a, b, c, d] = left.map(u64::from);
        let [e, f, g, h] = right.map(u64::from);
        let left = Matrix::new(a, b, c, d);
        let right = Matrix::new(e, f, g, h);
        let product = Matrix::new(a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h);
        product == self.matrix(x, y)
            && a * d > b * c
            && !left.is_unit()
            && !right.is_unit()
            && self.is_normal_form(x, y)
    }

    /// Whether `[[w,x],[y,z]]` is an atom, by the lattice method alone: no bound or other theorem
    /// cuts it short. `None` unless the matrix is in normal form. It takes some microseconds.
    pub fn is_atom(&self, x: u32, y: u32) -> Option<bool> {
        if !self.is_normal_form(x, y) {
            return None;
        }
        let matrix = self.matrix(x, y);
        // In normal form the absolute determinant is below x·y, so it fits 64 bits.
        let determinant = Product::of_prime_powers(factor_u64(matrix.abs_determinant() as u64));
        let split = lattice::split(&matrix.to_generic(), determinant, Effort::endless());
        Some(split.expect("there is no time limit").is_none())
    }
}
