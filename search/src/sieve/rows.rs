//! Factorizations packed into 64 bits each, so that sorting numbers sorts rows.

use std::ops::Range;

use matoms_simd::vectorized;

use super::progression::TAG_BITS;
use crate::{Census, Columns, Key};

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

/// The factorizations of one task, in the order of the result files.
#[derive(Debug)]
pub struct SortedRows {
    pub(super) packed: Vec<u64>,
    /// What turns a key into its gap.
    pub(super) base: u64,
    pub(super) census: Census,
}

impl SortedRows {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.packed.len()
    }

    /// Whether it has no row.
    pub fn is_empty(&self) -> bool {
        self.packed.is_empty()
    }

    /// The task's share of the census of its x.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// Keeps the first factorization of each non-atom.
    pub fn keep_one_per_non_atom(&mut self) {
        let (mut kept, mut last) = (0, 0);
        for at in 0..self.packed.len() {
            let row = self.packed[at];
            self.packed[kept] = row;
            kept += usize::from(row >> 32 != last);
            last = row >> 32;
        }
        self.packed.truncate(kept);
    }

    /// Appends x and y of some rows.
    #[inline(always)]
    pub fn unpack_non_atoms(&self, rows: Range<usize>, columns: &mut Columns) {
        let offset = u64::from(self.census.position().0) + self.base;
        columns.extend(
            self.census.position(),
            self.packed[rows]
                .iter()
                .map(move |row| Key(offset + (row >> 32))),
        );
    }

    /// Appends all six columns of some rows.
    pub fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        let start = columns.len();
        self.unpack_non_atoms(rows.clone(), columns);
        let [a, b, c, d] = columns.factors.each_mut().map(|column| {
            column.resize(start + rows.len(), 0);
            &mut column[start..]
        });
        unpack_factors(
            &self.packed[rows],
            self.census.position().0,
            self.base,
            a,
            b,
            c,
            d,
        );
    }
}

/// Up to this x, floats give v = gap/u. It is below x, and three roundings change it by less than 2⁻²² of itself.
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
        // The second division needs the first. In a loop of its own, the processor need not wait for it.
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
    let (a, b, v) = (&mut a[..len], &mut b[..len], &mut v[..len]);
    for (i, (key, tag)) in (0..len).zip(key_and_tag(packed)) {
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
    use crate::sieve::progression::Progressions;
    use crate::{Factorization, MAX_X, Position};

    /// The largest quotients have the largest errors, and come with a small a and a small u or d.
    #[test]
    fn factors_come_back_exactly_at_the_limit_of_either_precision() {
        let mut random = SmallRng::seed_from_u64(1);
        for limit in [SINGLE_PRECISION_V, SINGLE_PRECISION_D, MAX_X] {
            for _ in 0..20_000 {
                let mut up_to =
                    |most: u32| f64::from(most).powf(random.random::<f64>().powi(2)) as u32;
                let a = up_to((limit / 4).isqrt());
                let d = a * up_to(limit / 4 / (a * a));
                let u = up_to(limit / 4 / d);
                let v = (limit - (2 * a + u) * d) / a;
                let (x, gap) = (2 * a * d + a * v + u * d, u64::from(u) * u64::from(v));
                let key = random.random_range(1..=gap.min((1 << 30) - 1));
                let packed = vec![pack(
                    key as u32,
                    Progressions {
                        a,
                        ..Progressions::default()
                    }
                    .tag()
                        | u,
                )];
                let (census, mut columns) = (Census::empty(Position(x)), Columns::default());
                SortedRows {
                    packed,
                    base: gap - key,
                    census,
                }
                .unpack(0..1, &mut columns);
                let expected = Factorization {
                    x,
                    y: u64::from(x) + gap,
                    a,
                    b: a + u,
                    c: d + v,
                    d,
                };
                assert_eq!(columns.factorizations().next(), Some(expected));
            }
        }
    }
}
