//! Reads a [`Matrix`] from text, in the forms in which people type it.
//!
//! The crate `matoms-text` does the parsing. This module only converts its errors to this crate's own type.

use std::str::FromStr;

use matoms_text::{MatrixError, NumberError};

use crate::Matrix;

/// Why some text is no matrix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseMatrixError {
    /// This text stands where an entry should, but is no non-negative whole number.
    #[error("{0:?} is not a non-negative whole number")]
    NotWhole(String),
    /// This entry is 2⁶⁴ or more.
    #[error("{0} is too large: entries must be below 2^64")]
    TooLarge(String),
    /// The text has this many entries, and not two or four.
    #[error(
        "a matrix is X Y for [[X,Y],[Y,X]], or W X Y Z for [[W,X],[Y,Z]], but the number of entries is {0}"
    )]
    Count(usize),
    /// A row has another length than 2, or the brackets do not match.
    #[error("the brackets or semicolons do not make two rows of two entries")]
    Shape,
    /// The commas of this text may group digits as well as separate entries.
    #[error(
        "commas in {0:?} could group digits or separate entries; write the entries without them"
    )]
    Ambiguous(String),
}

/// Reads `5 4`, `15 10 10 15`, `[[15,10],[10,15]]` and all else that [`matoms_text::parse_matrix`] does.
impl FromStr for Matrix {
    type Err = ParseMatrixError;

    fn from_str(text: &str) -> Result<Self, ParseMatrixError> {
        let [w, x, y, z] = matoms_text::parse_matrix(text).map_err(convert_error)?;
        Ok(Self::new(w, x, y, z))
    }
}

fn convert_error(error: MatrixError) -> ParseMatrixError {
    match error {
        MatrixError::Entry {
            entry,
            cause: NumberError::TooLarge,
        } => ParseMatrixError::TooLarge(entry),
        MatrixError::Entry { entry, .. } | MatrixError::Argument(entry) => {
            ParseMatrixError::NotWhole(entry)
        }
        MatrixError::Count(count) => ParseMatrixError::Count(count),
        MatrixError::Ambiguous(text) => ParseMatrixError::Ambiguous(text),
        _ => ParseMatrixError::Shape,
    }
}
