//! The running totals of the census at round values of x or z. They make a table that is short enough for a paper.

use std::collections::BTreeMap;

use matoms_search::Bounds;

use crate::folder::{Folder, Totals};
use crate::progress::{Progress, Stage, Watch};
use crate::{Error, Result};

/// The equal steps between rows are chosen so that the range is shorter than this many of them. That keeps the table to
/// about a dozen rows.
const MOST_STEPS: u32 = 10;

/// The table of running totals.
pub struct RunningTotals {
    /// The name of what the range is a range of: `x` or `z`.
    pub axis: &'static str,
    /// For each value that has a row, the totals from the start of the range up to and including that value.
    pub up_to: BTreeMap<u32, Totals>,
}

impl RunningTotals {
    /// Adds up the whole census of `folder`.
    pub fn of(folder: &Folder, watch: Watch) -> Result<Self> {
        let manifest = &folder.manifest;
        let round_values = round_values(manifest.range.bounds());
        let mut up_to = BTreeMap::new();
        let mut sum = Totals::default();
        for (index, part) in manifest.parts.iter().enumerate() {
            let share = index as f64 / manifest.parts.len() as f64;
            watch(Progress::new(Stage::Listing, share)).map_err(Error::Output)?;
            for census in folder.census(part)? {
                sum = [sum, Totals::from(&census)].into_iter().sum();
                // `major` is the x or the z of the row. A value of z has several rows, and the last one overwrites the
                // others.
                let value = census.position().place().major;
                if round_values.contains(&value) {
                    up_to.insert(value, sum);
                }
            }
        }
        Ok(Self {
            axis: manifest.family().axis(),
            up_to,
        })
    }

    /// The table as CSV, with a header line.
    pub fn csv(&self) -> String {
        let mut csv = format!("{},splits,non_atoms,atoms\n", self.axis);
        for (value, totals) in &self.up_to {
            csv += &format!(
                "{value},{},{},{}\n",
                totals.factorizations, totals.non_atoms, totals.atoms
            );
        }
        csv
    }
}

/// The values of the range that get a row, in rising order: the powers of ten from 10 on, the multiples of a round
/// step, and the last value. The step is 1, 2 or 5 times a power of ten.
fn round_values(Bounds { from, to }: Bounds) -> Vec<u32> {
    let powers_of_ten = || (0..=u32::MAX.ilog10()).map(|exponent| 10_u32.pow(exponent));
    let step = powers_of_ten()
        .flat_map(|power| [1, 2, 5].map(|digit| power.saturating_mul(digit)))
        .find(|step| (to - from) / step < MOST_STEPS)
        .expect("the last step is longer than any range");

    let mut round_values = vec![to];
    round_values.extend(powers_of_ten().skip(1));
    round_values.extend((from / step..=to / step).map(|multiple| multiple * step));
    round_values.retain(|value| (from..=to).contains(value));
    round_values.sort_unstable();
    round_values.dedup();
    round_values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_values_are_round_and_end_with_the_range() {
        let of = |from, to| round_values(Bounds { from, to });
        assert_eq!(
            of(1, 4000),
            [10, 100, 500, 1000, 1500, 2000, 2500, 3000, 3500, 4000]
        );
        assert_eq!(of(95, 123), [95, 100, 105, 110, 115, 120, 123]);
        assert_eq!(of(100_000_000, 100_000_000), [100_000_000]);
    }
}
