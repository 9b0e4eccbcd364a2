//! The census of a pair, without sorting anything.
//!
//! Only the number of distinct products matters here, with their largest y and their residue. A pair is counted one
//! window of x at a time, in two steps. First each thread multiplies its share of the ways of w with the ways of z (see
//! [`ways`](super::ways)), which gives the matrices that have a split, many of them several times. It spreads these
//! *products* over buckets of its own, as 32-bit keys. Then each thread takes some of the buckets, from all threads,
//! and finds their distinct keys in hash rounds. Equal products have the same bucket and key, so the counts of the
//! buckets add up.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::buckets::Buckets;
use super::kernel::{HashRound, Loops};
use super::keys::{Layout, SPREAD};
use super::model::Cancelled;
use super::pair::Pair;
use super::pairing::{Pairing, Share};
use super::search::Search;
use super::window::Window;
use super::{cutting, estimate, pair_census};
use crate::Census;
use crate::sieve::pages::Pages;

/// A window is meant to have this many splits. At 4 bytes each, and a third more to spare, they take about 170 MiB.
const WINDOW_ROWS: u64 = 1 << 25;

/// A pair that needs more ranges of x than this is cut into *slices* instead, which each have the x of one remainder.
/// Each range has to test all [boxes](super::boxes) of ways of z again, so many ranges are slow. Slices pick their
/// boxes directly. But they cannot pass over a box for the size of its x and y, and they multiply twice as many ways of
/// w, as they cannot [fold](super::pairing) them.
const MOST_WINDOWS: u64 = 16;

/// The memory that a thread needs for its share of a window.
#[derive(Default)]
struct Scratch {
    /// The memory of its buckets.
    pages: Pages,
    rounds: HashRounds,
}

/// The scratch memory that no search is using. It is kept between searches, since fresh memory costs more than the
/// search that fills it.
fn idle_scratch() -> MutexGuard<'static, Vec<Scratch>> {
    static IDLE: Mutex<Vec<Scratch>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Search {
    /// The census of one pair, with no row sorted.
    pub fn census(self, pair: Pair) -> pair_census::Census {
        self.census_while(&[pair], || true)
            .expect("nothing cancels it")[0]
    }

    /// The census of each of `pairs`, in their order, as the level `counts` stores it.
    ///
    /// Small pairs run side by side and large ones in turn, so one call keeps a whole rayon pool busy in bounded
    /// memory. `wanted` is called every few milliseconds, from any thread, and the search is cancelled if it
    /// returns false.
    pub fn census_while(
        self,
        pairs: &[Pair],
        wanted: impl Fn() -> bool + Sync,
    ) -> Result<Vec<pair_census::Census>, Cancelled> {
        let counted = self.count_pairs(pairs, wanted)?;
        let with_pairs = pairs.iter().zip(counted);
        Ok(with_pairs
            .map(|(&pair, census)| pair_census::Census::of(pair, census))
            .collect())
    }

    /// Does the work of [`census_while`](Self::census_while).
    pub(crate) fn count_pairs(
        self,
        pairs: &[Pair],
        wanted: impl Fn() -> bool + Sync,
    ) -> Result<Vec<Census>, Cancelled> {
        let threads = rayon::current_num_threads();
        let rows_of = |pair| estimate::expected(pair).factorizations;
        // A small pair takes at most one thread's share of the memory, and a quarter of one thread's share of the
        // work.
        let all_rows: u64 = pairs.iter().map(|&pair| rows_of(pair)).sum();
        let most_small_rows = WINDOW_ROWS.min(all_rows / 4) / threads as u64;

        // First the small pairs are counted side by side, on one thread each.
        let count_if_small = |&pair| {
            if rows_of(pair) > most_small_rows {
                return Ok(None);
            }
            count_pair(self, pair, 1, &wanted).map(Some)
        };
        let small: Vec<Option<Census>> = pairs
            .par_iter()
            .with_max_len(1)
            .map(count_if_small)
            .collect::<Result<_, _>>()?;

        // Then all threads share each large pair in turn.
        let mut all = Vec::with_capacity(pairs.len());
        for (&pair, census) in pairs.iter().zip(small) {
            match census {
                Some(census) => all.push(census),
                None => all.push(count_pair(self, pair, threads, &wanted)?),
            }
        }
        Ok(all)
    }
}

