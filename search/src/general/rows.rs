//! The splits and the non-atoms of one pair, in order and a batch at a time.
//!
//! A table does no work until its rows are asked for. It then cuts the pair into windows of x, and holds the sorted
//! rows of one window at a time. The windows are in the order of x, so their rows follow each other in the order of
//! the table.

use super::model::{Cancelled, Candidate, Factorization};
use super::packed::{self, Packed};
use super::pair::Pair;
use super::pairing::Pairing;
use super::search::Search;
use super::window::Window;
use super::{cutting, pair_census, sort};
use crate::Census;

/// No batch has more rows than this.
pub const BATCH_ROWS: usize = 1 << 18;
/// [`Factorizations::next_packed`] hands over a window of up to this many rows as a whole, which saves copying
/// them. A larger window goes in batches, so that the caller holds a bounded number of rows.
const UNCOPIED_ROWS: usize = 4 * BATCH_ROWS;
/// The packed rows of one window are meant to take this many bytes. Sorting them takes as many again.
const WINDOW_BYTES: usize = 96 << 20;

/// A table of one pair, which is searched as its rows are asked for.
///
/// It holds about 32 bytes for each factorization of its pair, up to about 250 MiB.
/// So run pairs side by side only while their [estimates](super::estimate) are small.
pub trait Batches: Send + Sized {
    /// A row of the table, less its z and w.
    type Row;

    /// The next rows in the order of the table, at least one and at most [`BATCH_ROWS`], or `None`
    /// after the last. Where batches are cut is no part of the result.
    ///
    /// It works on the current rayon pool, and nothing runs between two calls. It calls `wanted` every few
    /// milliseconds, from any thread, and is cancelled if that returns false. A cancelled call loses no row.
    fn next_batch(
        &mut self,
        wanted: impl Fn() -> bool + Sync,
    ) -> Result<Option<Vec<Self::Row>>, Cancelled>;

    /// The census of the pair, once [`next_batch`](Self::next_batch) has returned `None`.
    fn census(&self) -> Option<pair_census::Census>;

    /// Hands every batch to `sink`, on the calling thread, and returns the census. It stops with `None` if `wanted`
    /// returns false, and with the error of `sink` if that fails.
    fn drain<E>(
        mut self,
        wanted: impl Fn() -> bool + Sync,
        mut sink: impl FnMut(Vec<Self::Row>) -> Result<(), E>,
    ) -> Result<Option<pair_census::Census>, E> {
        loop {
            match self.next_batch(&wanted) {
                Ok(Some(rows)) => sink(rows)?,
                Ok(None) => return Ok(self.census()),
                Err(Cancelled) => return Ok(None),
            }
        }
    }
}

/// How a pair is searched, and how far that has come.
struct Plan {
    pairing: Pairing,
    /// The windows that are still to be searched, in reverse order.
    windows: Vec<Window>,
}

impl Plan {
    /// Lists the [ways](super::ways) to write z and w, from which the splits are made, and cuts `pair` into windows
    /// that fit in memory with rows of `row_bytes` each.
    fn new(
        search: Search,
        pair: Pair,
        row_bytes: usize,
        wanted: &impl Fn() -> bool,
    ) -> Result<Self, Cancelled> {
        // The modulus 1 asks for windows of consecutive x, which alone give the rows in order.
        let pairing = Pairing::new(search, pair, 1);
        let most_rows = search
            .window_rows
            .unwrap_or((WINDOW_BYTES / row_bytes) as u64);
        // Unlike the keys of a count, packed rows hold any x, so the width of a window has no limit.
        let mut windows = cutting::windows(&pairing, most_rows, u32::MAX, wanted)?;
        windows.reverse();
        Ok(Self { pairing, windows })
    }
}

/// Searches and sorts one window of a pair after the other, and hands out the packed rows.
struct Cursor<P> {
    search: Search,
    pair: Pair,
    /// The first call of [`next`](Self::next) makes the plan.
    plan: Option<Plan>,
    /// The sorted rows of the current window.
    rows: Vec<P>,
    /// How many of `rows` have been handed out.
    taken: usize,
    /// The census of the windows so far, without atoms.
    census: Census,
    is_over: bool,
}

impl<P: Packed> Cursor<P> {
    fn new(search: Search, pair: Pair) -> Self {
        Self {
            search,
            pair,
            plan: None,
            rows: Vec::new(),
            taken: 0,
            census: Census::empty(pair.into()),
            is_over: false,
        }
    }

