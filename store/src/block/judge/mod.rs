//! What makes a row or a census right, for each family. None of it uses the code of a search.

mod bisymmetric;
mod general;

use std::ops::Range;

use matoms_search::{Census, Columns, Family, Key, Position, Residue, Row, Span};
use rand::rngs::SmallRng;

pub use self::bisymmetric::Recount;
use crate::Fault;

/// The checks on one position.
pub trait Judge {
    /// Whether these rows are factorizations, each after the one before it.
    fn factorizations(&self, columns: &Columns, rows: Range<usize>) -> Result<(), Fault>;

    /// Whether these keys rise, and could be non-atoms for all that shows without factoring.
    fn non_atoms(&self, keys: &[u64]) -> Result<(), Fault>;

    /// Decides one matrix. That takes microseconds, so it is for samples.
    fn is_non_atom(&self, key: Key) -> bool;

    /// Counts the distinct ones among sorted `keys`, which follow the position's key `before`.
    fn count(&self, keys: &[u64], before: Option<Key>, census: &mut Census);

    fn residue(&self, key: Key) -> Residue;

    /// What the census must satisfy, whatever its rows are.
    fn census(&self, census: &Census, random: &mut SmallRng) -> Result<(), Fault>;
}

/// How the checks of one family begin.
struct FamilyChecks {
    at: fn(Position) -> Box<dyn Judge>,
    probes: fn(Span, &mut SmallRng) -> Vec<Row>,
}

fn checks_of(family: Family) -> FamilyChecks {
    match family {
        Family::Bisymmetric => bisymmetric::CHECKS,
        Family::General => general::CHECKS,
    }
}

pub fn at(position: Position) -> Box<dyn Judge> {
    (checks_of(position.family()).at)(position)
}

/// Random factorizations that a complete block must hold, in order.
pub fn probes(block: Span, random: &mut SmallRng) -> Vec<Row> {
    (checks_of(block.family()).probes)(block, random)
}
