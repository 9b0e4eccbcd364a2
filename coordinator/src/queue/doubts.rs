//! Which listed parts wait for an examination, and which are being examined.
//!
//! `examining` puts parts in doubt, starts their examinations, and acts on what those find.

use std::collections::{BTreeMap, BTreeSet};

use matoms_search::{Position, Span};
use matoms_store::ledger::Vote;
use rangemap::RangeSet;

/// The listed parts that are to be examined.
#[derive(Debug, Default)]
pub(super) struct Doubts {
    /// The positions of the parts whose examination has not started. Each range is made of whole parts.
    pub unexamined: RangeSet<Position>,
    /// The parts of the batch that is under way.
    pub examining: BTreeSet<Span>,
    /// Computations from before a restart, by their block. They join its slot when its part has been examined.
    pub held_votes: BTreeMap<Span, Vec<Vote>>,
}

impl Doubts {
    /// Whether `part` is being examined, or is yet to be.
    pub fn includes(&self, part: Span) -> bool {
        self.unexamined.contains(&part.first()) || self.examining.contains(&part)
    }

    pub fn is_empty(&self) -> bool {
        self.unexamined.is_empty() && self.examining.is_empty()
    }

    /// All positions that are being examined, or are yet to be. The spans come in no particular order.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        let unexamined = self.unexamined.iter().filter_map(|range| {
            let last = Position(range.end.0 - 1);
            Span::of(range.start, last)
        });
        unexamined.chain(self.examining.iter().copied())
    }

    pub fn hold_until_examined(&mut self, block: Span, vote: Vote) {
        self.held_votes.entry(block).or_default().push(vote);
    }
}
