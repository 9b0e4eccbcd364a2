//! Detects whether a line is a row of numbers, and which separator it has.
//!
//! There are three degrees. A *clear* row starts with two numbers: `4,5`. A *damaged* row has a number and a bad or
//! missing value there: `4,NA`. A *possible* row has numbers among words: `about 4,5`. The first clear or damaged row
//! ends the title of a table. A possible row counts as a row only if no header follows it. A damaged or possible row is
//! then refused with its line number, which is safer than skipping it as a title.

use super::classify::{is_bracketed, is_meant_as_number, starts_with_cut_number, unquoted};
use super::separator::Separator;
use crate::digits::is_digit;
use crate::matrix::notation;
use crate::matrix::split::{CLOSING, OPENING};
use crate::number::is_number_like;

/// The first separator under which `line` starts with two numbers, after any empty cells.
pub fn separator_of_clear_row(line: &str) -> Option<Separator> {
    Separator::ALL.into_iter().find(|separator| {
        separator.occurs_in(line) && starts_with_two_numbers(&separator.cells(line))
    })
}

fn starts_with_two_numbers(cells: &[String]) -> bool {
    let mut cells = cells.iter().skip_while(|cell| cell.is_empty());
    match (cells.next(), cells.next()) {
        (Some(first), Some(second)) => is_number_like(first) && is_number_like(second),
        _ => false,
    }
}

/// The first separator under which `line` has a number in one of its first two cells, and a word in neither.
fn separator_of_damaged_row(line: &str) -> Option<Separator> {
    Separator::ALL
        .into_iter()
        .find(|&separator| is_damaged_row(line, separator))
}

fn is_damaged_row(line: &str, separator: Separator) -> bool {
    // Between marks, a bad value may be as long as `null`. Between spaces, short words are usually those of a title,
    // as in `10 of them`.
    let most_letters_of_bad_value = match separator {
        Separator::Mark(_) => 4,
        Separator::Spaces => 1,
    };
    let is_word = |cell: &String| {
        cell.chars().filter(|c| c.is_alphabetic()).count() > most_letters_of_bad_value
    };
    let cells = separator.cells(line);
    let first_two = &cells[..cells.len().min(2)];
    first_two.iter().any(|cell| is_number_like(cell)) && !first_two.iter().any(is_word)
}

/// The separator under which `line` is a clear, a possible or a damaged row, tried in that order.
pub fn separator_of_any_row(line: &str) -> Option<Separator> {
    separator_of_clear_row(line)
        .or_else(|| separator_of_possible_row(line))
        .or_else(|| separator_of_damaged_row(line))
}

/// The first separator under which `line` has enough numbers to be a row, though with words or mistakes among them.
fn separator_of_possible_row(line: &str) -> Option<Separator> {
    Separator::ALL
        .into_iter()
        .find(|&separator| is_possible_row(line, separator))
}

fn is_possible_row(line: &str, separator: Separator) -> bool {
    let cells = separator.cells(line);
    let is_numeric: Vec<bool> = cells
        .iter()
        .map(|cell| is_meant_as_number(cell) || is_mistyped_number(cell))
        .collect();
    let numbers = is_numeric.iter().filter(|&&is_numeric| is_numeric).count();
    match separator {
        // `first 4 5` is a row, since it has two numbers side by side, and no more words than numbers.
        Separator::Spaces => {
            let has_adjacent_numbers = is_numeric.windows(2).any(|pair| pair == [true, true]);
            has_adjacent_numbers && 2 * numbers >= cells.len()
        }
        // One number is enough in a terse line. `about 4,5` is a row, but `Non-atoms, 2026` and `x up to 4,000` are
        // titles.
        Separator::Mark(mark) => {
            let is_terse = line.matches(' ').count() < 2 && !line.contains(&format!("{mark} "));
            numbers >= 2 || (numbers == 1 && cells.len() > 1 && is_terse)
        }
    }
}

/// Whether `cell` starts with a digit, as `0x10` does, and is no phrase, time or date.
fn is_mistyped_number(cell: &str) -> bool {
    let is_phrase_or_time = cell.contains([' ', ':']);
    let is_date = cell.matches(['-', '/', '.']).count() >= 2;
    cell.starts_with(is_digit) && !is_phrase_or_time && !is_date
}

/// Whether `line` is surely meant as a row or as the start of a matrix, so that the title has ended.
pub fn surely_starts_rows(line: &str) -> bool {
    if !is_bracketed(line) {
        return is_clear_or_damaged_row(line)
            || starts_with_cut_number(line.trim())
            || has_matrix_as_operand(line);
    }
    // A title may start with a bracket too, as `(unchecked)` does, so what is within the brackets decides.
    let line = unquoted(line);
    let content = line
        .replace(OPENING, "")
        .replace(CLOSING, "")
        .replace(';', ",");
    notation::starts_program_notation(line)
        || content.trim().is_empty()
        || is_clear_or_damaged_row(&content)
}

fn is_clear_or_damaged_row(line: &str) -> bool {
    separator_of_clear_row(line).is_some() || separator_of_damaged_row(line).is_some()
}

/// Whether `line` applies a function or an operator to a matrix, as `inv([[2,1],[1,2]])` does. That is meant as a row,
/// and must be refused as one.
fn has_matrix_as_operand(line: &str) -> bool {
    ["[[", "{{"]
        .into_iter()
        .any(|opening| match line.split_once(opening) {
            Some((before, _)) => before.ends_with(['(', '*', '-', '~']),
            None => false,
        })
}
