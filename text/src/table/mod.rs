//! Tables of whole numbers. What could change which matrix is meant is read rightly or gives a
//! [`ReadError`]. What is skipped, such as a title or a column of remarks, gives a [`Note`].

mod bracketed;
mod error;
mod header;
mod heading;
mod labels;
mod look;
mod request;
mod rows;

use std::io::{self, Read};

pub use self::error::{ReadError, TableError};
pub use self::header::Header;
pub use self::request::{Note, Request};
pub use self::rows::Rows;

/// The names of the columns of one kind of table, in their order when there is no header.
pub type Layout = &'static [&'static str];

/// The values of one row, in the order of its layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub line: u64,
    pub values: Vec<u64>,
}

/// [`Rows`] for a caller that names no columns and wants no notes.
pub struct Table<'a>(Rows<'a>);

impl<'a> Table<'a> {
    /// `layouts` go from the narrowest to the widest, and each has the columns of those before it.
    pub fn new(input: impl Read + 'a, layouts: &'static [Layout]) -> Result<Self, TableError> {
        Ok(Self(Rows::new(input, Request::new(layouts))?))
    }
}

impl Iterator for Table<'_> {
    type Item = Result<Row, TableError>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.next()?.map_err(|error| match error {
            ReadError::Table(error) => error,
            other => io::Error::new(io::ErrorKind::InvalidData, other).into(),
        }))
    }
}
