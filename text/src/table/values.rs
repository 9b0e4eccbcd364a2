//! Reads the numbers in cells, with errors that name the line and the column.

use num_bigint::BigUint;

use super::row::BigRow;
use crate::error::{MatrixError, ReadError, TableError};
use crate::matrix;
use crate::number::{Comma, parse_cell};
use crate::size::Size;

/// Reads the number in `cell`, which is `None` if the row ends before this `column`.
pub fn read_value(
    line: u64,
    column: &'static str,
    cell: Option<&String>,
    comma: Comma,
    size: Size,
) -> Result<BigUint, ReadError> {
    let cell = require_cell(line, column, cell)?;
    match parse_cell(cell, comma, size) {
        Ok(value) => Ok(value),
        Err(cause) if size.means_too_many_digits(cause) => Err(ReadError::Matrix {
            line,
            cause: MatrixError::Digits(cell.to_owned()),
        }),
        Err(cause) => Err(TableError::Value {
            line,
            column,
            cell: cell.to_owned(),
            cause,
        }
        .into()),
    }
}

/// The text of `cell`, which must be neither absent nor empty.
pub fn require_cell<'a>(
    line: u64,
    column: &'static str,
    cell: Option<&'a String>,
) -> Result<&'a str, TableError> {
    match cell {
        Some(cell) if !cell.is_empty() => Ok(cell),
        _ => Err(TableError::Missing { line, column }),
    }
}

/// Reads `text` as one matrix, and returns its two or four entries as a row.
pub fn read_matrix(line: u64, text: &str, size: Size) -> Result<BigRow, ReadError> {
    let refuse = |cause| ReadError::Matrix { line, cause };
    let values = matrix::written_entries(text, size).map_err(refuse)?;
    match values.len() {
        2 | 4 => Ok(BigRow { line, values }),
        count => Err(refuse(MatrixError::Count(count))),
    }
}