/// The census of one pair, on at most `threads` threads. If that is 1, the work stays on the calling thread, which
/// takes up no other work of its pool meanwhile.
fn count_pair(
    search: Search,
    pair: Pair,
    threads: usize,
    wanted: &(impl Fn() -> bool + Sync),
) -> Result<Census, Cancelled> {
    let most_rows = search.window_rows.unwrap_or(WINDOW_ROWS);
    let most_width = Layout::most_width(pair);
    // Where `max_y` rules out some x, ranges of x pass over many boxes, so slices are used only if it rules out none.
    let is_sliced = estimate::expected(pair).factorizations > MOST_WINDOWS * most_rows
        && search.max_y(pair) >= pair.largest_x();
    let modulus = if is_sliced {
        cutting::modulus(pair, most_rows, most_width)
    } else {
        1
    };
    // A modulus of 1 prepares the ways for ranges of consecutive x.
    let pairing = Pairing::new(search, pair, modulus);
    let windows = if is_sliced {
        cutting::slices(&pairing, modulus)
    } else {
        cutting::windows(&pairing, most_rows, most_width, wanted)?
    };

    let mut census = Census::empty(pair.into());
    for window in windows {
        let shares = pairing.shares(window, threads);
        let mut scratch: Vec<_> = shares
            .iter()
            .map(|_| idle_scratch().pop().unwrap_or_default())
            .collect();
        let counted = count_window(&pairing, window, &shares, &mut scratch, wanted);
        // The scratch goes back even if the search was cancelled.
        idle_scratch().append(&mut scratch);
        for share in &counted? {
            census.absorb(share);
        }
    }
    Ok(census.with_atoms_of(pair, pairing.max_y))
}

/// What one thread has found in its share of a window.
struct Filled<'a> {
    buckets: Buckets<'a>,
    factorizations: u64,
}

/// Counts one window, with one thread and one `scratch` for each of `shares`. The censuses that it returns add up
/// to that of the window, without its atoms.
fn count_window(
    pairing: &Pairing,
    window: Window,
    shares: &[Share],
    scratch: &mut [Scratch],
    wanted: &(impl Fn() -> bool + Sync),
) -> Result<Vec<Census>, Cancelled> {
    let loops = pairing.loops;
    let layout = Layout::new(pairing.pair, window);
    let bucket_count = layout.buckets() as usize;
    let room = Buckets::room(window.rows / (bucket_count * shares.len()) as u64);
    // The buckets borrow the pages through both steps, so the two halves of each scratch are borrowed apart.
    let (pages, rounds): (Vec<_>, Vec<_>) = scratch
        .iter_mut()
        .map(|own| (&mut own.pages, &mut own.rounds))
        .unzip();

    // Step 1: each thread multiplies its share of the ways, and fills buckets of its own.
    let filling = pages.into_par_iter().zip(shares).map(|(pages, &share)| {
        let mut buckets = Buckets::new(pages.table(bucket_count * room), room);
        let factorizations = pairing.products(window, share, wanted, |hits| {
            loops.scatter(layout, hits, &mut buckets)
        })?;
        Ok(Filled {
            buckets,
            factorizations,
        })
    });
    let filled = filling.collect::<Result<Vec<_>, Cancelled>>()?;

    // Step 2: each thread takes its share of the buckets, with the keys that any thread has put there.
    let counting = rounds.into_par_iter().zip(shares).map(|(rounds, share)| {
        let mut census = Census {
            // Share i has `first == i`, so the splits that each thread has found in step 1 are added just once.
            factorizations: filled[share.first].factorizations,
            ..Census::empty(pairing.pair.into())
        };
        for bucket in (share.first..bucket_count).step_by(share.step) {
            if !wanted() {
                return Err(Cancelled);
            }
            let pieces: Vec<_> = filled
                .iter()
                .flat_map(|own| own.buckets.get(bucket))
                .collect();
            rounds.count(loops, layout, bucket as u32, &pieces, &mut census);
        }
        Ok(census)
    });
    counting.collect()
}

/// Finds the distinct keys of a bucket in rounds, each with a fresh hash table.
///
/// The first key to reach a slot of the table keeps it, and is counted. Equal keys find it there and are dropped.
/// Any other key that comes to the slot waits for the next round. Every round counts at least one key, so the
/// rounds end.
#[derive(Default)]
struct HashRounds {
    table: Vec<u32>,
    /// The keys for the coming round, and those that it leaves for the one after.
    waiting: [Vec<u32>; 2],
}

impl HashRounds {
    /// Counts each distinct key of `pieces`, which are all the keys of `bucket`, as a non-atom of `census`.
    fn count(
        &mut self,
        loops: Loops,
        layout: Layout,
        bucket: u32,
        pieces: &[&[u32]],
        census: &mut Census,
    ) {
        let table = &mut self.table;
        let [now, next] = &mut self.waiting;
        let mut factor = SPREAD;
        // A round tries each key of `pieces` in an empty table, and leaves those that got no slot in `waiting`.
        let mut run_round = |pieces: &[&[u32]], waiting: &mut Vec<u32>| {
            // The table has at least one and a half slots for each key.
            let keys: usize = pieces.iter().map(|piece| piece.len()).sum();
            let slots = (keys + keys.div_ceil(2)).next_power_of_two().max(2);
            table.clear();
            table.resize(slots, 0);
            waiting.clear();
            // Each round has another hash function, which parts the keys that met in the round before.
            factor = factor.wrapping_mul(SPREAD);
            let round = HashRound {
                layout,
                bucket,
                factor,
                shift: 32 - slots.ilog2(),
            };
            for piece in pieces {
                loops.claim(round, piece, table, waiting, census);
            }
        };
        run_round(pieces, now);
        while !now.is_empty() {
            run_round(&[now], next);
            std::mem::swap(now, next);
        }
    }
}
