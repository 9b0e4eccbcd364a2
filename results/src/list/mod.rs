//! Yields the rows of a table in order, either by searching for them or by reading them from a folder.
//!
//! A [`Query`] names the table and the range, and a [`Source`] says where the rows come from. [`Source::stream`] hands
//! them out in [`Batch`]es of columns. Nothing here knows about text; [`export`](crate::export) prints the batches.
//!
//! ```
//! use matoms_results::list::{Listing, Query, Source};
//! use matoms_search::Span;
//!
//! let query = Query::new(Listing::NonAtoms, Span::new(14, 14)?);
//! let mut ys = Vec::<u64>::new();
//! Source::search().stream(query, &mut |_| Ok(()), |batch| Ok(ys.extend(&batch.columns()[1])))?;
//! assert_eq!(ys, [19, 25, 41]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod cutter;
mod error;
mod mapped;
mod meter;
mod searched;
mod source;
pub(crate) mod stored;

pub use matoms_search::{Listing, Query};

pub use self::batch::Batch;
pub(crate) use self::batch::{BATCH_ROWS, Sink};
pub use self::error::{Error, Result};
pub(crate) use self::mapped::map_in_order;
pub use self::source::Source;
pub use crate::progress::{Progress, Watch};
