//! Writes and reads Parquet files whose pages are encoded elsewhere.
//!
//! Workers encode the pages of a [`RowGroup`]. The writer copies them into a file unchanged, and the reader hands them
//! back unchanged. All other bytes come from [`Layout`], and the reader refuses a file in which they differ. A *chunk*
//! is one page with its header, and the *footer* at the end of a file lists all chunks.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use bytes::Bytes;
use matoms_search::family::Codec;
use matoms_search::{Family, Span};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::statistics::Statistics;

use super::parquet_layout::{Chunk, GroupShape, Layout, MAGIC};
use crate::block::{Extremes, GROUP_ROWS, ReadError, RowGroup};
use crate::{Fault, Table};

/// More bytes than the footer of a file has, even with the 32,767 row groups that it may have. This limit and the next
/// keep a damaged length from exhausting the memory.
const FOOTER_LIMIT: u64 = 64 << 20;
/// More bytes than a chunk has, since a value takes about 8 at the most.
const CHUNK_LIMIT: usize = 16 * GROUP_ROWS;
/// After its footer, a file has the footer's length in four bytes, and the four magic bytes.
const TRAILER_BYTES: usize = 8;

const OTHER_LAYOUT: Fault = Fault::Malformed("it is not laid out as matoms writes it");

impl From<ParquetError> for ReadError {
    fn from(error: ParquetError) -> Self {
        Fault::Unparsable(error.to_string()).into()
    }
}

/// Writes one file. It buffers nothing, so if `W` takes a hash, that is of the very pages that the caller passed in.
pub struct ParquetWriter<W: Write> {
    output: W,
    /// How many bytes are written so far.
    written: u64,
    layout: Layout,
    /// The row groups so far, for the footer.
    shapes: Vec<GroupShape>,
}

impl<W: Write> ParquetWriter<W> {
    /// Starts a file of `table`.
    pub fn new(mut output: W, family: Family, table: Table) -> io::Result<Self> {
        output.write_all(MAGIC)?;
        Ok(Self {
            output,
            written: MAGIC.len() as u64,
            layout: Layout { family, table },
            shapes: Vec::new(),
        })
    }

    pub fn output(&self) -> &W {
        &self.output
    }

    /// Writes a chunk for each column of `group`.
    pub fn append(&mut self, group: &RowGroup) -> io::Result<()> {
        let mut chunks = Vec::new();
        // A page beyond the columns holds their extremes. Those go into the footer, and not into a chunk.
        for (column, page) in group.pages.iter().take(self.layout.columns()).enumerate() {
            let header = self.layout.page_header(group.rows, page.len());
            self.output.write_all(&header)?;
            self.output.write_all(page)?;
            let bytes = header.len() + page.len();
            chunks.push(Chunk {
                offset: self.written,
                bytes,
                extremes: self.extremes_of(group, column),
            });
            self.written += bytes as u64;
        }
        self.shapes.push(GroupShape {
            rows: group.rows,
            chunks,
        });
        Ok(())
    }

    /// The statistics that the footer is to have for one column of `group`.
    fn extremes_of(&self, group: &RowGroup, column: usize) -> Option<Extremes> {
        if !self.layout.has_extremes(column) {
            return None;
        }
        match group.pages.get(self.layout.columns()) {
            Some(page_of_extremes) => Extremes::of_column(page_of_extremes, column),
            // In format 1, that of the bisymmetric family, there is no such page. The column is x, whose ends are those
            // of the group's span.
            None => Some(Extremes {
                least: group.span.first().0.into(),
                largest: group.span.last().0.into(),
            }),
        }
    }

    /// Writes the footer, and returns the output.
    pub fn finish(mut self) -> io::Result<W> {
        let footer = self.layout.footer(&self.shapes).map_err(io::Error::other)?;
        self.output.write_all(&footer)?;
        Ok(self.output)
    }
}

/// Reads one file, provided that writing its pages again would give the very same bytes.
pub struct ParquetReader {
    file: File,
    layout: Layout,
    shapes: Vec<GroupShape>,
    /// The positions of each row group.
    pub spans: Vec<Span>,
}

impl ParquetReader {
    /// Reads and checks the footer of a file of `table`.
    pub fn open(file: File, family: Family, table: Table) -> Result<Self, ReadError> {
        let layout = Layout { family, table };
        let footer = Footer::read(&file)?;
        let metadata = ParquetMetaDataReader::decode_metadata(footer.without_trailer())?;

        let mut shapes = Vec::new();
        let mut offset = MAGIC.len() as u64;
        for group in metadata.row_groups() {
            shapes.push(shape_of(layout, group, &mut offset).ok_or(OTHER_LAYOUT)?);
        }
        let is_canonical = offset == footer.offset
            && read_at(&file, 0, MAGIC.len())? == MAGIC
            && layout.footer(&shapes)? == footer.bytes;
        if !is_canonical {
            return Err(OTHER_LAYOUT.into());
        }

        let mut spans = Vec::new();
        for shape in &shapes {
            spans.push(span_of(family, shape).ok_or(OTHER_LAYOUT)?);
        }
        Ok(Self {
            file,
            layout,
            shapes,
            spans,
        })
    }

