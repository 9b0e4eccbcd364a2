//! Why folders cannot be joined. Each message gives the cause, and what the user can do about it.

use std::path::PathBuf;

use matoms_search::{Family, Position, Span};
use matoms_store::count::Miscount;

use crate::folder::PART_LIMIT;
use crate::{Fault, Level};

/// A result whose error is by default that of a merge.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why folders cannot be joined.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error(transparent)]
    Store(#[from] crate::Error),
    #[error("no folder is complete for any x or z yet; finish their runs first")]
    Nothing,
    #[error("{:?} holds the family {} and {:?} the family {}; join folders of one family", folders[0], families[0], folders[1], families[1])]
    Families {
        folders: [PathBuf; 2],
        families: [Family; 2],
    },
    #[error(
        "no folder is complete for {gap}; add one from `matoms run {range} --keep {1}`",
        gap = .0.named(), range = range_flags(.0.family(), .0.bounds().from, .0.bounds().to)
    )]
    Gap(Span, Level),
    #[error(
        "{folder:?} has level {has}, which keeps less than {asked}; pass --keep {has}, or leave that folder out"
    )]
    LevelTooHigh {
        folder: PathBuf,
        has: Level,
        asked: Level,
    },
    #[error("{range} needs more than {PART_LIMIT} parts at level {1}; pass --keep counts, or join fewer folders", range = .0.named())]
    TooLarge(Span, Level),
    #[error(
        "{out:?} is or lies in {folder:?}, which a merge leaves untouched; choose another folder with --out"
    )]
    IntoInput { out: PathBuf, folder: PathBuf },
    #[error("{out:?} already holds other results than those of {}; choose another folder with --out", span.named())]
    Occupied { out: PathBuf, span: Span },
    #[error(
        "{first:?} and {second:?} differ at {}; `matoms list census {}` and `matoms verify` show which is wrong",
        Position(*x).named(), position_flags(Position(*x))
    )]
    Differ {
        first: PathBuf,
        second: PathBuf,
        x: u32,
    },
    #[error("{} is wrong in {folders:?}: {fault}; `matoms verify --repair` restores it", block.named())]
    Wrong {
        folders: Vec<PathBuf>,
        block: Span,
        fault: Fault,
    },
    #[error("{folder:?} is wrong: {miscount}; `matoms verify --repair` restores it")]
    Miscounted { folder: PathBuf, miscount: Miscount },
}

/// The flags of a command that select the x or z of `position`.
fn position_flags(position: Position) -> String {
    let x_or_z = position.place().major;
    range_flags(position.family(), x_or_z, x_or_z)
}

/// The flags of a command that select a range of `family`. The default family needs no flag.
fn range_flags(family: Family, from: u32, to: u32) -> String {
    if family == Family::default() {
        format!("--from {from} --to {to}")
    } else {
        format!("--family {family} --from {from} --to {to}")
    }
}

impl Error {
    /// Returns whether the user has asked for something impossible, as opposed to the machine or the data being at
    /// fault.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Store(error) => error.is_bad_input(),
            Self::Differ { .. } | Self::Wrong { .. } | Self::Miscounted { .. } => false,
            _ => true,
        }
    }
}
