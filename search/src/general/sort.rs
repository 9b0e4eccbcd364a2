//! Finds the rows of a window, packed into integers, and sorts them.
//!
//! That takes three steps, each shared among the threads of the current rayon pool. First the threads find the
//! rows, in no order. Then the rows are moved into one array, grouped into *bins* of consecutive x that fit in the
//! cache. Last, each bin is sorted by itself, and its distinct products are counted. The bins are in the order of
//! x, so the whole array is then sorted.

use rayon::prelude::*;

use super::hits::Hits;
use super::model::{Cancelled, Candidate};
use super::packed::Packed;
use super::pair::Pair;
use super::pairing::{Pairing, Share};
use super::radix::{Radix, logarithm, scatter};
use super::ways::Way;
use super::window::Window;
use crate::Census;

/// A bin is meant for about this many rows, so that it is sorted within the cache.
const BIN_ROWS: usize = 1 << 11;
/// Bins grow rather than become more than this many, since a thread fills all of them side by side.
const MOST_BINS: usize = 1 << 13;
/// It takes about this many rows to be worth waking another thread to sort them.
const LEAST_ROWS_PER_TASK: usize = 1 << 14;

/// The rows of a window in order, and their census without atoms.
pub struct Sorted<P> {
    pub rows: Vec<P>,
    pub census: Census,
}

/// Searches `window`, and sorts its rows.
///
/// If `P` holds factors, there is one row for each split. Otherwise the rows are products, and each non-atom occurs
/// at least once.
pub fn sorted<P: Packed>(
    pairing: &Pairing,
    window: Window,
    wanted: &(impl Fn() -> bool + Sync),
) -> Result<Sorted<P>, Cancelled> {
    let found: Vec<Found<P>> = pairing
        .shares(window, rayon::current_num_threads())
        .into_par_iter()
        .map(|share| find(pairing, window, share, wanted))
        .collect::<Result<_, _>>()?;
    let factorizations = found.iter().map(|share| share.factorizations).sum();

    let mut binned = distribute(window, found);
    let mut census = sort_bins(pairing.pair, &mut binned, wanted)?;
    census.factorizations = factorizations;
    Ok(Sorted {
        rows: binned.rows,
        census,
    })
}

/// What one thread has found in its share of a window.
struct Found<P> {
    rows: Vec<P>,
    factorizations: u64,
}

/// Finds and packs the rows of one share of `window`, in no order. The shares divide the [ways](super::ways) to write
/// w = ae + bg among `share.step` threads.
fn find<P: Packed>(
    pairing: &Pairing,
    window: Window,
    share: Share,
    wanted: &impl Fn() -> bool,
) -> Result<Found<P>, Cancelled> {
    // A quarter more room than is expected makes it rare that the rows have to be moved.
    let mut rows = Vec::with_capacity((window.rows + window.rows / 4) as usize / share.step);
    let mut take = |way: Way, hits: &mut Hits| append(way.row, hits, &mut rows);
    let factorizations = if P::HAS_FACTORS {
        pairing.factorizations(window, share, wanted, take)?
    } else {
        // A row without factors does not use its way, so any will do.
        pairing.products(window, share, wanted, |hits| take(Way::default(), hits))?
    };
    Ok(Found {
        rows,
        factorizations,
    })
}

matoms_simd::vectorized!(
    /// Packs `hits` and appends them to `rows`. The hits are products that the search has found, and `of_w` is the row
    /// (a,b) that all their left factors share.
    fn append<P: Packed>(of_w: u32, hits: &Hits, rows: &mut Vec<P>) {
        let hits = hits.xs[..hits.len].iter().zip(&hits.ys).zip(&hits.rows);
        rows.extend(hits.map(|((&x, &y), &of_z)| P::pack(Candidate { x, y }, [of_w, of_z])));
    }
);

/// Cuts the x of a window into consecutive bins. They are equally wide in log x, which is about how the rows lie.
#[derive(Clone, Copy)]
struct Bins {
    /// The [`logarithm`] of the window's first x.
    base: u32,
    /// A bin covers 2^`shift` values of the logarithm.
    shift: u32,
    count: usize,
}

impl Bins {
    /// The bins for a window that has this many `rows`.
    fn new(window: Window, rows: usize) -> Self {
        let base = logarithm(window.first);
        let width = logarithm(window.last + 1) - base;
        let most_bins = (rows / BIN_ROWS).clamp(1, MOST_BINS) as u32;
        // This is the least shift that makes a bin wider than `width / most_bins`.
        let shift = (width / most_bins).max(1).ilog2() + 1;
        Self {
            base,
            shift,
            count: (width >> shift) as usize + 1,
        }
    }

