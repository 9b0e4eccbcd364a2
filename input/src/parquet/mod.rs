//! Reads a table from Parquet, row by row. Each [`Column`] decodes up to a few thousand values ahead.
//!
//! A Parquet file consists of *row groups*, runs of rows that are stored column by column. Only the *wanted* columns
//! are read, which are those that the request asks for, and one column of text that may label a row as `Total` or the
//! like, so that it is skipped. The types and the declared sizes of the wanted columns are checked before the first
//! row. Parquet may store a text only once for all rows that have it, so that its declared size says little. The texts
//! of the wanted columns are therefore counted against the limit again as they are read. The labels are not counted,
//! but are given up at the first long one.
//!
//! The `parquet` crate may panic on a damaged file. [`guarded`] turns both its panics and its errors into our error.

mod column;
mod guard;
mod kind;

use std::fs::File;

use matoms_text::{BigRow, Header, ReadSettings};
use parquet::basic::CompressionCodec;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};

use self::column::Column;
use self::guard::guarded;
use self::kind::Kind;
use crate::cell::{LONGEST_CELL, LONGEST_LABEL};
use crate::error::Error;
use crate::stream::BigRowStream;

/// The column in which pandas keeps the labels of its rows.
const PANDAS_INDEX: &str = "__index_level_0__";

/// A column of the file that is read.
#[derive(Clone, Copy)]
struct ColumnSpec {
    /// Its index among the columns of the file.
    index: usize,
    kind: Kind,
}

/// The rows in `file`. The wanted columns may unpack to at most `limit` bytes.
pub fn rows(file: File, settings: ReadSettings, limit: u64) -> Result<BigRowStream, Error> {
    let file = guarded(|| SerializedFileReader::new(file))?;
    let metadata = file.metadata();
    let names = column_names(metadata);
    // The header finds the wanted columns among the names. These stand in no line of the file, so it gets the line 0.
    let header = Header::new(0, names.clone(), &settings)?;

    let mut wanted = Vec::new();
    let mut wanted_bytes = 0_u64;
    for &index in header.positions() {
        let kind = column_kind(metadata, index)?;
        wanted.push(ColumnSpec { index, kind });
        wanted_bytes = wanted_bytes.saturating_add(unpacked_size(metadata, index)?);
    }
    if wanted_bytes > limit {
        return Err(Error::TooLarge(limit));
    }
    let labels = choose_label_column(metadata, &names, &header, limit - wanted_bytes);

    let mut reader = ParquetReader {
        file,
        header,
        settings,
        wanted,
        labels,
        next_group: 0,
        rows_left_in_group: 0,
        wanted_columns: Vec::new(),
        label_column: None,
        cells: vec![String::new(); names.len() + 1],
        row_number: 0,
        limit,
        text_bytes: 0,
    };
    Ok(Box::new(std::iter::from_fn(move || {
        reader.next_row().transpose()
    })))
}

/// The names of all columns. A field of a nested column goes by the name of that column.
fn column_names(metadata: &ParquetMetaData) -> Vec<String> {
    let columns = metadata.file_metadata().schema_descr().columns();
    columns
        .iter()
        .map(|column| column.path().parts()[0].trim().to_owned())
        .collect()
}

/// What a column holds, or an error if it cannot be read. The program that wrote the file matters, since 16 bytes of no
/// further type are an integer if they come from Polars, and could be anything otherwise.
fn column_kind(metadata: &ParquetMetaData, index: usize) -> Result<Kind, Error> {
    let file = metadata.file_metadata();
    let writer = file.created_by().unwrap_or_default();
    Kind::of(&file.schema_descr().columns()[index], writer)
}

/// Picks the column that may label a row of totals: pandas' index, or else the first column of text that is not wanted.
/// Labels are only a safeguard, so a column that cannot be read within `spare_bytes` is passed over without an error.
fn choose_label_column(
    metadata: &ParquetMetaData,
    names: &[String],
    header: &Header,
    spare_bytes: u64,
) -> Option<ColumnSpec> {
    let could_hold_labels = |&index: &usize| {
        !header.positions().contains(&index)
            && column_kind(metadata, index).is_ok_and(|kind| kind == Kind::Text)
            && unpacked_size(metadata, index).is_ok_and(|size| size <= spare_bytes)
    };
    let candidates: Vec<usize> = (0..names.len()).filter(could_hold_labels).collect();
    let pandas_index = candidates
        .iter()
        .find(|&&index| names[index] == PANDAS_INDEX);
    let &index = pandas_index.or(candidates.first())?;
    Some(ColumnSpec {
        index,
        kind: Kind::Text,
    })
}

