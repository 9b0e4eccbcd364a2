//! A model of the spool, which holds the computations that are accepted and not yet merged.
//!
//! Each delivery leaves a *record* of who computed what, and usually the computed *bytes*. The model keeps only the
//! records, with the id of the file that stands for their bytes. It survives a crash of the coordinator.

use std::collections::BTreeSet;

use matoms_coordinator::queue::{FileId, LeaseId, Vote};
use matoms_search::Span;
use matoms_store::Grid;
use matoms_store::block::Digest;

/// Where a record and its bytes are stored, which decides what deletes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// An upload of rows: the record and the bytes are in one file of their own.
    OwnFile,
    /// A census or a digest: the record and any bytes are in the journal of the part.
    Journal,
    /// A written part: the bytes are in the worker's files, and the record is in the journal and outlives them.
    WrittenPart,
}

/// The record of one delivery.
#[derive(Debug)]
pub struct Record {
    pub storage: Storage,
    pub lease: LeaseId,
    /// One vote for each block of the delivery.
    pub votes: Vec<(Span, Vote)>,
    /// The bytes. It is `None` if only a digest was delivered, or if the files of a written part are gone.
    pub file: Option<FileId>,
    /// The bytes are damaged, which shows only when they are read.
    pub is_torn: bool,
}

impl Record {
    fn vote_for(&self, wanted: Span) -> Option<&Vote> {
        let (_, vote) = self.votes.iter().find(|(block, _)| *block == wanted)?;
        Some(vote)
    }
}

#[derive(Debug, Default)]
pub struct Spool {
    pub records: Vec<Record>,
}

impl Spool {
    /// The digest of the bytes that `file` holds for `block`, or `None` if they are damaged. It panics if there are no
    /// such bytes, since the queue must never ask for those.
    pub fn read(&self, block: Span, file: FileId) -> Option<Digest> {
        let record = self
            .records
            .iter()
            .find(|record| record.file == Some(file))
            .expect("a merge's file exists");
        let vote = record.vote_for(block).expect("the file holds the block");
        if record.is_torn {
            None
        } else {
            Some(vote.digest)
        }
    }

    /// Whether any record has a computation of `block`.
    pub fn has(&self, block: Span) -> bool {
        self.records
            .iter()
            .any(|record| record.vote_for(block).is_some())
    }

    /// Deletes the bytes with this id, as far as they can be deleted on their own.
    pub fn delete(&mut self, file: FileId) {
        self.records.retain_mut(|record| {
            if record.file != Some(file) {
                return true;
            }
            match record.storage {
                Storage::OwnFile => false,
                // A journal is only deleted whole, but a torn record in it will never be read again.
                Storage::Journal => !record.is_torn,
                Storage::WrittenPart => {
                    record.file = None;
                    true
                }
            }
        });
    }

    /// Deletes the journal of `part`, with the records in it.
    pub fn delete_journal(&mut self, part: Span) {
        self.records.retain(|record| {
            let (first_block, _) = record.votes[0];
            if !part.covers(first_block) {
                return true;
            }
            match record.storage {
                Storage::OwnFile => true,
                Storage::Journal => false,
                // Files that are not deleted by now are litter. The model keeps their record, so that the check for
                // files that are left behind finds them.
                Storage::WrittenPart => record.file.is_some(),
            }
        });
    }

    /// The records whose bytes are in files of their own.
    pub fn files(&self) -> Vec<&Record> {
        self.records
            .iter()
            .filter(|record| record.storage != Storage::Journal && record.file.is_some())
            .collect()
    }

    /// Returns the votes that a coordinator finds at its start, and deletes the records that give none.
    pub fn load(&mut self, grid: Grid) -> Vec<(Span, Vote)> {
        let mut votes = Vec::new();
        let mut seen = BTreeSet::new();
        for mut record in std::mem::take(&mut self.records) {
            if record.is_torn {
                // Only the record of a written part is stored apart from its bytes, and survives their damage.
                if record.storage != Storage::WrittenPart {
                    continue;
                }
                record.file = None;
            }
            let mut gives_vote = false;
            for (block, vote) in &record.votes {
                // A longer range may have changed the last block, and a repeated message must count only once.
                if grid.is_block(*block) && seen.insert((*block, record.lease)) {
                    votes.push((
                        *block,
                        Vote {
                            file: record.file,
                            ..vote.clone()
                        },
                    ));
                    gives_vote = true;
                }
            }
            if gives_vote {
                self.records.push(record);
            }
        }
        votes
    }
}
