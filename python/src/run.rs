//! The native half of `matoms.run`: a search that fills a folder, inside the caller's process.
//!
//! The search runs in the background, and Python polls it for its progress and its warnings. Rust never calls back into
//! Python. That matters because an exiting interpreter ends a daemon thread wherever it next asks for the GIL.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use matoms::arguments::{Goal, Storing};
use matoms::run::{Settings, fill};
use matoms_coordinator::Outcome;
use matoms_results::progress::Progress;
use pyo3::prelude::*;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tracing::field::Field;
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::background::Background;
use crate::errors::exception;

/// How long an interrupted run may take to put its folder in order. Ctrl-C is promised to take less than a second.
const STOP_TIMEOUT: Duration = Duration::from_millis(800);

/// The warnings and errors that were logged, until Python takes them. All runs of a process share the list.
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn lock_warnings() -> MutexGuard<'static, Vec<String>> {
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A logger that appends the message of each event to [`WARNINGS`].
struct KeepWarnings;

impl<S: tracing::Subscriber> Layer<S> for KeepWarnings {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            if field.name() == "message" {
                lock_warnings().push(format!("{value:?}"));
            }
        });
    }
}

/// Installs [`KeepWarnings`]. This library has its own copy of `tracing`, so other extension modules are not affected.
fn start_keeping_warnings() {
    let subscriber = tracing_subscriber::registry()
        .with(KeepWarnings)
        .with(LevelFilter::WARN);
    // From the second run on this fails, since the logger is installed already.
    let _ = tracing::subscriber::set_global_default(subscriber);
}

/// The work of the background thread. It fails unless the range is complete in the end.
fn fill_folder(
    settings: Settings,
    latest_progress: watch::Sender<Option<Progress>>,
    stop: &CancellationToken,
) -> anyhow::Result<()> {
    let report = move |progress| {
        latest_progress.send_replace(Some(progress));
        Ok(())
    };
    // The runtime only passes messages between the coordinator and the worker, so one thread is enough. The search has
    // threads of its own.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()?;
    let ended = runtime.block_on(fill(settings, report, stop.clone()));
    // Dropping the runtime would wait for its blocking tasks, and so delay the answer to Ctrl-C.
    runtime.shutdown_background();
    match ended?.outcome {
        Outcome::Complete(_) => Ok(()),
        _ => anyhow::bail!("the run stopped before it was complete"),
    }
}

/// A run that is under way.
#[pyclass(module = "matoms._native")]
pub struct Run {
    /// `None` once the run has been stopped. The mutex is never locked; it only makes the class `Sync`, as PyO3 demands.
    work: Mutex<Option<Background<()>>>,
    /// The latest progress, or `None` before the first report.
    progress: watch::Receiver<Option<Progress>>,
}

impl Run {
    fn work(&mut self) -> &mut Option<Background<()>> {
        self.work.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Run {
    /// Checks the arguments, and starts the run.
    #[new]
    #[pyo3(signature = (*, family, start, stop, threads, out, keep, audit, double_check, prove, recompute, ignore_disk_space))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        family: Option<String>,
        start: Option<u64>,
        stop: Option<u64>,
        threads: Option<u64>,
        out: PathBuf,
        keep: Option<String>,
        audit: Option<f64>,
        double_check: bool,
        prove: bool,
        recompute: Option<f64>,
        ignore_disk_space: bool,
    ) -> PyResult<Self> {
        let storing = Storing {
            out,
            keep,
            audit,
            double_check,
            ignore_disk_space,
        };
        let mut goal = Goal::default();
        goal.family = family;
        // Unlike in Python's `range`, `stop` is included, as `--to` is.
        goal.from = start;
        goal.to = stop;
        goal.threads = threads;
        goal.prove = prove;
        goal.recompute = recompute;
        let settings = storing.check_for(goal).map_err(exception)?;

        start_keeping_warnings();
        // This tunes the allocator for a search, as the command does at its start.
        matoms::keep_freed_memory();
        let (sender, progress) = watch::channel(None);
        // This `stop` is not the argument, but the token by which the work is cancelled.
        let work = Background::start(move |stop| fill_folder(settings, sender, stop))?;
        Ok(Self {
            work: Mutex::new(Some(work)),
            progress,
        })
    }

    /// Waits a moment. While the run goes on, it returns the share that is done, rounded down to three decimals, and a
    /// line of text. It returns `None` once the run is complete or stopped, and raises the run's error if that failed.
    fn wait(&mut self, py: Python<'_>) -> PyResult<Option<(f64, String)>> {
        let Some(work) = self.work() else {
            return Ok(None);
        };
        let is_complete = work.wait_one_tick(py)?.is_some();
        if is_complete {
            return Ok(None);
        }
        let Some(progress) = *self.progress.borrow() else {
            return Ok(Some((0.0, String::new())));
        };
        // It is rounded down, so that a bar is full only when all is done.
        let share = (1000.0 * progress.share).floor() / 1000.0;
        Ok(Some((share, progress.to_string())))
    }

    /// Returns the warnings since the last call.
    fn warnings(&self) -> Vec<String> {
        std::mem::take(&mut *lock_warnings())
    }

    /// Stops the run if it is still under way, and waits a short time for it to put its folder in order.
    fn stop(&mut self, py: Python<'_>) {
        if let Some(work) = self.work().take() {
            work.stop_within(py, STOP_TIMEOUT);
        }
    }
}
