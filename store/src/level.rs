//! How much a folder keeps, and in which tables.
//!
//! Every folder stores the table of the census. Its [`Level`] says whether it also stores one table of rows, and which.

use std::fmt;

use matoms_search::{Family, Listing};
use serde::{Deserialize, Serialize};

/// How much of a search a folder keeps. Every level has the census.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Level {
    /// Every split, from which the non-atoms follow.
    Factorizations,
    /// The non-atoms without their factors.
    NonAtoms,
    /// The census alone.
    Counts,
}

impl Level {
    /// All levels, from the one that stores most to the one that stores least.
    pub const ALL: [Self; 3] = [Self::Factorizations, Self::NonAtoms, Self::Counts];

    /// The name of the level, as `--keep` takes it.
    pub fn name(self) -> &'static str {
        match self.row_table() {
            Some(table) => table.name(),
            None => "counts",
        }
    }

    /// The table that the level stores beside the census, if any.
    pub fn row_table(self) -> Option<Table> {
        match self {
            Self::Factorizations => Some(Table::Factorizations),
            Self::NonAtoms => Some(Table::NonAtoms),
            Self::Counts => None,
        }
    }

    /// What a search must list to fill a folder of this level.
    pub fn listing(self) -> Listing {
        self.row_table().unwrap_or(Table::Census).into()
    }

    /// The tables that the level stores, the census first.
    pub fn tables(self) -> impl Iterator<Item = Table> {
        std::iter::once(Table::Census).chain(self.row_table())
    }
}

/// A table that a folder can store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Table {
    /// See [`Listing::Factorizations`].
    Factorizations,
    /// See [`Listing::NonAtoms`].
    NonAtoms,
    /// See [`Listing::Census`].
    Census,
}

impl Table {
    /// All tables, with the census last.
    pub const ALL: [Self; 3] = [Self::Factorizations, Self::NonAtoms, Self::Census];

    /// The name of the table, which is also that of its folder.
    pub fn name(self) -> &'static str {
        Listing::from(self).name()
    }

    /// The names of its columns in `family`.
    pub fn columns_of(self, family: Family) -> &'static [&'static str] {
        Listing::from(self).columns_of(family)
    }
}

impl From<Table> for Listing {
    fn from(table: Table) -> Self {
        match table {
            Table::Factorizations => Self::Factorizations,
            Table::NonAtoms => Self::NonAtoms,
            Table::Census => Self::Census,
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
