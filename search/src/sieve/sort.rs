//! Sorts the rows of a window, and hands them over a bucket at a time.
//!
//! A row is a split, packed into a `u64`: its *key*, which tells its y, above its *tag*, which tells its factors. The
//! rows arrive in batches, in no order of their keys. The *rank* of a key is a rough estimate of its place, which never
//! falls as the key rises. A window that outgrows the cache is first spread over [`Buckets`] by the leading bits of
//! each row's [rank](super::ranks); a smaller one is a single bucket. Each bucket is then
//! [sorted](super::counting_sort) and handed over while it is still in the cache.

use matoms_simd::vectorized;

use super::buckets::Buckets;
use super::counting_sort::{CountingSort, LANE_BITS, MOST_RANK_BITS};
use super::kernel::Tally;
use super::packing::pack;
use super::pages::Pages;
use super::ranks::Ranks;
use super::window::Window;

/// A window with up to this many rows is sorted as a whole, within the second-level cache.
const MOST_ROWS_IN_ONE_BUCKET: u64 = 30_000;
/// How many ranks to ask for. More would cost as much in the counting sort as they save in ordering the rows that share
/// one.
const RANKS_PER_100_ROWS: u64 = 70;
/// A bucket spans at least 2 to this power of ranks. One of that size is sorted mostly within the first-level cache.
const FEWEST_BUCKET_BITS: u32 = 11;
/// Buckets grow rather than become twice this many, since the cache must hold the line that each is filling.
const BUCKETS: usize = 256;

/// Takes the keys and the tags of up to a batch of rows.
pub type TakeBatch<'a> = &'a mut dyn FnMut(&[u32], &[u32]);

/// Buffers that one thread reuses from window to window.
#[derive(Default)]
pub struct Sorter {
    /// The rows of a window that is a single bucket, or else those of the batch on its way into the buckets.
    packed: Vec<u64>,
    /// For each row of that batch, the number of its bucket.
    bucket_numbers: Vec<u32>,
    counting_sort: CountingSort,
}

impl Sorter {
    /// Sorts the rows that `search` finds in `window`, and hands them to `take` in order, some thousands at a time.
    /// `search` is called once, and has ended before the first call of `take`, which may get an empty bucket. Returns
    /// the tally of their distinct keys.
    pub fn sort(
        &mut self,
        pages: &mut Pages,
        x: u32,
        window: Window,
        search: impl FnOnce(TakeBatch),
        mut take: impl FnMut(&[u64]),
    ) -> Tally {
        let Division { count, bits } = Division::of(window);
        let ranks = Ranks::new(x, window, count << bits);

        let mut tally = Tally::default();
        let mut sort_bucket = |rows: &[u64]| {
            let sorted = self.counting_sort.sort(rows, ranks, bits);
            // Equal keys have the same rank, so no key is in two buckets.
            add_distinct(sorted, &mut tally);
            take(sorted);
        };
        if count == 1 {
            self.packed.clear();
            search(&mut |keys, tags| append_packed(keys, tags, &mut self.packed));
            sort_bucket(&self.packed);
        } else {
            let mut buckets = Buckets::new(pages, count, window.rows as usize);
            search(&mut |keys, tags| {
                self.packed.clear();
                append_packed(keys, tags, &mut self.packed);
                choose_buckets(keys, ranks, bits, &mut self.bucket_numbers);
                buckets.extend(&self.bucket_numbers, &self.packed);
            });
            for bucket in 0..count {
                sort_bucket(buckets.rows(bucket));
            }
        }
        tally
    }
}

/// How a window is divided into buckets.
struct Division {
    count: usize,
    /// Each bucket spans 2 to this power of ranks.
    bits: u32,
}

impl Division {
    fn of(window: Window) -> Self {
        let ranks = (window.rows * RANKS_PER_100_ROWS).div_ceil(100) as usize;
        if window.rows <= MOST_ROWS_IN_ONE_BUCKET {
            // This is about the power of 2 that is nearest to the number of ranks.
            let bits = (ranks * 3 / 2).max(1 << LANE_BITS).ilog2();
            return Self { count: 1, bits };
        }
        let ranks_per_bucket = (ranks / BUCKETS).max(1 << FEWEST_BUCKET_BITS);
        let bits = ranks_per_bucket.ilog2().min(MOST_RANK_BITS);
        Self {
            count: ranks.div_ceil(1 << bits),
            bits,
        }
    }
}

