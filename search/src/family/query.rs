//! Which rows are asked for.
//!
//! A [`Query`] names a table, a span of positions, and perhaps a largest y. A *position* is an x or a pair (z,w), and
//! its *bound* is a y that none of its non-atoms exceeds. It is plain data, which a search or a stored folder can
//! answer alike. [`Query::search`] answers it by searching.

use super::about::Family;
use crate::{Census, Span};

/// A table that can be listed: those that a folder can store, and the atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// Each split of a matrix into two non-units.
    Factorizations,
    /// Each matrix that has a split.
    NonAtoms,
    /// Each candidate that has no split.
    Atoms,
    /// The counts of each position.
    Census,
}

impl Listing {
    /// Every table, in the order of the manual.
    pub const ALL: &[Self] = &[
        Self::Factorizations,
        Self::NonAtoms,
        Self::Atoms,
        Self::Census,
    ];

    /// The name of the table, as the commands take it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Factorizations => "factorizations",
            Self::NonAtoms => "non-atoms",
            Self::Atoms => "atoms",
            Self::Census => "census",
        }
    }

    /// The names of the table's columns in `family`.
    pub fn columns_of(self, family: Family) -> &'static [&'static str] {
        match self {
            Self::Factorizations => family.about().factorizations,
            Self::NonAtoms | Self::Atoms => family.about().non_atoms,
            Self::Census => family.about().census,
        }
    }

    /// How many rows the table has at the position that `census` counts.
    pub fn rows_in(self, census: &Census) -> u64 {
        match self {
            Self::Factorizations => census.factorizations,
            Self::NonAtoms => census.non_atoms,
            Self::Atoms => census.atoms,
            Self::Census => 1,
        }
    }
}

/// Asks for the rows of `table` within `span`. The span also tells the family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// The table whose rows are asked for.
    pub table: Listing,
    /// The positions whose rows are asked for.
    pub span: Span,
    /// Only matrices with y up to this are asked for. `None` stands for the bound of each position. The census
    /// keeps its row for every position, and counts what the other three tables then hold.
    pub max_y: Option<u64>,
}

impl Query {
    /// A query for the matrices with y up to the bound of each position.
    pub fn new(table: Listing, span: Span) -> Self {
        Self {
            table,
            span,
            max_y: None,
        }
    }

    /// Sets [`max_y`](Self::max_y). A search goes no higher than the family's [limit](super::Rules::y_limit).
    pub fn up_to(self, max_y: Option<u64>) -> Self {
        Self { max_y, ..self }
    }

    /// The names of the table's columns.
    pub fn columns(self) -> &'static [&'static str] {
        self.table.columns_of(self.span.family())
    }

    /// The part of the span that can have any matrix with y up to `max_y`, or `None` if no part can. Every matrix
    /// has a y above its x or z, so these are the positions whose x or z is below `max_y`.
    pub fn inhabited(self) -> Option<Span> {
        let family = self.span.family();
        let limit = u64::from(family.about().limit);
        let last_major = match self.max_y {
            Some(max_y) => max_y.saturating_sub(1).min(limit),
            None => limit,
        };
        let inhabited = family.range(1, last_major as u32).ok()?;
        self.span.overlap(inhabited)
    }

    /// The start of the span in which `max_y` is sure to cut off no non-atom, or `None` if there is no such start.
    /// It reaches up to the last x or z whose positions all have a bound of at most `max_y`.
    pub fn uncut(self) -> Option<Span> {
        let family = self.span.family();
        let rules = family.rules();
        let is_uncut = |major| {
            let last_position = rules.extent(major).last();
            self.max_y
                .is_none_or(|max_y| rules.bound(last_position) <= max_y)
        };
        // Bounds rise with the coordinates, so a binary search finds the last uncut x or z, from its highest bit
        // down.
        let mut last_major = 0;
        for bit in (0..u32::BITS).rev() {
            let larger = last_major | 1 << bit;
            if larger <= family.about().limit && is_uncut(larger) {
                last_major = larger;
            }
        }
        let uncut = family.range(1, last_major).ok()?;
        self.span.overlap(uncut)
    }
}