    /// The number of rows of each row group, as the footer states it.
    pub fn row_counts(&self) -> impl Iterator<Item = u64> {
        self.shapes.iter().map(|shape| shape.rows as u64)
    }

    /// Reads the row group with this index, as it was given to the writer.
    pub fn group(&self, index: usize) -> Result<RowGroup, ReadError> {
        let GroupShape { rows, chunks } = &self.shapes[index];
        let mut pages = Vec::new();
        for chunk in chunks {
            pages.push(self.read_page(*rows, chunk)?);
        }
        // Such a row group had one more page, with the extremes of its columns. It is made again from the footer.
        if self.layout.family.rules().codec() == Codec::Entries {
            let extremes = chunks.iter().filter_map(|chunk| chunk.extremes);
            pages.push(Extremes::page(extremes));
        }
        Ok(RowGroup {
            rows: *rows,
            span: self.spans[index],
            pages,
        })
    }

    /// Reads a chunk, checks its header, and returns the page behind that.
    fn read_page(&self, rows: usize, chunk: &Chunk) -> Result<Bytes, ReadError> {
        let header = self.expected_header(rows, chunk)?;
        let bytes = read_at(&self.file, chunk.offset, chunk.bytes)?;
        if !bytes.starts_with(&header) {
            return Err(OTHER_LAYOUT.into());
        }
        Ok(Bytes::from(bytes).slice(header.len()..))
    }

    /// Checks the page headers of the first row group. The others are checked only as they are read. The writer drops
    /// what it has written from the system's cache, so each header would cost a seek of the disk here.
    pub fn check_first_headers(&self) -> Result<(), ReadError> {
        let Some(shape) = self.shapes.first() else {
            return Ok(());
        };
        for chunk in &shape.chunks {
            let header = self.expected_header(shape.rows, chunk)?;
            if read_at(&self.file, chunk.offset, header.len())? != header {
                return Err(OTHER_LAYOUT.into());
            }
        }
        Ok(())
    }

    fn expected_header(&self, rows: usize, chunk: &Chunk) -> Result<Vec<u8>, Fault> {
        self.layout
            .header_of_chunk(rows, chunk.bytes)
            .ok_or(OTHER_LAYOUT)
    }
}

/// The end of a file, from the start of its footer on.
struct Footer {
    /// Where it starts in the file.
    offset: u64,
    /// The footer and the trailer.
    bytes: Vec<u8>,
}

impl Footer {
    fn read(file: &File) -> Result<Self, ReadError> {
        let size = file.metadata()?.len();
        let trailer_offset = size.checked_sub(TRAILER_BYTES as u64).ok_or(OTHER_LAYOUT)?;
        let mut length = [0; 4];
        file.read_exact_at(&mut length, trailer_offset)?;
        let length = u64::from(u32::from_le_bytes(length));
        if length > FOOTER_LIMIT || length > trailer_offset {
            return Err(OTHER_LAYOUT.into());
        }
        let offset = trailer_offset - length;
        let bytes = read_at(file, offset, length as usize + TRAILER_BYTES)?;
        Ok(Self { offset, bytes })
    }

    fn without_trailer(&self) -> &[u8] {
        &self.bytes[..self.bytes.len() - TRAILER_BYTES]
    }
}

fn read_at(file: &File, offset: u64, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    file.read_exact_at(&mut bytes, offset)?;
    Ok(bytes)
}

/// Takes the sizes and the statistics of a row group from its entry in the footer, or returns `None` if they are
/// missing or out of range. The group starts at `offset`, which is moved to its end.
fn shape_of(layout: Layout, group: &RowGroupMetaData, offset: &mut u64) -> Option<GroupShape> {
    let rows = usize::try_from(group.num_rows()).ok()?;
    if !(1..=GROUP_ROWS).contains(&rows) {
        return None;
    }
    let mut chunks = Vec::new();
    for index in 0..layout.columns() {
        let column = group.columns().get(index)?;
        let bytes = usize::try_from(column.compressed_size()).ok()?;
        if bytes > CHUNK_LIMIT {
            return None;
        }
        let extremes = if layout.has_extremes(index) {
            Some(stated_extremes(column)?)
        } else {
            None
        };
        chunks.push(Chunk {
            offset: *offset,
            bytes,
            extremes,
        });
        *offset += bytes as u64;
    }
    Some(GroupShape { rows, chunks })
}

fn stated_extremes(column: &ColumnChunkMetaData) -> Option<Extremes> {
    let Statistics::Int64(values) = column.statistics()? else {
        return None;
    };
    Some(Extremes {
        least: *values.min_opt()? as u64,
        largest: *values.max_opt()? as u64,
    })
}

/// The positions of a row group, from the statistics of its first columns, which are the coordinates of a position.
/// Every family cuts its row groups so that the first position has the least value of each coordinate, and the last
/// position the largest.
fn span_of(family: Family, shape: &GroupShape) -> Option<Span> {
    let coordinates = &shape.chunks[..family.about().axes.len()];
    let mut first = Vec::new();
    let mut last = Vec::new();
    for extremes in coordinates.iter().filter_map(|chunk| chunk.extremes) {
        first.push(extremes.least);
        last.push(extremes.largest);
    }
    Span::of(family.locate(&first)?, family.locate(&last)?)
}
