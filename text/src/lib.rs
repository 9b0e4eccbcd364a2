//! Numbers, names and tables as people write and read them. Every reader of their files goes through here.
//!
//! A [`TableReader`] finds the columns that its [`ReadSettings`] name, whatever the separator and the encoding. It
//! refuses what could be read in two ways, and tells of what it skips in a [`Note`].
//!
//! ```
//! use matoms_text::{ReadSettings, TableReader, parse_matrix};
//!
//! let text = "My non-atoms\n\ny;x\n5;4\n1 037;12\n";
//! let settings = ReadSettings::new(&[&["x", "y"]]).on_note(|note| eprintln!("{note}"));
//! let rows = TableReader::new(text.as_bytes(), settings)?.collect::<Result<Vec<_>, _>>()?;
//! assert_eq!((rows[1].line, &rows[1].values[..]), (5, &[12, 1037][..]));
//!
//! assert_eq!(parse_matrix("[1,2;3,2^4]")?, [1, 2, 3, 16]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The modules form layers, and each uses only those before it: the errors; `line` and `wrapping`, which cut a text
//! into lines; `expression` and `number`, which read one number; `matrix`, which reads one matrix; and `table`.
#![deny(missing_docs)]

#[allow(deprecated)]
mod compat;
mod digits;
mod encoding;
mod error;
mod expression;
pub mod human;
mod label;
mod layout;
mod limits;
mod line;
mod matrix;
mod number;
mod panics;
mod quote;
mod size;
mod table;
mod wrapping;

#[allow(deprecated)]
pub use compat::{Request, Rows, Table};
pub use encoding::{decode, decoder};
pub use error::{MatrixError, NumberError, ReadError, TableError};
pub use label::{Label, LabelError};
pub use layout::Layout;
pub use limits::MOST_DIGITS;
pub use matrix::{parse_big_matrix, parse_matrix};
pub use number::{parse_big, parse_bound};
#[doc(hidden)]
pub use panics::catch_panic;
#[doc(hidden)]
pub use quote::listed;
pub use size::Size;
pub use table::{BigRow, Header, Note, ReadSettings, Row, TableReader};
