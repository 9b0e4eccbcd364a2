//! The ways to write a diagonal entry as a row times a column.
//!
//! A *way* of n is a row (p,q) and a column (r,s) of positive integers with n = pr + qs and gcd(p,q) = gcd(r,s) = 1. A
//! split `[[w,x],[y,z]] = [[a,b],[c,d]]·[[e,f],[g,h]]` is a way (a,b),(e,g) of w together with a way (c,d),(f,h) of z.
//! Its x and y must be coprime to wz.
//!
//! Two vectors have the same *direction* modulo a prime if one is a multiple of the other. A prime of wz divides x
//! or y exactly when the two ways have their columns, or their rows, in the same direction. Each way carries its
//! directions as bits, so one AND of two ways tests the primes 2, 3 and 5. Another AND finds the *repeats*, which
//! [`Way::for_pair`] defines. `docs/general-method.md` proves both.

use std::cmp::Ordering;
use std::sync::LazyLock;

use super::pair::MAX_Z;
use crate::minimum::primes_of;

/// Directions are kept modulo these primes. A prime p has p + 1 directions, so one bit for each takes 3 + 4 + 6 bits.
pub const SMALL_PRIMES: [u32; 3] = [2, 3, 5];
/// The product of the small primes. The directions of a vector depend only on its entries modulo this.
const MODULUS: usize = 30;
/// The primes with which repeats are found, by moving one from a factor to the other. Each comes with two bits of the
/// directions, which say that it divides the first entry of a vector, and that it divides the second. For a small
/// prime, these are two of its directions.
const MOVED: [(u32, [u32; 2]); 4] = [
    (2, on_axes(2)),
    (3, on_axes(3)),
    (5, on_axes(5)),
    (7, SEVEN),
];
/// The directions modulo 7 would not fit in 16 bits, so 7 has only the two bits that repeats need.
const SEVEN: [u32; 2] = [1 << first_bit(7), 2 << first_bit(7)];

/// A way to write a number as `row·column`. The row and the column each hold two entries of 16 bits, with the first
/// entry in the low half.
#[derive(Clone, Copy, Debug, Default)]
pub struct Way {
    pub row: u32,
    pub column: u32,
    /// The low half describes the row, and the high half the column. Each half has one bit set for each small
    /// prime, which gives the vector's direction. Two more bits say which entry 7 divides.
    pub directions: u32,
    /// A way of z that has one of these bits in its directions makes a repeat with this way of w. It is 0 until
    /// [`for_pair`](Self::for_pair) sets it.
    pub repeats: u32,
}

impl Way {
    /// Prepares a way of w for a pair whose wz has these [`direction_bits`]. It keeps only the directions for the
    /// primes of wz, and fills in `repeats`.
    ///
    /// If a prime divides a column of the left factor, it can be moved to the matching row of the right factor, or
    /// the reverse. That gives another split of the same matrix. A split is a *repeat* if such a move lowers a +
    /// b + e + g. Every non-atom has a split that is no repeat, so repeats need only be counted.
    pub fn for_pair(self, bits: u32) -> Self {
        let row = halves(self.row);
        let column = halves(self.column);
        // These are the bits of the primes and entries for which a move out of the row, or out of the column, would
        // lower the sum. Moving p from a to e makes a/p + pe of a + e, which is less exactly if a > pe. For speed, a
        // comparison selects its bit by a multiplication.
        let mut out_of_row = 0;
        let mut out_of_column = 0;
        for (p, divides) in MOVED {
            for at in 0..2 {
                out_of_row |= u32::from(row[at] > p * column[at]) * divides[at];
                out_of_column |= u32::from(column[at] > p * row[at]) * divides[at];
            }
        }
        Self {
            directions: self.directions & bits,
            // The prime must also divide that entry of this way. The kernel checks that it divides that of the way
            // of z.
            repeats: self.directions & join([out_of_row, out_of_column]),
            ..self
        }
    }

    /// Compares a way from [`half`] with its mirror, which has row and column exchanged. Of a way and its mirror, one
    /// is `Less` and the other `Greater`. A way that is its own mirror is `Equal`. The search uses this to take just
    /// one of the two, since their products differ only by exchanging x and y.
    pub fn against_mirror(self) -> Ordering {
        let [p, q] = halves(self.row);
        let [r, s] = halves(self.column);
        // The mirror must be from `half` too. If the two terms are equal, that takes exchanging them.
        let mirror_row = if p * r == q * s { [s, r] } else { [r, s] };
        [p, q].cmp(&mirror_row)
    }
}

/// The two entries of a row or a column.
#[inline(always)]
pub fn halves(vector: u32) -> [u32; 2] {
    [vector & 0xffff, vector >> 16]
}

/// The row or the column with these two entries, each of which must fit in 16 bits.
pub fn join([first, second]: [u32; 2]) -> u32 {
    first | second << 16
}

