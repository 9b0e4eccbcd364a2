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
mod prove;
mod proving_search;
mod stream;
mod unwritten;
mod whole_part;

pub use check::{Checker, check_block};
pub use compute::{ROWS_PER_THREAD, compute, write_block};
pub(crate) use extremes::Extremes;
pub use group::{GROUP_ROWS, GroupEncoder, RowGroup};
pub use inspect::Findings;
pub use method::{Computation, read_back};
pub use prove::prove;
pub use stream::{BlockReader, BlockWriter, Digest, ReadError, size_limit};
pub use unwritten::Unwritten;
pub use whole_part::{Written, write_part, write_part_by};

#[allow(deprecated)]
pub use crate::compat::census_from_values;
pub use crate::hashed::{Absorb, Hashed};
pub use census_table::census_columns;
pub(crate) use census_table::{census_group, census_of_group};
pub(crate) use stream::census_of_values;
pub use stream::census_values;
