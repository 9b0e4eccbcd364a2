//! Ranges of the minimum entry.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// The largest minimum entry. Up to here every y is below 2⁵³, and so exact in a double.
pub const MAX_X: u32 = 100_000_000;

/// A non-empty range of x within `1..=MAX_X`, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "Ends")]
pub struct Span {
    from: u32,
    to: u32,
}

#[derive(Deserialize)]
struct Ends {
    from: u32,
    to: u32,
}

/// Why two bounds make no [`Span`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SpanError {
    #[error("the minimum entry starts at 1, not 0")]
    Zero,
    #[error("{0} is above the limit of {MAX_X} on the minimum entry")]
    TooLarge(u32),
    #[error("the range is empty: it starts at {from}, above its end at {to}")]
    Reversed { from: u32, to: u32 },
}

impl Span {
    pub fn new(from: u32, to: u32) -> Result<Self, SpanError> {
        if from == 0 || to == 0 {
            Err(SpanError::Zero)
        } else if from.max(to) > MAX_X {
            Err(SpanError::TooLarge(from.max(to)))
        } else if from > to {
            Err(SpanError::Reversed { from, to })
        } else {
            Ok(Self { from, to })
        }
    }

    pub fn from(self) -> u32 {
        self.from
    }

    pub fn to(self) -> u32 {
        self.to
    }

    /// How many x it holds.
    pub fn width(self) -> u32 {
        self.to - self.from + 1
    }

    pub fn xs(self) -> RangeInclusive<u32> {
        self.from..=self.to
    }

    pub fn contains(self, x: u32) -> bool {
        self.xs().contains(&x)
    }

    pub fn covers(self, other: Self) -> bool {
        self.from <= other.from && other.to <= self.to
    }

    /// The part of it between `from` and `to`, if there is any.
    pub fn clip(self, from: u32, to: u32) -> Option<Self> {
        Self::new(self.from.max(from), self.to.min(to)).ok()
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        self.clip(other.from, other.to)
    }

    /// The smallest span that covers both.
    pub fn hull(self, other: Self) -> Self {
        Self { from: self.from.min(other.from), to: self.to.max(other.to) }
    }
}

impl TryFrom<Ends> for Span {
    type Error = SpanError;

    fn try_from(ends: Ends) -> Result<Self, SpanError> {
        Self::new(ends.from, ends.to)
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.from, self.to)
    }
}
