//! What one coordinator sustains, against up to a thousand stand-in workers.
//!
//! The coordinator is the real binary, and the [stand-ins](crate::stand_in) are tasks of this process. They either
//! deliver as fast as they can, which shows the coordinator's own limit, or at the pace of real machines, which
//! shows whether it keeps so many of them busy.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use matoms_proto::{Client, Join, v1};
use matoms_results::block::Computation;
use matoms_results::plan::{Checks, Plan};
use matoms_results::{Grid, Level};
use matoms_search::{Sieve, Span};
use matoms_store::evidence::Method;
use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::sync::Barrier;
use tokio::task::JoinSet;

use crate::false_results::{false_counts, pieces};
use crate::measure::{BINARY, Bench, Process};
use crate::stand_in::{Role, work};

/// One run of a coordinator with stand-ins.
struct Trial {
    role: Role,
    /// The number of stand-ins.
    workers: u64,
    /// The share of the blocks that are audited.
    audit: f64,
    /// Nothing is measured during this time. The stand-ins begin one by one in its first half.
    warm_up: Duration,
    /// The measurement ends after this time, if the run is not complete before.
    limit: Duration,
}

/// What a trial has measured.
struct Load {
    /// The coordinator's counters. The factorizations and the blocks leave out the warm-up, and the others are
    /// those of the whole run.
    counters: v1::Counters,
    /// How long the measurement took.
    seconds: f64,
    /// The coordinator's peak memory, in MiB.
    peak: f64,
}

impl Trial {
    /// A trial with no audits and no warm-up, of at most `limit` seconds. It suits stand-ins that do not sleep.
    fn flat_out(role: Role, workers: u64, limit: u64) -> Self {
        Self {
            role,
            workers,
            audit: 0.0,
            warm_up: Duration::ZERO,
            limit: Duration::from_secs(limit),
        }
    }

    /// Runs the trial in a fresh results folder, until the run is complete or the limit is reached.
    fn load(&self, bench: &Bench) -> Load {
        // Each stand-in has two connections, so this process needs many open files.
        let mut files = getrlimit(Resource::Nofile);
        files.current = files.maximum.map(|most| most.min(10_000));
        setrlimit(Resource::Nofile, files).unwrap();

        bench.clear();
        let coordinator = self.start_coordinator(bench);
        let join = bench.await_join();
        let runtime = tokio::runtime::Runtime::new().unwrap();
        runtime.block_on(self.measure(&coordinator, &join))
    }

    /// Starts the coordinator under the usual soft limit of 1,024 open files, which it has to raise by itself.
    fn start_coordinator(&self, bench: &Bench) -> Process {
        let Grid { level, span } = self.role.grid;
        let job = format!(
            "--from {} --to {} --keep {level} --audit {}",
            span.bounds().from,
            span.bounds().to,
            self.audit
        );
        // The true rows would not fit on the disk, but stand-ins write nearly empty files.
        let space = if self.role.write_to.is_some() {
            "--ignore-disk-space"
        } else {
            ""
        };
        let prove = if self.role.proves { "--prove" } else { "" };
        let script = format!(
            r#"ulimit -Sn 1024; exec "$0" coordinator {job} {space} {prove} --listen 127.0.0.1:0"#
        );
        Process(
            bench
                .command("sh")
                .args(["-c", &script, BINARY])
                .spawn()
                .unwrap(),
        )
    }

    /// Starts the stand-ins, and returns once all have connected. They end when the set is dropped.
    async fn start_workers(&self, join: &Join) -> JoinSet<Result<(), tonic::Status>> {
        let all_connected = Arc::new(Barrier::new(self.workers as usize + 1));
        let mut workers = JoinSet::new();
        for id in 0..self.workers {
            let delay = self.warm_up.mul_f64(id as f64 / (2 * self.workers) as f64);
            workers.spawn(work(
                join.clone(),
                id,
                self.role.clone(),
                all_connected.clone(),
                delay,
            ));
        }
        tokio::time::timeout(Duration::from_secs(60), all_connected.wait())
            .await
            .expect("all workers connect");
        workers
    }

    /// Starts the stand-ins, lets them warm up, and then watches the coordinator's status. It panics if a stand-in
    /// leaves.
    async fn measure(&self, coordinator: &Process, join: &Join) -> Load {
        let mut client = join.client(false).unwrap();
        let mut workers = self.start_workers(join).await;
        let mut before = v1::Counters::default();
        if !self.warm_up.is_zero() {
            tokio::time::sleep(self.warm_up).await;
            before = status_of(&mut client).await.counters.unwrap();
        }

        // The status lists every worker, so with many of them it is asked for less often.
        let pause = Duration::from_millis(if self.workers > 100 { 500 } else { 20 });
        let started = Instant::now();
        loop {
            tokio::time::sleep(pause).await;
            let status = status_of(&mut client).await;
            let dropped = workers.try_join_next();
            assert!(
                dropped.is_none() && status.live_workers() as u64 == self.workers,
                "a worker left: {dropped:?}"
            );
            if started.elapsed() > self.limit || status.state() == v1::RunState::Complete {
                let mut counters = status.counters.unwrap();
                counters.factorizations -= before.factorizations;
                counters.blocks -= before.blocks;
                return Load {
                    counters,
                    seconds: started.elapsed().as_secs_f64(),
                    peak: coordinator.peak().unwrap(),
                };
            }
        }
    }
}

/// Asks the coordinator for its status.
async fn status_of(client: &mut Client) -> v1::StatusReply {
    client
        .status(v1::StatusRequest {})
        .await
        .unwrap()
        .into_inner()
}

