//! Why a file gives no table.

use std::io;

use matoms_text::{ReadError, TableError, human, listed};

use crate::cell::LONGEST_CELL;

/// Why a file gives no table. The message is meant to follow the name of the file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened or read.
    #[error(transparent)]
    Io(io::Error),
    /// The format is in order, but the columns or the cells are not.
    #[error(transparent)]
    Table(ReadError),
    /// A format that is known and not read. The text names it, and the remedy.
    #[error("it is {0}")]
    Foreign(&'static str),
    /// The file unpacks to more than this value of [`Options::max_unpacked`](crate::Options::max_unpacked).
    #[error("it unpacks to more than the limit of {} bytes", human::count(*.0))]
    TooLarge(u64),
    /// The file starts as its format does, and then breaks its rules.
    #[error("it is a damaged or incomplete {format} file ({cause}); copy or save it again")]
    Damaged {
        /// Such as `gzip` or `Parquet`.
        format: &'static str,
        /// What the reader of that format has said, on one line.
        cause: String,
    },
    /// The JSON is not valid, or is not one object for each row.
    #[error("line {line}: {cause}")]
    Json {
        /// Counted from 1.
        line: u64,
        /// What is wrong there.
        cause: String,
    },
    /// A column of Parquet has this compression, which is not built in.
    #[error("it is Parquet packed with {0}; save it with snappy, zstd, gzip or no compression")]
    Codec(String),
    /// A column of Parquet that is needed has a type that must not pass for whole numbers, such as dates.
    #[error("the column {column:?} holds {kind}, and not whole numbers")]
    Type {
        /// The name of the column in the file.
        column: String,
        /// What the column holds instead.
        kind: String,
    },
    /// This column of Parquet has 128-bit integers, and the highest bit of one is set.
    #[error(
        "the column {0:?} has a value that is negative, or else 2^127 or more; store such a column as text"
    )]
    Sign(String),
    /// This row of Parquet or of a sheet has a cell that is far longer than any matrix.
    #[error("line {0}: a cell is longer than the limit of {limit} KiB", limit = LONGEST_CELL >> 10)]
    LongCell(u64),
    /// No sheet has the name in [`Options::sheet`](crate::Options::sheet), even if case is ignored.
    #[error("it has no sheet {wanted:?}; its sheets are {}", listed(sheets))]
    NoSheet {
        /// The name that was asked for.
        wanted: String,
        /// The names of all sheets, the visible ones first.
        sheets: Vec<String>,
    },
    /// A row of a workbook is refused.
    #[error("sheet {sheet:?}: {cause}")]
    Sheet {
        /// The name of the sheet that was read.
        sheet: String,
        /// Why the row is refused. Its line number is the number of the row in the sheet.
        cause: Box<Error>,
    },
}

impl Error {
    /// An [`Error::Damaged`], whose cause is put on one line.
    pub(crate) fn damaged(format: &'static str, cause: impl ToString) -> Self {
        Self::Damaged {
            format,
            cause: cause.to_string().replace(char::is_control, " "),
        }
    }

    /// Whether naming the columns may be the remedy.
    pub fn is_about_columns(&self) -> bool {
        match self {
            Self::Table(cause) => cause.is_about_columns(),
            Self::Sheet { cause, .. } => cause.is_about_columns(),
            _ => false,
        }
    }
}

/// The reader of gzip can only return an `io::Error`, so it wraps an [`Error`] in one. This unwraps it again.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Table(TableError::Io(cause)) => cause.into(),
            other => Self::Table(other),
        }
    }
}
