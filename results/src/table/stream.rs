//! Produces the rows that a [`Request`] asks for.
//!
//! The rows pass through up to four steps, in this order. The module of the table makes all its rows. If the request
//! is cumulative, they become running totals. If it asks for records, the other rows are dropped. Last, the columns
//! that it asks for are selected.
//!
//! *Records* are the rows whose value in one column exceeds that of all earlier rows. *Recalled* rows are those that
//! the caller has supplied in place of a search.

use std::sync::Arc;

use matoms_search::{Listing, Query};

use super::records::Record;
use super::request::Request;
use super::subject::Subject;
use super::totals::RunningTotals;
use super::{determinants, heights, invariants, lengths, recalled};
use crate::list::{Batch, Result, Sink, Source, Watch, map_in_order};

impl Request {
    /// Checks that `source` can answer this request. It fails if [`stream`](Self::stream) would before its first row.
    pub fn admit(&self, source: Source) -> Result<()> {
        match self.query {
            Some(query) => source.admit(query),
            None => Ok(()),
        }
    }

    /// Hands `sink` the rows in order, on the calling thread. While `sink` blocks, the work waits.
    pub fn stream(
        &self,
        source: Source,
        watch: Watch,
        mut sink: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        self.admit(source)?;
        let selection = self.selection();
        let mut select = |batch: Batch| sink(batch.select(selection.clone()));
        match self.record_column {
            Some(column) => self.stream_records(column, source, watch, &mut select),
            None => self.stream_with_totals(source, watch, &mut select),
        }
    }

    /// Like [`stream`](Self::stream), but each batch goes through `convert`, and `take` gets the results in order.
    /// Where that pays, `convert` runs on the threads of the pool.
    pub(crate) fn stream_converted<T: Send + 'static>(
        &self,
        source: Source,
        watch: Watch,
        convert: impl Fn(Batch) -> T + Send + Clone + 'static,
        take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let has_all_rows = self.record_column.is_none();
        if has_all_rows && let Some(splits) = self.splits_for_invariants() {
            // The job that computes a batch of invariants converts it too, so one pipeline does all the work.
            let selection = self.selection();
            let finish = move |batch: Batch| convert(batch.select(selection.clone()));
            return invariants::stream(source, self, splits, watch, finish, take);
        }
        // `map_in_order` hands out a converted batch only when a later batch comes in, or at the end. So if a row can
        // take seconds to find, the pool is not used: the row is converted on this thread, and goes out at once.
        let rows_come_quickly = match self.subject {
            Subject::Of(Listing::Census)
            | Subject::Lengths
            | Subject::Heights
            | Subject::Determinants => false,
            Subject::Of(_) | Subject::Invariants | Subject::Candidates => has_all_rows,
        };
        let pool = if rows_come_quickly { source.pool } else { None };
        map_in_order(pool, |sink| self.stream(source, watch, sink), convert, take)
    }

    /// The indices of the columns to give, or `None` if those are all columns in their usual order.
    fn selection(&self) -> Option<Arc<[usize]>> {
        let given = self.given_indices();
        let is_everything = given.iter().copied().eq(0..self.all_columns().len());
        if is_everything { None } else { Some(given) }
    }

    /// The query for the splits, if this request is for invariants that have to be computed from them.
    fn splits_for_invariants(&self) -> Option<Query> {
        if self.subject == Subject::Invariants && self.recalled.is_none() {
            self.query
        } else {
            None
        }
    }

    /// Streams the rows whose value in the column with this `index` exceeds that of all rows before them.
    fn stream_records(&self, index: usize, source: Source, watch: Watch, sink: Sink) -> Result<()> {
        let mut record = Record::new(self.available_columns()[index]);
        let keep_records = |columns| sink(Batch::of_columns(record.filter(columns, index)));
        // Invariants have no running totals, and their jobs already drop the rows that are no records within their
        // batch.
        if let Some(splits) = self.splits_for_invariants() {
            return invariants::stream(
                source,
                self,
                splits,
                watch,
                Batch::into_columns,
                keep_records,
            );
        }
        let produce = |sink: Sink| self.stream_with_totals(source, watch, sink);
        map_in_order(source.pool, produce, Batch::into_columns, keep_records)
    }

    /// Streams all rows, as running totals if the request is cumulative.
    fn stream_with_totals(&self, source: Source, watch: Watch, sink: Sink) -> Result<()> {
        if !self.is_cumulative {
            return self.stream_all_rows(source, watch, sink);
        }
        let mut totals = RunningTotals::new(self);
        self.stream_all_rows(source, watch, &mut |batch| {
            let mut columns = batch.into_columns();
            totals.add(&mut columns)?;
            sink(Batch::of_columns(columns))
        })
    }

    /// Streams the rows as the module of the table makes them.
    fn stream_all_rows(&self, source: Source, watch: Watch, sink: Sink) -> Result<()> {
        if let Some(columns) = &self.recalled {
            return recalled::stream(columns, sink);
        }
        let query = || {
            self.query
                .expect("this table is made from the rows of a query")
        };
        match self.subject {
            Subject::Of(_) => source.stream(query(), watch, sink),
            Subject::Invariants => {
                invariants::stream(source, self, query(), watch, |batch| batch, sink)
            }
            Subject::Lengths => lengths::stream(source, self, query(), watch, sink),
            Subject::Heights => heights::stream(source, self, watch, sink),
            Subject::Determinants => determinants::stream_counts(source, self.range, watch, sink),
            Subject::Candidates => determinants::stream_candidates(source, self.range, watch, sink),
        }
    }

    /// Returns how many rows [`stream`](Self::stream) would give. Where it can, it finds that without making them.
    pub fn count(&self, source: Source, watch: Watch) -> Result<u128> {
        self.admit(source)?;
        if self.record_column.is_some() {
            return self.count_by_streaming(source, watch);
        }
        match (self.subject, self.query) {
            (Subject::Of(_), Some(query)) => source.count(query, watch),
            // There is a row for each non-atom.
            (Subject::Invariants, Some(mut query)) => {
                query.table = Listing::NonAtoms;
                source.count(query, watch)
            }
            // There is a row for each number of the range.
            (Subject::Heights | Subject::Determinants, _) => {
                Ok((self.range.to - self.range.from + 1).into())
            }
            _ => self.count_by_streaming(source, watch),
        }
    }

    fn count_by_streaming(&self, source: Source, watch: Watch) -> Result<u128> {
        let mut rows = 0;
        self.stream(source, watch, |batch| {
            rows += batch.into_columns()[0].len() as u128;
            Ok(())
        })?;
        Ok(rows)
    }
}
