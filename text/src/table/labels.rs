//! Recognizes the labels that R and pandas put before rows, and above columns that have no names.
//!
//! These labels are usually numbers, so they would be read as entries if they went unnoticed:
//!
//! ```text
//!     x   y           0   1
//! 0   4   5       0   4   5
//! 1  12  37       1  12  37
//! ```

use super::classify::is_meant_as_number;
use super::detect::separator_of_clear_row;
use super::lines::Lines;
use super::separator::Separator;
use crate::error::ReadError;
use crate::line::Line;
use crate::number::is_number_like;

/// Whether the rows that come next in `lines` have a label before the `width` columns that `header` names.
pub fn rows_have_labels(
    header: &Line,
    width: usize,
    separator: Separator,
    lines: &mut Lines,
) -> Result<bool, ReadError> {
    let Some(first_row) = lines.peek(0)? else {
        return Ok(false);
    };
    let row = &first_row.text;
    let cells = separator.cells(row);
    if cells.len() <= width {
        return Ok(false);
    }
    let first_cell = &cells[0];

    // In aligned columns, a label ends before the first name of the header starts.
    if separator == Separator::Spaces
        && indent(row) + first_cell.chars().count() <= indent(&header.text)
    {
        return Ok(true);
    }
    // The other signs count only if the row has exactly one cell too many.
    if cells.len() > width + 1 {
        return Ok(false);
    }
    // R quotes names and labels, but not numbers: `"x","y"` above `"7",4,5`.
    if header.text.starts_with('"') && row.starts_with('"') && !row.ends_with('"') {
        return Ok(true);
    }
    // If the last cell is no number, then that is the one too many, and is a remark.
    let ends_with_number = is_number_like(&cells[width]);
    // A word is a label, as with `x,y` above `first,4,5`, unless it stands for a missing number, as `NA` does.
    if first_cell.starts_with(char::is_alphabetic)
        && !is_meant_as_number(first_cell)
        && ends_with_number
    {
        return Ok(true);
    }
    // `1,037,5` could also start with the number 1037. So a number is a label only if the rows count up from 0 or 1.
    let Ok(first_label @ 0..=1) = first_cell.parse::<u64>() else {
        return Ok(false);
    };
    let Some(second_row) = lines.peek(1)? else {
        return Ok(false);
    };
    let second_cells = separator.cells(&second_row.text);
    let counts_up =
        second_cells.len() == cells.len() && second_cells[0].parse() == Ok(first_label + 1);
    Ok(counts_up && ends_with_number)
}

/// How many characters of white space `line` starts with.
fn indent(line: &str) -> usize {
    line.chars().take_while(|c| c.is_whitespace()).count()
}

/// Whether `line` is the `0 1`, `0 1 2` and so on, of any width from two, that pandas puts above columns without names.
///
/// That is sure if the line leaves room for row labels and the next row has one, as with `,0,1` above `0,4,5`.
/// Otherwise it could just as well be a matrix, and is refused, unless it is the last line.
pub fn is_pandas_numbering(line: &Line, lines: &mut Lines) -> Result<bool, ReadError> {
    // A row is *clear* if it starts with two numbers, after any empty cells. A numbering always does.
    let Some(separator) = separator_of_clear_row(&line.text) else {
        return Ok(false);
    };
    let cells = filled_cells(&line.text, separator);
    let counts_from_zero = cells
        .iter()
        .enumerate()
        .all(|(index, cell)| *cell == index.to_string());
    if !counts_from_zero {
        return Ok(false);
    }
    let Some(row) = lines.peek(0)? else {
        return Ok(false);
    };
    let leaves_room_for_labels = !line.text.starts_with('0');
    let row_has_label = filled_cells(&row.text, separator).len() == cells.len() + 1;
    if leaves_room_for_labels && row_has_label {
        Ok(true)
    } else {
        Err(ReadError::Numbered(line.number))
    }
}

/// The cells of `line` that are not empty.
fn filled_cells(line: &str, separator: Separator) -> Vec<String> {
    let mut cells = separator.cells(line);
    cells.retain(|cell| !cell.is_empty());
    cells
}
