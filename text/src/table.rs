//! Tables of whole numbers: finds the header, the separator and the columns.

use std::io::{self, Read};

use crate::number::{NumberError, is_number_like, parse_cell};
use crate::record::{LONGEST_LINE, Lines, Separator};

/// A file with more text than this above its first row is no table.
const TITLE_LINES: u64 = 1000;

/// The names of the columns of one kind of table, in their order when there is no header.
pub type Layout = &'static [&'static str];

#[derive(Debug, thiserror::Error)]
pub enum TableError {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("line {line}: {column} = {:?} {cause}", cell.chars().take(48).collect::<String>())]
    Value { line: u64, column: &'static str, cell: String, cause: NumberError },
    #[error("line {line}: there is no value for {column}")]
    Missing { line: u64, column: &'static str },
    #[error("line {line}: the header names the column {column} {times} times; it is needed once")]
    Header { line: u64, column: &'static str, times: usize },
    #[error("line {line}: {numbers} numbers fit no known columns; add a header such as {}", example.join(","))]
    Width { line: u64, numbers: usize, example: Layout },
    #[error("line {0}: there are more numbers than the header has columns; is a number written with commas?")]
    Surplus(u64),
    #[error("line {0}: it is longer than 1 MiB, or a quote is never closed")]
    Endless(u64),
    #[error("there is no table of numbers in it; save it as CSV or plain text with the columns {}", .0.join(","))]
    NoTable(Layout),
}

/// The values of one row, in the order of its layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub line: u64,
    pub values: Vec<u64>,
}

struct Header {
    cells: Vec<String>,
    layout: Layout,
    /// Where each column of the layout is.
    positions: Vec<usize>,
}

/// Reads rows one by one. Empty lines, lines that start with `#` and a title are passed over.
pub struct Table<'a> {
    lines: Lines<'a>,
    layouts: &'static [Layout],
    /// Known from the header or the first row on.
    separator: Option<Separator>,
    header: Option<Header>,
    /// Lines of text above the table.
    titles: u64,
    /// Whether a row has been met.
    started: bool,
}

impl<'a> Table<'a> {
    /// `layouts` go from the narrowest to the widest, and each has the columns of those before it.
    pub fn new(input: impl Read + 'a, layouts: &'static [Layout]) -> Result<Self, TableError> {
        Ok(Self {
            lines: Lines::new(crate::encoding::reader(input)?),
            layouts,
            separator: None,
            header: None,
            titles: 0,
            started: false,
        })
    }

    fn next_row(&mut self) -> Result<Option<Row>, TableError> {
        while let Some(mut text) = self.lines.next()? {
            let line = self.lines.number;
            if text.len() > LONGEST_LINE {
                return Err(TableError::Endless(line));
            }
            if text.trim_start().starts_with(['[', '(', '{']) && self.header.is_none() {
                text = text.replace(['[', ']', '(', ')', '{', '}'], "").replace(';', ",");
            }
            if text.chars().all(|c| c.is_whitespace() || ",;|\"\u{1a}".contains(c)) {
                continue;
            }
            if !self.started {
                if self.read_header(line, &text)? || is_comment(&text) {
                    continue;
                }
                self.separator =
                    self.separator.or_else(|| first_row_separator(&text)).or_else(|| damaged_row_separator(&text));
            }
            // Without a header, each line may be typed in its own way.
            let own = self.header.is_none().then(|| first_row_separator(&text)).flatten();
            let Some(separator) = own.or(self.separator) else {
                self.titles += 1;
                if self.titles > TITLE_LINES {
                    break;
                }
                continue;
            };
            self.started = true;
            if is_comment(&text) {
                continue;
            }
            let cells = loop {
                if let Some(cells) = separator.split(&text) {
                    break cells;
                }
                let more = self.lines.next()?.filter(|_| text.len() < LONGEST_LINE).ok_or(TableError::Endless(line))?;
                text = text + " " + &more;
            };
            // Files that were joined end to end repeat their header.
            if self.header.as_ref().is_none_or(|header| header.cells != cells) {
                return self.row(line, &cells, separator).map(Some);
            }
        }
        if self.separator.is_none() && self.titles > 0 { Err(TableError::NoTable(self.layouts[0])) } else { Ok(None) }
    }

