//! The worker: lease, search, deliver. It keeps no state.

mod engine;
mod error;
mod job;
mod machine;
mod retry;
mod session;
mod streaming;
mod threads;
mod writing;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use matoms_proto::{Address, Join, Label, Transport};
use matoms_search::Sieve;
use matoms_store::FORMAT_VERSION;
use tokio_util::sync::CancellationToken;

use self::engine::Engine;
use self::error::Setback;
pub use self::error::{Error, Halt, Halt as FolderError};
pub use self::machine::machine_name;
use self::retry::Retry;
use self::session::Session;
pub use self::threads::Threads;

#[derive(Clone, Debug)]
pub struct Config {
    /// It is read anew for every attempt, since the coordinator may have moved.
    pub join: PathBuf,
    /// Takes the place of the join file's address.
    pub coordinator: Option<Address>,
    /// Takes the place of the network, for a coordinator in the same process.
    pub in_process: Option<Transport>,
    pub name: Label,
    pub build: Label,
    pub threads: usize,
    pub sieve: Sieve,
    /// How long to go on trying without reaching a coordinator.
    pub give_up_after: Duration,
    pub insecure: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The coordinator's range is complete.
    Done,
    /// The shutdown came first, and the leases were handed back.
    Stopped,
}

/// Works until the coordinator is done or `shutdown` fires. If the search keeps panicking, so does this.
pub async fn run(config: Config, shutdown: CancellationToken) -> Result<Outcome, Error> {
    Ok(run_with(config, None, shutdown).await?.unwrap_or_else(|halt| panic!("{halt}")))
}

/// Like [`run`]. With `write_to`, the results folder as this machine sees it, the worker writes its
/// own files there.
pub async fn run_with(
    config: Config,
    write_to: Option<&Path>,
    shutdown: CancellationToken,
) -> Result<Result<Outcome, Halt>, Error> {
    let engine = Arc::new(Engine::new(config.sieve, config.threads)?);
    if !engine.knows_answers(FORMAT_VERSION) {
        return Err(Error::KnownAnswer);
    }

    let id = rand::random();
    // The join file is often on the shared disk.
    let read_join = async || {
        let path = config.join.clone();
        let read = shutdown.run_until_cancelled(engine.start(move |_| Join::read(&path))).await?;
        Some(read.expect("reading a file does not panic"))
    };
    let Some(first) = read_join().await else { return Ok(Ok(Outcome::Stopped)) };
    let mut retry = Retry::new(&config, first.ok());
    loop {
        let Some(join) = read_join().await else { return Ok(Ok(Outcome::Stopped)) };
        if join.as_ref().is_ok_and(|join| retry.has_finished(join)) {
            return Ok(Ok(Outcome::Done));
        }
        let attempt = async {
            let mut join = join?;
            join.address = config.coordinator.clone().unwrap_or(join.address);
            let Some(session) = shutdown
                .run_until_cancelled(Session::open(&config, write_to, &join, id, engine.clone(), retry.time_left()))
                .await
            else {
                return Ok(Outcome::Stopped);
            };
            session?.work(&shutdown, || retry.in_touch()).await
        };
        let setback: Setback = match attempt.await {
            Ok(outcome) => return Ok(Ok(outcome)),
            Err(Setback::Halt(error)) => return Ok(Err(error)),
            Err(setback) => setback,
        };
        let Some(pause) = retry.after(setback)? else { return Ok(Ok(Outcome::Done)) };
        if shutdown.run_until_cancelled(tokio::time::sleep(pause)).await.is_none() {
            return Ok(Ok(Outcome::Stopped));
        }
    }
}
