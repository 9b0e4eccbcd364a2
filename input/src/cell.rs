//! What the readers of typed formats share when they turn a value into the text of a cell.
//!
//! Every value becomes text, so that `matoms-text` applies the same checks to it as to a cell of CSV.

/// The most bytes of a cell in Parquet or a workbook. It is several times what a matrix of the longest entries takes.
/// These formats store a text once for all the rows that have it, so a small file could otherwise hold gigabytes.
pub const LONGEST_CELL: usize = 256 << 10;

/// The most bytes of a text that is examined as the label of a row, such as `Total`. Real labels are far shorter, and
/// the limit keeps long remarks from being decoded for nothing.
pub const LONGEST_LABEL: usize = 1000;

/// Writes a float as a cell, such that only an exact whole number will be accepted.
///
/// From `inexact_from` on, the float's type cannot hold every whole number. Such a value is written as a spreadsheet
/// shows it, as in `1.23457E15`, which the parser refuses as rounded.
pub fn float_cell(value: f64, inexact_from: f64) -> String {
    if value.abs() >= inexact_from {
        format!("{value:.5E}")
    } else if value.is_finite() && value.fract() != 0.0 {
        // With an exponent, 1.125 cannot be taken for 1125 with a thousands separator.
        format!("{value:E}")
    } else {
        value.to_string()
    }
}
