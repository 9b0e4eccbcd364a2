//! The kernel in plain Rust. The methods of [`Kernel`](crate::Kernel) in the parent module say what each function
//! must do.
//!
//! It is written for speed, in a form that the compiler turns into vector code. Each loop does one thing to a whole
//! array, and nothing branches on a key. A key that fails a test is replaced by 0 through a mask, and a later loop
//! drops the zeros.
//!
//! A *term* of a progression is a pair (u,v) with the gap y − x = u·v. Its *key* is that gap, counted from 1 at the
//! start of the window, and its *tag* packs a and u, from which the factors follow.

use std::array::from_fn;
use std::hint::select_unpredictable;

use matoms_simd::{Kept, four};

use super::batch::{BATCH, Batch};
use super::filter::{Filter, PrimeTest};
use super::hash::Hash;
use super::lanes::{LANES, Lanes, for_each_lanes};
use super::partners::{Candidates, Partner};
use super::tally::Tally;
use crate::sieve::progression::{GROUP, Progressions};
use crate::sieve::unrolled::replace_each_with;

/// [`claim`] tallies this many keys at a time, in a small buffer on the stack.
const CHUNK: usize = 256;

/// Calls `work`, compiled for the instructions that every processor has.
#[inline(never)]
pub fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Appends to `batch` the key of each term of `progressions`, and if `TAGGED` its tag. A term that fails one of `tests`
/// gets the key 0, and so does a lane that has run out of terms. A term fails a test if its prime of x divides the gap.
#[inline(never)]
pub fn expand<const TAGGED: bool, const TESTS: usize>(
    progressions: &Progressions,
    filter: &Filter,
    tests: [PrimeTest; TESTS],
    batch: &mut Batch,
    flush: &mut dyn FnMut(&mut Batch),
) {
    let tag = progressions.tag();
    for_each_lanes(progressions, batch, flush, |lanes: &Lanes, steps, batch| {
        let place = batch.len..batch.len + LANES * steps as usize;
        batch.len = place.end;
        let keys = batch.keys[place.clone()].as_chunks_mut::<LANES>().0;
        let tags = batch.tags[place].as_chunks_mut::<LANES>().0;
        let Lanes {
            mut u,
            v,
            rise,
            fall,
            len,
        } = *lanes;
        // The gap u·v is a quadratic in the number of steps, so two additions give the next key. `step` is the
        // difference to the next key, and it falls by `bend` each time.
        let mut key = [0_u32; LANES];
        let mut step = [0_u32; LANES];
        let mut bend = [0_u32; LANES];
        // The product that each test compares is a quadratic too, so it is stepped in the same way.
        let mut product = [[0_u32; LANES]; TESTS];
        let mut product_step = [[0_u32; LANES]; TESTS];
        let mut product_bend = [[0_u32; LANES]; TESTS];
        // Each loop over `i` goes through the lanes, and becomes vector code.
        for i in 0..LANES {
            let gap = u[i].wrapping_mul(v[i]);
            key[i] = gap.wrapping_sub(filter.base);
            step[i] = u[i]
                .wrapping_add(rise)
                .wrapping_mul(v[i].wrapping_sub(fall[i]))
                .wrapping_sub(gap);
            bend[i] = fall[i].wrapping_mul(2 * rise);
            for (t, test) in tests.iter().enumerate() {
                product[t][i] = key[i].wrapping_add(filter.offset).wrapping_mul(test.factor);
                product_step[t][i] = step[i].wrapping_mul(test.factor);
                product_bend[t][i] = bend[i].wrapping_mul(test.factor);
            }
        }
        for (k, (keys, tags)) in keys.iter_mut().zip(tags).enumerate() {
            // Negating a test that holds gives a mask of all ones, which keeps the key.
            let mut kept: [u32; LANES] =
                from_fn(|i| key[i] & u32::from(len[i] as i32 > k as i32).wrapping_neg());
            for (t, test) in tests.iter().enumerate() {
                for i in 0..LANES {
                    kept[i] &= u32::from(product[t][i] as i32 > test.limit as i32).wrapping_neg();
                    product[t][i] = product[t][i].wrapping_add(product_step[t][i]);
                    product_step[t][i] = product_step[t][i].wrapping_sub(product_bend[t][i]);
                }
            }
            *keys = kept;
            if TAGGED {
                *tags = from_fn(|i| tag | u[i]);
            }
            for i in 0..LANES {
                u[i] = u[i].wrapping_add(rise);
                key[i] = key[i].wrapping_add(step[i]);
                step[i] = step[i].wrapping_sub(bend[i]);
            }
        }
    });
}

