//! How much a folder keeps, and its tables.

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
    /// From the largest to the smallest.
    pub const ALL: [Self; 3] = [Self::Factorizations, Self::NonAtoms, Self::Counts];

    /// As `--keep` takes it.
    pub fn name(self) -> &'static str {
        self.row_table().map_or("counts", Table::name)
    }

    /// The table that it stores beside the census.
    pub fn row_table(self) -> Option<Table> {
        match self {
            Self::Factorizations => Some(Table::Factorizations),
            Self::NonAtoms => Some(Table::NonAtoms),
            Self::Counts => None,
        }
    }

    /// The table that a search must find for it.
    pub fn listing(self) -> Listing {
        self.row_table().unwrap_or(Table::Census).into()
    }

    /// The tables that it stores, the census first.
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
    /// The census last.
    pub const ALL: [Self; 3] = [Self::Factorizations, Self::NonAtoms, Self::Census];

    /// Also the name of its folder.
    pub fn name(self) -> &'static str {
        Listing::from(self).name()
    }

    /// The names of its columns.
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
