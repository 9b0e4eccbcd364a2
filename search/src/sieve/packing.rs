//! Packs a split `[x,y] = [a,b]·[c,d]` into 64 bits, so that sorting numbers sorts splits, and unpacks it again.
//!
//! The upper half is the key, which gives the gap y − x. The lower half is the *tag*, which holds the number of bits of
//! a, then a, and then u = b − a in the bits that are left. The other two entries follow from those and x by two
//! divisions: v = c − d is gap/u, and d is (x − av)/(a + b).

use matoms_simd::vectorized;

use super::progression::TAG_BITS;

/// The row with this key and this tag.
#[inline(always)]
pub fn pack(key: u32, tag: u32) -> u64 {
    u64::from(key) << 32 | u64::from(tag)
}

/// Undoes [`pack`]. With the halves read as such, a loop gets twice the lanes that it would with shifts.
#[inline(always)]
pub fn key_and_tag(rows: &[u64]) -> impl Iterator<Item = (u32, u32)> {
    const HIGH: usize = cfg!(target_endian = "little") as usize;
    bytemuck::cast_slice::<u64, [u32; 2]>(rows)
        .iter()
        .map(|halves| (halves[HIGH], halves[1 - HIGH]))
}

/// Up to this x, floats give v = gap/u. It is below x, and three roundings change it by less than 2⁻²² of itself, which
/// is less than ½.
const SINGLE_PRECISION_V: u32 = 1 << 21;
/// Up to this x, floats give d = (x − av)/(a + b). They hold both operands and the quotient exactly.
const SINGLE_PRECISION_D: u32 = 1 << 24;

vectorized!(
    avx512,
    /// Writes the entries of the factors of each row. A key plus `base` is its gap.
    ///
    /// Neither of the two divisions leaves a remainder, so rounding gives the exact quotient if the error is below ½.
    /// Floats divide twice as many numbers at a time as doubles, which hold every operand exactly.
    pub(super) fn unpack_factors(
        packed: &[u64],
        x: u32,
        base: u64,
        a: &mut [u32],
        b: &mut [u32],
        c: &mut [u32],
        d: &mut [u32],
    ) {
        // The column `c` holds v between the two steps. The second division needs the first. In a loop of its own, the
        // processor need not wait for it.
        if x <= SINGLE_PRECISION_V {
            unpack_left(packed, [a, b, c], |key, u| single_quotient(base, key, u));
        } else {
            unpack_left(packed, [a, b, c], |key, u| double_quotient(base, key, u));
        }
        if x <= SINGLE_PRECISION_D {
            unpack_right(x, [a, b], [c, d], |n, by| single_quotient(0, n, by));
        } else {
            unpack_right(x, [a, b], [c, d], |n, by| double_quotient(0, n, by));
        }
    }
);

/// Writes a and b from the tag of each row, and v = c − d as `v_of` its key and u.
#[inline(always)]
fn unpack_left(packed: &[u64], [a, b, v]: [&mut [u32]; 3], v_of: impl Fn(u32, u32) -> u32) {
    let len = packed.len();
    // With all slices cut to one length, the loop needs no bounds checks and becomes vector code.
    let (a, b, v) = (&mut a[..len], &mut b[..len], &mut v[..len]);
    for (i, (key, tag)) in (0..len).zip(key_and_tag(packed)) {
        // The top four bits of a tag say how many of the others are those of a.
        let u_bits = TAG_BITS - (tag >> TAG_BITS);
        let u = tag & ((1 << u_bits) - 1);
        a[i] = (tag & ((1 << TAG_BITS) - 1)) >> u_bits;
        b[i] = a[i] + u;
        v[i] = v_of(key, u);
    }
}

/// Writes d, and adds it to `c`, which comes holding v.
#[inline(always)]
fn unpack_right(
    x: u32,
    [a, b]: [&[u32]; 2],
    [c, d]: [&mut [u32]; 2],
    quotient: impl Fn(u32, u32) -> u32,
) {
    let len = a.len();
    let (b, c, d) = (&b[..len], &mut c[..len], &mut d[..len]);
    for i in 0..len {
        let v = c[i];
        d[i] = quotient(x - a[i] * v, a[i] + b[i]);
        c[i] = d[i] + v;
    }
}

/// The whole number nearest to `(base + n)/by`, which is below 2²³. Adding 2²³ rounds it into the last bits of a float.
/// Both `n` and `by` are below 2³¹, and go through `i32` since AVX2 converts only signed numbers.
#[inline(always)]
fn single_quotient(base: u64, n: u32, by: u32) -> u32 {
    let quotient = (base as f32 + n as i32 as f32) / by as i32 as f32;
    (quotient + (1 << 23) as f32).to_bits() & ((1 << 23) - 1)
}

/// The whole number nearest to `(base + n)/by`.
#[inline(always)]
fn double_quotient(base: u64, n: u32, by: u32) -> u32 {
    super::clip::whole((base as f64 + f64::from(n as i32)) / f64::from(by as i32))
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::MAX_X;
    use crate::sieve::progression::Progressions;

    /// A random number from 1 to `most`, which is small more often than not.
    fn small(random: &mut SmallRng, most: u32) -> u32 {
        f64::from(most).powf(random.random::<f64>().powi(2)) as u32
    }

    /// The largest quotients have the largest errors, and come with a small a and a small u or d.
    #[test]
    fn factors_come_back_exactly_at_the_limit_of_each_precision() {
        let mut random = SmallRng::seed_from_u64(1);
        for limit in [SINGLE_PRECISION_V, SINGLE_PRECISION_D, MAX_X] {
            for _ in 0..20_000 {
                let a = small(&mut random, (limit / 4).isqrt());
                let d = a * small(&mut random, limit / 4 / (a * a));
                let u = small(&mut random, limit / 4 / d);
                let v = (limit - (2 * a + u) * d) / a;
                let x = 2 * a * d + a * v + u * d;
                let gap = u64::from(u) * u64::from(v);
                let key = random.random_range(1..=gap.min((1 << 30) - 1));
                let tag = Progressions {
                    a,
                    ..Progressions::default()
                }
                .tag()
                    | u;

                let mut factors = [[0]; 4];
                let [left, b, c, right] = &mut factors;
                unpack_factors(&[pack(key as u32, tag)], x, gap - key, left, b, c, right);
                assert_eq!(factors, [[a], [a + u], [d + v], [d]]);
            }
        }
    }
}
