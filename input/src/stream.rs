//! The stream of rows that the readers of all formats return.

use std::io::Read;

use matoms_text::{BigRow, ReadSettings, Row, TableReader};

use crate::error::Error;

/// The rows of a table. It makes no sense to go on after an error.
pub type RowStream = Box<dyn Iterator<Item = Result<Row, Error>>>;

/// A [`RowStream`] whose values have up to [`MOST_DIGITS`](matoms_text::MOST_DIGITS) digits.
pub type BigRowStream = Box<dyn Iterator<Item = Result<BigRow, Error>>>;

/// The rows of a table in text, such as CSV.
pub fn text_rows(text: impl Read + 'static, settings: ReadSettings) -> Result<BigRowStream, Error> {
    let size = settings.size();
    let rows = TableReader::new(text, settings)?.sized(size);
    Ok(Box::new(rows.map(|row| row.map_err(Error::from))))
}
