//! What people do with results: list, export, merge, verify, compare, plot, publish and plan.
//!
//! The format itself is in `matoms-store`, whose items are exported here too.

pub mod compare;
pub mod export;
pub mod list;
pub mod merge;
pub mod plan;
pub mod plot;
pub mod publish;
mod relay;
pub mod verify;

pub use matoms_store::{Error, FORMAT_VERSION, Fault, Grid, IoContext, Level, Result, Table, block, folder};
