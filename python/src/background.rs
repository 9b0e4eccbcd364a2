//! Runs long work on a thread of its own, while the caller waits without the GIL and can be interrupted.
//!
//! Python runs its signal handlers only when it is given the chance. So the caller waits in short steps, and lets them
//! run in between. If one raises an exception, as that of Ctrl-C does, the work is asked to stop through a token.
//! Every call starts its own threads and pools and keeps none, so a forked child does not depend on threads it lacks.

use std::io;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use matoms_results::progress::Watch;
use matoms_store::threads;
use pyo3::prelude::*;
use tokio_util::sync::CancellationToken;

use crate::errors::{catch_panic, exception};

/// The length of one step of waiting. A shorter one would answer Ctrl-C sooner, and take the GIL more often.
pub const TICK: Duration = Duration::from_millis(50);

/// Work that is under way on another thread. Dropping it asks the work to stop, and does not wait for that.
pub struct Background<T> {
    result: Receiver<anyhow::Result<T>>,
    stop: CancellationToken,
}

impl<T: Send + 'static> Background<T> {
    /// Starts `work`, which should end soon after its token is cancelled.
    pub fn start(
        work: impl FnOnce(&CancellationToken) -> anyhow::Result<T> + Send + 'static,
    ) -> PyResult<Self> {
        let (sender, result) = sync_channel(1);
        let stop = CancellationToken::new();
        let stop_of_work = stop.clone();
        threads::spawn("matoms", move || {
            let result = catch_panic(|| work(&stop_of_work)).flatten();
            // Sending fails only if nobody waits any more.
            drop(sender.send(result));
        })
        .map_err(exception)?;
        Ok(Self { result, stop })
    }

    /// Waits for the result. An exception of a signal handler ends the wait, and with it the work.
    pub fn wait(mut self, py: Python<'_>) -> PyResult<T> {
        loop {
            match self.wait_one_tick(py)? {
                Some(result) => return Ok(result),
                None => py.check_signals()?,
            }
        }
    }

    /// Returns the result if it comes within a [`TICK`], and `None` if the work goes on.
    pub fn wait_one_tick(&mut self, py: Python<'_>) -> PyResult<Option<T>> {
        match self.receive(py, TICK) {
            Ok(Ok(result)) => Ok(Some(result)),
            Ok(Err(error)) => Err(exception(error)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(disconnected) => Err(exception(disconnected)),
        }
    }

    /// Asks the work to stop, and waits at most `time` for that. Its result is discarded.
    pub fn stop_within(mut self, py: Python<'_>, time: Duration) {
        self.stop.cancel();
        drop(self.receive(py, time));
    }

    /// Waits at most `time` for the result, without the GIL.
    fn receive(
        &mut self,
        py: Python<'_>,
        time: Duration,
    ) -> Result<anyhow::Result<T>, RecvTimeoutError> {
        // The closure must be `Send`, which a shared reference to a receiver is not.
        let result = &mut self.result;
        py.detach(move || result.recv_timeout(time))
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

/// Does `work` in the background, and waits for its result. The callback to which it reports its progress fails after
/// Ctrl-C, which stops it.
pub fn run_interruptibly<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Watch) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let background = Background::start(move |stop| {
        work(&mut |_progress| {
            if stop.is_cancelled() {
                Err(io::ErrorKind::Interrupted.into())
            } else {
                Ok(())
            }
        })
    })?;
    background.wait(py)
}

/// Does short `work` on this thread without the GIL. It cannot be interrupted. An error or a panic becomes an exception.
pub fn run_without_gil<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| catch_panic(work).flatten()).map_err(exception)
}
