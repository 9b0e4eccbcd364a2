//! What exists only for programs that were written against a release. There a position is a `u32`.

#![allow(missing_docs)]

use std::path::Path;

use matoms_search::{Census, Family, Position, Span};

use crate::block::{GroupEncoder, census_of_values};
use crate::evidence::{Assessment, Count, Fact};
use crate::folder::{Finding, Folder, Manifest, Part, PartReader, Snapshot, Writable, finding};
use crate::{Fault, Grid, Result, Table};

pub use crate::evidence::Count as Counted;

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

#[doc(hidden)]
#[deprecated(note = "use `evidence::Assessment`")]
impl Count {
    pub fn read(root: &Path, range: Span) -> Result<Vec<Self>> {
        let assessment = Assessment::read(&Snapshot::read(root)?.folder)?;
        let mut chain = Vec::new();
        let mut next = range.first();
        for count in assessment.notes().counts() {
            if count.range.first() == next && range.covers(count.range) {
                next = count.range.last().next();
                chain.push(count);
            }
        }
        Ok(chain)
    }

    pub fn keep(self, writable: &Writable) -> Result<()> {
        let mut assessment = Assessment::read(&writable.folder)?;
        assessment.note(Fact::Count(self));
        assessment.save()
    }

    pub fn share(folder: &Folder) -> f64 {
        let share = || {
            let mut assessment = Assessment::read(folder)?;
            assessment.look_at_files(folder, |_| true)?;
            Result::<f64>::Ok(assessment.verdict().shares(folder.manifest.range).counted)
        };
        share().unwrap_or(0.0)
    }
}

#[doc(hidden)]
#[deprecated(note = "use `Finding::before_reading`, or `evidence::Refutation`")]
impl Finding {
    pub fn new(root: &Path, part: &Part, seed: u64, fault: &Fault) -> Self {
        let mut finding = Self::before_reading(root, part);
        finding.seed = seed;
        if let Fault::Census(position) = *fault {
            finding.position = Some(position);
        }
        if *fault != Fault::Hash {
            finding.changed = None;
        }
        finding
    }
}

#[deprecated(note = "use `evidence::Verdict::doubts`")]
impl Writable {
    pub fn has_finding(&self, part: Span) -> bool {
        let Folder { root, manifest } = &self.folder;
        let findings = finding::read_all(root).unwrap_or_default();
        let mut parts = findings
            .iter()
            .filter_map(|kept| kept.doubted_part(root, manifest));
        parts.any(|found| found.range.first() == part.first())
    }

    pub fn heed_findings(&mut self) -> Result<Vec<Span>> {
        let assessment = Assessment::read(&self.folder)?;
        let unmarked = self
            .folder
            .manifest
            .parts
            .iter()
            .filter(|part| !part.suspect)
            .map(|part| part.range);
        let parts: Vec<_> = unmarked
            .filter(|&part| !assessment.verdict().doubts_of(part).is_empty())
            .collect();
        self.doubt(&parts)?;
        Ok(parts)
    }
}
