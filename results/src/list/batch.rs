//! A batch is some thousands of consecutive rows of a table.
//!
//! Turning packed rows into columns of 64-bit values is a good part of the work of listing them. So a batch keeps its
//! rows in whatever form they came, and leaves that work to whichever thread asks for its columns.
//!
//! A *packed* row, as in [`Columns`], has the same fields in both families. Its *position* stands for x or for the pair
//! (z,w). Its *key* holds the other entries of the matrix, which are y, or x and y. Four more words hold its factors,
//! if it has any.

use std::ops::Range;
use std::sync::Arc;

use matoms_search::family::Rows;
use matoms_search::{Census, Columns, Key, Position};

use super::error::Result;
use crate::block::census_columns;

/// The usual number of rows in a batch. Its columns and their text then stay in the second-level cache.
pub(crate) const BATCH_ROWS: usize = 1 << 13;

/// A closure that takes the batches of a table in order. Its error ends the table.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Batch) -> Result<()>;

/// Consecutive rows of a table. There may be none.
#[derive(Clone, Debug)]
pub struct Batch(pub(super) Content);

/// The forms in which a batch can hold its rows.
#[derive(Clone, Debug)]
pub(super) enum Content {
    /// A range of rows that are matrices or splits.
    Slice(SharedRows, Range<usize>),
    /// The same, after some `earlier` rows. Those were held back from the previous batch, in case more splits of their
    /// matrix would follow.
    Joined {
        earlier: Box<Columns>,
        rows: SharedRows,
        range: Range<usize>,
    },
    /// One row of the census at least.
    Census(Vec<Census>),
    /// The finished values of each column.
    Values(Vec<Vec<u64>>),
    /// The columns of another batch that have these indices, in this order.
    Selected(Box<Batch>, Arc<[usize]>),
}

/// A long sequence of rows that are matrices or splits. Several batches share it, each with a range of its own.
#[derive(Clone, Debug)]
pub(super) enum SharedRows {
    /// Rows in the packed form of the search.
    Found(Arc<dyn Rows>),
    /// Rows that were decoded from a file.
    Stored(Arc<Columns>),
}

/// Identifies the matrix of a row. All splits of one matrix have the same id, and are consecutive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct MatrixId {
    pub position: Position,
    pub key: Key,
}

impl MatrixId {
    /// The matrix of the row with this `index`.
    pub fn at(rows: &Columns, index: usize) -> Self {
        let row = rows.row(index);
        Self {
            position: row.position,
            key: row.key,
        }
    }
}

impl SharedRows {
    pub fn count(&self) -> usize {
        match self {
            Self::Found(rows) => rows.count(),
            Self::Stored(rows) => rows.len(),
        }
    }

    /// Appends the rows in `range` to `target`.
    pub fn append_to(&self, range: Range<usize>, target: &mut Columns) {
        match self {
            Self::Found(rows) => rows.unpack(range, target),
            Self::Stored(rows) => target.append(rows, range),
        }
    }

    /// The matrix of the row with this `index`. The row is unpacked into `scratch`, whose contents are lost.
    pub fn matrix(&self, index: usize, scratch: &mut Columns) -> MatrixId {
        scratch.clear();
        self.append_to(index..index + 1, scratch);
        MatrixId::at(scratch, 0)
    }
}

impl Batch {
    /// The values of each of the table's [`columns`](super::Query::columns). Computing them is a good part of the
    /// work of listing, and any thread may do it.
    pub fn columns(&self) -> Vec<Vec<u64>> {
        match &self.0 {
            Content::Slice(SharedRows::Stored(rows), range) => table_columns(rows, range.clone()),
            Content::Slice(SharedRows::Found(_), _) | Content::Joined { .. } => {
                let mut rows = Columns::default();
                self.append_to(&mut rows);
                table_columns(&rows, 0..rows.len())
            }
            Content::Census(rows) => census_columns(rows[0].position().family(), rows),
            Content::Values(columns) => columns.clone(),
            Content::Selected(batch, indices) => pick_columns(batch.columns(), indices),
        }
    }

    /// Like [`columns`](Self::columns), but it does not copy values that are finished already.
    pub(crate) fn into_columns(self) -> Vec<Vec<u64>> {
        match self.0 {
            Content::Values(columns) => columns,
            Content::Selected(batch, indices) => pick_columns(batch.into_columns(), &indices),
            _ => self.columns(),
        }
    }

    /// Makes a batch of `rows`, each of which has `width` values.
    pub(crate) fn of_rows(
        rows: impl Iterator<Item = impl IntoIterator<Item = u64>>,
        width: usize,
    ) -> Self {
        let mut columns = vec![Vec::new(); width];
        for row in rows {
            for (column, value) in columns.iter_mut().zip(row) {
                column.push(value);
            }
        }
        Self::of_columns(columns)
    }

    /// Makes a batch of finished columns. A column may be left empty if it will not be [selected](Self::select).
    pub(crate) fn of_columns(columns: Vec<Vec<u64>>) -> Self {
        Self(Content::Values(columns))
    }

    /// Keeps the columns with these `indices`, of which none may come twice. `None` keeps all columns.
    pub(crate) fn select(self, indices: Option<Arc<[usize]>>) -> Self {
        match indices {
            Some(indices) => Self(Content::Selected(self.into(), indices)),
            None => self,
        }
    }

    /// Appends the rows to `target`, each as a position, a key and perhaps factors.
    ///
    /// # Panics
    /// If the batch is not from a query for splits, non-atoms or atoms.
    pub(crate) fn append_to(&self, target: &mut Columns) {
        match &self.0 {
            Content::Slice(rows, range) => rows.append_to(range.clone(), target),
            Content::Joined {
                earlier,
                rows,
                range,
            } => {
                target.append(earlier, 0..earlier.len());
                rows.append_to(range.clone(), target);
            }
            _ => unreachable!("it holds no matrices"),
        }
    }

    /// The rows of a batch from a query for the census. Any other batch gives none.
    pub(crate) fn census(&self) -> &[Census] {
        match &self.0 {
            Content::Census(rows) => rows,
            _ => &[],
        }
    }
}

/// Gives each entry of the matrices in `range`, and of their factors, a column of its own. `range` is not empty.
fn table_columns(rows: &Columns, range: Range<usize>) -> Vec<Vec<u64>> {
    let family = rows.row(range.start).position.family();
    let mut table = Vec::new();
    // The closure could convert the values, and leaves them as `u64`.
    family.spread(rows, range, &mut table, |value| value);
    table
}

/// Moves the columns with these `indices` out of `columns`.
fn pick_columns(mut columns: Vec<Vec<u64>>, indices: &[usize]) -> Vec<Vec<u64>> {
    indices
        .iter()
        .map(|&index| std::mem::take(&mut columns[index]))
        .collect()
}
