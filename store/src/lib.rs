//! The format of a results folder: the grid that makes it canonical, its files, and the checks on them.
//!
//! A [`Grid`] cuts a range into blocks and parts. [`block`] computes, encodes and checks the bytes of a block, and
//! [`folder`] keeps them in files. [`count`] compares a folder with the true number of splits. The [`ledger`] records
//! who computed each block, and [`evidence`] decides from all such notes what may be claimed of a folder.
//!
//! `docs/format.md` is the contract. Nothing here uses the network. This writes a folder of one part, and reads it
//! back:
//!
//! ```
//! use matoms_search::{Sieve, Span};
//! use matoms_store::folder::{Folder, Writable};
//! use matoms_store::{Grid, Level, block};
//!
//! let root = tempfile::tempdir()?;
//! let pool = rayon::ThreadPoolBuilder::new().build()?;
//! let level = Level::Factorizations;
//! let span = Span::new(1, 12)?;
//!
//! let mut writable = Writable::open(root.path(), Grid { level, span })?;
//! let mut files = writable.write_part(span)?;
//! let census = block::compute(&pool, Sieve::default(), level, span, || true, |group| files.group(&group))?;
//! let part = files.commit(&census.expect("it is always wanted"))?;
//! writable.list(vec![part])?;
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
mod fault;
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

pub use error::{Error, IoContext, Result};
pub use fault::Fault;
pub use grid::Grid;
pub use level::{Level, Table};
pub use version::{FORMAT_VERSION, format_versions};
