//! Tests whether the gap of a term is coprime to x, with no division and no table.
//!
//! The kernel knows a gap only by its 32-bit *key*, which is the gap y − x less the *base* of the window. Adding that
//! base modulo x to the key gives a 32-bit number that a prime of x divides exactly when it divides the gap. And an odd
//! prime p divides such a number exactly when the number times p⁻¹, modulo 2³², is at most 2³²/p.

use crate::minimum::Minimum;

/// No x has more odd primes than this, since the product of the first eight exceeds `MAX_X`.
pub const MOST_TESTS: usize = 7;
/// Some processors compare vectors only as signed numbers. With this bit flipped in both, two unsigned numbers keep
/// their order as signed ones.
const FLIP: u32 = 1 << 31;

/// The test for one odd prime. It divides the gap of a key exactly when `(key + offset)·factor ≤ limit`, as signed
/// numbers of 32 bits. The offset is that of the [`Filter`].
#[derive(Clone, Copy, Debug, Default)]
pub struct PrimeTest {
    /// The inverse of the prime modulo 2³².
    pub factor: u32,
    pub limit: u32,
}

impl PrimeTest {
    /// The test for the odd prime `p`.
    fn new(p: u32) -> Self {
        // An odd number is its own inverse modulo 2³. Each of Newton's steps doubles the number of correct bits.
        let mut inverse = p;
        for _ in 0..4 {
            inverse = inverse.wrapping_mul(2_u32.wrapping_sub(p.wrapping_mul(inverse)));
        }
        // Multiplying by the inverse maps the multiples of p onto 0, 1, 2, …, up to this limit.
        Self {
            factor: inverse,
            limit: (u32::MAX / p) ^ FLIP,
        }
    }
}

/// What turns the gaps of a window into keys, and tells which of them to keep.
pub struct Filter {
    /// Subtracting this from a gap gives its key, modulo 2³².
    pub base: u32,
    /// Adding this to a key gives a number that is congruent to its gap modulo x, but with its top bit flipped.
    /// Multiplying by an odd factor keeps that flip.
    pub offset: u32,
    /// Only the first `count` of these are in use.
    tests: [PrimeTest; MOST_TESTS],
    count: usize,
}

impl Filter {
    /// A filter for the window whose gaps are `base + key`. It keeps those that share no odd prime with x.
    pub fn new(minimum: &Minimum, base: u64) -> Self {
        let offset = (base % u64::from(minimum.x)) as u32 ^ FLIP;
        let mut filter = Self {
            base: base as u32,
            offset,
            tests: Default::default(),
            count: 0,
        };
        // The prime 2 needs no test, since the progressions of an even x step over all even gaps. Nor does a prime x,
        // since a gap is u·v with u and v below x.
        for &p in minimum.primes().iter().filter(|&&p| 2 < p && p < minimum.x) {
            filter.tests[filter.count] = PrimeTest::new(p);
            filter.count += 1;
        }
        filter
    }

    /// The tests that a key must all pass.
    pub fn tests(&self) -> &[PrimeTest] {
        &self.tests[..self.count]
    }
}
