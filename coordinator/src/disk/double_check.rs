//! Remembers which blocks a run has *mended*, which is to replace them because the result files had them wrong or had
//! lost them. It also remembers where in the ledger a double check began, which is a run with `--double-check`.
//!
//! A double check that is interrupted must not compute everything again, and must still name all that it has mended. So
//! it keeps both facts in `.work/double-check`, which is deleted when it is complete. Any other run keeps its mended
//! blocks in memory only.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use matoms_search::Span;
use matoms_store::Result;
use matoms_store::folder::{Draft, WORK, Writable, remove_file};
use matoms_store::record::{self, Line};
use matoms_store::threads::locked;
use serde::{Deserialize, Serialize};

/// The contents of `.work/double-check`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Progress {
    /// The length that the ledger had when the double check began. The lines from there on are its own.
    ledger: u64,
    mended: BTreeSet<Span>,
    /// An earlier version of the file was damaged, so more may have been mended.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_gaps: bool,
}

impl Progress {
    fn starting_at(ledger_len: u64) -> Self {
        Self {
            ledger: ledger_len,
            mended: BTreeSet::new(),
            has_gaps: false,
        }
    }

    /// Reads what an interrupted double check has left at `path`.
    fn resume(path: &Path, ledger_len: u64, was_ledger_rewritten: bool) -> Result<Self> {
        // The file is one line of JSON. It is *sealed* if it carries a hash of itself, and that is right.
        match record::read::<Self>(path)?.pop() {
            Some(Line::Sealed(earlier))
                if earlier.ledger <= ledger_len && !was_ledger_rewritten =>
            {
                Ok(earlier)
            }
            // Its place in the ledger cannot be trusted. So what it has computed without confirming is computed once
            // more.
            Some(Line::Sealed(earlier) | Line::Unsealed(earlier)) => Ok(Self {
                ledger: ledger_len,
                ..earlier
            }),
            Some(Line::Damaged) | None => {
                record::warn(path, 1, "the double check starts over");
                Ok(Self {
                    has_gaps: true,
                    ..Self::starting_at(ledger_len)
                })
            }
        }
    }
}

pub struct DoubleCheck {
    path: PathBuf,
    /// The folder in which the file is written before it is renamed.
    aside: PathBuf,
    /// This run is a double check.
    is_wanted: bool,
    progress: Mutex<Progress>,
}

impl DoubleCheck {
    /// Begins or resumes a double check if one `is_wanted`, and otherwise ends any that was interrupted.
    pub fn open(
        writable: &Writable,
        is_wanted: bool,
        ledger_len: u64,
        was_ledger_rewritten: bool,
    ) -> Result<Self> {
        let path = writable.folder.root.join(WORK).join("double-check");
        let mut progress = if is_wanted && path.exists() {
            Progress::resume(&path, ledger_len, was_ledger_rewritten)?
        } else {
            Progress::starting_at(ledger_len)
        };
        // Opening the folder has mended the parts whose totals in the manifest were wrong.
        progress.mended.extend(writable.corrected());
        let check = Self {
            path,
            aside: writable.aside.clone(),
            is_wanted,
            progress: Mutex::new(progress),
        };
        if is_wanted {
            check.save()?;
        } else {
            // What this run adds to the ledger must not later pass for the work of a double check.
            check.end()?;
        }
        Ok(check)
    }

    fn save(&self) -> Result<()> {
        let bytes = record::seal(&*locked(&self.progress));
        Draft::new(&self.aside)?.commit_bytes(&bytes, &self.path)
    }

    /// Whether this run is a double check, and that has written the line which starts at `offset` in the ledger.
    pub fn has_written(&self, offset: u64) -> bool {
        self.is_wanted && offset >= locked(&self.progress).ledger
    }

    /// The blocks that have been mended, in order.
    pub fn mended(&self) -> Vec<Span> {
        locked(&self.progress).mended.iter().copied().collect()
    }

    /// Whether [`mended`](Self::mended) may lack some, because the file was damaged.
    pub fn has_gaps(&self) -> bool {
        locked(&self.progress).has_gaps
    }

    /// Adds to the blocks that are mended. Call this before they are replaced, since nothing shows afterwards that they
    /// were wrong.
    pub fn note_mended(&self, blocks: Vec<Span>) -> Result<()> {
        if blocks.is_empty() {
            return Ok(());
        }
        locked(&self.progress).mended.extend(blocks);
        if self.is_wanted {
            self.save()?;
        }
        Ok(())
    }

    /// Deletes the file, so that the next double check starts from the beginning.
    pub fn end(&self) -> Result<()> {
        remove_file(&self.path)
    }
}
