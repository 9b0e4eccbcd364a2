//! The checks of the general family. They rest on multiplication and on `algebra`'s test of a single matrix, the
//! *lattice method*, and use none of the search's code.
//!
//! A position of this family is a pair (z,w), and its matrices are the candidates `[[w,x],[y,z]]` in normal form, which
//! have z < x ≤ y, with x and y coprime to wz. A row says that one of them is `[[a,b],[c,d]]·[[e,f],[g,h]]`.
//! Multiplying shows whether each row is true. To catch rows that are missing, this module also makes *probes*: random
//! factorizations, found without the search, which a complete block must hold.

mod columns;

use std::ops::Range;

use matoms_algebra::Limits;
use matoms_algebra::big::{self, Effort, Verdict};
use matoms_algebra::primes::factor_u64;
use matoms_search::general::{self, Candidate};
use matoms_search::{Census, Columns, Key, Position, Residue, Row, Span};
use rand::Rng;
use rand::rngs::SmallRng;

use self::columns::{Prime, pass, tally};
use super::interface::{FamilyChecks, Judge};
use crate::Fault;

/// For a block of one pair, the probes combine this many random ways to write w as a dot product with as many for
/// z. More would catch a missing row more surely, at a cost that grows as their square.
const WAYS: u32 = 128;
/// In a wider block each pair gets fewer ways, but at least this many. The check of a census uses this many too.
const FEWEST_WAYS: u32 = 16;
/// How many random candidates of each block the lattice method decides. Each takes some microseconds.
const CANDIDATES: usize = 32;
/// How often to draw x and y in the hope of a candidate, before giving up. Some pairs have few or none.
const DRAWS_PER_CANDIDATE: usize = 256;

/// The checks on the matrices of one pair (z,w).
pub struct Diagonal {
    position: Position,
    z: u32,
    w: u32,
    /// The primes that divide wz.
    primes: Vec<u32>,
    /// This tests single matrices and single factorizations.
    algebra: matoms_algebra::general::Diagonal,
}

impl Diagonal {
    /// The checks of `position`. It panics for a position of another family.
    pub fn new(position: Position) -> Self {
        let pair = position.pair().expect("a position of the general family");
        let z = pair.z();
        let w = pair.w();
        let powers = factor_u64((w * z).into());
        Self {
            position,
            z,
            w,
            primes: powers.iter().map(|power| power.prime as u32).collect(),
            algebra: matoms_algebra::general::Diagonal::new(z, w).expect("w is at most z"),
        }
    }

    /// Returns the largest y that a non-atom can have, by the paper's Theorem 6.1.
    fn bound(&self) -> u32 {
        2 * (self.w - 1) * (self.z - 1)
    }

    /// Counts the candidates within the bound. They are the pairs x ≤ y of numbers that are above z, at most the
    /// bound, and coprime to wz.
    fn count_candidates(&self) -> u64 {
        // These are the squarefree divisors of wz, each with the sign that inclusion and exclusion gives it.
        let mut signed_divisors = vec![1_i64];
        for &prime in &self.primes {
            for index in 0..signed_divisors.len() {
                signed_divisors.push(-signed_divisors[index] * i64::from(prime));
            }
        }
        let coprime_up_to = |n: u32| -> i64 {
            signed_divisors
                .iter()
                .map(|divisor| i64::from(n) / divisor)
                .sum()
        };
        let entries = (coprime_up_to(self.bound().max(self.z)) - coprime_up_to(self.z)) as u64;
        entries * (entries + 1) / 2
    }

    /// Whether `row` is a true factorization of a candidate of this pair, in the form that the tables have.
    #[inline]
    fn is_factorization(&self, row: &general::Factorization) -> bool {
        self.algebra
            .is_factorization(row.x, row.y, row.left, row.right)
    }

