//! The two loops in AVX2 that keep some lanes of each vector: one lists the coprime terms of progressions, and one
//! chooses which progressions to start.
//!
//! For speed, neither branches on a lane. Each test gives a vector of all ones or zeros, the tests are joined with AND,
//! and the lanes that pass are packed to the front.
//!
//! A *term* of a progression is a pair (u,v) with the gap y − x = u·v. Its *key* is that gap, counted from 1 at the
//! start of the window, and its *tag* packs a and u, from which the factors follow.

use std::arch::x86_64::{
    _mm256_add_epi32 as add, _mm256_mullo_epi32 as mul, _mm256_sub_epi32 as sub, *,
};

use super::vectors::{lanes_of, load, pack, splat, store};
use crate::sieve::kernel::batch::Batch;
use crate::sieve::kernel::filter::{Filter, PrimeTest};
use crate::sieve::kernel::lanes::{LANES, Lanes, for_each_lanes};
use crate::sieve::kernel::partners::{Candidates, Partner};
use crate::sieve::progression::{GROUP, Progressions};

/// Appends to `batch` the key of each term of `progressions` that passes all `tests`, and if `TAGGED` its tag. A key
/// passes a test if its prime of x does not divide the gap. It calls `flush` whenever the batch is full.
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn expand<const TAGGED: bool, const TESTS: usize>(
    progressions: &Progressions,
    filter: &Filter,
    tests: [PrimeTest; TESTS],
    batch: &mut Batch,
    flush: &mut dyn FnMut(&mut Batch),
) {
    let tag = splat(progressions.tag());
    let base = splat(filter.base);
    let offset = splat(filter.offset);
    let tests = tests.map(|test| (splat(test.factor), splat(test.limit)));
    for_each_lanes(progressions, batch, flush, |lanes: &Lanes, steps, batch| {
        let mut u = load(&lanes.u, 0);
        let v = load(&lanes.v, 0);
        let rise = splat(lanes.rise);
        let fall = load(&lanes.fall, 0);
        // The gap u·v is a quadratic in the number of steps, so two additions give the next key. `step` is the
        // difference to the next key, and it falls by `bend` each time.
        let gaps = mul(u, v);
        let bend = mul(add(rise, rise), fall);
        let mut keys = sub(gaps, base);
        let mut step = sub(mul(add(u, rise), sub(v, fall)), gaps);
        // A lane passes only while its progression has terms left.
        let mut left = load(&lanes.len, 0);
        let mut at = batch.len;
        for _ in 0..steps {
            let mut passing = _mm256_cmpgt_epi32(left, splat(0));
            for (factor, limit) in tests {
                passing = _mm256_and_si256(
                    passing,
                    _mm256_cmpgt_epi32(mul(add(keys, offset), factor), limit),
                );
            }
            let kept = lanes_of(passing);
            store(&mut batch.keys, at, pack(keys, kept));
            if TAGGED {
                store(&mut batch.tags, at, pack(_mm256_or_si256(tag, u), kept));
            }
            at += kept.count_ones() as usize;
            u = add(u, rise);
            keys = add(keys, step);
            step = sub(step, bend);
            left = sub(left, splat(1));
        }
        batch.len = at;
    });
}

/// Writes the candidates that qualify to the front of `partners`, each with its inverse, and returns how many they are.
/// A candidate is a number that names a progression. It qualifies if it has an inverse, and if of the primes in `mask`
/// it has just those in `needed`.
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn choose(candidates: &Candidates, partners: &mut [Partner; GROUP]) -> usize {
    let Candidates {
        first,
        len,
        inverses,
        shared,
        mask,
        needed,
    } = *candidates;
    let mask = splat(mask.into());
    let needed = splat(needed.into());
    let end = splat(first + len as u32);
    let mut numbers = add(splat(first), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    let mut kept = 0;
    for at in 0..len.min(GROUP).div_ceil(LANES) {
        let inverses = _mm256_cvtepu16_epi32(bytemuck::cast(inverses.as_chunks::<LANES>().0[at]));
        // Each candidate has one byte in each table of primes. Eight of them are read as one word, and then widened.
        let sets = |table: &[u8; GROUP]| i64::from_le_bytes(table.as_chunks().0[at]);
        let sets = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(sets(shared[0]) | sets(shared[1])));
        let valid = _mm256_and_si256(
            _mm256_cmpgt_epi32(end, numbers),
            _mm256_cmpgt_epi32(inverses, splat(0)),
        );
        let lanes = lanes_of(_mm256_and_si256(
            valid,
            _mm256_cmpeq_epi32(_mm256_and_si256(sets, mask), needed),
        ));
        let with_inverses = _mm256_or_si256(_mm256_slli_epi32::<16>(inverses), numbers);
        store(partners, kept, pack(with_inverses, lanes));
        numbers = add(numbers, splat(LANES as u32));
        kept += lanes.count_ones() as usize;
    }
    kept
}
