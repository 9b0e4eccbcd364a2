//! The progress log. Each line has a message for people, and the same facts as stable fields.

use std::time::{Duration, Instant};

use matoms_proto::v1::{Stall, StatusReply};
use matoms_proto::{Named, human};
use tracing::{debug, error, info, warn};

use crate::queue::Event;

pub const INTERVAL: Duration = Duration::from_secs(5);
/// How many workers' comings and goings, and how many failures, get a line in one interval.
const LINES: u32 = 8;
/// From this many failures on, a block is reported as an error.
const ALARM: u32 = 3;

/// What happened in this interval, beyond the lines that it was given.
#[derive(Debug, Default, PartialEq, Eq)]
struct Unsaid {
    joined: u32,
    left: u32,
    lost: u32,
    failures: u32,
}

#[derive(Debug, Default)]
pub struct Log {
    worker_lines: u32,
    failure_lines: u32,
    unsaid: Unsaid,
    stall: Option<Stalled>,
}

#[derive(Clone, Copy, Debug)]
struct Stalled {
    cause: Stall,
    told: Instant,
}

/// Whether a line is left; if not, the event is counted instead.
fn has_line(lines: &mut u32, unsaid: &mut u32) -> bool {
    *lines += 1;
    *unsaid += u32::from(*lines > LINES);
    *lines <= LINES
}

impl Log {
    pub fn event(&mut self, event: Event) {
        match event {
            Event::Joined { name, threads, build } if has_line(&mut self.worker_lines, &mut self.unsaid.joined) => {
                let (worker, build) = (name.as_str(), build.as_str());
                info!(event = "worker-joined", worker, threads, build, "worker {name} joined with {threads} thread(s)");
            }
            Event::Left { name } if has_line(&mut self.worker_lines, &mut self.unsaid.left) => {
                info!(event = "worker-left", worker = name.as_str(), "worker {name} left and handed back its leases");
            }
            Event::Lost { name, leases } if has_line(&mut self.worker_lines, &mut self.unsaid.lost) => {
                warn!(
                    event = "worker-lost",
                    worker = name.as_str(),
                    leases,
                    "worker {name} is lost; {leases} lease(s) go to others"
                );
            }
            Event::Failed { block, times, cause }
                if times >= ALARM && has_line(&mut self.failure_lines, &mut self.unsaid.failures) =>
            {
                let (from, to) = (block.from(), block.to());
                error!(
                    event = "block-failing",
                    from,
                    to,
                    times,
                    cause,
                    "x = {block} has failed {times} times and will be tried until it succeeds: {cause}"
                );
            }
            Event::Mismatch { block } => {
                let (from, to) = (block.from(), block.to());
                warn!(
                    event = "audit-mismatch",
                    from, to, "two computations of x = {block} differ; the coordinator makes a third"
                );
            }
            Event::ShutOut { name, block, cause } => {
                let (worker, from, to) = (name.as_str(), block.from(), block.to());
                error!(
                    event = "worker-shut-out",
                    worker,
                    from,
                    to,
                    cause,
                    "worker {name} is shut out for x = {block}, and its earlier work is checked again: {cause}"
                );
            }
            Event::Rechecking { blocks } => {
                warn!(event = "recheck", blocks, "{blocks} merged block(s) are in doubt and are computed again")
            }
            quiet => debug!(event = "detail", "{quiet:?}"),
        }
    }

    /// Ends an interval.
    pub fn progress(&mut self, status: &StatusReply) {
        (self.worker_lines, self.failure_lines) = (0, 0);
        let unsaid = std::mem::take(&mut self.unsaid);
        if unsaid != Unsaid::default() {
            let Unsaid { joined, left, lost, failures } = unsaid;
            info!(
                event = "workers",
                joined,
                left,
                lost,
                failures,
                "also: {joined} more workers joined, {left} left, {lost} were lost; {failures} more failures"
            );
        }
        let (counters, workers) = (status.counters.unwrap_or_default(), status.live_workers());
        info!(
            event = "progress",
            share_done = status.share_done,
            complete_to = status.complete_to,
            factorizations_per_second = status.factorizations_per_second,
            workers,
            eta_seconds = status.eta_seconds,
            audits_passed = counters.audits_passed,
            mismatches = counters.mismatches,
            "{:>6} done, complete to x = {}, {}/s, {workers} worker(s), {} audits passed, ETA {}",
            human::percent(status.share_done),
            status.complete_to.map_or("none".into(), human::count),
            human::scaled(status.factorizations_per_second),
            human::count(counters.audits_passed),
            status.eta_seconds.map_or("unknown".into(), human::duration),
        );
        self.stall = status.stall.map(|_| match self.stall {
            Some(stalled) if stalled.cause == status.stall() && stalled.told.elapsed() < 12 * INTERVAL => stalled,
            _ => {
                warn!(event = "stall", cause = status.stall().name(), "stalled: {}", status.stall().explanation());
                Stalled { cause: status.stall(), told: Instant::now() }
            }
        });
    }
}
