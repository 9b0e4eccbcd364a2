//! The 2×2 matrix over either type of entry, with the arithmetic and the properties that the algorithms need.
//!
//! The entries are unsigned. So a determinant is handled as its absolute value and its sign, and each subtraction
//! is done in the order that cannot go below zero.

use std::fmt;
use std::ops::Mul;
use std::str::FromStr;

use matoms_text::MatrixError;
use num_bigint::BigUint;
use num_traits::Zero;

use super::{Entry, Natural, abridged};

/// The matrix `[[w,x],[y,z]]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Matrix<N = BigUint> {
    /// Top left.
    pub w: N,
    /// Top right.
    pub x: N,
    /// Bottom left.
    pub y: N,
    /// Bottom right.
    pub z: N,
}

impl<N> Matrix<N> {
    /// Returns `[[w,x],[y,z]]`.
    pub const fn new(w: N, x: N, y: N, z: N) -> Self {
        Self { w, x, y, z }
    }

    /// Returns the four entries, row by row.
    pub fn entries(&self) -> [&N; 4] {
        [&self.w, &self.x, &self.y, &self.z]
    }

    /// Returns the matrix that results from applying `change` to each entry.
    pub fn map<M>(&self, mut change: impl FnMut(&N) -> M) -> Matrix<M> {
        Matrix::new(
            change(&self.w),
            change(&self.x),
            change(&self.y),
            change(&self.z),
        )
    }
}

impl<N: Entry> Matrix<N> {
    /// Returns `[x,y]`, which stands for `[[x,y],[y,x]]`.
    pub fn bisymmetric(x: N, y: N) -> Self {
        Self::new(x.clone(), y.clone(), y, x)
    }

    /// Returns `[[1,1],[0,1]]` and its transpose, the two atoms of determinant 1.
    pub(crate) fn elementary() -> [Self; 2] {
        [Matrix::new(1, 1, 0, 1), Matrix::new(1, 0, 1, 1)]
            .map(|atom| atom.map(|&entry: &u64| entry.into()))
    }

    pub(crate) fn to_big(&self) -> Matrix {
        self.map(|entry| entry.clone().into())
    }

    /// Returns how many 64-bit words the longest entry takes, and at least one.
    pub fn words(&self) -> u64 {
        let words = self.entries().map(|entry| entry.bits().div_ceil(64));
        words.into_iter().fold(1, u64::max)
    }

    pub(crate) fn minimum_entry(&self) -> &N {
        (&self.w).min(&self.x).min(&self.y).min(&self.z)
    }

    pub(crate) fn transpose(&self) -> Self {
        Self::new(
            self.w.clone(),
            self.y.clone(),
            self.x.clone(),
            self.z.clone(),
        )
    }

    /// The absolute value of the determinant.
    pub fn abs_determinant(&self) -> N::Wide {
        self.w.wide_mul(&self.z).distance(&self.x.wide_mul(&self.y))
    }

    pub(crate) fn has_positive_determinant(&self) -> bool {
        self.w.wide_mul(&self.z) > self.x.wide_mul(&self.y)
    }

    /// Whether it is the identity or the exchange matrix.
    pub fn is_unit(&self) -> bool {
        self.is_bisymmetric()
            && ((self.w.equals(1) && self.x.equals(0)) || (self.w.equals(0) && self.x.equals(1)))
    }

    pub(crate) fn is_bisymmetric(&self) -> bool {
        self.w == self.z && self.x == self.y
    }

    /// Whether it is bisymmetric with coprime entries. Unless it is singular, its factors then are too, and commute.
    pub fn is_coprime_bisymmetric(&self) -> bool {
        self.is_bisymmetric() && self.w.fast_gcd(&self.x).is_one()
    }

    /// Returns x + y and |y − x| of a bisymmetric `[x,y]`. Their product is its absolute determinant.
    pub(crate) fn sum_and_difference(&self) -> [N::Wide; 2] {
        [
            self.w.wide() + self.x.wide(),
            self.w.distance(&self.x).wide(),
        ]
    }

