//! The divisor table: the paper's loop, with divisors from a table instead of trial division.
//!
//! A split `[x,y] = [a,b]·[c,d]` has x = ac + bd. The search goes through every value of `ac` below x, and combines
//! each pair of its divisors with each pair of divisors of `bd = x − ac`. The divisors are tabulated for one
//! segment of numbers at a time.

use std::ops::Range;

use num_integer::gcd;

use crate::{Census, Factorization, Position};

/// The table covers this many numbers at a time, so that its memory does not grow with x.
const SEGMENT: u32 = 1 << 15;
/// The most values of y that one pass of [`census`] keeps. At 8 bytes each, they take 1 GiB.
const MOST_YS_PER_PASS: usize = 1 << 27;

/// Every way to write each number of a segment as `small · large`.
#[derive(Default)]
struct Divisors {
    /// The first number of the segment.
    start: u32,
    /// For each number of the segment, every `[small, large]` with that product and `small ≤ large`.
    pairs: Vec<Vec<[u32; 2]>>,
}

impl Divisors {
    /// Makes `numbers` the segment, and tabulates its divisors.
    fn fill(&mut self, numbers: Range<u32>) {
        self.start = numbers.start;
        self.pairs.resize(numbers.len(), Vec::new());
        for pairs in &mut self.pairs {
            pairs.clear();
        }
        for small in 1..=(numbers.end - 1).isqrt() {
            let least_large = numbers.start.div_ceil(small).max(small);
            for large in least_large..numbers.end.div_ceil(small) {
                self.pairs[(small * large - self.start) as usize].push([small, large]);
            }
        }
    }

    /// The pairs of divisors of `n`, which must lie in the segment.
    fn pairs(&self, n: u32) -> &[[u32; 2]] {
        &self.pairs[(n - self.start) as usize]
    }
}

/// Calls `visit` with every canonical split that has minimum entry `x`, in no particular order.
fn search(x: u32, mut visit: impl FnMut(Factorization)) {
    let mut of_ac = Divisors::default();
    let mut of_bd = Divisors::default();
    for start in (1..x).step_by(SEGMENT as usize) {
        let end = x.min(start + SEGMENT);
        of_ac.fill(start..end);
        of_bd.fill(x - end + 1..x - start + 1);
        for ac in start..end {
            // A canonical factorization has a ≤ d < c, so a is the small divisor. And a < b with c > d gives
            // y − x = (b − a)(c − d) > 0, so x < y needs no test.
            for &[a, c] in of_ac.pairs(ac) {
                let mut try_pair = |b: u32, d: u32| {
                    let y = u64::from(a) * u64::from(d) + u64::from(b) * u64::from(c);
                    if a < b && c > d && (a, b) <= (d, c) && gcd(y, u64::from(x)) == 1 {
                        visit(Factorization { x, y, a, b, c, d });
                    }
                };
                for &[small, large] in of_bd.pairs(x - ac) {
                    try_pair(small, large);
                    if small < large {
                        try_pair(large, small);
                    }
                }
            }
        }
    }
}

/// The canonical factorizations with minimum entry `x`, in order.
pub fn factorizations(x: u32) -> Vec<Factorization> {
    let mut rows = Vec::new();
    search(x, |row| rows.push(row));
    rows.sort_unstable();
    rows
}

/// The census of `x`, in about 1 GiB at most: a large x is searched several times over.
pub fn census(x: u32) -> Census {
    census_in_passes(x, MOST_YS_PER_PASS)
}

/// The census of `x`, with at most `most` values of y in memory at a time.
///
/// Each pass runs the whole search, but keeps only the y in `floor..ceiling`. The next pass starts at that ceiling.
fn census_in_passes(x: u32, most: usize) -> Census {
    let mut census = Census::empty(Position(x));
    let mut floor = 0;
    while floor < u64::MAX {
        let mut ceiling = u64::MAX;
        let mut ys = Vec::new();
        // Every pass sees all splits, so it counts them anew.
        census.factorizations = 0;
        search(x, |row| {
            census.factorizations += 1;
            if (floor..ceiling).contains(&row.y) {
                ys.push(row.y);
            }
            if ys.len() == most {
                // Drop the duplicates. If that frees less than a quarter, leave the highest y to a later pass.
                ys.sort_unstable();
                ys.dedup();
                let kept = most / 4 * 3;
                if let Some(&first_dropped) = ys.get(kept) {
                    ceiling = first_dropped;
                    ys.truncate(kept);
                }
            }
        });
        ys.sort_unstable();
        ys.dedup();
        for y in ys {
            census.count_non_atom(y);
        }
        floor = ceiling;
    }
    census.atoms = candidates(u64::from(x)) - census.non_atoms;
    census
}

/// How many y in `x < y ≤ 1 + x²/4` are coprime to x.
///
/// A y is coprime to x exactly when its gap y − x is. That repeats with period x, so the count is that of some
/// whole periods and of the start of one more.
fn candidates(x: u64) -> u64 {
    let gaps = (1 + x * x / 4).saturating_sub(x);
    let is_coprime = coprime_to(x);
    let count_up_to = |n: u64| {
        let flags = &is_coprime[1..=n as usize];
        flags.iter().filter(|&&flag| flag).count() as u64
    };
    gaps / x * count_up_to(x) + count_up_to(gaps % x)
}

/// For each number in `0..=x`, whether it is coprime to x. The primes of x come from trial division.
fn coprime_to(x: u64) -> Vec<bool> {
    let mut is_coprime = vec![true; x as usize + 1];
    let mut rest = x;
    let mut p = 2;
    while rest > 1 {
        if p * p > rest {
            p = rest;
        }
        if rest.is_multiple_of(p) {
            for multiple in is_coprime.iter_mut().step_by(p as usize) {
                *multiple = false;
            }
            rest /= p;
        } else {
            p += 1;
        }
    }
    is_coprime
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_passes_count_what_one_does() {
        for x in [41, 97, 360, 1009] {
            assert_eq!(
                census_in_passes(x, 16),
                census_in_passes(x, MOST_YS_PER_PASS)
            );
        }
    }
}
