//! The rules of all 2×2 candidates `[[w,x],[y,z]]` in normal form. A position is a pair (z,w), and a key is x and y.
//!
//! The search is that of [`crate::general`], and the slow method that checks it is the [plain
//! method](crate::general::plain). A block is an *aligned run* of w within one z, whose length is a power of two and
//! which starts after a multiple of that length. A part is such a run too, or a like run of whole z. Their lengths
//! depend on the *octave* of z, which is ⌊log₂z⌋, since a larger z has more rows and takes longer.

mod cost;
mod runs;

use super::about::{About, Codec, Family, Words};
use super::aligned::aligned;
use super::place::Place;
use super::query::{Listing, Query};
use super::rules::Rules;
use super::runs::{SearchSpec, Source, Wanted};
#[allow(deprecated)]
pub use crate::compat::general::*;
use crate::estimate::{Expected, Rates};
use crate::general::encoding::{FIRST_POSITION, pair_at};
use crate::general::plain::Plain;
use crate::general::{self, Candidate, MAX_Z, Pair, Search, known};
use crate::{Census, Kernel, Key, Position, Row, Span};

/// The [`Rules`] of the general family.
pub(super) struct General;

/// A search is taken to hold this many bytes for each split of its largest pair: twice what a table of splits holds.
const BYTES_PER_SPLIT: u64 = 64;
/// A pair that would need more memory than this is searched a window at a time.
const MOST_BYTES: u64 = 300 << 20;

const ABOUT: About = About {
    name: "general",
    format_version: 2,
    positions: FIRST_POSITION..=FIRST_POSITION + Pair::COUNT - 1,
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

impl General {
    /// The aligned run of 2^`exponent` values of w that holds `pair`, cut to the pairs of its z. Runs start at w = 1.
    fn run_of_w(&self, pair: Pair, exponent: u32) -> Span {
        let whole_z = self.extent(pair.z());
        let offsets = aligned(pair.w() - 1, exponent);
        let first = whole_z.first().0 + offsets.start();
        let last = whole_z.first().0 + offsets.end();
        Span::numbered(first..=last.min(whole_z.last().0))
    }

    /// All pairs of the aligned run of 2^`exponent` values of z that holds `pair`, cut to `1..=MAX_Z`.
    fn run_of_z(&self, pair: Pair, exponent: u32) -> Span {
        let (first, last) = aligned(pair.z(), exponent).into_inner();
        self.extent(first.max(1)).hull(self.extent(last.min(MAX_Z)))
    }
}

impl Rules for General {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn codec(&self) -> Codec {
        Codec::Entries
    }

    /// A number beyond the family's last position gets the place of that last one.
    fn place(&self, position: Position) -> Place {
        let pair = pair_at(position.min(Position(*ABOUT.positions.end())));
        Place {
            family: Family::General,
            major: pair.z(),
            minor: Some(pair.w()),
        }
    }

    fn extent(&self, z: u32) -> Span {
        let first = FIRST_POSITION + z * (z - 1) / 2;
        Span::numbered(first..=first + z - 1)
    }

    /// A block has about a million rows, or takes some tenths of a second to count, until a single pair has more.
    fn block_at(&self, position: Position, has_rows: bool) -> Span {
        let pair = pair_at(position);
        // The rows of a pair grow about as z², so each octave of z makes a block four times shorter.
        let exponent_at_1: u32 = if has_rows { 18 } else { 22 };
        self.run_of_w(pair, exponent_at_1.saturating_sub(2 * pair.z().ilog2()))
    }

    fn part_at(&self, position: Position, has_rows: bool) -> Span {
        let pair = pair_at(position);
        let octave = pair.z().ilog2();
        if has_rows {
            // Files grow to about a gigabyte, until two pairs have more.
            match octave {
                0..=4 => self.run_of_z(pair, 5),
                5..=6 => self.run_of_z(pair, 13 - 2 * octave),
                _ => self.run_of_w(pair, 23 - 2 * octave),
            }
        } else {
            // A part of counts has some three thousand pairs.
            match octave {
                0..=5 => self.run_of_z(pair, 6),
                _ => self.run_of_z(pair, 11 - octave),
            }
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

    /// The work of a pair counts only once the pair is finished, which the largest key stands for.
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

    /// A pair of two primes has the most splits, about 0.045·wz·ln²w·ln²z near 1000. The limit allows every pair
    /// six times that.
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
        (BYTES_PER_SPLIT * largest.unwrap_or(0)).min(MOST_BYTES)
    }

    fn search(&self, spec: SearchSpec) -> Box<dyn Source> {
        Box::new(runs::PairSource::new(spec))
    }

    /// The search cannot start above a given y, so it counts the pairs anew, and uses only the positions of `cut`.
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
        Search::new(kernel).count_pairs(&pairs, wanted).ok()
    }

    fn knows_answers(&self, kernel: Kernel) -> bool {
        let search = Search::new(kernel);
        known::reproduces_table_1(search) && known::reproduces_census(search)
    }

    fn reference_census(&self, position: Position) -> Census {
        Plain::new(pair_at(position)).count()
    }

    fn matrix(&self, position: Position, key: Key) -> String {
        let place = self.place(position);
        let z = place.major;
        let w = place.minor.unwrap_or(z);
        let Candidate { x, y } = key.into();
        format!("[[{w},{x}],[{y},{z}]]")
    }

    fn factors(&self, &row: &Row) -> String {
        let split = general::Factorization::from(row);
        let [a, b, c, d] = split.left;
        let [e, f, g, h] = split.right;
        format!("[[{a},{b}],[{c},{d}]]·[[{e},{f}],[{g},{h}]]")
    }
}
