//! Finds every way to split a 2×2 non-negative integer matrix into two non-units.
//!
//! A [`Query`] asks a [`Family`] of matrices for one of its tables, and is answered a *round* at a time, which is as
//! much as the caller asks for. The closure `|| true` tells the search that its result is still wanted:
//!
//! ```
//! use matoms_search::family::Round;
//! use matoms_search::{Columns, Family, Kernel, Listing, Query};
//!
//! // Which y make [14,y] a non-atom?
//! let query = Query::new(Listing::NonAtoms, Family::Bisymmetric.range(14, 14)?);
//! let mut search = query.search(Kernel::detect());
//! let mut rows = Columns::default();
//! while search.upcoming().is_some() {
//!     let found = search.next(Round { threads: 1, rows: 100_000 }, &|| true).expect("it is always wanted");
//!     for run in &found.runs {
//!         run.rows.unpack(0..run.rows.count(), &mut rows);
//!     }
//! }
//! assert_eq!(rows.y, [19, 25, 41]);
//!
//! let census = query.census(Kernel::detect(), &|| true).expect("it is always wanted");
//! assert_eq!((census[0].non_atoms, census[0].largest_y), (3, 41));
//! # Ok::<(), matoms_search::family::RangeError>(())
//! ```
//!
//! Behind it are the [`Sieve`] for bisymmetric matrices and the [`general`] search, and `docs/algorithm.md` and
//! `docs/general-method.md` prove that they miss nothing. The methods in [`mod@reference`] and [`general::plain`]
//! share no code with them, so each side can check the other. Nothing here does I/O, except to read the size of the
//! processor's cache.

#![deny(missing_docs)]

mod columns;
#[allow(deprecated)]
mod compat;
pub mod estimate;
pub mod family;
pub mod general;
mod kernel;
pub mod known;
mod minimum;
mod model;
mod position;
pub mod reference;
mod sieve;
mod span;

pub use columns::Columns;
pub use family::{Family, Listing, Place, Query};
pub use kernel::Kernel;
pub use model::{Census, Factorization, Residue};
pub use position::{Key, Position, Row};
pub use sieve::{NonAtoms, Sieve, SortedRows, Splits, Task};
pub use span::{Bounds, MAX_X, Minima, Span, SpanError};
