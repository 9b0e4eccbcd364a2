//! The lines of a table, with a look ahead.
//!
//! Blank lines are skipped. A line that is marked as cut, or that ends within quotes, is joined with the lines that
//! continue it, and keeps the number of its first part. Nothing is read from the input before a caller asks for it.

use std::collections::VecDeque;
use std::io::BufRead;

use super::separator::Separator;
use crate::error::{ReadError, TableError};
use crate::limits::LONGEST_LINE;
use crate::line::Line;
use crate::wrapping::JoinedLines;

/// Reads the lines that are not blank.
pub struct Lines<'a> {
    input: JoinedLines<'a>,
    /// The lines that have been read from `input` or put back, and not yet taken.
    ahead: VecDeque<Line>,
    /// An error that [`peek_arrived`](Self::peek_arrived) has met after the lines `ahead`. It is returned to the first
    /// caller that needs a line beyond those.
    deferred_error: Option<ReadError>,
}

impl<'a> Lines<'a> {
    pub fn new(input: Box<dyn BufRead + 'a>) -> Self {
        Self {
            input: JoinedLines::new(input),
            ahead: VecDeque::new(),
            deferred_error: None,
        }
    }

    /// Takes the next line, or returns `None` at the end of the text.
    pub fn next(&mut self) -> Result<Option<Line>, ReadError> {
        self.peek(0)?;
        Ok(self.ahead.pop_front())
    }

    /// Returns a line without taking it. The next line has the `index` 0.
    pub fn peek(&mut self, index: usize) -> Result<Option<&Line>, ReadError> {
        while self.ahead.len() <= index {
            if let Some(error) = self.deferred_error.take() {
                return Err(error);
            }
            let Some(line) = self.input.next()? else {
                break;
            };
            if !line.text.trim().is_empty() {
                let line = self.join_within_quotes(line)?;
                self.ahead.push_back(line);
            }
        }
        Ok(self.ahead.get(index))
    }

    /// Whether there is a next line, and its text passes `test`.
    pub fn next_is(&mut self, test: impl FnOnce(&str) -> bool) -> Result<bool, ReadError> {
        Ok(self.peek(0)?.is_some_and(|line| test(&line.text)))
    }

    /// Like [`peek`](Self::peek), but reads from the input only if more text has begun to arrive. Whoever writes rows
    /// one by one may be waiting for the answer to the last. An error is deferred, so the rows before it come first.
    pub fn peek_arrived(&mut self, index: usize) -> Option<&Line> {
        if self.input.has_more()
            && let Err(error) = self.peek(index)
        {
            self.deferred_error.get_or_insert(error);
        }
        self.ahead.get(index)
    }

    /// Makes `lines` the next ones, in their order.
    pub fn put_back(&mut self, lines: impl IntoIterator<Item = Line>) {
        self.ahead = lines.into_iter().chain(self.ahead.drain(..)).collect();
    }

    /// Appends the following lines to `line` for as long as a quoted cell is open, with a space for each line end.
    fn join_within_quotes(&mut self, mut line: Line) -> Result<Line, ReadError> {
        let Some(separator) = separator_of_quoting_line(&line.text) else {
            return Ok(line);
        };
        let mut is_open = separator.split(&line.text).is_none();
        while is_open {
            let continuation = match self.input.next()? {
                Some(next) if line.text.len() < LONGEST_LINE => next.text,
                _ => return Err(TableError::Endless(line.number).into()),
            };
            line.text.push(' ');
            line.text += &continuation;
            // Only a part with a quote can close the cell. Splitting after every part would take quadratic time.
            if continuation.contains('"') {
                is_open = separator.split(&line.text).is_none();
            }
        }
        Ok(line)
    }
}

/// Guesses the separator of a line with a quote in it, since a quote opens a cell only right after a separator. Returns
/// `None` for a line without quotes, and for a comment, whose quotes mean nothing.
fn separator_of_quoting_line(line: &str) -> Option<Separator> {
    if line.trim_start().starts_with('#') {
        return None;
    }
    let (before_quote, _) = line.split_once('"')?;
    // The text before the first quote is the better sample, since a quoted cell may hold any separator.
    let sample = if before_quote.trim().is_empty() {
        line
    } else {
        before_quote
    };
    Separator::ALL
        .into_iter()
        .find(|separator| separator.occurs_in(sample))
}
