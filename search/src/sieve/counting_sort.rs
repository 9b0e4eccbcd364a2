//! Sorts the rows of one bucket: a counting sort orders them by rank, and [`settle`] orders those that share one. A row
//! is a packed split, and its *rank* is a rough estimate of its place that never falls as the row rises. A *bucket* has
//! the rows of some consecutive ranks.
//!
//! Each table has an entry for every 16-bit number, so that the loops need no bounds checks. Only the front of a table
//! is touched, and it stays in the cache.
//!
//! `#[inline(never)]` keeps each loop's registers to itself, and names the loop in a profile.

use matoms_simd::vectorized;

use super::packing::key_and_tag;
use super::ranks::Ranks;
use super::settle::settle;
use super::unrolled::{ROUND, scatter};

/// Within a bucket, ranks and places have at most this many bits.
pub const RANK_BITS: u32 = u16::BITS;
const TABLE_LEN: usize = 1 << RANK_BITS;

type Table<T> = [T; TABLE_LEN];

/// Buffers that one thread reuses from bucket to bucket.
#[derive(Default)]
pub struct CountingSort {
    /// For each row, its rank within the bucket.
    ranks: Vec<u16>,
    /// For each rank, first the number of its rows, and then the place of its next row.
    places: Vec<u32>,
    sorted: Vec<u64>,
}

impl CountingSort {
    /// Sorts the rows of a bucket. Here `ranks` is the function that gives a row its rank. Its values in the bucket
    /// differ only in the last `bits` bits, and `bits` is at most [`RANK_BITS`]. Those bits of each row are kept in
    /// `own_ranks`, and are what `count_ranks` and `place_rows` call `ranks`.
    pub fn sort(&mut self, rows: &[u64], ranks: Ranks, bits: u32) -> &[u64] {
        let len = rows.len();
        if len > TABLE_LEN {
            // The window has far more rows here than was estimated, which is rare.
            self.sorted = rows.to_vec();
            self.sorted.sort_unstable();
            return &self.sorted;
        }
        let own_ranks = &mut table(&mut self.ranks)[..len];
        let places = table(&mut self.places);
        let sorted = table(&mut self.sorted);
        // Only so many ranks can occur in a bucket. `sum_up` takes their counts in whole rounds of an unrolled loop.
        let used = ranks.count.min(1 << bits).next_multiple_of(ROUND);

        rank_rows(rows, ranks, bits, own_ranks);
        places[..used].fill(0);
        count_ranks(own_ranks, places);
        sum_up(&mut places[..used]);
        place_rows(rows, own_ranks, places, sorted);
        settle(&mut sorted[..len]);
        &sorted[..len]
    }
}

/// The front of `buffer`, which is allocated on first use. The system provides its pages only as they are touched.
fn table<T: Clone + Default>(buffer: &mut Vec<T>) -> &mut Table<T> {
    if buffer.is_empty() {
        *buffer = vec![T::default(); TABLE_LEN];
    }
    buffer
        .first_chunk_mut()
        .expect("a buffer is no shorter than a table")
}

vectorized!(
    avx512,
    /// Writes the last `bits` bits of the rank of each row.
    fn rank_rows(rows: &[u64], ranks: Ranks, bits: u32, own_ranks: &mut [u16]) {
        let mask = (1 << bits) - 1;
        for (rank, (key, _)) in own_ranks.iter_mut().zip(key_and_tag(rows)) {
            *rank = (ranks.of(key) & mask) as u16;
        }
    }
);

/// Adds 1 to the count of each rank. For speed, [`ROUND`] ranks are read before any of their counts is written, so that
/// reading a rank never waits for a write. An addition still waits for an earlier one to the same count.
#[inline(never)]
fn count_ranks(ranks: &[u16], counts: &mut Table<u32>) {
    let (rounds, rest) = ranks.as_chunks::<ROUND>();
    for round in rounds {
        for rank in round.map(usize::from) {
            counts[rank] += 1;
        }
    }
    for &rank in rest {
        counts[usize::from(rank)] += 1;
    }
}

/// Replaces each count by the sum of those before it. Their number is a multiple of [`ROUND`].
#[inline(never)]
fn sum_up(counts: &mut [u32]) {
    let mut total = 0;
    for round in counts.as_chunks_mut::<ROUND>().0 {
        for count in round {
            total += std::mem::replace(count, total);
        }
    }
}

/// Puts each row at the next place of its rank, so that rows of the same rank keep their order.
#[inline(never)]
fn place_rows(rows: &[u64], ranks: &[u16], places: &mut Table<u32>, sorted: &mut Table<u64>) {
    scatter(ranks, rows, sorted, |rank| {
        let place = &mut places[usize::from(rank)];
        // Every place fits 16 bits. The cast shows the compiler that it needs no bounds check.
        usize::from(std::mem::replace(place, *place + 1) as u16)
    });
}
