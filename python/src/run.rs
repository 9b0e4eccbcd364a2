//! `run`, inside the caller's process.

use std::ffi::OsString;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::ProgressBar;
use matoms::commands::run::{Args, search};
use matoms_coordinator::Outcome;
use pyo3::prelude::*;
use tracing::field::Field;
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::background::Background;
use crate::errors::exception;

/// How long an interrupted run may take to put its folder in order before the caller goes on.
const TIDYING: Duration = Duration::from_millis(800);

/// What the command would have logged as warnings and errors, until a caller passes it on.
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct KeepWarnings;

impl<S: tracing::Subscriber> Layer<S> for KeepWarnings {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            if field.name() == "message" {
                WARNINGS.lock().unwrap_or_else(PoisonError::into_inner).push(format!("{value:?}"));
            }
        });
    }
}

/// A run under way. Python drives it, and is never called back: it ends a daemon thread wherever that stands.
#[pyclass(module = "matoms._native")]
pub struct Run {
    work: Mutex<Option<Background<()>>>,
    bar: ProgressBar,
}

#[pymethods]
impl Run {
    /// Takes the command's flags.
    #[new]
    fn new(flags: Vec<OsString>) -> PyResult<Self> {
        let args: Args = matoms::parse_flags(flags).map_err(exception)?;
        // It hears only this library's own copy of `tracing`, and is set already from the second run on.
        let _ = tracing::subscriber::set_global_default(
            tracing_subscriber::registry().with(KeepWarnings).with(LevelFilter::WARN),
        );
        matoms::keep_freed_memory();
        let bar = ProgressBar::hidden();
        bar.set_length(matoms::logging::BAR_STEPS);
        let drawn = bar.clone();
        let work = Background::start(move |stop| {
            let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
            let searched = runtime.block_on(search(&args, Some(drawn), stop.clone()));
            runtime.shutdown_background();
            anyhow::ensure!(matches!(searched?.0, Outcome::Complete(_)), "the run stopped before it was complete");
            Ok(())
        })?;
        Ok(Self { work: Some(work).into(), bar })
    }

    /// Waits a moment. Returns the share that is done and the text of the command's bar, or `None` at the end.
    fn wait(&mut self, py: Python<'_>) -> PyResult<Option<(f64, String)>> {
        let Some(work) = self.work.get_mut().unwrap_or_else(PoisonError::into_inner) else { return Ok(None) };
        let progress = || (self.bar.position() as f64 / matoms::logging::BAR_STEPS as f64, self.bar.message());
        Ok(work.glance(py)?.is_none().then(progress))
    }

    /// Takes the warnings so far.
    fn warnings(&self) -> Vec<String> {
        std::mem::take(&mut *WARNINGS.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn stop(&mut self, py: Python<'_>) {
        let work = self.work.get_mut().unwrap_or_else(PoisonError::into_inner).take();
        work.into_iter().for_each(|work| work.stop_within(py, TIDYING));
    }
}
