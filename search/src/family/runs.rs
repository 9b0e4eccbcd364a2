//! What passes between a family's search and its caller.
//!
//! The caller drives the search one *round* at a time, and each round returns *runs*: consecutive rows of one
//! position, with their share of its census. Runs come in the order of the table. Their rows stay in the compact
//! form in which the search found them, so that the caller can unpack them piece by piece and on any thread.

use std::fmt::Debug;
use std::iter::Peekable;
use std::ops::Range;

use super::query::Listing;
use crate::{Census, Columns, Kernel, Position};

/// Tells a search whether its result is still wanted. The search calls it often and from any thread, and ends soon
/// after it returns false.
pub type Wanted<'a> = &'a (dyn Fn() -> bool + Sync);

/// Consecutive rows of one position, in whatever form the search keeps them.
pub trait Rows: Debug + Send + Sync {
    /// The number of rows.
    fn count(&self) -> usize;

    /// Appends the rows with these indices to `columns`. That is a good part of all the work, and any thread may do
    /// it.
    fn unpack(&self, rows: Range<usize>, columns: &mut Columns);
}

/// Consecutive rows of one position, and a share of its census.
pub struct Run {
    /// The shares of all runs of a position add up to its census. Each position has at least one run.
    pub census: Census,
    /// The rows, of which there may be none.
    pub rows: Box<dyn Rows>,
}

impl Run {
    /// A run that only adds to the census, and has no rows.
    pub(super) fn counting(census: Census) -> Self {
        Self {
            census,
            rows: Box::new(NoRows),
        }
    }
}

#[derive(Debug)]
struct NoRows;

impl Rows for NoRows {
    fn count(&self) -> usize {
        0
    }

    fn unpack(&self, _: Range<usize>, _: &mut Columns) {}
}

/// How much to search at a time.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    /// How many threads to keep busy.
    pub threads: usize,
    /// About how many rows to find.
    pub rows: u64,
}

/// What a family is to search, and with which instructions.
pub struct SearchSpec {
    pub kernel: Kernel,
    pub table: Listing,
    /// The largest y that is asked for, already lowered to the family's limit on y.
    pub max_y: Option<u64>,
    /// The positions that are still to be searched, in rising order.
    pub positions: Peekable<Box<dyn Iterator<Item = Position> + Send>>,
}

/// A family's search under way.
pub trait Source: Send {
    /// The position of the next run, or `None` if the search is over.
    fn upcoming(&mut self) -> Option<Position>;

    /// Searches one round on the current rayon pool, and returns its runs in order. Returns `None` if `wanted`
    /// returns false before the round is done.
    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>>;
}
