//! What exists only for programs that were written against a release.
//!
//! Each deprecated item wraps its successor, which its note names. In those releases a position was a plain
//! `u32`.
//!
//! A *finding* is a file by which a command has noted that a part's files are damaged. A *count* is the true number of
//! splits of a range. An `Assessment` holds the facts on record about a folder, and the verdict that follows from them.

#![allow(missing_docs)]

use std::io;
use std::path::Path;

use matoms_search::{Census, Family, Position, Sieve, Span};
use rayon::ThreadPool;

use crate::block::{Computation, GroupEncoder, Unwritten, census_of_values};
use crate::evidence::{Assessment, Count, Fact, Method};
use crate::folder::{Finding, Folder, Manifest, Part, PartReader, Snapshot, Writable, finding};
use crate::threads::BlockingPool;
use crate::{Error, Fault, Grid, Level, Result, Table};

pub use crate::evidence::Count as Counted;

#[deprecated(note = "use `BlockingPool`")]
pub type Crew = BlockingPool;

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
    /// Computes the census of this position again, and fails if the stored one differs.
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

/// [`Computation::write`] by the search, with an I/O error for a result. It fails with [`io::ErrorKind::Interrupted`]
/// once `wanted` returns false.
#[deprecated(note = "use `Computation::write`")]
pub fn write_block(
    pool: &ThreadPool,
    sieve: Sieve,
    level: Level,
    block: Span,
    wanted: impl Fn() -> bool + Send + Sync,
    output: impl io::Write,
) -> io::Result<()> {
    let computation = Computation {
        pool,
        sieve,
        method: Method::Search,
        level,
        wanted: &wanted,
    };
    match computation.write(block, output) {
        Ok(_census) => Ok(()),
        Err(Unwritten::Abandoned) => Err(io::ErrorKind::Interrupted.into()),
        Err(Unwritten::Disk(Error::Output(cause))) => Err(cause),
        Err(other) => unreachable!("the search checks nothing and opens no file: {other:?}"),
    }
}

#[doc(hidden)]
#[deprecated(note = "use `evidence::Assessment`")]
impl Count {
    /// The counts on record that follow each other without a gap from the start of `range`, and lie within it.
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

    /// Puts the count on record in the folder.
    pub fn keep(self, writable: &Writable) -> Result<()> {
        let mut assessment = Assessment::read(&writable.folder)?;
        assessment.note(Fact::Count(self));
        assessment.save()
    }

    /// The share of the folder's range that is counted, or 0 if the folder cannot be read.
    pub fn share(folder: &Folder) -> f64 {
        let share = || {
            let mut assessment = Assessment::read(folder)?;
            // A part whose files are not those of the manifest must not count, so all parts (`true`) are looked at.
            assessment.look_at_files(folder, |_| true)?;
            Result::<f64>::Ok(assessment.verdict().shares(folder.manifest.range).counted)
        };
        share().unwrap_or(0.0)
    }
}

#[doc(hidden)]
#[deprecated(note = "use `Finding::before_reading`, or `evidence::Refutation`")]
impl Finding {
    /// A finding of `fault` in `part`. For a wrong hash it has the times at which the files last changed, and ends when
    /// they are replaced. For any other fault it has no times, and says instead how to repeat the check: with this
    /// `seed`, and at the position whose census was wrong.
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
    /// Whether a finding puts in doubt the part that starts where `part` does.
    pub fn has_finding(&self, part: Span) -> bool {
        let Folder { root, manifest } = &self.folder;
        let findings = finding::read_all(root).unwrap_or_default();
        let mut parts = findings
            .iter()
            .filter_map(|file| file.doubted_part(root, manifest));
        parts.any(|found| found.range.first() == part.first())
    }

    /// Marks as `suspect` the parts that the evidence puts in doubt, and returns those that were not marked before.
    pub fn heed_findings(&mut self) -> Result<Vec<Span>> {
        let assessment = Assessment::read(&self.folder)?;
        let mut parts = Vec::new();
        for part in self.folder.manifest.claimed() {
            if !assessment.verdict().doubts_of(part).is_empty() {
                parts.push(part);
            }
        }
        self.doubt(&parts)?;
        Ok(parts)
    }
}
