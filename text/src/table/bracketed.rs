//! Reads the lines of a table that are written with brackets.
//!
//! Such a line is a whole matrix, the first line of a matrix that takes several, or one member of a list whose brackets
//! span many lines, as in
//!
//! ```text
//! [[4, 5],
//!  [5, 7],
//!  [8, 9]]
//! ```
//!
//! Within a list, each line must hold one whole matrix or none. A list whose lines could be grouped into matrices in
//! another way is refused, and so is a text that ends while a bracket is open.

use super::classify::{count_numbers, is_decoration, is_end_of_numpy_array, unquoted};
use super::continued::{check_row_is_closed, take_whole_row};
use super::lines::Lines;
use super::multiline::{MultilineMatrix, peek_matrix_in_open_brackets, peek_r_matrix};
use super::note::Note;
use super::row::BigRow;
use super::settings::ReadSettings;
use super::values::read_matrix;
use crate::digits::is_digit;
use crate::error::{MatrixError, ReadError};
use crate::line::Line;
use crate::matrix::{notation, split};
use crate::number::is_number_like;

/// What a line with brackets has turned out to hold.
pub enum Bracketed {
    /// A whole matrix, which has been read.
    Matrix(BigRow),
    /// The cells of one row, for the caller to read. There are none if the line only opens or closes a list.
    Cells(Vec<String>),
}

/// Reads lines with brackets, and remembers which brackets the earlier lines have left open.
#[derive(Default)]
pub struct BracketReader {
    /// How many brackets of any kind are open.
    open_brackets: i64,
    /// How many square or curly brackets are open. These make lists, unlike the parenthesis of `array(`.
    open_lists: i64,
    /// The number of the line that opened the outermost bracket.
    opening_line: u64,
    /// That line had nothing but brackets.
    opening_line_is_empty: bool,
    /// Two lines such as `[1 2]` and `[3 7]` have made a matrix, so a later such line must not stand alone.
    has_paired_rows: bool,
}

impl BracketReader {
    /// Reads `line`, and takes any further `lines` that belong to the same matrix or row.
    pub fn read(
        &mut self,
        line: &Line,
        lines: &mut Lines,
        settings: &ReadSettings,
    ) -> Result<Bracketed, ReadError> {
        let text = unquoted(&line.text);
        // The one bracket that is still open is that of `array(`, and this line closes it.
        if self.open_brackets == 1 && is_end_of_numpy_array(text) {
            self.open_brackets = 0;
            return Ok(Bracketed::Cells(Vec::new()));
        }
        // This removes a program's notation, such as a prompt or the name `matrix`, and leaves brackets and entries.
        let normalized = notation::normalize(text).map_err(|cause| ReadError::Matrix {
            line: line.number,
            cause,
        })?;
        let opened = split::open_brackets(&normalized.text);

        // The two rows of a matrix are collected from several lines only outside a list.
        if self.open_brackets == 0 && settings.reads_matrices() {
            if let Some(matrix) = self.find_multiline_matrix(line, opened, lines, settings)? {
                return take_multiline_matrix(line, matrix, lines, settings).map(Bracketed::Matrix);
            }
            // `Matrix(…)` and LaTeX must hold four entries. An `array(…)` is read as cells, so it may be a pair.
            if opened == 0 && normalized.needs_four_entries && !text.contains("array") {
                return read_matrix(line.number, text, settings.size).map(Bracketed::Matrix);
            }
        }
        // If the line ends in the middle of a row, it is joined with the rest of that row and read anew.
        if let Some(whole_row) = take_whole_row(line, lines)? {
            return self.read(&whole_row, lines, settings);
        }
        self.read_cells(line.number, &normalized.text, opened)
            .map(Bracketed::Cells)
    }

    /// Ends the text, and refuses it if a bracket is still open. A second call gives no error.
    pub fn finish(&mut self) -> Result<(), ReadError> {
        let open_brackets = std::mem::take(&mut self.open_brackets);
        if open_brackets > 0 {
            return Err(ReadError::Unclosed(self.opening_line));
        }
        Ok(())
    }

