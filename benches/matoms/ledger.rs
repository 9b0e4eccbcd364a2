//! What it costs to resume the census up to x = 10⁷.
//!
//! The real census would take far too long to compute. So the folder is made up: its files have an empty census,
//! and its ledger says that a thousand machines computed them. One of those is shut out at the end, so that a
//! coordinator has to review every block when it starts.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::process::Stdio;
use std::time::Instant;

use matoms_results::folder::Writable;
use matoms_results::{Grid, Level};
use matoms_search::{Census, Span};
use matoms_store::block::Digest;
use matoms_store::evidence::{Assessment, Fact, Kind, Tie};
use matoms_store::ledger::{Entry, LedgerLine, Vote, Voter};
use matoms_store::record;

use crate::measure::{BINARY, Bench, Process, seconds};

/// The number of machines that the ledger names.
const MACHINES: u32 = 1000;

/// Fills the results folder with a complete, made-up run.
fn make_up_folder(bench: &Bench) {
    let grid = Grid {
        level: Level::Counts,
        span: Span::new(1, 10_000_000).unwrap(),
    };
    let digests = make_up_files(bench, grid);
    make_up_ledger(bench, grid, digests);
}

/// Writes and lists every part with an empty census, and notes which blocks each part holds. Returns the hash of
/// every block, in order.
fn make_up_files(bench: &Bench, grid: Grid) -> Vec<Digest> {
    let mut folder = Writable::open(&bench.path("results"), grid).unwrap();
    let mut parts = Vec::new();
    for span in grid.parts() {
        let writer = folder.write_part(span).unwrap();
        let census: Vec<_> = span.iter().map(Census::empty).collect();
        parts.push(writer.commit(&census).unwrap());
    }
    folder.list(parts.clone()).unwrap();

    let mut digests = Vec::new();
    let mut evidence = Assessment::read(&folder.folder).unwrap();
    for part in &parts {
        let of_part = folder.folder.read(part).unwrap().digests().unwrap();
        digests.extend_from_slice(&of_part);
        evidence.note(Fact::Tie(Tie::read(part, of_part)));
    }
    evidence.save().unwrap();
    digests
}

/// Writes a ledger in which a random machine computed each block, and a second one audited 2% of them. Its last
/// entry shuts out one machine.
fn make_up_ledger(bench: &Bench, grid: Grid, digests: Vec<Digest>) {
    let file = File::create(bench.path("results/.work/ledger.jsonl")).unwrap();
    let mut ledger = BufWriter::new(file);
    let name = |machine: u32| format!("node{machine}").parse().unwrap();
    for (block, digest) in grid.blocks(grid.span).zip(digests) {
        let audit = rand::random_bool(0.02);
        let random_vote = || Vote {
            by: Voter::Worker(name(rand::random_range(0..MACHINES))),
            build: matoms::BUILD.parse().unwrap(),
            digest,
            audit,
            file: None,
        };
        let votes = if audit { 2 } else { 1 };
        let line = LedgerLine {
            entry: Entry::Merged {
                block,
                digest,
                computations: std::iter::repeat_with(random_vote).take(votes).collect(),
            },
            kind: Some(Kind::of(grid)),
        };
        ledger.write_all(&record::seal(&line)).unwrap();
    }
    let shut_out = Entry::ShutOut { worker: name(0) };
    ledger.write_all(&record::seal(&shut_out)).unwrap();
    ledger.into_inner().unwrap().sync_all().unwrap();
}

/// How long `status` takes on the made-up folder, and how long a coordinator takes to listen and then to review the
/// ledger.
pub fn resuming(bench: &mut Bench) {
    bench.clear();
    make_up_folder(bench);
    let bytes = bench
        .path("results/.work/ledger.jsonl")
        .metadata()
        .unwrap()
        .len();
    bench.report("the ledger", bytes as f64 / 1e6, "MB");

    let status = seconds(|| bench.start("status results").finish());
    bench.target("status of the stopped run", status, "s", ..5.0);

    let mut command = bench.command(BINARY);
    command.args(
        "coordinator --to 1e7 --keep counts --listen 127.0.0.1:0 --log-format json".split(' '),
    );
    let started = Instant::now();
    let mut coordinator = Process(
        command
            .env("RUST_LOG", "info")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let mut log = BufReader::new(coordinator.0.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    // This reads the log up to the next such event, and returns the time since the start.
    let mut seconds_until = |event: &str| {
        log.find(|line| line.contains(&format!(r#""event":"{event}""#)))
            .expect("the coordinator starts");
        started.elapsed().as_secs_f64()
    };
    let listening = seconds_until("listening");
    let reviewed = seconds_until("recheck");
    bench.target("until the coordinator listens", listening, "s", ..5.0);
    bench.report(
        "then a review, for which merging waits",
        reviewed - listening,
        "s",
    );
    bench.target(
        "  the review / the start",
        (reviewed - listening) / listening,
        "times",
        ..0.25,
    );
    bench.report("memory", coordinator.peak().unwrap(), "MiB");
}
