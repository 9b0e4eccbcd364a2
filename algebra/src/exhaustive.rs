//! Finds atoms by their definition: it multiplies everything, and sees what never turns up.
//!
//! This uses no theorem and no lattice, and is what both are tested against.

use std::collections::HashSet;

use crate::Matrix;

/// A possible column of a right factor, with the column of the product that it gives.
struct Column {
    of_right: [u64; 2],
    of_product: [u64; 2],
}

/// Calls `visit(left, right, product)` for all products of two non-units whose entries are at most `bound`.
///
/// The entries of a factor never exceed the largest entry of the product, since the other factor has no zero row or
/// column. The time grows about as the fourth power of the bound.
pub fn for_each_product(bound: u64, mut visit: impl FnMut(Matrix, Matrix, Matrix)) {
    let mut columns = Vec::new();
    for left in matrices(bound).filter(|&left| is_non_unit(left)) {
        find_columns(left, bound, &mut columns);
        for first in &columns {
            for second in &columns {
                let right = from_columns(first.of_right, second.of_right);
                if is_non_unit(right) {
                    let product = from_columns(first.of_product, second.of_product);
                    visit(left, right, product);
                }
            }
        }
    }
}

/// Fills `columns` with all those whose product with `left` has no entry above `bound`. `left` must not be singular.
/// Then neither of its columns is zero, so the division is safe and the inner loop ends.
fn find_columns(left: Matrix, bound: u64, columns: &mut Vec<Column>) {
    columns.clear();
    for top in 0..=bound / left.w.max(left.y) {
        for bottom in 0.. {
            let product_top = left.w * top + left.x * bottom;
            let product_bottom = left.y * top + left.z * bottom;
            if product_top.max(product_bottom) > bound {
                break;
            }
            columns.push(Column {
                of_right: [top, bottom],
                of_product: [product_top, product_bottom],
            });
        }
    }
}

fn from_columns([w, y]: [u64; 2], [x, z]: [u64; 2]) -> Matrix {
    Matrix::new(w, x, y, z)
}

/// Whether `matrix` is in the semigroup, and is no unit.
fn is_non_unit(matrix: Matrix) -> bool {
    !matrix.is_singular() && !matrix.is_unit()
}

/// Lists all matrices with entries at most `bound`, singular ones too.
pub fn matrices(bound: u64) -> impl Iterator<Item = Matrix> {
    // The entries are the four digits of a counter in this base.
    let base = bound + 1;
    (0..base.pow(4)).map(move |n| {
        Matrix::new(
            n / base.pow(3),
            n / base.pow(2) % base,
            n / base % base,
            n % base,
        )
    })
}

/// Returns all atoms with entries at most `bound`.
pub fn atoms(bound: u64) -> HashSet<Matrix> {
    let mut atoms: HashSet<_> = matrices(bound)
        .filter(|&matrix| is_non_unit(matrix))
        .collect();
    for_each_product(bound, |_, _, product| {
        atoms.remove(&product);
    });
    atoms
}
