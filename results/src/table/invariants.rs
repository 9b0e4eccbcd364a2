//! The table `invariants`, which has a row for each non-atom and is computed from the splits of that non-atom.
//!
//! Some invariants cost much more than others, so only the columns that a request needs are computed. It may ask for
//! *records*, the rows whose value in one column exceeds that of all earlier rows. Then each job also drops the rows
//! that an earlier row of its own batch has beaten, before it computes their other columns. A record of the whole table
//! is a record of its batch too, so none is lost.

use matoms_search::Query;

use super::column::Column;
use super::non_atoms::{NonAtoms, map_batches};
use super::records::Record;
use super::request::Request;
use crate::list::{Batch, Result, Source, Watch};

/// Computes the rows of `request` from the query `splits`, a batch at a time on the threads of the pool. The thread
/// that has computed a batch also applies `finish` to it, and `take` gets the results in order.
///
/// A batch has all available columns, but those that are not needed are empty. If records are asked for, the caller
/// must still drop the rows that a row of an earlier batch has beaten.
pub fn stream<T: Send + 'static>(
    source: Source,
    request: &Request,
    splits: Query,
    watch: Watch,
    finish: impl Fn(Batch) -> T + Send + Clone + 'static,
    take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let wanted = WantedColumns {
        available: request.available_columns(),
        needed: request.needed_columns(),
        record_column: request.record_column,
    };
    let job = move |non_atoms| finish(wanted.compute(non_atoms));
    map_batches(source, request, splits, watch, job, take)
}

/// What a job needs to know of the request.
#[derive(Clone)]
struct WantedColumns {
    available: Vec<Column>,
    /// The columns to compute, each paired with its index among the available ones.
    needed: Vec<(usize, Column)>,
    /// If only records are wanted, the index of their column.
    record_column: Option<usize>,
}

impl WantedColumns {
    /// Computes the rows of one batch of non-atoms.
    fn compute(&self, mut non_atoms: NonAtoms) -> Batch {
        let mut record = self
            .record_column
            .map(|index| (index, Record::new(self.available[index])));
        let mut values = vec![Vec::new(); self.available.len()];
        while non_atoms.advance() {
            if let Some((index, record)) = &mut record {
                let value = value_in(&mut non_atoms, *index, self.available[*index]);
                if !record.update(value) {
                    continue;
                }
            }
            for &(index, column) in &self.needed {
                values[index].push(value_in(&mut non_atoms, index, column));
            }
        }
        Batch::of_columns(values)
    }
}

/// The value of the current non-atom in `column`, which has this `index` in the table.
#[inline]
fn value_in(non_atoms: &mut NonAtoms, index: usize, column: Column) -> u64 {
    match column {
        Column::Invariant(invariant) => non_atoms.invariant(invariant),
        // The table starts with the entries of the matrix.
        _ => non_atoms.entry(index),
    }
}
