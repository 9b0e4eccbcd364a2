//! The names under which the module `arrow` imports the types of `reader`.

pub use crate::reader::{Columns, TableReader as Request};
