//! Decides which rows are read and which are searched for.

use matoms_search::{Census, Family, Span};
use matoms_store::{count, threads};
use rayon::ThreadPool;

use super::batch::{BATCH_ROWS, Batch, Content};
use super::progress::{Meter, Progress, Watch};
use super::query::{Listing, Query};
use super::{Result, general, searched, stored};
use crate::Level;
use crate::folder::Folder;
use crate::relay::relay;

/// Where rows come from. Every source gives the same rows for the same query.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    folder: Option<&'a Folder>,
    pub(crate) pool: Option<&'a ThreadPool>,
}

impl<'a> Source<'a> {
    /// The search.
    pub fn search() -> Self {
        Self { folder: None, pool: None }
    }

    /// What `folder` stores is read. The rest is searched for, and held against its census.
    pub fn folder(folder: &'a Folder) -> Self {
        Self { folder: Some(folder), pool: None }
    }

    /// Works on all threads of `pool`, and not on the calling thread alone.
    pub fn on(self, pool: &'a ThreadPool) -> Self {
        Self { pool: Some(pool), ..self }
    }

    /// Whether `table` is read from files.
    pub fn stores(self, table: Listing) -> bool {
        matches!(
            (self.folder.map(|folder| folder.manifest.level), table),
            (Some(_), Listing::Census)
                | (Some(Level::Factorizations), Listing::Factorizations)
                | (Some(Level::Factorizations | Level::NonAtoms), Listing::NonAtoms)
        )
    }

    /// Fails if this is a folder that is not complete for `span`.
    pub fn check(self, span: Span) -> crate::Result<()> {
        self.folder.map_or(Ok(()), |folder| folder.parts(span).map(drop))
    }

    /// Fails if [`stream`](Self::stream) would before its first row.
    pub fn admit(self, query: Query) -> Result<()> {
        self.check(query.span)?;
        if query.span.family() == Family::General { general::max_y(query).map(drop) } else { Ok(()) }
    }

    /// Hands `sink` the rows in order, on the calling thread. While `sink` blocks, the work waits.
    pub fn stream(self, query: Query, watch: Watch, mut sink: impl FnMut(Batch) -> Result<()>) -> Result<()> {
        self.admit(query)?;
        let meter = &mut Meter::new(query, watch);
        match self.folder {
            _ if query.table == Listing::Census => self.census(query, meter, &mut sink),
            Some(folder) if self.stores(query.table) => stored::stream(folder, self.pool, query, meter, &mut sink),
            _ => query.inhabited().map_or(Ok(()), |span| self.searched(query, span, meter, &mut sink)),
        }
    }

    fn searched(
        self,
        query: Query,
        span: Span,
        meter: &mut Meter,
        sink: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        match span.family() {
            Family::Bisymmetric => searched::stream(self.folder, self.pool, query, span.xs(), meter, sink),
            Family::General => general::stream(self.folder, self.pool, query, span, meter, sink),
        }
    }

    /// Searches only the bisymmetric `xs`, which rise and lie within the query's span.
    pub(crate) fn sample(
        self,
        query: Query,
        xs: &[u32],
        watch: Watch,
        mut sink: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        self.check(query.span)?;
        searched::stream(self.folder, self.pool, query, xs.iter().copied(), &mut Meter::new(query, watch), &mut sink)
    }

    /// How many rows [`stream`](Self::stream) would give. It adds up the census, so no row is sorted; and all the
    /// factorizations of a range are counted with no search.
    pub fn count(self, query: Query, watch: Watch) -> Result<u128> {
        self.admit(query)?;
        let column: fn(&Census) -> u64 = match query.table {
            Listing::Factorizations => |census| census.factorizations,
            Listing::NonAtoms => |census| census.non_atoms,
            Listing::Atoms => |census| census.atoms,
            Listing::Census => return Ok(query.span.width().into()),
        };
        let Some(span) = query.inhabited() else { return Ok(0) };
        if let (None, Listing::Factorizations, None, true) =
            (self.folder, query.table, query.max_y, count::is_known(span.family()))
        {
            return self.count_all(span, watch);
        }
        // No non-atom comes near this, and the census of a larger y may be refused.
        let is_moot = query.table != Listing::Atoms && span.family() == Family::General;
        let (query, mut total) = (query.up_to(query.max_y.filter(|&y| !is_moot || y <= u32::MAX.into())), 0);
        self.stream(Query { table: Listing::Census, span, ..query }, watch, |batch| {
            total += batch.census().iter().map(|census| u128::from(column(census))).sum::<u128>();
            Ok(())
        })?;
        Ok(total)
    }

    fn count_all(self, span: Span, watch: Watch) -> Result<u128> {
        let own = self.pool.is_none().then(|| threads::pool("count", 1)).transpose().map_err(crate::Error::Output)?;
        let (pool, mut watched) = (self.pool.or(own.as_ref()).expect("it is one or the other"), Ok(()));
        let hear = |share| {
            if watched.is_ok() {
                watched = watch(Progress { axis: span.family().axis(), x: span.to(), share });
            }
            watched.is_ok()
        };
        let counted = relay(pool, count::cost(span), hear, |watch| count::actual(span, watch));
        watched.map_err(crate::Error::Output)?;
        Ok(counted.expect("only the watch stops a count").into())
    }

    /// `max_y` cuts the span in three: what it leaves whole, what it cuts, and what it empties.
    fn census(self, query: Query, meter: &mut Meter, sink: &mut dyn FnMut(Batch) -> Result<()>) -> Result<()> {
        let mut next = query.span.from();
        if let Some((folder, span)) = self.folder.zip(query.uncut()) {
            for part in folder.parts(span)? {
                meter.reach(next, 0)?;
                let rows = folder.census(part)?.into_iter().filter(|census| span.contains(census.x));
                let extend = |census: Census| query.max_y.map_or(census, |max_y| census.with_atoms_up_to(max_y));
                sink(Batch(Content::Census(rows.map(extend).collect())))?;
                next = part.range.to().min(span.to()) + 1;
            }
        }
        if let Some(span) = query.inhabited().and_then(|span| span.clip(next, u32::MAX)) {
            self.searched(query, span, meter, sink)?;
            next = span.to() + 1;
        }
        for first in (next..=query.span.to()).step_by(BATCH_ROWS) {
            meter.reach(first, 0)?;
            let empty = (first..=query.span.to()).take(BATCH_ROWS).map(|x| Census { x, ..Census::default() });
            sink(Batch(Content::Census(empty.collect())))?;
        }
        Ok(())
    }
}
