//! Some thousands of consecutive rows, kept compact until a thread has time to spell them out.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use matoms_algebra::primes::factor_u64;
use matoms_search::family::Rows;
use matoms_search::{Census, Columns, Family};

use crate::block::census_columns;

/// The most rows in a batch. Its columns and their text then stay in the second-level cache.
pub(super) const BATCH_ROWS: usize = 1 << 13;

/// Consecutive rows of a table; possibly none.
#[derive(Clone, Debug)]
pub struct Batch(pub(super) Content);

#[derive(Clone, Debug)]
pub(super) enum Content {
    Found(Arc<dyn Rows>, Range<usize>),
    Stored(Arc<Columns>, Range<usize>),
    /// Those of `ys` that are coprime to x and not among the sorted `non_atoms`.
    Atoms {
        x: u32,
        ys: RangeInclusive<u64>,
        non_atoms: Arc<Vec<u64>>,
    },
    /// One row at least.
    Census(Vec<Census>),
}

impl Batch {
    /// The values of each of the table's [`columns`](super::Query::columns). This is a good part
    /// of the work, and any thread may do it.
    pub fn columns(&self) -> Vec<Vec<u64>> {
        let mut unpacked = Columns::default();
        match &self.0 {
            Content::Found(rows, range) => {
                rows.unpack(range.clone(), &mut unpacked);
                widen(&unpacked, 0..range.len())
            }
            Content::Stored(columns, range) => widen(columns, range.clone()),
            Content::Atoms { x, ys, non_atoms } => {
                let ys = atoms(*x, ys, non_atoms);
                vec![vec![u64::from(*x); ys.len()], ys]
            }
            Content::Census(rows) => census_columns(Family::of(rows[0].x), rows),
        }
    }

    pub(crate) fn census(&self) -> &[Census] {
        if let Content::Census(rows) = &self.0 { rows } else { &[] }
    }
}

/// Cuts `rows` into the ranges of batches, none of them empty.
pub(super) fn slices(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(BATCH_ROWS).map(move |start| start..rows.end.min(start + BATCH_ROWS))
}

fn widen(columns: &Columns, rows: Range<usize>) -> Vec<Vec<u64>> {
    let mut table = Vec::new();
    Family::of(columns.x[rows.start]).spread(columns, rows, &mut table, |value| value);
    table
}

fn atoms(x: u32, ys: &RangeInclusive<u64>, non_atoms: &[u64]) -> Vec<u64> {
    let (first, last) = (*ys.start(), *ys.end());
    let mut is_atom = vec![true; (last - first) as usize + 1];
    for p in factor_u64(x.into()).into_iter().map(|power| power.prime as u64) {
        is_atom.iter_mut().skip(((p - first % p) % p) as usize).step_by(p as usize).for_each(|entry| *entry = false);
    }
    for y in non_atoms[non_atoms.partition_point(|&y| y < first)..].iter().take_while(|&&y| y <= last) {
        is_atom[(y - first) as usize] = false;
    }
    // A y that is no atom is overwritten, which is cheaper than a branch that cannot be predicted.
    let (mut atoms, mut count) = (vec![0; is_atom.len()], 0);
    for (offset, &is_atom) in is_atom.iter().enumerate() {
        atoms[count] = first + offset as u64;
        count += usize::from(is_atom);
    }
    atoms.truncate(count);
    atoms
}