/// How many bytes a column unpacks to, by the file's own account. It fails if its compression is not built in.
fn unpacked_size(metadata: &ParquetMetaData, index: usize) -> Result<u64, Error> {
    use CompressionCodec::{GZIP, SNAPPY, UNCOMPRESSED, ZSTD};
    let mut size = 0_u64;
    for group in metadata.row_groups() {
        let chunk = guarded(|| Ok(group.column(index)))?;
        let codec = chunk.compression_codec();
        if !matches!(codec, UNCOMPRESSED | SNAPPY | GZIP | ZSTD) {
            return Err(Error::Codec(format!("{codec:?}").to_lowercase()));
        }
        // A run of equal values takes next to no room, so each value counts as at least one byte.
        let bytes = chunk.uncompressed_size().max(chunk.num_values());
        size = size.saturating_add(bytes.unsigned_abs());
    }
    Ok(size)
}

/// Goes through the row groups of a file, and puts each row together from its columns.
struct ParquetReader {
    file: SerializedFileReader<File>,
    header: Header,
    settings: ReadSettings,
    /// The columns that the header asks for, in its order.
    wanted: Vec<ColumnSpec>,
    /// The column that may label a row of totals.
    labels: Option<ColumnSpec>,
    /// The index of the row group after the current one.
    next_group: usize,
    rows_left_in_group: i64,
    /// The readers of `wanted` and of `labels` in the current row group.
    wanted_columns: Vec<Column>,
    label_column: Option<Column>,
    /// The current row: first its label, and then a cell for each column of the file, which is empty unless wanted.
    cells: Vec<String>,
    /// The number of the current row in the file, counted from 1.
    row_number: u64,
    /// The most that `text_bytes` may be.
    limit: u64,
    /// The length of all cells so far in the wanted columns of text.
    text_bytes: u64,
}

impl ParquetReader {
    /// Reads the next row that is not one of totals. Returns `None` at the end of the file.
    fn next_row(&mut self) -> Result<Option<BigRow>, Error> {
        while self.advance()? {
            self.read_wanted_cells()?;
            self.read_label()?;
            if !self.settings.skips_summary(self.row_number, &self.cells) {
                let row = self
                    .header
                    .read(self.row_number, &self.cells[1..], &self.settings)?;
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// Moves on to the next row, and opens its group if need be. Returns `false` at the end of the file.
    fn advance(&mut self) -> Result<bool, Error> {
        while self.rows_left_in_group <= 0 {
            if self.next_group == self.file.num_row_groups() {
                return Ok(false);
            }
            self.open_next_group()?;
        }
        self.rows_left_in_group -= 1;
        self.row_number += 1;
        Ok(true)
    }

    fn open_next_group(&mut self) -> Result<(), Error> {
        let group = guarded(|| self.file.get_row_group(self.next_group))?;
        let mut wanted_columns = Vec::new();
        for &spec in &self.wanted {
            wanted_columns.push(open_column(&*group, spec)?);
        }
        self.wanted_columns = wanted_columns;
        self.label_column = match self.labels {
            Some(spec) => Some(open_column(&*group, spec)?),
            None => None,
        };
        self.rows_left_in_group = group.metadata().num_rows();
        self.next_group += 1;
        Ok(())
    }

    /// Reads the wanted cells of the current row into `cells`.
    fn read_wanted_cells(&mut self) -> Result<(), Error> {
        for (spec, column) in self.wanted.iter().zip(&mut self.wanted_columns) {
            let cell = column.next_cell()?;
            if cell.len() > LONGEST_CELL {
                return Err(Error::LongCell(self.row_number));
            }
            if spec.kind == Kind::Text {
                self.text_bytes += cell.len() as u64;
            }
            // Cell 0 is the label.
            self.cells[spec.index + 1] = cell.trim().to_owned();
        }
        if self.text_bytes > self.limit {
            return Err(Error::TooLarge(self.limit));
        }
        Ok(())
    }

    /// Reads the label of the current row into the first of the `cells`.
    fn read_label(&mut self) -> Result<(), Error> {
        let Some(column) = &mut self.label_column else {
            return Ok(());
        };
        self.cells[0] = column.next_cell()?;
        // So long a text shows that the column has remarks and no labels. It is given up, since reading on could take
        // far longer than reading the wanted columns does.
        if self.cells[0].len() > LONGEST_LABEL {
            self.cells[0].clear();
            self.label_column = None;
            self.labels = None;
        }
        Ok(())
    }
}

fn open_column(group: &dyn RowGroupReader, spec: ColumnSpec) -> Result<Column, Error> {
    guarded(|| {
        let name = group.metadata().column(spec.index).column_path().string();
        let reader = group.get_column_reader(spec.index)?;
        Ok(Column::new(name, spec.kind, reader))
    })
}
