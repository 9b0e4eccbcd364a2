//! Predicts the work, the rows and the bytes of a span of pairs, without looking at each pair.
//!
//! A span can have millions of pairs. So the work of a pair (z,w) is modelled as a weight of z times a weight of w,
//! and tables of partial sums give the work of any span in a few steps. The rows of a wide span are estimated from
//! a sample of its pairs. The figures steer leases, plans and progress bars, and no result depends on them.

use std::sync::LazyLock;

use crate::estimate::{Expected, Rates};
use crate::general::encoding::pair_at;
use crate::general::{MAX_Z, Pair, estimate};
use crate::minimum::Minimum;
use crate::{Listing, Position, Span};

/// Turns a product of two weights into the unit of [`cost`](crate::estimate::cost). The model is right within a
/// factor of three.
const SCALE: f64 = 0.26;
/// This is added to each weight, for the work that a pair takes even if it has no split.
const OVERHEAD: f64 = 100.0;
/// In a wider span, this many pairs stand for all. A larger sample would be more exact, and slower.
const SAMPLED_PAIRS: u32 = 20_000;
/// 2³² divided by the golden ratio. Its multiples modulo 2³² spread evenly, and have no short period.
const GOLDEN_FRACTION: u32 = 0x9E37_79B9;

/// Tables of partial sums, indexed from 0 to `MAX_Z`.
struct PartialSums {
    /// Entry n is the sum of the weights of 1 to n.
    weights: Vec<f64>,
    /// Entry n is the unscaled work of all pairs with z up to n.
    work: Vec<f64>,
}

static SUMS: LazyLock<PartialSums> = LazyLock::new(|| {
    let mut weights = vec![0.0];
    let mut work = vec![0.0];
    for n in 1..=MAX_Z as usize {
        let weight = weight(n as u32);
        weights.push(weights[n - 1] + weight);
        // The pairs of z = n have every w up to n.
        work.push(work[n - 1] + weight * weights[n]);
    }
    PartialSums { weights, work }
});

/// The factor that a z or w of `n` gives to the work of a pair. It has no unit until two are multiplied by [`SCALE`].
///
/// The form is empirical, and not derived. n·(ln n)^2.5 stands for how the work grows with n. The factor (p − 1)/(p +
/// 1) stands for the share that is left by the rule that a prime p of `n` must not divide x or y.
fn weight(n: u32) -> f64 {
    // `Minimum` is made for the x of the other family. Here it only supplies the distinct primes of `n`.
    let coprime_share: f64 = Minimum::new(n)
        .primes()
        .iter()
        .map(|&p| f64::from(p - 1) / f64::from(p + 1))
        .product();
    coprime_share * f64::from(n) * f64::from(n).ln().powf(2.5) + OVERHEAD
}

/// The work of the pairs from `first` to `last`, both included.
pub fn between(first: Pair, last: Pair) -> f64 {
    let PartialSums { weights, work } = &*SUMS;
    // This is the work of the pairs from (z,1) to (z,w).
    let start_of_z =
        |z: u32, w: u32| (weights[z as usize] - weights[z as usize - 1]) * weights[w as usize];
    // These are all pairs from the start of the first z up to the last z, which is left out. The next line adds the
    // pairs of the last z up to `last`, and takes away those before `first`.
    let whole_zs = work[last.z() as usize - 1] - work[first.z() as usize - 1];
    SCALE * (whole_zs + start_of_z(last.z(), last.w()) - start_of_z(first.z(), first.w() - 1))
}

/// About how many rows the pairs of `span` have together.
pub fn rows(span: Span) -> Expected {
    let samples = span.width().min(SAMPLED_PAIRS);
    let pairs_per_sample = f64::from(span.width()) / f64::from(samples);
    let mut total = Expected::default();
    for index in 0..samples {
        let rows = estimate::expected(sampled_pair(span, index, samples));
        total.factorizations += pairs_per_sample * rows.factorizations as f64;
        total.non_atoms += pairs_per_sample * rows.non_atoms as f64;
    }
    total
}

/// Cuts `span` into `samples` equal stretches, and picks one pair from the stretch with this index.
///
/// Rows depend on the prime factors of w, so the same offset in every stretch would be biased. The offset follows
/// the multiples of the golden ratio instead.
fn sampled_pair(span: Span, index: u32, samples: u32) -> Pair {
    let start_of = |index: u32| u64::from(index) * u64::from(span.width()) / u64::from(samples);
    let start = start_of(index);
    let length = start_of(index + 1) - start;
    let fraction = u64::from(index.wrapping_mul(GOLDEN_FRACTION));
    let offset = start + ((fraction * length) >> 32);
    pair_at(Position(span.first().0 + offset as u32))
}

/// The time and the space that `table` takes for `span`, which has about `rows` rows. The time is in nanoseconds of one
/// core for each split, whichever table is made, and the space is in bytes.
///
/// No coefficient here is derived. Those of the bytes are fitted to folders up to z = 420, and extrapolated beyond. The
/// time of a census is fitted to all z up to 1000, and to some pairs near 1900 and 3800. The other two times are round
/// figures.
pub fn rates(table: Listing, span: Span, rows: Expected) -> Rates {
    let from = f64::from(span.bounds().from);
    let to = f64::from(span.bounds().to);
    // This stands for the z of a typical row. Large z have most of the rows, so in a wide span it is put at a chosen
    // 82% of the last z. In a narrow span that would be too low, and the middle is taken.
    let typical_z = (0.82 * to).max(from.midpoint(to));
    // This is the number of non-atoms for each split. It is smaller where more splits share their matrix.
    let distinct_share = rows.non_atoms / rows.factorizations.max(1.0);

    // A file stores rows in *row groups*. No group reaches over two blocks, and no block over two z. So each z from 4
    // on, where rows begin, has at least one group. A group takes 95 bytes for each column, apart from its rows.
    let row_groups = (to + 1.0 - from.max(4.0)).max(0.0);
    let group_bytes = 95.0 * table.columns_of(span.family()).len() as f64 * row_groups;

    // Columns are stored as the differences of neighbouring rows, so a row takes more bytes where these are larger.
    // That is so for a larger z, and for a larger `distinct_share`, where matrices repeat less and lie further apart.
    let row_bytes = match table {
        Listing::Factorizations => {
            let bytes_per_row = 1.15 * typical_z.ln() + 0.5 + 3.5 * distinct_share;
            rows.factorizations * bytes_per_row + group_bytes
        }
        Listing::NonAtoms | Listing::Atoms => {
            // The bracket is the bytes of one row. The estimated share is about a half or more, so it is positive. No
            // level stores atoms: they follow from the non-atoms, and so get the same figures.
            rows.non_atoms * (3.2 * distinct_share - 0.1) + group_bytes
        }
        Listing::Census => 0.0,
    };
    let nanoseconds = match table {
        Listing::Factorizations => 80.0,
        Listing::NonAtoms | Listing::Atoms => 30.0,
        // This is 5 ns up to z = 780, and 1 ns more for each further 600.
        Listing::Census => 5.0_f64.max(3.7 + to / 600.0),
    };
    Rates {
        row_bytes,
        // These stand for a pair's row of the census, and for what a file takes however few rows it has.
        bytes_per_position: 56.0,
        bytes_per_file: 800.0,
        nanoseconds,
    }
}
