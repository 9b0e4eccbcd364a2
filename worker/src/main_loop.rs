//! The worker's main loop: read the join file, work for the coordinator that it names, pause, and start over.
//!
//! The loop only carries out what [`Retry`] decides. Each of its waits also ends when the worker is shut down.

use std::sync::Arc;

use matoms_proto::{Join, JoinError};
use matoms_store::FORMAT_VERSION;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::engine::Engine;
use crate::error::{Error, Halt, SessionError};
use crate::handshake::Handshake;
use crate::retry::{Next, Retry};
use crate::session::{Outcome, Session};
use crate::settings::Settings;

/// Works until the coordinator is done or `shutdown` fires. With [`Settings::stay`], only the latter ends it.
pub async fn work(settings: Settings, shutdown: CancellationToken) -> Result<Outcome, Halt> {
    let worker = Worker::start(&settings, &shutdown)?;
    // This first reading only shows whether the file tells of a run that was complete before this worker began.
    let Some(first_join) = worker.read_join_file().await else {
        return Ok(Outcome::Stopped);
    };
    let mut retry = Retry::new(&settings, first_join.ok());
    loop {
        let Some(join) = worker.read_join_file().await else {
            return Ok(Outcome::Stopped);
        };
        if let Ok(join) = &join {
            retry.on_join_file(join);
            if retry.says_run_is_over(join) {
                return Ok(Outcome::Done);
            }
        }
        let next = match worker.run_session(join, &mut retry).await {
            Ok(Outcome::Stopped) => return Ok(Outcome::Stopped),
            Ok(Outcome::Done) => retry.on_run_complete(),
            Err(error) => retry.on_session_error(error)?,
        };
        let Next::RetryAfter(pause) = next else {
            return Ok(Outcome::Done);
        };
        if shutdown.run_until_cancelled(sleep(pause)).await.is_none() {
            return Ok(Outcome::Stopped);
        }
    }
}

/// What stays the same from one session to the next.
struct Worker<'a> {
    settings: &'a Settings,
    shutdown: &'a CancellationToken,
    engine: Arc<Engine>,
    /// The random number by which coordinators know this worker.
    id: u64,
}

impl<'a> Worker<'a> {
    /// Starts the threads, and tests that this machine gets known answers right.
    fn start(settings: &'a Settings, shutdown: &'a CancellationToken) -> Result<Self, Error> {
        let engine = Arc::new(Engine::new(settings.sieve, settings.threads)?);
        if !engine.knows_answers(FORMAT_VERSION) {
            return Err(Error::KnownAnswer);
        }
        Ok(Self {
            settings,
            shutdown,
            engine,
            id: rand::random(),
        })
    }

    /// Reads the join file, or returns `None` if the worker is shut down first. The file is often on a shared disk,
    /// which may hang, so another thread reads it.
    async fn read_join_file(&self) -> Option<Result<Join, JoinError>> {
        let path = self.settings.join.clone();
        let reading = self.engine.spawn_blocking(move |_| Join::read(&path));
        let read = self.shutdown.run_until_cancelled(reading).await?;
        Some(read.expect("reading a file does not panic"))
    }

    /// Connects to the coordinator that `join` names, and works for it until the session ends.
    async fn run_session(
        &self,
        join: Result<Join, JoinError>,
        retry: &mut Retry,
    ) -> Result<Outcome, SessionError> {
        // A join file that cannot be read counts as a failed session, so that `Retry` decides on it too.
        let mut join = join?;
        if let Some(address) = &self.settings.coordinator {
            join.address = address.clone();
        }
        let handshake = Handshake {
            settings: self.settings,
            join: &join,
            worker_id: self.id,
            engine: &self.engine,
            time_left: retry.time_left(),
        };
        let Some(admission) = self.shutdown.run_until_cancelled(handshake.run()).await else {
            return Ok(Outcome::Stopped);
        };
        let session = Session::new(self.id, admission?, self.engine.clone());
        session.work(self.shutdown, || retry.on_contact()).await
    }
}
