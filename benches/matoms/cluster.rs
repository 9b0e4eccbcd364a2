//! A small cluster on this machine: a coordinator and real workers of one thread each, as processes.
//!
//! The sections here measure how the work divides between the coordinator and its workers, and how much workers
//! that never deliver delay a run.

use std::fs::File;
use std::io::Write;
use std::time::Instant;

use matoms_proto::{Join, v1};
use matoms_results::Level;

use crate::crowd::stall;
use crate::measure::{BINARY, Bench, IN_MEMORY, JOIN, medians, seconds};

/// The range that the sections `writing` and `streaming` search.
const RANGE: &str = "--from 100000 --to 100199";

/// How to run a cluster.
#[derive(Clone, Copy)]
pub struct Cluster<'a> {
    /// The coordinator's flags, which say what to search.
    pub job: &'a str,
    /// The binary of the coordinator.
    pub coordinator: &'a str,
    /// The binary of the workers.
    pub worker: &'a str,
    /// The number of workers.
    pub workers: usize,
    /// Whether the workers write the result files themselves, instead of streaming their blocks.
    pub writes: bool,
}

/// What one run of a cluster took.
pub struct Cost {
    /// The seconds from the start of the coordinator until all processes had ended.
    pub wall: f64,
    /// The coordinator's processor time, in seconds.
    pub coordinator: f64,
    /// The processor time of all workers together.
    pub workers: f64,
    /// The bytes that all processes gave to the disk or its cache.
    pub written: f64,
}

impl<'a> Cluster<'a> {
    /// A cluster of this build, whose workers stream.
    pub fn new(job: &'a str, workers: usize) -> Self {
        Self {
            job,
            coordinator: BINARY,
            worker: BINARY,
            workers,
            writes: false,
        }
    }

    /// Runs the job to its end, in a fresh results folder.
    pub fn run(self, bench: &Bench) -> Cost {
        bench.clear();
        let flag = if self.writes {
            "--write-to results"
        } else {
            ""
        };
        let started = Instant::now();
        let mut coordinator = bench.start_with(
            self.coordinator,
            &format!("coordinator --listen 127.0.0.1:0 {}", self.job),
        );
        let mut workers = Vec::new();
        for index in 0..self.workers {
            let words = format!("worker --join {JOIN} --threads 1 --name {index} {flag}");
            workers.push(bench.start_with(self.worker, &words));
        }

        let of_coordinator = coordinator.finish_with_usage();
        let mut seconds_of_workers = 0.0;
        let mut written = of_coordinator.written;
        for worker in &mut workers {
            let usage = worker.finish_with_usage();
            seconds_of_workers += usage.seconds;
            written += usage.written;
        }
        Cost {
            wall: started.elapsed().as_secs_f64(),
            coordinator: of_coordinator.seconds,
            workers: seconds_of_workers,
            written,
        }
    }
}

/// A cluster for [`RANGE`] whose workers write the result files.
fn writing_cluster(workers: usize) -> Cluster<'static> {
    Cluster {
        writes: true,
        ..Cluster::new(RANGE, workers)
    }
}

/// Workers that write: how little is left for the coordinator to do, and how near they come to the speed of the disk.
pub fn writing(bench: &mut Bench) {
    let [share, written, per_row, rate] = medians(5, || {
        let cost = writing_cluster(2).run(bench);
        let core_time = cost.coordinator + cost.workers;
        let stored = bench.manifest().bytes() as f64;
        [
            cost.coordinator / core_time,
            cost.written / stored,
            bench.per_row(core_time),
            stored / cost.wall,
        ]
    });
    bench.report(
        "--write-to at level factorizations: core time",
        per_row,
        "ns",
    );
    bench.target("  the coordinator's share", 100.0 * share, "%", ..=3.0);
    bench.target("  bytes written for each byte stored", written, "", ..=1.15);
    bench.report("  two workers store", rate / 1e6, "MB/s");

    let stored = bench.manifest().bytes();
    let time = plain_write(bench, stored);
    bench.report(
        "  as a control, one plain write and sync of as many bytes",
        stored as f64 / time / 1e6,
        "MB/s",
    );
    writing_in_memory(bench, stored);
}

