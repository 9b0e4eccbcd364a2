//! All bytes of a result file that are not pages of values.
//!
//! A Parquet file is cut into row groups, and a row group has a *chunk* for each column. In the files of matoms each
//! chunk is one uncompressed page behind a small header:
//!
//! ```text
//! PAR1
//! header page   header page   ...     the chunks of the first row group
//! header page   header page   ...     those of the second, and so on
//! footer                              the schema, and the place and statistics of each chunk
//! length of the footer, PAR1
//! ```
//!
//! The headers and the footer follow from the family, the table and the [`GroupShape`] of each row group. The writer
//! takes them from here, and the reader makes them again and compares. So the same rows always give the same file,
//! and a file with any other layout is refused.

use std::sync::Arc;

use matoms_search::Family;
use matoms_search::family::Codec;
use parquet::basic::{Encoding, LogicalType, Repetition, Type as Physical};
use parquet::errors::Result;
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, ParquetMetaData, ParquetMetaDataWriter, RowGroupMetaData,
};
use parquet::file::statistics::Statistics;
use parquet::schema::types::{ColumnDescPtr, SchemaDescPtr, SchemaDescriptor, Type};

use crate::Table;
use crate::block::Extremes;

/// The bytes with which a Parquet file starts and ends.
pub const MAGIC: &[u8] = b"PAR1";

/// The writer that the footer names. The `parquet` crate's default has its own version in it, which would change the
/// bytes with every upgrade.
const CREATED_BY: &str = "matoms version 1.0.0 (build format)";
/// The version of Parquet that the footer states.
const PARQUET_VERSION: i32 = 1;

// The numbers that `parquet.thrift`, the definition of the format, gives to a type of page and to three encodings.
const DATA_PAGE: usize = 0;
const PLAIN: usize = 0;
const RLE: usize = 3;
const DELTA_BINARY_PACKED: usize = 5;

// In Thrift's compact protocol a field starts with one byte. Its upper half says by how much the field's number exceeds
// that of the field before, and its lower half gives the type: 5 for a 32-bit integer and 12 for a struct.
const NEXT_FIELD_IS_I32: u8 = 0x15;
const FIELD_AFTER_NEXT_IS_STRUCT: u8 = 0x2c;
const END_OF_STRUCT: u8 = 0;

/// What the footer says of one row group.
pub struct GroupShape {
    pub rows: usize,
    /// One chunk for each column.
    pub chunks: Vec<Chunk>,
}

/// One column of a row group: a header and one page.
pub struct Chunk {
    /// Where the header starts in the file.
    pub offset: u64,
    /// The length of the header and the page together.
    pub bytes: usize,
    /// The least and the largest value, if the column [has statistics](Layout::has_extremes).
    pub extremes: Option<Extremes>,
}

/// The layout of the files of one table of one family.
#[derive(Clone, Copy)]
pub struct Layout {
    pub family: Family,
    pub table: Table,
}

impl Layout {
    /// How many columns the table has.
    pub fn columns(self) -> usize {
        self.table.columns_of(self.family).len()
    }

    /// Whether the footer has statistics for the column with this index. Format 1 has them for the first column, x,
    /// alone. Format 2, whose codec is `Entries`, has them for every column.
    pub fn has_extremes(self, column: usize) -> bool {
        column == 0 || self.family.rules().codec() == Codec::Entries
    }

    /// How the values in a page are encoded. A census is small, and so is not packed.
    fn encoding(self) -> Encoding {
        match self.table {
            Table::Census => Encoding::PLAIN,
            Table::Factorizations | Table::NonAtoms => Encoding::DELTA_BINARY_PACKED,
        }
    }

    /// The number by which a page header names [`encoding`](Self::encoding).
    fn encoding_number(self) -> usize {
        match self.table {
            Table::Census => PLAIN,
            Table::Factorizations | Table::NonAtoms => DELTA_BINARY_PACKED,
        }
    }

    /// The header of a page that has `rows` values in `page_bytes` bytes.
    ///
    /// This is Parquet's `PageHeader` in Thrift's compact protocol. It is written by hand, since the `parquet` crate
    /// makes a header only along with a page that it has encoded itself.
    pub fn page_header(self, rows: usize, page_bytes: usize) -> Vec<u8> {
        let mut header = Vec::new();
        put_i32_field(&mut header, DATA_PAGE); // 1: type
        put_i32_field(&mut header, page_bytes); // 2: uncompressed_page_size
        put_i32_field(&mut header, page_bytes); // 3: compressed_page_size

        header.push(FIELD_AFTER_NEXT_IS_STRUCT); // 5: data_page_header, which has these fields:
        put_i32_field(&mut header, rows); // 1: num_values
        put_i32_field(&mut header, self.encoding_number()); // 2: encoding
        // No column has nulls or nesting, so a page has no such levels. Parquet wants their encodings named all the
        // same.
        put_i32_field(&mut header, RLE); // 3: definition_level_encoding
        put_i32_field(&mut header, RLE); // 4: repetition_level_encoding
        header.push(END_OF_STRUCT);

        header.push(END_OF_STRUCT);
        header
    }

