//! The facts that can be put on record about a folder.
//!
//! An [`Attestation`] speaks for some bytes and a [`Refutation`] against them. Both name a block by its digest, while
//! the manifest names files by their hashes, so a [`Tie`] connects the two. A [`Count`] is the true number of splits of
//! a stretch, and a shut-out names a machine that was wrong.

use std::collections::BTreeSet;

use matoms_search::Span;
use matoms_text::Label;
use serde::{Deserialize, Serialize};

use crate::block::Digest;
use crate::folder::{Part, Sha256};
use crate::ledger::{Vote, Voter, machine};
use crate::method::Method;
use crate::{Grid, Level};

/// A machine, with the build that it ran.
#[derive(Clone, Debug, Hash, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attester {
    /// The machine. [`Voter::Coordinator`] stands for any machine without a name. It is never shut out, and confirms
    /// nothing.
    pub by: Voter,
    /// The program's version, the hash of its source, and its *kernel*, which is the variant of the innermost loops.
    pub build: Label,
}

impl Attester {
    /// The name that it gave itself, if it has one.
    pub fn name(&self) -> Option<&Label> {
        match &self.by {
            Voter::Worker(name) => Some(name),
            Voter::Coordinator => None,
        }
    }

    /// Its name, without the process id that release 0.1.0 added to names. It is `None` if it has no name.
    pub fn machine(&self) -> Option<&str> {
        self.name().map(|name| machine::host(name, &self.build))
    }

    /// Whether its machine is not among those that are shut out. One without a name is always trusted.
    pub fn is_trusted(&self, shut_out: &BTreeSet<Label>) -> bool {
        self.name()
            .is_none_or(|name| !machine::is_shut_out(name, &self.build, shut_out))
    }
}

impl From<&Vote> for Attester {
    fn from(vote: &Vote) -> Self {
        Self {
            by: vote.by.clone(),
            build: vote.build.clone(),
        }
    }
}

/// Names the bytes of one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BlockBytes {
    /// The block, as the grid cuts it.
    pub block: Span,
    /// The hash of its bytes.
    pub digest: Digest,
}

/// Says that one machine has searched, proved or recomputed the block with a given digest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attestation {
    /// Who did it.
    pub attester: Attester,
    /// What was done.
    pub method: Method,
    /// The bytes to which it was done.
    pub bytes: BlockBytes,
    /// The positions to which it was done, which are some or all of the block.
    pub stretch: Span,
}

impl Attestation {
    /// An attestation about the whole block.
    pub fn new(attester: Attester, method: Method, bytes: BlockBytes) -> Self {
        Self {
            attester,
            method,
            bytes,
            stretch: bytes.block,
        }
    }
}

/// Says that the block with a given digest has failed a check. It was computed wrongly, and not damaged later.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refutation {
    /// Who found that.
    pub attester: Attester,
    /// The bytes that are wrong.
    pub bytes: BlockBytes,
    /// The fault lies somewhere in here, so whoever computed all of it was wrong.
    pub stretch: Span,
    /// The check that they failed, for people.
    pub check: String,
}

/// Says that the files with these hashes hold the blocks with these digests. Without it, a command would have to read
/// and hash all their rows to learn which attestations are about them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tie {
    /// The range of the files.
    pub part: Span,
    /// Their hashes, in the order of the manifest.
    pub files: Vec<Sha256>,
    /// The digest of each block, in order.
    pub digests: Vec<Digest>,
    /// Whether the digests were taken from the files on the disk, and not on the word of whoever wrote them.
    pub is_read: bool,
}

impl Tie {
    /// A tie on the word of whoever wrote the files of `part`.
    pub fn stated(part: &Part, digests: Vec<Digest>) -> Self {
        let files = part.files.iter().map(|file| file.sha256).collect();
        Self {
            part: part.range,
            files,
            digests,
            is_read: false,
        }
    }

    /// A tie whose digests come from reading the files of `part`.
    pub fn read(part: &Part, digests: Vec<Digest>) -> Self {
        Self {
            is_read: true,
            ..Self::stated(part, digests)
        }
    }

    /// Whether the tie names the very files that `part` has.
    pub(super) fn is_about(&self, part: &Part) -> bool {
        let hashes = part.files.iter().map(|file| &file.sha256);
        self.part == part.range && self.files.iter().eq(hashes)
    }

    /// Each block with its digest. `level` must be that of the files, since it decides where blocks are cut.
    pub fn blocks(&self, level: Level) -> impl Iterator<Item = BlockBytes> {
        let grid = Grid {
            level,
            span: self.part,
        };
        let pairs = grid.blocks(self.part).zip(&self.digests);
        pairs.map(|(block, &digest)| BlockBytes { block, digest })
    }
}

/// The true number of splits of a stretch. It is a fact about the integers and names no bytes, so each verdict compares
/// it anew with the census that the folder then has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Count {
    /// The values of x.
    pub range: Span,
    /// How many splits they have.
    pub factorizations: u64,
}

/// Anything that can be put on record.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "their types say it")]
pub enum Fact {
    Attestation(Attestation),
    Refutation(Refutation),
    Tie(Tie),
    Count(Count),
    /// The machine with this name was wrong, so none of its attestations counts.
    ShutOut(Label),
}

impl Fact {
    /// Whether its loss could let a wrong result pass. The loss of any other fact only costs time.
    pub(super) fn is_adverse(&self) -> bool {
        matches!(self, Self::Refutation(_) | Self::ShutOut(_))
    }
}
