//! The kernel in AVX2, eight keys at a time. Tests hold it against its twin in `portable`.

mod claim;
mod select;
mod sums;

use std::arch::x86_64::*;

use self::claim::claim;
use self::select::{choose, expand};
use self::sums::tally_bits;
use super::filter::{Filter, PrimeTest};
use super::{BATCH, Batch, Candidates, GROUP, Hash, LANES, Partner, Progressions, Tally};

/// Proof that the processor has AVX2, BMI1, BMI2 and POPCNT.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let bits = is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2");
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") && bits).then_some(Self(()))
    }

    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: `self` exists only where the features were detected.
        unsafe { run(work) }
    }

    pub fn expand<const TAGGED: bool, const TESTS: usize>(
        self,
        progressions: &Progressions,
        filter: &Filter,
        tests: [PrimeTest; TESTS],
        batch: &mut Batch,
        flush: &mut dyn FnMut(&mut Batch),
    ) {
        // SAFETY: `self` exists only where the features were detected.
        unsafe { expand::<TAGGED, TESTS>(progressions, filter, tests, batch, flush) }
    }

    pub fn claim(
        self,
        hash: Hash,
        table: &mut [u32],
        keys: &[u32],
        losers: &mut [u32; BATCH],
        tally: &mut Tally,
    ) -> usize {
        // SAFETY: `self` exists only where the features were detected.
        unsafe { claim(hash, table, keys, losers, tally) }
    }

    pub fn choose(self, candidates: &Candidates, partners: &mut [Partner; GROUP]) -> usize {
        // SAFETY: `self` exists only where the features were detected.
        unsafe { choose(candidates, partners) }
    }

    pub fn tally_bits(self, bitmap: &[[u32; LANES]]) -> Tally {
        // SAFETY: `self` exists only where the features were detected.
        unsafe { tally_bits(bitmap) }
    }
}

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
fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}