    /// The header that a chunk must start with, if header and page together have `chunk_bytes` bytes. Returns `None` if
    /// no page gives a chunk of that length.
    ///
    /// A header states the length of its page, and its own length depends on that number. The page is a little shorter
    /// than the chunk, so its length takes as many bytes to write as the chunk's would, or one fewer. It is written
    /// twice, which leaves two lengths of the header to try.
    pub fn header_of_chunk(self, rows: usize, chunk_bytes: usize) -> Option<Vec<u8>> {
        let longest = self.page_header(rows, chunk_bytes).len();
        for header_bytes in [longest, longest - 2] {
            let Some(page_bytes) = chunk_bytes.checked_sub(header_bytes) else {
                continue;
            };
            let header = self.page_header(rows, page_bytes);
            if header.len() == header_bytes {
                return Some(header);
            }
        }
        None
    }

    /// All bytes that follow the last page: the footer, its length and [`MAGIC`].
    pub fn footer(self, shapes: &[GroupShape]) -> Result<Vec<u8>> {
        let schema = self.schema()?;
        let mut groups = Vec::new();
        for shape in shapes {
            groups.push(self.group_metadata(&schema, shape)?);
        }
        let rows = shapes.iter().map(|shape| shape.rows as i64).sum();
        let created_by = Some(CREATED_BY.into());
        let file = FileMetaData::new(PARQUET_VERSION, rows, created_by, None, schema, None);

        let mut footer = Vec::new();
        ParquetMetaDataWriter::new(&mut footer, &ParquetMetaData::new(file, groups)).finish()?;
        Ok(footer)
    }

    /// The names and types of the columns.
    fn schema(self) -> Result<SchemaDescPtr> {
        let mut fields = Vec::new();
        for (index, name) in self.table.columns_of(self.family).iter().enumerate() {
            let field = Type::primitive_type_builder(name, Physical::INT64)
                .with_repetition(Repetition::REQUIRED)
                .with_logical_type(self.logical_type(index))
                .build()?;
            fields.push(Arc::new(field));
        }
        let root = Type::group_type_builder("schema")
            .with_fields(fields)
            .build()?;
        Ok(Arc::new(SchemaDescriptor::new(Arc::new(root))))
    }

    /// How readers are to take the 64 bits of a column. Without a logical type they take them as signed. Only the
    /// residue, which is the last column of a census, uses the top bit, and so is marked as unsigned.
    fn logical_type(self, column: usize) -> Option<LogicalType> {
        let is_residue = self.table == Table::Census && column == self.columns() - 1;
        if is_residue {
            let is_signed = false;
            Some(LogicalType::integer(64, is_signed))
        } else {
            None
        }
    }

    /// The entry of one row group in the footer.
    fn group_metadata(
        self,
        schema: &SchemaDescPtr,
        shape: &GroupShape,
    ) -> Result<RowGroupMetaData> {
        let mut columns = Vec::new();
        for (chunk, column) in shape.chunks.iter().zip(schema.columns()) {
            columns.push(self.chunk_metadata(column, shape.rows, chunk)?);
        }
        let start = shape.chunks.first().map_or(0, |chunk| chunk.offset as i64);
        let bytes = shape.chunks.iter().map(|chunk| chunk.bytes as i64).sum();
        RowGroupMetaData::builder(schema.clone())
            .set_column_metadata(columns)
            .set_num_rows(shape.rows as i64)
            .set_file_offset(start)
            .set_total_byte_size(bytes)
            .build()
    }

    /// The entry of one chunk in the footer.
    fn chunk_metadata(
        self,
        column: &ColumnDescPtr,
        rows: usize,
        chunk: &Chunk,
    ) -> Result<ColumnChunkMetaData> {
        let mut builder = ColumnChunkMetaData::builder(column.clone())
            .set_encodings(vec![self.encoding(), Encoding::RLE])
            .set_num_values(rows as i64)
            .set_data_page_offset(chunk.offset as i64)
            .set_total_compressed_size(chunk.bytes as i64)
            .set_total_uncompressed_size(chunk.bytes as i64);
        if let Some(extremes) = chunk.extremes {
            builder = builder.set_statistics(statistics(extremes));
        }
        builder.build()
    }
}

/// The statistics of a chunk, by which a reader's filter can skip its row group.
fn statistics(extremes: Extremes) -> Statistics {
    let least = Some(extremes.least as i64);
    let largest = Some(extremes.largest as i64);
    let distinct_values = None;
    let nulls = Some(0);
    let uses_deprecated_fields = false;
    Statistics::int64(
        least,
        largest,
        distinct_values,
        nulls,
        uses_deprecated_fields,
    )
}

/// Appends the next field of a Thrift struct, with an integer that is not negative. Such a number is doubled, and
/// written seven bits to a byte, the lowest first. Every byte but the last has its top bit set.
fn put_i32_field(header: &mut Vec<u8>, value: usize) {
    header.push(NEXT_FIELD_IS_I32);
    let mut rest = 2 * value;
    while rest >= 0x80 {
        header.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    header.push(rest as u8);
}
