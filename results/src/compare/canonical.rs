//! Brings a row of somebody's table into the form that the search gives it.
//!
//! Exchanging the rows of a matrix, exchanging its columns and transposing it all turn a split into a split. The search
//! lists only the *normal form* `[[w,x],[y,z]]` with w ≤ z < x ≤ y, and one fixed form of its factors. So a written row
//! is first checked for the mistakes that need no search, and then the matrix and its factors are turned together.
//!
//! The search covers only *candidates*: matrices without a zero in which both entries of one diagonal exceed both of
//! the other, and the entries of each row and column are coprime. It names a matrix by a *position*, which stands for x
//! or for the pair (z,w), and a *key*, which holds its other entries.

use matoms_algebra::Matrix;
use matoms_search::general::{self, Candidate};
use matoms_search::{Family, Key, Position, Row, Span};

/// The factors of a [`Row`] from a table that has none.
pub const NO_FACTORS: [u32; 4] = [0; 4];

/// Why a row is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Mistake {
    #[error("is an atom")]
    Atom,
    #[error("is not the product of its factors")]
    Product,
    #[error("has a unit as a factor")]
    UnitFactor,
    #[error("has entries that are not coprime, and lies outside the search")]
    NotCoprime,
    #[error("is a unit or singular")]
    Trivial,
    #[error("has a minimum entry above 10^8, and lies outside the search")]
    TooLarge,
}

/// A row as it stands in the table.
#[derive(Clone, Copy)]
pub struct WrittenRow {
    pub family: Family,
    pub matrix: Matrix,
    pub factors: Option<[Matrix; 2]>,
}

impl WrittenRow {
    /// Reads a row, whose number of `values` tells its layout. Returns `None` if no layout has that many. A bisymmetric
    /// row has x and y (2 values), then perhaps two bisymmetric factors (6), or all entries of two factors (10). A
    /// general row has w, x, y and z (4), then perhaps all entries of two factors (12).
    pub fn new(values: &[u64]) -> Option<Self> {
        let (family, matrix, factor_entries) = match (values.len(), values) {
            (4 | 12, &[w, x, y, z, ref rest @ ..]) => {
                (Family::General, Matrix::new(w, x, y, z), rest)
            }
            (_, &[x, y, ref rest @ ..]) => (Family::Bisymmetric, Matrix::bisymmetric(x, y), rest),
            _ => return None,
        };
        let factors = match *factor_entries {
            [] => None,
            [a, b, c, d] => Some([Matrix::bisymmetric(a, b), Matrix::bisymmetric(c, d)]),
            [a, b, c, d, e, f, g, h] => Some([Matrix::new(a, b, c, d), Matrix::new(e, f, g, h)]),
            _ => return None,
        };
        Some(Self {
            family,
            matrix,
            factors,
        })
    }

    /// The range that consists of just this matrix's x or z, if that is within the family's limit. In both families it
    /// is the second-smallest of the four entries.
    pub fn extent(self) -> Option<Span> {
        let mut entries = self.matrix.rows().concat();
        entries.sort_unstable();
        let second_smallest = u32::try_from(entries[1]).ok()?;
        self.family.range(second_smallest, second_smallest).ok()
    }

    /// The row that the search would give for this one, or a mistake that shows without a search.
    pub fn canonical(self) -> Result<Row, Mistake> {
        let split = self.checked_split()?;
        if self.matrix.is_unit() || self.matrix.is_singular() {
            return Err(Mistake::Trivial);
        }
        // A bisymmetric matrix is a candidate exactly when it is coprime, and its normal form is that with x < y. A
        // general matrix also fails if it has a zero or lacks a dominant diagonal, as `[[1,2],[3,11]]` does. It gets
        // the same mistake, though that message names only coprimality.
        if !self.matrix.is_candidate() {
            return Err(Mistake::NotCoprime);
        }
        // Every candidate has a normal form, so this does not fail.
        let normal = split.normal_form().ok_or(Mistake::NotCoprime)?;
        let Matrix { w, z, .. } = normal.product;
        let position = match self.family {
            // The normal form of a bisymmetric matrix has its minimum entry as both w and z.
            Family::Bisymmetric => self.family.locate(&[z]),
            Family::General => self.family.locate(&[z, w]),
        };
        // The limit is 10^8 for x, but 4000 for the z of a general matrix. The message names only the first.
        let position = position.ok_or(Mistake::TooLarge)?;
        if let Some([left, right]) = self.factors
            && (left.is_unit() || right.is_unit())
        {
            return Err(Mistake::UnitFactor);
        }
        let mut row = match self.family {
            Family::Bisymmetric => normal.bisymmetric_row(position),
            Family::General => normal.general_row(position)?,
        };
        if self.factors.is_none() {
            row.factors = NO_FACTORS;
        }
        Ok(row)
    }

