//! The coordinator: leases ranges to workers, checks what they send, and merges it into a results folder.
//!
//! This one serves x = 14 to a single worker, which finds it by the join file:
//!
//! ```
//! use matoms_coordinator::{Coordinator, Outcome, Settings, join_path};
//! use matoms_search::Family;
//! use matoms_store::{Grid, Level};
//! use tokio_util::sync::CancellationToken;
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let shutdown = CancellationToken::new();
//! let grid = Grid { level: Level::Factorizations, span: Family::Bisymmetric.range(14, 14)? };
//! let coordinator = Coordinator::open(Settings::new(folder.path(), grid, "example".parse()?)).await?;
//!
//! let worker = matoms_worker::Settings::new(join_path(folder.path()), "example".parse()?);
//! let (outcome, _) = tokio::join!(coordinator.serve(shutdown.clone()), matoms_worker::work(worker, shutdown));
//!
//! let Outcome::Complete(manifest) = outcome? else { unreachable!("nobody has shut it down") };
//! assert_eq!(manifest.totals().non_atoms, 3); // [14,19], [14,25] and [14,41]
//! # Ok(())
//! # }
//! ```
//!
//! Inside, the main modules form four layers, and none uses a later one:
//!
//! 1. `queue` makes all decisions, without I/O.
//! 2. `disk` has the files: the spool of accepted blocks, the ledger, and the building of result files.
//! 3. `hub` is the state that the threads share. It locks the queue, and passes its decisions on.
//! 4. `service` talks to the workers; `folder_thread`, `referee` and `counter` carry the decisions out; and `watch`
//!    shows the progress. `lifecycle` starts and ends them all.
#![deny(missing_docs)]

mod checks;
#[allow(deprecated)]
mod compat;
mod counter;
mod disk;
mod error;
mod folder_thread;
mod hub;
mod lifecycle;
mod limits;
#[doc(hidden)]
pub mod queue;
mod referee;
mod service;
mod settings;
mod watch;

#[allow(deprecated)]
pub use compat::{Config, Confirmed, Entry, Evidence, Options, Review};
pub use counter::Counting;
pub use disk::credentials::Credentials;
#[doc(hidden)]
pub use disk::{credentials::write_private, review::Soundness, spool::unmerged};
pub use error::Error;
pub use lifecycle::{Coordinator, Monitor, Outcome};
#[doc(inline)]
pub use queue::Policy;
pub use settings::{Settings, join_path};
