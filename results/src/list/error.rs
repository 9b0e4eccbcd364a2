//! Why the rows of a table could not be listed.

use std::io;
use std::path::PathBuf;

use matoms_search::Position;

/// A result whose error is by default that of listing.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the rows of a table could not be listed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error(transparent)]
    Store(#[from] crate::Error),
    /// A search has not given the census that the folder's file `path` has. `x` is the number of the position, which in
    /// the general family stands for a pair (z,w).
    #[error(
        "the search of {} differs from the census in {path:?}, so trust neither there; \
         `matoms verify --recompute 1` decides by another method",
        Position(*x).named()
    )]
    Differs { path: PathBuf, x: u32 },
    /// The query has a bound on y that its family cannot handle. That is a mistake of the caller.
    #[error("in the general family, atoms are counted and listed up to y = {most} at most, not {0}", most = u32::MAX)]
    MaxY(u64),
}

impl From<Error> for crate::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Store(error) => error,
            Error::Differs { path, x } => crate::Fault::Census(x).at(&path),
            Error::MaxY(_) => Self::Output(io::Error::new(
                io::ErrorKind::InvalidInput,
                error.to_string(),
            )),
        }
    }
}
