//! How pairs, candidates and splits become the positions, keys and rows that all families share.
//!
//! A pair's position is [`FIRST_POSITION`] plus its index. A candidate's key has x in its high half and y in its
//! low half. The eight entries of the two factors share a row's four words, two to a word, with the first in the
//! high half. Each conversion keeps the order of the tables.

use super::model::{Candidate, Factorization};
use super::pair::Pair;
use crate::{Key, Position, Row};

/// The position of the pair (1,1). It is the first power of two above every x of the bisymmetric family. It is part
/// of the protocol and of the hash of every block, so it must never change.
pub const FIRST_POSITION: u32 = 1 << 27;

impl From<Pair> for Position {
    fn from(pair: Pair) -> Self {
        Self(FIRST_POSITION + pair.index())
    }
}

impl Position {
    /// The pair (z,w) of this position, or `None` if it is not of the general family.
    pub fn pair(self) -> Option<Pair> {
        let index = self.0.checked_sub(FIRST_POSITION)?;
        Pair::from_index(index)
    }
}

/// The pair of a position, which must be of the general family.
pub fn pair_at(position: Position) -> Pair {
    position.pair().expect("a position of the general family")
}

impl From<Candidate> for Key {
    #[inline]
    fn from(Candidate { x, y }: Candidate) -> Self {
        Self(u64::from(x) << 32 | u64::from(y))
    }
}

impl From<Key> for Candidate {
    #[inline]
    fn from(Key(key): Key) -> Self {
        Self {
            x: (key >> 32) as u32,
            y: key as u32,
        }
    }
}

impl Factorization {
    /// This split as a row of the shape that all families share. `position` must be that of its pair.
    #[inline]
    pub fn at(&self, position: Position) -> Row {
        let word = |high: u16, low: u16| u32::from(high) << 16 | u32::from(low);
        let [a, b, c, d] = self.left;
        let [e, f, g, h] = self.right;
        Row {
            position,
            key: self.product().into(),
            factors: [word(a, b), word(c, d), word(e, f), word(g, h)],
        }
    }
}

impl From<Row> for Factorization {
    #[inline]
    fn from(row: Row) -> Self {
        let factor = |top: u32, bottom: u32| {
            [top >> 16, top, bottom >> 16, bottom].map(|entry| entry as u16)
        };
        let [ab, cd, ef, gh] = row.factors;
        let Candidate { x, y } = row.key.into();
        Self {
            x,
            y,
            left: factor(ab, cd),
            right: factor(ef, gh),
        }
    }
}
