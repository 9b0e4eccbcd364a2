//! The names of the families, and the types of the constants that describe each one.
//!
//! Nothing here searches. The values of the constants stand beside each family's implementation of
//! [`Rules`](super::Rules).

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// Which matrices are classified.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    /// The coprime `[x,y] = [[x,y],[y,x]]` with x < y.
    #[default]
    Bisymmetric,
    /// All 2×2 candidates in normal form.
    General,
}

impl Family {
    /// Every family, in the order of their positions.
    pub const ALL: &[Self] = &[Self::Bisymmetric, Self::General];
}

/// The constants of a family.
#[derive(Debug)]
pub struct About {
    /// The name of the family, as `--family` takes it.
    pub name: &'static str,
    /// The version of the format of the family's folders and blocks.
    pub format_version: u32,
    /// The numbers of the family's positions. No two families share a number.
    pub positions: RangeInclusive<u32>,
    /// The names of the coordinates of a position. Users give ranges in the first coordinate, from 1 to `limit`.
    pub axes: &'static [&'static str],
    /// The largest first coordinate.
    pub limit: u32,
    /// The columns of the table `factorizations`. The columns of every table start with the axes.
    pub factorizations: &'static [&'static str],
    /// The columns of the tables `non-atoms` and `atoms`.
    pub non_atoms: &'static [&'static str],
    /// The columns of the census.
    pub census: &'static [&'static str],
    /// How messages speak of the family.
    pub words: Words,
}

/// The phrases with which messages speak of a family.
#[derive(Debug)]
pub struct Words {
    /// What the first axis is, such as "minimum entry".
    pub axis: &'static str,
    /// What several positions are called, such as "pairs (z,w)".
    pub positions: &'static str,
    /// What one matrix of the family is called.
    pub matrix: &'static str,
    /// Which atoms the census counts, and what is known of the others.
    pub atoms: &'static str,
    /// The name of the method of [`Rules::reference_census`](super::Rules::reference_census).
    pub reference: &'static str,
}

/// How the rows of a family become the *pages* of a block, which are the encoded columns of a group of rows. It is part
/// of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// A page for each of the [`Columns`](crate::Columns) that rows have in memory.
    Words,
    /// A page for each entry, and one more with the least and the largest value of each entry.
    Entries,
}
