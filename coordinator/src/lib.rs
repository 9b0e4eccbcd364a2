//! The coordinator: leases ranges to workers, checks what they send, and merges it.
//!
//! [`queue`] decides everything, without I/O. The other modules carry its decisions out.

mod error;
mod hub;
mod lifecycle;
pub mod queue;
mod referee;
mod service;
mod store;
mod watch;

pub use error::Error;
pub use lifecycle::{Config, Coordinator, Monitor, Outcome, join_path};
pub use store::credentials::{Credentials, write_private};
pub use store::ledger::{Entry, Review};
