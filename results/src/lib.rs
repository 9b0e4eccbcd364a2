//! What people do with results: list, export, merge, verify, compare, plot, publish and plan.
//!
//! Rows come from a [`list::Source`], which is either the search or a results folder. [`table`] derives further tables
//! from those rows, and [`export`] prints any table as text:
//!
//! ```
//! use matoms_results::export::{Style, write};
//! use matoms_results::list::{Listing, Query, Source};
//! use matoms_search::Span;
//!
//! let query = Query::new(Listing::Factorizations, Span::new(1, 5)?);
//! let mut text = Vec::new();
//! write(Source::search(), &query.into(), Style::Csv, &mut |_| Ok(()), &mut text)?;
//! assert_eq!(String::from_utf8(text)?, "x,y,a,b,c,d\n4,5,1,2,2,1\n5,7,1,2,3,1\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The format of a folder is defined in `matoms-store`, whose main items are exported here too.

#![deny(missing_docs)]

pub mod compare;
#[allow(deprecated)]
mod compat;
pub mod export;
pub mod list;
pub mod merge;
mod paths;
pub mod pieces;
#[doc(hidden)]
pub mod pipeline;
pub mod plan;
pub mod plot;
pub mod progress;
pub mod publish;
mod relay;
pub mod table;
pub mod verify;

pub use matoms_store::{
    Error, FORMAT_VERSION, Fault, Grid, IoContext, Level, Result, Table, block, folder,
};