    /// Whether a line above the rows names the columns. The last such line is the header.
    fn read_header(&mut self, line: u64, text: &str) -> Result<bool, TableError> {
        for separator in Separator::ALL {
            let cells = separator.split(text.trim_start_matches('#')).unwrap_or_default();
            let names: Vec<_> = cells.iter().map(|cell| cell.to_lowercase()).collect();
            let times = |column: &str| names.iter().filter(|name| *name == column).count();
            // A title may hold the words x and y too, but hardly side by side.
            let is_column = |name: &String| self.layouts.iter().any(|layout| layout.contains(&name.as_str()));
            let titled = separator == Separator::Spaces && !names.windows(2).any(|pair| pair.iter().all(is_column));
            if titled || self.layouts[0].iter().any(|column| times(column) == 0) {
                continue;
            }
            // The widest layout that has a column of its own here must be here in full.
            let own = |i: usize| {
                self.layouts[i]
                    .iter()
                    .filter(|column| !self.layouts[i - 1].contains(column) && times(column) > 0)
                    .count()
            };
            let layout = self.layouts[(1..self.layouts.len()).rfind(|&i| own(i) > 0).unwrap_or(0)];
            if let Some(&column) = layout.iter().find(|column| times(column) != 1) {
                return Err(TableError::Header { line, column, times: times(column) });
            }
            let positions = layout.iter().filter_map(|column| names.iter().position(|name| name == column)).collect();
            (self.separator, self.header) = (Some(separator), Some(Header { cells, layout, positions }));
            return Ok(true);
        }
        Ok(false)
    }

    fn row(&self, line: u64, cells: &[String], separator: Separator) -> Result<Row, TableError> {
        let value = |position: usize, column: &'static str| {
            let cell =
                cells.get(position).filter(|cell| !cell.is_empty()).ok_or(TableError::Missing { line, column })?;
            parse_cell(cell, separator == Separator::Mark(',')).map_err(|cause| TableError::Value {
                line,
                column,
                cell: cell.clone(),
                cause,
            })
        };
        let values: Result<_, _> = match &self.header {
            Some(header) if cells.iter().skip(header.cells.len()).any(|cell| is_number_like(cell)) => {
                Err(TableError::Surplus(line))
            }
            Some(header) => {
                header.positions.iter().zip(header.layout).map(|(&position, column)| value(position, column)).collect()
            }
            None => {
                let margin = cells.iter().take_while(|cell| cell.is_empty()).count();
                let numbers = cells[margin..].iter().rposition(|cell| is_number_like(cell)).map_or(0, |last| last + 1);
                let narrowest = self.layouts[0];
                let layout = self.layouts.iter().find(|layout| layout.len() == numbers.max(narrowest.len()));
                let layout = layout.ok_or(TableError::Width { line, numbers, example: narrowest })?;
                layout.iter().enumerate().map(|(position, column)| value(margin + position, column)).collect()
            }
        };
        Ok(Row { line, values: values? })
    }
}

/// A spreadsheet's error values start with `#` too, but stand for a value that is lost.
fn is_comment(text: &str) -> bool {
    let errors = ["N/A", "REF!", "VALUE!", "NUM!", "DIV/0!", "NAME?", "NULL!"];
    text.trim_start().strip_prefix('#').is_some_and(|rest| !errors.iter().any(|error| rest.starts_with(error)))
}

/// The separator under which a line starts with two numbers.
fn first_row_separator(text: &str) -> Option<Separator> {
    Separator::ALL.into_iter().find(|separator| {
        let cells = separator.split(text).or_else(|| separator.split(&format!("{text}\""))).unwrap_or_default();
        let mut filled = cells.iter().skip_while(|cell| cell.is_empty());
        (0..2).all(|_| filled.next().is_some_and(|cell| is_number_like(cell)))
    })
}

/// A first row with a bad or missing value must not pass for a title. It has a number in one of
/// its first two cells, and no words.
fn damaged_row_separator(text: &str) -> Option<Separator> {
    Separator::ALL.into_iter().find(|&separator| {
        let cells = separator.split(text).unwrap_or_default();
        let start = &cells[..cells.len().min(2)];
        let is_word = |cell: &String| {
            cell.chars().filter(|c| c.is_alphabetic()).count() > if separator == Separator::Spaces { 1 } else { 4 }
        };
        start.iter().any(|cell| is_number_like(cell)) && !start.iter().any(is_word)
    })
}

impl Iterator for Table<'_> {
    type Item = Result<Row, TableError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().transpose()
    }
}
