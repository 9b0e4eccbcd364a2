//! Runs asynchronous work, such as a coordinator or a worker, until it ends or a signal ends it.
//!
//! The first SIGINT or SIGTERM asks the work to stop, through a cancellation token, so that it can keep what it has
//! finished. A second signal ends the process at once. Neither waits for the log, whose reader may be stuck.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use matoms_store::threads;
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::exit::{self, Exit};

/// Searching, checking and writing have threads of their own. The runtime's only move messages, so a few are enough.
const MOST_NETWORK_THREADS: usize = 8;
/// How long the runtime keeps an idle thread. It is 34 years, which stands for "for ever".
const KEEP_IDLE_THREADS: Duration = Duration::from_secs(1 << 30);
/// How long the exit waits for the line "stopping" to be logged. It is bounded since nobody may be reading the log.
const LOG_TIMEOUT: Duration = Duration::from_millis(500);
/// How long the exit waits for the runtime's tasks. It is short since a search that is under way has nothing to save.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(200);

/// Starts Tokio's runtime with all the threads that it needs.
///
/// When the system refuses Tokio a thread, it panics or waits for ever. So its threads are started here and kept, also
/// the one that looks up host names, and a refusal ends the process with a message.
pub fn runtime() -> io::Result<Runtime> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);

    // While the runtime starts, a panic is taken for Tokio's report of a refused thread.
    let usual_panic_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {
        exit::at_once(&threads::refused("for the network"))
    }));
    let runtime = Builder::new_multi_thread()
        .worker_threads(cores.min(MOST_NETWORK_THREADS))
        .thread_keep_alive(KEEP_IDLE_THREADS)
        .enable_all()
        .build();
    if let Ok(runtime) = &runtime {
        // This empty task starts the thread for blocking work.
        drop(runtime.spawn_blocking(|| ()));
    }
    // Tokio does not report every refusal. If there is room for one more thread, there was room for its own.
    match threads::spawn("probe", || ()) {
        Ok(probe) => drop(probe.join()),
        Err(error) => exit::at_once(&error),
    }
    std::panic::set_hook(usual_panic_hook);
    runtime
}

/// What the task that listens for signals shares with [`serve`]. Clones share their state.
#[derive(Clone, Default)]
struct Shutdown {
    /// The exit status that the first signal stands for.
    first_signal: Arc<OnceLock<Exit>>,
    /// Fires on the first signal.
    requested: CancellationToken,
    /// Fires once that signal is in the log.
    logged: CancellationToken,
}

impl Shutdown {
    /// Requests the shutdown on the first signal, and ends the process on the second.
    async fn listen(self, mut interrupt: Signal, mut terminate: Signal) {
        loop {
            let kind = tokio::select! {
                _ = interrupt.recv() => SignalKind::interrupt(),
                _ = terminate.recv() => SignalKind::terminate(),
            };
            let exit = Exit::Signal(kind.as_raw_value());
            let is_first = self.first_signal.set(exit).is_ok();
            if !is_first {
                std::process::exit(exit.code().into());
            }
            self.requested.cancel();
            self.log_in_background();
        }
    }

    /// Logs the shutdown on another thread, since a log that blocks must not hold up the second signal.
    fn log_in_background(&self) {
        let logged = self.logged.clone();
        tokio::task::spawn_blocking(move || {
            let _fire_at_the_end = logged.drop_guard();
            tracing::info!(
                event = "stopping",
                "stopping; finished work is kept, and a second signal exits at once"
            )
        });
    }
}

/// Runs `service`, which gets the token that the first signal fires, and returns whether it finished its work.
/// Unfinished work exits with the status of the signal, or as a failure if there was none.
pub fn serve(
    service: impl AsyncFnOnce(CancellationToken) -> anyhow::Result<bool>,
) -> anyhow::Result<Exit> {
    let runtime = runtime()?;
    let shutdown = Shutdown::default();
    let is_finished = runtime.block_on(async {
        let interrupt = signal(SignalKind::interrupt())?;
        let terminate = signal(SignalKind::terminate())?;
        // With a handler for SIGXFSZ, a write beyond `ulimit -f` is an error like any other full disk.
        let _file_size = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
        tokio::spawn(shutdown.clone().listen(interrupt, terminate));

        let is_finished = service(shutdown.requested.clone()).await;
        if shutdown.first_signal.get().is_some() {
            let _ = tokio::time::timeout(LOG_TIMEOUT, shutdown.logged.cancelled()).await;
        }
        is_finished
    });
    runtime.shutdown_timeout(SHUTDOWN_TIMEOUT);

    if is_finished? {
        return Ok(Exit::Done);
    }
    match shutdown.first_signal.get() {
        Some(&exit) => Ok(exit),
        None => Ok(Exit::Failure),
    }
}
