//! One hash round in AVX2: each key tries to claim its slot of a table. That counts the distinct keys: a key that finds
//! an equal one is dropped, and one that finds another tries again in the next round. No key is 0, so 0 marks an empty
//! slot.
//!
//! The lookups are made one by one, since two keys may meet in the table. What they find goes straight into a
//! vector, as a second store for each key would cost as much as the lookup. For speed, nothing branches on a key.

use std::arch::x86_64::*;
use std::array::from_fn;

use bytemuck::cast;

use super::sums::Sums;
use super::vectors::{lanes_of, load, pack, splat, store};
use crate::sieve::kernel::batch::BATCH;
use crate::sieve::kernel::hash::Hash;
use crate::sieve::kernel::lanes::LANES;
use crate::sieve::kernel::portable;
use crate::sieve::kernel::tally::Tally;

/// Puts each key into its slot of `table` if that is empty, and then adds it to `tally`. Writes the keys whose slot
/// has another key to the front of `losers`, and returns how many they are.
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn claim(
    hash: Hash,
    table: &mut [u32],
    keys: &[u32],
    losers: &mut [u32; BATCH],
    tally: &mut Tally,
) -> usize {
    let mut sums = Sums::new();
    let mut lost = 0;
    let whole = keys.len() / LANES * LANES;
    // With a bit flipped, what was found has to pass through a vector. Else the compiler stores it lane by lane.
    let flip = |vector| _mm256_xor_si256(vector, splat(1 << 31));

    // Step 1: hash each key to its slot. Until step 3, `losers` serves as a buffer with one entry for each key.
    for (slot, &key) in losers.iter_mut().zip(keys) {
        *slot = hash.slot(key);
    }

    // Step 2: put each key into its slot if that is empty, and replace the slot's index by what was there before.
    for (lanes, slots) in keys
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(losers.as_chunks_mut::<LANES>().0)
    {
        let before: [u32; LANES] = from_fn(|i| {
            let slot = &mut table[slots[i] as usize];
            std::mem::replace(
                slot,
                std::hint::select_unpredictable(*slot == 0, lanes[i], *slot),
            )
        });
        store(slots, 0, flip(cast(before)));
    }

    // Step 3: tally the keys that found their slot empty, and keep those that found another key.
    for at in (0..whole).step_by(LANES) {
        let before = flip(load(losers, at));
        let vector = load(keys, at);
        let free = _mm256_cmpeq_epi32(before, splat(0));
        sums.add(_mm256_and_si256(free, vector));
        let lanes = 0xFF ^ lanes_of(_mm256_or_si256(free, _mm256_cmpeq_epi32(before, vector)));
        store(losers, lost, pack(vector, lanes));
        lost += lanes.count_ones() as usize;
    }
    sums.add_to(tally);
    // The last few keys do not fill a vector.
    lost + portable::claim(hash, table, &keys[whole..], &mut losers[lost..], tally)
}
