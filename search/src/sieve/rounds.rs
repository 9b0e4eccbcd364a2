//! Finds the distinct keys of a sparse window, with a hash table that has no probing.
//!
//! The first key to come to a slot keeps it. Other keys that come there go on to another round, and so do
//! all their repeats. No step branches on a key.

use super::kernel::{BATCH, Hash, Kernel, Tally};
use super::pages::Pages;

/// The rounds of one window.
pub struct Rounds<'a> {
    kernel: Kernel,
    pages: &'a mut Pages,
    hash: Hash,
    /// The keys that wait for the next round.
    waiting: &'a mut Vec<u32>,
    /// The keys that have a slot.
    tally: Tally,
    spare: [u32; BATCH],
}

impl<'a> Rounds<'a> {
    /// For about `expected` keys. More keys only take more rounds.
    pub fn new(kernel: Kernel, pages: &'a mut Pages, waiting: &'a mut Vec<u32>, expected: u64) -> Self {
        let hash = Hash::first(expected as usize);
        pages.table(hash.slots()).fill(0);
        waiting.clear();
        Self { kernel, pages, hash, waiting, tally: Tally::default(), spare: [0; BATCH] }
    }

    /// Takes up to a batch of keys, and leaves junk in their place.
    pub fn insert(&mut self, keys: &mut [u32]) {
        let lost =
            self.kernel.claim(self.hash, self.pages.table(self.hash.slots()), keys, &mut self.spare, &mut self.tally);
        self.waiting.extend_from_slice(&keys[..lost]);
    }

    /// The tally of the distinct keys. Every round gives its first key a slot, so the rounds end.
    pub fn tally(self) -> Tally {
        let Self { kernel, pages, mut hash, waiting, mut tally, mut spare } = self;
        while !waiting.is_empty() {
            hash = hash.next(waiting.len());
            let (table, mut kept) = (pages.table(hash.slots()), 0);
            table.fill(0);
            for start in (0..waiting.len()).step_by(BATCH) {
                let end = waiting.len().min(start + BATCH);
                let lost = kernel.claim(hash, table, &mut waiting[start..end], &mut spare, &mut tally);
                waiting.copy_within(start..start + lost, kept);
                kept += lost;
            }
            waiting.truncate(kept);
        }
        tally
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::rngs::SmallRng;
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn rounds_find_the_distinct_keys_however_many_were_expected() {
        let (mut random, mut pages, mut waiting) = (SmallRng::seed_from_u64(1), Pages::default(), Vec::new());
        for (values, len, step) in [(1, 0, 1), (1, 50, 1), (70, 5000, 1), (9000, 9001, 1), (999, 3000, 1 << 20)] {
            let values: Vec<u32> = (0..values).map(|_| step * random.random_range(1..(1 << 30) / step)).collect();
            let keys: Vec<u32> = (0..len).map(|_| *values.choose(&mut random).unwrap()).collect();
            for (kernel, expected) in Kernel::all().into_iter().flat_map(|kernel| [(kernel, 1), (kernel, len)]) {
                let mut rounds = Rounds::new(kernel, &mut pages, &mut waiting, expected);
                keys.clone().chunks_mut(BATCH).for_each(|batch| rounds.insert(batch));
                assert_eq!(rounds.tally(), Tally::of(BTreeSet::from_iter(keys.clone())));
            }
        }
    }
}
