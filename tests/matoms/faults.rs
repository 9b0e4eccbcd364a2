//! Real processes are killed, frozen, stopped by signals and refused disk space. No healthy worker is blamed for
//! that, and once the run is resumed, the folder has the bytes of an undisturbed run.

use std::fs;
use std::path::{Path, PathBuf};

use matoms_proto::v1::Outcome;
use matoms_results::Level;
use rustix::process::Signal;
use tonic::Code;

use crate::harness::{JOIN_FILE, Lab, Process, assert_contains, assert_lacks, worker_has_state};
use crate::support::blocks::{Block, unchanged};
use crate::support::notes::{LEDGER, first_author};
use crate::support::scripted_worker::{ScriptedWorker, block_of, upload_messages};

/// Starts a worker, and sends it `signal` once it is working.
fn signal_a_working_worker(lab: &Lab, name: &str, signal: Signal) -> Process {
    // A frozen worker will stand still for longer than this, which must not make it give up.
    let worker = lab.worker(&format!("{name} --give-up-after 1900ms"));
    lab.await_status("work to start", |status| {
        worker_has_state(status, name, "working")
    });
    worker.signal(signal);
    worker
}

#[test]
fn a_run_outlives_workers_that_are_killed_frozen_and_stopped() {
    let lab = Lab::new();
    let job = "--to 14000 --keep counts";
    let mut coordinator = lab.coordinator(&format!("{job} --lease-timeout 2s"));
    let _killed = signal_a_working_worker(&lab, "killed", Signal::KILL);
    let mut frozen = signal_a_working_worker(&lab, "frozen", Signal::STOP);
    let mut stopped = signal_a_working_worker(&lab, "stopped", Signal::TERM);

    // The stopped worker says that it leaves. The other two only fall silent.
    assert_eq!(stopped.finish().code, Some(128 + 15));
    assert_eq!(coordinator.await_event("worker-left")["worker"], "stopped");
    let status = lab.await_status("leases to expire", |status| {
        worker_has_state(status, "killed", "lost") && worker_has_state(status, "frozen", "lost")
    });
    assert_eq!(status["stall"], "no-workers");

    let mut fresh = lab.worker("fresh");
    frozen.signal(Signal::CONT);
    for process in [&mut coordinator, &mut fresh, &mut frozen] {
        process.finish().ok();
    }
    assert!(coordinator.events("worker-lost").len() >= 2);
    assert!(coordinator.events("worker-shut-out").is_empty());
    lab.assert_canonical(job);
}

#[test]
fn workers_and_merged_parts_outlive_a_coordinator_that_is_killed_again_and_again() {
    let lab = Lab::new();
    let job = "--to 3600";
    let mut workers = ["a", "b"].map(|name| lab.worker(name));
    let mut merged_before = 0;
    let mut tokens = Vec::new();
    for blocks_before_the_kill in [2, 3, 4, 2, 3, 4] {
        let mut coordinator = lab.coordinator(job);
        tokens.push(lab.read_json(JOIN_FILE)["token"].take());
        lab.await_status("some blocks", |status| {
            status["counters"]["blocks"].as_u64() >= Some(blocks_before_the_kill)
        });
        coordinator.signal(Signal::KILL);
        assert_eq!(coordinator.finish().code, None);

        let status = lab.status("cluster");
        assert_eq!(status["state"], "stopped");
        let merged = status["merged_to"].as_u64().unwrap_or(0);
        assert!(merged >= merged_before, "{status}");
        merged_before = merged;
    }
    lab.coordinator(job).finish().ok();
    for worker in &mut workers {
        worker.finish().ok();
    }
    assert!(tokens.iter().all(|token| *token == tokens[0]));
    lab.assert_canonical(job);
}

/// Kills a coordinator once it has accepted five blocks. Returns the files that hold those, in the order of
/// x.
fn kill_after_five_blocks(lab: &Lab, job: &str, level: Level) -> Vec<PathBuf> {
    let _coordinator = lab.coordinator(&format!("{job} --audit 0"));
    let mut worker = ScriptedWorker::joined(lab, "scripted");
    worker.deliver_accepted(5, level, unchanged);
    let folder = "cluster/.work/blocks";
    let names = lab.names_in(folder);
    names
        .iter()
        .map(|name| lab.path(folder).join(name))
        .collect()
}

/// Changes the bytes of a file as a power cut may, which leaves a new modification time.
fn tear(file: &Path, change: fn(&mut Vec<u8>)) {
    let mut bytes = fs::read(file).unwrap();
    change(&mut bytes);
    fs::write(file, bytes).unwrap();
}