/// Drops the keys of a batch that are 0, and if `TAGGED` their tags.
pub fn finish<const TAGGED: bool>(Batch { keys, tags, len }: &mut Batch) {
    let mut kept = 0;
    for at in (0..(*len).min(BATCH)).step_by(4) {
        let lanes = Kept::of(four(keys, at));
        lanes.store(four(keys, at), keys, kept);
        if TAGGED {
            lanes.store(four(tags, at), tags, kept);
        }
        kept += lanes.count();
    }
    *len = kept;
}

/// Puts each key into its slot of `table` if that is empty, and then adds it to `tally`. Writes the keys whose slot
/// has another key to the front of `losers`, and returns how many they are.
pub fn claim(
    hash: Hash,
    table: &mut [u32],
    keys: &[u32],
    losers: &mut [u32],
    tally: &mut Tally,
) -> usize {
    // Step 1: hash each key to its slot. Until step 4, `losers` serves as a buffer with one entry for each key.
    let found = &mut losers[..keys.len()];
    for (slot, &key) in found.iter_mut().zip(keys) {
        *slot = hash.slot(key);
    }

    // Step 2: put each key into its slot if that is empty, and replace the slot's index by what was there before.
    // The lookups have a loop of their own. Where the place of a store depends on a lookup, the next lookup waits
    // for it.
    replace_each_with(found, keys, |slot, key| {
        let slot = &mut table[slot as usize];
        std::mem::replace(slot, select_unpredictable(*slot == 0, key, *slot))
    });

    // Step 3: tally the keys that found their slot empty. Replace what each key found by the key itself if it has
    // lost, and else by 0.
    for (start, keys) in (0..).step_by(CHUNK).zip(keys.chunks(CHUNK)) {
        let mut winners = [0; CHUNK];
        for ((found, winner), &key) in found[start..].iter_mut().zip(&mut winners).zip(keys) {
            let before = *found;
            *winner = if before == 0 { key } else { 0 };
            *found = if before == 0 || before == key { 0 } else { key };
        }
        tally.add_all(&winners[..keys.len()]);
    }

    // Step 4: drop the zeros, four entries at a time and then one by one.
    let mut lost = 0;
    let whole = found.len() / 4 * 4;
    for at in (0..whole).step_by(4) {
        let lanes = Kept::of(four(found, at));
        lanes.store(four(found, at), found, lost);
        lost += lanes.count();
    }
    for at in whole..found.len() {
        let key = found[at];
        found[lost] = key;
        lost += usize::from(key != 0);
    }
    lost
}

/// Writes the candidates that qualify to the front of `partners`, each with its inverse, and returns how many they are.
/// A candidate is a number that names a progression. It qualifies if it has an inverse, and if of the primes in `mask`
/// it has just those in `needed`.
pub fn choose(candidates: &Candidates, partners: &mut [Partner; GROUP]) -> usize {
    let Candidates {
        first,
        len,
        inverses,
        shared,
        mask,
        needed,
    } = *candidates;
    let mut kept = 0;
    for i in 0..len.min(GROUP) {
        // Every candidate is written, and one that does not qualify is overwritten by the next. The remainder
        // changes nothing, but saves a bounds check.
        partners[kept % GROUP] = u32::from(inverses[i]) << 16 | (first + i as u32);
        kept += usize::from((inverses[i] != 0) & ((shared[0][i] | shared[1][i]) & mask == needed));
    }
    kept
}

/// For each byte of a 64-bit word and each value that it can have, `Σ (1 + i·2¹⁶ + i²·2³²)` over the indices i of
/// its set bits in the word. So an entry has three fields: the count, the sum and the sum of squares. No field
/// overflows when the entries of a whole word are added.
static MOMENTS: [[u64; 256]; 8] = {
    let mut table = [[0; 256]; 8];
    let mut entry = 0_usize;
    while entry < 8 * 256 {
        let byte = entry / 256;
        let value = entry % 256;
        if value != 0 {
            // This adds the lowest set bit to the entry that lacks it.
            let i = 8 * byte as u64 + value.trailing_zeros() as u64;
            table[byte][value] =
                table[byte][value & (value - 1)] + (1 + (i << 16) + ((i * i) << 32));
        }
        entry += 1;
    }
    table
};

/// The count, the sum and the sum of squares of the indices of the set bits of `bitmap`. It leaves `largest` at 0.
pub fn tally_bits(bitmap: &[[u32; LANES]]) -> Tally {
    let mut tally = Tally::default();
    for (index, &[low, high]) in bitmap.as_flattened().as_chunks().0.iter().enumerate() {
        let bytes = (u64::from(low) | u64::from(high) << 32).to_le_bytes();
        let moments: u64 = MOMENTS
            .iter()
            .zip(bytes)
            .map(|(table, byte)| table[usize::from(byte)])
            .sum();
        let count = moments & 0xFFFF;
        let sum = moments >> 16 & 0xFFFF;
        let squares = moments >> 32;
        tally.add_from(64 * index as u64, count, sum, squares);
    }
    tally
}
