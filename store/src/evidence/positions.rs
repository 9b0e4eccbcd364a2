//! Sets of positions, kept as stretches.
//!
//! What is counted, proved or confirmed of a folder is mostly a few long stretches, so a set takes room for each
//! stretch and not for each position. Stretches that touch or overlap are always joined.

use std::ops::Range;

use matoms_search::{Position, Span, estimate};
use rangemap::RangeSet;
use serde::{Deserialize, Serialize};

/// Any set of the positions of one family. In JSON it is a list of its stretches.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<Span>", into = "Vec<Span>")]
pub struct Positions(RangeSet<Position>);

/// A span includes its last position, while a range ends after it.
fn range_of(span: Span) -> Range<Position> {
    span.first()..span.last().next()
}

/// The reverse of [`range_of`].
fn span_of(range: &Range<Position>) -> Span {
    Span::of(range.start, Position(range.end.0 - 1)).expect("the set is made of spans")
}

impl Positions {
    /// Adds the positions of `span`.
    pub fn insert(&mut self, span: Span) {
        self.0.insert(range_of(span));
    }

    /// Takes the positions of `span` away.
    pub fn remove(&mut self, span: Span) {
        self.0.remove(range_of(span));
    }

    /// Whether the set has no position.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the set has any position of `span`.
    pub fn meets(&self, span: Span) -> bool {
        self.0.overlaps(&range_of(span))
    }

    /// Whether the set has every position of `span`.
    pub fn covers(&self, span: Span) -> bool {
        self.stretch_around(span.first())
            .is_some_and(|stretch| stretch.covers(span))
    }

    /// The longest stretch of the set that holds `position`.
    pub fn stretch_around(&self, position: Position) -> Option<Span> {
        self.0.get(&position).map(span_of)
    }

    /// Its stretches in order, each as long as can be.
    pub fn stretches(&self) -> impl Iterator<Item = Span> {
        self.0.iter().map(span_of)
    }

    /// The stretches that meet `span`, cut down to it.
    pub fn within(&self, span: Span) -> impl Iterator<Item = Span> {
        self.0
            .overlapping(range_of(span))
            .filter_map(move |range| span_of(range).overlap(span))
    }

    /// The positions of `span` that the set lacks.
    pub fn lacking(&self, span: Span) -> Self {
        Self(self.0.gaps(&range_of(span)).collect())
    }

    /// How many positions of `span` the set has.
    pub fn number_within(&self, span: Span) -> u32 {
        self.within(span).map(Span::width).sum()
    }

    /// The share of the positions of `range` that the set has.
    pub fn share_by_number(&self, range: Span) -> f64 {
        f64::from(self.number_within(range)) / f64::from(range.width())
    }

    /// The share of the work of `range` that falls on the set; a larger x takes more work.
    /// That is 1 only for all of it, and 0 only for none.
    pub fn share_by_work(&self, range: Span) -> f64 {
        estimate::share(self.within(range), range)
    }
}

impl Extend<Span> for Positions {
    fn extend<I: IntoIterator<Item = Span>>(&mut self, spans: I) {
        self.0.extend(spans.into_iter().map(range_of));
    }
}

impl FromIterator<Span> for Positions {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        Self(spans.into_iter().map(range_of).collect())
    }
}

impl From<Vec<Span>> for Positions {
    fn from(spans: Vec<Span>) -> Self {
        spans.into_iter().collect()
    }
}

impl From<Positions> for Vec<Span> {
    fn from(positions: Positions) -> Self {
        positions.stretches().collect()
    }
}
