//! The progress log. Each line has a message for people, and the same facts as stable fields for programs.
//!
//! A line of progress ends every interval, and news is logged as it comes. A thousand workers may join or fail at once,
//! so each such kind of news gets only a few lines in an interval. The rest is summed up when the interval ends.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use matoms_proto::v1::{Stall, StatusReply};
use matoms_proto::{Named, Overview, Standing};
use matoms_search::Bounds;
use matoms_store::count::Miscount;
use matoms_text::{Label, human};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::MissedTickBehavior;
use tracing::{debug, error, info, warn};

use crate::hub::Hub;
use crate::hub::news::News;
use crate::queue::Report;

/// The time between two lines of progress.
const INTERVAL: Duration = Duration::from_secs(5);
/// How often the overview is taken without being logged, which gives the rate and the ETA their history.
const SAMPLE_INTERVAL: Duration = Duration::from_millis(500);
/// How many lines each frequent kind of news gets in one interval.
const LINES_PER_INTERVAL: u32 = 8;
/// A block is reported as an error from this many failures on. One or two are to be expected when workers are killed.
const ALARMING_FAILURES: u32 = 3;
/// How often the log repeats a lasting trouble.
const REMINDER_INTERVAL: Duration = Duration::from_secs(60);
/// The most names of stalled workers, which are in touch but deliver nothing, that share one line.
const NAMES_PER_LINE: usize = 100;

/// Logs until the run stops.
pub async fn write(hub: &Hub, mut news: UnboundedReceiver<News>) {
    let mut log = Log::default();
    let first_progress = tokio::time::Instant::now() + INTERVAL;
    let mut progress_timer = tokio::time::interval_at(first_progress, INTERVAL);
    progress_timer.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut sample_timer = tokio::time::interval(SAMPLE_INTERVAL);
    sample_timer.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            // The stop comes first: once the run has stopped, the runtime may be gone, and its timers panic.
            biased;
            () = hub.stop.cancelled() => break,
            _ = progress_timer.tick() => log.end_interval(&hub.overview()),
            _ = sample_timer.tick() => drop(hub.overview()),
            Some(news) = news.recv() => log.log_news(news),
        }
    }
    while let Ok(last_news) = news.try_recv() {
        log.log_news(last_news);
    }
    log.name_other_stalled_workers();
}

/// The lines that one kind of news has had in this interval.
#[derive(Debug, Default)]
struct LineBudget {
    used: u32,
}

impl LineBudget {
    /// Uses up a line if one is left, and returns whether one was.
    fn take_line(&mut self) -> bool {
        if self.used == LINES_PER_INTERVAL {
            return false;
        }
        self.used += 1;
        true
    }
}

/// How many events of this interval got no line of their own.
#[derive(Debug, Default, PartialEq, Eq)]
struct Omitted {
    joined: u32,
    left: u32,
    lost: u32,
    failures: u32,
}

/// The last warning that the run as a whole is stalled, which is to make no progress.
#[derive(Clone, Copy, Debug)]
struct StallWarning {
    cause: Stall,
    logged_at: Instant,
}

#[derive(Debug, Default)]
struct Log {
    /// The lines for workers that join, leave or are lost.
    membership_lines: LineBudget,
    failure_lines: LineBudget,
    stalled_worker_lines: LineBudget,
    omitted: Omitted,
    /// The stalled workers of this interval that got no line of their own.
    other_stalled_workers: BTreeSet<Label>,
    /// This is `None` while the run is not stalled.
    last_stall_warning: Option<StallWarning>,
    last_open_files_warning: Option<Instant>,
}

