//! Every table that `list` prints: those of a [`Query`](crate::list::Query), and those that are derived from them.
//!
//! A [`Subject`] names a table, and a [`Request`] adds the range and says which rows and columns are wanted. Its rows
//! come as batches of 64-bit values, and the [`Kind`] of a column tells what its values stand for.
//!
//! ```
//! use matoms_results::list::Source;
//! use matoms_results::table::{Request, Subject};
//! use matoms_search::Bounds;
//!
//! // Which matrices with entries up to 40 have more splits than all before them?
//! let all = Request::new(Subject::Invariants, None, Bounds { from: 1, to: 40 })?.up_to(Some(40))?;
//! let records = all.records("splits")?.select(&["x"])?;
//! let mut xs = Vec::<u64>::new();
//! records.stream(Source::search(), &mut |_| Ok(()), |batch| Ok(xs.extend(&batch.columns()[0])))?;
//! assert_eq!(xs, [4, 13, 29]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chains;
pub(crate) mod column;
mod determinants;
mod heights;
mod invariants;
mod lengths;
mod non_atoms;
mod poset;
mod recalled;
mod records;
mod refusal;
pub(crate) mod request;
pub(crate) mod sets;
mod stream;
pub(crate) mod subject;
mod totals;

pub use self::column::{Kind, fraction};
#[doc(hidden)]
pub use self::recalled::Values;
pub use self::refusal::Refusal;
pub use self::request::Request;
pub use self::sets::lengths;
pub use self::subject::Subject;