    /// Returns random factorizations, found by multiplying.
    ///
    /// A product has w = ae + bg and z = cf + dh. So each way to write w as a dot product, with each way to write
    /// z, gives two factors. This draws `ways` of both, and keeps the products that are rows of this pair.
    fn random_products(&self, ways: u32, random: &mut SmallRng) -> Vec<general::Factorization> {
        let ways_of_w = random_dot_products(self.w, ways, random);
        let ways_of_z = random_dot_products(self.z, ways, random);
        let mut rows = Vec::new();
        for &DotProduct {
            row: [a, b],
            column: [e, g],
        } in &ways_of_w
        {
            for &DotProduct {
                row: [c, d],
                column: [f, h],
            } in &ways_of_z
            {
                let row = general::Factorization {
                    x: a * f + b * h,
                    y: c * e + d * g,
                    left: [a, b, c, d].map(|entry| entry as u16),
                    right: [e, f, g, h].map(|entry| entry as u16),
                };
                if self.is_factorization(&row) {
                    rows.push(row);
                }
            }
        }
        rows
    }

    /// Draws a candidate with x and y between z and wz, if it finds one. Most non-atoms have small entries, so it
    /// is the logarithm of an entry that is uniform.
    fn random_candidate(&self, random: &mut SmallRng) -> Option<Candidate> {
        let mut draw_entry =
            || (f64::from(self.z) * f64::from(self.w).powf(random.random())) as u32;
        for _ in 0..DRAWS_PER_CANDIDATE {
            let first = draw_entry();
            let second = draw_entry();
            let x = first.min(second);
            let y = first.max(second);
            if self.algebra.is_normal_form(x, y) {
                return Some(Candidate { x, y });
            }
        }
        None
    }

    /// Decides a random candidate, and returns one of its factorizations if it is a non-atom. With that, a block
    /// which takes it for an atom is caught.
    fn split_of_random_candidate(&self, random: &mut SmallRng) -> Option<general::Factorization> {
        let Candidate { x, y } = self.random_candidate(random)?;
        let matrix = self.algebra.matrix(x, y).into();
        let Ok(Verdict::NonAtom(split)) = big::decide(&matrix, Effort::new(Limits::default()))
        else {
            return None;
        };
        let [a, b, c, d] = short_entries(&split.left)?;
        let [e, f, g, h] = short_entries(&split.right)?;
        // A·B and AJ·JB are the same split. The tables have the form whose left factor has a positive determinant.
        let as_found = general::Factorization {
            x,
            y,
            left: [a, b, c, d],
            right: [e, f, g, h],
        };
        let exchanged = general::Factorization {
            x,
            y,
            left: [b, a, d, c],
            right: [g, h, e, f],
        };
        [as_found, exchanged]
            .into_iter()
            .find(|row| self.is_factorization(row))
    }
}

/// Returns the entries of a factor, row by row, if they fit the 16 bits that a row has for each.
fn short_entries(factor: &big::Matrix) -> Option<[u16; 4]> {
    let [w, x, y, z] = factor.entries().map(|entry| u16::try_from(entry).ok());
    Some([w?, x?, y?, z?])
}

/// An entry of a product as the dot product of a row of the left factor and a column of the right one. All four
/// numbers are positive.
#[derive(Clone, Copy)]
struct DotProduct {
    row: [u32; 2],
    column: [u32; 2],
}

/// Draws `count` ways to write `n` as a dot product. There are none for n = 1.
fn random_dot_products(n: u32, count: u32, random: &mut SmallRng) -> Vec<DotProduct> {
    let mut ways = Vec::new();
    if n <= 1 {
        return ways;
    }
    for _ in 0..count {
        let first_term = random.random_range(1..n);
        let (p, r) = random_factor_pair(first_term, random);
        let (q, s) = random_factor_pair(n - first_term, random);
        ways.push(DotProduct {
            row: [p, q],
            column: [r, s],
        });
    }
    ways
}

/// Draws two numbers whose product is the positive `n`, in a random order.
fn random_factor_pair(n: u32, random: &mut SmallRng) -> (u32, u32) {
    let mut small_divisors = (1..=n.isqrt()).filter(|&divisor| n.is_multiple_of(divisor));
    let index = random.random_range(0..small_divisors.clone().count());
    let small = small_divisors
        .nth(index)
        .expect("the index is below their number");
    if random.random() {
        (small, n / small)
    } else {
        (n / small, small)
    }
}

pub(super) const CHECKS: FamilyChecks = FamilyChecks {
    at: |position| Box::new(Diagonal::new(position)),
    probes,
};

