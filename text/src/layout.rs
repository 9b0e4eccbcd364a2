//! The columns that a table may have.

/// The names of the columns of one kind of table, in their order when there is no header. A table of bisymmetric
/// matrices has the layout `&["x", "y"]`.
pub type Layout = &'static [&'static str];
