//! Compares a census with the true number of factorizations, which `algebra` counts without finding them.
//!
//! One count gives the sum over a whole stretch of x. If the census has another sum, the stretch is halved again and
//! again, until it is cheaper to count each x of what is left. That finds the x that are wrong.
//!
//! A count is known for the bisymmetric family alone, whose spans have [`Minima`]. The work is shared among the threads
//! of the current rayon pool. It asks a [`Watch`] from time to time whether to go on.

use std::cell::LazyCell;
use std::io;
use std::ops::RangeInclusive;
use std::path::Path;

pub use matoms_algebra::count::Watch;
use matoms_algebra::count::{self, ByMinimum};
use matoms_search::{Minima, Position, Span};

use crate::folder::{Folder, Part};
use crate::{Error, Result};

/// A stretch is halved while counting each of its x costs this many times more than counting one half. Halving
/// pays only if a half turns out to be right, so it must be clearly cheaper.
const HALVING_GAIN: f64 = 4.0;

/// About how many seconds of one core [`actual`] takes.
pub fn cost(minima: Minima) -> f64 {
    count::cost(&minima.xs())
}

/// Counts the true number of factorizations. Returns `None` if `watch` stops the work.
pub fn actual(minima: Minima, watch: Watch) -> Option<u64> {
    count::between(minima.xs(), watch)
}

/// An x whose census has the wrong number of factorizations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, thiserror::Error)]
#[error("the census of x = {x} has {stated} factorizations, and there are {actual}")]
pub struct Miscount {
    /// The minimum entry.
    pub x: u32,
    /// What its census says.
    pub stated: u64,
    /// What the count says.
    pub actual: u64,
}

impl Miscount {
    /// The position of its x.
    pub fn position(self) -> Position {
        Position(self.x)
    }
}

/// The number of factorizations of each x of `span`, as the census files state it. The parts may be in doubt.
fn stated_each(folder: &Folder, span: Span) -> Result<Vec<u64>> {
    let mut stated = Vec::new();
    for part in folder.manifest.parts_meeting(span) {
        for census in folder.census(part)? {
            if span.holds(census.position()) {
                stated.push(census.factorizations);
            }
        }
    }
    Ok(stated)
}

/// The number of factorizations of all of `span`, as the folder states it. For whole parts it takes the totals of the
/// manifest, which the caller must have compared with the census.
pub fn stated(folder: &Folder, span: Span) -> Result<u128> {
    let mut total = 0;
    for part in folder.manifest.parts_meeting(span) {
        total += stated_in_part(folder, part, span)?;
    }
    Ok(total)
}

fn stated_in_part(folder: &Folder, part: &Part, span: Span) -> Result<u128> {
    match span.overlap(part.range) {
        Some(shared) if shared != part.range => Ok(sum(&stated_each(folder, shared)?)),
        _ => Ok(part.totals.factorizations),
    }
}

fn sum(numbers: &[u64]) -> u128 {
    numbers.iter().copied().map(u128::from).sum()
}

/// A stretch of x that may have wrong numbers.
struct Stretch {
    xs: RangeInclusive<u32>,
    /// Its true number of factorizations. It is `None` if two counts contradict each other, in that a half had more
    /// than the whole.
    actual: Option<u64>,
}

/// Finds the x that make `stated`, which has a number for each x, differ from `actual`, the true sum. They come in
/// order, and the search stops soon after it has `most` of them. Returns `None` if `watch` stops the work.
///
/// Two errors that cancel within one half stay unseen.
pub fn narrow(
    minima: Minima,
    actual: u64,
    stated: &[u64],
    most: usize,
    watch: Watch,
) -> Result<Option<Vec<Miscount>>> {
    let span = minima.span();
    // This counts each x on its own. It is made only if some stretch needs it.
    let by_minimum = LazyCell::new(|| ByMinimum::up_to(*minima.xs().end()));
    let mut found = Vec::new();
    let mut unexamined = vec![Stretch {
        xs: minima.xs(),
        actual: Some(actual),
    }];
    while found.len() < most
        && let Some(Stretch { xs, actual }) = unexamined.pop()
    {
        let from = *xs.start();
        let to = *xs.end();
        let stated = &stated[span.index(Position(from))..=span.index(Position(to))];
        if actual.is_some_and(|actual| u128::from(actual) == sum(stated)) {
            continue;
        }

        let middle = from.midpoint(to);
        let lower = from..=middle;
        if from < to && count::each_cost(&xs) > HALVING_GAIN * count::cost(&lower) {
            let Some(in_lower) = count::between(lower.clone(), watch) else {
                return Ok(None);
            };
            // The lower half goes on top of the stack, so that it is examined first.
            unexamined.push(Stretch {
                xs: middle + 1..=to,
                actual: actual.and_then(|whole| whole.checked_sub(in_lower)),
            });
            unexamined.push(Stretch {
                xs: lower,
                actual: Some(in_lower),
            });
            continue;
        }

        let Some(each) = by_minimum.each(xs.clone(), watch) else {
            return Ok(None);
        };
        // No x is called wrong on the word of one count, so the two ways of counting must agree.
        if Some(each.iter().sum()) != actual {
            return Err(counts_differ(from, to));
        }
        for ((x, &stated), actual) in xs.zip(stated).zip(each) {
            if stated != actual {
                found.push(Miscount { x, stated, actual });
            }
        }
    }
    Ok(Some(found))
}

fn counts_differ(from: u32, to: u32) -> Error {
    let cause = format!("two counts of x = {from}..{to} differ; test this machine");
    Error::Io {
        action: "count",
        path: Path::new("the factorizations").into(),
        cause: io::Error::other(cause),
    }
}

/// Compares the folder's census of these x with their true sum `actual`. Returns the x that are wrong, as [`narrow`]
/// finds them, and none if the sums agree.
pub fn compare(
    folder: &Folder,
    minima: Minima,
    actual: u64,
    most: usize,
    watch: Watch,
) -> Result<Option<Vec<Miscount>>> {
    if stated(folder, minima.span())? == u128::from(actual) {
        return Ok(Some(Vec::new()));
    }
    let each = stated_each(folder, minima.span())?;
    narrow(minima, actual, &each, most, watch)
}
