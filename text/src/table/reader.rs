//! Reads the rows of a table from a text, one by one.
//!
//! The first call for a row reads what stands above the rows. After that each line is skipped, refused, or read as a
//! matrix in brackets or as plain cells. The reader looks ahead only where a line may belong with the next ones, so a
//! long file is never in memory, and somebody who types rows gets an answer to each.

use std::io::{self, Read};

use super::bracketed::{BracketReader, Bracketed};
use super::cells::{HeaderlessReader, read_in_order, read_under_header};
use super::classify::{is_bracketed, is_comment, is_decoration, marks_omission};
use super::comments::Comments;
use super::continued::check_not_cut;
use super::format::RowFormat;
use super::heading;
use super::lines::Lines;
use super::multiline::peek_announced_matrix;
use super::note::Note;
use super::row::{BigRow, Row};
use super::settings::ReadSettings;
use super::values::read_matrix;
use crate::encoding;
use crate::error::ReadError;
use crate::line::Line;
use crate::number::Comma;
use crate::size::Size;

/// Yields the rows of a table in a text. It makes no sense to go on after an error.
pub struct TableReader<'a> {
    lines: Lines<'a>,
    settings: ReadSettings,
    /// Whether the lines above the rows have been read. Until then `format` has its default.
    has_read_heading: bool,
    format: RowFormat,
    comments: Comments,
    brackets: BracketReader,
    headerless: HeaderlessReader,
    /// How many rows have been read.
    rows: u64,
    /// How many of these were two numbers in columns without names. Two such rows could have been meant as one matrix.
    unnamed_pairs: u64,
}

impl<'a> TableReader<'a> {
    /// Reads only enough of `input` to tell its encoding. A bad header is the error of the first row.
    pub fn new(input: impl Read + 'a, settings: ReadSettings) -> io::Result<Self> {
        Ok(Self {
            lines: Lines::new(encoding::decoder(input)?),
            settings,
            has_read_heading: false,
            format: RowFormat::default(),
            comments: Comments::default(),
            brackets: BracketReader::default(),
            headerless: HeaderlessReader::default(),
            rows: 0,
            unnamed_pairs: 0,
        })
    }

    /// Yields the same rows, with values of up to [`MOST_DIGITS`](crate::MOST_DIGITS) digits.
    pub fn big(self) -> impl Iterator<Item = Result<BigRow, ReadError>> + 'a {
        self.sized(Size::Big)
    }

    /// Yields the same rows, with values of this `size`. It is public only for `matoms-input`.
    #[doc(hidden)]
    pub fn sized(mut self, size: Size) -> impl Iterator<Item = Result<BigRow, ReadError>> + 'a {
        std::iter::from_fn(move || self.next_row(size).transpose())
    }

    /// Reads lines until one gives a row. Returns `None` at the end of the text. `size` replaces that of the request,
    /// since it is the choice of iterator that decides how large the values may be.
    fn next_row(&mut self, size: Size) -> Result<Option<BigRow>, ReadError> {
        self.settings.size = size;
        if !self.has_read_heading {
            self.format = heading::read(&mut self.lines, &mut self.comments, &self.settings)?;
            self.has_read_heading = true;
        }
        while let Some(line) = self.lines.next()? {
            // This comes before comments are skipped, since R's notice of omitted rows starts with `#` too.
            if marks_omission(&line.text) {
                return Err(ReadError::Abridged {
                    line: line.number,
                    text: line.text.trim().to_owned(),
                });
            }
            if let Some(matrix) = self.take_announced_matrix(&line)? {
                self.rows += 1;
                return read_matrix(line.number, &matrix, size).map(Some);
            }
            if let Some(row) = self.read_line(&line)? {
                self.rows += 1;
                if !self.format.has_column_names && row.values.len() == 2 {
                    self.unnamed_pairs += 1;
                }
                return Ok(Some(row));
            }
        }
        self.finish()?;
        Ok(None)
    }

    /// If `line` announces a matrix, as MATLAB's `A =` does, takes the lines of that matrix and returns its text. A
    /// table with a header has no such matrices.
    fn take_announced_matrix(&mut self, line: &Line) -> Result<Option<String>, ReadError> {
        let Some(matrix) = peek_announced_matrix(line, &mut self.lines, &self.settings)? else {
            return Ok(None);
        };
        if self.format.header.is_some() {
            return Ok(None);
        }
        for _ in 0..matrix.further_lines {
            self.lines.next()?;
        }
        Ok(Some(matrix.text))
    }

    /// Reads the row that starts in `line`. Returns `None` if the line is skipped.
    fn read_line(&mut self, line: &Line) -> Result<Option<BigRow>, ReadError> {
        if is_decoration(&line.text) {
            return Ok(None);
        }
        if is_comment(&line.text) {
            self.comments.add(line);
            return Ok(None);
        }
        // A line that a screen has cut within a number must not be read as a row with the start of that number.
        check_not_cut(line, &mut self.lines)?;
        if let Some(header) = &self.format.header
            && let Some(separator) = self.format.separator
        {
            read_under_header(
                line,
                header,
                separator,
                self.format.has_row_labels,
                &self.settings,
            )
        } else if is_bracketed(&line.text) {
            self.read_bracketed(line)
        } else {
            self.headerless.read(line, &self.format, &self.settings)
        }
    }

    /// Reads a line that is written with brackets. Returns `None` if it has only brackets, which open or close a list.
    fn read_bracketed(&mut self, line: &Line) -> Result<Option<BigRow>, ReadError> {
        match self.brackets.read(line, &mut self.lines, &self.settings)? {
            Bracketed::Matrix(row) => Ok(Some(row)),
            Bracketed::Cells(cells) if cells.is_empty() => Ok(None),
            Bracketed::Cells(cells) => {
                // Within brackets commas separate the entries, so no cell has one.
                read_in_order(line.number, &cells, Comma::IsNoDecimalMark, &self.settings).map(Some)
            }
        }
    }

    /// Gives the notes that concern the whole text, and refuses it if a bracket is still open.
    fn finish(&mut self) -> Result<(), ReadError> {
        self.comments.tell(&self.settings);
        if self.rows == 2 && self.unnamed_pairs == 2 && self.settings.reads_matrices() {
            self.settings.tell(Note::TwoRows);
        }
        self.brackets.finish()
    }
}

impl Iterator for TableReader<'_> {
    type Item = Result<Row, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = self.next_row(Size::Word).transpose()?;
        Some(row.map(BigRow::narrow))
    }
}
