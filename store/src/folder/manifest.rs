//! `manifest.json`: the list of a folder's parts, with their totals and the hash of every file.
//!
//! The parts follow the cuts of the [`Grid`] from the start of the range, without a gap; only the last may stop short.
//! The manifest *claims* a part unless that is marked as `suspect`. The folder is *complete* up to its first suspect
//! part. A manifest has one canonical form, so two folders with the same results have the same `manifest.json`.

use std::ops::Range;
use std::path::{Path, PathBuf};

use matoms_search::{Bounds, Census, Family, Position, Residue, Span};
use serde::{Deserialize, Serialize};

use super::names::file_path;
use crate::{Error, FORMAT_VERSION, Fault, Grid, Level, Result, format_versions};

/// The most parts that a run may plan. Each takes less than 850 bytes, so they fit into the 2 GiB
/// that a manifest may have.
pub const PART_LIMIT: usize = 2_500_000;

/// Sums over the census.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Totals {
    /// The number of splits into two non-units.
    pub factorizations: u128,
    /// The number of matrices that have a split.
    pub non_atoms: u128,
    /// The number of atoms up to the family's bound on y.
    pub atoms: u128,
    /// The sum of the residues, modulo 2⁶⁴.
    pub residue: Residue,
}

impl From<&Census> for Totals {
    fn from(census: &Census) -> Self {
        Self {
            factorizations: census.factorizations.into(),
            non_atoms: census.non_atoms.into(),
            atoms: census.atoms.into(),
            residue: census.residue,
        }
    }
}

impl Totals {
    /// Adds up these rows of a census.
    pub fn of(census: &[Census]) -> Self {
        census.iter().map(Self::from).sum()
    }
}

impl std::iter::Sum for Totals {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        // Only a damaged manifest comes near overflow.
        let mut sum = Self::default();
        for term in terms {
            sum.factorizations = sum.factorizations.saturating_add(term.factorizations);
            sum.non_atoms = sum.non_atoms.saturating_add(term.non_atoms);
            sum.atoms = sum.atoms.saturating_add(term.atoms);
            sum.residue += term.residue;
        }
        sum
    }
}

/// A SHA-256 hash. In JSON it is hexadecimal, as `sha256sum` prints it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sha256(#[serde(with = "hex")] pub [u8; 32]);

/// A file as the manifest lists it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileEntry {
    /// Its path, relative to the results folder.
    pub path: String,
    /// Its size in bytes.
    pub bytes: u64,
    /// The hash of all of it.
    pub sha256: Sha256,
}

/// A stretch of positions and its files, the census first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    /// Its positions.
    pub range: Span,
    /// Whether the part is in doubt. It then counts as missing until it is computed again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub suspect: bool,
    /// The sums over its census.
    pub totals: Totals,
    /// One file for each table of the level.
    pub files: Vec<FileEntry>,
}

/// What a folder holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    /// Which tables it stores.
    pub level: Level,
    /// The range asked for.
    pub range: Span,
    /// The parts in order. They cover the start of the range without a gap.
    pub parts: Vec<Part>,
}

/// The JSON of the file. `complete_to` and `totals` follow from the parts. `Parts` is a reference when the file is
/// written, and a `Vec` when it is read.
#[derive(Serialize, Deserialize)]
struct Document<Parts> {
    format_version: u32,
    /// Format 1 has only the bisymmetric family, and does not name it.
    #[serde(default, skip_serializing_if = "is_of_format_1")]
    family: Family,
    level: Level,
    range: Bounds,
    complete_to: Option<u32>,
    totals: Totals,
    parts: Parts,
}

fn is_of_format_1(family: &Family) -> bool {
    family.about().format_version == FORMAT_VERSION
}

/// The one field that a manifest of any format has.
#[derive(Deserialize)]
struct Version {
    format_version: u64,
}

impl Manifest {
    /// How its range is cut.
    pub fn grid(&self) -> Grid {
        Grid {
            level: self.level,
            span: self.range,
        }
    }

    /// The family of its range.
    pub fn family(&self) -> Family {
        self.range.family()
    }

    /// The parts before the first one that is `suspect`.
    fn complete_parts(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().take_while(|part| !part.suspect)
    }

    /// The positions from the start of the range up to the first part that is missing or `suspect`, if there are any.
    pub fn complete(&self) -> Option<Span> {
        self.range.up_to(self.complete_parts().last()?.range.last())
    }

    /// The positions of all parts, in doubt or not.
    pub fn listed(&self) -> Option<Span> {
        self.range.up_to(self.parts.last()?.range.last())
    }

    /// The ranges of all parts that are not `suspect`, also of those beyond one that is.
    #[doc(hidden)]
    pub fn claimed(&self) -> impl Iterator<Item = Span> {
        self.parts
            .iter()
            .filter(|part| !part.suspect)
            .map(|part| part.range)
    }

    /// The largest x or z up to which the folder is complete. A z counts only with all of its pairs (z,w).
    pub fn complete_to(&self) -> Option<u32> {
        let whole_values = self.complete()?.rounded_in()?;
        Some(whole_values.bounds().to)
    }

    /// The sums over the [complete](Self::complete) positions.
    pub fn totals(&self) -> Totals {
        self.complete_parts().map(|part| part.totals).sum()
    }

    /// The size of all files in bytes.
    pub fn bytes(&self) -> u64 {
        self.parts
            .iter()
            .flat_map(|part| &part.files)
            .fold(0, |sum, file| sum.saturating_add(file.bytes))
    }

