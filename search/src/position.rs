//! The shapes that all families share: a position, a key, and a row.
//!
//! A [`Position`] names a row of the census, and a [`Key`] names a matrix within a position. Both are plain numbers
//! whose order is that of the tables, so that queues and files can handle any family without knowing what the
//! numbers mean.

use std::fmt;

use crate::family::about::Family;
use crate::family::place::Place;

/// Names a row of the census: an x of the bisymmetric family, or a pair (z,w) of the general one.
///
/// Each family has a stretch of the 32-bit numbers, in the order of its tables. The number is for files and the
/// protocol. People see a position as its [`Place`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position(pub u32);

impl Position {
    /// The family that has this position. A number that no family has counts towards the last family that starts
    /// below it, and 0 towards the default.
    #[inline]
    pub fn family(self) -> Family {
        Family::ALL
            .iter()
            .copied()
            .rfind(|family| *family.about().positions.start() <= self.0)
            .unwrap_or_default()
    }

    /// The coordinates of this position.
    #[inline]
    pub fn place(self) -> Place {
        self.rules().place(self)
    }

    /// The position with the next number, which may lie beyond the end of the family.
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }

    /// The coordinates with their names: `x = 7`, or `(z,w) = (7,5)`.
    pub fn named(self) -> String {
        self.place().named()
    }

    /// The matrix of this position that has `key`, as text for people.
    pub fn matrix(self, key: Key) -> String {
        self.rules().matrix(self, key)
    }
}

impl From<Place> for Position {
    fn from(place: Place) -> Self {
        // The positions that share their x or z have consecutive numbers, and w counts them from 1.
        let first = place.family.rules().extent(place.major).first();
        match place.minor {
            Some(minor) => Self(first.0 + (minor - 1)),
            None => first,
        }
    }
}

/// A matrix of a known position: its y in the bisymmetric family, and its x and y in the general one.
/// Keys are in the order of the tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub u64);

/// A row of any family. The derived order is that of the tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Row {
    /// The position whose census counts this row.
    pub position: Position,
    /// The matrix of this row.
    pub key: Key,
    /// The entries of the two factors, or zeros in a table without factors. Where a family has more than four
    /// entries, they share the words, with the first entry in the highest bits.
    pub factors: [u32; 4],
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let matrix = self.position.matrix(self.key);
        let factors = self.position.rules().factors(self);
        write!(f, "{matrix} = {factors}")
    }
}
