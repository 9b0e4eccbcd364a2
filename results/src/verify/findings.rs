//! What a verification returns to its caller.
//!
//! Damage is the expected result of a verification, so it is collected and returned as a value. Only what keeps the
//! verification from doing its work, such as an I/O error, is an error.
//!
//! A *position* is an x, or in the general family a pair (z,w). The *plain method* is the slow, independent search by
//! which results are recomputed. A *stray* is a result file that the manifest does not list.

use std::path::PathBuf;

use matoms_search::Span;
use matoms_store::count::Miscount;
use matoms_store::evidence::{Record, Verdict};

use crate::folder::{Manifest, Moved, Sha256};
use crate::{Error, Fault, Result};

/// A file that is not as it should be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    /// The path of the file.
    pub path: PathBuf,
    /// The first thing that is wrong with it.
    pub fault: Fault,
}

/// Turns an error that reports a damaged file into an entry of `damage`, and then returns `None`. A value or any other
/// error is passed on.
pub(super) fn collect_damage<T>(result: Result<T>, damage: &mut Vec<Damage>) -> Result<Option<T>> {
    match result {
        Err(Error::Damaged { path, fault }) => {
            damage.push(Damage { path, fault });
            Ok(None)
        }
        result => result.map(Some),
    }
}

/// The manifest and the damage that a verification has found.
#[derive(Clone, Debug)]
pub struct Report {
    /// The manifest after any repair, or `None` if it cannot be read.
    pub manifest: Option<Manifest>,
    /// The damage that was found, including any that a repair has mended since.
    pub damage: Vec<Damage>,
    /// How many positions were sampled for the plain method to search again.
    pub recomputed: usize,
    /// Whether the manifest was lost or could not be read, so that a repair had to guess the level and the range from
    /// the names of the files.
    pub inferred: bool,
}

/// All that a verification has found. It is about one snapshot of the folder, which is the last one that was checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Findings {
    /// The manifest and the damage.
    pub report: Report,
    /// The hash of that manifest, which identifies the very files that were checked.
    pub manifest_sha256: Option<Sha256>,
    /// Whether a run was writing to the folder. What that had not listed yet was left out.
    pub is_live: bool,
    /// The stray files that a repair has moved aside. Any others were taken back into the manifest.
    pub moved: Vec<Moved>,
    /// Whether the findings could not be written to the folder. A repair then needs the same options to find the damage
    /// again.
    pub is_forgotten: bool,
    /// Whether the folder has no damage and no doubt, after any repair.
    pub is_intact: bool,
    /// The positions that were checked.
    pub checked: Option<Span>,
    /// Whether the splits of those positions were counted just now, and add up to the true number.
    pub is_counted: bool,
    /// The positions whose census and rows were proved just now.
    pub proved: Option<Span>,
    /// All x whose number of splits was wrong. The report names only the first of each part.
    pub miscounts: Vec<Miscount>,
    /// What holds, by this verification and by all else that is on record.
    pub verdict: Verdict,
    /// Who has done the work on which that verdict rests.
    pub record: Record,
}

impl Findings {
    /// The findings before anything is checked, which claim nothing.
    pub(super) fn new() -> Self {
        Self {
            report: Report {
                manifest: None,
                damage: Vec::new(),
                recomputed: 0,
                inferred: false,
            },
            manifest_sha256: None,
            is_live: false,
            moved: Vec::new(),
            is_forgotten: false,
            is_intact: false,
            checked: None,
            is_counted: false,
            proved: None,
            miscounts: Vec::new(),
            verdict: Verdict::default(),
            record: Record::default(),
        }
    }
}
