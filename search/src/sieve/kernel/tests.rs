//! Holds each loop of each kernel against a plain definition of what it must do, on random input.

use std::array::from_fn;
use std::collections::BTreeMap;

use num_integer::Integer;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::minimum::Minimum;

/// `count` progressions with up to `longest` terms each. Their gaps lie close enough together for one window.
fn random_progressions(random: &mut SmallRng, count: usize, longest: u32) -> Progressions {
    let least_u = random.random_range(110_000..1 << 17);
    // Long progressions must fall slowly, or their gaps would spread too far.
    let falls = if longest < 1000 { 1..3 } else { 1..2 };
    Progressions {
        count,
        a: 5,
        rise: random.random_range(0..2),
        fall: from_fn(|_| random.random_range(falls.clone())),
        u: from_fn(|_| least_u + random.random_range(0..100)),
        v: from_fn(|_| 40_000 + random.random_range(0..100)),
        len: from_fn(|_| random.random_range(0..=longest) >> random.random_range(0..4)),
    }
}

/// The gap and the tag of every term, found by stepping.
fn terms_of(progressions: &Progressions) -> Vec<(u64, u32)> {
    let mut terms = Vec::new();
    for i in 0..progressions.count {
        for k in 0..progressions.len[i] {
            let u = progressions.u[i] + k * progressions.rise;
            let v = progressions.v[i] - k * progressions.fall[i];
            terms.push((u64::from(u) * u64::from(v), progressions.tag() | u));
        }
    }
    terms
}

/// The key and the tag of every term that `kernel` keeps, sorted.
fn expanded(kernel: Kernel, progressions: &Progressions, filter: &Filter) -> Vec<(u32, u32)> {
    let mut found = Vec::new();
    let mut flush = |batch: &mut Batch| {
        kernel.finish::<true>(batch);
        found.extend(batch.keys.into_iter().zip(batch.tags).take(batch.len));
        batch.len = 0;
    };
    let mut batch = Batch::default();
    kernel.expand::<true>(progressions, filter, &mut batch, &mut flush);
    flush(&mut batch);
    found.sort_unstable();
    found
}

#[test]
fn expanding_keeps_the_terms_that_share_no_odd_prime_with_x() {
    let mut random = SmallRng::seed_from_u64(1);
    // These x go from no odd prime to the most that an x can have.
    for x in [
        1 << 26,
        3 << 24,
        99_999_998,
        105 << 19,
        1155 << 16,
        15_015 << 12,
        255_255 << 8,
        96_996_900,
    ] {
        for (count, longest) in [(0, 1), (1, 5000), (7, 3), (9, 700), (GROUP, 20)] {
            let progressions = random_progressions(&mut random, count, longest);
            let terms = terms_of(&progressions);
            let base = terms.iter().map(|(gap, _)| gap - 1).min().unwrap_or(0);
            let mut expected: Vec<_> = terms
                .iter()
                .filter(|(gap, _)| gap.gcd(&u64::from(x)).is_power_of_two())
                .map(|&(gap, tag)| ((gap - base) as u32, tag))
                .collect();
            expected.sort_unstable();
            let filter = Filter::new(&Minimum::new(x), base);
            for kernel in Kernel::all() {
                let found = expanded(kernel, &progressions, &filter);
                assert_eq!(found, expected, "{} at x = {x}", kernel.name());
            }
        }
    }
}

#[test]
fn choosing_keeps_the_candidates_that_qualify() {
    let mut random = SmallRng::seed_from_u64(2);
    for len in 0..=GROUP {
        let inverses = &from_fn(|_| random.random_range(0..2) * random.random_range(0..7072));
        let [one, other] = &[(); 2].map(|()| from_fn(|_| 1 << random.random_range(0..8)));
        let first = random.random_range(1..10_000);
        let mask: Primes = random.random();
        let needed = mask & random.random_range(0..2);
        let chosen = (0..len).filter(|&i| inverses[i] != 0 && (one[i] | other[i]) & mask == needed);
        let expected: Vec<_> = chosen
            .map(|i| (u32::from(inverses[i]) << 16) + first + i as u32)
            .collect();
        let candidates = Candidates {
            first,
            len,
            inverses,
            shared: [one, other],
            mask,
            needed,
        };
        for kernel in Kernel::all() {
            let mut partners = [0; _];
            let count = kernel.choose(&candidates, &mut partners);
            assert_eq!(partners[..count], expected);
        }
    }
}

#[test]
fn the_first_key_at_a_slot_keeps_it() {
    let mut random = SmallRng::seed_from_u64(3);
    for len in (0..70).chain([BATCH - 1, BATCH]) {
        let values: [u32; 90] = from_fn(|_| random.random_range(1..1 << 30));
        let keys: Vec<u32> = (0..len)
            .map(|_| values[random.random_range(0..values.len())])
            .collect();
        // The smallest table has fewer slots than there are values, so keys must meet.
        let hash = Hash::first(1);
        let mut owners = BTreeMap::new();
        let mut expected_losers = Vec::new();
        for &key in &keys {
            let owner = *owners.entry(hash.slot(key)).or_insert(key);
            if owner != key {
                expected_losers.push(key);
            }
        }
        for kernel in Kernel::all() {
            let mut table = vec![0; hash.slots()];
            let mut losers = [u32::MAX; _];
            let mut tally = Tally::default();
            let count = kernel.claim(hash, &mut table, &keys, &mut losers, &mut tally);
            assert_eq!(losers[..count], expected_losers);
            assert_eq!(tally, Tally::of(owners.values().copied()));
        }
    }
}

/// The last case is a full bitmap, which has the largest sums, and so would overflow first.
#[test]
fn a_bitmap_is_tallied_as_its_keys_are() {
    let mut random = SmallRng::seed_from_u64(4);
    for (len, least) in [(0, 0), (1, 0), (1100, 0), (1100, u32::MAX)] {
        let bitmap: Vec<[u32; LANES]> = (0..len)
            .map(|_| from_fn(|_| random.random_range(least..=u32::MAX)))
            .collect();
        let keys = (0..256 * len)
            .filter(|key| bitmap.as_flattened()[*key as usize / 32] >> (key % 32) & 1 == 1);
        let expected = Tally {
            largest: 0,
            ..Tally::of(keys)
        };
        for kernel in Kernel::all() {
            assert_eq!(kernel.tally_bits(&bitmap), expected);
        }
    }
}
