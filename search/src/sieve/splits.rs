//! Splits in columns of 32 bits, for a caller that only looks at them and does not keep them.
//!
//! The sort gives each split packed into a `u64`, whose upper half is its *key*: its y, less a base that the whole
//! window shares. A few hundred at a time are unpacked into the same buffers.

use std::ops::Range;

use matoms_simd::vectorized;

use super::packing::{key_and_tag, unpack_factors};

/// How many rows are unpacked at a time. Their five columns take 15 KiB, and stay in the first-level cache.
const STRIDE: usize = 768;

/// Consecutive splits `[x,y] = [a,b]·[c,d]` of one x, by column. All five slices are equally long.
#[derive(Clone, Copy, Debug)]
pub struct Splits<'a> {
    /// The number that `offsets` count from.
    pub base_y: u64,
    /// For each split, its y less `base_y`.
    pub offsets: &'a [u32],
    /// The columns a, b, c and d.
    pub factors: [&'a [u32]; 4],
}

impl Splits<'_> {
    /// Some of them.
    pub fn slice(self, rows: Range<usize>) -> Self {
        Self {
            base_y: self.base_y,
            offsets: &self.offsets[rows.clone()],
            factors: self.factors.map(|column| &column[rows.clone()]),
        }
    }
}

/// Room for the columns of [`Splits`], which serves one stride after the other.
#[repr(C, align(64))]
pub struct Unpacker {
    keys: [u32; STRIDE],
    factors: [[u32; STRIDE]; 4],
}

impl Default for Unpacker {
    fn default() -> Self {
        Self {
            keys: [0; STRIDE],
            factors: [[0; STRIDE]; 4],
        }
    }
}

impl Unpacker {
    /// Unpacks the rows of a window of `x`, a stride at a time, for `visit`. A key plus `base` is its gap.
    pub fn visit(&mut self, packed: &[u64], x: u32, base: u64, visit: &mut dyn FnMut(Splits)) {
        for rows in packed.chunks(STRIDE) {
            let keys = &mut self.keys[..rows.len()];
            let [a, b, c, d] = self
                .factors
                .each_mut()
                .map(|column| &mut column[..rows.len()]);
            unpack_keys(rows, keys);
            unpack_factors(rows, x, base, a, b, c, d);
            visit(Splits {
                base_y: u64::from(x) + base,
                offsets: keys,
                factors: [a, b, c, d],
            });
        }
    }
}

vectorized!(
    avx512,
    fn unpack_keys(rows: &[u64], keys: &mut [u32]) {
        for (unpacked, (key, _)) in keys.iter_mut().zip(key_and_tag(rows)) {
            *unpacked = key;
        }
    }
);
