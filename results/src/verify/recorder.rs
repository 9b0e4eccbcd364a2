//! Puts the findings of a verification on record in the folder, as soon as they are made.
//!
//! Any thread may record something, and each fact is saved at once, so an interruption loses only seconds of work. A
//! folder that cannot be written, or that is a published one, can still be verified. The facts then stay in memory, and
//! count for this verification alone.
//!
//! A *fact* is one entry of the record, such as an attestation. Facts name a block by its range and its hash, which
//! together are a [`BlockBytes`]. The folder's [`Assessment`] holds all facts, as its *notes*, and the *verdict* that
//! follows from them. A *refutation* says that a block was computed wrongly, as opposed to being damaged later.

use std::sync::Mutex;

use matoms_search::{Position, Span};
use matoms_store::evidence::{
    Assessment, Attestation, Attester, BlockBytes, Fact, Method, Refutation, Tie,
};
use matoms_store::threads::locked;

use crate::folder::{Finding, Folder, Part, PartReader, published_evidence};
use crate::{Fault, Result};

/// The record of one folder, which several threads share.
pub struct Recorder<'a> {
    folder: &'a Folder,
    /// This machine, under whose name everything is recorded.
    attester: &'a Attester,
    state: Mutex<State>,
}

/// What is known of the folder, and whether that could be saved.
pub struct State {
    /// All facts about the folder, and the verdict that follows from them.
    pub assessment: Assessment,
    /// Whether the folder is a published one, or has refused a write. Nothing more is written then.
    pub is_unwritten: bool,
}

impl State {
    /// Writes the new facts to the folder, unless writing has been given up.
    fn save(&mut self) {
        if !self.is_unwritten {
            self.is_unwritten = self.assessment.save().is_err();
        }
    }
}

impl<'a> Recorder<'a> {
    /// Reads the record of `folder`, and adds the `unsaved` facts that an earlier pass could not write.
    pub fn open(folder: &'a Folder, attester: &'a Attester, unsaved: Vec<Fact>) -> Result<Self> {
        let mut assessment = Assessment::read(folder)?;
        for fact in unsaved {
            assessment.note(fact);
        }
        let is_unwritten = published_evidence(&folder.root).is_some();
        Ok(Self {
            folder,
            attester,
            state: Mutex::new(State {
                assessment,
                is_unwritten,
            }),
        })
    }

    /// Lets `change` read or change the assessment under the lock, and then saves any new facts.
    pub fn with<T>(&self, change: impl FnOnce(&mut Assessment) -> T) -> T {
        let mut state = locked(&self.state);
        let result = change(&mut state.assessment);
        state.save();
        result
    }

    /// Returns the range and the hash of each block in `files`, which must be the checked files of `part`. It records
    /// that as the part's *tie*, which lets attestations of blocks be matched with these files later. The blocks are
    /// hashed here, unless the record has a tie that was made by reading the same files. One that rests only on the
    /// word of whoever wrote them is not enough.
    pub fn tie(&self, part: &Part, files: &PartReader) -> Result<Vec<BlockBytes>> {
        let recorded = self.with(|assessment| assessment.notes().tie(part).cloned());
        let tie = match recorded {
            Some(tie) if tie.is_read => tie,
            _ => Tie::read(part, files.digests()?),
        };
        let blocks = tie.blocks(self.folder.manifest.level).collect();
        self.with(|assessment| assessment.note(Fact::Tie(tie)));
        Ok(blocks)
    }

    /// The range and the hash of the block that holds `position`, or `None` if its part has no [tie](Self::tie) yet.
    pub fn bytes_at(&self, position: Position) -> Option<BlockBytes> {
        let manifest = &self.folder.manifest;
        let part = manifest.part_of(position)?;
        self.with(|assessment| {
            let mut blocks = assessment.notes().tie(part)?.blocks(manifest.level);
            blocks.find(|bytes| bytes.block.holds(position))
        })
    }

    /// Records that this machine has found `stretch` of the block `bytes` right, by this `method`.
    pub fn attest(&self, method: Method, bytes: BlockBytes, stretch: Span) {
        let attestation = Attestation {
            attester: self.attester.clone(),
            method,
            bytes,
            stretch,
        };
        self.with(|assessment| assessment.note(Fact::Attestation(attestation)));
    }

    /// Makes this machine's statement that the block `bytes` is wrong because of `fault`, without recording it.
    pub fn refutation(&self, bytes: BlockBytes, fault: &Fault) -> Refutation {
        Refutation::of_fault(self.attester.clone(), bytes, fault)
    }

    /// Records that the block `bytes` is wrong because of `fault`.
    pub fn refute(&self, bytes: BlockBytes, fault: &Fault) {
        self.with(|assessment| assessment.refute(self.refutation(bytes, fault)));
    }

    /// Records that the files of `part` are not what the manifest says, which blames no machine. `finding` describes
    /// those files as they were before they were read. It is kept in a file of its own, apart from the assessment.
    pub fn record_damaged_files(&self, finding: &Finding, part: &Part) {
        let mut state = locked(&self.state);
        if !state.is_unwritten {
            state.is_unwritten = finding.keep(&self.folder.root, part.range).is_err();
        }
    }

    /// Saves once more, and returns all that is known.
    pub fn close(self) -> State {
        let mut state = self
            .state
            .into_inner()
            .unwrap_or_else(std::sync::PoisonError::into_inner);
        state.save();
        state
    }
}