    /// Multiplies the factors out. As in the paper's table, their product may be any associate of the matrix. A row
    /// without factors gets two identity matrices as placeholders.
    fn checked_split(self) -> Result<Split, Mistake> {
        let Some([left, right]) = self.factors else {
            return Ok(Split {
                product: self.matrix,
                left: Matrix::I,
                right: Matrix::I,
            });
        };
        match left.checked_mul(right) {
            Some(product) if self.matrix.associates().contains(&product) => Ok(Split {
                product,
                left,
                right,
            }),
            _ => Err(Mistake::Product),
        }
    }
}

/// A matrix and its two factors, which are turned into other forms together.
#[derive(Clone, Copy)]
struct Split {
    product: Matrix,
    left: Matrix,
    right: Matrix,
}

impl Split {
    /// The first form of this split whose product is in normal form. The split as it stands is tried first.
    fn normal_form(self) -> Option<Self> {
        let is_normal = |form: &Self| {
            let Matrix { w, x, y, z } = form.product;
            w <= z && z < x && x <= y
        };
        [self, self.transposed()]
            .into_iter()
            .flat_map(Self::associates)
            .find(is_normal)
    }

    /// Transposing a product transposes its factors, and exchanges them.
    fn transposed(self) -> Self {
        Self {
            product: self.product.transpose(),
            left: self.right.transpose(),
            right: self.left.transpose(),
        }
    }

    /// The split as it is, with the rows of the product exchanged, with its columns exchanged, and with both. The rows
    /// are exchanged in the left factor too, and the columns in the right one.
    fn associates(self) -> [Self; 4] {
        let [
            product,
            product_by_rows,
            product_by_columns,
            product_by_both,
        ] = self.product.associates();
        let left_by_rows = exchange_rows(self.left);
        let right_by_columns = exchange_columns(self.right);
        let split = |product, left, right| Self {
            product,
            left,
            right,
        };
        [
            split(product, self.left, self.right),
            split(product_by_rows, left_by_rows, self.right),
            split(product_by_columns, self.left, right_by_columns),
            split(product_by_both, left_by_rows, right_by_columns),
        ]
    }

    /// The search's row for a bisymmetric split in normal form. That has the factors `[a,b]` and `[c,d]` with a < b and
    /// c > d, and (a,b) does not sort after (d,c).
    fn bisymmetric_row(self, position: Position) -> Row {
        // By Theorem 5.1 of the paper, both factors are bisymmetric. Their entries are below x, and so fit.
        let sorted_entries =
            |factor: Matrix| [factor.w.min(factor.x) as u32, factor.w.max(factor.x) as u32];
        let mut factors = [self.left, self.right].map(sorted_entries);
        factors.sort_unstable();
        let [[a, b], [d, c]] = factors;
        Row {
            position,
            key: Key(self.product.y),
            factors: [a, b, c, d],
        }
    }

    /// The search's row for a general split in normal form. There the left factor has a positive determinant.
    fn general_row(self, position: Position) -> Result<Row, Mistake> {
        // No y of a non-atom comes near 2³², so a larger one belongs to an atom. And x is at most y.
        let y = u32::try_from(self.product.y).map_err(|_| Mistake::Atom)?;
        let x = self.product.x as u32;
        // Exchanging the left factor's columns and the right factor's rows keeps the product, and flips both signs.
        let factors = if self.left.has_positive_determinant() {
            [self.left, self.right]
        } else {
            [exchange_columns(self.left), exchange_rows(self.right)]
        };
        // The entries of the factors are positive, so they are at most z. That has a position, so it is at most 4000,
        // and fits into 16 bits.
        let narrow =
            |factor: Matrix| [factor.w, factor.x, factor.y, factor.z].map(|entry| entry as u16);
        let [left, right] = factors.map(narrow);
        Ok(general::Factorization { x, y, left, right }.at(position))
    }
}

fn exchange_rows(Matrix { w, x, y, z }: Matrix) -> Matrix {
    Matrix::new(y, z, w, x)
}

fn exchange_columns(Matrix { w, x, y, z }: Matrix) -> Matrix {
    Matrix::new(x, w, z, y)
}

/// The matrix that a row of the search stands for.
pub fn matrix_of(row: Row) -> Matrix {
    match row.position.pair() {
        Some(pair) => {
            let Candidate { x, y } = row.key.into();
            Matrix::new(pair.w().into(), x.into(), y.into(), pair.z().into())
        }
        None => Matrix::bisymmetric(row.position.0.into(), row.key.0),
    }
}
