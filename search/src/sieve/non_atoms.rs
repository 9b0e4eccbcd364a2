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
    pub(super) fn of(SortedRows { packed, base, census }: SortedRows) -> Self {
        // A repeat is written too, behind the keys that are kept.
        let (mut keys, mut kept, mut last) = (vec![0; packed.len()], 0, 0);
        for (key, _) in key_and_tag(&packed) {
            keys[kept] = key;
            (kept, last) = (kept + usize::from(key != last), key);
        }
        keys.truncate(kept);
        Self { keys, base, census }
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
        let x = self.census.x;
        columns.x.resize(columns.len() + rows.len(), x);
        let offset = u64::from(x) + self.base;
        columns.y.extend(self.keys[rows].iter().map(move |&key| offset + u64::from(key)));
    }
}
