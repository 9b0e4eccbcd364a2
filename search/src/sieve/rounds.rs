//! Finds the distinct keys of a sparse window, with a hash table that has no probing.
//!
//! The first key to come to a slot keeps it, and is tallied. Its repeats find it there, and are dropped. Any other key
//! that comes to the slot waits for another round, which has a new table, and so do all its repeats. So each distinct
//! key is tallied in exactly one round. No step branches on a key, which leaves the processor nothing to mispredict.

use super::kernel::{BATCH, Hash, Tally};
use super::pages::Pages;
use crate::Kernel;

/// Keys that wait for a round. The kernel writes them in place, since `memmove` can be very slow on Zen 3.
#[derive(Default)]
pub struct Waiting {
    /// The keys are its first `len` entries, and the rest is junk. It only grows.
    room: Vec<u32>,
    len: usize,
}

impl Waiting {
    /// The room behind the keys, for up to a batch more.
    fn room(&mut self) -> &mut [u32; BATCH] {
        if self.room.len() < self.len + BATCH {
            self.room.resize(self.len + BATCH, 0);
        }
        self.room[self.len..]
            .first_chunk_mut()
            .expect("the room has grown")
    }
}

/// The first round of one window, which takes the keys as the search finds them.
///
/// It borrows its table for all that time, so nothing can ask the pages for another one and move it.
pub struct FirstRound<'pages, 'a> {
    table: &'pages mut [u32],
    later: LaterRounds<'a>,
}

/// The rounds for the keys that the first has left without a slot.
pub struct LaterRounds<'a> {
    kernel: Kernel,
    /// The hash function of the latest round.
    hash: Hash,
    /// The keys for the next round, and room for those that it will leave to the one after it.
    waiting: &'a mut [Waiting; 2],
    /// The tally of the keys that have got a slot in any round so far.
    tally: Tally,
}

impl<'pages, 'a> FirstRound<'pages, 'a> {
    /// Makes a table for about `expected` keys. If more come, they only take more rounds.
    pub fn new(
        kernel: Kernel,
        pages: &'pages mut Pages,
        waiting: &'a mut [Waiting; 2],
        expected: u64,
    ) -> Self {
        let hash = Hash::first(expected as usize);
        let table = pages.table(hash.slots());
        table.fill(0);
        waiting[0].len = 0;
        let later = LaterRounds {
            kernel,
            hash,
            waiting,
            tally: Tally::default(),
        };
        Self { table, later }
    }

    /// Takes up to a batch of keys.
    pub fn insert(&mut self, keys: &[u32]) {
        let LaterRounds {
            kernel,
            hash,
            waiting,
            tally,
        } = &mut self.later;
        let next = &mut waiting[0];
        next.len += kernel.claim(*hash, self.table, keys, next.room(), tally);
    }

    /// Ends the first round, and with it the borrow of the table.
    pub fn finish(self) -> LaterRounds<'a> {
        self.later
    }
}

impl LaterRounds<'_> {
    /// Runs rounds until no key waits, and returns the tally of the distinct keys. Every round gives its first key a
    /// slot, so the rounds end.
    pub fn tally(self, pages: &mut Pages) -> Tally {
        let Self {
            kernel,
            mut hash,
            waiting,
            mut tally,
        } = self;
        let [mut now, mut next] = waiting.each_mut();
        while now.len > 0 {
            hash = hash.next(now.len);
            next.len = 0;
            let table = pages.table(hash.slots());
            table.fill(0);
            for keys in now.room[..now.len].chunks(BATCH) {
                next.len += kernel.claim(hash, table, keys, next.room(), &mut tally);
            }
            std::mem::swap(&mut now, &mut next);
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
        let mut random = SmallRng::seed_from_u64(1);
        let mut pages = Pages::default();
        let mut waiting = Default::default();
        for (values, len, step) in [
            (1, 0, 1),
            (1, 50, 1),
            (70, 5000, 1),
            (9000, 9001, 1),
            (999, 3000, 1 << 20),
        ] {
            let values: Vec<u32> = (0..values)
                .map(|_| step * random.random_range(1..(1 << 30) / step))
                .collect();
            let keys: Vec<u32> = (0..len)
                .map(|_| *values.choose(&mut random).unwrap())
                .collect();
            for (kernel, expected) in Kernel::all()
                .into_iter()
                .flat_map(|kernel| [(kernel, 1), (kernel, len)])
            {
                let mut rounds = FirstRound::new(kernel, &mut pages, &mut waiting, expected);
                keys.chunks(BATCH).for_each(|batch| rounds.insert(batch));
                assert_eq!(
                    rounds.finish().tally(&mut pages),
                    Tally::of(BTreeSet::from_iter(keys.clone()))
                );
            }
        }
    }
}
