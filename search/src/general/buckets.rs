//! The keys that one thread has found, sorted into buckets so that each bucket can be counted within the cache. A key
//! is a matrix in 32 bits, and [`keys`](super::keys) tells its bucket.
//!
//! All buckets lie in one array, and each has the same amount of room there. Keys arrive in batches of up to
//! [`HITS`]. Before each batch, any bucket that could not take the whole batch *spills* some keys to a list of its
//! own. So the kernel can store each key without testing for room.

use super::hits::HITS;
use super::keys::MOST_BUCKETS;

/// The number of keys in a cache line of 64 bytes.
pub const LINE: usize = 16;

/// The buckets of one thread, for one window.
pub struct Buckets<'a> {
    /// Bucket i has the `room` places from `i * room` on.
    keys: &'a mut [u32],
    room: usize,
    /// For each bucket, the index in `keys` where its next key goes.
    ends: [u32; MOST_BUCKETS],
    /// For each bucket, the keys that were moved out of `keys` to make room.
    spilled: Vec<Vec<u32>>,
}

/// Room for one batch. For each bucket i, the [`HITS`] places of `keys` from `ends[i]` on are free. Whoever stores
/// a key advances that end.
pub struct Room<'a> {
    pub keys: &'a mut [u32],
    pub ends: &'a mut [u32],
}

impl<'a> Buckets<'a> {
    /// The room to give a bucket that expects this many keys: a third more than that, and a batch.
    pub fn room(expected: u64) -> usize {
        let keys = (expected + expected / 3) as usize + HITS;
        // The four added lines more than make up for rounding down. An odd number of cache lines keeps the buckets from
        // competing for the same sets of the cache.
        let lines = (keys / LINE + 4) | 1;
        lines * LINE
    }

    /// Divides `keys` into empty buckets of `room` places each.
    pub fn new(keys: &'a mut [u32], room: usize) -> Self {
        let count = keys.len() / room;
        assert!(room >= HITS && count <= MOST_BUCKETS && u32::try_from(keys.len()).is_ok());
        Self {
            spilled: vec![Vec::new(); count],
            keys,
            room,
            // Only the first `count` ends are used. The others get the end of the last bucket, which fits 32 bits.
            ends: std::array::from_fn(|at| (at.min(count) * room) as u32),
        }
    }

    /// Makes sure that every bucket can take a whole batch.
    #[inline(always)]
    pub fn make_room(&mut self) -> Room<'_> {
        let ends = &mut self.ends[..self.spilled.len()];
        let room = self.room as u32;
        // For speed, one pass without a branch finds how many keys the fullest bucket has.
        let fullest = (0..ends.len()).fold(0, |fullest, at| {
            fullest.max(ends[at].wrapping_sub(at as u32 * room))
        });
        if fullest > room - HITS as u32 {
            spill(self.keys, room, ends, &mut self.spilled);
        }
        Room {
            keys: self.keys,
            ends,
        }
    }

    /// All keys of one bucket, in two pieces: those in the array, and those that were spilled.
    pub fn get(&self, bucket: usize) -> [&[u32]; 2] {
        [
            &self.keys[bucket * self.room..self.ends[bucket] as usize],
            &self.spilled[bucket],
        ]
    }
}

/// Moves keys from the end of each bucket that has no room for a batch to that bucket's list in `spilled`.
#[cold]
fn spill(keys: &[u32], room: u32, ends: &mut [u32], spilled: &mut [Vec<u32>]) {
    let most_keys = room - HITS as u32;
    let starts = (0..).step_by(room as usize);
    for ((start, end), spilled) in starts.zip(ends).zip(spilled) {
        if *end - start > most_keys {
            // Freeing an eighth more than is needed keeps spills rare, and leaves the list not much longer than the
            // excess.
            let new_end = start + most_keys - most_keys / 8;
            spilled.extend_from_slice(&keys[new_end as usize..*end as usize]);
            *end = new_end;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::hits::Hits;
    use super::super::kernel::Loops;
    use super::super::keys::Layout;
    use super::super::window::Window;
    use super::super::{Candidate, Pair};
    use super::*;
    use crate::Kernel;

    #[test]
    fn a_bucket_keeps_many_times_what_it_expects() {
        let window = Window {
            first: 100,
            last: 2000,
            step: 1,
            rows: 0,
        };
        let layout = Layout::new(Pair::new(99, 98).unwrap(), window);
        let (bucket, key) = layout.encode(Candidate { x: 101, y: 103 });
        for kernel in [Kernel::detect(), Kernel::PORTABLE] {
            let mut keys = vec![0; layout.buckets() as usize * Buckets::room(0)];
            let mut buckets = Buckets::new(&mut keys, Buckets::room(0));
            // Every hit is the same matrix, so all of them go to one bucket.
            let batches = [HITS, 63, 2, HITS, HITS];
            for len in batches {
                let mut hits = Hits {
                    xs: [101; _],
                    ys: [103; _],
                    len,
                    ..Hits::default()
                };
                Loops(kernel).scatter(layout, &mut hits, &mut buckets);
            }
            for at in 0..layout.buckets() {
                let count = if at == bucket {
                    batches.iter().sum()
                } else {
                    0
                };
                assert_eq!(buckets.get(at as usize).concat(), vec![key; count]);
            }
        }
    }
}
