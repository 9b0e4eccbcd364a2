//! How the processes of a finished run end, which schedulers rely on.
//!
//! With `--linger`, a coordinator keeps answering for a while after its range is complete, so that a worker which
//! starts late learns that and exits with status 0. By then it no longer holds the folder.

use rustix::process::Signal;

use crate::harness::{JOIN_FILE, Lab, Process, assert_contains, assert_lacks};
use crate::support::http::request;
use crate::support::notes::LEDGER;

/// A worker that has a copy of the join file from before the run was complete, as one on another machine
/// would.
const LATE_WORKER: &str = "worker --threads 1 --join copy.json";

/// Returns a coordinator that has finished x = 1..300 and lingers. Its first join file is kept as
/// `copy.json`.
fn lingering_coordinator(lab: &Lab) -> Process {
    let coordinator = lab.coordinator("--to 300 --linger 1h --http 127.0.0.1:0");
    lab.write("copy.json", lab.read(JOIN_FILE));
    lab.worker("early").finish().ok();
    coordinator.await_event("lingering");
    coordinator
}

#[test]
fn a_lingering_coordinator_tells_late_workers_that_the_range_is_complete() {
    let lab = Lab::new();
    let _coordinator = lingering_coordinator(&lab);
    let ledger = lab.read(LEDGER);
    for flags in ["", "--write-to cluster"] {
        let output = lab.run(&format!("{LATE_WORKER} {flags}"));
        assert_contains(&output.stderr, "range is complete");
        assert_lacks(&output.stderr, "WARN");
        output.ok();
    }
    assert_eq!(lab.read(LEDGER), ledger);
}

#[test]
fn a_lingering_coordinator_still_refuses_a_wrong_token() {
    let lab = Lab::new();
    let _coordinator = lingering_coordinator(&lab);
    let ledger = lab.read(LEDGER);
    lab.replace_in("copy.json", r#""token": ""#, r#""token": "0"#);
    lab.run(LATE_WORKER).fails(1, "the token is wrong");
    assert_eq!(lab.read(LEDGER), ledger);
}

#[test]
fn a_lingering_coordinator_reports_its_status_and_health() {
    let lab = Lab::new();
    let coordinator = lingering_coordinator(&lab);
    let ledger = lab.read(LEDGER);
    let status = lab.run("status --join copy.json --json").json();
    assert_eq!(status["state"], "complete");
    let health = request(&coordinator.await_text("http", "address"), "GET /healthz");
    assert!(health.starts_with("HTTP/1.0 200"), "{health}");
    assert_eq!(lab.read(LEDGER), ledger);
}

#[test]
fn a_lingering_coordinator_has_let_go_of_the_folder() {
    let lab = Lab::new();
    let mut coordinator = lingering_coordinator(&lab);
    lab.run("run --to 400 --out cluster").ok();
    coordinator.signal(Signal::TERM);
    coordinator.finish().succeeds_with("minimum entry 1 to 300");
    lab.assert_canonical("--to 400");
}

#[test]
fn a_worker_that_comes_after_the_lingering_gives_up() {
    let lab = Lab::new();
    let mut coordinator = lingering_coordinator(&lab);
    coordinator.signal(Signal::TERM);
    coordinator.finish().ok();
    lab.run(&format!("{LATE_WORKER} --give-up-after 1s"))
        .fails(1, "gave up");
}

#[test]
fn a_coordinator_that_is_stopped_early_does_not_linger() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator("--to 100 --linger 1h");
    coordinator.signal(Signal::TERM);
    assert_eq!(coordinator.finish().code, Some(143));
}

#[test]
fn a_coordinator_ends_by_itself_after_lingering() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator("--to 100 --linger 100ms");
    lab.worker("only").finish().ok();
    coordinator.finish().ok();
    assert_eq!(coordinator.events("lingering").len(), 1);
}