impl Log {
    fn log_news(&mut self, news: News) {
        match news {
            News::Queue(report) => {
                if self.deserves_line(&report) {
                    log_report(report);
                }
            }
            News::WorkerDiskFailed { name, cause } => {
                let worker = name.as_str();
                warn!(
                    event = "worker-disk",
                    worker, cause, "worker {name} cannot deliver its files: {cause}"
                );
            }
            News::Miscounted { first, blocks } => {
                let Miscount { x, stated, actual } = first;
                error!(
                    event = "miscount",
                    blocks,
                    x,
                    stated,
                    actual,
                    "the count refutes {blocks} block(s), which are computed again: {first}"
                );
            }
            News::TooFewFiles { files, workers } => self.warn_of_too_few_files(files, workers),
        }
    }

    /// Decides whether a report gets a line of its own, and charges that to its budget. If it gets none, it is noted
    /// for the end of the interval, or logged as a detail, or both.
    fn deserves_line(&mut self, report: &Report) -> bool {
        let (budget, omitted) = match report {
            Report::Joined { .. } => (&mut self.membership_lines, &mut self.omitted.joined),
            Report::Left { .. } => (&mut self.membership_lines, &mut self.omitted.left),
            Report::Lost { .. } => (&mut self.membership_lines, &mut self.omitted.lost),
            Report::Failed { times, .. } if *times >= ALARMING_FAILURES => {
                (&mut self.failure_lines, &mut self.omitted.failures)
            }
            Report::Failed { .. } => {
                log_detail(report);
                return false;
            }
            Report::Stalled { name, .. } => {
                let has_line = self.stalled_worker_lines.take_line();
                if !has_line {
                    self.other_stalled_workers.insert(name.clone());
                }
                return has_line;
            }
            _ => return true,
        };
        let has_line = budget.take_line();
        if !has_line {
            *omitted += 1;
            log_detail(report);
        }
        has_line
    }

    fn warn_of_too_few_files(&mut self, files: usize, workers: usize) {
        if let Some(logged_at) = self.last_open_files_warning
            && logged_at.elapsed() < REMINDER_INTERVAL
        {
            return;
        }
        self.last_open_files_warning = Some(Instant::now());
        warn!(
            event = "open-files",
            files,
            workers,
            "the limit of {files} open files admits {workers} workers, and more wait their turn; raise `ulimit -n` for the coordinator"
        );
    }

    /// Sums up what got no line, logs the progress, and renews the budgets.
    fn end_interval(&mut self, overview: &Overview) {
        self.name_other_stalled_workers();
        self.sum_up_omitted_events();
        log_progress(overview);
        self.warn_of_stall(&overview.standing.status);
        self.membership_lines = LineBudget::default();
        self.failure_lines = LineBudget::default();
        self.stalled_worker_lines = LineBudget::default();
    }

    fn name_other_stalled_workers(&mut self) {
        let stalled = std::mem::take(&mut self.other_stalled_workers);
        let all_names: Vec<String> = stalled.iter().map(ToString::to_string).collect();
        for names in all_names.chunks(NAMES_PER_LINE) {
            let names = names.join(", ");
            warn!(
                event = "workers-stalled",
                names, "these workers also deliver nothing: {names}"
            );
        }
    }

    fn sum_up_omitted_events(&mut self) {
        if self.omitted == Omitted::default() {
            return;
        }
        let Omitted {
            joined,
            left,
            lost,
            failures,
        } = std::mem::take(&mut self.omitted);
        info!(
            event = "workers",
            joined,
            left,
            lost,
            failures,
            "also: {joined} more workers joined, {left} left, {lost} were lost; {failures} more failures"
        );
    }

    /// Warns if the run is stalled, unless that was said lately with the same cause.
    fn warn_of_stall(&mut self, status: &StatusReply) {
        if status.stall.is_none() {
            self.last_stall_warning = None;
            return;
        }
        let cause = status.stall();
        if let Some(last) = self.last_stall_warning
            && last.cause == cause
            && last.logged_at.elapsed() < REMINDER_INTERVAL
        {
            return;
        }
        warn!(
            event = "stall",
            cause = cause.name(),
            "stalled: {}",
            cause.explanation()
        );
        self.last_stall_warning = Some(StallWarning {
            cause,
            logged_at: Instant::now(),
        });
    }
}

