//! What exists only for programs that were written against a release: the worker's earlier entry points, as thin
//! wrappers of [`work`].

use std::path::{Path, PathBuf};
use std::time::Duration;

use matoms_proto::{Address, Transport};
use matoms_search::Sieve;
use matoms_text::Label;
use tokio_util::sync::CancellationToken;

// This is a re-export, since the variants of an enum cannot be imported through a type alias.
#[doc(hidden)]
pub use crate::Halt as FolderError;
use crate::{Error, Halt, Outcome, Settings, work};

/// The released form of [`Settings`], whose fields mean the same.
#[doc(hidden)]
#[deprecated(note = "use `Settings`")]
#[derive(Clone, Debug)]
pub struct Config {
    pub join: PathBuf,
    pub coordinator: Option<Address>,
    pub in_process: Option<Transport>,
    pub name: Label,
    pub build: Label,
    pub threads: usize,
    pub sieve: Sieve,
    pub give_up_after: Duration,
    pub insecure: bool,
}

/// Runs a worker that streams, which is to upload its blocks and write no files. It panics if the search keeps
/// crashing, since [`Error`] cannot say that.
#[doc(hidden)]
#[deprecated(note = "use `work`")]
pub async fn run(config: Config, shutdown: CancellationToken) -> Result<Outcome, Error> {
    match run_with(config, None, shutdown).await? {
        Ok(outcome) => Ok(outcome),
        Err(halt) => panic!("{halt}"),
    }
}

/// Runs a worker that writes its files to `write_to`, if that is given. The outer error says that it got no work,
/// and the inner one is any other [`Halt`].
#[doc(hidden)]
#[deprecated(note = "use `work`")]
pub async fn run_with(
    config: Config,
    write_to: Option<&Path>,
    shutdown: CancellationToken,
) -> Result<Result<Outcome, Halt>, Error> {
    let Config {
        join,
        coordinator,
        in_process,
        name,
        build,
        threads,
        sieve,
        give_up_after,
        insecure,
    } = config;
    let write_to = write_to.map(Path::to_owned);
    let settings = Settings {
        join,
        build,
        coordinator,
        in_process,
        write_to,
        name,
        threads,
        sieve,
        give_up_after,
        stay: false,
        insecure,
    };
    match work(settings, shutdown).await {
        Err(Halt::NoWork(error)) => Err(error),
        ended => Ok(ended),
    }
}

// The released `FolderError` has these two traits, so `Halt` must have them too. That is sound: an error is only
// read after it is made, so a panic cannot leave it half changed.
impl std::panic::UnwindSafe for crate::Halt {}
impl std::panic::RefUnwindSafe for crate::Halt {}

impl From<rayon::ThreadPoolBuildError> for Error {
    fn from(error: rayon::ThreadPoolBuildError) -> Self {
        Self::Threads(error)
    }
}
