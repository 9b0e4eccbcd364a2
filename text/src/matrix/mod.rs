//! Reads a matrix as people type it, and as their programs print it.
//!
//! The text goes through four steps. Lines that are marked as cut are joined. [`notation`] removes what is special to
//! one program, so that `A = matrix(ZZ, [[1,2],[3,4]])` becomes `([[1,2],[3,4]])`. [`split`] cuts that into rows of
//! entries. Then each entry is read as a number, and the shape is checked. A text that could mean two different
//! matrices is refused at whichever step notices it.

mod latex;
pub mod notation;
pub mod prompt;
pub mod spacing;
pub mod split;

use num_bigint::BigUint;

use self::notation::Normalized;
use crate::error::MatrixError;
use crate::number::parse_entry;
use crate::size::{Size, to_u64};
use crate::wrapping;

/// The entries `[w, x, y, z]` of a matrix, row by row. Two entries `x y` stand for `[[x,y],[y,x]]`.
///
/// ```
/// for text in ["15 10", "[15,10;10,15]", "matrix(ZZ, [[2^4 - 1, 10], [10, 15]])", r"\pmx{15}{10}{10}{15}"] {
///     assert_eq!(matoms_text::parse_matrix(text), Ok([15, 10, 10, 15]));
/// }
/// ```
pub fn parse_matrix(text: &str) -> Result<[u64; 4], MatrixError> {
    let entries = four_entries(text, Size::Word)?;
    Ok(entries.map(to_u64))
}

/// [`parse_matrix`] for entries of up to [`MOST_DIGITS`](crate::MOST_DIGITS) digits.
pub fn parse_big_matrix(text: &str) -> Result<[BigUint; 4], MatrixError> {
    four_entries(text, Size::Big)
}

/// Reads a matrix, and expands a pair to its bisymmetric matrix.
fn four_entries(text: &str, size: Size) -> Result<[BigUint; 4], MatrixError> {
    match &written_entries(text, size)?[..] {
        [x, y] => Ok([x, y, y, x].map(Clone::clone)),
        [w, x, y, z] => Ok([w, x, y, z].map(Clone::clone)),
        all => Err(MatrixError::Count(all.len())),
    }
}

/// Reads all the entries that `text` has. If there are two or four, they must have the shape of a matrix. Any other
/// number of entries is left for the caller to refuse.
pub fn written_entries(text: &str, size: Size) -> Result<Vec<BigUint>, MatrixError> {
    let text = wrapping::join_cut_lines(text)?;
    let normalized = notation::normalize(&text)?;
    let rows = split::rows(&normalized.text)?;
    let mut entries = Vec::new();
    for entry in rows.iter().flatten() {
        entries.push(read_entry(entry, size)?);
    }
    if matches!(entries.len(), 2 | 4) && !has_matrix_shape(&normalized, &rows) {
        return Err(MatrixError::Shape);
    }
    Ok(entries)
}

/// Reads one entry, with an error that quotes it.
fn read_entry(entry: &str, size: Size) -> Result<BigUint, MatrixError> {
    match parse_entry(entry, size) {
        Ok(value) => Ok(value),
        Err(cause) if size.means_too_many_digits(cause) => {
            Err(MatrixError::Digits(entry.to_owned()))
        }
        Err(cause) => Err(MatrixError::Entry {
            entry: entry.to_owned(),
            cause,
        }),
    }
}

/// Whether the brackets are balanced, and the two or four entries in `rows` are grouped as the notation demands.
fn has_matrix_shape(normalized: &Normalized, rows: &[Vec<String>]) -> bool {
    if split::open_brackets(&normalized.text) != 0 {
        return false;
    }
    match rows {
        [first, second] => first.len() == 2 && second.len() == 2,
        [pair] if pair.len() == 2 => !normalized.needs_two_rows && !normalized.needs_four_entries,
        [_four_entries] => !normalized.needs_two_rows,
        _ => false,
    }
}