fn log_progress(overview: &Overview) {
    let Standing { status, assurance } = &overview.standing;
    let counters = status.counters.unwrap_or_default();
    let workers = status.live_workers();
    info!(
        event = "progress",
        share_done = status.share_done,
        share_confirmed = status.share_confirmed,
        share_counted = assurance.share_counted,
        share_proved = assurance.share_proved,
        share_recomputed = overview.verdict.share_recomputed,
        complete_to = status.complete_to,
        factorizations_per_second = status.factorizations_per_second,
        workers,
        eta_seconds = status.eta_seconds,
        audits_passed = counters.audits_passed,
        mismatches = counters.mismatches,
        "{:>6} done, complete to {} = {}, {}/s, {workers} worker(s), {} audits passed, ETA {}",
        human::percent(status.share_done),
        status.axis(),
        status.complete_to.map_or("none".into(), human::count),
        human::scaled(status.factorizations_per_second),
        human::count(counters.audits_passed),
        status.eta_seconds.map_or("unknown".into(), human::duration),
    );
}

/// Logs a report at the debug level, which is off by default.
fn log_detail(report: &Report) {
    debug!(event = "detail", "{report:?}");
}

/// Writes the line for one report of the queue.
fn log_report(report: Report) {
    match report {
        Report::Joined {
            name,
            threads,
            build,
        } => {
            let worker = name.as_str();
            let build = build.as_str();
            info!(
                event = "worker-joined",
                worker, threads, build, "worker {name} joined with {threads} thread(s)"
            );
        }
        Report::Left { name } => {
            info!(
                event = "worker-left",
                worker = name.as_str(),
                "worker {name} left and handed back its leases"
            );
        }
        Report::Lost { name, leases } => {
            warn!(
                event = "worker-lost",
                worker = name.as_str(),
                leases,
                "worker {name} is lost; {leases} lease(s) go to others"
            );
        }
        Report::Failed {
            block,
            times,
            cause,
        } => {
            let Bounds { from, to } = block.bounds();
            let block = block.named();
            error!(
                event = "block-failing",
                from,
                to,
                times,
                cause,
                "{block} has failed {times} times and will be tried until it succeeds: {cause}"
            );
        }
        Report::Mismatch { block } => {
            let Bounds { from, to } = block.bounds();
            let block = block.named();
            warn!(
                event = "audit-mismatch",
                from,
                to,
                "{block} is disputed, by a second computation or by the count; the coordinator computes it"
            );
        }
        Report::ShutOut { name, block, cause } => {
            let worker = name.as_str();
            let Bounds { from, to } = block.bounds();
            let block = block.named();
            error!(
                event = "worker-shut-out",
                worker,
                from,
                to,
                cause,
                "worker {name} is shut out for {block}, and its earlier work is checked again: {cause}"
            );
        }
        Report::Rechecking { blocks } => {
            warn!(
                event = "recheck",
                blocks, "{blocks} merged block(s) are in doubt and are computed again"
            );
        }
        Report::Stalled { name, owing } => {
            let worker = name.as_str();
            let seconds = owing.as_secs_f64();
            warn!(
                event = "worker-stalled",
                worker,
                seconds,
                "worker {name} has delivered nothing for {}; it may go on, but nobody waits for it",
                human::duration(seconds)
            );
        }
        Report::SelfAudit { name, behind } => {
            let worker = name.as_str();
            let slow = behind.as_str();
            warn!(
                event = "self-audit",
                worker,
                slow,
                "worker {name} no longer waits for {behind} to audit it, and audits itself; --double-check makes up for that"
            );
        }
        Report::Mended { block } => {
            let Bounds { from, to } = block.bounds();
            let block = block.named();
            warn!(
                event = "mended",
                from, to, "{block} was wrong in the result files, and is mended"
            );
        }
        Report::AuditPassed { .. } => log_detail(&report),
    }
}
