//! Families of matrices: all that the rest of matoms knows of a search.
//!
//! The work of a family is a sequence of [`Position`](crate::Position)s, each with one row of the census. Queues,
//! leases and files deal in [`Span`](crate::Span)s of positions, and rows and counts come from [`Query::search`].
//! Whatever this crate does differently for each family is in the family's [`Rules`].
//!
//! This file only gathers the public names. `about`, `place`, `query` and `runs` define plain types, and `rules`
//! defines the trait in terms of them. `bisymmetric` and `general` implement the trait, and `dispatch` is the one
//! module that knows both implementations.

pub(crate) mod about;
mod aligned;
pub(crate) mod bisymmetric;
mod dispatch;
pub mod general;
mod packing;
pub(crate) mod place;
mod place_json;
mod query;
mod range;
pub(crate) mod rules;
pub(crate) mod runs;
pub(crate) mod searcher;

pub use self::about::{About, Codec, Family, Words};
pub use self::place::Place;
pub use self::query::{Listing, Query};
pub use self::range::RangeError;
pub use self::rules::Rules;
pub use self::runs::{Round, Rows, Run, Wanted};
pub use self::searcher::{Found, Searcher};
#[allow(deprecated)]
pub use crate::compat::{Definition, Detail, Runs};
