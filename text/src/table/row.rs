//! The rows that a table yields.

use num_bigint::BigUint;

use crate::size::to_u64;

/// The values of one row, in the order of its layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    /// The line where the row starts, counted from 1. In Parquet it is the number of the row.
    pub line: u64,
    /// One value for each column of the layout. Their number tells which layout the row has.
    pub values: Vec<u64>,
}

/// A [`Row`] whose values have up to [`MOST_DIGITS`](crate::MOST_DIGITS) digits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BigRow {
    /// The line where the row starts, counted from 1. In Parquet it is the number of the row.
    pub line: u64,
    /// One value for each column of the layout. Their number tells which layout the row has.
    pub values: Vec<BigUint>,
}

impl BigRow {
    /// Converts a row that was read with [`Size::Word`](crate::Size::Word). It panics on a value of 2⁶⁴ or more.
    #[doc(hidden)]
    pub fn narrow(self) -> Row {
        Row {
            line: self.line,
            values: self.values.into_iter().map(to_u64).collect(),
        }
    }
}
