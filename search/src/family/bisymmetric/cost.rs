//! Predicts the work, the rows and the bytes of a range of x, without searching it.
//!
//! One x has roughly x·ln²x splits, and the sieve takes time in proportion to them. The other numbers in the
//! formulas are fitted to the census and to folders up to x = 10⁷. They steer leases, plans and progress bars, and
//! no result depends on them.

use super::bounds::bound;
use crate::estimate::{Expected, Rates};
use crate::minimum::Minimum;
use crate::{Key, Listing, Minima, Position, Query, Span};

/// The work of up to this many x is summed x by x, since the difference of two integrals would lose its digits.
const MOST_SUMMED_COSTS: u32 = 8;
/// The rows of up to this many x are summed x by x. In a wider range the effects of the prime factors average out.
const MOST_SUMMED_ROWS: u32 = 4096;

/// The work of searching `minima`: the sum of x·ln²x + 1 over its x. This sets the unit of all costs. The 1 keeps x = 1
/// from being free.
pub fn work(minima: Minima) -> f64 {
    let (from, to) = minima.xs().into_inner();
    if to - from < MOST_SUMMED_COSTS {
        let xs = minima.xs().map(f64::from);
        return xs.map(|x| x * x.ln().powi(2) + 1.0).sum();
    }
    // This is an antiderivative of x·ln²x + 1.
    let integral = |x: f64| x * x / 2.0 * (x.ln().powi(2) - x.ln() + 0.5) + x;
    // Each x stands for the interval from x − ½ to x + ½.
    integral(f64::from(to) + 0.5) - integral(f64::from(from) - 0.5)
}

/// About how many rows the x of `minima` have together.
pub fn rows(minima: Minima) -> Expected {
    let (from, to) = minima.xs().into_inner();
    if to - from >= MOST_SUMMED_ROWS {
        // The bracket is the fitted number of splits for each unit of work, and 0.757 that of non-atoms for each split.
        let factorizations = work(minima) * (0.0615 + 0.034 / f64::from(to).ln());
        return Expected {
            factorizations,
            non_atoms: 0.757 * factorizations,
        };
    }
    let mut total = Expected::default();
    for x in minima.xs() {
        let rows = rows_of_one(Minimum::new(x));
        total.factorizations += rows.factorizations;
        total.non_atoms += rows.non_atoms;
    }
    total
}

/// About how many rows one x has. The splits are modelled as 0.149·share·x·L². The share is that of the products whose
/// y is coprime to x. L is ln x + 0.6, less a fitted `correction` for each prime of x.
fn rows_of_one(minimum: Minimum) -> Expected {
    let correction = |&p: &u32| match p {
        2 => 0.405,
        3 => 0.78,
        _ => 0.26 * f64::from(p).ln() / f64::from(p - 1),
    };
    let x = f64::from(minimum.x);
    let share = minimum.coprime_share();
    let logarithm = x.ln() + 0.6 - minimum.primes().iter().map(correction).sum::<f64>();
    let factorizations = 0.149 * share * x * logarithm * logarithm;
    // This is the number of non-atoms for each split: 0.74 for a prime x, and more where splits are sparser.
    let distinct_share = 0.74 - 0.048 * share.ln();
    Expected {
        factorizations,
        non_atoms: distinct_share * factorizations,
    }
}

/// About how many rows `query` handles at one x up to this y: the splits, and for the table of atoms one more row
/// for each y. It is at least 1, so that every x moves a progress bar.
pub fn progress(query: Query, position: Position, Key(y): Key) -> f64 {
    let x = f64::from(position.0);
    let bound = bound(position);
    let max_y = query.max_y.unwrap_or(bound);
    // The *gap* of a matrix is y − x. No non-atom has a y above `bound`, so only atoms are counted beyond it.
    let gap_of = |y: u64| y.min(max_y).saturating_sub(position.0.into()) as f64;
    // This is about how many splits have a gap above `gap`, plus a constant that cancels below. It integrates the
    // estimated number of splits for each gap, by which the search also cuts its work into windows.
    let splits_above =
        |gap: f64| 0.15 * x * ((x * x / (4.0 * gap + 2.0 * x)).ln().max(0.0) + 2.0).powi(2);
    let splits = 1.0 + splits_above(0.0) - splits_above(gap_of(y.min(bound)));
    if query.table == Listing::Atoms {
        splits + gap_of(y)
    } else {
        splits
    }
}

/// The time and the space that `table` takes for `span`, which has about `rows` rows. The time is in nanoseconds of one
/// core for each split, whichever table is made, and the space is in bytes.
///
/// The time of a split and the bytes of a row are fitted as straight lines in ln x, each with a floor for small x. The
/// time of a census has a second, steeper line, which takes over near x = 10⁷. The bytes for each position and each
/// file stand for the row of the census and for all else that does not grow with the rows.
pub fn rates(table: Listing, span: Span, rows: Expected) -> Rates {
    let from = f64::from(span.bounds().from);
    let to = f64::from(span.bounds().to);
    // This is the mean x of the rows, if each x has rows in proportion to its size.
    let typical_x = 2.0 / 3.0 * (to + from * from / (to + from));
    let log_x = typical_x.ln();
    let bytes_per_file = 850.0;
    match table {
        Listing::Factorizations => Rates {
            row_bytes: rows.factorizations * (0.55 * log_x + 0.8).max(4.2),
            bytes_per_position: 48.0,
            bytes_per_file,
            nanoseconds: (3.5 * log_x - 14.5).max(31.0),
        },
        Listing::NonAtoms | Listing::Atoms => {
            // Where x has small factors, more of its splits have distinct products, and those lie further apart. Rows
            // are stored as differences, so they then take more bytes. 0.74 is the share for a prime x. No level stores
            // atoms: they follow from the non-atoms, and so get the same figures.
            let sparseness = (rows.non_atoms / rows.factorizations.max(1.0) - 0.74).max(0.0);
            Rates {
                row_bytes: rows.non_atoms * ((0.055 * log_x + 0.42).max(0.87) + 3.5 * sparseness),
                bytes_per_position: 85.0,
                bytes_per_file,
                nanoseconds: (1.6 * log_x - 10.7).max(11.5),
            }
        }
        Listing::Census => Rates {
            row_bytes: 0.0,
            bytes_per_position: 48.0,
            bytes_per_file,
            nanoseconds: (0.2 * log_x - 0.45).max(1.85 * log_x - 27.0).max(1.9),
        },
    }
}
