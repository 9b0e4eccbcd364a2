//! Row groups: rows as Parquet pages, ready to be copied into a file.
//!
//! A row group has one page for each column, in the encoding of [`delta`](super::delta). The family's [`Codec`] says
//! what the columns are. Under `Words`, the bisymmetric family's, they are those that rows have in memory: x, y and
//! perhaps four entries of the factors. Under `Entries`, the general family's, a row in memory has several entries
//! packed into each word, and each entry gets a column of its own; one more page then has the [`Extremes`] of all
//! columns.

use bytes::Bytes;
use matoms_search::family::Codec;
use matoms_search::{Columns, Family, Span};
use matoms_simd::vectorized;

use super::delta::{Decoder, Encoder};
use super::extremes::Extremes;
use crate::{Fault, Table};

/// Every row group of a block but the last has this many rows. The number is part of the format. Readers allow 32,767
/// row groups in one file, which at this size is room for 8.5 billion rows, and the largest part has fewer.
pub const GROUP_ROWS: usize = 1 << 18;

/// Up to [`GROUP_ROWS`] rows of the factorizations or the non-atoms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RowGroup {
    /// How many rows it has; one at least.
    pub rows: usize,
    /// The span from the position of the first row to that of the last.
    pub span: Span,
    /// One page for each column; under [`Codec::Entries`], one more with their least and largest values.
    pub pages: Vec<Bytes>,
}

/// How many pages a row group of `table` has.
pub(crate) fn page_count(family: Family, table: Table) -> usize {
    let columns = table.columns_of(family).len();
    match family.rules().codec() {
        Codec::Words => columns,
        Codec::Entries => columns + 1,
    }
}

/// The fault of a wrong number of pages, also of too many.
const LACKS_COLUMNS: Fault = Fault::Malformed("a row group lacks columns");

impl RowGroup {
    /// Decodes the pages, and hands `visit` all rows in order, a few thousand at a time. It fails for a page that an
    /// encoder would not have written, perhaps after some rows were visited. The number of pages is checked only under
    /// [`Codec::Entries`]. Under [`Codec::Words`] any number from two up passes, and pages after the sixth are not
    /// read, so the caller must supply those of its table.
    pub fn decode<E: From<Fault>>(
        &self,
        visit: impl FnMut(&Columns) -> Result<(), E>,
    ) -> Result<(), E> {
        match self.span.rules().codec() {
            Codec::Words => self.decode_words(visit),
            Codec::Entries => self.decode_entries(visit),
        }
    }

    fn decode_words<E: From<Fault>>(
        &self,
        mut visit: impl FnMut(&Columns) -> Result<(), E>,
    ) -> Result<(), E> {
        let [x, y, factors @ ..] = &self.pages[..] else {
            return Err(LACKS_COLUMNS.into());
        };
        let mut x = Decoder::new(x, self.rows)?;
        let mut y = Decoder::new(y, self.rows)?;
        let mut factors = self.decoders(factors)?;
        let mut columns = Columns::default();
        loop {
            x.read(&mut columns.x)?;
            y.read(&mut columns.y)?;
            for (decoder, column) in factors.iter_mut().zip(&mut columns.factors) {
                decoder.read(column)?;
            }
            if columns.is_empty() {
                return Ok(());
            }
            visit(&columns)?;
        }
    }

    fn decode_entries<E: From<Fault>>(
        &self,
        mut visit: impl FnMut(&Columns) -> Result<(), E>,
    ) -> Result<(), E> {
        let family = self.span.family();
        let has_pages_of = |table| self.pages.len() == page_count(family, table);
        if !has_pages_of(Table::Factorizations) && !has_pages_of(Table::NonAtoms) {
            return Err(LACKS_COLUMNS.into());
        }
        let (stated_extremes, pages) = self.pages.split_last().ok_or(LACKS_COLUMNS)?;
        let mut decoders = self.decoders(pages)?;
        // For each column: the batch of values at hand, and the extremes of all values so far.
        let mut entries = vec![Vec::new(); pages.len()];
        let mut extremes = vec![Extremes::NONE; pages.len()];
        let mut rows = Columns::default();
        loop {
            for (column, decoder) in decoders.iter_mut().enumerate() {
                decoder.read(&mut entries[column])?;
                extremes[column].include(&entries[column]);
            }
            if entries[0].is_empty() {
                break;
            }
            // This packs the entries into the words of rows in memory.
            family
                .gather(&entries, &mut rows)
                .ok_or(Fault::Malformed("a value is out of range"))?;
            visit(&rows)?;
        }
        if Extremes::page(extremes) != stated_extremes {
            return Err(Fault::Malformed("a row group misstates its statistics").into());
        }
        Ok(())
    }