    /// Whether the entries of each row and of each column are coprime.
    pub(crate) fn has_coprime_adjacent_entries(&self) -> bool {
        let Self { w, x, y, z } = self;
        let are_coprime = |first: &N, second: &N| first.fast_gcd(second).is_one();
        if self.is_bisymmetric() {
            // All four pairs are the same, and a gcd of long numbers takes time.
            return are_coprime(w, x);
        }
        are_coprime(w, x) && are_coprime(y, z) && are_coprime(w, y) && are_coprime(x, z)
    }

    /// Whether it is a *candidate*: it has no zero entry, both entries of one diagonal exceed both of the other,
    /// and the entries of each row and column are coprime. Only for these matrices does the verdict need a search.
    pub fn is_candidate(&self) -> bool {
        let Self { w, x, y, z } = self;
        let is_doubly_balanced = w.min(z) > x.max(y) || x.min(y) > w.max(z);
        is_doubly_balanced && !self.minimum_entry().is_zero() && self.has_coprime_adjacent_entries()
    }

    /// Returns the B with `left·B = self`, if `left` is not singular and B has non-negative integer entries.
    pub(crate) fn divide_left(&self, left: &Self) -> Option<Self> {
        let main_diagonal = left.w.wide_mul(&left.z);
        let other_diagonal = left.x.wide_mul(&left.y);
        let abs_determinant = main_diagonal.distance(&other_diagonal);
        if abs_determinant.is_zero() {
            return None;
        }
        let determinant_is_positive = main_diagonal > other_diagonal;
        // By Cramer's rule, each entry of B is (plus − minus)/determinant for two products of entries.
        let entry = |mut plus: N::Wide, mut minus: N::Wide| {
            if !determinant_is_positive {
                std::mem::swap(&mut plus, &mut minus);
            }
            if plus < minus {
                return None;
            }
            let (quotient, remainder) = num_integer::div_rem(plus - minus, abs_determinant.clone());
            if !remainder.is_zero() {
                return None;
            }
            N::narrow(quotient)
        };
        Some(Self::new(
            entry(left.z.wide_mul(&self.w), left.x.wide_mul(&self.y))?,
            entry(left.z.wide_mul(&self.x), left.x.wide_mul(&self.z))?,
            entry(left.w.wide_mul(&self.y), left.y.wide_mul(&self.w))?,
            entry(left.w.wide_mul(&self.z), left.y.wide_mul(&self.x))?,
        ))
    }

    /// Returns the A with `A·divisor = self`. It panics if there is none.
    pub(super) fn divide_right(&self, divisor: &Self) -> Self {
        self.transpose()
            .divide_left(&divisor.transpose())
            .expect("it divides on the right")
            .transpose()
    }
}

impl Matrix {
    /// Returns the same matrix with entries of type `u64`, if they all fit.
    pub(crate) fn to_u64(&self) -> Option<Matrix<u64>> {
        let [w, x, y, z] = self.entries().map(u64::from_big);
        Some(Matrix::new(w?, x?, y?, z?))
    }

    /// Writes the matrix for a message, with its long entries [`abridged`].
    pub fn abridged(&self) -> String {
        let [w, x, y, z] = self.entries().map(abridged);
        format!("[[{w},{x}],[{y},{z}]]")
    }
}

impl<N> Matrix<N> {
    /// Returns the associate XJ of this matrix X, whose determinant has the opposite sign.
    pub(super) fn exchange_columns(self) -> Self {
        Self::new(self.x, self.w, self.z, self.y)
    }
}

impl Mul for &Matrix {
    type Output = Matrix;

    fn mul(self, right: Self) -> Matrix {
        let [a, b, c, d] = self.entries();
        let [e, f, g, h] = right.entries();
        Matrix::new(a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h)
    }
}

/// Reads all that [`matoms_text::parse_big_matrix`] does.
impl FromStr for Matrix {
    type Err = MatrixError;

    fn from_str(text: &str) -> Result<Self, MatrixError> {
        matoms_text::parse_big_matrix(text).map(|[w, x, y, z]| Self::new(w, x, y, z))
    }
}

impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Machine integers are written much faster.
        match self.to_u64() {
            Some(Matrix { w, x, y, z }) => write!(f, "[[{w},{x}],[{y},{z}]]"),
            None => write!(f, "[[{},{}],[{},{}]]", self.w, self.x, self.y, self.z),
        }
    }
}