    /// The next rows, at least one and at most [`BATCH_ROWS`], or `None` after the last.
    fn next(&mut self, wanted: &(impl Fn() -> bool + Sync)) -> Result<Option<&[P]>, Cancelled> {
        if !wanted() {
            return Err(Cancelled);
        }
        let plan = match &mut self.plan {
            Some(plan) => plan,
            none => none.insert(Plan::new(self.search, self.pair, size_of::<P>(), wanted)?),
        };
        while self.taken == self.rows.len() {
            // The rows of the last window are freed before those of the next are found.
            self.rows = Vec::new();
            self.taken = 0;
            let Some(&window) = plan.windows.last() else {
                self.is_over = true;
                return Ok(None);
            };
            let sorted = sort::sorted(&plan.pairing, window, wanted)?;
            self.rows = sorted.rows;
            self.census.absorb(&sorted.census);
            // The window is removed only now, so that a call that was cancelled can be repeated.
            plan.windows.pop();
        }
        let start = self.taken;
        self.taken = self.rows.len().min(start + BATCH_ROWS);
        Ok(Some(&self.rows[start..self.taken]))
    }

    /// The census of the pair, once [`next`](Self::next) has returned `None`.
    fn final_census(&self) -> Option<Census> {
        if !self.is_over {
            return None;
        }
        Some(
            self.census
                .with_atoms_of(self.pair, self.search.max_y(self.pair)),
        )
    }
}

/// The table `factorizations` of one pair.
pub struct Factorizations(Cursor<u128>);

impl Search {
    /// The rows of the table `factorizations`, and then the census.
    pub fn factorizations(self, pair: Pair) -> Factorizations {
        Factorizations(Cursor::new(self, pair))
    }

    /// The rows of the table `non-atoms`, and then the census.
    pub fn non_atoms(self, pair: Pair) -> NonAtoms {
        NonAtoms {
            cursor: Cursor::new(self, pair),
            last: 0,
        }
    }
}

impl Factorizations {
    /// The next rows, still packed, for a caller that unpacks them by column. Unlike [`Batches::next_batch`], it
    /// may return up to [`UNCOPIED_ROWS`] at once.
    pub(crate) fn next_packed(
        &mut self,
        wanted: impl Fn() -> bool + Sync,
    ) -> Result<Option<Vec<u128>>, Cancelled> {
        let cursor = &mut self.0;
        let Some(batch) = cursor.next(&wanted)? else {
            return Ok(None);
        };
        let len = batch.len();
        let start = cursor.taken - len;
        if start == 0 && cursor.rows.len() <= UNCOPIED_ROWS {
            // Give the whole window away. The cursor is left with no rows, so it goes on to the next window.
            cursor.taken = 0;
            return Ok(Some(std::mem::take(&mut cursor.rows)));
        }
        Ok(Some(cursor.rows[start..cursor.taken].to_vec()))
    }

    /// The census of the pair, once the rows have come to their end.
    pub(crate) fn final_census(&self) -> Option<Census> {
        self.0.final_census()
    }
}

impl Batches for Factorizations {
    type Row = Factorization;

    fn next_batch(
        &mut self,
        wanted: impl Fn() -> bool + Sync,
    ) -> Result<Option<Vec<Factorization>>, Cancelled> {
        let pair = self.0.pair;
        let Some(rows) = self.0.next(&wanted)? else {
            return Ok(None);
        };
        Ok(Some(
            rows.iter().map(|&row| packed::unpack(pair, row)).collect(),
        ))
    }

    fn census(&self) -> Option<pair_census::Census> {
        self.final_census()?.general()
    }
}

/// The table `non-atoms` of one pair.
pub struct NonAtoms {
    /// The sorted products, among which a non-atom may occur several times.
    cursor: Cursor<u64>,
    /// The latest product as `x·2³² + y`, or 0 before the first. Its duplicates may go on in the next batch.
    last: u64,
}

impl NonAtoms {
    /// The census of the pair, once the rows have come to their end.
    pub(crate) fn final_census(&self) -> Option<Census> {
        self.cursor.final_census()
    }
}

impl Batches for NonAtoms {
    type Row = Candidate;

    fn next_batch(
        &mut self,
        wanted: impl Fn() -> bool + Sync,
    ) -> Result<Option<Vec<Candidate>>, Cancelled> {
        while let Some(products) = self.cursor.next(&wanted)? {
            // For speed, duplicates are dropped without a branch. Each is written, and overwritten by the next
            // product.
            let mut batch = vec![Candidate::default(); products.len()];
            let mut len = 0;
            for &product in products {
                batch[len] = product.candidate();
                len += usize::from(product != self.last);
                self.last = product;
            }
            if len > 0 {
                batch.truncate(len);
                return Ok(Some(batch));
            }
        }
        Ok(None)
    }

    fn census(&self) -> Option<pair_census::Census> {
        self.final_census()?.general()
    }
}
