//! The first steps of a coordinator and of a worker.
//!
//! The commands `coordinator` and `worker` take them in separate processes, and `run` takes both in one. They are
//! shared so that either way the same runs are refused and the same lines are logged.

use std::path::PathBuf;

use matoms_coordinator::Coordinator;
use matoms_results::plan::Plan;
use matoms_search::Sieve;
use matoms_store::folder::Writable;
use matoms_text::Label;
use matoms_worker::Threads;

use crate::exit::bad_input;
use crate::{admission, estimates, options};

/// The estimates for a run with these settings, unless they contradict each other or the folder cannot take the run.
pub fn admit(
    settings: &matoms_coordinator::Settings,
    ignore_disk_space: bool,
) -> anyhow::Result<Plan> {
    if let Some(cause) = settings.misuse() {
        return Err(bad_input(cause));
    }
    admission::admit(settings.grid, &settings.out, ignore_disk_space)
}

/// Opens a coordinator on its folder, if the run is admitted, and logs the estimates.
pub async fn open_coordinator(
    settings: matoms_coordinator::Settings,
    ignore_disk_space: bool,
) -> anyhow::Result<Coordinator> {
    let plan = admit(&settings, ignore_disk_space)?;
    let checks = estimates::checks_of(&settings);
    // This is read first, since opening the folder may change its manifest.
    let earlier_manifest = Writable::inspect(&settings.out, settings.grid)?;
    let earlier_end = earlier_manifest.map(|manifest| manifest.range.bounds().to);

    let coordinator = Coordinator::open(settings).await?;
    estimates::log(&plan, checks);
    if let Some(to) = earlier_end
        && to > plan.range.bounds().to
    {
        tracing::info!(
            event = "lower-bound",
            to,
            "an earlier run asked for --to {to}; all that it finished is kept"
        );
    }
    if let Some(address) = coordinator.http_address() {
        tracing::info!(event = "http", %address, "the live page is at http://{address}/ and metrics at /metrics");
    }
    Ok(coordinator)
}

/// The settings of a worker with the join file `join`. It logs the threads and the kernel that will search.
pub fn worker_settings(
    join: PathBuf,
    threads: Threads,
    sieve: Sieve,
    name: Label,
) -> anyhow::Result<matoms_worker::Settings> {
    let Threads { count, source } = threads;
    let kernel = sieve.kernel.name();
    tracing::info!(
        event = "threads",
        threads = count,
        source,
        kernel,
        "searching on {count} thread(s), set by {source}, with the {kernel} kernel"
    );
    let mut settings = matoms_worker::Settings::new(join, options::build(sieve)?);
    settings.threads = count;
    settings.sieve = sieve;
    settings.name = name;
    Ok(settings)
}
