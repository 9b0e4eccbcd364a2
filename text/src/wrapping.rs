//! Joins the lines that a program cut to fit the screen, and marked as cut.
//!
//! bc, dc, GAP, Magma, Maple and Maxima end such a line with a backslash. SymPy cuts all lines of a matrix at once, and
//! prints the right parts as a block below the left ones, with a mark at both sides of each cut:
//!
//! ```text
//! ⎡12 3 ↪
//! ⎣56 7 ↪          is read as      ⎡12 34⎤
//!                                  ⎣56 78⎦
//! ↪ 4⎤
//! ↪ 8⎦
//! ```
//!
//! A line that is marked as cut is never returned without its rest. If that is missing, the text is refused.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::BufRead;

use crate::digits::is_digit;
use crate::error::{MatrixError, ReadError, TableError};
use crate::limits::LONGEST_LINE;
use crate::line::{Line, RawLines};

/// How SymPy marks a cut.
#[derive(Clone, Copy)]
struct CutMarks {
    /// What ends the part before the cut.
    end: &'static str,
    /// What starts the part after the cut.
    start: &'static str,
}

const UNICODE_MARKS: CutMarks = CutMarks {
    end: " ↪",
    start: "↪ ",
};
const ASCII_MARKS: CutMarks = CutMarks {
    end: " >",
    start: "> ",
};

/// Returns `text` with the lines joined that are marked as cut.
pub fn join_cut_lines(text: &str) -> Result<Cow<'_, str>, MatrixError> {
    if !text.contains(['\\', '↪', '>']) {
        return Ok(text.into());
    }
    let mut lines = JoinedLines::new(Box::new(text.as_bytes()));
    let mut joined = Vec::new();
    loop {
        match lines.next() {
            Ok(Some(line)) => joined.push(line.text),
            Ok(None) => return Ok(joined.join("\n").into()),
            Err(ReadError::Matrix { cause, .. }) => return Err(cause),
            // Text in memory has no other fault than a line that is too long.
            Err(_) => return Err(MatrixError::Digits(text.to_owned())),
        }
    }
}

/// Reads lines as they were before they were cut. Each has the number of its first part.
pub struct JoinedLines<'a> {
    raw: RawLines<'a>,
    /// The lines of a matrix from SymPy that are joined already, and not yet returned.
    pending: VecDeque<Line>,
}

impl<'a> JoinedLines<'a> {
    pub fn new(input: Box<dyn BufRead + 'a>) -> Self {
        Self {
            raw: RawLines::new(input),
            pending: VecDeque::new(),
        }
    }

    /// Whether the next line has begun to arrive.
    pub fn has_more(&self) -> bool {
        !self.pending.is_empty() || self.raw.has_more()
    }

    /// Reads the next whole line, or `None` at the end of the text.
    pub fn next(&mut self) -> Result<Option<Line>, ReadError> {
        if let Some(line) = self.pending.pop_front() {
            return Ok(Some(line));
        }
        let Some(line) = self.raw.next()? else {
            return Ok(None);
        };
        if strip_cut_backslash(&line.text).is_some() {
            return self.join_at_backslashes(line).map(Some);
        }
        if let Some(marks) = sympy_marks(&line.text) {
            self.pending = self.join_sympy_blocks(line, marks)?.into();
            return Ok(self.pending.pop_front());
        }
        Ok(Some(line))
    }

    /// Reads the next line that is not blank. There must be one, since the line numbered `cut_line` was cut.
    fn next_part(&mut self, cut_line: u64) -> Result<Line, ReadError> {
        while let Some(line) = self.raw.next()? {
            if !line.text.trim().is_empty() {
                return Ok(line);
            }
        }
        Err(unfinished(cut_line))
    }