    /// A decoder for each of `pages`, whose values fit 32 bits.
    fn decoders<'a>(&self, pages: &'a [Bytes]) -> Result<Vec<Decoder<'a, u32>>, Fault> {
        pages
            .iter()
            .map(|page| Decoder::new(page, self.rows))
            .collect()
    }
}

/// Builds a row group whose number of rows is known ahead.
pub struct GroupEncoder {
    rows: usize,
    pages: Pages,
}

/// The pages under construction, as the family's [`Codec`] has them.
enum Pages {
    Words {
        x: Encoder<u32>,
        y: Encoder<u64>,
        factors: Vec<Encoder<u32>>,
    },
    Entries {
        family: Family,
        columns: Vec<EntryColumn>,
        /// Room for one batch of rows, with a vector for each column.
        entries: Vec<Vec<u32>>,
    },
}

/// The page of one column under [`Codec::Entries`], with the extremes of its values so far.
struct EntryColumn {
    encoder: Encoder<u32>,
    extremes: Extremes,
}

impl GroupEncoder {
    /// Starts a row group of so many `rows` of `table`.
    pub fn of(family: Family, table: Table, rows: usize) -> Self {
        let names = table.columns_of(family);
        let pages = match family.rules().codec() {
            Codec::Words => {
                // The columns after x and y are those of the factors, if the table has any.
                let factors = names[2..].iter().map(|_| Encoder::new(rows)).collect();
                Pages::Words {
                    x: Encoder::new(rows),
                    y: Encoder::new(rows),
                    factors,
                }
            }
            Codec::Entries => {
                let columns = names
                    .iter()
                    .map(|_| EntryColumn {
                        encoder: Encoder::new(rows),
                        extremes: Extremes::NONE,
                    })
                    .collect();
                Pages::Entries {
                    family,
                    columns,
                    entries: Vec::new(),
                }
            }
        };
        Self { rows, pages }
    }

    /// Takes the next rows.
    pub fn push(&mut self, rows: &Columns) {
        match &mut self.pages {
            Pages::Words { x, y, factors } => {
                x.push(&rows.x);
                y.push(&rows.y);
                for (encoder, values) in factors.iter_mut().zip(&rows.factors) {
                    encoder.push(values);
                }
            }
            Pages::Entries {
                family,
                columns,
                entries,
            } => {
                spread(*family, rows, entries);
                for (column, values) in columns.iter_mut().zip(entries) {
                    column.encoder.push(values);
                    column.extremes.include(values);
                }
            }
        }
    }

    /// Ends the row group, once all its rows are pushed. `span` goes from the position of the first to that of the
    /// last.
    pub fn finish(self, span: Span) -> RowGroup {
        let mut pages: Vec<Bytes> = Vec::new();
        match self.pages {
            Pages::Words { x, y, factors } => {
                pages.push(x.finish().into());
                pages.push(y.finish().into());
                for encoder in factors {
                    pages.push(encoder.finish().into());
                }
            }
            Pages::Entries { columns, .. } => {
                let extremes = Extremes::page(columns.iter().map(|column| column.extremes));
                for column in columns {
                    pages.push(column.encoder.finish().into());
                }
                pages.push(extremes);
            }
        }
        RowGroup {
            rows: self.rows,
            span,
            pages,
        }
    }
}

vectorized!(
    /// Unpacks `rows` into `entries`, which gets a vector for each column.
    fn spread(family: Family, rows: &Columns, entries: &mut Vec<Vec<u32>>) {
        // The closure converts each entry to the type of the columns.
        family.spread(rows, 0..rows.len(), entries, |value| value as u32);
    }
);
