//! Cuts the values of x of one pair into windows, or into slices, whose splits fit in memory.
//!
//! A *window* is a range of consecutive x. To find out where to cut, a sample of the ways of w is multiplied first.
//! A *slice* has every x with one residue modulo some number, and so all sizes of x. Slices have about equally many
//! splits and need no sample, but their products come in no order, so they serve only for counting. All splits of a
//! matrix have the same x, so no result depends on the cuts.

use num_integer::gcd;

use super::estimate;
use super::model::Cancelled;
use super::pair::Pair;
use super::pairing::{Pairing, Share};
use super::window::Window;

/// With a larger modulus, the classes of the ways are too small to fill their boxes.
const LARGEST_MODULUS: u32 = 210;
/// A sample is meant to have this many ways of w. More would cut more evenly, and take longer.
const SAMPLED_WAYS: usize = 256;
/// However many ways w has, a sample takes at least one in this many.
const LARGEST_SAMPLE_STEP: usize = 97;
/// A sample counts x by its leading 13 bits. These are the exponent of a float, and 12 of the 23 bits of its
/// fraction.
const IGNORED_BITS: u32 = 11;

/// The one window that has every x that a wanted split of the pair can have. It is empty if `max_y` is at most z.
fn all_x(pairing: &Pairing) -> Window {
    Window {
        first: pairing.pair.z() + 1,
        last: pairing.max_y.min(pairing.pair.largest_x()),
        step: 1,
        rows: estimate::expected(pairing.pair).factorizations,
    }
}

/// One slice for each residue of x modulo `modulus`. A residue is left out if it gives all its x a prime in common
/// with wz.
pub fn slices(pairing: &Pairing, modulus: u32) -> Vec<Window> {
    let all = all_x(pairing);
    let shared = gcd(modulus, pairing.pair.w() * pairing.pair.z());
    let firsts: Vec<_> = (all.first..=all.last)
        .take(modulus as usize)
        .filter(|&x| gcd(x, shared) == 1)
        .collect();
    firsts
        .iter()
        .map(|&first| Window {
            first,
            last: all.last,
            step: modulus,
            rows: all.rows / firsts.len() as u64,
        })
        .collect()
}

/// The least modulus whose slices have about `most_rows` splits each or fewer, and at most `most_width` values of
/// x. If no smaller one is enough, it is [`LARGEST_MODULUS`].
///
/// Only multiples of gcd(wz, 6) are tried. Where 2 or 3 divides wz, a third or a quarter of the products are then
/// never formed.
pub fn modulus(pair: Pair, most_rows: u64, most_width: u32) -> u32 {
    let wz = pair.w() * pair.z();
    let rows = estimate::expected(pair).factorizations;
    let step = gcd(wz, 6);
    for modulus in (step..LARGEST_MODULUS).step_by(step as usize) {
        let shared = gcd(modulus, wz);
        let slices = (0..modulus).filter(|&x| gcd(x, shared) == 1).count() as u64;
        if rows <= slices * most_rows && pair.largest_x() / modulus < most_width {
            return modulus;
        }
    }
    LARGEST_MODULUS
}

/// Consecutive windows that together hold every split. Each has about `most_rows` splits or fewer, and at most
/// `most_width` values of x.
pub fn windows(
    pairing: &Pairing,
    most_rows: u64,
    most_width: u32,
    wanted: &impl Fn() -> bool,
) -> Result<Vec<Window>, Cancelled> {
    let all = all_x(pairing);
    let z = pairing.pair.z();
    if all.last <= z {
        return Ok(Vec::new());
    }
    if all.rows <= most_rows && all.last - z <= most_width {
        return Ok(vec![all]);
    }

    let mut rows_by_bin = sample(pairing, all, wanted)?;
    let first_bin = bin(all.first);
    let starting_at = |x| Window {
        first: x,
        last: x,
        step: 1,
        rows: 0,
    };
    let mut windows = Vec::new();
    let mut current = starting_at(all.first);
    for x in all.first..=all.last {
        // The rows of a bin all count for its first x.
        let rows = std::mem::take(&mut rows_by_bin[bin(x) - first_bin]);
        let is_full = rows > 0 && current.rows > 0 && current.rows + rows > most_rows;
        let is_widest = x - current.first == most_width;
        if is_full || is_widest {
            windows.push(current);
            current = starting_at(x);
        }
        current.last = x;
        current.rows += rows;
    }
    windows.push(current);
    Ok(windows)
}

/// Estimates from a sample of the ways of w how many splits of `all` fall in each [`bin`], from that of its first x
/// on.
fn sample(
    pairing: &Pairing,
    all: Window,
    wanted: &impl Fn() -> bool,
) -> Result<Vec<u64>, Cancelled> {
    // Making the step odd also keeps it from being 0.
    let step = (pairing.ways() / SAMPLED_WAYS).min(LARGEST_SAMPLE_STEP) | 1;
    let share = Share {
        first: step / 2,
        step,
    };
    let first_bin = bin(all.first);
    let mut rows_by_bin = vec![0_u64; bin(all.last) - first_bin + 1];
    pairing.factorizations(all, share, wanted, |_, hits| {
        for &x in &hits.xs[..hits.len] {
            // Each split of the sample stands for `step` splits of the pair.
            rows_by_bin[bin(x) - first_bin] += step as u64;
        }
    })?;
    Ok(rows_by_bin)
}

/// A number that never falls as x rises, and that is the same for all x with the same leading 13 bits.
fn bin(x: u32) -> usize {
    ((x as f32).to_bits() >> IGNORED_BITS) as usize
}
