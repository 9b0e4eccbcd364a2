//! The splits of a window, sorted and still packed. Whoever takes them unpacks a few at a time, on any thread.

use std::ops::Range;

use super::packing::unpack_factors;
use crate::{Census, Columns, Key};

/// The factorizations of one task, in the order of the result files.
#[derive(Debug)]
pub struct SortedRows {
    /// Each row has its key in the upper 32 bits, which tells its matrix. The lower ones tell its factors.
    pub(super) packed: Vec<u64>,
    /// A key plus this is its gap y − x.
    pub(super) base: u64,
    pub(super) census: Census,
}

impl SortedRows {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.packed.len()
    }

    /// Whether it has no row.
    pub fn is_empty(&self) -> bool {
        self.packed.is_empty()
    }

    /// The task's share of the census of its x.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// Keeps the first factorization of each non-atom.
    pub fn keep_one_per_non_atom(&mut self) {
        let mut kept = 0;
        // No key is 0.
        let mut last = 0;
        // A branch on whether a key is new would often be mispredicted. So every row is copied, and the next one
        // overwrites a repeat.
        for at in 0..self.packed.len() {
            let row = self.packed[at];
            self.packed[kept] = row;
            kept += usize::from(row >> 32 != last);
            last = row >> 32;
        }
        self.packed.truncate(kept);
    }

    /// Appends x and y of some rows.
    #[inline(always)]
    pub fn unpack_non_atoms(&self, rows: Range<usize>, columns: &mut Columns) {
        let offset = u64::from(self.census.position().0) + self.base;
        columns.extend(
            self.census.position(),
            self.packed[rows]
                .iter()
                .map(move |row| Key(offset + (row >> 32))),
        );
    }

    /// Appends all six columns of some rows.
    pub fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        let start = columns.len();
        self.unpack_non_atoms(rows.clone(), columns);
        let [a, b, c, d] = columns.factors.each_mut().map(|column| {
            column.resize(start + rows.len(), 0);
            &mut column[start..]
        });
        let x = self.census.position().0;
        unpack_factors(&self.packed[rows], x, self.base, a, b, c, d);
    }
}
