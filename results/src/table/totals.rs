//! Turns the rows of a table of counts into running totals from the start of its range.
//!
//! Counts are added up, residues are added modulo 2⁶⁴, and `largest_y` becomes the largest so far. The columns that
//! name a row stay as they are.

use std::io;

use super::column::Column;
use super::refusal::Refusal;
use super::request::Request;
use crate::Error;
use crate::list::Result;

/// The totals of the rows so far.
pub struct RunningTotals {
    /// The columns to add up, each paired with its index. The others are skipped, since the total of a column that
    /// nobody needs must not cause an error by being too large.
    needed: Vec<(usize, Column)>,
    /// The total of each available column, by its index.
    totals: Vec<u64>,
}

impl RunningTotals {
    pub fn new(request: &Request) -> Self {
        Self {
            needed: request.needed_columns(),
            totals: vec![0; request.all_columns().len()],
        }
    }

    /// Adds the next rows to the totals, and replaces each of their values by the total up to and including it. It
    /// fails if the total of a count does not fit into 64 bits.
    pub fn add(&mut self, columns: &mut [Vec<u64>]) -> Result<()> {
        for &(index, column) in &self.needed {
            let total = &mut self.totals[index];
            for value in &mut columns[index] {
                *total = match column {
                    Column::Label(_) | Column::Invariant(_) => *value,
                    Column::LargestY => (*total).max(*value),
                    Column::Residue => total.wrapping_add(*value),
                    Column::Count(name) => {
                        total.checked_add(*value).ok_or_else(|| too_large(name))?
                    }
                };
                *value = *total;
            }
        }
        Ok(())
    }
}

/// The error for a total that overflows. It counts as bad input, since the request has asked for too wide a range.
fn too_large(column: &'static str) -> Error {
    let refusal = Refusal::TotalTooLarge(column);
    Error::Output(io::Error::new(io::ErrorKind::InvalidInput, refusal))
}
