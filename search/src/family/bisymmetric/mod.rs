//! The rules of the coprime bisymmetric matrices `[x,y]`. A position is x, and a key is y.
//!
//! The search is the [`Sieve`], and the slow method that checks it is the divisor table of [`mod@reference`]. Blocks
//! and parts are *aligned runs* of x, whose length is a power of two and whose start is a multiple of it. Their length
//! depends on the *octave* of x, which is ⌊log₂x⌋, since a larger x has more rows and takes longer.

mod atoms;
mod bounds;
mod cost;
pub(crate) mod runs;

use rayon::prelude::*;

use self::bounds::{minima, only};
use super::about::{About, Codec, Family, Words};
use super::aligned::aligned;
use super::place::Place;
use super::query::{Listing, Query};
use super::rules::Rules;
use super::runs::{SearchSpec, Source, Wanted};
use crate::estimate::{Expected, Rates};
use crate::{Census, Kernel, Key, MAX_X, Position, Row, Sieve, Span, Task, known, reference};

/// The [`Rules`] of the bisymmetric family.
pub struct Bisymmetric;

const ABOUT: About = About {
    name: "bisymmetric",
    format_version: 1,
    positions: 1..=MAX_X,
    axes: &["x"],
    limit: MAX_X,
    factorizations: &["x", "y", "a", "b", "c", "d"],
    non_atoms: &["x", "y"],
    census: &[
        "x",
        "factorizations",
        "non_atoms",
        "atoms",
        "largest_y",
        "residue",
    ],
    words: Words {
        axis: "minimum entry",
        positions: "x",
        matrix: "coprime bisymmetric matrix",
        atoms: "up to y = 1 + x²/4, and every coprime y above",
        reference: "the divisor table",
    },
};

impl Rules for Bisymmetric {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn codec(&self) -> Codec {
        Codec::Words
    }

    fn place(&self, Position(x): Position) -> Place {
        Place {
            family: Family::Bisymmetric,
            major: x,
            minor: None,
        }
    }

    fn extent(&self, x: u32) -> Span {
        Span::numbered(x..=x)
    }

    fn block_at(&self, Position(x): Position, has_rows: bool) -> Span {
        let octave = x.ilog2();
        // A block with rows has about half a million of them, until a single x has more. A block of counts takes
        // one core from a few hundredths of a second up to several seconds.
        let exponent = if has_rows {
            16_u32.saturating_sub(octave).min(8)
        } else if octave <= 16 {
            (21 - octave).min(8)
        } else {
            25_u32.saturating_sub(octave).min(5)
        };
        run_of_x(x, exponent)
    }

    fn part_at(&self, Position(x): Position, has_rows: bool) -> Span {
        let octave = x.ilog2();
        let exponent = if !has_rows {
            12
        } else if octave <= 9 {
            10
        } else {
            // Files grow to about a gigabyte, until a single x has more.
            22_u32.saturating_sub(octave).min(8)
        };
        run_of_x(x, exponent)
    }

    fn bound(&self, position: Position) -> u64 {
        bounds::bound(position)
    }

    fn y_limit(&self) -> u64 {
        u64::MAX
    }

    fn atoms_above(&self, position: Position, max_y: u64) -> u64 {
        bounds::atoms_above(position, max_y)
    }

    fn cost(&self, span: Span) -> f64 {
        cost::work(minima(span))
    }

    fn progress(&self, query: Query, position: Position, key: Key) -> f64 {
        cost::progress(query, position, key)
    }

    fn expected(&self, span: Span) -> Expected {
        cost::rows(minima(span))
    }

    fn rates(&self, table: Listing, span: Span, rows: Expected) -> Rates {
        cost::rates(table, span, rows)
    }

    /// A prime x has the most splits, about 0.16·x·ln²x. The limit allows every x of the span about 0.5·x·ln²x,
    /// taken at the largest.
    fn row_limit(&self, span: Span) -> u64 {
        let x = span.bounds().to;
        let limit_of_one = u64::from(x) * u64::from(x.ilog2() + 1).pow(2) / 4;
        u64::from(span.width()) * limit_of_one
    }

    /// The sieve holds nothing beside the buffers of each thread.
    fn memory(&self, _: Span) -> u64 {
        0
    }

    fn search(&self, spec: SearchSpec) -> Box<dyn Source> {
        runs::search(spec)
    }

    /// Only the y above `max_y` are searched, and their counts are added to `cut`. So if `cut` is wrong, the result is
    /// wrong too, and a caller that compares it with a stored census has checked `cut`.
    fn complete(
        &self,
        kernel: Kernel,
        cut: &[Census],
        max_y: u64,
        wanted: Wanted,
    ) -> Option<Vec<Census>> {
        cut.par_iter()
            .map(|cut| complete_one(Sieve { kernel }, cut, max_y, wanted))
            .collect()
    }

    fn knows_answers(&self, kernel: Kernel) -> bool {
        let sieve = Sieve { kernel };
        known::reproduces_table_1(sieve)
            && known::reproduces_table_2(sieve)
            && known::reproduces_census(sieve)
    }

    fn reference_census(&self, Position(x): Position) -> Census {
        reference::census(x)
    }

    fn matrix(&self, Position(x): Position, Key(y): Key) -> String {
        format!("[{x},{y}]")
    }

    fn factors(&self, row: &Row) -> String {
        let [a, b, c, d] = row.factors;
        format!("[{a},{b}]·[{c},{d}]")
    }
}

/// The census of one x up to its bound, given `cut`, its census up to `max_y`. Returns `None` if `wanted` returns
/// false before the work is done.
fn complete_one(sieve: Sieve, cut: &Census, max_y: u64, wanted: Wanted) -> Option<Census> {
    let position = cut.position();
    let higher_ys = max_y.saturating_add(1)..=u64::MAX;
    let tasks: Vec<_> = Task::counting(only(position), higher_ys).collect();
    // If `max_y` is above the bound, `cut` counts atoms that the whole census leaves out.
    let mut whole = Census {
        atoms: cut.atoms - bounds::atoms_above(position, max_y),
        ..*cut
    };
    let shares: Vec<Census> = tasks
        .par_iter()
        .with_max_len(1)
        .map(|task| wanted().then(|| sieve.count(task)))
        .collect::<Option<_>>()?;
    for share in &shares {
        whole.absorb(share);
    }
    Some(whole)
}

/// The aligned run of 2^`exponent` values that holds `x`, cut to `1..=MAX_X`.
fn run_of_x(x: u32, exponent: u32) -> Span {
    let (first, last) = aligned(x, exponent).into_inner();
    Span::numbered(first.max(1)..=last.min(MAX_X))
}
