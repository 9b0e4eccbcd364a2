//! Decides which rows of a query are read from a folder, and which are searched for.
//!
//! A folder always stores the census, and stores non-atoms or splits if its level is high enough. All else is searched
//! for. Either way the caller gets the same rows in the same order.
//!
//! A *position* is what the census has a row for: an x, or a pair (z,w). A *span* is a range of positions. A query may
//! have a bound on y, `max_y`. Then `Query::inhabited` is the part of its span that has any matrix within the bound,
//! and `Query::uncut` is the start of its span in which the bound cuts off no non-atom. A [`Meter`] reports the
//! progress, and a [`Cutter`] divides the rows into batches.

use matoms_search::{Census, Kernel, Key, Listing, Minima, Position, Query, Span};
use matoms_store::{count, threads};
use rayon::ThreadPool;

use super::batch::{BATCH_ROWS, Batch, Content, Sink};
use super::cutter::{Cuts, Cutter};
use super::error::{Error, Result};
use super::meter::Meter;
use super::{searched, stored};
use crate::Level;
use crate::folder::Folder;
use crate::progress::{Stage, Watch};
use crate::relay::relay;

/// Where rows come from. Every source gives the same rows for the same query.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    folder: Option<&'a Folder>,
    pub(crate) pool: Option<&'a ThreadPool>,
}

impl<'a> Source<'a> {
    /// A source that searches for all rows.
    pub fn search() -> Self {
        Self {
            folder: None,
            pool: None,
        }
    }

    /// A source that reads the rows which `folder` stores. It searches for any others, and checks them against the
    /// folder's census.
    pub fn folder(folder: &'a Folder) -> Self {
        Self {
            folder: Some(folder),
            pool: None,
        }
    }

    /// Makes the source work on all threads of `pool`, and not on the calling thread alone.
    pub fn on(self, pool: &'a ThreadPool) -> Self {
        Self {
            pool: Some(pool),
            ..self
        }
    }

    /// Returns whether this source was made from a folder, whichever tables that stores.
    pub(crate) fn has_folder(self) -> bool {
        self.folder.is_some()
    }

    /// Returns whether this source reads `table` from files, as opposed to searching for it.
    pub fn stores(self, table: Listing) -> bool {
        let Some(folder) = self.folder else {
            return false;
        };
        let level = folder.manifest.level;
        match table {
            Listing::Census => true,
            Listing::NonAtoms => matches!(level, Level::NonAtoms | Level::Factorizations),
            Listing::Factorizations => level == Level::Factorizations,
            Listing::Atoms => false,
        }
    }

    /// Fails if this source is a folder that is not complete for `span`.
    pub fn check(self, span: Span) -> crate::Result<()> {
        if let Some(folder) = self.folder {
            // Asking for the parts does the check.
            let _ = folder.parts(span)?;
        }
        Ok(())
    }

    /// Checks that this source can answer `query`. It fails if [`stream`](Self::stream) would before its first row.
    pub fn admit(self, query: Query) -> Result<()> {
        self.check(query.span)?;
        // Atoms can be listed and counted only up to the family's limit on y. No non-atom comes near that, so a higher
        // bound does no harm in the other tables.
        let has_atoms = matches!(query.table, Listing::Atoms | Listing::Census);
        match query.max_y {
            Some(max_y) if has_atoms && max_y > query.span.rules().y_limit() => {
                Err(Error::MaxY(max_y))
            }
            _ => Ok(()),
        }
    }

    /// Hands `sink` the rows of `query` in order, on the calling thread. While `sink` blocks, the work waits.
    pub fn stream(
        self,
        query: Query,
        watch: Watch,
        mut sink: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        self.stream_with_cuts(query, Cuts::Anywhere, watch, &mut sink)
    }

    /// Like [`stream`](Self::stream) for a query of splits, but all splits of a matrix come in the same batch.
    pub(crate) fn stream_whole_matrices(
        self,
        splits: Query,
        watch: Watch,
        sink: Sink,
    ) -> Result<()> {
        self.stream_with_cuts(splits, Cuts::BetweenMatrices, watch, sink)
    }

    /// Hands `sink` the rows of `query`, from the folder if that stores them and otherwise from a search. `cuts` says
    /// where a batch of matrices or splits may end.
    fn stream_with_cuts(self, query: Query, cuts: Cuts, watch: Watch, sink: Sink) -> Result<()> {
        self.admit(query)?;
        let meter = &mut Meter::new(query, watch);
        if query.table == Listing::Census {
            return self.stream_census(query, meter, sink);
        }
        let mut cutter = Cutter::new(cuts);
        if let Some(folder) = self.folder
            && self.stores(query.table)
        {
            stored::stream(folder, self.pool, query, meter, &mut cutter, sink)?;
        } else if let Some(span) = query.inhabited() {
            self.search_span(query, span, meter, &mut cutter, sink)?;
        }
        match cutter.finish() {
            Some(last_batch) => sink(last_batch),
            None => Ok(()),
        }
    }

    /// Searches for the rows of `query` that lie within `span`.
    fn search_span(
        self,
        query: Query,
        span: Span,
        meter: &mut Meter,
        cutter: &mut Cutter,
        sink: Sink,
    ) -> Result<()> {
        let narrowed = Query::new(query.table, span).up_to(query.max_y);
        // A kernel is the search's inner loop for one instruction set, and this picks one that the processor can run.
        let search = narrowed.search(Kernel::detect());
        searched::stream(self.folder, self.pool, query, search, meter, cutter, sink)
    }

