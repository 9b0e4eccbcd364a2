//! Handles rows that go on in the next line, though no mark says so.
//!
//! The invariant is that a line which holds only a part of a row is never taken for a row. GAP and numpy put a long
//! entry on a line of its own, and then the brackets tell where the row ends, so the lines are joined. Older versions
//! of SymPy, terminals and mail programs cut a line even within a number, which can only be refused.

use super::lines::Lines;
use crate::digits::{is_digit, is_digits};
use crate::error::ReadError;
use crate::limits::NARROWEST_SCREEN;
use crate::line::Line;
use crate::matrix::split::{CLOSING, OPENING};
use crate::matrix::{notation, split};

/// How many further lines are searched for the end of a matrix or a row. No program prints a 2×2 matrix on more; JSON
/// with an entry on each line takes ten.
pub const MOST_LINES_OF_MATRIX: usize = 12;

/// How many further lines are searched for the rest of a number that was cut. Four numbers that are each shorter than a
/// line end within this many lines after their first. A longer number soon fills a line by itself.
const MOST_LINES_OF_CUT_ROW: usize = 4;

/// If `line` ends within the brackets of a row, as `[ 123,` does, takes the following lines up to the end of that row
/// and returns them all as one line. Otherwise this takes nothing and returns `None`.
pub fn take_whole_row(line: &Line, lines: &mut Lines) -> Result<Option<Line>, ReadError> {
    if !ends_within_row(&line.text, lines)? {
        return Ok(None);
    }
    let number = line.number;
    let mut text = line.text.clone();
    for _ in 0..MOST_LINES_OF_MATRIX {
        let next = lines.next()?.ok_or(ReadError::Unclosed(number))?;
        if starts_row(&next.text) {
            break;
        }
        text.push('\n');
        text += &next.text;
        if !ends_within_row(&text, lines)? {
            return Ok(Some(Line { number, text }));
        }
    }
    Err(ReadError::OpenRow(number))
}

/// Refuses a line that ends within a row if the next line starts another row, as with `[123  45` above `[678  90`. An
/// older SymPy has then cut off the ends of both.
pub fn check_row_is_closed(line: &Line, lines: &mut Lines) -> Result<(), ReadError> {
    if ends_within_row(&line.text, lines)? && lines.next_is(starts_row)? {
        return Err(ReadError::OpenRow(line.number));
    }
    Ok(())
}

/// Refuses a long line that ends with a digit, if a line of digits alone follows, either at once or after more lines
/// of the same length. The screen has then probably cut a number.
///
/// The line of digits would be refused in its turn anyway, but by then the caller would have had a row with only the
/// start of that number.
pub fn check_not_cut(line: &Line, lines: &mut Lines) -> Result<(), ReadError> {
    let width = line.text.len();
    if width < NARROWEST_SCREEN || !line.text.ends_with(is_digit) {
        return Ok(());
    }
    for index in 0..MOST_LINES_OF_CUT_ROW {
        let Some(next) = lines.peek_arrived(index) else {
            break;
        };
        if is_digits(next.text.trim()) {
            return Err(ReadError::Cut {
                line: line.number,
                rest: next.number,
            });
        }
        if next.text.len() != width {
            break;
        }
    }
    Ok(())
}

/// Whether `line` starts with the bracket of a row, or with one of the lower pieces of SymPy's tall bracket.
fn starts_row(line: &str) -> bool {
    line.trim_start().starts_with(['[', '{', '⎢', '⎣'])
}

/// Whether `text` ends within the brackets of one row, and not within those of a list of rows. Where `text` alone
/// cannot tell, the next of `lines` does.
fn ends_within_row(text: &str, lines: &mut Lines) -> Result<bool, ReadError> {
    let normalized = notation::normalize(text).unwrap_or_default();
    let Some(inside) = after_last_open_bracket(&normalized.text) else {
        return Ok(false);
    };
    if !split::is_one_row(inside) {
        return Ok(false);
    }
    let inside = inside.trim();
    let next_line = match lines.peek(0)? {
        Some(next) => next.text.trim(),
        None => "",
    };
    if inside.is_empty() {
        // A bracket at the end of a line opens a list, unless the next line is only a part of a row.
        return Ok(is_part_of_row(next_line));
    }
    Ok(!are_matlab_rows(text, inside, next_line))
}

/// What follows the last bracket that `text` leaves open. For `[[1,2],[3,` that is `3,`.
fn after_last_open_bracket(text: &str) -> Option<&str> {
    // Going backwards, this counts the closing brackets whose partners are still to come.
    let mut unmatched = 0;
    for (at, c) in text.char_indices().rev() {
        if CLOSING.contains(&c) {
            unmatched += 1;
        } else if OPENING.contains(&c) {
            if unmatched == 0 {
                return Some(&text[at + 1..]);
            }
            unmatched -= 1;
        }
    }
    None
}

/// Whether `line` starts with a number, and either has no other, as `123,` does, or closes a bracket, as `4, 5 ]` does.
fn is_part_of_row(line: &str) -> bool {
    line.starts_with(is_digit)
        && (count_words(line) == 1 || line.ends_with(CLOSING) || line.ends_with("],"))
}

/// Whether a line and the next are two whole rows within one pair of brackets, as MATLAB's `[4 5` and `5 7` are.
/// `inside` is what follows the open bracket in `line`.
fn are_matlab_rows(line: &str, inside: &str, next_line: &str) -> bool {
    let may_be_cut = line.len() >= NARROWEST_SCREEN || inside.ends_with(',');
    let next_has_bracket = next_line.contains(OPENING) || next_line.contains(CLOSING);
    let width = count_words(inside);
    !may_be_cut && !next_has_bracket && width > 1 && count_words(next_line) == width
}

fn count_words(text: &str) -> usize {
    text.split([' ', '\t', ','])
        .filter(|word| !word.is_empty())
        .count()
}
