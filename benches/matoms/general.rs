//! The speed and the memory of the general family.
//!
//! The speed is that of whole runs, held against the plain method. The memory is that of single pairs up to the
//! limit, each of which is searched by a copy of this program.

use std::time::{Duration, Instant};

use matoms_results::block::{Unwritten, write_part};
use matoms_results::folder::PartWriter;
use matoms_results::{Grid, Level};
use matoms_search::general::Pair;
use matoms_search::general::plain::Plain;
use matoms_search::{Family, Kernel, Listing, Query, Sieve, Span};

use crate::measure::{Bench, Process, core_seconds, medians, seconds};

/// With this as its first argument, the benchmark only searches one pair. See [`one_pair`].
pub const ONE_PAIR: &str = "--one-pair";
/// The search of one pair is cancelled after this time. The largest pairs would take minutes, and every window of a
/// pair takes about the same memory.
const TIME_LIMIT: Duration = Duration::from_secs(12);

/// What the plain method finds for all pairs of one z, and how long it takes.
struct PlainRun {
    factorizations: u64,
    /// This leaves out the time for listing the ways.
    seconds: f64,
}

/// Counts every pair of `z` by the plain method.
fn run_plain(z: u32) -> PlainRun {
    let mut factorizations = 0;
    let mut time = 0.0;
    for pair in Pair::of_z(z) {
        let plain = Plain::new(pair);
        time += seconds(|| factorizations += plain.census().factorizations);
    }
    PlainRun {
        factorizations,
        seconds: time,
    }
}

/// The time of the census against the plain method, the time and the space of the levels with rows, and the time of
/// the table of determinants.
pub fn speed(bench: &mut Bench) {
    // A prime has the most rows, and a round number the most products that are not coprime.
    for z in [199, 200, 499, 500] {
        let job =
            format!("--family general --from {z} --to {z} --keep counts --audit 0 --threads 1");
        let [time] = medians(3, || [bench.run(&job)]);
        let portable = bench.run(&format!("{job} --portable"));
        let plain = run_plain(z);
        assert_eq!(
            bench.manifest().totals().factorizations,
            u128::from(plain.factorizations)
        );
        bench.report(
            &format!("z = {z}: the plain method"),
            bench.per_row(plain.seconds),
            "ns",
        );
        bench.report(
            "  matoms --portable, one thread",
            bench.per_row(portable),
            "ns",
        );
        bench.report("  matoms, one thread", bench.per_row(time), "ns");
        bench.target(
            "  the plain method / matoms",
            plain.seconds / time,
            "times",
            15.0..,
        );
    }
    for level in [Level::Factorizations, Level::NonAtoms] {
        let job = format!("--family general --from 199 --to 200 --keep {level} --audit 0");
        let time = core_seconds(|| _ = bench.run(&job));
        bench.report(
            &format!("{level}, z = 199..200: core time"),
            bench.per_row(time),
            "ns",
        );
        let manifest = bench.manifest();
        let bytes_per_row = manifest.bytes() as f64 / manifest.totals().factorizations as f64;
        bench.report("  disk for each factorization", bytes_per_row, "bytes");
    }
    let time = seconds(|| {
        bench
            .start("list determinants --to 3000 --threads 2")
            .finish()
    });
    bench.report("list determinants --to 3000, two threads", time, "s");
}

/// The peak memory of some large pairs, at each level. `matoms run` takes only whole values of z, which take hours
/// near the limit. So each pair gets a process of its own, which runs [`one_pair`].
pub fn memory(bench: &mut Bench) {
    let program = std::env::current_exe().unwrap();
    for (z, w) in [(997, 991), (3989, 499), (3989, 3967), (3989, 3989)] {
        for level in Level::ALL {
            let mut command = bench.command(program.to_str().unwrap());
            let child = command
                .args([ONE_PAIR, &z.to_string(), &w.to_string(), level.name()])
                .spawn()
                .unwrap();
            bench.target(
                &format!("z = {z}, w = {w} at level {level}"),
                Process(child).finish_with_peak(),
                "MiB",
                ..=512.0,
            );
        }
    }
}

/// Does on two threads what a worker does for one pair, for at most [`TIME_LIMIT`]. `words` are z, w and the name
/// of a level.
pub fn one_pair(words: &[String]) {
    let z = words[0].parse().unwrap();
    let w = words[1].parse().unwrap();
    let level = Level::ALL
        .into_iter()
        .find(|level| level.name() == words[2])
        .unwrap();
    let span = Span::only(Family::General.locate(&[z, w]).unwrap()).unwrap();
    let started = Instant::now();
    let wanted = || started.elapsed() < TIME_LIMIT;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap();
    if level == Level::Counts {
        pool.install(|| Query::new(Listing::Census, span).census(Kernel::detect(), &wanted));
        return;
    }
    let mut writer = PartWriter::drafting(level, span, |table| table.name().into()).unwrap();
    let written = write_part(
        &pool,
        Sieve::default(),
        Grid { level, span },
        &mut writer,
        wanted,
        drop,
    );
    assert!(matches!(written, Ok(_) | Err(Unwritten::Abandoned)));
}
