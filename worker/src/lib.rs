//! The worker: it takes leases from a coordinator, searches their blocks, and delivers the results. It keeps no
//! state of its own, so it may be killed at any moment.
//!
//! The code has three layers. The main loop, [`work`], opens one *session* with the coordinator after another, and
//! pauses between them. A session polls for leases and cuts them into *assignments*, each a block or a part. An
//! *attempt* computes one assignment and delivers it.
//!
//! All that a worker needs is the join file of a coordinator:
//!
//! ```
//! use matoms_worker::{Outcome, Settings, work};
//! use tokio_util::sync::CancellationToken;
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # use matoms_coordinator as coordinator;
//! # let (folder, span) = (tempfile::tempdir()?, matoms_search::Family::Bisymmetric.range(1, 100)?);
//! # let grid = matoms_store::Grid { level: matoms_store::Level::Counts, span };
//! # let serving = coordinator::Coordinator::open(coordinator::Settings::new(folder.path(), grid, "test".parse()?));
//! # let served = tokio::spawn(serving.await?.serve(CancellationToken::new()));
//! # let join_file = coordinator::join_path(folder.path());
//! let mut settings = Settings::new(join_file, "my-program 1.0".parse()?);
//! settings.threads = 1;
//!
//! // Cancelling the token would hand the leases back.
//! assert_eq!(work(settings, CancellationToken::new()).await?, Outcome::Done);
//! # served.await??;
//! # Ok(())
//! # }
//! ```
#![deny(missing_docs)]

mod assignment;
mod attempt;
mod checking;
mod clients;
#[allow(deprecated)]
mod compat;
mod drafts;
mod engine;
mod error;
mod handshake;
mod heartbeat;
mod machine;
mod main_loop;
mod retry;
mod running;
mod session;
mod settings;
mod streaming;
mod threads;
mod writing;

#[allow(deprecated)]
pub use self::compat::{Config, FolderError, run, run_with};
pub use self::error::{Error, Halt};
pub use self::machine::machine_name;
pub use self::main_loop::work;
pub use self::session::Outcome;
pub use self::settings::Settings;
pub use self::threads::Threads;
