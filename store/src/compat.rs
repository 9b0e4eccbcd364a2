//! What exists only for programs that were written against a release. There a position is a `u32`.

#![allow(missing_docs)]

use matoms_search::{Census, Family, Position, Span};

use crate::block::{GroupEncoder, census_of_values};
use crate::folder::{Manifest, Part, PartReader};
use crate::{Fault, Grid, Result, Table};

#[deprecated(note = "use `Grid::block_of` and `Grid::part_of`")]
impl Grid {
    pub fn block_at(self, position: u32) -> Option<Span> {
        self.block_of(Position(position))
    }

    pub fn part_at(self, position: u32) -> Option<Span> {
        self.part_of(Position(position))
    }
}

#[deprecated(note = "use `Manifest::part_of`")]
impl Manifest {
    pub fn part_at(&self, position: u32) -> Option<&Part> {
        self.part_of(Position(position))
    }
}

#[deprecated(note = "use `PartReader::recheck`")]
impl PartReader {
    pub fn recompute(&self, position: u32) -> Result<()> {
        self.recheck(Position(position))
    }
}

#[deprecated(note = "use `Table::columns_of`")]
impl Table {
    pub fn columns(self) -> &'static [&'static str] {
        self.columns_of(Family::Bisymmetric)
    }
}

#[deprecated(note = "use `GroupEncoder::of`")]
impl GroupEncoder {
    pub fn new(table: Table, rows: usize) -> Self {
        Self::of(Family::Bisymmetric, table, rows)
    }
}

#[deprecated(note = "`BlockReader::census` and `Folder::census` read a census")]
pub fn census_from_values(position: u32, values: [u64; 6]) -> Result<Census, Fault> {
    census_of_values(Position(position), values)
}
