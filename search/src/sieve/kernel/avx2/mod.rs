//! The kernel in AVX2, eight keys at a time. Tests hold it against its twin in `portable`.

mod claim;
mod select;
mod sums;

use std::arch::x86_64::*;

pub use self::claim::claim;
pub use self::select::{choose, expand};
pub use self::sums::tally_bits;
use super::LANES;

#[inline]
#[target_feature(enable = "avx2")]
fn load(from: &[u32], at: usize) -> __m256i {
    let lanes = &from[at..at + LANES];
    // SAFETY: `lanes` is 32 readable bytes, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(lanes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn store(to: &mut [u32], at: usize, value: __m256i) {
    let lanes = &mut to[at..at + LANES];
    // SAFETY: `lanes` is 32 writable bytes, and the store needs no alignment.
    unsafe { _mm256_storeu_si256(lanes.as_mut_ptr().cast(), value) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(value: u32) -> __m256i {
    _mm256_set1_epi32(value as i32)
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}
