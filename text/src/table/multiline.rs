//! Recognizes one 2×2 matrix that a program has printed on several lines.
//!
//! Two lines of two numbers could also be two bisymmetric matrices, so they are joined only where the notation shows
//! that they belong together. Each function here is given a line that has been taken already, and looks ahead for the
//! rest of the matrix. It takes no further lines, but says how many belong to the matrix.

use super::classify::{count_numbers, has_r_row_label};
use super::continued::MOST_LINES_OF_MATRIX;
use super::lines::Lines;
use super::settings::ReadSettings;
use crate::error::ReadError;
use crate::line::Line;
use crate::matrix::notation::{self, R_FIRST_COLUMN};
use crate::matrix::{prompt, split};
use crate::number::is_number_like;

/// A matrix that starts in one line and goes on in the next ones.
pub struct MultilineMatrix {
    /// The whole matrix, in a form that the parser of matrices reads.
    pub text: String,
    /// How many lines after the first belong to it.
    pub further_lines: usize,
}

/// Finds the 2×2 matrix that R prints below `line`:
///
/// ```text
///      [,1] [,2]
/// [1,]    1    2
/// [2,]    3    7
/// ```
pub fn peek_r_matrix(
    line: &Line,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<Option<MultilineMatrix>, ReadError> {
    if !settings.reads_matrices() || !line.text.split_whitespace().eq([R_FIRST_COLUMN, "[,2]"]) {
        return Ok(None);
    }
    let Some([first, second]) = peek_exactly_two_rows(lines, has_r_row_label)? else {
        return Ok(None);
    };
    Ok(Some(MultilineMatrix {
        text: format!("{} {first} {second}", line.text),
        further_lines: 2,
    }))
}

/// Finds the 2×2 matrix that `line` announces, as MATLAB's `A =` and Julia's `2×2 Matrix{Int64}:` do:
///
/// ```text
/// A =
///      1     2
///      3     7
/// ```
pub fn peek_announced_matrix(
    line: &Line,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<Option<MultilineMatrix>, ReadError> {
    if !settings.reads_matrices() || !prompt::announces_matrix(&line.text) {
        return Ok(None);
    }
    let Some([first, second]) = peek_exactly_two_rows(lines, is_two_numbers)? else {
        return Ok(None);
    };
    Ok(Some(MultilineMatrix {
        text: format!("[{first};{second}]"),
        further_lines: 2,
    }))
}

fn is_two_numbers(line: &str) -> bool {
    line.split_whitespace().map(is_number_like).eq([true, true])
}

/// The next two lines, if both pass `is_row` and the line after them does not. Three rows are a table and no matrix.
fn peek_exactly_two_rows(
    lines: &mut Lines,
    is_row: fn(&str) -> bool,
) -> Result<Option<[String; 2]>, ReadError> {
    let mut rows = Vec::new();
    while let Some(line) = lines.peek(rows.len())? {
        if rows.len() > 2 || !is_row(&line.text) {
            break;
        }
        rows.push(line.text.clone());
    }
    Ok(rows.try_into().ok())
}

/// Finds the matrix whose brackets `line` opens, as with `[[1 2]` above ` [3 7]]`. Returns `None` if the brackets hold
/// a list with a row on each line.
pub fn peek_matrix_in_open_brackets(
    line: &Line,
    lines: &mut Lines,
) -> Result<Option<MultilineMatrix>, ReadError> {
    let mut text = line.text.clone();
    for index in 0..MOST_LINES_OF_MATRIX {
        let Some(next) = lines.peek(index)? else {
            // The lines so far may be a matrix that is cut short, so none of them may be read as a row. If they have
            // another fault, that is reported when they are read.
            return match notation::normalize(&text) {
                Ok(_) => Err(ReadError::Unclosed(line.number)),
                Err(_) => Ok(None),
            };
        };
        text.push('\n');
        text += &next.text;
        if closes_all_brackets(&text) {
            if !is_meant_as_one_matrix(&text) {
                return Ok(None);
            }
            return Ok(Some(MultilineMatrix {
                text,
                further_lines: index + 1,
            }));
        }
    }
    Ok(None)
}

fn closes_all_brackets(text: &str) -> bool {
    notation::normalize(text).is_ok_and(|normalized| split::open_brackets(&normalized.text) <= 0)
}

/// Whether the `text` of several lines is meant as one matrix, and not as a list. The matrix need not be valid: a
/// faulty one must be refused whole, so that its first row is not read as a pair.
fn is_meant_as_one_matrix(text: &str) -> bool {
    let is_latex = text.contains('\\');
    if is_latex {
        return true;
    }
    let normalized = notation::normalize(text).unwrap_or_default();
    let Ok(rows) = split::rows(&normalized.text) else {
        return true;
    };
    let entries = rows.concat();
    let has_only_numbers = count_numbers(&entries) == entries.len();
    match &rows[..] {
        // Two rows are a matrix, even if a number that was cut in two makes one of them too long. But two rows of four
        // are a list of two matrices.
        [first, second] => has_only_numbers && !(first.len() == 4 && second.len() == 4),
        // After two pairs, a third pair makes it a list. Anything less is an operator or a remark, as in `]]^2`.
        [first, second, rest @ ..] if count_numbers(first) == 2 && count_numbers(second) == 2 => {
            rest.iter().all(|row| count_numbers(row) < 2)
        }
        _ => has_only_numbers && entries.len() == 4,
    }
}