    /// The index of the bin that `row` belongs in.
    fn of(self, row: impl Packed) -> usize {
        ((logarithm(row.candidate().x) - self.base) >> self.shift) as usize
    }

    /// How many of `rows` belong in each bin.
    fn sizes<P: Packed>(self, rows: &[P]) -> Vec<usize> {
        let mut sizes = vec![0; self.count];
        for &row in rows {
            sizes[self.of(row)] += 1;
        }
        sizes
    }
}

/// All rows of a window, bin after bin, and the number of rows in each bin.
struct Binned<P> {
    rows: Vec<P>,
    sizes: Vec<usize>,
}

/// Moves the rows that the threads have found into one array, bin after bin.
fn distribute<P: Packed>(window: Window, found: Vec<Found<P>>) -> Binned<P> {
    let total = found.iter().map(|share| share.rows.len()).sum();
    let bins = Bins::new(window, total);
    let sizes_by_share: Vec<_> = found
        .par_iter()
        .map(|share| bins.sizes(&share.rows))
        .collect();

    // Each share gets a stretch of its own within each bin, so that the threads can fill the array side by side.
    // `places[share][bin]` goes through the free places of that stretch.
    let mut rows = vec![P::default(); total];
    let mut places: Vec<_> = found
        .iter()
        .map(|_| Vec::with_capacity(bins.count))
        .collect();
    let mut rest = &mut rows[..];
    for bin in 0..bins.count {
        for (places, sizes) in places.iter_mut().zip(&sizes_by_share) {
            let stretch = rest.split_off_mut(..sizes[bin]).expect("the sizes add up");
            places.push(stretch.iter_mut());
        }
    }
    found
        .into_par_iter()
        .zip(places)
        .for_each(|(share, mut places)| {
            scatter(
                &share.rows,
                |row| places[bins.of(row)].next().expect("the row was counted"),
                |place, row| *place = row,
            );
        });

    let size_of_bin = |bin: usize| sizes_by_share.iter().map(|sizes| sizes[bin]).sum();
    Binned {
        rows,
        sizes: (0..bins.count).map(size_of_bin).collect(),
    }
}

/// Sorts each bin in place, and returns a census in which only the non-atoms are counted.
fn sort_bins<P: Packed>(
    pair: Pair,
    binned: &mut Binned<P>,
    wanted: &(impl Fn() -> bool + Sync),
) -> Result<Census, Cancelled> {
    // So many bins have about `LEAST_ROWS_PER_TASK` rows. Each 1 that is added keeps a number from being 0.
    let bins_per_task = LEAST_ROWS_PER_TASK * binned.sizes.len() / (binned.rows.len() + 1) + 1;
    let mut bins = Vec::with_capacity(binned.sizes.len());
    let mut rest = &mut binned.rows[..];
    for &size in &binned.sizes {
        bins.push(rest.split_off_mut(..size).expect("the sizes add up"));
    }

    let sort_some = |bins: &mut [&mut [P]]| {
        if !wanted() {
            return Err(Cancelled);
        }
        let mut census = Census::empty(pair.into());
        let mut sorter = Radix::new(pair);
        for bin in bins {
            sorter.sort(bin);
            count_distinct(bin, &mut census);
        }
        Ok(census)
    };
    let shares: Vec<Census> = bins
        .par_chunks_mut(bins_per_task)
        .map(sort_some)
        .collect::<Result<_, _>>()?;
    let mut census = Census::empty(pair.into());
    for share in &shares {
        census.absorb(share);
    }
    Ok(census)
}

/// Counts each distinct product of the sorted `rows` as a non-atom of `census`.
fn count_distinct<P: Packed>(rows: &[P], census: &mut Census) {
    let mut last = 0;
    let mut duplicates = 0;
    for &row in rows {
        // For speed there is no branch, which could not be predicted. A duplicate is counted as the matrix with x =
        // y = 0. That changes only the number of non-atoms, which is corrected at the end.
        let is_duplicate = row.product() == last;
        last = row.product();
        let counted = std::hint::select_unpredictable(is_duplicate, 0, row.product());
        census.count_product(counted.candidate());
        duplicates += u64::from(is_duplicate);
    }
    census.non_atoms -= duplicates;
}
