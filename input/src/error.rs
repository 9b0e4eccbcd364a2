//! Why a file gives no table.

use std::io;

use matoms_text::{ReadError, TableError, human, listed};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Io(io::Error),
    #[error(transparent)]
    Table(ReadError),
    #[error("it is {0}")]
    Foreign(&'static str),
    #[error("it unpacks to more than the limit of {} bytes", human::count(*.0))]
    TooLarge(u64),
    #[error("it is a damaged or incomplete {format} file ({cause}); copy or save it again")]
    Damaged { format: &'static str, cause: String },
    #[error("line {line}: {cause}")]
    Json { line: u64, cause: String },
    #[error("it is Parquet packed with {0}; save it with snappy, zstd, gzip or no compression")]
    Codec(String),
    #[error("the column {column:?} holds {kind}, and not whole numbers")]
    Type { column: String, kind: String },
    #[error("it has no sheet {wanted:?}; its sheets are {}", listed(sheets))]
    NoSheet { wanted: String, sheets: Vec<String> },
    #[error("sheet {sheet:?}: {cause}")]
    Sheet { sheet: String, cause: Box<Error> },
}

impl Error {
    pub(crate) fn damaged(format: &'static str, cause: impl ToString) -> Self {
        Self::Damaged { format, cause: cause.to_string().replace(char::is_control, " ") }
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

/// Our own readers pass their errors up through `Read`.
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
