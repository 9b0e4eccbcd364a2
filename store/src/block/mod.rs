//! Blocks: what a worker makes of a stretch of positions, and how it is checked.

mod census_table;
mod check;
mod compute;
mod delta;
mod extremes;
mod group;
mod inspect;
mod judge;
mod method;
pub(crate) mod proving_search;
mod stream;
mod unwritten;

pub use crate::part::{Written, prove, read_back, write_part, write_part_by};
pub use check::{Checker, check_block};
pub(crate) use compute::{Piece, Rounds};
pub use compute::{ROWS_PER_THREAD, compute, write_block};
pub(crate) use extremes::Extremes;
pub use group::{GROUP_ROWS, GroupEncoder, RowGroup};
pub use inspect::Findings;
pub use method::Computation;
pub use stream::{BlockReader, BlockWriter, Digest, ReadError, size_limit};
pub use unwritten::Unwritten;

#[allow(deprecated)]
pub use crate::compat::census_from_values;
pub use crate::hashed::{Absorb, Hashed};
pub use census_table::census_columns;
pub(crate) use census_table::{census_group, census_of_group};
pub(crate) use stream::census_of_values;
pub use stream::census_values;
