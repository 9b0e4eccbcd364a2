//! Converts ranges, levels and families between the messages of the protocol and the project's own types.
//!
//! A [`Span`] is a range of *positions*, the numbers by which the rows of the census are known. In the bisymmetric
//! family a position is an x. The pairs (z,w) of the general family have numbers above every x, so a range needs no
//! field for its family.

use matoms_search::{Family, Position, Span, SpanError};
use matoms_store::Level;

use crate::v1;

impl From<Span> for v1::Range {
    fn from(span: Span) -> Self {
        Self {
            from: span.first().0,
            to: span.last().0,
        }
    }
}

impl TryFrom<v1::Range> for Span {
    type Error = SpanError;

    fn try_from(range: v1::Range) -> Result<Self, SpanError> {
        match Self::of(Position(range.from), Position(range.to)) {
            Some(span) => Ok(span),
            // The ends are in the wrong order, or are not both positions of one family. `new` reads them as values of
            // x, and gives an error that says what is wrong.
            None => Self::new(range.from, range.to),
        }
    }
}

impl std::fmt::Display for v1::Range {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}..{}", self.from, self.to)
    }
}

impl From<Level> for v1::Level {
    fn from(level: Level) -> Self {
        match level {
            Level::Factorizations => Self::Factorizations,
            Level::NonAtoms => Self::NonAtoms,
            Level::Counts => Self::Counts,
        }
    }
}

impl From<Family> for v1::Family {
    fn from(family: Family) -> Self {
        match family {
            Family::Bisymmetric => Self::Bisymmetric,
            Family::General => Self::General,
        }
    }
}

impl v1::Family {
    /// Returns the project's own family that this value stands for, if there is one.
    pub fn known(self) -> Option<Family> {
        Family::ALL
            .iter()
            .copied()
            .find(|&family| Self::from(family) == self)
    }
}

impl v1::Level {
    /// Returns the project's own level that this value stands for, or `None` if the message left it unspecified.
    pub fn known(self) -> Option<Level> {
        Level::ALL
            .into_iter()
            .find(|&level| Self::from(level) == self)
    }
}