vectorized!(
    avx512,
    fn append_packed(keys: &[u32], tags: &[u32], rows: &mut Vec<u64>) {
        rows.extend(keys.iter().zip(tags).map(|(&key, &tag)| pack(key, tag)));
    }
);

vectorized!(
    avx512,
    /// Fills `buckets` with the number of each key's bucket.
    fn choose_buckets(keys: &[u32], ranks: Ranks, bits: u32, buckets: &mut Vec<u32>) {
        buckets.resize(keys.len(), 0);
        for (bucket, &key) in buckets.iter_mut().zip(keys) {
            *bucket = ranks.of(key) >> bits;
        }
    }
);

vectorized!(
    avx512,
    /// Adds the distinct keys of sorted rows, which are above all that `tally` has.
    fn add_distinct(rows: &[u64], tally: &mut Tally) {
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
            return;
        };
        let mut count = 1;
        let mut sum = first >> 32;
        let mut squares = sum * sum;
        // A key that equals the one before counts as the key 0, since a branch would keep the loop from becoming vector
        // code.
        for (row, before) in rows[1..].iter().zip(rows) {
            let is_new = u64::from(row >> 32 != before >> 32);
            let key = (row >> 32) & is_new.wrapping_neg();
            count += is_new;
            sum += key;
            squares = squares.wrapping_add(key * key);
        }
        // The sums are those of the keys themselves, so they count from 0.
        tally.add_from(0, count, sum, squares);
        tally.largest = (last >> 32) as u32;
    }
);

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::sieve::kernel::BATCH;
    use crate::sieve::window::WIDEST;

    /// Sorts `len` random rows, whose keys are among the last `lump` of the window, and compares with a general sort.
    fn assert_sorts(sorter: &mut Sorter, window: Window, len: usize, lump: u64) {
        let mut random = SmallRng::seed_from_u64(len as u64);
        let width = window.width();
        let keys: Vec<u32> = (0..len)
            .map(|_| (width - random.random_range(0..lump.min(width))) as u32)
            .collect();
        let tags: Vec<u32> = (0..len).map(|_| random.random()).collect();
        let mut expected: Vec<_> = keys
            .iter()
            .zip(&tags)
            .map(|(&key, &tag)| pack(key, tag))
            .collect();
        expected.sort_unstable();

        let search = |take: TakeBatch| {
            for (keys, tags) in keys.chunks(BATCH).zip(tags.chunks(BATCH)) {
                take(keys, tags);
            }
        };
        let mut sorted = Vec::new();
        let tally = sorter.sort(&mut Pages::default(), 1000, window, search, |rows| {
            sorted.extend_from_slice(rows)
        });
        assert!(
            sorted == expected,
            "{window:?} with {len} rows in {lump} keys"
        );
        assert_eq!(tally, Tally::of(BTreeSet::from_iter(keys)));
    }

    /// The rows may be far more or fewer than expected, and may all lie at the window's end.
    #[test]
    fn it_sorts_as_the_standard_library_does() {
        let mut sorter = Sorter::default();
        for (start, width) in [
            (1, 1),
            (1, 70_000),
            (1, WIDEST),
            (1 << 51, WIDEST),
            (1 << 40, 5000),
        ] {
            let expecting = |rows| Window {
                start,
                end: start + width,
                rows,
            };
            assert_sorts(&mut sorter, expecting(1), 0, width);
            assert_sorts(&mut sorter, expecting(1), 1, width);
            assert_sorts(&mut sorter, expecting(9), 9000, width);
            // A lane has room for about 2¹⁴ rows, and a bucket for 2¹⁶.
            let one_bucket = expecting(MOST_ROWS_IN_ONE_BUCKET);
            assert_sorts(&mut sorter, one_bucket, 30_000, width);
            assert_sorts(&mut sorter, one_bucket, 16_378, width.div_ceil(8));
            assert_sorts(&mut sorter, one_bucket, 16_385, width.div_ceil(8));
            assert_sorts(&mut sorter, one_bucket, 65_535, 9);
            assert_sorts(&mut sorter, one_bucket, 65_536, width);
            assert_sorts(&mut sorter, one_bucket, 65_537, width);
            assert_sorts(&mut sorter, expecting(70_000), 70_001, width);
            assert_sorts(&mut sorter, expecting(70_000), 60_000, 900);
            assert_sorts(&mut sorter, expecting(4_000_000), 3001, 900);
        }
    }
}
