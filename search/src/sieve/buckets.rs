//! Spreads the rows of a window that is too large to sort within the cache over buckets that are not. A row is a split,
//! packed into a `u64`, and rows come in *batches* of up to [`BATCH`].
//!
//! All buckets lie side by side in one table, and each has the same room there. The room comes from an estimate, so a
//! bucket may fill up. Its rows then move to a vector of its own, which costs a copy and changes no result.
//!
//! Between two batches, every bucket has room for a whole batch. So the loop over the rows never asks for room.

use super::kernel::BATCH;
use super::pages::Pages;
use super::unrolled::scatter;

/// Rows in a line of the cache.
const LINE: usize = 8;

/// The buckets of one window.
pub struct Buckets<'a> {
    /// Bucket i has `room` places, from `i * room` on.
    table: &'a mut [u64],
    room: usize,
    /// For each bucket, the place of its next row.
    ends: Vec<u32>,
    /// For each bucket, the rows that have moved out of the table. They came before those that are still in it.
    spilled: Vec<Vec<u64>>,
}

impl<'a> Buckets<'a> {
    /// Makes `count` empty buckets, for about `rows` rows in all.
    pub fn new(pages: &'a mut Pages, count: usize, rows: usize) -> Self {
        // The rows lie evenly in a logarithm, for which the caller takes the bits of a float when it chooses a bucket.
        // Those follow the logarithm only roughly, so some buckets get up to 1/ln 2 = 1.44 times the mean.
        let wanted = rows / count * 3 / 2 + BATCH;
        // With an odd number of lines between them, the buckets do not compete for the same sets of the cache.
        let room = (wanted.div_ceil(LINE) | 1) * LINE;
        let start_of =
            |bucket| u32::try_from(bucket * room).expect("a window has a few million rows");
        Self {
            table: pages.table(room * count),
            room,
            ends: (0..count).map(start_of).collect(),
            spilled: vec![Vec::new(); count],
        }
    }

    /// Appends each of up to a batch of rows to the bucket whose number `buckets` gives for it.
    #[inline(never)]
    pub fn extend(&mut self, buckets: &[u32], rows: &[u64]) {
        assert!(rows.len() <= BATCH);
        let ends = &mut self.ends[..];
        scatter(buckets, rows, self.table, |bucket| {
            let end = &mut ends[bucket as usize];
            std::mem::replace(end, *end + 1) as usize
        });
        // Give every bucket room for the next batch.
        for bucket in 0..self.ends.len() {
            if self.ends[bucket] as usize + BATCH > (bucket + 1) * self.room {
                self.spill(bucket);
            }
        }
    }

    /// The rows of a bucket, in the order in which they came.
    pub fn rows(&mut self, bucket: usize) -> &[u64] {
        if self.spilled[bucket].is_empty() {
            return &self.table[bucket * self.room..self.ends[bucket] as usize];
        }
        // The latest rows join those that were moved before, so that all are in one slice.
        self.spill(bucket);
        &self.spilled[bucket]
    }

    /// Moves the rows of a bucket out of the table.
    #[cold]
    fn spill(&mut self, bucket: usize) {
        let start = bucket * self.room;
        let end = std::mem::replace(&mut self.ends[bucket], start as u32);
        self.spilled[bucket].extend_from_slice(&self.table[start..end as usize]);
    }
}
