//! The format of a results folder: the grid that makes it canonical, its files, and the checks on them.
//!
//! `docs/format.md` is the contract. Nothing here uses the network. This writes a folder of one part, and reads it back:
//!
//! ```
//! use matoms_search::{Sieve, Span};
//! use matoms_store::folder::{Folder, Writable};
//! use matoms_store::{Grid, Level, block};
//!
//! let (root, pool) = (tempfile::tempdir()?, rayon::ThreadPoolBuilder::new().build()?);
//! let (level, span) = (Level::Factorizations, Span::new(1, 12)?);
//! let mut writable = Writable::open(root.path(), Grid { level, span })?;
//! let mut files = writable.write_part(span)?;
//! let census = block::compute(&pool, Sieve::default(), level, span, || true, |group| files.group(&group))?;
//! writable.list(vec![files.commit(&census.expect("it is always wanted"))?])?;
//! writable.save()?;
//!
//! let folder = Folder::open(root.path())?;
//! folder.read(&folder.manifest.parts[0])?.check(span, rand::random())?;
//! // As many as Table 1 of the paper has.
//! assert_eq!(folder.manifest.totals().factorizations, 21);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

pub mod block;
#[allow(deprecated)]
mod compat;
pub mod count;
mod error;
pub mod evidence;
pub mod folder;
mod grid;
mod hashed;
mod kind;
pub mod ledger;
mod level;
mod method;
#[doc(hidden)]
pub mod nfs;
mod part;
#[doc(hidden)]
pub mod record;
#[doc(hidden)]
pub mod threads;
mod version;

pub use error::{Error, Fault, IoContext, Result};
pub use grid::Grid;
pub use level::{Level, Table};
pub use version::{FORMAT_VERSION, format_versions};
