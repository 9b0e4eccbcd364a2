//! All 2×2 candidates `[[w,x],[y,z]]` in normal form. A position is a pair (z,w), and a key is x and y.

mod cost;
mod runs;

use super::aligned::aligned;
use super::runs::{SearchSpec, Source};
use super::{About, Codec, Family, Listing, Place, Query, Rules, Wanted, Words};
#[allow(deprecated)]
pub use crate::compat::general::*;
use crate::estimate::{Expected, Rates};
use crate::general::{self, Candidate, MAX_Z, Pair, Search, known, plain::Plain};
use crate::{Census, Kernel, Key, Position, Row, Span};

pub(super) struct General;

/// The position of (1,1). It is part of the protocol, and of the hash of every block.
const FIRST: u32 = 1 << 27;

const ABOUT: About = About {
    name: "general",
    format_version: 2,
    positions: FIRST..=FIRST + Pair::COUNT - 1,
    axes: &["z", "w"],
    limit: MAX_Z,
    factorizations: &["z", "w", "x", "y", "a", "b", "c", "d", "e", "f", "g", "h"],
    non_atoms: &["z", "w", "x", "y"],
    census: &[
        "z",
        "w",
        "factorizations",
        "non_atoms",
        "atoms",
        "largest_y",
        "residue",
    ],
    words: Words {
        axis: "second-smallest entry",
        positions: "pairs (z,w)",
        matrix: "2×2 candidate in normal form",
        atoms: "up to y = 2(w−1)(z−1), and every candidate above",
        reference: "the plain method",
    },
};

impl From<Pair> for Position {
    fn from(pair: Pair) -> Self {
        Self(FIRST + pair.index())
    }
}

impl Position {
    /// Its (z,w), if it is of the general family.
    pub fn pair(self) -> Option<Pair> {
        self.0.checked_sub(FIRST).and_then(Pair::from_index)
    }
}

fn pair_at(position: Position) -> Pair {
    position.pair().expect("a position of the general family")
}

impl From<Candidate> for Key {
    #[inline]
    fn from(Candidate { x, y }: Candidate) -> Self {
        Self(u64::from(x) << 32 | u64::from(y))
    }
}

impl From<Key> for Candidate {
    #[inline]
    fn from(Key(key): Key) -> Self {
        Self {
            x: (key >> 32) as u32,
            y: key as u32,
        }
    }
}

impl general::Factorization {
    /// In the shape that all families share. `position` is that of its pair.
    #[inline]
    pub fn at(&self, position: Position) -> Row {
        let word = |entries: [u16; 4], at: usize| {
            u32::from(entries[at]) << 16 | u32::from(entries[at + 1])
        };
        let factors = [
            word(self.left, 0),
            word(self.left, 2),
            word(self.right, 0),
            word(self.right, 2),
        ];
        Row {
            position,
            key: self.product().into(),
            factors,
        }
    }
}

impl From<Row> for general::Factorization {
    #[inline]
    fn from(
        Row {
            key,
            factors: [a, b, c, d],
            ..
        }: Row,
    ) -> Self {
        let entries = |top: u32, bottom: u32| {
            [top >> 16, top, bottom >> 16, bottom].map(|entry| entry as u16)
        };
        let Candidate { x, y } = key.into();
        Self {
            x,
            y,
            left: entries(a, b),
            right: entries(c, d),
        }
    }
}

impl From<general::Census> for Census {
    fn from(census: general::Census) -> Self {
        let general::Census {
            pair,
            factorizations,
            non_atoms,
            atoms,
            largest_y,
            residue,
        } = census;
        Self {
            factorizations,
            non_atoms,
            atoms,
            largest_y,
            residue,
            ..Self::empty(pair.into())
        }
    }
}

impl Census {
    /// The same with its pair, if it is of the general family.
    pub fn general(&self) -> Option<general::Census> {
        let Self {
            factorizations,
            non_atoms,
            atoms,
            largest_y,
            residue,
            ..
        } = *self;
        Some(general::Census {
            pair: self.position().pair()?,
            factorizations,
            non_atoms,
            atoms,
            largest_y,
            residue,
        })
    }
}

impl General {
    /// An aligned run of 2^`exponent` values of w, within one z.
    fn run_of_w(&self, pair: Pair, exponent: u32) -> Span {
        let (all, run) = (self.extent(pair.z()), aligned(pair.w() - 1, exponent));
        Span::numbered(all.first().0 + run.start()..=(all.first().0 + run.end()).min(all.last().0))
    }

    /// An aligned run of 2^`exponent` whole values of z.
    fn run_of_z(&self, pair: Pair, exponent: u32) -> Span {
        let run = aligned(pair.z(), exponent);
        self.extent(1.max(*run.start()))
            .hull(self.extent(MAX_Z.min(*run.end())))
    }
}

