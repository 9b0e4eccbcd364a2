//! Rows as a family's search hands them over.

use std::fmt::Debug;
use std::iter::Peekable;
use std::ops::Range;

use super::Listing;
use crate::{Census, Columns, Kernel, Position};

/// Asked often, and from any thread. The work ends soon after it says no.
pub type Wanted<'a> = &'a (dyn Fn() -> bool + Sync);

/// Consecutive rows of one position, in whatever form the search keeps them.
pub trait Rows: Debug + Send + Sync {
    /// How many they are.
    fn count(&self) -> usize;

    /// Appends some of them. That is a good part of the work, and any thread may do it.
    fn unpack(&self, rows: Range<usize>, columns: &mut Columns);
}

/// Some rows of one position.
pub struct Run {
    /// The runs of a position add up to its census. Each position has one at least.
    pub census: Census,
    /// Possibly none.
    pub rows: Box<dyn Rows>,
}

impl Run {
    /// One without rows.
    pub(super) fn counting(census: Census) -> Self {
        #[derive(Debug)]
        struct Nothing;

        impl Rows for Nothing {
            fn count(&self) -> usize {
                0
            }

            fn unpack(&self, _: Range<usize>, _: &mut Columns) {}
        }
        Self {
            census,
            rows: Box::new(Nothing),
        }
    }
}

/// How much to search at a time.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    /// How many threads to keep busy.
    pub threads: usize,
    /// About how many rows to find.
    pub rows: u64,
}

/// What a family is to search.
pub struct SearchSpec {
    pub kernel: Kernel,
    pub table: Listing,
    /// Within the family's limit.
    pub max_y: Option<u64>,
    /// They rise.
    pub positions: Peekable<Box<dyn Iterator<Item = Position> + Send>>,
}

/// A family's search under way.
pub trait Source: Send {
    /// The position of the next run, unless the search is over.
    fn upcoming(&mut self) -> Option<Position>;

    /// The next runs in order, searched on the current rayon pool; `None` once they are not wanted.
    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>>;
}
