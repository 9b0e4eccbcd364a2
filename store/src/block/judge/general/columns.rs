//! The checks and sums that see every row of the general family.
//!
//! A row says that `[[w,x],[y,z]] = [[a,b],[c,d]]·[[e,f],[g,h]]`. Its key has x in the upper half and y in the lower.
//! Each of its four words of factors has two entries of 16 bits, so the word `ab` has a in the upper half and b in the
//! lower.
//!
//! These are hot loops, and are written so that the compiler turns them into vector code. So they have no branches, and
//! gather their results by arithmetic. They only say whether all rows pass; if not, the caller judges the rows again
//! one at a time, to name the fault.

use matoms_search::{Census, Residue};
use matoms_simd::vectorized;
use num_integer::Integer;

/// A test for divisibility by a prime that needs no division. Multiplying by `factor` modulo 2³² maps the multiples of
/// the prime, and nothing else, onto the numbers from 0 to `limit`.
#[derive(Clone, Copy)]
pub struct Prime {
    factor: u32,
    limit: u32,
}

impl Prime {
    pub fn new(prime: u32) -> Self {
        let factor = if prime == 2 {
            // An even number becomes 0, and an odd one 2³¹.
            1 << 31
        } else {
            // This is the inverse of the prime modulo 2³², so the multiple k·prime becomes k.
            i64::from(prime).extended_gcd(&(1 << 32)).x as u32
        };
        Self {
            factor,
            limit: u32::MAX / prime,
        }
    }
}

vectorized!(
    /// Whether each row is a split of a normal form with this diagonal, and follows the one before it. `primes` are
    /// those of wz. Every entry of a factor must be from 1 to 2¹². Then no factor is a unit, which has zeros, and no
    /// sum of products overflows.
    pub fn pass(w: u32, z: u32, primes: &[Prime], keys: &[u64], factors: [&[u32]; 4]) -> bool {
        let len = keys.len();
        // With slices of one known length, the loops need no checks of bounds.
        let ab = &factors[0][..len];
        let cd = &factors[1][..len];
        let ef = &factors[2][..len];
        let gh = &factors[3][..len];
        // Any failed test sets some bit of this.
        let mut flaws = 0;
        for i in 0..len {
            let x = (keys[i] >> 32) as u32;
            let y = keys[i] as u32;
            let halves = |word: u32| ((word >> 16) as i32, (word & 0xffff) as i32);
            let (a, b) = halves(ab[i]);
            let (c, d) = halves(cd[i]);
            let (e, f) = halves(ef[i]);
            let (g, h) = halves(gh[i]);
            let dot = |p: i32, q: i32, r: i32, s: i32| {
                p.wrapping_mul(q).wrapping_add(r.wrapping_mul(s)) as u32
            };
            // Every entry is from 1 to 2¹², so one less than it has only 12 bits.
            flaws |=
                (((a - 1) | (b - 1) | (c - 1) | (d - 1) | (e - 1) | (f - 1) | (g - 1) | (h - 1))
                    >> 12) as u32;
            // The factors multiply to the matrix.
            flaws |= (dot(a, e, b, g) ^ w)
                | (dot(a, f, b, h) ^ x)
                | (dot(c, e, d, g) ^ y)
                | (dot(c, f, d, h) ^ z);
            // The left factor has a positive determinant, and z < x ≤ y.
            flaws |= u32::from(
                (a.wrapping_mul(d) <= b.wrapping_mul(c))
                    | (x as i32 <= z as i32)
                    | ((y as i32) < x as i32),
            );
        }
        // No prime of wz divides x or y.
        for &Prime { factor, limit } in primes {
            for &key in keys {
                let of_x = ((key >> 32) as u32).wrapping_mul(factor);
                let of_y = (key as u32).wrapping_mul(factor);
                flaws |= u32::from(of_x.min(of_y) <= limit);
            }
        }
        // The rows rise by key, then by `ab`, then by `cd`; the matrix and its left factor settle the right one.
        // "p < q, or p = q and the rest rises" is computed as "p < q + 1 if the rest rises, and else p < q".
        let mut disorder = 0;
        for i in 1..len {
            let factor_rises = (ab[i - 1] as i32)
                < (ab[i] as i32).wrapping_add(i32::from((cd[i - 1] as i32) < cd[i] as i32));
            disorder |=
                u64::from(keys[i - 1] as i64 >= (keys[i] as i64).wrapping_add(factor_rises.into()));
        }
        flaws == 0 && disorder == 0
    }
);

vectorized!(
    /// Adds to `census` each of `keys` as a non-atom, unless it equals the element of `before` with the same index. The
    /// caller passes the key of the previous row there, so that a non-atom with several splits counts once.
    pub fn tally(before: &[u64], keys: &[u64], census: &mut Census) {
        let mut count = 0;
        let mut residue = 0_u64;
        let mut largest = 0;
        for (&before, &key) in before.iter().zip(keys) {
            // A repeat counts as the key 0, which adds nothing to the residue.
            let new = if key == before { 0 } else { key };
            let x = new >> 32;
            let y = new & 0xffff_ffff;
            count += u64::from(key != before);
            residue = residue.wrapping_add((y * y).wrapping_mul(x));
            largest = largest.max(key as u32);
        }
        census.non_atoms += count;
        census.residue += Residue(residue);
        census.largest_y = census.largest_y.max(largest.into());
    }
);
