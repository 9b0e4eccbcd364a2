//! What makes a row or a census right, for each family.
//!
//! The checker of a block knows no mathematics. For each position, which is an x or a pair (z,w), it asks a [`Judge`]
//! of that position's family. No judge uses the code of a search, so that one mistake cannot be in both.

mod bisymmetric;
mod general;

use std::ops::Range;

use matoms_search::{Census, Columns, Family, Key, Position, Residue, Row, Span};
use rand::rngs::SmallRng;

pub use self::bisymmetric::Recount;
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
struct FamilyChecks {
    /// Makes the judge of a position.
    at: fn(Position) -> Box<dyn Judge>,
    /// See [`probes`].
    probes: fn(Span, &mut SmallRng) -> Vec<Row>,
}

fn checks_of(family: Family) -> FamilyChecks {
    match family {
        Family::Bisymmetric => bisymmetric::CHECKS,
        Family::General => general::CHECKS,
    }
}

/// The judge of `position`.
pub fn at(position: Position) -> Box<dyn Judge> {
    (checks_of(position.family()).at)(position)
}

/// Draws random splits that a complete block must have, and returns them in order.
pub fn probes(block: Span, random: &mut SmallRng) -> Vec<Row> {
    (checks_of(block.family()).probes)(block, random)
}
