//! Why a table is refused.

use std::io;

use super::Layout;
use crate::{MatrixError, NumberError, excerpt, listed};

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

/// A [`TableError`], or a table that could be read in more than one way.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    #[error(transparent)]
    Table(#[from] TableError),
    #[error("line {line}: {cause}")]
    Matrix { line: u64, cause: MatrixError },
    #[error("its columns are {}, and do not include {}", listed(names), needed.join(" and "))]
    Columns { names: Vec<String>, needed: Vec<String> },
    #[error("it has no header that names the columns {}", listed(.0))]
    Unnamed(Vec<String>),
    #[error("{given} columns were named, but a row is {}", layouts.iter().map(|layout| layout.join(",")).collect::<Vec<_>>().join(" or "))]
    Chosen { given: usize, layouts: &'static [Layout] },
    #[error(
        "line {line}: {:?} stands for rows or columns that were not printed; save the whole table as CSV",
        excerpt(text)
    )]
    Abridged { line: u64, text: String },
    #[error("line {0}: this row of a matrix has no second row; write a bisymmetric matrix as [X,Y], with a comma")]
    Half(u64),
    #[error("line {0}: this is a list of matrices whose rows are on separate lines; put each matrix on one line")]
    Nested(u64),
    #[error(
        "line {0}: this could be a matrix, or a header that numbers the columns; put a header such as x,y above the rows"
    )]
    Numbered(u64),
    #[error(
        "line {line}: {:?} could change the matrix before it; write the result, or start a remark with #",
        excerpt(text)
    )]
    Operator { line: u64, text: String },
    #[error("line {0}: a bracket is never closed")]
    Unclosed(u64),
    #[error("line {0}: JSON starts here, within other text; remove all but the JSON")]
    Json(u64),
}

impl ReadError {
    /// Whether [naming the columns](super::Request::columns) may be the remedy.
    pub fn is_about_columns(&self) -> bool {
        matches!(
            self,
            Self::Columns { .. } | Self::Unnamed(_) | Self::Table(TableError::Header { .. } | TableError::Width { .. })
        )
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Table(error.into())
    }
}
