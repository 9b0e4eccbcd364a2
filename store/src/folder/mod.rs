//! A results folder on disk.

mod access;
mod claim;
mod disks;
mod durable;
pub(crate) mod finding;
mod hashing;
mod lock;
mod manifest;
mod names;
mod parquet_file;
mod parquet_layout;
mod part_reader;
mod part_writer;
mod process;
mod reclaim;
mod snapshot;
mod supplement;
mod survey;
mod writable;

use std::path::PathBuf;

pub use access::check_access;
pub use claim::Fence;
pub use disks::{Disks, Moved};
pub use durable::{DRAFT_PREFIX, Draft, share_like, sync_content, sync_file, sync_folder};
pub use finding::Finding;
pub use hashing::open_listed;
pub use lock::Lock;
pub use manifest::{FileEntry, Manifest, PART_LIMIT, Part, Sha256, Totals};
use matoms_search::{Census, Span};
pub use names::{
    DraftName, Entry, MANIFEST, TableFile, WORK, entries, file_path, is_gone, published_evidence,
    remove_file, remove_litter, results_in, table_files,
};
pub use part_reader::PartReader;
pub use part_writer::{PartWriter, Sealed};
pub use snapshot::Snapshot;
#[doc(hidden)]
pub use survey::QUICK_READ;
pub use writable::Writable;

use crate::{Error, Fault, Result};
#[doc(hidden)]
pub use crate::{compat::Counted, nfs};

/// A folder opened for reading. Every file is held against its hash before it is read.
#[derive(Clone, Debug)]
pub struct Folder {
    /// Where `manifest.json` lies.
    pub root: PathBuf,
    /// As it was when the folder was opened.
    pub manifest: Manifest,
}

impl Folder {
    /// The parts that meet `span`. It fails unless they cover it, and none of them is `suspect`.
    pub fn parts(&self, span: Span) -> Result<impl Iterator<Item = &Part>> {
        if !self
            .manifest
            .listed()
            .is_some_and(|listed| listed.covers(span))
        {
            return Err(Error::NoRange {
                folder: self.root.clone(),
                has: self.manifest.complete(),
                asked: span,
            });
        }
        let parts = self.manifest.parts_meeting(span);
        if let Some(part) = parts.iter().find(|part| part.suspect) {
            // What the manifest on disk has stopped claiming is not there yet, like the rest of an unfinished run.
            let has = Snapshot::read(&self.root)?.folder.manifest.complete();
            if !has.is_some_and(|has| has.covers(span)) {
                return Err(Error::NoRange {
                    folder: self.root.clone(),
                    has,
                    asked: span,
                });
            }
            // If a file is damaged, this names it.
            let reader = self.read(part)?;
            return Err(Fault::Suspect.at(&reader.path));
        }
        Ok(parts.iter())
    }

    /// That of each position of one part.
    pub fn census(&self, part: &Part) -> Result<Vec<Census>> {
        part_reader::read_census(&self.root.join(&part.files[0].path), part)
    }

    /// Visits the census of each position of `span`, which must be complete.
    pub fn visit_census(
        &self,
        span: Span,
        mut visit: impl FnMut(&Census) -> Result<()>,
    ) -> Result<()> {
        for part in self.parts(span)? {
            self.census(part)?
                .iter()
                .filter(|census| span.holds(census.position()))
                .try_for_each(&mut visit)?;
        }
        Ok(())
    }

    /// Opens the files of one part. It fails unless they have as many rows as their census says.
    pub fn read(&self, part: &Part) -> Result<PartReader> {
        let reader = PartReader::at(self.manifest.level, part, &part.paths(&self.root))?;
        reader.check_cuts()?;
        Ok(reader)
    }

    /// For those who read the census alone: it fails if the file of rows is there, and belies that census.
    pub fn check_row_counts(&self, part: &Part) -> Result<()> {
        match PartReader::check_frame(self.manifest.level, part, &part.paths(&self.root)) {
            Err(
                error @ Error::Damaged {
                    fault: Fault::OTHER_ROW_COUNTS,
                    ..
                },
            ) => Err(error),
            _ => Ok(()),
        }
    }
}
