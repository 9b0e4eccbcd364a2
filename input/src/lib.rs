//! Opens a table in whatever file it comes. The content tells the format, never the name.
//!
//! `matoms-text` decides what the columns and cells mean. The readers of gzip, JSON, Parquet and workbooks are in
//! this crate of their own because they are slow to build, and nearly every crate depends on `matoms-text`.
//!
//! ```
//! use matoms_input::Options;
//! use matoms_text::ReadSettings;
//!
//! let json = r#"[{"x": 4, "y": 5}, {"y": 7, "x": 5}]"#;
//! let rows = matoms_input::read(json.as_bytes(), ReadSettings::new(&[&["x", "y"]]), &Options::default())?;
//! let values = rows.map(|row| row.map(|row| row.values)).collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(values, [[4, 5], [5, 7]]);
//! # Ok::<(), matoms_input::Error>(())
//! ```
//!
//! Reading `.xlsx` takes the feature `workbooks`, which is on by default. Without it a workbook is [`Error::Foreign`].
#![deny(missing_docs)]

mod cell;
#[allow(deprecated)]
mod compat;
mod error;
mod format;
mod json;
mod options;
mod parquet;
mod stream;
mod unpack;
#[cfg(feature = "workbooks")]
mod workbook;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use matoms_text::{BigRow, ReadSettings, Size};

#[allow(deprecated)]
pub use self::compat::Rows;
pub use self::error::Error;
pub use self::options::Options;
pub use self::stream::{BigRowStream, RowStream};

/// Opens the table in a file. The `settings` say which columns to look for. A value of 2⁶⁴ or more is an error.
pub fn open(path: &Path, settings: ReadSettings, options: &Options) -> Result<RowStream, Error> {
    open_file(path, settings.sized(Size::Word), options).map(narrow)
}

/// [`open`] for values of 2⁶⁴ and more.
pub fn open_big(
    path: &Path,
    settings: ReadSettings,
    options: &Options,
) -> Result<BigRowStream, Error> {
    open_file(path, settings.sized(Size::Big), options)
}

/// Opens the table in a stream.
pub fn read(
    input: impl Read + 'static,
    settings: ReadSettings,
    options: &Options,
) -> Result<RowStream, Error> {
    format::rows(Box::new(input), None, settings.sized(Size::Word), options).map(narrow)
}

/// [`read`] for values of 2⁶⁴ and more.
pub fn read_big(
    input: impl Read + 'static,
    settings: ReadSettings,
    options: &Options,
) -> Result<BigRowStream, Error> {
    format::rows(Box::new(input), None, settings.sized(Size::Big), options)
}

fn open_file(
    path: &Path,
    settings: ReadSettings,
    options: &Options,
) -> Result<BigRowStream, Error> {
    let file = File::open(path)?;
    let file_type = file.metadata()?.file_type();
    if file_type.is_dir() {
        return Err(Error::Foreign(
            "a folder; name a file in it, or pipe `matoms export` into this command",
        ));
    }
    // A path may also name a pipe or a device, in which nobody can seek.
    let seekable = if file_type.is_file() {
        Some(file.try_clone()?)
    } else {
        None
    };
    format::rows(Box::new(file), seekable, settings, options)
}

/// Converts rows that were read with [`Size::Word`] to `u64`. That size makes the readers refuse values of 2⁶⁴ and
/// more, so all values fit.
fn narrow(rows: BigRowStream) -> RowStream {
    Box::new(rows.map(|row| row.map(BigRow::narrow)))
}