#[test]
fn accepted_blocks_survive_a_power_cut_and_torn_ones_are_computed_again() {
    let lab = Lab::new();
    let job = "--from 4096 --to 4200";
    let blocks = kill_after_five_blocks(&lab, job, Level::Factorizations);
    tear(&blocks[2], |bytes| bytes.truncate(5000));
    tear(&blocks[3], |bytes| bytes.fill(0));
    tear(&blocks[4], |bytes| bytes[..4096].fill(0));
    lab.write(LEDGER, "{\"event\":\"mer\0\0\0");
    lab.write("cluster/.work/credentials.json", [0; 700]);

    let mut coordinator = lab.coordinator(job);
    // Two blocks of 16 x each are whole.
    assert_eq!(lab.status("cluster")["complete_to"], 4096 + 2 * 16 - 1);
    let _worker = lab.worker("worker");
    coordinator.finish().ok();
    assert_eq!(coordinator.events("damaged").len(), 5);
    lab.assert_canonical(job);
}

#[test]
fn a_journal_of_counts_loses_only_its_damaged_record() {
    let lab = Lab::new();
    let job = "--to 3000 --keep counts";
    let files = kill_after_five_blocks(&lab, job, Level::Counts);
    // At this level the five blocks are records of one journal, and these bytes lie within the third.
    tear(&files[0], |bytes| bytes[40_000..44_096].fill(0));

    let mut coordinator = lab.coordinator(job);
    assert_eq!(lab.status("cluster")["complete_to"], 511);
    let _worker = lab.worker("worker");
    coordinator.finish().ok();
    assert_eq!(coordinator.events("damaged").len(), 1);
    let ledger = lab.ledger();
    let kept = ledger
        .iter()
        .filter(|entry| first_author(entry) == "scripted");
    assert_eq!(kept.count(), 4);
    lab.assert_canonical(job);
}

#[test]
fn a_block_that_is_sent_in_half_then_late_and_then_again_counts_once() {
    let lab = Lab::new();
    let job = "--to 1100";
    let mut coordinator = lab.coordinator(&format!("{job} --audit 1 --lease-timeout 1s"));
    let mut scripted = ScriptedWorker::joined(&lab, "scripted");
    let header = scripted.await_lease();
    let block = Block::new(Level::Factorizations, block_of(&header));
    let whole = upload_messages(header, &block.bytes());

    let without_trailer = whole[..whole.len() - 1].to_vec();
    assert_eq!(
        scripted.send(without_trailer).unwrap_err().code(),
        Code::Aborted
    );
    coordinator.await_event("worker-lost");
    assert_eq!(scripted.send(whole.clone()).unwrap(), Outcome::Accepted);
    assert_eq!(scripted.send(whole).unwrap(), Outcome::NotWanted);

    let _worker = lab.worker("worker");
    coordinator.finish().ok();
    lab.assert_canonical(job);
}

#[test]
fn a_full_disk_stops_the_run_and_blames_no_worker() {
    let lab = Lab::new();
    // A limit on the size of files fails a write as a full disk does. The first is met at once, and the second
    // within a part.
    for limit in [64, 10_000] {
        let script = format!(r#"ulimit -f {limit}; exec "$0" run --to 2000 --out cluster"#);
        let output = lab.shell(&script).finish();
        output.fails(1, "File too large");
        assert_lacks(&output.stderr, "shut out");
        assert_lacks(&lab.read(LEDGER), "shut-out");
        lab.run("verify cluster").ok();
    }
    lab.run("run --to 2000 --out cluster").ok();
    lab.assert_canonical("--to 2000");
}

/// A run that takes far longer than any test.
const ENDLESS_RUN: &str = "run --to 1e6 --keep counts --out cluster --threads 1 --log-format json";

#[test]
fn a_signal_stops_a_run_and_leaves_a_valid_unfinished_folder() {
    let lab = Lab::new();
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let mut run = lab.start(ENDLESS_RUN);
        run.await_event("connected");
        run.signal(signal);
        assert_eq!(run.finish().code, Some(code));
    }
    lab.run("verify cluster").succeeds_with("unfinished");
    lab.run("export cluster --table census")
        .fails(2, "does not cover");
}

#[test]
fn a_second_run_or_a_repair_is_refused_while_a_run_lasts() {
    let lab = Lab::new();
    let run = lab.start(ENDLESS_RUN);
    run.await_event("connected");
    for second in [
        "run --to 1e6 --keep counts --out cluster",
        "verify cluster --repair",
    ] {
        lab.run(second).fails(1, "in use by another matoms process");
    }
}

const IMPATIENT_WORKER: &str = "worker --join cluster/.work/join.json --give-up-after 1s";

#[test]
fn a_worker_without_a_coordinator_gives_up_when_told_to() {
    Lab::new()
        .run(IMPATIENT_WORKER)
        .fails(1, "gave up after 1.0s");
}

#[test]
fn a_worker_that_gives_up_on_a_finished_run_succeeds() {
    let lab = Lab::new();
    lab.run("run --to 10 --out cluster").ok();
    lab.run(IMPATIENT_WORKER).ok();
}

#[test]
fn a_worker_that_starts_ahead_of_an_extension_waits_for_it() {
    let lab = Lab::new();
    lab.run("run --to 10 --out cluster").ok();
    let mut early = lab.worker("early");
    early.await_event("waiting");
    lab.coordinator("--to 20").finish().ok();
    early.finish().ok();
    assert_contains(&lab.read(LEDGER), "early");
}
