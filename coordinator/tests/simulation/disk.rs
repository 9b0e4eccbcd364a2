//! A model of the results folder: the listed parts, the ledger and the spool.
//!
//! This is all that survives a crash of the coordinator. The methods do to the model what the coordinator's disk thread
//! does to a real folder, and they panic if the queue asks for something that would corrupt it.

use std::collections::{BTreeMap, BTreeSet};

use matoms_coordinator::Soundness;
use matoms_coordinator::queue::{FileId, Listed, Loss, Merge, Options, Resume, Vote};
use matoms_search::{Position, Span};
use matoms_store::Grid;
use matoms_store::block::Digest;
use matoms_store::ledger::{Entry, Index};
use matoms_text::Label;

use crate::spool::Spool;

/// How far a batch of merges has come. A crash can leave it at any of these stages, each of which includes the earlier.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum MergeStage {
    NotBegun,
    /// The manifest lists the parts.
    Listed,
    /// The ledger has the votes for their blocks.
    InLedger,
    /// About half of their files in the spool are deleted.
    SomeFilesDeleted,
    AllFilesDeleted,
    /// Their journals are deleted too.
    Finished,
}

impl MergeStage {
    pub const ALL: [Self; 6] = [
        Self::NotBegun,
        Self::Listed,
        Self::InLedger,
        Self::SomeFilesDeleted,
        Self::AllFilesDeleted,
        Self::Finished,
    ];

    /// Whether the spool has lost `file` at this stage.
    fn has_deleted(self, file: FileId) -> bool {
        match self {
            Self::NotBegun | Self::Listed | Self::InLedger => false,
            Self::SomeFilesDeleted => file.0.is_multiple_of(2),
            Self::AllFilesDeleted | Self::Finished => true,
        }
    }
}

/// What came of a batch of merges.
pub struct MergeOutcome {
    /// How many parts at the start of the batch could be put together.
    pub merged: usize,
    /// The damage that stopped the next part, if there is one.
    pub loss: Option<Loss>,
}

/// The state of the files of a listed part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Health {
    Whole,
    Damaged,
    /// The files are missing, and may come back.
    Absent,
}

/// A part that the manifest lists.
#[derive(Debug)]
pub struct Part {
    pub range: Span,
    /// The manifest marks the part as doubtful, and so does not claim it.
    pub is_suspect: bool,
    pub health: Health,
    /// The digest of the bytes that the files hold for each block.
    pub blocks: BTreeMap<Span, Digest>,
}

/// What the last entry of the ledger about a block says.
pub struct LedgerRecord<'a> {
    pub digest: Digest,
    pub votes: &'a [Vote],
    /// The entry was made by the double check that is under way.
    pub is_from_double_check: bool,
}

#[derive(Debug, Default)]
pub struct Disk {
    pub spool: Spool,
    /// The listed parts, in order and without gaps.
    pub parts: Vec<Part>,
    pub ledger: Vec<Entry>,
    /// The length of the ledger when the double check began, if one is under way.
    pub double_check_start: Option<usize>,
}

impl Disk {
    pub fn is_in_double_check(&self) -> bool {
        self.double_check_start.is_some()
    }

    /// The names that the ledger has as shut out.
    pub fn shut_out(&self) -> BTreeSet<Label> {
        let mut names = BTreeSet::new();
        for entry in &self.ledger {
            if let Entry::ShutOut { worker } = entry {
                names.insert(worker.clone());
            }
        }
        names
    }

    /// The last position that the manifest lists.
    pub fn listed_to(&self) -> Option<u32> {
        self.parts.last().map(|part| part.range.last().0)
    }

    /// Whether `block` ends within the listed parts.
    pub fn lists(&self, block: Span) -> bool {
        self.listed_to()
            .is_some_and(|listed_to| block.last().0 <= listed_to)
    }

    /// The listed parts that are not suspect.
    pub fn claimed_parts(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(|part| !part.is_suspect)
    }

    /// All listed blocks in order, each with the digest of its bytes.
    pub fn blocks(&self) -> impl Iterator<Item = (Span, Digest)> {
        self.parts
            .iter()
            .flat_map(|part| &part.blocks)
            .map(|(&block, &digest)| (block, digest))
    }

