//! Tests of how long runs take on the simulated clock: no worker slows a run down much, and each good one speeds it up.
//!
//! All times here are simulated, so no result depends on the machine that runs the tests.

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_coordinator::queue::{Policy, Report, is_confirmed};
use matoms_search::Span;
use matoms_search::estimate::cost;
use matoms_store::{Grid, Level};

use crate::cluster::{CORE_SPEED, Cluster, WorkerSpec};

const LEASE_TIMEOUT: Duration = Duration::from_secs(2);

/// The most lease timeouts by which bad workers may delay a run. The manual promises "a few".
const MOST_DELAY: f64 = 5.0;

/// The most lease timeouts by which they may delay it without being named in the log. Some delay goes unnamed, since
/// audits wait for a slow worker as long as it delivers.
const MOST_UNNAMED_DELAY: f64 = 2.5;

/// A time limit that no run here comes near.
const DAY: Duration = Duration::from_secs(86_400);

/// The names of slow and stuck workers start with this.
const BAD_PREFIX: &str = "bad";

/// A range to search, and how its workers deliver.
#[derive(Clone, Copy, Debug)]
struct Workload {
    level: Level,
    from: u32,
    to: u32,
    /// The workers write their own files.
    writes: bool,
}

const LONG_CENSUS: Workload = Workload::streamed(Level::Counts, 1, 70_000);
const STREAMED_SPLITS: Workload = Workload::streamed(Level::Factorizations, 1_000_000, 1_001_000);
const WRITTEN_SPLITS: Workload = Workload::written(Level::Factorizations, 1_000_000, 1_001_000);

/// These range from a single part to a minute or two of one core.
const WORKLOADS: [Workload; 8] = [
    Workload::streamed(Level::Counts, 1, 200),
    Workload::streamed(Level::Counts, 1, 12_000),
    LONG_CENSUS,
    Workload::streamed(Level::Counts, 1_000_000, 1_002_000),
    STREAMED_SPLITS,
    Workload::written(Level::Factorizations, 1_000_000, 1_000_007),
    WRITTEN_SPLITS,
    Workload::streamed(Level::NonAtoms, 4_200_000, 4_200_300),
];

impl Workload {
    const fn streamed(level: Level, from: u32, to: u32) -> Self {
        Self {
            level,
            from,
            to,
            writes: false,
        }
    }

    const fn written(level: Level, from: u32, to: u32) -> Self {
        Self {
            level,
            from,
            to,
            writes: true,
        }
    }

    fn grid(self) -> Grid {
        Grid {
            level: self.level,
            span: Span::new(self.from, self.to).unwrap(),
        }
    }

    /// A worker that never gets stuck.
    fn worker(self, name: &str, speed: f64) -> WorkerSpec {
        WorkerSpec {
            name: name.to_owned(),
            speed,
            writes: self.writes,
            sticks_at: Duration::MAX,
        }
    }

    /// `count` workers on different machines, whose names are `prefix` and a number.
    fn workers(self, prefix: &str, count: u32, speed: f64) -> Vec<WorkerSpec> {
        (0..count)
            .map(|index| self.worker(&format!("{prefix}{index}"), speed))
            .collect()
    }

    /// `count` bad workers, which are as fast as any until the time `sticks_at`.
    fn stuck_workers(self, count: u32, sticks_at: Duration) -> Vec<WorkerSpec> {
        let mut workers = self.workers(BAD_PREFIX, count, CORE_SPEED);
        for worker in &mut workers {
            worker.sticks_at = sticks_at;
        }
        workers
    }

    /// Runs an ordinary search to its end, with this share of audits.
    fn run(self, audit: f64, workers: Vec<WorkerSpec>) -> Cluster {
        self.run_until(Mode::Search, audit, workers, DAY)
    }

