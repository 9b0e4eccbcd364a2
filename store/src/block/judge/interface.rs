//! What the checks of every family must provide. The checker of a block calls them only through these two types.

use std::ops::Range;

use matoms_search::{Census, Columns, Key, Position, Residue, Row, Span};
use rand::rngs::SmallRng;

use crate::Fault;

/// The checks on the rows and the census of one position. A *key* stands for one of its matrices.
pub trait Judge {
    /// Fails unless each of these `rows` is a split in canonical form, and comes after the one before it.
    fn factorizations(&self, columns: &Columns, rows: Range<usize>) -> Result<(), Fault>;

    /// Fails unless these keys rise, and pass those tests of a non-atom that need no factoring.
    fn non_atoms(&self, keys: &[u64]) -> Result<(), Fault>;

    /// Decides whether one matrix is a non-atom. That takes microseconds, so it is used only for samples.
    fn is_non_atom(&self, key: Key) -> bool;

    /// Adds the distinct ones among the sorted `keys` to `census` as non-atoms. `before` is the key of the position's
    /// previous row, if it has one, and is counted already.
    fn count(&self, keys: &[u64], before: Option<Key>, census: &mut Census);

    /// What one non-atom adds to the residue.
    fn residue(&self, key: Key) -> Residue;

    /// Fails unless `census` passes the checks that need no rows. Some of them are random.
    fn census(&self, census: &Census, random: &mut SmallRng) -> Result<(), Fault>;
}

/// The two entry points to the checks of one family.
pub struct FamilyChecks {
    /// Makes the judge of a position.
    pub at: fn(Position) -> Box<dyn Judge>,
    /// See [`probes`](super::probes).
    pub probes: fn(Span, &mut SmallRng) -> Vec<Row>,
}
