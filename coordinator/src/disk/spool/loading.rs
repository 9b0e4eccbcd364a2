//! Reads what an earlier run has left in the spool: the computations that it had accepted and not merged.
//!
//! That run may have been killed at any moment, and may have had another range. So a computation is used only if it is
//! intact, is of a block as the present range and level cut them, and has not been seen already. One that lies beyond
//! the present range stays on disk, since a later run may want it.

use std::collections::BTreeSet;
use std::path::Path;

use matoms_search::Span;
use matoms_store::folder::remove_file;
use matoms_store::threads::locked;
use matoms_store::{Grid, Result};

use super::files::Files;
use super::journal::Journal;
use super::record::{Record, records_for};
use super::{Location, Spool, blocks_folder};
use crate::queue::{FileId, LeaseId, Vote};

/// The usable computations that have been found so far.
struct Found {
    grid: Grid,
    votes: Vec<(Span, Vote)>,
    seen: BTreeSet<(Span, LeaseId)>,
}

impl Found {
    /// Adds a computation unless it is of no block of the grid, or is a repetition. Returns whether it was added.
    fn add(&mut self, block: Span, lease: LeaseId, vote: Vote) -> bool {
        // A crash can leave the same upload twice, and that must not pass for an audit.
        let is_usable = self.grid.is_block(block) && self.seen.insert((block, lease));
        if is_usable {
            self.votes.push((block, vote));
        }
        is_usable
    }
}

impl Spool {
    /// Returns the usable computations, each with its block. It deletes the files that are damaged or of no use.
    pub fn load(&self) -> Result<Vec<(Span, Vote)>> {
        let mut found = Found {
            grid: self.grid,
            votes: Vec::new(),
            seen: BTreeSet::new(),
        };
        self.load_uploads(&mut found)?;

        let mut files_to_keep = BTreeSet::new();
        for record in records_for(self.grid, self.journal.load()?) {
            files_to_keep.extend(self.load_record(record, &mut found));
        }
        // Of the files that workers have written, only those stay that a usable record names.
        self.parts.clear(|file| files_to_keep.contains(&file))?;
        Ok(found.votes)
    }

    /// Adds the votes of the uploaded files, and deletes those files that neither this run nor a longer one can use.
    fn load_uploads(&self, found: &mut Found) -> Result<()> {
        for upload in self.files.load()? {
            let footer = upload.footer;
            let vote = Vote {
                file: Some(upload.file),
                ..footer.vote
            };
            if found.add(footer.block, footer.lease, vote) {
                locked(&self.locations).insert(upload.file, Location::Upload(upload.checksum));
            } else if !self.is_beyond_range(footer.block) {
                remove_file(&upload.path)?;
            }
        }
        Ok(())
    }

    /// Adds the usable votes of a record. Returns the id of its bytes if this run or a later one may need them.
    fn load_record(&self, mut record: Record, found: &mut Found) -> Option<FileId> {
        // A crash may have come after the files of a written part were put in place. Their digests still count.
        if let Some(file) = record.file_id()
            && record.part.is_some()
            && !self.parts.has(file)
        {
            record.file = None;
        }
        let file = record.file_id();

        let mut is_used = false;
        for (block, vote) in &record.votes {
            let vote = Vote {
                file,
                ..vote.clone()
            };
            if found.add(*block, record.lease, vote) {
                is_used = true;
            }
        }
        if is_used {
            // `true` marks the files as an earlier run's, so they are read in full before they are merged.
            self.note_written_part(&record, true);
            return file;
        }
        let mut blocks = record.votes.iter().map(|&(block, _)| block);
        if blocks.any(|block| self.is_beyond_range(block)) {
            file
        } else {
            None
        }
    }

    fn is_beyond_range(&self, block: Span) -> bool {
        block.last() > self.grid.span.last()
    }
}

/// The blocks that a stopped run has computed and not yet merged. It changes nothing in the folder `root`.
pub fn unmerged(root: &Path, grid: Grid) -> Result<Vec<Span>> {
    // Nothing is written, so any folder will do as the one for drafts.
    let folder = blocks_folder(root);
    let files = Files::new(folder.clone(), folder.clone(), grid.level);
    let journal = Journal::new(folder.clone(), folder);

    let mut blocks = files.peek()?;
    for record in records_for(grid, journal.peek()?) {
        let has_bytes = record.file.is_some();
        if has_bytes {
            blocks.extend(record.votes.into_iter().map(|(block, _)| block));
        }
    }
    blocks.retain(|&block| grid.is_block(block));
    Ok(blocks)
}