impl Rules for General {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn codec(&self) -> Codec {
        Codec::Entries
    }

    fn place(&self, position: Position) -> Place {
        let pair = pair_at(position.min(Position(*ABOUT.positions.end())));
        Place {
            family: Family::General,
            major: pair.z(),
            minor: Some(pair.w()),
        }
    }

    fn extent(&self, z: u32) -> Span {
        let first = FIRST + z * (z - 1) / 2;
        Span::numbered(first..=first + z - 1)
    }

    /// About a million rows, or some tenths of a second of counting, until a single pair has more.
    fn block_at(&self, position: Position, has_rows: bool) -> Span {
        let pair = pair_at(position);
        self.run_of_w(
            pair,
            if has_rows { 18_u32 } else { 22 }.saturating_sub(2 * pair.z().ilog2()),
        )
    }

    fn part_at(&self, position: Position, has_rows: bool) -> Span {
        let pair = pair_at(position);
        match (pair.z().ilog2(), has_rows) {
            // Some three thousand pairs.
            (..=5, false) => self.run_of_z(pair, 6),
            (octave, false) => self.run_of_z(pair, 11 - octave),
            // Files grow to about a gigabyte, until two pairs have more.
            (..=4, true) => self.run_of_z(pair, 5),
            (octave @ ..=6, true) => self.run_of_z(pair, 13 - 2 * octave),
            (octave, true) => self.run_of_w(pair, 23 - 2 * octave),
        }
    }

    fn bound(&self, position: Position) -> u64 {
        pair_at(position).bound().into()
    }

    fn y_limit(&self) -> u64 {
        u32::MAX.into()
    }

    fn atoms_above(&self, position: Position, max_y: u64) -> u64 {
        let pair = pair_at(position);
        pair.candidates(max_y as u32)
            .saturating_sub(pair.candidates(pair.bound()))
    }

    fn cost(&self, span: Span) -> f64 {
        cost::between(pair_at(span.first()), pair_at(span.last()))
    }

    /// A pair counts once it is finished.
    fn progress(&self, _: Query, position: Position, key: Key) -> f64 {
        if key == Key(u64::MAX) {
            cost::between(pair_at(position), pair_at(position))
        } else {
            0.0
        }
    }

    fn rates(&self, table: Listing, span: Span, rows: Expected) -> Rates {
        cost::rates(table, span, rows)
    }

    fn expected(&self, span: Span) -> Expected {
        cost::rows(span)
    }

    /// Two primes have the most, about 0.045·wz·ln²w·ln²z near 1000, and this is six times that.
    fn row_limit(&self, span: Span) -> u64 {
        let size = |n: u32| u64::from(n) * u64::from(n.ilog2() + 1).pow(2);
        let of_pair = |pair: Pair| size(pair.z()) * size(pair.w()) / 16;
        span.iter().map(pair_at).map(of_pair).sum()
    }

    fn memory(&self, span: Span) -> u64 {
        let largest = span
            .iter()
            .map(|at| general::estimate::expected(pair_at(at)).factorizations)
            .max();
        (64 * largest.unwrap_or(0)).min(300 << 20)
    }

    fn search(&self, job: SearchSpec) -> Box<dyn Source> {
        Box::new(runs::Sweep::new(job))
    }

    /// The search knows no lower bound on y, so it starts anew.
    fn complete(
        &self,
        kernel: Kernel,
        cut: &[Census],
        _: u64,
        wanted: Wanted,
    ) -> Option<Vec<Census>> {
        let pairs: Vec<_> = cut
            .iter()
            .map(|census| pair_at(census.position()))
            .collect();
        Some(
            Search::new(kernel)
                .census_while(&pairs, wanted)
                .ok()?
                .into_iter()
                .map(Census::from)
                .collect(),
        )
    }

    fn knows_answers(&self, kernel: Kernel) -> bool {
        [known::reproduces_table_1, known::reproduces_census]
            .iter()
            .all(|test| test(Search::new(kernel)))
    }

    fn reference_census(&self, position: Position) -> Census {
        Plain::new(pair_at(position)).census().into()
    }

    fn matrix(&self, position: Position, key: Key) -> String {
        let (
            Place {
                major: z, minor, ..
            },
            Candidate { x, y },
        ) = (self.place(position), key.into());
        format!("[[{},{x}],[{y},{z}]]", minor.unwrap_or(z))
    }

    fn factors(&self, &row: &Row) -> String {
        let general::Factorization {
            left: [a, b, c, d],
            right: [e, f, g, h],
            ..
        } = row.into();
        format!("[[{a},{b}],[{c},{d}]]·[[{e},{f}],[{g},{h}]]")
    }
}
