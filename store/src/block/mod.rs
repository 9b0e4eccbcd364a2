//! Blocks: what a worker makes of a stretch of positions, and how that is checked.
//!
//! A block is a sequence of [`RowGroup`]s, followed by the census of each position. Its bytes depend only on its range
//! and its level, so two machines agree exactly when their [`Digest`]s do. A [`Computation`] makes those bytes, a
//! [`BlockReader`] takes them apart, and a [`Checker`] checks them with none of the search's code.

mod census_table;
mod check;
mod compute;
mod cutter;
mod delta;
mod extremes;
mod group;
mod inspect;
mod judge;
mod method;
pub(crate) mod proving_search;
mod rounds;
mod stream;
mod unwritten;

pub use census_table::{census_columns, census_values};
pub(crate) use census_table::{census_group, census_of_group, census_of_values};
pub use check::{Checker, check_block};
pub use compute::compute;
#[doc(hidden)]
pub use cutter::GroupCutter;
pub(crate) use extremes::Extremes;
pub use group::{GROUP_ROWS, GroupEncoder, RowGroup};
pub use inspect::Findings;
pub use method::Computation;
pub use rounds::ROWS_PER_THREAD;
pub(crate) use rounds::{RoundItem, Rounds};
pub use stream::{BlockReader, BlockWriter, Digest, ReadError, size_limit};
pub use unwritten::Unwritten;

// These are defined elsewhere, and releases have them under this module's path.
#[allow(deprecated)]
pub use crate::compat::{census_from_values, write_block};
pub use crate::hashed::{Absorb, Hashed};
pub use crate::part::{Written, prove, read_back, write_part, write_part_by};