/// A row times a column.
#[inline(always)]
pub fn dot(row: u32, column: u32) -> u32 {
    let [a, b] = halves(row);
    let [c, d] = halves(column);
    a * c + b * d
}

/// The index of the first bit that belongs to the prime `p` in the directions. Each smaller prime q takes q + 1 bits.
const fn first_bit(p: u32) -> u32 {
    let mut bit = 0;
    let mut at = 0;
    while at < SMALL_PRIMES.len() && SMALL_PRIMES[at] < p {
        bit += SMALL_PRIMES[at] + 1;
        at += 1;
    }
    bit
}

/// The bits of the directions of (0,1) and of (1,0) modulo a small prime. A vector has the first if `p` divides its
/// first entry, and the second if `p` divides its second.
const fn on_axes(p: u32) -> [u32; 2] {
    [1 << (first_bit(p) + p), 1 << first_bit(p)]
}

/// The bits of [`Way::directions`], in both halves, that belong to the small primes that divide `n`.
pub fn direction_bits(n: u32) -> u32 {
    let mut bits = 0;
    for p in SMALL_PRIMES {
        if n.is_multiple_of(p) {
            let all_directions = (1 << (p + 1)) - 1;
            bits |= all_directions << first_bit(p);
        }
    }
    join([bits, bits])
}

/// For each vector (u,v) modulo [`MODULUS`], one bit for its direction modulo each small prime p. The directions of
/// p are numbered by the slope v/u, and the number p stands for the vectors in which p divides u.
static DIRECTIONS: LazyLock<[[u32; MODULUS]; MODULUS]> = LazyLock::new(|| {
    let slope = |u: u32, v: u32, p: u32| (0..p).find(|slope| slope * u % p == v % p).unwrap_or(p);
    let bits = |u, v| {
        SMALL_PRIMES
            .into_iter()
            .map(|p| 1 << (first_bit(p) + slope(u, v, p)))
            .sum()
    };
    std::array::from_fn(|u| std::array::from_fn(|v| bits(u as u32, v as u32)))
});

/// For each m below `MAX_Z`, every `[u, v]` with `uv = m`.
static PRODUCTS: LazyLock<Vec<Vec<[u16; 2]>>> = LazyLock::new(|| {
    let mut products = vec![Vec::new(); MAX_Z as usize];
    for u in 1..MAX_Z as usize {
        for v in 1..=(MAX_Z as usize - 1) / u {
            products[u * v].push([u as u16, v as u16]);
        }
    }
    products
});

/// For each number below `n`, one bit for each prime of `n` that divides it.
fn primes_shared_with(n: u32) -> Vec<u8> {
    let mut shared = vec![0_u8; n as usize];
    for (bit, p) in primes_of(n).enumerate() {
        for primes in shared.iter_mut().step_by(p as usize) {
            *primes |= 1 << bit;
        }
    }
    shared
}

/// The ways `n = pr + qs` whose first term `pr` is at most `most_first_term`.
fn ways(n: u32, most_first_term: u32) -> Vec<Way> {
    // A prime that divides both entries of the row, or of the column, divides n. So only those primes are tested.
    let primes = primes_shared_with(n);
    let products = &*PRODUCTS;
    let directions = &*DIRECTIONS;
    // For speed, the test selects its bit by a multiplication.
    let bit_of_seven = |entry: usize, at: usize| u32::from(entry.is_multiple_of(7)) * SEVEN[at];
    let direction = |u: usize, v: usize| {
        directions[u % MODULUS][v % MODULUS] | bit_of_seven(u, 0) | bit_of_seven(v, 1)
    };

    let mut ways = Vec::new();
    for first_term in 1..=most_first_term as usize {
        let second_term = n as usize - first_term;
        for [p, r] in products[first_term]
            .iter()
            .map(|pair| pair.map(usize::from))
        {
            for [q, s] in products[second_term]
                .iter()
                .map(|pair| pair.map(usize::from))
            {
                let common_primes = (primes[p] & primes[q]) | (primes[r] & primes[s]);
                if common_primes == 0 {
                    ways.push(Way {
                        row: join([p as u32, q as u32]),
                        column: join([r as u32, s as u32]),
                        directions: join([direction(p, q), direction(r, s)]),
                        repeats: 0,
                    });
                }
            }
        }
    }
    ways
}

/// Every way of `n`.
pub fn all(n: u32) -> Vec<Way> {
    ways(n, n - 1)
}

/// One of each two ways of `n` that differ only in the order of their terms. It is the one with the smaller first
/// term, or with p < q if the terms are equal. That leaves out 2 = 1·1 + 1·1, which is in no split.
pub fn half(n: u32) -> Vec<Way> {
    let mut ways = ways(n, n / 2);
    ways.retain(|way| {
        let [p, q] = halves(way.row);
        let [r, s] = halves(way.column);
        (p * r, p) < (q * s, q)
    });
    ways
}