    /// Finds the matrix that `line` starts and does not end. The line leaves `opened` brackets open.
    fn find_multiline_matrix(
        &mut self,
        line: &Line,
        opened: i64,
        lines: &mut Lines,
        settings: &ReadSettings,
    ) -> Result<Option<MultilineMatrix>, ReadError> {
        if let Some(matrix) = peek_r_matrix(line, lines, settings)? {
            return Ok(Some(matrix));
        }
        if opened > 0 {
            // This refuses rows whose ends were cut off, before their lines could be joined into a wrong matrix.
            check_row_is_closed(line, lines)?;
            return peek_matrix_in_open_brackets(line, lines);
        }
        self.find_paired_rows(line, lines)
    }

    /// Finds a matrix as Sage and PARI print it: `[1 2]` in `line`, and `[3 7]` below it. Without a second row, `[1 2]`
    /// is left to be read as a bisymmetric matrix, unless earlier lines were paired: then a row is probably lost.
    fn find_paired_rows(
        &mut self,
        line: &Line,
        lines: &mut Lines,
    ) -> Result<Option<MultilineMatrix>, ReadError> {
        let first_row = notation::normalize(&line.text).unwrap_or_default().text;
        if !is_printed_row(&first_row) {
            return Ok(None);
        }
        join_broken_row(lines)?;
        // SymPy prints an empty row between the two: `[    ]`.
        let has_empty_row = lines.next_is(|next| next.starts_with('[') && is_decoration(next))?;
        let further_lines = if has_empty_row { 2 } else { 1 };
        match lines.peek(further_lines - 1)? {
            Some(second_row) if is_printed_row(&second_row.text) => {
                self.has_paired_rows = true;
                Ok(Some(MultilineMatrix {
                    text: first_row + &second_row.text,
                    further_lines,
                }))
            }
            _ if self.has_paired_rows => Err(ReadError::Half(line.number)),
            _ => Ok(None),
        }
    }

    /// Cuts the normalized `text` of a line into the cells of one row, and records the brackets that it opens and
    /// closes. `opened` is how many more it opens than it closes.
    fn read_cells(&mut self, line: u64, text: &str, opened: i64) -> Result<Vec<String>, ReadError> {
        let rows = split::rows(text).map_err(|cause| ReadError::Matrix { line, cause })?;
        if let Some(operator) = find_trailing_operator(text, &rows) {
            return Err(ReadError::Operator {
                line,
                text: operator.to_owned(),
            });
        }
        let is_in_list = self.open_brackets > 0 || opened > 0;
        if is_in_list && self.holds_part_of_matrix(text, &rows) {
            return Err(ReadError::Nested(line));
        }

        if self.open_brackets == 0 {
            self.opening_line = line;
            self.opening_line_is_empty = rows.is_empty();
        }
        self.open_brackets = (self.open_brackets + opened).max(0);
        self.open_lists = (self.open_lists + opened_lists(text)).max(0);

        // The line is one row of the table, though its brackets may cut it into several `rows`. Only those with numbers
        // count for its shape, since any other is a remark.
        let numbers_in_rows: Vec<usize> = rows
            .iter()
            .map(|row| count_numbers(row))
            .filter(|&count| count > 0)
            .collect();
        match numbers_in_rows[..] {
            // In a list, `[4, 5], [5, 7],` may be two members, unless they have brackets of their own around them.
            [2, 2] if is_in_list && !has_brackets_around_numbers(text) => {
                Err(ReadError::Crowded(line))
            }
            [2, 2] | [4] => Ok(rows.concat()),
            // `[[1],[2,3,4]]` has four numbers, and is no matrix.
            _ if numbers_in_rows.iter().sum::<usize>() == 4 => Err(ReadError::Matrix {
                line,
                cause: MatrixError::Shape,
            }),
            _ => Ok(rows.concat()),
        }
    }

    /// Whether a line of a list, with this `text` and these `rows`, holds only one row of each of its matrices.
    fn holds_part_of_matrix(&self, text: &str, rows: &[Vec<String>]) -> bool {
        let (before_digits, from_digits) = text.split_at(text.find(is_digit).unwrap_or(0));
        // Sage prints the matrices of a list side by side, so a line has the first row of each: `[1 2]  [4 5]`.
        let is_side_by_side =
            rows.len() > 1 && from_digits.contains(" [") && !from_digits.contains(", [");
        // Or it prints them one below the other, within brackets that have lines of their own.
        let is_stacked = self.opening_line_is_empty && is_printed_row(text.trim_end_matches(','));
        // A pair within three brackets, as in numpy's `[[[1 2]`, is a row of a matrix in a list.
        let list_depth = self.open_lists + opened_lists(before_digits);
        let is_nested_pair = list_depth > 2 && matches!(rows, [pair] if pair.len() == 2);
        is_side_by_side || is_stacked || is_nested_pair
    }
}

