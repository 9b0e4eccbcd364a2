//! Reads one column of one row group, a batch at a time. A *row group* is a run of rows that Parquet stores column by
//! column, and a column is packed in units called *pages*.
//!
//! Its values become text, so that they pass the same checks as any cell. A null becomes an empty cell.

use matoms_text::MOST_DIGITS;
use num_bigint::BigInt;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{AsBytes, DataType};

use super::guard::{damaged, guarded};
use super::kind::Kind;
use crate::cell::float_cell;
use crate::error::Error;

/// The most values in a batch. Damage that shows anywhere in a batch is reported before any of its rows is returned. A
/// larger batch would catch more, and take more memory.
const BATCH_VALUES: usize = 4096;

/// A batch of texts ends early once it has this many bytes, since each text may be as long as the file.
const BATCH_BYTES: usize = 4 << 20;

/// From these values on, a float of 32 or 64 bits cannot hold every whole number.
const FLOAT_INEXACT_FROM: f64 = (1_u64 << f32::MANTISSA_DIGITS) as f64;
const DOUBLE_INEXACT_FROM: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// Yields the cells of one column of one row group.
pub struct Column {
    name: String,
    kind: Kind,
    reader: ColumnReader,
    /// The cells that have been read and not yet returned.
    batch: std::vec::IntoIter<String>,
}

impl Column {
    pub fn new(name: String, kind: Kind, reader: ColumnReader) -> Self {
        Self {
            name,
            kind,
            reader,
            batch: Vec::new().into_iter(),
        }
    }

    /// The cell of the next row. The caller knows how many rows there are, so running out of values means damage.
    pub fn next_cell(&mut self) -> Result<String, Error> {
        if self.batch.len() == 0 {
            self.batch = self.read_batch()?.into_iter();
        }
        let Some(cell) = self.batch.next() else {
            return Err(damaged("a column has fewer values than there are rows"));
        };
        // With its highest bit set, the value could be a negative Int128 or a large UInt128.
        if self.kind == Kind::Polars128 && cell.starts_with('-') {
            return Err(Error::Sign(self.name.clone()));
        }
        Ok(cell)
    }

    /// Reads the next batch of cells, which is empty at the end of the column.
    fn read_batch(&mut self) -> Result<Vec<String>, Error> {
        match (&mut self.reader, self.kind) {
            (ColumnReader::ByteArrayColumnReader(reader), Kind::Text) => {
                read_byte_strings(reader, text_cell)
            }
            (ColumnReader::ByteArrayColumnReader(reader), _) => {
                read_byte_strings(reader, decimal_cell)
            }
            (ColumnReader::FixedLenByteArrayColumnReader(reader), Kind::Polars128) => {
                read_byte_strings(reader, polars_128_cell)
            }
            (ColumnReader::FixedLenByteArrayColumnReader(reader), _) => {
                read_byte_strings(reader, decimal_cell)
            }
            (ColumnReader::Int32ColumnReader(reader), Kind::Unsigned) => {
                read_values(reader, BATCH_VALUES, |&bits| (bits as u32).to_string())
            }
            (ColumnReader::Int32ColumnReader(reader), _) => {
                read_values(reader, BATCH_VALUES, i32::to_string)
            }
            (ColumnReader::Int64ColumnReader(reader), Kind::Unsigned) => {
                read_values(reader, BATCH_VALUES, |&bits| (bits as u64).to_string())
            }
            (ColumnReader::Int64ColumnReader(reader), _) => {
                read_values(reader, BATCH_VALUES, i64::to_string)
            }
            (ColumnReader::FloatColumnReader(reader), _) => {
                read_values(reader, BATCH_VALUES, |&value| {
                    float_cell(value.into(), FLOAT_INEXACT_FROM)
                })
            }
            (ColumnReader::DoubleColumnReader(reader), _) => {
                read_values(reader, BATCH_VALUES, |&value| {
                    float_cell(value, DOUBLE_INEXACT_FROM)
                })
            }
            // Booleans and INT96 remain, which `Kind::of` has refused.
            _ => Ok(Vec::new()),
        }
    }
}

/// Reads the next `count` rows, or as many as are left, and turns each value into a cell with `to_cell`.
fn read_values<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    count: usize,
    to_cell: impl Fn(&T::T) -> String,
) -> Result<Vec<String>, Error> {
    // `values` gets only the values that are not null. If the column allows nulls, each row also gets a "definition
    // level", which is 0 for a null.
    let mut levels: Vec<i16> = Vec::new();
    let mut values = Vec::new();
    // A damaged page may give values that panic only when they are looked at, so converting them is guarded too.
    guarded(|| {
        reader.read_records(count, Some(&mut levels), None, &mut values)?;
        let mut filled_cells = values.iter().map(to_cell);
        if levels.is_empty() {
            return Ok(filled_cells.collect());
        }
        let mut cells = Vec::with_capacity(levels.len());
        for &level in &levels {
            let cell = match level {
                0 => String::new(),
                _ => filled_cells.next().unwrap_or_default(),
            };
            cells.push(cell);
        }
        Ok(cells)
    })
}

/// Reads a batch of values that may be long. They are read one by one, so that the batch can end at [`BATCH_BYTES`]: a
/// page can unpack to far more than its size.
fn read_byte_strings<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    to_cell: impl Fn(&[u8]) -> String,
) -> Result<Vec<String>, Error> {
    let mut cells = Vec::new();
    let mut bytes = 0;
    while cells.len() < BATCH_VALUES && bytes < BATCH_BYTES {
        let mut one_cell = read_values(reader, 1, |value| to_cell(value.as_bytes()))?;
        let Some(cell) = one_cell.pop() else {
            break;
        };
        bytes += cell.len();
        cells.push(cell);
    }
    Ok(cells)
}

fn text_cell(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The digits of a number in two's complement, with its lowest byte first.
fn polars_128_cell(bytes: &[u8]) -> String {
    BigInt::from_signed_bytes_le(bytes).to_string()
}

/// The digits of a number in two's complement, with its highest byte first.
fn decimal_cell(mut bytes: &[u8]) -> String {
    // One leading zero must stay, since it may be what makes the number positive.
    while bytes.starts_with(&[0, 0]) {
        bytes = &bytes[1..];
    }
    // Converting takes quadratic time, so a very long number is cut. What is left still has far too many digits, and
    // is refused.
    let length = bytes.len().min(MOST_DIGITS);
    BigInt::from_signed_bytes_be(&bytes[..length]).to_string()
}
