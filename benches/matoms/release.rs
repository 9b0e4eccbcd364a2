//! Times this build against the latest release.
//!
//! A shared host changes speed within seconds. So the two binaries do a job by turns, each round gives a ratio of two
//! runs in a row, and the median of the ratios counts.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use matoms_results::Level;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::cluster::Cluster;
use crate::measure::{BINARY, Bench, core_seconds, median, seconds};

struct Release {
    commit: &'static str,
    /// An environment variable that may name a binary of that commit, which saves building it.
    variable: &'static str,
}

const LATEST: Release = Release {
    commit: "fa60f01",
    variable: "MATOMS_RELEASE",
};
const SECOND: Release = Release {
    commit: "3d7e315",
    variable: "MATOMS_SECOND_RELEASE",
};
const FIRST: Release = Release {
    commit: "58a764d",
    variable: "MATOMS_FIRST_RELEASE",
};

/// How much longer than the release a job may take, in percent.
const MOST_LOSS: f64 = 5.0;
/// Each job is repeated for this long, and for this many rounds at least.
const PATIENCE: Duration = Duration::from_secs(16);
const FEWEST_ROUNDS: usize = 15;

/// The flags of the runs that must not get slower. Each takes about a second. Audits fall on random blocks, so only the main job has them.
const RUNS: [&str; 6] = [
    "--to 4000",
    "--to 8000 --keep non-atoms --audit 0",
    "--to 15000 --keep counts --audit 0",
    "--from 1000000 --to 1000047 --keep counts --audit 0",
    "--family general --to 90 --audit 0",
    "--family general --to 150 --keep counts --audit 0",
];
/// The number of matrices that `check --file` is timed on.
const MATRICES: usize = 20_000;