    /// Searches for the rows of `query` at `positions` only. Those must rise, and lie within the query's span.
    pub(crate) fn sample(
        self,
        query: Query,
        positions: Vec<Position>,
        watch: Watch,
        mut sink: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        self.check(query.span)?;
        let search = query.search_at(Kernel::detect(), positions.into_iter());
        let meter = &mut Meter::new(query, watch);
        let cutter = &mut Cutter::new(Cuts::Anywhere);
        searched::stream(
            self.folder,
            self.pool,
            query,
            search,
            meter,
            cutter,
            &mut sink,
        )
    }

    /// Returns how many rows [`stream`](Self::stream) would give. It adds up the census, so no row is sorted. If the
    /// query is for all splits of a bisymmetric range, it needs no search at all.
    pub fn count(self, query: Query, watch: Watch) -> Result<u128> {
        self.admit(query)?;
        if query.table == Listing::Census {
            return Ok(query.span.width().into());
        }
        let Some(span) = query.inhabited() else {
            return Ok(0);
        };
        let is_for_all_splits = query.table == Listing::Factorizations && query.max_y.is_none();
        if is_for_all_splits
            && self.folder.is_none()
            && let Some(minima) = span.minima()
        {
            return self.count_splits_without_search(minima, watch);
        }

        // A query for splits or non-atoms may have a bound above the family's limit, which one for the census may not.
        // Lowering it loses none of those rows.
        let max_y = query.max_y.map(|y| y.min(span.rules().y_limit()));
        let census_query = Query::new(Listing::Census, span).up_to(max_y);
        let mut total = 0;
        self.stream(census_query, watch, |batch| {
            for census in batch.census() {
                total += u128::from(query.table.rows_in(census));
            }
            Ok(())
        })?;
        Ok(total)
    }

    /// Counts all splits of a bisymmetric range by the method of `docs/counting.md`, which finds none of them.
    fn count_splits_without_search(self, minima: Minima, watch: Watch) -> Result<u128> {
        // The count cannot run on this thread, which has to call `watch` meanwhile.
        let own_pool;
        let pool = match self.pool {
            Some(pool) => pool,
            None => {
                own_pool = threads::pool("count", 1).map_err(crate::Error::Output)?;
                &own_pool
            }
        };
        let counted = relay(pool, watch, |tracker| {
            tracker.start(Stage::Counting, count::cost(minima));
            count::actual(minima, &|work| tracker.advance(work))
        })?;
        Ok(counted.expect("only the watch stops a count").into())
    }

    /// Streams the census. A bound on y divides the span into up to three stretches:
    ///
    /// 1. The lowest positions lose no non-atom to the bound, so a folder's census serves for them.
    /// 2. The next ones lose some, and are searched. Without a folder, so is the first stretch.
    /// 3. The highest ones have no matrix within the bound, and get rows of zeros.
    fn stream_census(self, query: Query, meter: &mut Meter, sink: Sink) -> Result<()> {
        let mut remaining = Some(query.span);
        if let Some(folder) = self.folder
            && let Some(span) = query.uncut()
        {
            read_census(folder, span, query.max_y, meter, sink)?;
            remaining = query.span.after(span.last());
        }
        if let Some(unread) = remaining
            && let Some(inhabited) = query.inhabited()
            && let Some(span) = inhabited.overlap(unread)
        {
            self.search_span(query, span, meter, &mut Cutter::new(Cuts::Anywhere), sink)?;
            remaining = query.span.after(span.last());
        }
        match remaining {
            Some(span) => stream_empty_census(span, meter, sink),
            None => Ok(()),
        }
    }
}

/// Streams the census that `folder` has for `span`, where `max_y` cuts off no non-atom.
fn read_census(
    folder: &Folder,
    span: Span,
    max_y: Option<u64>,
    meter: &mut Meter,
    sink: Sink,
) -> Result<()> {
    for part in folder.parts(span)? {
        // `Key(0)` is below every matrix, and so stands for the start of a position.
        meter.reach(part.range.first().max(span.first()), Key(0))?;
        // Only the census is read here, but one that contradicts its own file of rows must not go out.
        folder.check_row_counts(part)?;
        let mut rows = folder.census(part)?;
        rows.retain(|census| span.holds(census.position()));
        if let Some(max_y) = max_y {
            // A folder counts atoms only up to the y beyond which all matrices are atoms, and `max_y` may be higher.
            for census in &mut rows {
                let further_atoms = span.rules().atoms_above(census.position(), max_y);
                census.atoms = census.atoms.saturating_add(further_atoms);
            }
        }
        sink(Batch(Content::Census(rows)))?;
    }
    Ok(())
}

/// Streams a census row without any matrices for each position of `span`.
fn stream_empty_census(span: Span, meter: &mut Meter, sink: Sink) -> Result<()> {
    let mut rows = span.iter().map(Census::empty).peekable();
    while let Some(first) = rows.peek() {
        meter.reach(first.position(), Key(0))?;
        let batch = rows.by_ref().take(BATCH_ROWS).collect();
        sink(Batch(Content::Census(batch)))?;
    }
    Ok(())
}
