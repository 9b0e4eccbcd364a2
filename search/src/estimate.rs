//! Predicts how much work a search is and how much it finds, for a span of any family. A *span* is a range of
//! *positions*, each of which is an x or a pair (z,w).
//!
//! The formulas are in each family's [`Rules`](crate::family::Rules). They steer leases, plans and progress bars,
//! and no result depends on them.

use crate::Span;

/// A share of some but not all of a range stays this far from 0 and from 1, so that rounding cannot make it either.
const LEAST_SHARE: f64 = 1e-12;

/// An estimate of the work of searching a span. The costs of adjacent spans add up to that of their union. The unit is
/// no fixed time: one bisymmetric x costs x·ln²x + 1, and the general family is scaled so that a unit takes about as
/// long.
pub fn cost(span: Span) -> f64 {
    span.rules().cost(span)
}

/// A running total of a set of positions: how many they are, and their work. It does not remember which they are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Portion {
    width: u32,
    work: f64,
}

impl Portion {
    /// Adds the positions of `span`, none of which may be in the set yet.
    pub fn plus(self, span: Span) -> Self {
        Self {
            width: self.width + span.width(),
            work: self.work + cost(span),
        }
    }

    /// Takes away the positions of `span`, all of which must be in the set.
    pub fn minus(self, span: Span) -> Self {
        Self {
            width: self.width - span.width(),
            work: self.work - cost(span),
        }
    }

    /// The share that the set has in the work of `range`, within which it must lie. The share is 0 only for an
    /// empty set, and 1 only for the whole range.
    pub fn of(self, range: Span) -> f64 {
        match self.width {
            0 => 0.0,
            all if all == range.width() => 1.0,
            _ => (self.work / cost(range)).clamp(LEAST_SHARE, 1.0 - LEAST_SHARE),
        }
    }
}

/// The share that some disjoint `spans` have in the work of `range`. See [`Portion::of`].
pub fn share(spans: impl IntoIterator<Item = Span>, range: Span) -> f64 {
    spans
        .into_iter()
        .fold(Portion::default(), Portion::plus)
        .of(range)
}

/// What it takes to compute a table of some span, and to store it with its census.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Rates {
    /// The bytes of all rows of the table together.
    pub row_bytes: f64,
    /// Further bytes for each position, such as its row of the census.
    pub bytes_per_position: f64,
    /// Further bytes for each file, however few rows it has.
    pub bytes_per_file: f64,
    /// The time of one core for each split, also if the table has other rows, on an AMD EPYC of the generation Zen 2.
    pub nanoseconds: f64,
}

/// Expected numbers of rows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Expected {
    /// The rows of the table `factorizations`.
    pub factorizations: f64,
    /// The rows of the table `non-atoms`.
    pub non_atoms: f64,
}

/// About how many rows a span has.
pub fn expected(span: Span) -> Expected {
    span.rules().expected(span)
}
