//! A whole search on this machine: a coordinator and one worker in the same process.
//!
//! The two are the same as on a cluster, so the folder gets the same bytes. The worker calls the coordinator without a
//! socket, and writes the result files itself. A third task reports the progress. If the coordinator ends, or either of
//! the other two fails, all three stop.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use matoms_coordinator::{Monitor, Outcome, Policy, join_path};
use matoms_proto::Address;
use matoms_results::progress::{self, Stage};
use matoms_search::Sieve;
use matoms_store::Grid;
use matoms_text::Label;
use matoms_worker::Threads;
use tokio_util::sync::CancellationToken;

#[allow(deprecated)]
pub use crate::compat::{RunProgress as Progress, Watcher, watched_search as search};
use crate::exit::bad_input;
use crate::{options, startup};

/// How often the progress is reported. This is often enough for a bar to move smoothly.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// How long the worker waits for its coordinator. That is in the same process, so it will not come back if it is gone.
const WORKER_GIVES_UP_AFTER: Duration = Duration::from_secs(60);

/// The flags of `matoms run`. Start from [`Settings::new`], and change the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The results folder. One that exists is resumed or extended.
    pub out: PathBuf,
    /// The range, and how much of it is stored.
    pub grid: Grid,
    /// The share of the blocks that are computed twice, from 0 to 1.
    pub audit: f64,
    /// Computes again every block that two machines have not confirmed, and mends what differs.
    pub double_check: bool,
    /// Ends only when all of the range is proved.
    pub prove: bool,
    /// Ends only when this share of the range, from 0 to 1, is recomputed by the plain method.
    pub recompute: f64,
    /// Where the live page and the metrics are served, without a password.
    pub http: Option<Address>,
    /// Starts even if the results are not expected to fit on the disk.
    pub ignore_disk_space: bool,
    /// How many threads search. The default is all that the process is allocated.
    pub threads: Threads,
    /// Whether the search uses vector instructions or portable code. Either gives the same bytes.
    pub sieve: Sieve,
    /// The name under which this machine's work is recorded. Two names count as two machines, so each needs its own.
    pub name: Label,
}

impl Settings {
    /// The command's defaults. No `MATOMS_` variable is read.
    pub fn new(out: impl Into<PathBuf>, grid: Grid) -> Self {
        Self {
            out: out.into(),
            grid,
            audit: Policy::default().audit,
            double_check: false,
            prove: false,
            recompute: 0.0,
            http: None,
            ignore_disk_space: false,
            threads: Threads::choose(None),
            sieve: Sieve::default(),
            name: matoms_worker::machine_name(),
        }
    }
}

/// How a search has ended, unless it failed.
#[non_exhaustive]
pub struct Ended {
    /// Whether the range is complete, with the folder's manifest if it is.
    pub outcome: Outcome,
    /// Tells what was confirmed, counted and mended.
    pub monitor: Monitor,
}

/// Searches until the range is complete or `shutdown` fires. It prints nothing and handles no signal, but logs
/// through `tracing`, and raises the process's soft limit on open files.
///
/// `watch` hears of the progress ten times a second, and must not block. Its error stops the run, and is returned.
pub async fn fill(
    settings: Settings,
    mut watch: impl FnMut(progress::Progress) -> io::Result<()>,
    shutdown: CancellationToken,
) -> anyhow::Result<Ended> {
    let Settings {
        out,
        grid,
        audit,
        double_check,
        prove,
        recompute,
        http,
        ignore_disk_space,
        threads,
        sieve,
        name,
    } = settings;
    if !(0.0..=1.0).contains(&audit) {
        return Err(bad_input("the share of audits lies between 0 and 1"));
    }
    if threads.count == 0 {
        return Err(bad_input("a search needs a thread"));
    }

    let build = options::build(Sieve::default())?;
    let mut coordinator_settings = matoms_coordinator::Settings::new(&out, grid, build);
    coordinator_settings.policy.audit = audit;
    coordinator_settings.double_check = double_check;
    coordinator_settings.prove = prove;
    coordinator_settings.recompute = recompute;
    coordinator_settings.http = http;
    // This tells the coordinator to expect no other worker, and to keep to as many threads.
    coordinator_settings.own_worker = Some(threads.count);
    coordinator_settings.name = Some(name.clone());
    let coordinator = startup::open_coordinator(coordinator_settings, ignore_disk_space).await?;

    let mut worker_settings = startup::worker_settings(join_path(&out), threads, sieve, name)?;
    worker_settings.in_process = Some(coordinator.in_process());
    worker_settings.write_to = Some(out);
    worker_settings.give_up_after = WORKER_GIVES_UP_AFTER;

    let monitor = coordinator.monitor();
    // `stop` fires with `shutdown`, but cancelling it leaves the caller's token alone. A drop guard cancels it when its
    // task ends, in whatever way.
    let stop = shutdown.child_token();
    let serve = async {
        let _stop_the_others = stop.drop_guard_ref();
        coordinator.serve(stop.clone()).await
    };
    let work = async {
        let worked = matoms_worker::work(worker_settings, stop.clone()).await;
        if worked.is_err() {
            // Without its only worker, the coordinator would wait for ever.
            stop.cancel();
        }
        worked
    };
    let report = async {
        let _stop_the_others = stop.drop_guard_ref();
        let reporting = report_progress(&mut watch, &monitor);
        stop.run_until_cancelled(reporting).await.unwrap_or(Ok(()))
    };
    let (served, worked, reported) = tokio::join!(serve, work, report);
    let outcome = served?;
    worked?;
    reported?;
    Ok(Ended { outcome, monitor })
}

/// Tells `watch` of the coordinator's progress again and again. It returns only if `watch` fails.
async fn report_progress(
    watch: &mut impl FnMut(progress::Progress) -> io::Result<()>,
    monitor: &Monitor,
) -> io::Result<()> {
    loop {
        let status = monitor.status();
        let mut progress = progress::Progress::new(Stage::Searching, status.share_done)
            .at(status.axis(), status.complete_to.unwrap_or(0));
        progress.factorizations_per_second = Some(status.factorizations_per_second);
        progress.seconds_left = status.eta_seconds;
        watch(progress)?;
        tokio::time::sleep(PROGRESS_INTERVAL).await;
    }
}
