//! The steps on vectors of eight 32-bit lanes that all loops of this kernel use.
//!
//! A loop cannot branch on a single lane. To drop some lanes, it takes the set of the others as a bit mask with
//! [`lanes_of`], and moves them to the front with [`pack`]. It then stores the whole vector, but moves its end only
//! past those lanes.

use std::arch::x86_64::*;

use crate::sieve::kernel::lanes::LANES;

/// The eight numbers from `at` on.
#[inline]
#[target_feature(enable = "avx2")]
pub fn load(from: &[u32], at: usize) -> __m256i {
    let lanes = &from[at..at + LANES];
    // SAFETY: `lanes` is 32 readable bytes, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(lanes.as_ptr().cast()) }
}

/// Overwrites the eight numbers from `at` on.
#[inline]
#[target_feature(enable = "avx2")]
pub fn store(to: &mut [u32], at: usize, value: __m256i) {
    let lanes = &mut to[at..at + LANES];
    // SAFETY: `lanes` is 32 writable bytes, and the store needs no alignment.
    unsafe { _mm256_storeu_si256(lanes.as_mut_ptr().cast(), value) }
}

/// A vector with `value` in every lane.
#[inline]
#[target_feature(enable = "avx2")]
pub fn splat(value: u32) -> __m256i {
    _mm256_set1_epi32(value as i32)
}

/// For each set of lanes, given as a bit mask, the permutation that moves them to the front.
static PACK: [[u32; LANES]; 1 << LANES] = {
    let mut table = [[0; LANES]; 1 << LANES];
    let mut mask = 0;
    while mask < table.len() {
        let mut rest = mask;
        let mut kept = 0;
        while rest != 0 {
            table[mask][kept] = rest.trailing_zeros();
            rest &= rest - 1;
            kept += 1;
        }
        mask += 1;
    }
    table
};

/// Turns the result of a comparison into a bit mask. Bit i is set if lane i is all ones.
#[inline]
#[target_feature(enable = "avx2")]
pub fn lanes_of(vector: __m256i) -> u32 {
    _mm256_movemask_ps(_mm256_castsi256_ps(vector)) as u32
}

/// Moves the lanes of the bit mask `lanes` to the front, in their order. The other lanes get junk.
#[inline]
#[target_feature(enable = "avx2")]
pub fn pack(vector: __m256i, lanes: u32) -> __m256i {
    _mm256_permutevar8x32_epi32(vector, load(&PACK[lanes as usize], 0))
}
