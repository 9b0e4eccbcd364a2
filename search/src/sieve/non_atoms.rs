//! The non-atoms of a window, without their factors.

use std::ops::Range;

use super::rows::{Columns, SortedRows, key_and_tag};
use crate::Census;

/// The non-atoms of one task, in order.
#[derive(Debug)]
pub struct NonAtoms {
    pub(super) keys: Vec<u32>,
    /// What turns a key into its gap.
    pub(super) base: u64,
    pub(super) census: Census,
}

impl NonAtoms {
    pub(super) fn of(mut rows: SortedRows) -> Self {
        rows.keep_one_per_non_atom();
        Self { keys: key_and_tag(&rows.packed).map(|(key, _)| key).collect(), base: rows.base, census: rows.census }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// The task's share of the census of its x.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// Appends x and y of some rows.
    pub fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        columns.extend_by_keys(self.census.x, self.base, self.keys[rows].iter().map(|&key| key.into()));
    }
}