    /// The last entry of the ledger about the block `wanted`.
    pub fn ledger_record(&self, wanted: Span) -> Option<LedgerRecord<'_>> {
        for (index, entry) in self.ledger.iter().enumerate().rev() {
            if let Entry::Merged {
                block,
                digest,
                computations,
            } = entry
                && *block == wanted
            {
                return Some(LedgerRecord {
                    digest: *digest,
                    votes: computations,
                    is_from_double_check: self
                        .double_check_start
                        .is_some_and(|start| index >= start),
                });
            }
        }
        None
    }

    /// Marks each part as suspect that has one of the `blocks`.
    pub fn mark_suspect(&mut self, blocks: &[Span]) {
        for part in &mut self.parts {
            if blocks.iter().any(|&block| part.range.covers(block)) {
                part.is_suspect = true;
            }
        }
    }

    fn part_at(&self, position: Position) -> Option<&Part> {
        self.parts.iter().find(|part| part.range.holds(position))
    }

    /// Loads the spool, and returns what a coordinator tells its new queue about the folder.
    pub fn resume(&mut self, grid: Grid) -> Resume {
        Resume {
            listed_to: self.listed_to(),
            votes: self.spool.load(grid),
            shut_out: self.shut_out(),
            ..Resume::default()
        }
    }

    /// The options that follow from the folder for a queue that starts with `resume`. The queue is to examine the parts
    /// that are visibly in doubt, and the listed blocks for which the spool still has votes.
    pub fn options(&self, resume: &Resume) -> Options {
        let mut options = Options::default();
        options.double_check = self.is_in_double_check();
        for part in &self.parts {
            if part.is_suspect || part.health == Health::Absent {
                options.examine.push(part.range);
            }
        }
        for &(block, _) in &resume.votes {
            if self.lists(block) {
                options.examine.push(block);
            }
        }
        options
    }

    /// Carries out a batch of merges as far as `stage`. The batch ends before the first part that meets damage.
    pub fn merge(&mut self, grid: Grid, merges: &[Merge], stage: MergeStage) -> MergeOutcome {
        let mut parts = Vec::new();
        let mut loss = None;
        for merge in merges {
            match self.assemble(grid, merge) {
                Ok(part) => parts.push(part),
                Err(damage) => {
                    loss = Some(damage);
                    break;
                }
            }
        }
        let merged = &merges[..parts.len()];
        let settled_blocks = || merged.iter().flat_map(|merge| &merge.blocks);

        if stage >= MergeStage::Listed {
            for part in parts {
                self.list(grid, part);
            }
        }
        if stage >= MergeStage::InLedger {
            self.ledger.extend(settled_blocks().map(Entry::from));
        }
        for vote in settled_blocks().flat_map(|settled| &settled.votes) {
            if let Some(file) = vote.file
                && stage.has_deleted(file)
            {
                self.spool.delete(file);
            }
        }
        if stage == MergeStage::Finished {
            for merge in merged {
                self.spool.delete_journal(merge.part);
            }
        }
        MergeOutcome {
            merged: merged.len(),
            loss,
        }
    }

    /// Puts the part of `merge` together, from files in the spool and from the part's present files.
    fn assemble(&self, grid: Grid, merge: &Merge) -> Result<Part, Loss> {
        let listed = self.part_at(merge.part.first());
        // If no byte changes, the present files are kept unread, so any damage in them stays unnoticed.
        let has_no_new_bytes = merge
            .blocks
            .iter()
            .all(|settled| settled.file == FileId::LISTED);
        let kept = listed.filter(|part| part.range == merge.part && has_no_new_bytes);

        let mut blocks = BTreeMap::new();
        for block in grid.blocks(merge.part) {
            let settled = merge.blocks.iter().find(|settled| settled.block == block);
            let digest = match settled {
                Some(settled) if settled.file != FileId::LISTED => self
                    .spool
                    .read(block, settled.file)
                    .ok_or(Loss::File(block, settled.file))?,
                _ => {
                    let listed = listed.expect("a block that needs nothing is listed");
                    if kept.is_none() && listed.health != Health::Whole {
                        return Err(Loss::Part);
                    }
                    listed.blocks[&block]
                }
            };
            assert!(
                settled.is_none_or(|settled| settled.digest == digest),
                "{block} is merged from other bytes"
            );
            blocks.insert(block, digest);
        }
        let health = match kept {
            Some(part) => part.health,
            None => Health::Whole,
        };
        Ok(Part {
            range: merge.part,
            is_suspect: false,
            health,
            blocks,
        })
    }

    /// Lists `part`, in place of the part that starts at the same position, or else after all others.
    fn list(&mut self, grid: Grid, part: Part) {
        let index = self
            .parts
            .partition_point(|listed| listed.range.first() < part.range.first());
        let expected_start = match self.parts[..index].last() {
            Some(previous) => previous.range.last().next(),
            None => grid.span.first(),
        };
        assert_eq!(part.range.first(), expected_start, "a merge leaves a gap");
        if index < self.parts.len() {
            self.parts[index] = part;
        } else {
            self.parts.push(part);
        }
    }

    /// What the files and the ledger say of each block of the listed part that `span` starts in.
    pub fn examine(&self, span: Span) -> Vec<Listed> {
        let Some(part) = self.part_at(span.first()) else {
            return Vec::new();
        };
        let mut blocks = Vec::new();
        for (&block, &digest) in &part.blocks {
            let mut listed = Listed {
                block,
                digest: None,
                votes: Vec::new(),
                vouched: !part.is_suspect,
                rechecked: false,
            };
            if part.health == Health::Whole {
                listed.digest = Some(digest);
            }
            if let Some(record) = self.ledger_record(block) {
                listed.votes = record.votes.to_vec();
                listed.rechecked = record.is_from_double_check;
            }
            blocks.push(listed);
        }
        blocks
    }

    /// Records that `names` are shut out, and returns the listed blocks that are in doubt without them. The parts of
    /// these blocks become suspect.
    pub fn review(&mut self, names: &BTreeSet<Label>) -> Vec<Span> {
        let already_recorded = self.shut_out();
        for name in names.difference(&already_recorded) {
            self.ledger.push(Entry::ShutOut {
                worker: name.clone(),
            });
        }
        let mut index = Index::default();
        for entry in &self.ledger {
            index.note(entry);
        }
        let sound = Soundness::of(&index, names);
        let doubts: Vec<Span> = self
            .blocks()
            .map(|(block, _)| block)
            .filter(|&block| !sound.covers(block))
            .collect();
        self.mark_suspect(&doubts);
        doubts
    }
}
