//! Positions as people name them: by their coordinates.
//!
//! A [`Position`](crate::Position) is a bare number, which suits queues and the protocol. Messages and JSON files
//! give its *place* instead, which is the x of the bisymmetric family or the pair (z,w) of the general one.

use std::fmt;

use super::about::Family;

/// The coordinates of a position: x, or z and w. In JSON, an x is a number and a pair is an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The family on whose axes the coordinates lie.
    pub family: Family,
    /// The first coordinate: x or z.
    pub major: u32,
    /// The second coordinate, w, if the family has one. It counts from 1 within each `major`.
    pub minor: Option<u32>,
}

impl Place {
    /// The first coordinate, and then the second if there is one.
    pub fn coordinates(self) -> impl Iterator<Item = u32> {
        std::iter::once(self.major).chain(self.minor)
    }

    /// The names of the coordinates: `x`, or `(z,w)`.
    pub(crate) fn axes(self) -> String {
        let axes = self.family.about().axes.join(",");
        if self.minor.is_some() {
            format!("({axes})")
        } else {
            axes
        }
    }

    /// The coordinates with their names: `x = 7`, or `(z,w) = (7,5)`.
    pub fn named(self) -> String {
        format!("{} = {self}", self.axes())
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.minor {
            None => write!(f, "{}", self.major),
            Some(minor) => write!(f, "({},{minor})", self.major),
        }
    }
}
