//! Turns a sheet into text with tabs between its cells.
//!
//! Row n of the sheet becomes line n of the text, so the line number in an error is that of the row. A value that is no
//! number, such as a date, becomes words that the parser refuses and quotes.

use calamine::DataRef;

use super::archive::{Workbook, damaged};
use crate::cell::{LONGEST_CELL, float_cell};
use crate::error::Error;

/// A spreadsheet keeps fifteen digits, so a number from this one on may have been rounded.
const INEXACT_FROM: f64 = 1e15;

/// The size of a sheet in Excel. A cell beyond it can only be damage.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

/// Where a cell is, counted from 0. The order is that of reading: by rows, and then by columns.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Address {
    row: u32,
    column: u32,
}

/// The text of the sheet called `name`, which may have at most `limit` bytes.
///
/// The sheet is read cell by cell, since a grid of the whole sheet would be huge if two cells lay far apart.
pub fn to_text(workbook: &mut Workbook, name: &str, limit: u64) -> Result<String, Error> {
    let mut cells = workbook
        .xlsx
        .worksheet_cells_reader(name)
        .map_err(damaged)?;
    let mut text = String::new();
    let mut previous: Option<Address> = None;
    while let Some(cell) = cells.next_cell_with_formula().map_err(damaged)? {
        let is_uncomputed =
            cell.formula.is_some() && lacks_result(&cell.value, workbook.has_uncomputed_formulas);
        let value = if is_uncomputed {
            "#N/A (a formula that was never computed)".into()
        } else {
            cell_text(&cell.value)
        };
        if value.is_empty() {
            continue;
        }
        let (row, column) = cell.pos;
        let address = Address { row, column };
        let is_out_of_order = previous.is_some_and(|previous| previous >= address);
        if is_out_of_order || row >= MOST_ROWS || column >= MOST_COLUMNS {
            return Err(damaged("a cell is out of place"));
        }
        if value.len() > LONGEST_CELL {
            return Err(Error::LongCell(u64::from(row) + 1));
        }
        push_separators(&mut text, previous.unwrap_or_default(), address);
        text += &value;
        previous = Some(address);
        if text.len() as u64 > limit {
            return Err(Error::TooLarge(limit));
        }
    }
    // A table that was pasted into one column has its own separators, which quotes would hide: `4,5` in one cell.
    if !text.contains('\t') {
        text = text.replace('"', "");
    }
    Ok(text)
}

/// Whether the stored `result` of a formula is missing, or is only the 0 that stands in for it.
fn lacks_result(result: &DataRef, has_uncomputed_formulas: bool) -> bool {
    match result {
        DataRef::Empty => true,
        DataRef::Int(0) | DataRef::Float(0.0) => has_uncomputed_formulas,
        _ => false,
    }
}

/// Appends the line ends and tabs that lead from the cell at `from` to the one at `to`.
fn push_separators(text: &mut String, from: Address, to: Address) {
    let line_ends = to.row - from.row;
    let tabs = if line_ends == 0 {
        to.column - from.column
    } else {
        to.column
    };
    text.push_str(&"\n".repeat(line_ends as usize));
    text.push_str(&"\t".repeat(tabs as usize));
}

/// The text of one cell.
fn cell_text(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => float_cell(*number, INEXACT_FROM),
        DataRef::String(text) => quoted(text),
        DataRef::SharedString(text) => quoted(text),
        DataRef::Bool(truth) => truth.to_string(),
        // A date is stored as a number, which is not what was typed.
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
            "a date or time".into()
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Quotes `text` as CSV does, with spaces in place of its line ends and tabs.
fn quoted(text: &str) -> String {
    let content = text.replace('"', "\"\"").replace(['\n', '\r', '\t'], " ");
    format!("\"{content}\"")
}
