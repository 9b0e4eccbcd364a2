//! Cuts a line into cells, with the quoting rules of CSV.

use crate::matrix::spacing;
use crate::number::Comma;

/// What stands between the cells of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    /// This character. Two of them in a row have an empty cell between them.
    Mark(char),
    /// Any run of white space. There are no empty cells.
    Spaces,
}

impl Separator {
    /// All separators, in the order in which they are tried: from the least to the most likely to turn up within a
    /// cell.
    pub const ALL: [Self; 5] = [
        Self::Mark('\t'),
        Self::Mark(';'),
        Self::Mark('|'),
        Self::Mark(','),
        Self::Spaces,
    ];

    /// Whether `line` has this separator. [`Spaces`](Self::Spaces) is the last resort, and counts as present in every
    /// line.
    pub fn occurs_in(self, line: &str) -> bool {
        match self {
            Self::Mark(mark) => line.contains(mark),
            Self::Spaces => true,
        }
    }

    /// What a comma within a cell can mean under this separator.
    pub fn comma_in_cells(self) -> Comma {
        if self == Self::Mark(',') {
            Comma::IsNoDecimalMark
        } else {
            Comma::MayBeDecimalMark
        }
    }

    /// [`split`](Self::split) for a caller that only guesses: a line whose quote is never closed has no cells.
    pub fn cells(self, line: &str) -> Vec<String> {
        self.split(line).unwrap_or_default()
    }

    /// Cuts `line` into trimmed, unquoted cells, and drops the empty ones at the end. Returns `None` if a quote is
    /// still open at the end of the line.
    pub fn split(self, line: &str) -> Option<Vec<String>> {
        let line = match self {
            Self::Spaces => spacing::join_digit_groups(line),
            Self::Mark(_) => line.into(),
        };
        let mut cells = Vec::new();
        let mut cell = String::new();
        let mut is_quoted = false;
        let mut chars = line.chars().peekable();
        while let Some(c) = chars.next() {
            if is_quoted {
                // Within quotes, `""` stands for one quote, and a single `"` ends them.
                if c != '"' || chars.next_if_eq(&'"').is_some() {
                    cell.push(c);
                } else {
                    is_quoted = false;
                }
            } else if c == '"' && matches!(cell.trim(), "" | "=") {
                // Quotes open only at the start of a cell, or as in `="12"`, which spreadsheets write for text.
                is_quoted = true;
                cell.clear();
            } else if self.ends_cell(c) {
                self.push_cell(&mut cells, &cell);
                cell.clear();
            } else {
                cell.push(c);
            }
        }
        if is_quoted {
            return None;
        }
        self.push_cell(&mut cells, &cell);
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        Some(cells)
    }

    fn ends_cell(self, c: char) -> bool {
        match self {
            Self::Mark(mark) => c == mark,
            Self::Spaces => c.is_whitespace(),
        }
    }

    /// Trims `cell` and appends it to `cells`, unless it only lies between two spaces.
    fn push_cell(self, cells: &mut Vec<String>, cell: &str) {
        let cell = cell.trim_matches(is_padding);
        if self != Self::Spaces || !cell.is_empty() {
            cells.push(cell.to_owned());
        }
    }
}

/// Whether `c` means nothing at the start or the end of a cell. Apart from white space, that is the apostrophe with
/// which spreadsheets mark a number as text, a byte-order mark, a zero-width space, and DOS's end-of-file mark.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\'' | '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// How many empty cells come before the first one with text. A table that starts in column C of a sheet has two.
pub fn leading_empty_cells(cells: &[String]) -> usize {
    cells.iter().take_while(|cell| cell.is_empty()).count()
}
