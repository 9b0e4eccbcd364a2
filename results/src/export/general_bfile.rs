//! Writes a b-file of the general census.
//!
//! A b-file has one line for each number, but that census has a row for each pair (z,w). So the rows of one z are
//! combined into one line: counts are added up, residues are added modulo 2⁶⁴, and `largest_y` becomes the largest.

use std::io::Write;

use super::style::Sequence;
use crate::Error;
use crate::block::census_values;
use crate::list::{Query, Result, Source, Watch};
use crate::table::column::Column;
use crate::table::subject::CENSUS;

/// Writes a line with each z of `query` and the total of one column over its w. If `is_cumulative`, the total also
/// includes all lower z of the query.
pub fn write(
    source: Source,
    query: Query,
    Sequence(index): Sequence,
    is_cumulative: bool,
    watch: Watch,
    output: &mut dyn Write,
) -> Result<()> {
    let rules = query.span.rules();
    let column = CENSUS[index];
    let mut total = 0_u128;
    source.stream(query, watch, |batch| {
        for census in batch.census() {
            let z = census.position().place().major;
            // These values are in the order of `CENSUS`. The first is the number of the pair, and z is printed in its
            // place.
            let value = u128::from(census_values(census)[index]);
            total = match column {
                Column::Label(_) => z.into(),
                Column::LargestY => total.max(value),
                Column::Residue => (total + value) % (1 << 64),
                Column::Count(_) | Column::Invariant(_) => total + value,
            };
            // The extent of z is all its pairs. The line of z is due after the last of them that the query has.
            let last_of_z = query.span.last().min(rules.extent(z).last());
            if census.position() == last_of_z {
                writeln!(output, "{z} {total}").map_err(Error::Output)?;
                if !is_cumulative {
                    total = 0;
                }
            }
        }
        Ok(())
    })
}
