//! The format of a results folder: the grid that makes it canonical, its files, and the checks on them.
//!
//! `docs/format.md` is the contract. Nothing here uses the network.

pub mod block;
pub mod count;
mod error;
pub mod folder;
mod grid;
mod level;
pub mod record;
pub mod threads;

pub use error::{Error, Fault, IoContext, Result};
pub use grid::Grid;
pub use level::{Level, Table};

/// The first version of the files, and of the blocks that they are merged from. The bisymmetric
/// family keeps it.
pub const FORMAT_VERSION: u32 = 1;

/// The versions that this build reads and writes, from the oldest.
pub fn format_versions() -> std::collections::BTreeSet<u32> {
    matoms_search::Family::ALL.iter().map(|family| family.about().format_version).collect()
}
