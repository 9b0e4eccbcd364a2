//! The non-atoms of a window, without their factors. Each is kept as a *key*: its gap y − x, counted from 1 at the
//! window's start.

use std::ops::Range;

use super::packing::key_and_tag;
use super::rows::SortedRows;
use crate::{Census, Columns, Key};

/// The non-atoms of one task, in order.
#[derive(Debug)]
pub struct NonAtoms {
    pub(super) keys: Vec<u32>,
    /// A key plus this is its gap.
    pub(super) base: u64,
    pub(super) census: Census,
}

impl NonAtoms {
    /// The non-atoms that `rows` are splits of.
    pub(super) fn of(mut rows: SortedRows) -> Self {
        rows.keep_one_per_non_atom();
        Self {
            keys: key_and_tag(&rows.packed).map(|(key, _)| key).collect(),
            base: rows.base,
            census: rows.census,
        }
    }

    /// Their number.
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// The task's share of the census of its x.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// Appends x and y of some rows.
    pub fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        let offset = u64::from(self.census.position().0) + self.base;
        columns.extend(
            self.census.position(),
            self.keys[rows]
                .iter()
                .map(move |&key| Key(offset + u64::from(key))),
        );
    }
}
