//! Reads users' files as they are really saved. Every reader of such files goes through here.

mod encoding;
mod number;
mod record;
mod table;

pub use encoding::decode;
pub use number::{NumberError, parse_bound};
pub use table::{Layout, Row, Table, TableError};
