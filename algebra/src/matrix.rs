//! The matrix with entries below 2⁶⁴, and the paper's words for its properties.
//!
//! What takes more than a line is written once for entries of any size, in [`big::Matrix`], and called from here.
//! The conversions between the two types are here too.

use std::fmt;

use crate::big;

/// Defines the macro that [`Matrix::latex`] uses, as the paper does. It needs `amsmath`.
pub const LATEX_PREAMBLE: &str =
    r"\providecommand{\pmx}[4]{\begin{pmatrix} #1 & #2 \\ #3 & #4 \end{pmatrix}}";

/// The matrix `[[w,x],[y,z]]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Matrix {
    /// Top left.
    pub w: u64,
    /// Top right.
    pub x: u64,
    /// Bottom left.
    pub y: u64,
    /// Bottom right.
    pub z: u64,
}

impl Matrix {
    /// The identity.
    pub const I: Self = Self::new(1, 0, 0, 1);
    /// The exchange matrix, the only other unit.
    pub const J: Self = Self::new(0, 1, 1, 0);

    /// Returns `[[w,x],[y,z]]`.
    pub const fn new(w: u64, x: u64, y: u64, z: u64) -> Self {
        Self { w, x, y, z }
    }

    /// Returns `[x,y]`, which stands for `[[x,y],[y,x]]`.
    pub const fn bisymmetric(x: u64, y: u64) -> Self {
        Self::new(x, y, y, x)
    }

    /// The two rows.
    pub const fn rows(self) -> [[u64; 2]; 2] {
        [[self.w, self.x], [self.y, self.z]]
    }

    /// The smallest entry.
    pub fn minimum_entry(self) -> u64 {
        self.w.min(self.x).min(self.y).min(self.z)
    }

    /// Returns the matrix whose rows are the columns of this one.
    pub const fn transpose(self) -> Self {
        Self::new(self.w, self.y, self.x, self.z)
    }

    /// Returns the same matrix in the type that the algorithms of [`big`] take.
    pub(crate) fn to_generic(self) -> big::Matrix<u64> {
        self.into()
    }

    pub(crate) fn from_generic(big::Matrix { w, x, y, z }: big::Matrix<u64>) -> Self {
        Self { w, x, y, z }
    }

    /// The absolute value of the determinant.
    pub fn abs_determinant(self) -> u128 {
        self.to_generic().abs_determinant()
    }

    /// Whether `wz > xy`.
    pub fn has_positive_determinant(self) -> bool {
        self.to_generic().has_positive_determinant()
    }

    /// Whether the determinant is 0, which puts the matrix outside the semigroup.
    pub fn is_singular(self) -> bool {
        self.abs_determinant() == 0
    }

    /// Whether it is [`I`](Self::I) or [`J`](Self::J).
    pub fn is_unit(self) -> bool {
        self == Self::I || self == Self::J
    }

    /// Returns X, JX, XJ and JXJ: the matrix X itself, and X with its rows, its columns or both exchanged.
    pub const fn associates(self) -> [Self; 4] {
        let Self { w, x, y, z } = self;
        [
            self,
            Self::new(y, z, w, x),
            Self::new(x, w, z, y),
            Self::new(z, y, x, w),
        ]
    }

    /// Whether it has the form `[[x,y],[y,x]]`.
    pub const fn is_bisymmetric(self) -> bool {
        self.w == self.z && self.x == self.y
    }

    /// Whether neither row is at least the other in both entries.
    pub const fn is_row_balanced(self) -> bool {
        (self.w > self.y && self.x < self.z) || (self.w < self.y && self.x > self.z)
    }

    /// Whether neither column is at least the other in both entries.
    pub const fn is_column_balanced(self) -> bool {
        self.transpose().is_row_balanced()
    }

    /// Whether it is row-balanced and column-balanced.
    pub const fn is_doubly_balanced(self) -> bool {
        self.is_row_balanced() && self.is_column_balanced()
    }

    /// Whether the entries of each row and of each column are coprime: `gcd(wz, xy) = 1`.
    pub fn has_coprime_adjacent_entries(self) -> bool {
        self.to_generic().has_coprime_adjacent_entries()
    }

    /// Whether it has no zero entry, is doubly balanced and has coprime adjacent entries. These
    /// are the matrices that the paper's Proposition 3.1 leaves undecided.
    pub fn is_candidate(self) -> bool {
        self.to_generic().is_candidate()
    }

    /// Returns the product `self·right`, or `None` if one of its entries reaches 2⁶⁴.
    pub fn checked_mul(self, right: Self) -> Option<Self> {
        let dot =
            |[a, b]: [u64; 2], [c, d]: [u64; 2]| a.checked_mul(c)?.checked_add(b.checked_mul(d)?);
        let [top, bottom] = self.rows();
        let [first, second] = right.transpose().rows();
        Some(Self::new(
            dot(top, first)?,
            dot(top, second)?,
            dot(bottom, first)?,
            dot(bottom, second)?,
        ))
    }

    /// The B with `left·B = self`, if `left` is not singular and B has non-negative integer entries.
    pub fn divide_left(self, left: Self) -> Option<Self> {
        self.to_generic()
            .divide_left(&left.to_generic())
            .map(Self::from_generic)
    }

    /// Returns `\pmx{w}{x}{y}{z}`, which uses the macro of [`LATEX_PREAMBLE`].
    pub fn latex(self) -> String {
        format!(
            r"\pmx{{{}}}{{{}}}{{{}}}{{{}}}",
            self.w, self.x, self.y, self.z
        )
    }
}

impl big::Matrix {
    /// Returns the same matrix with 64-bit entries, or `None` if an entry reaches 2⁶⁴.
    pub fn small(&self) -> Option<Matrix> {
        self.to_u64().map(Matrix::from_generic)
    }
}

impl<N: From<u64>> From<Matrix> for big::Matrix<N> {
    fn from(Matrix { w, x, y, z }: Matrix) -> Self {
        Self::new(w.into(), x.into(), y.into(), z.into())
    }
}

impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[[{},{}],[{},{}]]", self.w, self.x, self.y, self.z)
    }
}