    /// The part that holds `position`.
    pub fn part_of(&self, position: Position) -> Option<&Part> {
        self.parts_meeting(Span::only(position)?).first()
    }

    /// The listed parts that meet `span`, in doubt or not.
    pub fn parts_meeting(&self, span: Span) -> &[Part] {
        &self.parts[self.indexes_meeting(span)]
    }

    pub(super) fn parts_meeting_mut(&mut self, span: Span) -> &mut [Part] {
        let indexes = self.indexes_meeting(span);
        &mut self.parts[indexes]
    }

    fn indexes_meeting(&self, span: Span) -> Range<usize> {
        let start = self
            .parts
            .partition_point(|part| part.range.last() < span.first());
        let count = self.parts[start..].partition_point(|part| part.range.first() <= span.last());
        start..start + count
    }

    /// Adds a part that is next in order, or replaces and returns the one that starts where it does. It panics for
    /// any other part.
    pub(super) fn put(&mut self, part: Part) -> Option<Part> {
        let index = self
            .index_for(part.range)
            .expect("parts are listed without a gap");
        if index < self.parts.len() {
            Some(std::mem::replace(&mut self.parts[index], part))
        } else {
            self.parts.push(part);
            None
        }
    }

    /// The index at which a part with this range belongs, or `None` if it would not start right after the one before.
    fn index_for(&self, range: Span) -> Option<usize> {
        let index = self
            .parts
            .partition_point(|other| other.range.first() < range.first());
        let expected_start = match self.parts[..index].last() {
            Some(before) => before.range.last().next(),
            None => self.range.first(),
        };
        if range.first() == expected_start {
            Some(index)
        } else {
            None
        }
    }

    /// Whether [`put`](Self::put) would leave a valid manifest.
    pub(super) fn can_take(&self, part: &Part) -> bool {
        self.grid().part_of(part.range.first()) == Some(part.range)
            && self.lists_right_files(part)
            && self.index_for(part.range).is_some()
    }

    /// The bytes of `manifest.json`, in their one canonical form.
    pub fn to_bytes(&self) -> Vec<u8> {
        let document = Document {
            format_version: self.family().about().format_version,
            family: self.family(),
            level: self.level,
            range: self.range.bounds(),
            complete_to: self.complete_to(),
            totals: self.totals(),
            parts: &self.parts,
        };
        let mut bytes = serde_json::to_vec_pretty(&document).expect("a manifest is plain data");
        bytes.push(b'\n');
        bytes
    }

    /// Parses and validates the bytes of a manifest. `path` serves only the error messages.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self> {
        let text = matoms_text::decode(bytes);
        // A newer format may have other fields, so its version is read before all else.
        let version: Version =
            serde_json::from_str(&text).map_err(|error| unparsable(error).at(path))?;
        let found = version.format_version;
        if format_versions().iter().all(|&known| found > known.into()) {
            return Err(Error::NewerFormat {
                path: path.to_owned(),
                found,
            });
        }
        Self::parse_known_format(&text).map_err(|fault| fault.at(path))
    }

    fn parse_known_format(text: &str) -> Result<Self, Fault> {
        let document: Document<Vec<Part>> = serde_json::from_str(text).map_err(unparsable)?;
        let Bounds { from, to } = document.range;
        let manifest = Self {
            level: document.level,
            range: document.family.range(from, to).map_err(unparsable)?,
            parts: document.parts,
        };
        manifest.check_parts()?;
        let summary_agrees = document.format_version == document.family.about().format_version
            && document.complete_to == manifest.complete_to()
            && document.totals == manifest.totals();
        if !summary_agrees {
            return Err(Fault::Malformed("its summary disagrees with its parts"));
        }
        Ok(manifest)
    }

    /// Fails unless the parts follow the grid without a gap, and name the files that belong to their ranges.
    fn check_parts(&self) -> Result<(), Fault> {
        let Some(last) = self.parts.last() else {
            return Ok(());
        };
        // The last part may stop short: it ends where an earlier run did.
        let end = last.range.last();
        let expected = self.grid().parts().map_while(|cut| cut.up_to(end));
        if !expected.eq(self.parts.iter().map(|part| part.range)) {
            return Err(Fault::Malformed(
                "its parts leave a gap, overlap or are off the grid",
            ));
        }
        if !self.parts.iter().all(|part| self.lists_right_files(part)) {
            return Err(Fault::Malformed("a part lists the wrong files"));
        }
        Ok(())
    }

    /// Whether `part` has a file for each table of the level, in order, and named after its range.
    fn lists_right_files(&self, part: &Part) -> bool {
        let names = self
            .level
            .tables()
            .map(|table| file_path(table, part.range));
        names.eq(part.files.iter().map(|file| file.path.as_str()))
    }
}

fn unparsable(error: impl std::fmt::Display) -> Fault {
    Fault::Unparsable(error.to_string())
}

impl Part {
    /// Where its files are in the folder `root`.
    pub fn paths(&self, root: &Path) -> Vec<PathBuf> {
        self.files
            .iter()
            .map(|file| root.join(&file.path))
            .collect()
    }

    /// A `suspect` part with no sizes, hashes or totals. It stands for files of which nothing is known, until they are
    /// computed again.
    pub fn unknown(level: Level, range: Span) -> Self {
        let entry = |table| FileEntry {
            path: file_path(table, range),
            bytes: 0,
            sha256: Sha256([0; 32]),
        };
        Self {
            range,
            suspect: true,
            totals: Totals::default(),
            files: level.tables().map(entry).collect(),
        }
    }
}