    /// Joins `first` with the lines after it, up to one that does not end with a backslash.
    fn join_at_backslashes(&mut self, first: Line) -> Result<Line, ReadError> {
        let number = first.number;
        let mut text = String::new();
        let mut part = first.text;
        while let Some(before_backslash) = strip_cut_backslash(&part) {
            text += before_backslash;
            if text.len() > LONGEST_LINE {
                return Err(TableError::Endless(number).into());
            }
            part = self.next_part(number)?.text;
            if has_ambiguous_indent(&text, &part) {
                return Err(ReadError::Matrix {
                    line: number,
                    cause: MatrixError::Backslash,
                });
            }
        }
        text += &part;
        Ok(Line { number, text })
    }

    /// Reads all blocks of a matrix that SymPy has cut, of which `first` is the first line, and returns its whole
    /// lines. The first block tells how many lines there are, and each later block adds one part to each of them.
    fn join_sympy_blocks(&mut self, first: Line, marks: CutMarks) -> Result<Vec<Line>, ReadError> {
        let number = first.number;
        let mut lines: Vec<Line> = Vec::new();
        let mut parts_after_first_block = 0;
        let mut total_length = 0;
        let mut part = first;
        loop {
            total_length += part.text.len();
            if total_length > LONGEST_LINE {
                return Err(TableError::Endless(number).into());
            }
            let text = part.text.trim();
            let is_cut = text.ends_with(marks.end);
            let text = text.strip_suffix(marks.end).unwrap_or(text);
            match text.strip_prefix(marks.start) {
                // A part of the first block is marked only at its end, and starts a line.
                None if is_cut && parts_after_first_block == 0 => {
                    lines.push(Line {
                        number: part.number,
                        text: text.to_owned(),
                    });
                }
                // A part of a later block is marked at its start, and continues the line whose turn it is.
                Some(continuation) if !lines.is_empty() => {
                    let index = parts_after_first_block % lines.len();
                    lines[index].text += continuation;
                    parts_after_first_block += 1;
                    let is_last_line = index + 1 == lines.len();
                    if is_last_line && !is_cut {
                        return Ok(lines);
                    }
                }
                _ => return Err(unfinished(number)),
            }
            part = self.next_part(number)?;
        }
    }
}

/// Returns `line` without its last backslash, if that marks it as cut, as in `1234\`.
fn strip_cut_backslash(line: &str) -> Option<&str> {
    let start = line.trim_end().strip_suffix('\\')?;
    // LaTeX ends a row with two backslashes, of which a shell may leave one: `1 & 2 \`.
    let is_latex = start.contains(['\\', '&']);
    // A remark that ends with the name of a folder must not swallow the row below it: `4,5,data\`.
    let is_prose = start.contains(char::is_alphabetic) && !start.ends_with(is_digit);
    if is_latex || is_prose {
        None
    } else {
        Some(start)
    }
}

/// The marks that SymPy has used, if `line` ends with one.
fn sympy_marks(line: &str) -> Option<CutMarks> {
    let line = line.trim_end();
    if line.ends_with(UNICODE_MARKS.end) {
        return Some(UNICODE_MARKS);
    }
    // A prompt such as `gp >` ends with the ASCII mark too, so the line must have digits and no letters.
    if line.ends_with(ASCII_MARKS.end)
        && line.contains(is_digit)
        && !line.contains(char::is_alphabetic)
    {
        return Some(ASCII_MARKS);
    }
    None
}

/// Whether the indent of `next_part` could be a margin within one number, as well as the space between two numbers.
/// That is so for `12\` followed by `    34`.
///
/// bc may cut a line just before the one space between two numbers, but it prints no margin. So an indent of one space
/// separates two numbers, unless the text so far is indented too.
fn has_ambiguous_indent(text_so_far: &str, next_part: &str) -> bool {
    let unindented = next_part.trim_start();
    let indent = next_part.len() - unindented.len();
    let may_be_margin = indent > 1 || (indent == 1 && text_so_far.starts_with(char::is_whitespace));
    may_be_margin && text_so_far.ends_with(is_digit) && unindented.starts_with(is_digit)
}

/// The error for a line that is marked as cut, and whose rest is missing.
fn unfinished(line: u64) -> ReadError {
    ReadError::Matrix {
        line,
        cause: MatrixError::Unfinished,
    }
}