/// The seconds that it takes to write a file of `len` bytes into the results folder, and to sync it.
fn plain_write(bench: &Bench, len: u64) -> f64 {
    let bytes = vec![1; len as usize];
    let mut file = File::create(bench.path("results/control")).unwrap();
    seconds(|| {
        file.write_all(&bytes).unwrap();
        file.sync_all().unwrap();
    })
}

/// Two writing workers against one, where each run stores `stored` bytes.
///
/// Two workers fill the bandwidth of an ordinary disk, and their gain would then be a figure about the disk. So the
/// results folder is in memory.
fn writing_in_memory(bench: &mut Bench, stored: u64) {
    let Some(memory) = Bench::in_memory(2 * stored) else {
        println!(
            "  two workers against one: not measured, since {IN_MEMORY} is missing or too small"
        );
        return;
    };
    let [gain, rate] = medians(5, || {
        let one = writing_cluster(1).run(&memory).wall;
        let two = writing_cluster(2).run(&memory).wall;
        [one / two, stored as f64 / two]
    });
    bench.target(
        &format!("in {IN_MEMORY}: two workers against one"),
        gain,
        "times",
        1.7..,
    );
    bench.report("  two workers store", rate / 1e6, "MB/s");
}

/// Workers that stream: the processor time of the coordinator and of the workers, for each factorization.
pub fn streaming(bench: &mut Bench) {
    for level in [Level::Factorizations, Level::NonAtoms] {
        let job = format!("{RANGE} --keep {level}");
        let [coordinator, workers] = medians(5, || {
            let cost = Cluster::new(&job, 2).run(bench);
            [cost.coordinator, cost.workers]
        });
        bench.report(
            &format!("level {level}: the coordinator's core time"),
            bench.per_row(coordinator),
            "ns",
        );
        bench.report("  the workers'", bench.per_row(workers), "ns");
    }
}

/// The seconds that one good worker takes to finish a run, after `stalled` workers that never deliver have joined
/// it. `audit` is the share of the blocks that are audited.
fn time_beside_stalled(bench: &Bench, stalled: u64, audit: f64) -> f64 {
    bench.clear();
    let job = format!("--to 12000 --keep counts --lease-timeout 1s --audit {audit}");
    let mut coordinator = bench.start(&format!("coordinator --listen 127.0.0.1:0 {job}"));
    let join = bench.await_join();
    // The stalled workers are tasks of this runtime, and end with it.
    let runtime = tokio::runtime::Runtime::new().unwrap();
    for id in 0..stalled {
        runtime.spawn(stall(join.clone(), id, 1));
    }
    runtime.block_on(await_workers(&join, stalled as usize));
    let _worker = bench.start(&format!("worker --join {JOIN} --threads 1"));
    seconds(|| coordinator.finish())
}

/// Asks the coordinator for its status until that lists `count` workers.
async fn await_workers(join: &Join, count: usize) {
    let mut client = join.client(false).unwrap();
    loop {
        let status = client.status(v1::StatusRequest {}).await.unwrap();
        if status.get_ref().workers.len() >= count {
            return;
        }
    }
}

/// How much workers that keep in touch, but never deliver, delay a run.
pub fn stalls(bench: &mut Bench) {
    let [alone, one, crowded, audited] = medians(3, || {
        [
            time_beside_stalled(bench, 0, 0.02),
            time_beside_stalled(bench, 1, 0.02),
            time_beside_stalled(bench, 80, 0.02),
            time_beside_stalled(bench, 80, 1.0),
        ]
    });
    bench.report(
        "--to 12000 --keep counts --lease-timeout 1s: one good worker",
        alone,
        "s",
    );
    bench.report("  beside one that never delivers", one, "s");
    bench.target("  beside 80", crowded, "s", ..=15.0);
    bench.target("  beside 80, with --audit 1", audited, "s", ..=15.0);
}
