//! A folder opened for reading.
//!
//! A reader takes no lock. It works from the manifest as it was at one moment, and compares each file with the hash
//! listed there before it uses the file's rows or census. So a run that writes meanwhile cannot make it read other
//! results than those that were listed.

use std::path::PathBuf;

use matoms_search::{Census, Span};

use super::manifest::{Manifest, Part};
use super::manifest_file::ManifestFile;
use super::part_reader::{PartReader, read_census};
use crate::{Error, Fault, Result};

/// A results folder with its manifest. [`Folder::open`] makes one.
#[derive(Clone, Debug)]
pub struct Folder {
    /// The folder in which `manifest.json` lies.
    pub root: PathBuf,
    /// The manifest as it was when the folder was opened.
    pub manifest: Manifest,
}

impl Folder {
    /// The parts that meet `span`. It fails unless they cover it, and none of them is `suspect`.
    pub fn parts(&self, span: Span) -> Result<impl Iterator<Item = &Part>> {
        if !covers(self.manifest.listed(), span) {
            return Err(self.lacks_range(self.manifest.complete(), span));
        }
        let parts = self.manifest.parts_meeting(span);
        let Some(suspect) = parts.iter().find(|part| part.suspect) else {
            return Ok(parts.iter());
        };
        // If the manifest on disk has stopped claiming the span too, a run is due to compute it again. Then it is
        // reported as missing, like the rest of an unfinished run, and not as damaged.
        let complete_on_disk = ManifestFile::find(&self.root)?.manifest.complete();
        if !covers(complete_on_disk, span) {
            return Err(self.lacks_range(complete_on_disk, span));
        }
        // If a file of the part is damaged, opening it gives the more telling error.
        let reader = self.read(suspect)?;
        Err(Fault::Suspect.at(&reader.path))
    }

    fn lacks_range(&self, has: Option<Span>, asked: Span) -> Error {
        Error::NoRange {
            folder: self.root.clone(),
            has,
            asked,
        }
    }

    /// Reads the census of each position of one part.
    pub fn census(&self, part: &Part) -> Result<Vec<Census>> {
        read_census(&self.root.join(&part.files[0].path), part)
    }

    /// Visits the census of each position of `span`, which must be complete.
    pub fn visit_census(
        &self,
        span: Span,
        mut visit: impl FnMut(&Census) -> Result<()>,
    ) -> Result<()> {
        for part in self.parts(span)? {
            for census in &self.census(part)? {
                if span.holds(census.position()) {
                    visit(census)?;
                }
            }
        }
        Ok(())
    }

    /// Opens the files of one part. It fails unless they have as many rows as their census says.
    pub fn read(&self, part: &Part) -> Result<PartReader> {
        let reader = PartReader::at(self.manifest.level, part, &part.paths(&self.root))?;
        reader.check_row_groups()?;
        Ok(reader)
    }

    /// Fails if the part's file of rows has other numbers of rows than its census says. This is for callers who read
    /// only the census, so any other trouble with that file, even its absence, is no error.
    pub fn check_row_counts(&self, part: &Part) -> Result<()> {
        match PartReader::check_frame(self.manifest.level, part, &part.paths(&self.root)) {
            Err(Error::Damaged { path, fault }) if fault == Fault::OTHER_ROW_COUNTS => {
                Err(fault.at(&path))
            }
            _ => Ok(()),
        }
    }
}

/// Whether there is an `outer` span, and it has all positions of `inner`.
fn covers(outer: Option<Span>, inner: Span) -> bool {
    outer.is_some_and(|outer| outer.covers(inner))
}
