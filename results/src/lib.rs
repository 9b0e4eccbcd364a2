//! Results folders: the grid that makes them canonical, their files, and the checks on them.
//!
//! `docs/format.md` is the contract. Nothing here uses the network.

pub mod block;
pub mod compare;
mod error;
pub mod export;
pub mod folder;
mod grid;
mod level;
pub mod plan;
pub mod plot;
pub mod verify;

pub use error::{Error, Fault, IoContext, Result};
pub use grid::Grid;
pub use level::{Level, Table};

/// The version of the files, and of the blocks that they are merged from.
pub const FORMAT_VERSION: u32 = 1;