    /// Runs until the range is complete, or until the time `end`.
    fn run_until(self, mode: Mode, audit: f64, workers: Vec<WorkerSpec>, end: Duration) -> Cluster {
        let policy = Policy {
            lease_timeout: LEASE_TIMEOUT,
            audit,
        };
        let mut cluster = Cluster::new(self.grid(), policy, mode == Mode::DoubleCheck, workers);
        cluster.run_until(end);
        cluster.queue.sanity_check();
        cluster
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Search,
    /// Two machines are to confirm every block.
    DoubleCheck,
}

/// Whether `warning` names a bad worker, as stalled or as the cause of a self-audit.
fn names_bad_worker(warning: &Report) -> bool {
    match warning {
        Report::Stalled { name, .. } | Report::SelfAudit { behind: name, .. } => {
            name.as_str().starts_with(BAD_PREFIX)
        }
        _ => false,
    }
}

/// Runs each workload with and without the `bad_workers`, at two shares of audits and beside one or three good workers.
/// It checks that the bad ones never delay a run by more than they may.
fn assert_little_delay(mode: Mode, bad_workers: impl Fn(Workload) -> Vec<WorkerSpec>) {
    let mut failures = Vec::new();
    for workload in WORKLOADS {
        for (audit, good_count) in [(0.02, 1), (1.0, 1), (0.02, 3), (1.0, 3)] {
            let good_workers = workload.workers("good", good_count, CORE_SPEED);
            let time_without = workload
                .run_until(mode, audit, good_workers.clone(), DAY)
                .now;

            // The good workers join last, when the first blocks are taken.
            let all_workers = [bad_workers(workload), good_workers].concat();
            let cluster =
                workload.run_until(mode, audit, all_workers, time_without + 100 * LEASE_TIMEOUT);
            assert!(!cluster.has_lost_a_worker());

            let delay = cluster
                .now
                .saturating_sub(time_without)
                .div_duration_f64(LEASE_TIMEOUT);
            let is_named = cluster.warnings.iter().any(names_bad_worker);
            let allowed_delay = if is_named {
                MOST_DELAY
            } else {
                MOST_UNNAMED_DELAY
            };
            if delay > allowed_delay {
                failures.push(format!(
                    "{workload:?}, audit {audit}, {good_count} good: {delay:.1} timeouts, named: {is_named}"
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn a_stuck_worker_delays_no_run() {
    assert_little_delay(Mode::Search, |workload| {
        workload.stuck_workers(1, Duration::ZERO)
    });
}

#[test]
fn eighty_stuck_workers_delay_no_run() {
    assert_little_delay(Mode::Search, |workload| {
        workload.stuck_workers(80, Duration::ZERO)
    });
}

#[test]
fn a_worker_that_sticks_after_good_work_delays_no_run() {
    assert_little_delay(Mode::Search, |workload| {
        workload.stuck_workers(1, Duration::from_secs(5))
    });
}

#[test]
fn eighty_workers_that_stick_after_good_work_delay_no_run() {
    assert_little_delay(Mode::Search, |workload| {
        workload.stuck_workers(80, Duration::from_secs(1))
    });
}

#[test]
fn slow_workers_delay_no_run() {
    for (count, slowness) in [(1, 3.0), (1, 10.0), (1, 100.0), (10, 100.0), (1, 10_000.0)] {
        assert_little_delay(Mode::Search, |workload| {
            workload.workers(BAD_PREFIX, count, CORE_SPEED / slowness)
        });
    }
}

#[test]
fn stuck_workers_delay_no_double_check() {
    for count in [1, 80] {
        assert_little_delay(Mode::DoubleCheck, |workload| {
            workload.stuck_workers(count, Duration::ZERO)
        });
    }
}

#[test]
fn a_stuck_worker_is_named_once() {
    for workload in [LONG_CENSUS, WRITTEN_SPLITS] {
        let mut workers = workload.stuck_workers(1, Duration::ZERO);
        workers.push(workload.worker("good", CORE_SPEED));
        let cluster = workload.run(0.02, workers);
        let stalls: Vec<_> = cluster
            .warnings
            .iter()
            .filter(|warning| matches!(warning, Report::Stalled { .. }))
            .collect();
        assert!(
            stalls.len() == 1 && names_bad_worker(stalls[0]),
            "{stalls:?}"
        );
    }
}

#[test]
fn workers_on_one_machine_neither_wait_for_nor_confirm_each_other() {
    for workload in [LONG_CENSUS, STREAMED_SPLITS, WRITTEN_SPLITS] {
        for audit in [0.02, 1.0] {
            let worker = workload.worker("laptop", CORE_SPEED);
            let one = workload.run(audit, vec![worker.clone()]);
            let four = workload.run(audit, vec![worker; 4]);
            assert!(
                four.now < one.now / 4 + LEASE_TIMEOUT / 2,
                "{workload:?} at {audit}: {:?} against {:?}",
                four.now,
                one.now
            );
            assert_eq!(four.warnings, []);
            let nobody_shut_out = BTreeSet::new();
            for block in &four.merged {
                assert!(!is_confirmed(&block.votes, block.digest, &nobody_shut_out));
            }
        }
    }
}

#[test]
fn machines_of_one_speed_confirm_every_block_at_audit_1() {
    for workload in WORKLOADS {
        for count in [2, 5] {
            let cluster = workload.run(1.0, workload.workers("", count, CORE_SPEED));
            let unconfirmed = cluster
                .merged
                .iter()
                .find(|block| block.votes[0].by == block.votes[1].by);
            assert_eq!(unconfirmed, None, "{workload:?} on {count}");
        }
    }
}

#[test]
fn workers_whose_blocks_take_ten_minutes_are_kept_and_their_results_used() {
    const SECONDS_FOR_BLOCK: u32 = 600;
    for writes in [false, true] {
        let workload = Workload {
            level: Level::Factorizations,
            from: 2_000_000,
            to: 2_000_047,
            writes,
        };
        let grid = workload.grid();
        let first_block = grid.block_of(grid.span.first()).unwrap();
        let speed = cost(first_block) / f64::from(SECONDS_FOR_BLOCK);
        let cluster = workload.run(0.0, workload.workers("", 3, speed));
        assert!(!cluster.has_lost_a_worker());
        // Each worker has sixteen blocks. The time of five more allows for a round that is lost until their speed is
        // known, and for one at the end.
        let allowed_seconds = u64::from(SECONDS_FOR_BLOCK) * (16 + 5);
        assert!(
            cluster.now.as_secs() < allowed_seconds,
            "{:?} with writes: {writes}",
            cluster.now
        );
    }
}

/// Runs `cluster` for `time`, and then on to the next merge.
fn run_to_merge_after(cluster: &mut Cluster, time: Duration) {
    cluster.run_until(cluster.now + time);
    let cost_before = cluster.merged_cost;
    while cluster.merged_cost == cost_before {
        cluster.run_until(cluster.now + Duration::from_millis(1));
    }
}

/// The cost that `count` workers of this `speed` get merged in about the time `window`, as a share of what they could
/// compute in it. They first run for half a window to warm up.
fn efficiency(workload: Workload, speed: f64, count: u32, window: Duration) -> f64 {
    let policy = Policy {
        lease_timeout: 15 * LEASE_TIMEOUT,
        audit: 0.02,
    };
    let mut cluster = Cluster::new(
        workload.grid(),
        policy,
        false,
        workload.workers("", count, speed),
    );
    // Parts are merged in lumps, so the window begins and ends with one.
    run_to_merge_after(&mut cluster, window / 2);
    let start = cluster.now;
    let cost_at_start = cluster.merged_cost;
    run_to_merge_after(&mut cluster, window);
    assert!(
        !cluster.queue.is_done() && cluster.warnings.is_empty(),
        "{:?}",
        cluster.warnings.first()
    );

    let throughput = (cluster.merged_cost - cost_at_start) / (cluster.now - start).as_secs_f64();
    throughput / (speed * f64::from(count))
}

/// Checks that 10, 100 and 1000 workers reach nine tenths of their joint speed, each in its window of so many seconds.
fn assert_linear_throughput(workload: Workload, speed: f64, windows: [u64; 3]) {
    for (count, seconds) in [10, 100, 1000].into_iter().zip(windows) {
        let share = efficiency(workload, speed, count, Duration::from_secs(seconds));
        println!("{count} workers reach {share:.3} of linear at {workload:?}");
        assert!(share > 0.9);
    }
}

#[test]
fn the_throughput_of_a_census_grows_with_the_number_of_workers() {
    let workload = Workload::streamed(Level::Counts, 10_000_000, 20_000_000);
    assert_linear_throughput(workload, CORE_SPEED, [4000, 400, 40]);
}

#[test]
fn the_throughput_of_written_rows_grows_with_the_number_of_workers() {
    let workload = Workload::written(Level::Factorizations, 900_000, 2_000_000);
    // A row that is written takes about ten times as long as one that is counted.
    assert_linear_throughput(workload, CORE_SPEED / 10.0, [400, 100, 40]);
}
