//! The speed of counting splits without finding them, and of the proofs that rest on that count.
//!
//! The count is held against [its plain form](crate::plain_total), and against the search beside which it runs. A
//! proof is held against the other way to check a folder, which is to recompute it by the slow method.

use std::process::Stdio;

use crate::measure::{BINARY, Bench, core_seconds, medians, seconds};
use crate::plain_total;

/// The count and its plain form are compared on all x up to this.
const LIMIT: i64 = 300_000;

pub fn speed(bench: &mut Bench) {
    against_the_plain_form(bench);
    share_of_a_run(bench);
    proofs(bench);
}

/// Runs `list factorizations --count` with `flags`, and returns what it prints.
fn count(bench: &Bench, flags: &str) -> String {
    let mut command = bench.command(BINARY);
    let output = command
        .args(format!("list factorizations --count {flags}").split(' '))
        .stdout(Stdio::piped())
        .output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

/// The time of the count on one thread and on two, against that of its plain form. All must give the same total.
fn against_the_plain_form(bench: &mut Bench) {
    let [plain, one, gain, scaling] = medians(3, || {
        let mut total = 0;
        let plain = seconds(|| total = plain_total::total(LIMIT));
        let [one, two] = [1, 2].map(|threads| {
            seconds(|| {
                let printed = count(bench, &format!("--to {LIMIT} --threads {threads}"));
                assert_eq!(printed, format!("{total}\n"));
            })
        });
        [plain, one, plain / one, one / two]
    });
    bench.report(&format!("the total up to {LIMIT}: plain"), plain, "s");
    bench.report("  matoms on one thread", one, "s");
    bench.target("  plain / matoms, with 5 as the aim", gain, "times", 2.0..);
    bench.target("  one thread / two", scaling, "times", 1.8..);

    let time = seconds(|| drop(count(bench, "--to 1e6 --threads 1")));
    bench.report("the total up to 10^6 on one thread", time, "s");
}

/// The mean processor time of `repeats` calls of `work`. That clock ticks only a hundred times a second, so one
/// short job could not be timed.
fn mean_core_seconds(repeats: u32, work: impl Fn()) -> f64 {
    let total = core_seconds(|| {
        for _ in 0..repeats {
            work();
        }
    });
    total / f64::from(repeats)
}

/// The processor time of the count of a range, as a share of that of a whole `run` of it.
fn share_of_a_run(bench: &mut Bench) {
    for (range, most_percent) in [("--to 4000", 5.0), ("--from 1000000 --to 1000005", 8.0)] {
        let [percent] = medians(3, || {
            let running = mean_core_seconds(3, || _ = bench.run(range));
            let counting = mean_core_seconds(10, || drop(count(bench, range)));
            [100.0 * counting / running]
        });
        bench.target(
            &format!("run {range}: the count's share of its core time"),
            percent,
            "%",
            ..=most_percent,
        );
    }
}

/// The time of `verify --prove` against that of `verify --recompute`, and its memory at a large x.
fn proofs(bench: &mut Bench) {
    for job in [
        "--to 4000 --keep counts",
        "--from 100000 --to 100030 --keep non-atoms",
    ] {
        bench.run(job);
        let time_to_verify = |flags| {
            seconds(|| {
                bench
                    .start(&format!("verify results --threads 1 {flags}"))
                    .finish()
            })
        };
        let [proving, gain] = medians(3, || {
            let proving = time_to_verify("--prove");
            let recomputing = time_to_verify("--quick --recompute 1");
            [proving, recomputing / proving]
        });
        bench.report(
            &format!("verify --prove of {job}"),
            bench.per_row(proving),
            "ns",
        );
        bench.target("  --recompute 1 / --prove", gain, "times", 12.0..);
    }

    bench.run("--from 10000000 --to 10000001 --keep counts --audit 0");
    let peak = bench.start("verify results --prove").finish_with_peak();
    bench.report("memory of --prove near 10^7", peak, "MiB");
}
