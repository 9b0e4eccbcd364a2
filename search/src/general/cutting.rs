//! Cuts the values of x of one pair (z,w) into windows whose splits fit in memory.
//!
//! A *way* of a number writes it as a row times a column. A split of `[[w,x],[y,z]]` is a way w = ae + bg together with
//! a way z = cf + dh, and has x = af + bh and y = ce + dg. The search *multiplies* each way of w with the ways of z: it
//! computes x and y, and keeps the products with z < x ≤ y and gcd(wz, xy) = 1. It does so once for each [`Window`],
//! and keeps only the x of that window.
//!
//! There are two kinds of window. [`windows`] makes ranges of consecutive x. The splits lie unevenly over x, so it
//! first multiplies a sample of the ways of w, to see where to cut. [`slices`] makes *slices*, each of which has every
//! x with one remainder modulo some number. Slices have about equally many splits and need no sample. But their x
//! interleave, so they serve only for counting, and not for rows in order. All splits of a matrix have the same x, so
//! no result depends on the cuts.

use num_integer::gcd;

use super::estimate;
use super::model::Cancelled;
use super::pair::Pair;
use super::pairing::{Pairing, Share};
use super::window::Window;

/// The largest modulus for slices. For a modulus m, the ways of z are sorted into m² classes by their (f,h) modulo m.
/// They are multiplied 16 of one class at a time, which takes as long if the class has fewer. No z has many more than
/// 200,000 ways, so at this modulus most classes have fewer already. It is a multiple of 6, as [`modulus`] wants.
const LARGEST_MODULUS: u32 = 210;
/// A sample is meant to have this many ways of w. More would cut more evenly, and take longer.
const SAMPLED_WAYS: usize = 256;
/// A sample takes at least one way of w in this many, even if it then has more than [`SAMPLED_WAYS`]. It is about a
/// hundred, so that such a sample costs about 1% of the search, and it is odd, as every step is.
const LARGEST_SAMPLE_STEP: usize = 97;
/// A [`bin`] ignores this many of the 23 bits of the fraction of a float. What is left is the exponent and 12 bits of
/// the fraction, so each doubling of x has up to 4096 bins.
const IGNORED_BITS: u32 = 11;

/// The one window that has every x that a split with y ≤ `max_y` can have, as z < x ≤ y. It is empty if `max_y` is at
/// most z.
fn all_x(pairing: &Pairing) -> Window {
    Window {
        first: pairing.pair.z() + 1,
        last: pairing.max_y.min(pairing.pair.largest_x()),
        step: 1,
        rows: estimate::expected(pairing.pair).factorizations,
    }
}

/// One slice for each remainder of x modulo `modulus`.
///
/// A remainder is left out if a prime of both `modulus` and wz divides it. That prime divides every x of the slice, and
/// the search keeps only the x that are coprime to wz.
pub fn slices(pairing: &Pairing, modulus: u32) -> Vec<Window> {
    let all = all_x(pairing);
    let shared = gcd(modulus, pairing.pair.w() * pairing.pair.z());
    // The first `modulus` values of x have one of each remainder, and each starts a slice.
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
/// Only multiples of gcd(wz, 6) are tried. If a prime p of wz divides the modulus, [`slices`] leaves out the x that p
/// divides, so the products with such an x are never computed. They are about 1/(p + 1) of all products of two ways: a
/// third for 2, and a quarter for 3. A larger prime would save less. The share comes from the p + 1 directions that the
/// column (f,h) can have modulo p: for a given way of w, just one of them makes p divide x ("Directions" in
/// `docs/general-method.md`).
pub fn modulus(pair: Pair, most_rows: u64, most_width: u32) -> u32 {
    let wz = pair.w() * pair.z();
    let rows = estimate::expected(pair).factorizations;
    let step = gcd(wz, 6);
    for modulus in (step..LARGEST_MODULUS).step_by(step as usize) {
        let shared = gcd(modulus, wz);
        // This is the number of slices that are not left out.
        let slices = (0..modulus).filter(|&x| gcd(x, shared) == 1).count() as u64;
        if rows <= slices * most_rows && pair.largest_x() / modulus < most_width {
            return modulus;
        }
    }
    LARGEST_MODULUS
}

/// Consecutive windows that together hold every split. Each has about `most_rows` splits or fewer, and at most
/// `most_width` values of x. It is cancelled if `wanted` returns false while it takes its sample.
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
        // The rows of a bin all count for its first x. Taking them leaves 0 for its other x.
        let rows = std::mem::take(&mut rows_by_bin[bin(x) - first_bin]);
        // A bin with more than `most_rows` is not cut for that, and gets a window of its own.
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

/// Estimates how many splits have their x in each [`bin`]. Entry 0 is for the bin of the first x of `all`.
///
/// It runs the real search over all x, but with only every `step`-th way of w, and scales up what that finds.
fn sample(
    pairing: &Pairing,
    all: Window,
    wanted: &impl Fn() -> bool,
) -> Result<Vec<u64>, Cancelled> {
    // If w has few ways, the quotient is 0, and `| 1` makes that a step of 1. It also adds 1 to any other even step,
    // which does no harm.
    let step = (pairing.ways() / SAMPLED_WAYS).min(LARGEST_SAMPLE_STEP) | 1;
    // The sample has the middle one of each `step` consecutive ways.
    let share = Share {
        first: step / 2,
        step,
    };
    let first_bin = bin(all.first);
    let mut rows_by_bin = vec![0_u64; bin(all.last) - first_bin + 1];
    // `hits` has the splits that were found, a batch at a time.
    pairing.factorizations(all, share, wanted, |_, hits| {
        for &x in &hits.xs[..hits.len] {
            // Each split of the sample stands for `step` splits of the pair.
            rows_by_bin[bin(x) - first_bin] += step as u64;
        }
    })?;
    Ok(rows_by_bin)
}

/// The number of the *bin* of x, which is a short range of x whose width grows in proportion to x. The number never
/// falls as x rises. Below 2¹³ each x has a bin of its own. Every x of a split is below 2²⁴, so the conversion to a
/// float does not round.
fn bin(x: u32) -> usize {
    ((x as f32).to_bits() >> IGNORED_BITS) as usize
}
