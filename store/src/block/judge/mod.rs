//! What makes a row or a census right, for each family.
//!
//! The checker of a block knows no mathematics. For each position, which is an x or a pair (z,w), it asks a [`Judge`]
//! of that position's family. No judge uses the code of a search, so that one mistake cannot be in both.

mod bisymmetric;
mod general;
mod interface;

use matoms_search::{Family, Position, Row, Span};
use rand::rngs::SmallRng;

pub use self::bisymmetric::Recount;
use self::interface::FamilyChecks;
pub use self::interface::Judge;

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