/// Holds a trial against the targets that any load must meet: no lease is lost, and memory stays bounded.
fn check_health(bench: &mut Bench, load: &Load) {
    bench.target(
        "  leases lost",
        load.counters.leases_expired as f64,
        "",
        ..=0.0,
    );
    bench.target(
        "  the coordinator's peak memory",
        load.peak,
        "MiB",
        ..=512.0,
    );
}

/// How many blocks of level `counts` the coordinator takes in a second, from 1000 stand-ins.
pub fn counts(bench: &mut Bench) {
    let grid = Grid {
        level: Level::Counts,
        span: Span::new(1_000_000, 5_000_000).unwrap(),
    };
    let role = Role {
        grid,
        source: false_counts(),
        pace: Duration::ZERO,
        write_to: None,
        proves: false,
    };
    let load = Trial::flat_out(role, 1000, 45).load(bench);
    bench.report(
        "1000 workers at level counts: blocks",
        load.counters.blocks as f64 / load.seconds,
        "/s",
    );
    check_health(bench, &load);
}

/// How fast the coordinator checks and merges streamed rows. The blocks are real, and are searched before the clock
/// starts.
pub fn rows(bench: &mut Bench) {
    let pool = rayon::ThreadPoolBuilder::new().build().unwrap();
    for level in [Level::Factorizations, Level::NonAtoms] {
        let grid = Grid {
            level,
            span: Span::new(1, 8000).unwrap(),
        };
        let computation = Computation {
            pool: &pool,
            sieve: Sieve::default(),
            method: Method::Search,
            level,
            wanted: &|| true,
        };
        let mut blocks = HashMap::new();
        for block in grid.blocks(grid.span) {
            let upload = pieces(|output| {
                computation.write(block, output).unwrap();
            });
            blocks.insert(block, upload);
        }
        let source = Arc::new(move |block| Vec::clone(&blocks[&block]));
        let role = Role {
            grid,
            source,
            pace: Duration::ZERO,
            write_to: None,
            proves: false,
        };
        let few = Trial::flat_out(role.clone(), 8, 120).load(bench);
        let rate = few.counters.factorizations as f64 / few.seconds;
        bench.report(
            &format!("8 workers at level {level}: factorizations merged"),
            rate / 1e6,
            "M/s",
        );
        bench.report(
            "  bytes",
            few.counters.bytes as f64 / few.seconds / 1e6,
            "MB/s",
        );
        let many = Trial::flat_out(role, 1000, 120).load(bench);
        bench.report("  the same range from 1000 workers", many.seconds, "s");
        check_health(bench, &many);
    }
}

/// Whether the coordinator keeps 10, 100 and 1000 machines busy, with workers that stream counts and with workers
/// that write rows.
pub fn ceiling(bench: &mut Bench) {
    for (level, from, to) in [
        (Level::Counts, 10_000_000, 11_000_000),
        (Level::Factorizations, 900_000, 1_040_000),
    ] {
        let grid = Grid {
            level,
            span: Span::new(from, to).unwrap(),
        };
        share_of_linear(bench, grid, Checks::default(), &[10, 100, 1000], 90.0);
    }
}

/// Whether the coordinator keeps 1000 machines busy in a run with `--prove`. Counting the true number of splits is
/// its own work, and goes on beside the stand-ins for all of the trial.
pub fn proving_ceiling(bench: &mut Bench) {
    let grid = Grid {
        level: Level::Counts,
        span: Span::new(10_000_000, 11_000_000).unwrap(),
    };
    let mut checks = Checks::default();
    checks.prove = true;
    share_of_linear(bench, grid, checks, &[1000], 95.0);
}

/// For each number of stand-ins in `worker_counts`, measures which share of their time goes into new work. At 100%,
/// the speed grows linearly with their number. `least` is the target, in percent.
///
/// Instead of searching, a stand-in sleeps for the time that `plan` predicts for one core.
fn share_of_linear(
    bench: &mut Bench,
    grid: Grid,
    checks: Checks,
    worker_counts: &[u64],
    least: f64,
) {
    let Grid { level, span } = grid;
    let pace =
        Duration::from_secs_f64(Plan::new(grid).costs(checks).total() / f64::from(span.width()));
    // At a level with rows, a stand-in writes whole parts. At level `counts`, it streams blocks.
    let write_to = level.row_table().map(|_| bench.path("results"));
    let delivery = if write_to.is_some() {
        grid.part_of(span.first())
    } else {
        grid.block_of(span.first())
    };
    let delivery_time = pace * delivery.unwrap().width();
    bench.report(
        &format!(
            "level {level} from x = {}: one delivery of a stand-in",
            span.bounds().from
        ),
        delivery_time.as_secs_f64(),
        "s",
    );
    let role = Role {
        grid,
        source: false_counts(),
        pace,
        write_to,
        proves: checks.prove,
    };
    for &workers in worker_counts {
        let trial = Trial {
            role: role.clone(),
            workers,
            audit: 0.02,
            warm_up: 4 * delivery_time,
            limit: 8 * delivery_time,
        };
        let load = trial.load(bench);
        // The false census has one factorization for each x, and an audit adds none.
        let busy = pace.as_secs_f64() * load.counters.factorizations as f64
            / (workers as f64 * load.seconds);
        bench.target(
            &format!("  {workers} workers: new work, as a share of linear"),
            100.0 * busy,
            "%",
            least..,
        );
        if workers == 1000 {
            check_health(bench, &load);
        }
    }
}
