//! Reads the ledger once through, and tells what any damage may have cost.
//!
//! If the entry of a block is lost, that block is computed again. A lost shut-out would pardon a machine, so those are
//! written twice: first to `.work/shut-out.jsonl`, the *copy*, and then to the ledger.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::index::{Entry, Index};
use super::line::LedgerLine;
use super::unsealed::ShutOuts;
use crate::Result;
use crate::folder::WORK;
use crate::record::{self, Line};

/// Where the ledger of the results folder `root` lies.
#[doc(hidden)]
pub fn ledger_path(root: &Path) -> PathBuf {
    root.join(WORK).join("ledger.jsonl")
}

/// Where the copy of its shut-outs lies.
#[doc(hidden)]
pub fn copy_path(root: &Path) -> PathBuf {
    root.join(WORK).join("shut-out.jsonl")
}

/// What one reading of the ledger has found.
#[doc(hidden)]
pub struct Scan {
    /// The blocks that the caller has noted, and the shut-outs of both files.
    pub index: Index,
    /// The length of the ledger in bytes.
    pub len: u64,
    /// The ranges of bytes of the ledger's damaged lines.
    pub damaged: Vec<Range<u64>>,
    /// What each of the two files says of who is shut out.
    pub shut_outs: ShutOuts,
}

impl Scan {
    /// Reads the ledger of the results folder `root` from its start. `visit` sees each line of a merged block with the
    /// range of its bytes in the file, and may note it in the index. Shut-outs are always noted.
    pub fn with(
        root: &Path,
        mut visit: impl FnMut(&mut Index, Range<u64>, &LedgerLine),
    ) -> Result<Self> {
        let mut index = Index::default();
        let mut damaged = Vec::new();
        let mut shut_outs = ShutOuts::default();
        let len = record::parse_from(
            &ledger_path(root),
            0,
            |place, bytes, line: Line<LedgerLine>| {
                // A seal is the checksum of a line. The first two releases wrote none, and no copy either.
                shut_outs.has_seals |= line.is_sealed();
                match line.ok() {
                    Some(line) if line.block().is_some() => visit(&mut index, place, &line),
                    Some(shut_out) => {
                        index.note(&shut_out.entry);
                    }
                    None => {
                        shut_outs.note_damage(bytes);
                        damaged.push(place);
                    }
                }
            },
        )?;
        for line in record::read(&copy_path(root))? {
            match line {
                Line::Sealed(Entry::ShutOut { worker }) => {
                    shut_outs.in_copy.insert(worker);
                }
                _ => shut_outs.damaged_copies += 1,
            }
        }
        shut_outs.in_ledger = index.shut_out.clone();
        index.shut_out.extend(shut_outs.in_copy.iter().cloned());
        Ok(Self {
            index,
            len,
            damaged,
            shut_outs,
        })
    }

    /// Logs if the ledger of `root` has damage that costs a confirmation. A damaged last line does not count, since a
    /// coordinator may be writing it just now.
    pub(crate) fn warn_of_damage(&self, root: &Path) {
        let has_damaged_line = self.damaged.iter().any(|place| place.end < self.len);
        if has_damaged_line || self.shut_outs.has_lost_a_name() {
            record::warn(
                &ledger_path(root),
                self.damaged.len() + self.shut_outs.damaged_copies,
                "what rests on them is not confirmed; the next run computes it again",
            );
        }
    }
}
