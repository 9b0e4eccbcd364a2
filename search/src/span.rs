//! Ranges of positions. A *position* is an x of the bisymmetric family or a pair (z,w) of the general one, as a number.
//! The x are their own numbers, and the pairs come after them, in the order of z and then of w.
//!
//! A [`Span`] is never empty, includes both its ends, and lies within one family. So an operation whose result
//! could be empty returns an `Option`, and a span tells its family. [`Bounds`] is a range as a user gives it, and
//! [`Minima`] is a span that is known to be bisymmetric.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::family::about::Family;
use crate::family::place::Place;
use crate::position::Position;

/// The largest minimum entry. Up to here every y is below 2⁵³, and so exact in a double.
pub const MAX_X: u32 = 100_000_000;

/// A non-empty range of the positions of one [`Family`], both ends included. For the bisymmetric
/// matrices, these are the x within `1..=MAX_X`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "Ends", into = "Ends")]
pub struct Span {
    from: u32,
    to: u32,
}

/// A span as JSON has it: by the coordinates of its first and its last position.
#[derive(Serialize, Deserialize)]
struct Ends {
    from: Place,
    to: Place,
}

/// A range of the first coordinate, as it is given by `--from` and `--to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds {
    /// The lowest x or z.
    pub from: u32,
    /// The highest x or z, which is included.
    pub to: u32,
}

/// Why two bounds make no [`Span`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum SpanError {
    #[error("the minimum entry starts at 1, not 0")]
    Zero,
    #[error("{0} is above the limit of {MAX_X} on the minimum entry")]
    TooLarge(u32),
    #[error("the range is empty: it starts at {from}, above its end at {to}")]
    Reversed { from: u32, to: u32 },
}

impl Span {
    /// The span of the x from `from` to `to`, in the bisymmetric family. [`Family::range`] makes spans of any family.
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

    /// The span from `first` to `last`. Returns `None` unless both are positions of one family, and in order.
    #[inline]
    pub fn of(first: Position, last: Position) -> Option<Self> {
        let all = &first.family().about().positions;
        let from = first.0;
        let to = last.0;
        if *all.start() <= from && from <= to && to <= *all.end() {
            Some(Self { from, to })
        } else {
            None
        }
    }

    /// The span that holds only `position`, or `None` if no family has that position.
    pub fn only(position: Position) -> Option<Self> {
        Self::of(position, position)
    }

    /// The span with these numbers, unchecked. The caller knows that they are in order and within one family.
    pub(crate) fn numbered(numbers: RangeInclusive<u32>) -> Self {
        Self {
            from: *numbers.start(),
            to: *numbers.end(),
        }
    }

    /// The family of the span's positions.
    #[inline]
    pub fn family(self) -> Family {
        self.first().family()
    }

    /// The span as a range of x, or `None` if it is not of the bisymmetric family.
    pub fn minima(self) -> Option<Minima> {
        (self.to <= MAX_X).then_some(Minima(self))
    }

    /// The lowest position.
    pub fn first(self) -> Position {
        Position(self.from)
    }

    /// The highest position.
    pub fn last(self) -> Position {
        Position(self.to)
    }

    /// The number of positions.
    pub fn width(self) -> u32 {
        self.to - self.from + 1
    }

