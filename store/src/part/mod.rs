//! Work that joins the computation of blocks with the files of a part: writing those files, and proving them.
//!
//! This lies above both [`block`](crate::block), which knows no files, and [`folder`](crate::folder), which searches
//! nothing. Its items are public under `block`, where releases have them.

mod prove;
mod read_back;
mod write;

pub use prove::prove;
pub use read_back::read_back;
pub use write::{Written, write_part, write_part_by};
