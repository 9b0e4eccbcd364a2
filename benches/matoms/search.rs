//! The speed and the memory of the bisymmetric search, measured on whole `matoms` processes.
//!
//! Most times are given for each factorization, so that ranges of different sizes can be compared. The rivals are
//! the slow methods that check the sieve, and the same loop in PARI/GP.

use std::hint::black_box;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Instant;

use matoms_results::Level;
use matoms_search::{Kernel, Listing, Query, Span, reference};

use crate::cluster::Cluster;
use crate::measure::{BINARY, Bench, JOIN, Process, core_seconds, medians, seconds};

/// With these flags a run does little but search.
const COUNTS: &str = "--keep counts --audit 0";

/// Calls `count` for each x, and returns the nanoseconds for each factorization that it counts.
fn per_row(xs: impl Iterator<Item = u32>, count: impl Fn(u32) -> u64) -> f64 {
    let mut rows: u64 = 0;
    let time = seconds(|| rows = xs.map(|x| black_box(count(x))).sum());
    1e9 * time / rows as f64
}

/// The nanoseconds for each factorization that the divisor table takes for the census of `xs`.
fn divisor_table(xs: impl Iterator<Item = u32>) -> f64 {
    per_row(xs, |x| reference::census(x).factorizations)
}

/// The nanoseconds for each factorization that `census.gp` takes for `span`, whose totals must be those of the
/// sieve. Returns `None` if PARI/GP is not installed.
fn pari(bench: &Bench, span: Span) -> Option<f64> {
    let call = format!(
        "{}census({}, {});\nquit\n",
        include_str!("census.gp"),
        span.bounds().from,
        span.bounds().to
    );
    std::fs::write(bench.path("census.gp"), call).unwrap();
    let output = bench
        .command("gp")
        .args(["-qf", "-s", "256M", "census.gp"])
        .stdout(Stdio::piped())
        .output()
        .ok()?;
    let printed: Vec<u64> = String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect();
    let [factorizations, non_atoms, milliseconds] = printed[..] else {
        panic!("PARI/GP printed {printed:?}");
    };
    let census = Query::new(Listing::Census, span)
        .census(Kernel::detect(), &|| true)
        .unwrap();
    assert_eq!(
        factorizations,
        census.iter().map(|row| row.factorizations).sum::<u64>()
    );
    assert_eq!(
        non_atoms,
        census.iter().map(|row| row.non_atoms).sum::<u64>()
    );
    Some(1e6 * milliseconds as f64 / factorizations as f64)
}

/// The census on one thread with both kernels, against the divisor table, the paper's loop and PARI/GP.
pub fn rivals(bench: &mut Bench) {
    // Six consecutive x have the usual share of multiples of 2 and 3, which are the slowest for each row.
    for (from, to) in [(1, 5000), (100_000, 100_059), (1_000_000, 1_000_005)] {
        let table = divisor_table(from..=to);
        let [sieve, portable] = medians(5, || {
            let run = |flag| {
                let time = bench.run(&format!(
                    "--from {from} --to {to} {COUNTS} --threads 1 {flag}"
                ));
                bench.per_row(time)
            };
            [run(""), run("--portable")]
        });
        bench.report(&format!("x = {from}..{to}: divisor table"), table, "ns");
        bench.report("  matoms --portable, one thread", portable, "ns");
        bench.report("  matoms, one thread", sieve, "ns");
        bench.target("  divisor table / matoms", table / sieve, "times", 25.0..);
        bench.target("  --portable / matoms", portable / sieve, "times", ..=1.5);
    }
    let span = Span::new(3971, 4000).unwrap();
    let xs = span.minima().unwrap().xs();
    let paper = per_row(xs, |x| reference::paper_loop(x).len() as u64);
    bench.report(&format!("x = {span}: the paper's loop"), paper, "ns");
    match pari(bench, span) {
        Some(time) => bench.report("  PARI/GP", time, "ns"),
        None => println!("  PARI/GP is not installed"),
    }
}

/// A whole `run` of the paper's range, against the divisor table's census of it.
pub fn main_job(bench: &mut Bench) {
    let [table, run] = medians(5, || {
        [
            seconds(|| _ = divisor_table(1..=4000)),
            bench.run("--to 4000 --threads 2"),
        ]
    });
    bench.report("divisor table, census of 1..4000", table, "s");
    bench.report(
        "run --to 4000, two threads, with files, checks and audits",
        run,
        "s",
    );
    bench.target("  divisor table / matoms", table / run, "times", 5.0..);
}

/// Starts `runs` runs of `job` side by side, and returns the time until all have ended, divided by their number.
/// They share nothing, so what they lose against one run is the machine's doing.
fn separate(bench: &Bench, job: &str, runs: usize) -> f64 {
    bench.clear();
    let time = seconds(|| {
        let mut processes = Vec::new();
        for run in 0..runs {
            processes.push(bench.start(&format!("run {job} --threads 1 --out results/{run}")));
        }
        for process in &mut processes {
            process.finish();
        }
    });
    time / runs as f64
}

