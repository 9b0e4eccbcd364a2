//! What can go wrong with a folder, and with the data in it.

use std::io;
use std::path::{Path, PathBuf};

use matoms_search::{Factorization, Family, Place, Span};

use crate::{Level, Table, format_versions};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Paths are printed quoted and escaped, so that every message is one line.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot {action} {path:?}: {cause}")]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    #[error("{path:?} is damaged: {fault}; `matoms verify --repair` restores it")]
    Damaged { path: PathBuf, fault: Fault },
    #[error("{0:?} is in use by another matoms process; wait for it, or choose another folder")]
    Locked(PathBuf),
    #[error("{0:?} is not a results folder: it has no manifest.json")]
    NoManifest(PathBuf),
    #[error("{folder:?} is not a results folder and holds other things, such as {entry:?}; choose another with --out")]
    Foreign { folder: PathBuf, entry: PathBuf },
    #[error("{path:?} has format version {found}, and this matoms reads up to {}; use a newer matoms", format_versions().last().unwrap_or(&0))]
    NewerFormat { path: PathBuf, found: u64 },
    #[error("{folder:?} has level {has}, not {asked}; pass --keep {has}, or choose another folder")]
    OtherLevel { folder: PathBuf, has: Level, asked: Level },
    /// These are positions, and so may be of two families.
    #[error("{folder:?} {}, or choose another folder", other_start(Place::of(*has), Place::of(*asked)))]
    OtherStart { folder: PathBuf, has: u32, asked: u32 },
    #[error(
        "{folder:?} has level {level}, which keeps no table of {table}; run again into another folder with --keep {table}"
    )]
    NoTable { folder: PathBuf, level: Level, table: Table },
    #[error("{folder:?} is complete for {}, which does not cover {}; narrow --from and --to, or resume or extend the run", has.map_or(format!("no {} yet", asked.family().axis()), Span::named), asked.named())]
    NoRange { folder: PathBuf, has: Option<Span>, asked: Span },
}

fn other_start(has: Place, asked: Place) -> String {
    let (Place { family, major, .. }, axis) = (has, has.family.axis());
    if family == asked.family {
        format!("starts at {axis} = {major}, not {}; pass --from {major}", asked.major)
    } else {
        format!("holds the family {family}, not {}; pass --family {family}", asked.family)
    }
}

impl Error {
    /// Whether the request was at fault, as opposed to the machine or the data.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Io { .. } | Self::Output(_) | Self::Damaged { .. } | Self::Locked(_))
    }
}

/// Why some bytes are not what a correct search would have written. `x` is a position, and `y` a key.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("it is missing")]
    Missing,
    #[error("the manifest does not list it")]
    Stray,
    #[error("its size or hash is not the recorded one")]
    Hash,
    #[error("it is in doubt until it is computed again: an earlier check failed, or its machine was shut out")]
    Suspect,
    #[error("it is malformed ({0})")]
    Malformed(&'static str),
    #[error("it cannot be parsed ({})", .0.escape_debug())]
    Unparsable(String),
    #[error("{0} is not a canonical factorization")]
    BadFactorization(Factorization),
    #[error("{} is not a coprime non-atom", Family::of(*x).matrix(*x, *y))]
    BadNonAtom { x: u32, y: u64 },
    #[error("{} is out of order, repeated or out of range", Family::of(*x).matrix(*x, *y))]
    Misplaced { x: u32, y: u64 },
    #[error("it lacks {0}")]
    Lacks(Factorization),
    #[error("the census of {} is wrong", Place::of(*.0).named())]
    Census(u32),
}

impl Fault {
    pub fn at(self, path: &Path) -> Error {
        Error::Damaged { path: path.to_owned(), fault: self }
    }
}

/// Names the action and the path of an I/O error.
pub trait IoContext<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io { action, path: path.to_owned(), cause })
    }
}
