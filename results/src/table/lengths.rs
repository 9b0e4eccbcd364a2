//! The table `lengths`, which has a row for each set of lengths that some non-atom has.
//!
//! A row gives the set, how many non-atoms have it, and the first of them. The threads tally the sets of each batch,
//! and the calling thread adds those tallies up in order. So no row is known until the whole range is done. The rows
//! are sorted by their first matrices.

use std::collections::BTreeMap;

use matoms_search::{Listing, Query};

use super::column::Invariant;
use super::non_atoms::{NonAtoms, map_batches};
use super::request::Request;
use crate::list::{Batch, Result, Sink, Source, Watch};

/// What is known of the non-atoms that have one set of lengths.
struct Tally {
    /// How many they are.
    matrices: u64,
    /// The entries of the first one: x,y or z,w,x,y. Comparing these compares matrices in the order of the tables.
    first_matrix: Vec<u64>,
}

/// The tally of each set of lengths, by the value that stands for the set.
type Tallies = BTreeMap<u64, Tally>;

/// Computes the table from the query `splits`, and hands it to `sink` as one batch.
pub fn stream(
    source: Source,
    request: &Request,
    splits: Query,
    watch: Watch,
    sink: Sink,
) -> Result<()> {
    let entry_count = Listing::NonAtoms.columns_of(splits.span.family()).len();
    let mut totals = Tallies::new();
    let job = move |non_atoms| tally_batch(non_atoms, entry_count);
    map_batches(source, request, splits, watch, job, |tallies| {
        for (set, later) in tallies {
            totals
                .entry(set)
                .and_modify(|earlier| earlier.matrices += later.matrices)
                .or_insert(later);
        }
        Ok(())
    })?;

    let mut totals = Vec::from_iter(totals);
    totals.sort_unstable_by(|(_, one), (_, other)| one.first_matrix.cmp(&other.first_matrix));
    let rows = totals
        .into_iter()
        .map(|(set, tally)| [set, tally.matrices].into_iter().chain(tally.first_matrix));
    // A row has the set, the number of matrices, and the entries of the first.
    sink(Batch::of_rows(rows, 2 + entry_count))
}

/// Tallies the sets of lengths in one batch. `entry_count` is the number of entries that name a matrix.
fn tally_batch(mut non_atoms: NonAtoms, entry_count: usize) -> Tallies {
    let mut tallies = Tallies::new();
    while non_atoms.advance() {
        let set = non_atoms.invariant(Invariant::Lengths);
        let tally = tallies.entry(set).or_insert_with(|| Tally {
            matrices: 0,
            first_matrix: (0..entry_count)
                .map(|index| non_atoms.entry(index))
                .collect(),
        });
        tally.matrices += 1;
    }
    tallies
}