    /// The positions, in rising order.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Position> + Clone {
        (self.from..=self.to).map(Position)
    }

    /// The index of `position` within the span, counted from 0. The span must hold it.
    pub fn index(self, position: Position) -> usize {
        (position.0 - self.from) as usize
    }

    /// Whether `position` lies within the span.
    pub fn holds(self, position: Position) -> bool {
        (self.from..=self.to).contains(&position.0)
    }

    /// Whether all of `other` lies within the span.
    pub fn covers(self, other: Self) -> bool {
        self.from <= other.from && other.to <= self.to
    }

    /// The positions of the span with numbers in `from..=to`, if there are any.
    fn within(self, from: u32, to: u32) -> Option<Self> {
        let from = self.from.max(from);
        let to = self.to.min(to);
        if from <= to {
            Some(Self { from, to })
        } else {
            None
        }
    }

    /// The positions that both hold, if there are any.
    pub fn overlap(self, other: Self) -> Option<Self> {
        self.within(other.from, other.to)
    }

    /// The positions of the span below `position`, if there are any.
    pub fn before(self, position: Position) -> Option<Self> {
        self.within(0, position.0.checked_sub(1)?)
    }

    /// The positions of the span up to and including `position`, if there are any.
    pub fn up_to(self, position: Position) -> Option<Self> {
        self.within(0, position.0)
    }

    /// The positions of the span above `position`, if there are any.
    pub fn after(self, position: Position) -> Option<Self> {
        self.within(position.0.checked_add(1)?, u32::MAX)
    }

    /// The positions of the span from `position` on, if there are any.
    pub fn onwards(self, position: Position) -> Option<Self> {
        self.within(position.0, u32::MAX)
    }

    /// The smallest span that covers both spans, which must be of one family.
    pub fn hull(self, other: Self) -> Self {
        Self {
            from: self.from.min(other.from),
            to: self.to.max(other.to),
        }
    }

    /// The first coordinate, x or z, of each end of the span.
    pub fn bounds(self) -> Bounds {
        Bounds {
            from: self.first().place().major,
            to: self.last().place().major,
        }
    }

    /// Widens the span to whole values of z, so that it has every w of each z that it touches. A span of x stays as
    /// it is.
    pub fn rounded_out(self) -> Self {
        let Bounds { from, to } = self.bounds();
        self.rules().extent(from).hull(self.rules().extent(to))
    }

    /// Narrows the span to the values of z of which it has every w, or returns `None` if there is no such z. A span
    /// of x stays as it is.
    pub fn rounded_in(self) -> Option<Self> {
        let outer = self.rounded_out();
        let Bounds { mut from, mut to } = self.bounds();
        if outer.from < self.from {
            from += 1;
        }
        if outer.to > self.to {
            to -= 1;
        }
        self.family().range(from, to).ok()
    }

    /// The span with the name of its axis: `x = 5..9` or `z = 5..9`, or `(z,w) = (9,1)..(9,4)` if it has only some
    /// w of a z.
    pub fn named(self) -> String {
        let axes = if self == self.rounded_out() {
            self.family().axis().into()
        } else {
            self.first().place().axes()
        };
        format!("{axes} = {self}")
    }
}

impl TryFrom<Ends> for Span {
    type Error = SpanError;

    fn try_from(ends: Ends) -> Result<Self, SpanError> {
        Self::of(ends.from.into(), ends.to.into()).ok_or(SpanError::Reversed {
            from: ends.from.major,
            to: ends.to.major,
        })
    }
}

impl From<Span> for Ends {
    fn from(span: Span) -> Self {
        Self {
            from: span.first().place(),
            to: span.last().place(),
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Ends { from, to } = (*self).into();
        if *self == self.rounded_out() {
            write!(f, "{}..{}", from.major, to.major)
        } else {
            write!(f, "{from}..{to}")
        }
    }
}

/// A range of the minimum entry x. The [`Sieve`](crate::Sieve) takes nothing else, so it cannot be handed the
/// positions of another family:
///
/// ```compile_fail,E0308
/// use matoms_search::{Family, Sieve};
///
/// Sieve::default().splits(Family::General.range(1, 9).unwrap());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Minima(Span);

impl Minima {
    /// The x from `from` to `to`, both included.
    pub fn new(from: u32, to: u32) -> Result<Self, SpanError> {
        Span::new(from, to).map(Self)
    }

    /// The values of x.
    pub fn xs(self) -> RangeInclusive<u32> {
        self.0.from..=self.0.to
    }

    /// The same range as a span of positions.
    pub fn span(self) -> Span {
        self.0
    }
}