/// Takes the further lines of `matrix`, which starts in the line `first`, and reads it.
fn take_multiline_matrix(
    first: &Line,
    matrix: MultilineMatrix,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<BigRow, ReadError> {
    let mut last = first.number;
    for _ in 0..matrix.further_lines {
        if let Some(line) = lines.next()? {
            last = line.number;
        }
    }
    // Plain brackets could also have been a list of two bisymmetric matrices, so the user is told. `Matrix(…)` could
    // not.
    if !notation::starts_program_notation(unquoted(&first.text)) {
        settings.tell(Note::Joined {
            line: first.number,
            last,
        });
    }
    read_matrix(first.number, &matrix.text, settings.size)
}

/// Makes one line of the next ones, if they are a row that a mail program has broken at its space: `[3` above `7]`.
fn join_broken_row(lines: &mut Lines) -> Result<(), ReadError> {
    let opens_row = |next: &str| next.starts_with('[') && split::open_brackets(next) == 1;
    if lines.next_is(opens_row)?
        && let Some(first_part) = lines.next()?
    {
        let row = take_whole_row(&first_part, lines)?.unwrap_or(first_part);
        lines.put_back([row]);
    }
    Ok(())
}

/// Whether `text` is a row of a matrix as Sage and PARI print it: `[1 2]`, with two entries and no comma.
fn is_printed_row(text: &str) -> bool {
    if let Some(after_bracket) = text.trim().strip_prefix('[')
        && let Some(inside) = after_bracket.strip_suffix(']')
        && !inside.contains([',', ';', '['])
        && let Ok(rows) = split::rows(inside)
    {
        return rows.concat().len() == 2;
    }
    false
}

/// How many more square and curly brackets `text` opens than it closes.
fn opened_lists(text: &str) -> i64 {
    text.matches(['[', '{']).count() as i64 - text.matches([']', '}']).count() as i64
}

/// Finds the word after the brackets of a matrix, if it could be an operation, such as `^2` or `.T`. `rows` is `text`
/// as it was cut at its brackets.
///
/// A word is harmless only if it is set apart from the bracket, and starts as a remark does: `[4,5] # a square`.
fn find_trailing_operator<'a>(text: &str, rows: &'a [Vec<String>]) -> Option<&'a str> {
    let last_with_numbers = rows
        .iter()
        .rposition(|row| row.iter().any(|cell| is_number_like(cell)))?;
    let after_numbers = rows.get(last_with_numbers + 1)?;
    let word = after_numbers.iter().find(|cell| !cell.is_empty())?;
    let touches_bracket = split::CLOSING
        .iter()
        .any(|bracket| text.contains(&format!("{bracket}{word}")));
    let starts_as_remark = word.starts_with(|c: char| c.is_alphabetic() || "#\"|".contains(c));
    if starts_as_remark && !touches_bracket {
        None
    } else {
        Some(word)
    }
}

/// Whether one pair of brackets opens before the first digit of `text` and closes after the last, as in
/// `[[4,5],[5,7]],`. A comment at the end is ignored.
fn has_brackets_around_numbers(text: &str) -> bool {
    let text = text.split('#').next().unwrap_or(text);
    let first_digit = text.find(is_digit).unwrap_or(0);
    let last_digit = text.rfind(is_digit).unwrap_or(0);
    let mut depth = 0;
    let mut least_depth_among_digits = i64::MAX;
    for (at, c) in text.char_indices() {
        if split::OPENING.contains(&c) {
            depth += 1;
        } else if split::CLOSING.contains(&c) {
            depth -= 1;
        }
        if (first_digit..=last_digit).contains(&at) {
            least_depth_among_digits = least_depth_among_digits.min(depth);
        }
    }
    // A bracket has stayed open from the first digit to the last, and is closed by the end.
    least_depth_among_digits > 0 && depth < least_depth_among_digits
}
