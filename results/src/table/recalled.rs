//! Lets a caller supply the rows of a table, in place of a search.
//!
//! The Python module uses this for rows that were found in pieces on a cluster. Running totals, records and the choice
//! of columns then work on them as on any other rows.

use std::sync::Arc;

use super::request::Request;
use super::sets::{Bits, Sets};
use crate::list::{BATCH_ROWS, Batch, Result, Sink};

/// The values of a column, in a form that means the same in every process. The 64-bit value of a large set does not,
/// since it refers to the dictionary of one request.
#[doc(hidden)]
pub enum Values {
    Numbers(Vec<u64>),
    /// The members of the set in each row.
    Sets(Vec<Vec<u64>>),
}

impl Request {
    /// Makes the request use `columns` as the rows of its table. If it asks for records, rows that are no records may
    /// be missing.
    ///
    /// # Panics
    /// Unless there are as many columns as [`all_columns`](Self::all_columns) names.
    #[doc(hidden)]
    pub fn recall(self, columns: Vec<Values>) -> Self {
        let encode = |column| match column {
            Values::Numbers(numbers) => numbers,
            Values::Sets(sets) => sets
                .iter()
                .map(|members| value_of_set(&self.sets, members))
                .collect(),
        };
        let columns: Arc<[Vec<u64>]> = columns.into_iter().map(encode).collect();
        assert_eq!(columns.len(), self.all_columns().len());
        Self {
            recalled: Some(columns),
            ..self
        }
    }
}

/// The value that stands for the set with these `members` in the dictionary `sets`.
fn value_of_set(sets: &Sets, members: &[u64]) -> u64 {
    let greatest = members.iter().max().copied().unwrap_or(0);
    let mut words = vec![0; greatest as usize / 64 + 1];
    for &member in members {
        words[member as usize / 64] |= 1 << (member % 64);
    }
    sets.value(Bits(&words))
}

/// Hands `sink` the supplied `columns` in batches of the usual size.
pub fn stream(columns: &[Vec<u64>], sink: Sink) -> Result<()> {
    let rows = columns[0].len();
    for start in (0..rows).step_by(BATCH_ROWS) {
        let end = rows.min(start + BATCH_ROWS);
        let slices = columns.iter().map(|column| column[start..end].to_vec());
        sink(Batch::of_columns(slices.collect()))?;
    }
    Ok(())
}
