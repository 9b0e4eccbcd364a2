//! The coordinator: leases ranges to workers, checks what they send, and merges it.
//!
//! [`queue`] decides everything, without I/O. The other modules carry its decisions out.

mod config;
mod counter;
mod error;
mod hub;
mod lifecycle;
mod limits;
pub mod queue;
mod referee;
mod service;
mod store;
mod watch;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use config::{Config, Options, join_path};
pub use counter::Counting;
pub use error::Error;
pub use lifecycle::{Coordinator, Monitor, Outcome};
pub use store::confirmed::{Confirmed, Evidence};
pub use store::credentials::{Credentials, write_private};
pub use store::index::Entry;
pub use store::review::Review;

/// A panic elsewhere stops the run, and need not be repeated by whoever locks next.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
