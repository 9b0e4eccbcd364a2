//! Rows of any family as columns of plain numbers, which is what vector code and the files need.

use std::ops::Range;

use crate::{Factorization, Key, Position, Row};

/// Consecutive [`Row`]s, by column.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Columns {
    /// The number of each row's [`Position`]. In the bisymmetric family that is its x.
    pub x: Vec<u32>,
    /// The number of each row's [`Key`]. In the bisymmetric family that is its y.
    pub y: Vec<u64>,
    /// Four numbers that give each row's factors. These columns are empty where only non-atoms are kept.
    pub factors: [Vec<u32>; 4],
}

impl Columns {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.x.len()
    }

    /// Whether it has no row.
    pub fn is_empty(&self) -> bool {
        self.x.is_empty()
    }

    /// Drops the rows, and keeps their room.
    pub fn clear(&mut self) {
        self.truncate(0);
    }

    /// Keeps the first `rows` rows, and drops the others.
    pub fn truncate(&mut self, rows: usize) {
        self.x.truncate(rows);
        self.y.truncate(rows);
        for column in &mut self.factors {
            column.truncate(rows);
        }
    }

    /// One of its rows. If the columns of the factors are empty, the row gets zeros for them.
    #[inline]
    pub fn row(&self, index: usize) -> Row {
        let factors = self
            .factors
            .each_ref()
            .map(|column| column.get(index).copied().unwrap_or(0));
        Row {
            position: Position(self.x[index]),
            key: Key(self.y[index]),
            factors,
        }
    }

    /// Cuts `rows` wherever the position changes.
    pub fn by_position(
        &self,
        mut rows: Range<usize>,
    ) -> impl Iterator<Item = (Position, Range<usize>)> {
        std::iter::from_fn(move || {
            let rest = &self.x[rows.clone()];
            let position = Position(*rest.first()?);
            let start = rows.start;
            rows.start += run_length(rest);
            Some((position, start..rows.start))
        })
    }

    /// Appends some rows of `other`, with their factors if it has them.
    pub fn append(&mut self, other: &Self, rows: Range<usize>) {
        self.x.extend_from_slice(&other.x[rows.clone()]);
        self.y.extend_from_slice(&other.y[rows.clone()]);
        for (own, other) in self.factors.iter_mut().zip(&other.factors) {
            own.extend_from_slice(other.get(rows.clone()).unwrap_or_default());
        }
    }

    /// Appends rows of one position, without factors.
    #[inline(always)]
    pub fn extend(&mut self, position: Position, keys: impl Iterator<Item = Key>) {
        self.y.extend(keys.map(|key| key.0));
        self.x.resize(self.y.len(), position.0);
    }

    /// The rows, if they are bisymmetric and have their factors.
    pub fn factorizations(&self) -> impl Iterator<Item = Factorization> {
        let [a, b, c, d] = &self.factors;
        (0..a.len()).map(|i| Factorization {
            x: self.x[i],
            y: self.y[i],
            a: a[i],
            b: b[i],
            c: c[i],
            d: d[i],
        })
    }
}

/// How many values equal the first, before one differs.
pub(crate) fn run_length(values: &[u32]) -> usize {
    let Some(&first) = values.first() else {
        return 0;
    };
    // Whole chunks are skipped first. Unlike a loop that may stop at any value, that becomes vector code.
    let mut len = 0;
    for chunk in values.chunks(256) {
        let differences = chunk.iter().fold(0, |bits, value| bits | (value ^ first));
        if differences != 0 {
            break;
        }
        len += chunk.len();
    }
    len + values[len..]
        .iter()
        .take_while(|&&value| value == first)
        .count()
}
