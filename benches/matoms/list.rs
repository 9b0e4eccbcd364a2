//! The speed of `matoms list`, which searches rows on demand and stores nothing.

use std::process::Stdio;

use crate::measure::{BINARY, Bench, medians, seconds};

/// The outcome of one `list … --count`.
struct Count {
    /// The wall time.
    seconds: f64,
    /// The number that it printed.
    rows: f64,
}

/// Runs `list --count` with the further arguments in `words`.
fn count(bench: &Bench, words: &str) -> Count {
    let mut command = bench.command(BINARY);
    command
        .args(["list", "--count"])
        .args(words.split_whitespace())
        .stdout(Stdio::piped());
    let mut printed = Vec::new();
    let time = seconds(|| printed = command.output().unwrap().stdout);
    Count {
        seconds: time,
        rows: String::from_utf8_lossy(&printed).trim().parse().unwrap(),
    }
}

/// The wall time of `list` with the arguments in `words`. Its output is dropped.
fn time_to_list(bench: &Bench, words: &str) -> f64 {
    seconds(|| bench.start(&format!("list {words}")).finish())
}

/// The time of a few rows at the limit on x, of counting and of printing, and the memory of the largest x.
pub fn rows_on_demand(bench: &mut Bench) {
    let few_y = "factorizations --from 99999989 --to 99999989 --max-y 100000989";
    let [time] = medians(5, || [time_to_list(bench, few_y)]);
    bench.target("a thousand y at x = 99,999,989", time, "s", ..=5.0);

    counting(bench);
    printing(bench);

    let peak = bench
        .start("list factorizations --from 1e8 --to 1e8 --threads 2")
        .finish_with_peak();
    bench.target(
        "list factorizations of x = 10^8, two threads",
        peak,
        "MiB",
        ..=512.0,
    );
}

/// The time of `--count`, with and without a bound on y, against that of a `run` of the same range.
fn counting(bench: &mut Bench) {
    let range = "--to 30000 --threads 2";
    let square = "--to 30000 --max-y 30000 --threads 2";
    // With a bound on y, only the lowest gaps are searched. So each rate is for the factorizations that its search
    // finds.
    let rows_in_square = count(bench, &format!("factorizations {square}")).rows;
    let [run, whole, cut, rows] = medians(5, || {
        let whole = count(bench, &format!("non-atoms {range}")).seconds;
        let rows = count(bench, &format!("factorizations {range}")).rows;
        let run = bench.run(&format!("{range} --keep counts --audit 0"));
        let cut = count(bench, &format!("atoms {square}")).seconds;
        [run, whole, cut, rows]
    });
    bench.report("run --to 30000 --keep counts, two threads", run, "s");
    bench.report("  for each factorization", 1e9 * run / rows, "ns");
    bench.report("list non-atoms --to 30000 --count", whole, "s");
    bench.report("list atoms --to 30000 --max-y 30000 --count", cut, "s");
    bench.report(
        "  for each factorization with y up to 30000",
        1e9 * cut / rows_in_square,
        "ns",
    );
    bench.target("  --count / run", whole / run, "times", ..=1.1);
    bench.target("  --count --max-y / run", cut / run, "times", ..=1.0);
}

/// The time for each row of three tables as CSV, on one thread and on two.
fn printing(bench: &Bench) {
    for words in [
        "factorizations --to 6000",
        "non-atoms --to 6000",
        "atoms --to 1500",
    ] {
        let rows = count(bench, words).rows;
        let [one, two] = medians(3, || {
            [1, 2].map(|threads| time_to_list(bench, &format!("{words} --threads {threads}")))
        });
        bench.report(
            &format!("list {words} as CSV, one thread"),
            1e9 * one / rows,
            "ns",
        );
        bench.report("  two threads against one", one / two, "times");
    }
}

/// The table `invariants` against the same answers from `factor`, for the non-atoms with entries up to 4000.
pub fn invariants(bench: &mut Bench) {
    let range = "--to 4000 --max-y 4000 --threads 2";
    let [table] = medians(5, || [time_to_list(bench, &format!("invariants {range}"))]);
    let script = format!(
        r#""$0" list non-atoms {range} | "$0" factor --file - --json --limit 0 --threads 2"#
    );
    let pipe = seconds(|| {
        let status = bench.command("sh").args(["-c", &script, BINARY]).status();
        assert!(status.unwrap().success());
    });
    bench.report(
        "list invariants, entries up to 4000, two threads",
        table,
        "s",
    );
    bench.report("list non-atoms | factor --file", pipe, "s");
    bench.target("  the table is faster by", pipe / table, "times", 20.0..);
}
