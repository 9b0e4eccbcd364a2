//! Sorts the rows of one bucket: a counting sort orders them by rank, and [`settle`] orders those that share one. A row
//! is a packed split, and its *rank* is a rough estimate of its place that never falls as the row rises. A *bucket* has
//! the rows of some consecutive ranks.
//!
//! The ranks of a bucket are cut into [`LANES`] equal ranges, whose rows are sorted side by side as the *lanes* of
//! vectors. So the rows of a lane lie `LANES` places apart, and so do the counts of its ranks. The index of a rank's
//! count is its *slot*.
//!
//! Each table has an entry for every 16-bit number, so that the loops need no bounds checks. Only the front of a table
//! is touched, and it stays in the cache.
//!
//! `#[inline(never)]` keeps each loop's registers to itself, and names the loop in a profile.

use std::array::from_fn;

use matoms_simd::vectorized;

use super::packing::key_and_tag;
use super::ranks::Ranks;
use super::settle::{Crowded, LANES, settle};
use super::unrolled::{ROUND, scatter};

/// Within a bucket, ranks and places have at most this many bits.
pub const MOST_RANK_BITS: u32 = u16::BITS;
/// Ranks have at least this many, which tell their lane.
pub const LANE_BITS: u32 = LANES.ilog2();
const TABLE_LEN: usize = 1 << MOST_RANK_BITS;

type Table<T> = [T; TABLE_LEN];

/// Buffers that one thread reuses from bucket to bucket.
#[derive(Default)]
pub struct CountingSort {
    /// For each row, the slot of its rank.
    slots: Vec<u16>,
    /// For each slot, first the number of its rows, and then the place of its next row in `lanes`.
    places: Vec<u32>,
    /// The rows in order of rank, with the lanes interleaved.
    lanes: Vec<u64>,
    sorted: Vec<u64>,
}

impl CountingSort {
    /// Sorts the rows of a bucket. Their `ranks` differ only in the last `bits` bits, and `bits` is from [`LANE_BITS`] to
    /// [`MOST_RANK_BITS`].
    pub fn sort(&mut self, rows: &[u64], ranks: Ranks, bits: u32) -> &[u64] {
        let len = rows.len();
        if self.sorted.len() < len {
            self.sorted.resize(len, 0);
        }
        if let Err(Crowded) = self.sort_by_rank(rows, ranks, bits) {
            // The bucket or one of its lanes is too long for the tables, or too many rows share a rank. All of that
            // means that the window has far more rows here than was estimated, which is rare.
            self.sorted[..len].copy_from_slice(rows);
            self.sorted[..len].sort_unstable();
        }
        &self.sorted[..len]
    }

    /// Writes the rows in order to the front of `sorted`.
    fn sort_by_rank(&mut self, rows: &[u64], ranks: Ranks, bits: u32) -> Result<(), Crowded> {
        let slots = table(&mut self.slots)
            .get_mut(..rows.len())
            .ok_or(Crowded)?;
        let places = table(&mut self.places);
        let lanes = table(&mut self.lanes);

        choose_slots(rows, ranks, bits, slots);
        places[..1 << bits].fill(0);
        count_slots(slots, places);
        let lens = sum_up(places[..1 << bits].as_chunks_mut().0);
        // A lane that is too long for the table wraps around in it here, and `settle` then refuses it.
        place_rows(rows, slots, places, lanes);
        settle(lanes.as_chunks_mut().0, lens, &mut self.sorted)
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

// `avx512,` asks for a third version beside the portable one and that for AVX2. It runs only on a processor that has
// AVX-512, and gives the same result.
vectorized!(
    avx512,
    /// Writes the slot of each row. That is the last `bits` bits of its rank, of which the leading ones tell the lane and
    /// are moved to the end.
    fn choose_slots(rows: &[u64], ranks: Ranks, bits: u32, slots: &mut [u16]) {
        let mask = (1 << bits) - 1;
        for (slot, (key, _)) in slots.iter_mut().zip(key_and_tag(rows)) {
            let rank = ranks.of(key) & mask;
            let lane = rank >> (bits - LANE_BITS);
            *slot = (((rank << LANE_BITS) & mask) | lane) as u16;
        }
    }
);

/// Adds 1 to the count of each slot. For speed, [`ROUND`] slots are read before any of their counts is written, so that
/// reading a slot never waits for a write. An addition still waits for an earlier one to the same count.
#[inline(never)]
fn count_slots(slots: &[u16], counts: &mut Table<u32>) {
    let (rounds, rest) = slots.as_chunks::<ROUND>();
    for round in rounds {
        for slot in round.map(usize::from) {
            counts[slot] += 1;
        }
    }
    for &slot in rest {
        counts[usize::from(slot)] += 1;
    }
}

/// Replaces each count by the place of its first row, which comes after the rows of the lower ranks in its lane. Returns
/// the length of each lane.
#[inline(never)]
fn sum_up(counts: &mut [[u32; LANES]]) -> [usize; LANES] {
    let mut places: [u32; LANES] = from_fn(|lane| lane as u32);
    for entries in counts {
        let counts = std::mem::replace(entries, places);
        places = from_fn(|lane| places[lane] + counts[lane] * LANES as u32);
    }
    places.map(|place| place as usize / LANES)
}

/// Puts each row at the next place of its slot, so that rows of the same rank keep their order.
#[inline(never)]
fn place_rows(rows: &[u64], slots: &[u16], places: &mut Table<u32>, lanes: &mut Table<u64>) {
    scatter(slots, rows, lanes, |slot| {
        let place = &mut places[usize::from(slot)];
        // The cast shows the compiler that it needs no bounds check.
        usize::from(std::mem::replace(place, *place + LANES as u32) as u16)
    });
}
