//! The plain method: try every way to write w with every way to write z.
//!
//! A *way* of n is a row (p,q) and a column (r,s) with n = pr + qs. A way (a,b),(e,g) of w and a way (c,d),(f,h) of
//! z are the entries of two factors, whose product has x = af + bh and y = ce + dg. The method keeps the products
//! that are in normal form, and sorts them.
//!
//! It lists the ways and tests the products with code of its own, so [`Search`](super::Search) is tested and timed
//! against it. It runs on one thread.

use std::ops::Range;

use num_integer::gcd;

use super::model::{Candidate, Factorization};
use super::pair::Pair;
use super::pair_census;
use crate::Census;

/// The most products that the searches of all threads keep at a time. At 8 bytes each, they take 384 MiB.
const PRODUCTS: usize = 48 << 20;
/// However many threads there are, each may keep as many products as one of 16 would.
const FEWEST_PRODUCTS: usize = PRODUCTS / 16;
/// To see how the splits are spread, they are counted in bins of this many consecutive x.
const BIN: u32 = 8;

/// Every `[p, q, r, s]` in positive integers with `n = pr + qs` and `gcd(p,q) = gcd(r,s) = 1`.
fn ways(n: u32) -> Vec<[u32; 4]> {
    // Entry m has every pair of positive integers whose product is m.
    let mut pairs_with_product = vec![Vec::new(); n as usize];
    for p in 1..n {
        for r in 1..=(n - 1) / p {
            pairs_with_product[(p * r) as usize].push((p, r));
        }
    }
    let mut ways = Vec::new();
    for first_term in 1..n as usize {
        let second_term = n as usize - first_term;
        for &(p, r) in &pairs_with_product[first_term] {
            for &(q, s) in &pairs_with_product[second_term] {
                if gcd(p, q) == 1 && gcd(r, s) == 1 {
                    ways.push([p, q, r, s]);
                }
            }
        }
    }
    ways
}

/// The ways of one pair, ready to be searched.
pub struct Plain {
    pair: Pair,
    /// The ways `[a, b, e, g]` of w.
    of_w: Vec<[u32; 4]>,
    /// For each f, the ways `[c, d, f, h]` of z in the order of h, and so of x = af + bh.
    of_z: Vec<Vec<[u32; 4]>>,
}

impl Plain {
    /// Lists the ways of both entries of `pair`. It searches nothing yet.
    pub fn new(pair: Pair) -> Self {
        let mut of_z = vec![Vec::new(); pair.z() as usize];
        for way @ [_, _, f, _] in ways(pair.z()) {
            of_z[f as usize].push(way);
        }
        for ways in &mut of_z {
            ways.sort_unstable_by_key(|&[_, _, _, h]| h);
        }
        Self {
            pair,
            of_w: ways(pair.w()),
            of_z,
        }
    }

    /// Calls `visit` with every split whose x is within `xs`, in no particular order.
    fn search(&self, xs: Range<u32>, mut visit: impl FnMut(Factorization)) {
        let z = self.pair.z();
        let wz = u64::from(self.pair.w() * z);
        for &[a, b, e, g] in &self.of_w {
            for (f, ways) in (0..).zip(&self.of_z).take_while(|(f, _)| a * f < xs.end) {
                let x_of = |&[_, _, _, h]: &[u32; 4]| a * f + b * h;
                let first = if a * f < xs.start {
                    ways.partition_point(|way| x_of(way) < xs.start)
                } else {
                    0
                };
                for &[c, d, _, h] in ways[first..].iter().take_while(|way| x_of(way) < xs.end) {
                    let x = a * f + b * h;
                    let y = c * e + d * g;
                    if a * d > b * c
                        && z < x
                        && x <= y
                        && gcd(u64::from(x) * u64::from(y) % wz, wz) == 1
                    {
                        let left = [a, b, c, d].map(|entry| entry as u16);
                        let right = [e, f, g, h].map(|entry| entry as u16);
                        visit(Factorization { x, y, left, right });
                    }
                }
            }
        }
    }