/// How much faster two cores are than one: as threads, as worker processes, and within a single x.
pub fn scaling(bench: &mut Bench) {
    // The job is long enough that the tenth of a second in which a cluster starts does not count.
    let job = format!("--from 100000 --to 102999 {COUNTS}");
    // A shared host changes speed within seconds, so each ratio is of two runs in a row.
    let gain = |time: &dyn Fn(usize) -> f64| time(1) / time(2);
    let [threads, processes, single_x, control] = medians(9, || {
        [
            gain(&|threads| bench.run(&format!("{job} --threads {threads}"))),
            gain(&|workers| Cluster::new(&job, workers).run(bench).wall),
            gain(&|threads| {
                bench.run(&format!(
                    "--from 9999991 --to 9999991 {COUNTS} --threads {threads}"
                ))
            }),
            gain(&|runs| separate(bench, &job, runs)),
        ]
    });
    bench.target("two threads against one", threads, "times", 1.85..);
    bench.target(
        "two worker processes against one",
        processes,
        "times",
        1.85..,
    );
    bench.report(
        "two threads against one, on x = 9999991 alone",
        single_x,
        "times",
    );
    bench.report(
        "two separate runs against one, as a control",
        control,
        "times",
    );
}

/// How the time for each factorization grows from x = 10⁵ to the limit.
pub fn large_x(bench: &mut Bench) {
    let time = |from: u32, to: u32| {
        bench.per_row(bench.run(&format!("--from {from} --to {to} {COUNTS} --threads 1")))
    };
    let [low, high] = medians(5, || [time(100_000, 100_629), time(9_999_991, 9_999_996)]);
    let highest = time(99_999_989, 99_999_990);
    bench.report("near 10^5", low, "ns");
    bench.report("near 10^7", high, "ns");
    bench.report("near 10^8", highest, "ns");
    bench.target("near 10^7 / near 10^5", high / low, "times", ..=1.5);
}

/// The processor time and the disk space for each factorization, at the two levels that store rows.
pub fn levels(bench: &mut Bench) {
    for level in [Level::Factorizations, Level::NonAtoms] {
        for (from, to) in [(1, 4000), (1_000_000, 1_000_005), (9_999_994, 9_999_994)] {
            let time = core_seconds(|| {
                _ = bench.run(&format!("--from {from} --to {to} --keep {level} --audit 0"))
            });
            bench.report(
                &format!("{level}, x = {from}..{to}: core time"),
                bench.per_row(time),
                "ns",
            );
            let manifest = bench.manifest();
            bench.report(
                "  disk for each factorization",
                manifest.bytes() as f64 / manifest.totals().factorizations as f64,
                "bytes",
            );
        }
    }
}

/// The peak memory of a run of one large x at each level, and of running, exporting and plotting a small range.
pub fn memory(bench: &mut Bench) {
    let peak = |bench: &Bench, flags: &str| {
        bench.clear();
        bench
            .start(&format!("run --threads 2 --audit 0 {flags}"))
            .finish_with_peak()
    };
    for level in Level::ALL {
        for x in [9_999_991, 100_000_000] {
            let peak = peak(bench, &format!("--from {x} --to {x} --keep {level}"));
            let most = if level == Level::Counts && x <= 10_000_000 {
                64.0
            } else {
                512.0
            };
            bench.target(&format!("x = {x} at level {level}"), peak, "MiB", ..=most);
        }
    }
    for to in [4000, 12_000] {
        bench.report(
            &format!("run --to {to}"),
            peak(bench, &format!("--to {to}")),
            "MiB",
        );
        for command in [
            "export results --table factorizations",
            "plot results --out map.png",
        ] {
            bench.report(
                &format!("  {command}"),
                bench.start(command).finish_with_peak(),
                "MiB",
            );
        }
    }
}

/// How far the time that a coordinator's log predicts for the rest of a run is from the time that it then takes.
pub fn eta(bench: &mut Bench) {
    bench.clear();
    let words =
        "coordinator --to 80000 --keep counts --listen 127.0.0.1:0 --log-format json".split(' ');
    let mut coordinator = Process(
        bench
            .command(BINARY)
            .args(words)
            .env("RUST_LOG", "info")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let _workers = [(); 2].map(|()| bench.start(&format!("worker --join {JOIN} --threads 1")));
    let mut forecasts = Vec::new();
    for line in BufReader::new(coordinator.0.stderr.take().unwrap()).lines() {
        let line: serde_json::Value = serde_json::from_str(&line.unwrap()).unwrap();
        if line["share_done"]
            .as_f64()
            .is_some_and(|share| share >= 0.1)
        {
            forecasts.push((Instant::now(), line["eta_seconds"].as_f64().unwrap()));
        }
    }

    // The log has ended, and so has the run. The time since each forecast is the time that was truly left.
    let mut errors = Vec::new();
    for (made_at, predicted) in forecasts {
        let left = made_at.elapsed().as_secs_f64();
        // In the last seconds a single block is more than a fifth of what is left.
        if left > 5.0 {
            errors.push(100.0 * (predicted / left - 1.0).abs());
        }
    }
    // Without any forecast the figure is NaN, which misses the target.
    let worst = errors.into_iter().reduce(f64::max).unwrap_or(f64::NAN);
    bench.target(
        "largest error of the ETA, from a tenth on to 5 s before the end",
        worst,
        "%",
        ..=20.0,
    );
}
