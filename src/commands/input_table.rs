//! Reads the tables that users give to `check`, `factor` and `compare`.
//!
//! The crate `matoms_input` knows the file formats. This module adds what belongs to the command: the flags, the path
//! `-` for standard input, and messages that name the file and the flag that would help. Every error of a table counts
//! as bad input.

use std::fmt::Display;
use std::path::Path;

use matoms_algebra::big::Matrix;
use matoms_input::{Error, Options};
use matoms_text::{BigRow, Layout, Note, ReadSettings, Row};

use crate::exit::bad_input;
use crate::options;

/// The columns that give a matrix: two for a bisymmetric one, or all four entries.
const MATRIX_LAYOUTS: &[Layout] = &[&["x", "y"], &["w", "x", "y", "z"]];

/// How to read a table.
#[derive(clap::Args)]
pub struct InputFlags {
    /// The table's columns to read, in order: names such as min,max, or positions from 1
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "file")]
    columns: Vec<String>,
    /// The sheet of a workbook [default: the first with a table]
    #[arg(long, value_name = "NAME", requires = "file")]
    sheet: Option<String>,
    /// Refuse a packed file that unpacks to more than this
    #[arg(long, value_name = "BYTES", value_parser = options::count, default_value = "2^30")]
    max_unpacked: usize,
}

/// A matrix of a table, with the line on which it stands.
pub struct MatrixRow {
    pub line: u64,
    pub matrix: Matrix,
}

impl MatrixRow {
    /// `row` has the values of one of the [`MATRIX_LAYOUTS`].
    fn new(row: BigRow) -> Self {
        let matrix = match <[_; 4]>::try_from(row.values) {
            Ok([w, x, y, z]) => Matrix::new(w, x, y, z),
            Err(pair) => Matrix::bisymmetric(pair[0].clone(), pair[1].clone()),
        };
        Self {
            line: row.line,
            matrix,
        }
    }
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call the input at `path`.
fn display_name(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".into()
    } else {
        format!("{path:?}")
    }
}

/// Whether the input is a regular file, which is sure to end. A pipe may go on for ever.
pub fn is_finite(path: &Path) -> bool {
    if is_stdin(path) {
        Path::new("/dev/stdin").is_file()
    } else {
        path.is_file()
    }
}

/// An error that blames the input at `path`.
pub fn bad_file(path: &Path, cause: impl Display) -> anyhow::Error {
    bad_input(format!("{}: {cause}", display_name(path)))
}

/// Adds to a reader's error the name of the file, and the flag that would help if there is one.
fn explain(path: &Path, error: Error) -> anyhow::Error {
    let remedy = match error {
        Error::TooLarge(_) => "; --max-unpacked raises it",
        _ if error.is_about_columns() => {
            "; --columns chooses the ones to read, by name or by position"
        }
        _ => "",
    };
    bad_file(path, format_args!("{error}{remedy}"))
}

/// Applies [`explain`] to the error of opening a table, and to those of its rows.
fn explain_errors<R: Iterator<Item = Result<T, Error>>, T>(
    path: &Path,
    opened: Result<R, Error>,
) -> anyhow::Result<impl Iterator<Item = anyhow::Result<T>> + use<R, T>> {
    let path = path.to_owned();
    let rows = opened.map_err(|error| explain(&path, error))?;
    Ok(rows.map(move |row| row.map_err(|error| explain(&path, error))))
}

/// Logs something that the reader of a table has skipped or assumed.
fn log_note(file: &str, note: &Note) {
    let remedy = match note {
        Note::Assumed { .. } => "; --columns chooses others",
        Note::Sheets { .. } => "; --sheet chooses another",
        _ => "",
    };
    tracing::warn!(event = "input", "{file}: {note}{remedy}");
}

impl InputFlags {
    /// Tells the reader which columns to look for, and has its notes logged.
    fn settings(&self, path: &Path, layouts: &'static [Layout]) -> anyhow::Result<ReadSettings> {
        let settings = ReadSettings::new(layouts)
            .columns(&self.columns)
            .map_err(|cause| bad_input(format!("--columns: {cause}")))?;
        let file = display_name(path);
        Ok(settings.on_note(move |note| log_note(&file, &note)))
    }

    fn options(&self) -> Options {
        Options {
            sheet: self.sheet.clone(),
            max_unpacked: self.max_unpacked as u64,
        }
    }

    /// The rows of a table that has the columns of one of `layouts`, and values below 2⁶⁴.
    pub fn rows(
        &self,
        path: &Path,
        layouts: &'static [Layout],
    ) -> anyhow::Result<impl Iterator<Item = anyhow::Result<Row>> + use<>> {
        let settings = self.settings(path, layouts)?;
        let options = self.options();
        let opened = if is_stdin(path) {
            matoms_input::read(std::io::stdin(), settings, &options)
        } else {
            matoms_input::open(path, settings, &options)
        };
        explain_errors(path, opened)
    }

    /// The matrices of a table, whose entries may exceed 64 bits. A table without any is an error.
    pub fn matrices(
        &self,
        path: &Path,
    ) -> anyhow::Result<impl Iterator<Item = anyhow::Result<MatrixRow>> + use<>> {
        let settings = self.settings(path, MATRIX_LAYOUTS)?;
        let options = self.options();
        let opened = if is_stdin(path) {
            matoms_input::read_big(std::io::stdin(), settings, &options)
        } else {
            matoms_input::open_big(path, settings, &options)
        };
        let mut rows = explain_errors(path, opened)?.peekable();
        if rows.peek().is_none() {
            return Err(bad_file(path, "it has no row with a matrix"));
        }
        Ok(rows.map(|row| row.map(MatrixRow::new)))
    }
}