impl Release {
    /// Builds it from the git history, and returns the folder of its programs.
    fn build(&self) -> PathBuf {
        let Self { commit, variable } = self;
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(commit);
        let run = |script: &str| {
            let status = Command::new("sh")
                .args(["-ec", script, commit])
                .arg(&folder)
                .status()
                .unwrap();
            assert!(
                status.success(),
                "cannot build commit {commit}; {variable} may name its binary"
            );
        };
        run(r#"mkdir -p "$1"; git archive "$0" | tar -x -C "$1""#);
        run(r#"cd "$1"; cargo build --release --locked --quiet --target-dir target"#);
        folder.join("target/release")
    }

    /// An absolute path, since the jobs run in a folder of their own.
    fn binary(&self) -> String {
        let variable = self.variable;
        let path =
            std::env::var_os(variable).map_or_else(|| self.build().join("matoms"), PathBuf::from);
        let found = path
            .canonicalize()
            .unwrap_or_else(|cause| panic!("{path:?}: {cause}; check {variable}"));
        found.to_string_lossy().into()
    }
}

/// The seconds that one job took with each binary.
struct Round {
    release: f64,
    now: f64,
}

impl Round {
    /// How much longer this build took, in percent.
    fn loss(&self) -> f64 {
        100.0 * (self.now / self.release - 1.0)
    }
}

fn median_of(rounds: &[Round], figure: fn(&Round) -> f64) -> f64 {
    median(rounds.iter().map(figure).collect())
}

/// Has `release` and this build do a job by turns. `time` does the job once with the binary that it is given.
fn by_turns(release: &str, mut time: impl FnMut(&str) -> f64) -> Vec<Round> {
    let started = Instant::now();
    let mut rounds = Vec::new();
    // An odd number has a true median.
    while rounds.len() < FEWEST_ROUNDS || started.elapsed() < PATIENCE || rounds.len() % 2 == 0 {
        // Whoever comes second inherits caches and a busy disk, so they take turns at that too.
        if rounds.len() % 2 == 0 {
            let release = time(release);
            rounds.push(Round {
                release,
                now: time(BINARY),
            });
        } else {
            let now = time(BINARY);
            rounds.push(Round {
                release: time(release),
                now,
            });
        }
    }
    rounds
}

/// Holds the time of this build against that of `release`.
fn race(bench: &mut Bench, job: &str, release: &str, mut time: impl FnMut(&Bench, &str) -> f64) {
    let rounds = by_turns(release, |binary| time(bench, binary));
    println!("  {job}");
    bench.report(
        "  the release",
        median_of(&rounds, |round| round.release),
        "s",
    );
    bench.report("  now", median_of(&rounds, |round| round.now), "s");
    let loss = median_of(&rounds, Round::loss);
    bench.report(
        &format!("  loss, the median of {} rounds", rounds.len()),
        loss,
        "%",
    );
    bench.target(
        "  loss that noise does not explain",
        sure_loss(&rounds),
        "%",
        ..=MOST_LOSS,
    );
}

/// A loss, in percent, that the true median exceeds with a confidence of 99%.
///
/// Each round falls below the true median like a tossed coin. Of n rounds, fewer than n/2 − 2.33·√n/2 do so only once
/// in a hundred times.
fn sure_loss(rounds: &[Round]) -> f64 {
    let mut losses: Vec<_> = rounds.iter().map(Round::loss).collect();
    losses.sort_by(f64::total_cmp);
    let n = losses.len() as f64;
    losses[((n - 2.33 * n.sqrt()) / 2.0) as usize]
}

fn time(bench: &Bench, binary: &str, words: &str) -> f64 {
    seconds(|| bench.start_with(binary, words).finish())
}

/// Bisymmetric and general matrices by turns, the same every time.
fn matrices() -> String {
    let mut random = SmallRng::seed_from_u64(1);
    let mut text = String::from("w,x,y,z\n");
    for _ in 0..MATRICES / 2 {
        let [a, b] = [(); 2].map(|()| random.random_range(1..1_u64 << 63));
        let [w, x, y, z] = [(); 4].map(|()| random.random_range(1..1_u64 << 32));
        writeln!(text, "{a},{b},{b},{a}\n{w},{x},{y},{z}").unwrap();
    }
    text
}

/// The section `release`: no job may have become slower.
pub fn speed(bench: &mut Bench) {
    let release = &LATEST.binary();

    for job in RUNS {
        let mut first = None;
        race(bench, &format!("run {job}"), release, |bench, binary| {
            let time = bench.run_with(binary, &format!("{job} --threads 2"));
            assert_eq!(
                *first.get_or_insert_with(|| bench.manifest()),
                bench.manifest()
            );
            time
        });
    }

    std::fs::write(bench.path("matrices.csv"), matrices()).unwrap();
    bench.run_with(release, "--to 4000");
    for job in [
        "list factorizations --to 4000 --threads 2",
        "export results --table factorizations --threads 2",
        "check --file matrices.csv",
        "verify results --threads 2",
    ] {
        race(bench, job, release, |bench, binary| {
            time(bench, binary, job)
        });
    }
}

/// Jobs, and how many times as fast as in the release each must be, by core time.
const GAINS: [(&str, f64); 6] = [
    ("list heights --from 39001 --to 40000 --threads 1", 10.0),
    ("list heights --to 40000 --threads 1", 1.0),
    (
        "list heights --family general --from 294 --to 300 --threads 1",
        8.0,
    ),
    ("list heights --family general --to 300 --threads 1", 1.0),
    ("list lengths --to 8000 --max-y 8000 --threads 1", 3.0),
    (
        "list invariants --to 8000 --max-y 8000 --records ordered --threads 1",
        2.0,
    ),
];

/// The section `gains`.
pub fn gains(bench: &mut Bench) {
    let release = &LATEST.binary();
    gains_over(bench, release, &GAINS);
    general_lengths(bench, release);
}

/// The ranges that `verify --prove` is timed on. Each takes some seconds, and has both prime and smooth x.
const PROVED: [&str; 2] = ["--from 999990 --to 1000005", "--from 9999990 --to 9999992"];

/// The section `proof`: `verify --prove` must have become faster.
pub fn proof(bench: &mut Bench) {
    let release = &LATEST.binary();
    for range in PROVED {
        let rounds = by_turns(release, |binary| {
            // A fresh folder has no proof on record.
            bench.run_with(binary, &format!("{range} --keep counts --audit 0"));
            core_seconds(|| {
                bench
                    .start_with(binary, "verify results --prove --threads 1")
                    .finish()
            })
        });
        println!("  verify --prove of {range}");
        report_gain(bench, &rounds, 1.4);
    }
}

/// The release has no such table, so it pipes the non-atoms into `factor`.
fn general_lengths(bench: &mut Bench, release: &str) {
    const RANGE: &str = "--family general --to 150 --max-y 150 --threads 1";
    let pipe = format!(
        r#""$0" list non-atoms {RANGE} | "$0" factor --file - --json --limit 0 --threads 1"#
    );
    let rounds = by_turns(release, |binary| {
        if binary == BINARY {
            let job = format!("list lengths {RANGE}");
            return core_seconds(|| bench.start_with(binary, &job).finish());
        }
        let mut shell = bench.command("sh");
        shell.args(["-c", &pipe, binary]);
        core_seconds(|| assert!(shell.status().unwrap().success()))
    });
    println!("  list lengths {RANGE}, against the pipe into factor");
    report_gain(bench, &rounds, 3.0);
}

fn gains_over(bench: &mut Bench, release: &str, jobs: &[(&str, f64)]) {
    for &(job, least) in jobs {
        let rounds = by_turns(release, |binary| {
            bench.clear();
            core_seconds(|| bench.start_with(binary, job).finish())
        });
        println!("  {job}");
        report_gain(bench, &rounds, least);
    }
}

fn report_gain(bench: &mut Bench, rounds: &[Round], least: f64) {
    bench.report(
        "  the release's core time",
        median_of(rounds, |round| round.release),
        "s",
    );
    bench.report("  now", median_of(rounds, |round| round.now), "s");
    let gain = median_of(rounds, |round| round.release / round.now);
    bench.target(
        &format!("  faster by, the median of {} rounds", rounds.len()),
        gain,
        "times",
        least..,
    );
}

/// The section `mixing`: each release works with this build as its coordinator or its workers. It measures nothing, but
/// needs the releases' binaries.
pub fn mixing(bench: &mut Bench) {
    for release in [LATEST, SECOND, FIRST] {
        let old = release.binary();
        for level in Level::ALL {
            let job = format!("--to 2500 --keep {level}");
            bench.run_with(&old, &job);
            let manifest = bench.manifest();
            for (coordinator, worker, writes) in [
                (BINARY, &*old, false),
                (&old, BINARY, false),
                (&old, BINARY, true),
            ] {
                Cluster {
                    coordinator,
                    worker,
                    writes,
                    ..Cluster::new(&job, 2)
                }
                .run(bench);
                assert_eq!(bench.manifest(), manifest);
            }
            println!(
                "  {}, level {level}: each coordinator gets the same files from the other's workers",
                release.commit
            );
        }
    }
}
