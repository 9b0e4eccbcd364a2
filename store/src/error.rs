//! What can go wrong with a folder.
//!
//! The message of an [`enum@Error`] is one line for the user, with the cause and, where there is one, the remedy.

use std::io;
use std::path::{Path, PathBuf};

use matoms_search::{Place, Position, Span};

use crate::{Fault, Level, Table, format_versions};

/// A result whose error is by default this crate's [`enum@Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a folder could not be read or written. Paths are printed quoted and escaped, so that every message is one line.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error("cannot {action} {path:?}: {cause}")]
    Io {
        action: &'static str,
        path: PathBuf,
        cause: io::Error,
    },
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    #[error("{path:?} is damaged: {fault}; `matoms verify --repair` restores it")]
    Damaged { path: PathBuf, fault: Fault },
    #[error("{0:?} is in use by another matoms process; wait for it, or choose another folder")]
    Locked(PathBuf),
    #[error("{0:?} is not a results folder: it has no manifest.json")]
    NoManifest(PathBuf),
    #[error(
        "{folder:?} is not a results folder and holds other things, such as {entry:?}; choose another with --out"
    )]
    Foreign { folder: PathBuf, entry: PathBuf },
    #[error(
        "{path:?} has format version {found}, and this matoms reads up to {}; use a newer matoms",
        newest_format()
    )]
    NewerFormat { path: PathBuf, found: u64 },
    #[error("{folder:?} has level {has}, not {asked}; pass --keep {has}, or choose another folder")]
    OtherLevel {
        folder: PathBuf,
        has: Level,
        asked: Level,
    },
    /// The folder's range starts elsewhere. The numbers are those of positions, which may be of two families.
    #[error("{folder:?} {}, or choose another folder", other_start(Position(*has).place(), Position(*asked).place()))]
    OtherStart {
        folder: PathBuf,
        has: u32,
        asked: u32,
    },
    #[error(
        "{folder:?} has level {level}, which keeps no table of {table}; run again into another folder with --keep {table}"
    )]
    NoTable {
        folder: PathBuf,
        level: Level,
        table: Table,
    },
    #[error("{folder:?} is complete for {}, which does not cover {}; narrow --from and --to, or resume or extend the run", complete_range(*has, *asked), asked.named())]
    NoRange {
        folder: PathBuf,
        has: Option<Span>,
        asked: Span,
    },
}

fn newest_format() -> u32 {
    format_versions().last().copied().unwrap_or(0)
}

/// Names the range that a folder `has`, which may be none.
fn complete_range(has: Option<Span>, asked: Span) -> String {
    match has {
        Some(has) => has.named(),
        None => format!("no {} yet", asked.family().axis()),
    }
}

/// Says how the start that a folder `has` differs from the one `asked` for, and which option would fit. The `major` of
/// a place is its x or its z.
fn other_start(has: Place, asked: Place) -> String {
    let family = has.family;
    if family != asked.family {
        return format!(
            "holds the family {family}, not {}; pass --family {family}",
            asked.family
        );
    }
    let axis = family.axis();
    let start = has.major;
    format!(
        "starts at {axis} = {start}, not {}; pass --from {start}",
        asked.major
    )
}

impl Error {
    /// Whether the request was at fault, as opposed to the machine or the data.
    pub fn is_bad_input(&self) -> bool {
        !matches!(
            self,
            Self::Io { .. } | Self::Output(_) | Self::Damaged { .. } | Self::Locked(_)
        )
    }
}

impl Fault {
    /// The error that says that the file at `path` has this fault.
    pub fn at(self, path: &Path) -> Error {
        Error::Damaged {
            path: path.to_owned(),
            fault: self,
        }
    }
}

/// Turns a lack of permission into `Ok(None)`. A user may read a colleague's results without being allowed into their
/// `.work`, and then simply knows less about them.
pub(crate) fn unless_denied<T>(read: Result<T>) -> Result<Option<T>> {
    match read {
        Err(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::PermissionDenied => Ok(None),
        read => read.map(Some),
    }
}

/// Adds the action and the path to an I/O error.
pub trait IoContext<T> {
    /// `action` completes "cannot …", as `write` does.
    fn doing(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io {
            action,
            path: path.to_owned(),
            cause,
        })
    }
}