/// Returns random factorizations that a complete `block` must hold, sorted and without repeats. They are products
/// for each of its pairs, and splits of some candidates that the lattice method finds to be non-atoms.
fn probes(block: Span, random: &mut SmallRng) -> Vec<Row> {
    // The products of a pair grow as the square of the ways, so this gives most blocks about the same number.
    let ways = (WAYS / block.width().isqrt()).max(FEWEST_WAYS);
    let mut probes = Vec::new();
    for position in block.iter() {
        for row in Diagonal::new(position).random_products(ways, random) {
            probes.push(row.at(position));
        }
    }
    for _ in 0..CANDIDATES {
        let position = Position(random.random_range(block.first().0..=block.last().0));
        if let Some(row) = Diagonal::new(position).split_of_random_candidate(random) {
            probes.push(row.at(position));
        }
    }
    probes.sort_unstable();
    probes.dedup();
    probes
}

impl Judge for Diagonal {
    fn factorizations(&self, columns: &Columns, rows: Range<usize>) -> Result<(), Fault> {
        // `pass` checks all rows at once, in vector code.
        let primes: Vec<_> = self.primes.iter().copied().map(Prime::new).collect();
        let keys = &columns.y[rows.clone()];
        let factors = columns
            .factors
            .each_ref()
            .map(|column| &column[rows.clone()]);
        if pass(self.w, self.z, &primes, keys, factors) {
            return Ok(());
        }
        // The fast check may refuse true rows, and does not say which row it refuses. So each is judged on its own.
        let mut previous = None;
        for index in rows {
            let row = columns.row(index);
            if !self.is_factorization(&row.into()) {
                return Err(Fault::bad_factorization(row));
            }
            if previous.is_some_and(|previous| previous >= row) {
                return Err(Fault::misplaced(row.position, row.key));
            }
            previous = Some(row);
        }
        Ok(())
    }

    fn non_atoms(&self, keys: &[u64]) -> Result<(), Fault> {
        let mut previous = Key(0);
        for key in keys.iter().copied().map(Key) {
            let Candidate { x, y } = key.into();
            if previous >= key || y > self.bound() {
                return Err(Fault::misplaced(self.position, key));
            }
            if !self.algebra.is_normal_form(x, y) {
                return Err(Fault::bad_non_atom(self.position, key));
            }
            previous = key;
        }
        Ok(())
    }

    fn is_non_atom(&self, key: Key) -> bool {
        let Candidate { x, y } = key.into();
        self.algebra.is_atom(x, y) == Some(false)
    }

    fn count(&self, keys: &[u64], before: Option<Key>, census: &mut Census) {
        // A key counts if it differs from the one before it. The first is compared with `before`, or with 0, which
        // is no key.
        let before_first = before.map_or(0, |key| key.0);
        tally(&[before_first], keys, census);
        let after_first = keys.get(1..).unwrap_or_default();
        tally(keys, after_first, census);
    }

    fn residue(&self, key: Key) -> Residue {
        let Candidate { x, y } = key.into();
        Residue(u64::from(y).pow(2).wrapping_mul(x.into()))
    }

    fn census(&self, stated: &Census, random: &mut SmallRng) -> Result<(), Fault> {
        // The family's generous limit on the splits of this pair. The atoms and non-atoms must add up to its
        // candidates.
        let most_factorizations = match Span::only(self.position) {
            Some(span) => span.rules().row_limit(span),
            None => 0,
        };
        let adds_up = stated.atoms.checked_add(stated.non_atoms) == Some(self.count_candidates());
        let is_consistent = || {
            stated
                .position()
                .pair()
                .is_some_and(|pair| pair.can_have(stated))
        };
        if !adds_up || stated.factorizations > most_factorizations || !is_consistent() {
            return Err(Fault::census(self.position));
        }
        // A product above the stated largest y shows that the census has missed a non-atom.
        for row in self.random_products(FEWEST_WAYS, random) {
            if u64::from(row.y) > stated.largest_y {
                return Err(Fault::lacks(row.at(self.position)));
            }
        }
        Ok(())
    }
}
