//! Why a table is refused.
//!
//! There are two types because [`TableError`] was released as an exhaustive enum and cannot gain variants.
//! [`ReadError`] wraps it, and holds all other reasons.

use std::io;

use super::matrix::MatrixError;
use super::number::NumberError;
use crate::layout::Layout;
use crate::quote::{excerpt, listed};

/// A fault in the header or the cells of a table.
#[derive(Debug, thiserror::Error)]
pub enum TableError {
    /// The text itself could not be read.
    #[error("{0}")]
    Io(#[from] io::Error),
    /// A cell that is needed holds no whole number.
    #[error("line {line}: {column} = {:?} {cause}", cell.chars().take(48).collect::<String>())]
    Value {
        /// Counted from 1.
        line: u64,
        /// The name of the column in the layout.
        column: &'static str,
        /// As it was written.
        cell: String,
        /// What is wrong with it.
        cause: NumberError,
    },
    /// A cell that is needed is empty or absent.
    #[error("line {line}: there is no value for {column}")]
    Missing {
        /// Counted from 1.
        line: u64,
        /// The name of the column in the layout.
        column: &'static str,
    },
    /// The header has part of a layout, but lacks or repeats one of its columns.
    #[error("line {line}: the header names the column {column} {times} times; it is needed once")]
    Header {
        /// Counted from 1.
        line: u64,
        /// The name of the column in the layout.
        column: &'static str,
        /// How often the header has the column: 0 times, or more than once.
        times: usize,
    },
    /// The table has no header, and no layout has as many columns as this row has numbers.
    #[error("line {line}: {numbers} numbers fit no known columns; add a header such as {}", example.join(","))]
    Width {
        /// Counted from 1.
        line: u64,
        /// The width of the row, without any remark at its end.
        numbers: usize,
        /// The narrowest layout.
        example: Layout,
    },
    /// This line has numbers to the right of the last named column.
    #[error(
        "line {0}: there are more numbers than the header has columns; is a number written with commas?"
    )]
    Surplus(u64),
    /// The record that starts in this line does not end within 1 MiB.
    #[error("line {0}: it is longer than 1 MiB, or a quote is never closed")]
    Endless(u64),
    /// No line looks like a row. The layout is the narrowest that would do.
    #[error("there is no table of numbers in it; save it as CSV or plain text with the columns {}", .0.join(","))]
    NoTable(Layout),
}

/// A [`TableError`], or a table that could be read in more than one way.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// A fault in the header or the cells.
    #[error(transparent)]
    Table(#[from] TableError),
    /// Text that stands for a whole matrix is none.
    #[error("line {line}: {cause}")]
    Matrix {
        /// Where the matrix starts, from 1.
        line: u64,
        /// What is wrong with it.
        cause: MatrixError,
    },
    /// The header fits neither a layout nor the chosen columns.
    #[error("its columns are {}, and do not include {}", listed(names), needed.join(" and "))]
    Columns {
        /// All the names in the header.
        names: Vec<String>,
        /// The chosen columns that the header lacks. If none were chosen, those of the narrowest layout.
        needed: Vec<String>,
    },
    /// These columns were chosen by name, and the table has no header.
    #[error("it has no header that names the columns {}", listed(.0))]
    Unnamed(Vec<String>),
    /// [`ReadSettings::columns`](crate::ReadSettings::columns) was given a number of columns that no layout has.
    #[error("{given} columns were named, but a row is {}", layouts.iter().map(|layout| layout.join(",")).collect::<Vec<_>>().join(" or "))]
    Chosen {
        /// The number of columns.
        given: usize,
        /// The layouts that the caller accepts.
        layouts: &'static [Layout],
    },
    /// The table is a printout that leaves part of itself out.
    #[error(
        "line {line}: {:?} stands for rows or columns that were not printed; save the whole table as CSV",
        excerpt(text)
    )]
    Abridged {
        /// Counted from 1.
        line: u64,
        /// The line with the mark, such as `...`.
        text: String,
    },
    /// This line is like `[1 2]`, as were earlier pairs of lines that made matrices, but it stands alone.
    #[error(
        "line {0}: this row of a matrix has no second row; write a bisymmetric matrix as [X,Y], with a comma"
    )]
    Half(u64),
    /// This line holds half of a matrix within a list, where the halves cannot be paired safely.
    #[error(
        "line {0}: this is a list of matrices whose rows are on separate lines; put each matrix on one line"
    )]
    Nested(u64),
    /// This first row is like `0,1`, which is also the header that pandas gives to unnamed columns.
    #[error(
        "line {0}: this could be a matrix, or a header that numbers the columns; put a header such as x,y above the rows"
    )]
    Numbered(u64),
    /// Something follows a matrix that could be an operation on it, such as `^2`.
    #[error(
        "line {line}: {:?} could change the matrix before it; write the result, or start a remark with #",
        excerpt(text)
    )]
    Operator {
        /// Counted from 1.
        line: u64,
        /// The first word after the brackets.
        text: String,
    },
    /// The text ends within a bracket that this line opened, so it may be cut short.
    #[error("line {0}: a bracket is never closed")]
    Unclosed(u64),
    /// This line starts a JSON object. `matoms-input` reads those, if the file has nothing else.
    #[error("line {0}: JSON starts here, within other text; remove all but the JSON")]
    Json(u64),
    /// This line ends within the brackets of a row, and the next lines do not close them.
    #[error(
        "line {0}: it ends within a row, so its last number may be cut short; print each row on one line, as SymPy does with wrap_line=False"
    )]
    OpenRow(u64),
    /// A full line ends with a number, and a line of digits alone follows.
    #[error(
        "line {line}: it could be a whole row, or be cut short and go on to line {rest}, which has digits alone; put each row on one line"
    )]
    Cut {
        /// Counted from 1.
        line: u64,
        /// The line of digits.
        rest: u64,
    },
    /// This line of a longer list has two pairs, which look like the rows of one matrix.
    #[error(
        "line {0}: its two pairs could be one matrix, or two members of a longer list; put each matrix on a line of its own"
    )]
    Crowded(u64),
}

impl ReadError {
    /// Whether [naming the columns](crate::ReadSettings::columns) may be the remedy.
    pub fn is_about_columns(&self) -> bool {
        matches!(
            self,
            Self::Columns { .. }
                | Self::Unnamed(_)
                | Self::Table(TableError::Header { .. } | TableError::Width { .. })
        )
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Table(error.into())
    }
}
