//! The coprime bisymmetric matrices `[x,y]`. A position is x, and a key is y.

mod atoms;
mod bounds;
pub(crate) mod runs;

use rayon::prelude::*;

use super::{
    About, Codec, Family, SearchSpec, Listing, Place, Query, Rules, Source, Wanted, Words, aligned,
};
use crate::estimate::{self, Expected, Rates};
use crate::minimum::Minimum;
use crate::{
    Census, Kernel, Key, MAX_X, Minima, Position, Row, Sieve, Span, Task, known, reference,
};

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
        let exponent = match x.ilog2() {
            // About half a million rows, until a single x has more.
            octave if has_rows => 16_u32.saturating_sub(octave).min(8),
            // From a few hundredths of a second of one core up to several seconds.
            octave @ ..=16 => (21 - octave).min(8),
            octave => 25_u32.saturating_sub(octave).min(5),
        };
        run_of_x(x, exponent)
    }

    fn part_at(&self, Position(x): Position, has_rows: bool) -> Span {
        let exponent = match x.ilog2() {
            _ if !has_rows => 12,
            ..=9 => 10,
            // Files grow to about a gigabyte, until a single x has more.
            octave => 22_u32.saturating_sub(octave).min(8),
        };
        run_of_x(x, exponent)
    }

    /// The paper's Theorem 6.3.
    fn bound(&self, Position(x): Position) -> u64 {
        1 + u64::from(x).pow(2) / 4
    }

    fn y_limit(&self) -> u64 {
        u64::MAX
    }

    fn atoms_above(&self, position: Position, max_y: u64) -> u64 {
        let (x, searched) = (position.0, self.bound(position).max(position.0.into()));
        let minimum = (max_y > searched).then(|| Minimum::new(x));
        minimum.map_or(0, |minimum| {
            minimum.coprime_up_to(max_y) - minimum.coprime_up_to(searched)
        })
    }

    fn cost(&self, span: Span) -> f64 {
        estimate::sieve_cost(minima(span))
    }

    /// About how many rows it takes.
    fn progress(&self, query: Query, position: Position, Key(y): Key) -> f64 {
        let bound = self.bound(position);
        let gap = |y: u64| {
            y.min(query.max_y.unwrap_or(bound))
                .saturating_sub(position.0.into()) as f64
        };
        let (atoms, searched, x) = (gap(y), gap(y.min(bound)), f64::from(position.0));
        // The sieve's density of factorizations, integrated from a gap upwards.
        let above =
            |gap: f64| 0.15 * x * ((x * x / (4.0 * gap + 2.0 * x)).ln().max(0.0) + 2.0).powi(2);
        1.0 + above(0.0) - above(searched)
            + if query.table == Listing::Atoms {
                atoms
            } else {
                0.0
            }
    }

    fn expected(&self, span: Span) -> Expected {
        estimate::sieve_rows(minima(span))
    }

    /// Rows grow with the logarithm of their x. The constants are fitted to folders up to 10⁷.
    fn rates(&self, table: Listing, span: Span, rows: Expected) -> Rates {
        let (from, to) = (f64::from(span.bounds().from), f64::from(span.bounds().to));
        let length = (2.0 / 3.0 * (to + from * from / (to + from))).ln();
        // Where x has small factors, more of its factorizations are distinct, and lie further apart.
        let sparseness = (rows.non_atoms / rows.factorizations.max(1.0) - 0.74).max(0.0);
        let (row_bytes, bytes_per_position, nanoseconds) = match table {
            Listing::Factorizations => (
                rows.factorizations * (0.55 * length + 0.8).max(4.2),
                48.0,
                (3.5 * length - 14.5).max(31.0),
            ),
            Listing::NonAtoms | Listing::Atoms => (
                rows.non_atoms * ((0.055 * length + 0.42).max(0.87) + 3.5 * sparseness),
                85.0,
                (1.6 * length - 10.7).max(11.5),
            ),
            Listing::Census => (
                0.0,
                48.0,
                (0.2 * length - 0.45).max(1.85 * length - 27.0).max(1.9),
            ),
        };
        Rates {
            row_bytes,
            bytes_per_position,
            bytes_per_file: 850.0,
            nanoseconds,
        }
    }

    /// A prime has the most, about 0.16·x·ln²x, and this is 0.48·x·ln²x.
    fn row_limit(&self, span: Span) -> u64 {
        let x = span.bounds().to;
        u64::from(span.width()) * (u64::from(x) * u64::from(x.ilog2() + 1).pow(2) / 4)
    }

    fn memory(&self, _: Span) -> u64 {
        0
    }

    fn search(&self, job: SearchSpec) -> Box<dyn Source> {
        runs::search(job)
    }

    /// Only the windows above `max_y` are searched, so a fault in those below it shows in the sum.
    fn complete(
        &self,
        kernel: Kernel,
        cut: &[Census],
        max_y: u64,
        wanted: Wanted,
    ) -> Option<Vec<Census>> {
        let whole = |cut: &Census| {
            let tasks: Vec<_> =
                Task::counting(only(cut.position()), max_y.saturating_add(1)..=u64::MAX).collect();
            let rest = tasks
                .par_iter()
                .with_max_len(1)
                .map(|task| wanted().then(|| Sieve { kernel }.count(task)));
            let mut whole = Census {
                atoms: cut.atoms - self.atoms_above(cut.position(), max_y),
                ..*cut
            };
            rest.collect::<Option<Vec<_>>>()?
                .iter()
                .for_each(|share| whole.absorb(share));
            Some(whole)
        };
        cut.par_iter().map(whole).collect()
    }

    fn knows_answers(&self, kernel: Kernel) -> bool {
        let tests = [
            known::reproduces_table_1,
            known::reproduces_table_2,
            known::reproduces_census,
        ];
        tests.iter().all(|test| test(Sieve { kernel }))
    }

    fn reference_census(&self, Position(x): Position) -> Census {
        reference::census(x)
    }

    fn matrix(&self, Position(x): Position, Key(y): Key) -> String {
        format!("[{x},{y}]")
    }

    fn factors(
        &self,
        Row {
            factors: [a, b, c, d],
            ..
        }: &Row,
    ) -> String {
        format!("[{a},{b}]·[{c},{d}]")
    }
}

fn minima(span: Span) -> Minima {
    span.minima().expect("a span of the bisymmetric family")
}

fn only(Position(x): Position) -> Minima {
    minima(Span::numbered(x..=x))
}

/// The aligned run of 2^`exponent` values of x, as far as there are such.
fn run_of_x(x: u32, exponent: u32) -> Span {
    let (first, last) = aligned(x, exponent).into_inner();
    Span::numbered(first.max(1)..=last.min(MAX_X))
}