    /// Every split of the pair, in order. All are held in memory.
    pub fn factorizations(&self) -> Vec<Factorization> {
        let mut rows = Vec::new();
        self.search(0..u32::MAX, |row| rows.push(row));
        rows.sort_unstable();
        rows
    }

    /// The census of the pair. The threads of a rayon pool that call this share 512 MiB. Beyond 16 threads, each
    /// takes 32 MiB.
    pub fn census(&self) -> pair_census::Census {
        pair_census::Census::of(self.pair, self.count())
    }

    /// Does the work of [`census`](Self::census).
    pub(crate) fn count(&self) -> Census {
        let is_in_pool = rayon::current_thread_index().is_some();
        let threads = if is_in_pool {
            rayon::current_num_threads()
        } else {
            1
        };
        self.count_within((PRODUCTS / threads).max(FEWEST_PRODUCTS))
    }

    /// The census of the pair, with about `most` products in memory at a time.
    ///
    /// A first search counts the splits of each bin, and keeps their products as long as there is room. If they did
    /// not all fit, the pair is searched again for one stretch of x at a time.
    fn count_within(&self, most: usize) -> Census {
        let ways_of_z = self.of_z.iter().map(Vec::len).sum();
        let pairs_of_ways = self.of_w.len().saturating_mul(ways_of_z);
        let mut products = Vec::with_capacity(most.min(pairs_of_ways));
        let mut splits_by_bin = Vec::<usize>::new();
        self.search(0..u32::MAX, |row| {
            let bin = (row.x / BIN) as usize;
            if bin >= splits_by_bin.len() {
                splits_by_bin.resize(bin + 1, 0);
            }
            splits_by_bin[bin] += 1;
            if products.len() < most {
                products.push(row.product());
            }
        });

        let splits: usize = splits_by_bin.iter().sum();
        let mut census = Census {
            factorizations: splits as u64,
            ..Census::empty(self.pair.into())
        };
        if products.len() == splits {
            count_distinct(&mut products, &mut census);
        } else {
            for xs in stretches(&splits_by_bin, most) {
                products.clear();
                self.search(xs, |row| products.push(row.product()));
                count_distinct(&mut products, &mut census);
            }
        }
        census.with_atoms_of(self.pair, self.pair.bound())
    }
}

/// Sorts `products`, drops their duplicates, and counts each that is left as a non-atom of `census`.
fn count_distinct(products: &mut Vec<Candidate>, census: &mut Census) {
    products.sort_unstable();
    products.dedup();
    for &product in products.iter() {
        census.count_product(product);
    }
}

/// Joins consecutive bins into ranges of x with at most `most` splits each. A bin that has more is a range by itself.
fn stretches(splits_by_bin: &[usize], most: usize) -> Vec<Range<u32>> {
    let mut stretches = Vec::new();
    let mut start = 0;
    let mut splits = 0;
    for (bin, &own) in splits_by_bin.iter().enumerate() {
        splits += own;
        let next_bin_fits = splits_by_bin
            .get(bin + 1)
            .is_some_and(|next| splits + next <= most);
        if !next_bin_fits {
            let end = (bin as u32 + 1) * BIN;
            stretches.push(start..end);
            start = end;
            splits = 0;
        }
    }
    stretches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_census_in_little_memory_is_that_of_all_rows() {
        for (z, w) in [(7, 5), (31, 29), (60, 49), (97, 97)] {
            let plain = Plain::new(Pair::new(z, w).unwrap());
            let splits = plain.factorizations();
            let mut products: Vec<_> = splits.iter().map(|row| row.product()).collect();
            products.dedup();
            for most in [1, 500, usize::MAX] {
                let census = plain.count_within(most);
                assert_eq!(census.factorizations, splits.len() as u64);
                assert_eq!(census.non_atoms, products.len() as u64);
                assert_eq!(census.general(), Some(plain.census()));
            }
        }
    }
}
