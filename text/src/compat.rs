//! What exists only for programs that were written against a release.

use std::io::{self, Read};

use crate::error::{ReadError, TableError};
use crate::layout::Layout;
use crate::size::Size;
use crate::table::{Header, ReadSettings, Row, TableReader};

/// The released name of [`ReadSettings`].
#[deprecated(note = "use `ReadSettings`")]
pub type Request = ReadSettings;

/// The released name of [`TableReader`].
#[deprecated(note = "use `TableReader`")]
pub type Rows<'a> = TableReader<'a>;

/// A [`TableReader`] for a caller that names no columns and wants no notes.
#[deprecated(note = "use `TableReader` with `ReadSettings::new(layouts)`")]
pub struct Table<'a>(TableReader<'a>);

impl<'a> Table<'a> {
    /// A layout is a list of the columns that a table may have. `layouts` go from the narrowest to the widest, and each
    /// has the columns of those before it.
    pub fn new(input: impl Read + 'a, layouts: &'static [Layout]) -> Result<Self, TableError> {
        Ok(Self(TableReader::new(input, ReadSettings::new(layouts))?))
    }
}

impl Iterator for Table<'_> {
    type Item = Result<Row, TableError>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = self.0.next()?;
        Some(row.map_err(to_table_error))
    }
}

/// Wraps the errors that [`TableError`] has no variant for as I/O errors.
fn to_table_error(error: ReadError) -> TableError {
    match error {
        ReadError::Table(error) => error,
        other => io::Error::new(io::ErrorKind::InvalidData, other).into(),
    }
}

impl Header {
    /// [`read`](Self::read) for values below 2⁶⁴.
    #[deprecated(note = "use `read`")]
    pub fn row(
        &self,
        line: u64,
        cells: &[String],
        settings: &ReadSettings,
    ) -> Result<Row, ReadError> {
        // `Size::Word` refuses a value of 2⁶⁴ or more, so the row can then be narrowed to `u64`.
        let settings = settings.clone().sized(Size::Word);
        let row = self.read(line, cells, &settings)?;
        Ok(row.narrow())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAYOUTS: &[Layout] = &[&["x", "y"]];

    /// A good row, a row that lacks a value, and the mark of an abridged table.
    const TEXT: &[u8] = b"x,y\n4,5\n7,\n...\n";

    fn first_row() -> Row {
        Row {
            line: 2,
            values: vec![4, 5],
        }
    }

    #[test]
    fn the_released_names_of_the_reader_and_its_settings_give_rows() {
        let mut rows = Rows::new(TEXT, Request::new(LAYOUTS)).unwrap();
        assert_eq!(rows.next().unwrap().unwrap(), first_row());
    }

    #[test]
    fn a_header_reads_a_row_by_its_released_method() {
        let settings = ReadSettings::new(LAYOUTS);
        let header = Header::new(1, vec!["y".into(), "x".into()], &settings).unwrap();
        let row = header.row(2, &["5".into(), "4".into()], &settings).unwrap();
        assert_eq!(row, first_row());
    }

    #[test]
    fn the_released_table_gives_rows_and_its_own_errors() {
        let mut table = Table::new(TEXT, LAYOUTS).unwrap();
        assert_eq!(table.next().unwrap().unwrap(), first_row());
        assert!(matches!(
            table.next(),
            Some(Err(TableError::Missing {
                line: 3,
                column: "y"
            }))
        ));
        // `TableError` has no variant for an abridged table.
        assert!(
            matches!(table.next(), Some(Err(TableError::Io(error))) if error.kind() == io::ErrorKind::InvalidData)
        );
    }
}
