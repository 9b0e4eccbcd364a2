//! Reads tables of whole numbers from text.
//!
//! Whatever could change which matrix is meant is either read rightly or refused with a
//! [`ReadError`](crate::ReadError). Whatever is skipped, such as a title or a column of remarks, is reported in a
//! [`Note`].
//!
//! [`TableReader`] takes its text from `lines`. It first has `heading` work out the format of the rows from what stands
//! above them, and then reads each line through `cells`, or as a matrix in brackets through `bracketed`. These share
//! `classify` and `detect`, which guess what a single cell or line is meant to be.

mod bracketed;
mod cells;
mod classify;
mod comments;
mod continued;
mod detect;
mod format;
mod header;
mod heading;
mod labels;
mod lines;
mod multiline;
mod note;
mod preamble;
mod reader;
mod row;
mod separator;
mod settings;
mod summary;
mod unnamed;
mod values;

pub use self::header::Header;
pub use self::note::Note;
pub use self::reader::TableReader;
pub use self::row::{BigRow, Row};
pub use self::settings::ReadSettings;
