//! With `--write-to`, a worker writes the files of whole parts into the results folder itself, where others upload
//! their blocks. The coordinator then sees no row, so wrong work must show in the census, an audit or the count. A
//! failing disk is not taken for a wrong worker, and no draft stays behind.

use matoms_proto::v1::Outcome;
use matoms_results::Level;
use matoms_results::folder::DraftName;
use rustix::process::Signal;
use serde_json::{Value, json};
use tonic::Code;

use crate::harness::{JOIN_FILE, Lab, Process, wait_until};
use crate::support::blocks::{break_census, lose_a_row, lose_row_40000, unchanged};
use crate::support::forgery::corrupt;
use crate::support::notes::first_author;
use crate::support::scripted_writer::ScriptedWriter;

/// Where such workers put their drafts, and the coordinator keeps those that it has accepted.
const PARTS: &str = "cluster/.work/parts";

/// Starts a real worker that writes.
fn writer(lab: &Lab, name: &str) -> Process {
    lab.worker(&format!("{name} --write-to cluster"))
}

/// Asserts that `.work` holds only the files that every finished run leaves.
#[track_caller]
fn assert_nothing_is_left_over(lab: &Lab) {
    let lasting = [
        "credentials.json",
        "join.json",
        "ledger.jsonl",
        "lock",
        "shut-out.jsonl",
    ];
    for path in lab.files("cluster/.work").into_keys() {
        let name = path.to_str().unwrap();
        assert!(
            lasting.contains(&name) || name.starts_with("evidence-"),
            "{name} is left over"
        );
    }
}

#[test]
fn writing_and_streaming_workers_mix_at_every_level() {
    for level in Level::ALL {
        let lab = Lab::new();
        let job = format!("--to 2400 --keep {level}");
        let mut workers = [writer(&lab, "a"), writer(&lab, "b"), lab.worker("c")];
        for worker in &workers {
            worker.await_event("waiting");
        }
        let mut coordinator = lab.coordinator(&format!("{job} --audit 0.3"));
        coordinator.finish().ok();
        for worker in &mut workers {
            worker.finish().ok();
        }

        assert!(coordinator.events("audit-mismatch").is_empty());
        assert!(coordinator.events("worker-disk").is_empty());
        assert_nothing_is_left_over(&lab);
        lab.assert_canonical(&job);
    }
}

#[test]
fn an_audit_of_a_written_part_asks_for_hashes_and_not_for_files() {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 1000 --audit 1");
    let mut author = ScriptedWriter::new(&lab, "author");
    let mut auditor = ScriptedWriter::new(&lab, "auditor");
    assert_eq!(
        author.write(unchanged, unchanged).unwrap(),
        Outcome::Accepted
    );
    let duties = auditor.duties();
    assert!(!duties.is_empty());
    assert!(duties.iter().all(|duty| duty.part.is_none()), "{duties:?}");
}

/// A job with two parts.
const TWO_PARTS: &str = "--to 1100";

/// Lets a right worker finish [`TWO_PARTS`], and asserts that the folder is right and tidy. Returns the
/// names that the coordinator has shut out.
fn finish_with_a_right_writer(lab: &Lab, mut coordinator: Process) -> Vec<Value> {
    let _worker = writer(lab, "right");
    coordinator.finish().ok();
    assert_nothing_is_left_over(lab);
    lab.assert_canonical(TWO_PARTS);
    coordinator.event_fields("worker-shut-out", "worker")
}

#[test]
fn a_truncated_file_is_blamed_on_the_disk_and_shuts_nobody_out() {
    let lab = Lab::new();
    let coordinator = lab.coordinator(TWO_PARTS);
    let mut torn = ScriptedWriter::new(&lab, "torn");
    let refusal = torn
        .write(unchanged, |rows| rows.truncate(1000))
        .unwrap_err();
    assert_eq!(refusal.code(), Code::DataLoss);
    assert_eq!(coordinator.await_event("worker-disk")["worker"], "torn");
    torn.leave();
    assert!(finish_with_a_right_writer(&lab, coordinator).is_empty());
}

#[test]
fn a_writer_whose_census_does_not_add_up_is_shut_out_at_once() {
    let lab = Lab::new();
    let coordinator = lab.coordinator(TWO_PARTS);
    let mut blatant = ScriptedWriter::new(&lab, "blatant");
    let refusal = blatant.write(break_census, unchanged).unwrap_err();
    assert_eq!(refusal.code(), Code::PermissionDenied);
    assert_eq!(finish_with_a_right_writer(&lab, coordinator), ["blatant"]);
}

#[test]
fn a_writer_that_loses_a_row_is_shut_out_later() {
    let lab = Lab::new();
    let coordinator = lab.coordinator(TWO_PARTS);
    let mut subtle = ScriptedWriter::new(&lab, "subtle");
    // The coordinator looks at no row of a written part.
    assert!(subtle.write(lose_row_40000, unchanged).is_ok());
    subtle.leave();
    assert_eq!(finish_with_a_right_writer(&lab, coordinator), ["subtle"]);
}

#[test]
fn a_lone_writer_that_loses_a_row_is_exposed_by_the_count() {
    let lab = Lab::new();
    let job = "--to 1000";
    let mut coordinator = lab.coordinator(&format!("{job} --audit 0"));
    let mut lossy = ScriptedWriter::new(&lab, "lossy");
    assert_eq!(
        lossy.write(lose_a_row, unchanged).unwrap(),
        Outcome::Accepted
    );
    assert_eq!(coordinator.await_event("miscount")["x"], 255);
    assert_eq!(
        coordinator.await_event("worker-shut-out")["worker"],
        "lossy"
    );
    lab.run("export cluster --table census")
        .fails(2, "does not cover");
    let _worker = writer(&lab, "right");
    coordinator.finish().succeeds_with("no row is missing");
    lab.assert_canonical(job);
}

/// Starts a writer and sends it `signal` once it has a draft of its own. Returns when the coordinator has
/// given it up.
fn signal_a_writer_amid_a_part(
    lab: &Lab,
    coordinator: &Process,
    name: &str,
    signal: Signal,
) -> Process {
    let earlier_files = lab.names_in(PARTS);
    let worker = writer(lab, name);
    let is_its_draft = |file: &String| {
        // The lease 0 is that of a probe.
        let has_a_lease = DraftName::lease_in(file).is_some_and(|lease| lease != 0);
        has_a_lease && !earlier_files.contains(file)
    };
    wait_until("a draft", || lab.names_in(PARTS).iter().any(is_its_draft));
    worker.signal(signal);
    wait_until("the loss of the worker", || {
        coordinator
            .event_fields("worker-lost", "worker")
            .contains(&json!(name))
    });
    worker
}

#[test]
fn writers_that_are_killed_or_wake_up_late_change_nothing_and_leave_nothing() {
    let lab = Lab::new();
    let job = "--from 20000 --to 20500 --keep non-atoms";
    let mut coordinator = lab.coordinator(&format!("{job} --lease-timeout 1s"));
    let _killed = signal_a_writer_amid_a_part(&lab, &coordinator, "killed", Signal::KILL);
    let mut early = signal_a_writer_amid_a_part(&lab, &coordinator, "early", Signal::STOP);
    let mut late = signal_a_writer_amid_a_part(&lab, &coordinator, "late", Signal::STOP);

    // One frozen worker wakes up and finishes the run. The other wakes up only after its end.
    early.signal(Signal::CONT);
    coordinator.finish().ok();
    early.finish().ok();
    let finished_files = lab.files("cluster");
    late.signal(Signal::CONT);
    late.finish().ok();

    assert!(coordinator.events("worker-disk").is_empty());
    assert!(coordinator.events("worker-shut-out").is_empty());
    assert_eq!(lab.files("cluster"), finished_files);
    assert_nothing_is_left_over(&lab);
    lab.assert_canonical(job);
}

#[test]
fn written_parts_survive_the_death_of_the_coordinator() {
    let lab = Lab::new();
    let job = "--to 1000";
    let coordinator = lab.coordinator(job);
    let outcome = ScriptedWriter::new(&lab, "author").write(unchanged, unchanged);
    assert_eq!(outcome.unwrap(), Outcome::Accepted);
    drop(coordinator);

    let _worker = writer(&lab, "auditor");
    lab.coordinator(job).finish().ok();
    for entry in lab.ledger() {
        assert_eq!(first_author(&entry), "author");
    }
    lab.assert_canonical(job);
}

#[test]
fn a_worker_refuses_to_write_to_another_folder_than_the_coordinators() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator(TWO_PARTS);
    lab.sh("cp -a cluster copy");
    for folder in ["copy", "nowhere", "."] {
        let output = lab.run(&format!("worker --join {JOIN_FILE} --write-to {folder}"));
        output.fails(2, "is not the coordinator's results folder");
    }
    assert!(!lab.path("nowhere").exists());
    assert!(lab.files("copy/.work/parts").is_empty());
    assert!(coordinator.is_running());
}

#[test]
fn a_full_disk_stops_only_its_worker() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator(TWO_PARTS);
    // A limit on the size of files fails a write as a full disk does.
    let words = format!("worker --join {JOIN_FILE} --write-to cluster --name full");
    let output = lab
        .shell(&format!(r#"ulimit -f 64; exec "$0" {words}"#))
        .finish();
    output.fails(1, "File too large");
    assert_eq!(coordinator.await_event("worker-disk")["worker"], "full");
    assert!(coordinator.is_running());

    // Its machine is not shut out.
    let _worker = writer(&lab, "full");
    coordinator.finish().ok();
    lab.assert_canonical(TWO_PARTS);
}

/// Zeroes one page amid a file of rows, which changes neither its size nor its footer.
#[expect(
    clippy::ptr_arg,
    reason = "it is passed where a function may also change the length"
)]
fn zero_a_page(rows: &mut Vec<u8>) {
    rows[40_960..45_056].fill(0);
}

#[test]
fn a_double_check_reads_a_written_file_before_it_accepts_it() {
    let lab = Lab::new();
    let job = "--to 1000";
    let mut coordinator = lab.coordinator(&format!("{job} --double-check"));
    let mut unlucky = ScriptedWriter::new(&lab, "unlucky");
    let refusal = unlucky.write(unchanged, zero_a_page).unwrap_err();
    assert_eq!(refusal.code(), Code::DataLoss);
    unlucky.leave();

    let _worker = writer(&lab, "right");
    coordinator.finish().ok();
    lab.assert_canonical(job);
}

#[test]
fn a_double_check_reads_an_accepted_file_again_before_it_lists_it() {
    let lab = Lab::new();
    let job = "--to 1000";
    let mut coordinator = lab.coordinator(&format!("{job} --double-check"));
    let mut author = ScriptedWriter::new(&lab, "author");
    assert_eq!(
        author.write(unchanged, unchanged).unwrap(),
        Outcome::Accepted
    );
    author.leave();

    let is_kept_rows = |name: &String| name.starts_with("kept-") && !name.ends_with(".census");
    let kept_rows = lab.names_in(PARTS).into_iter().find(is_kept_rows).unwrap();
    corrupt(&lab.path(PARTS).join(kept_rows), zero_a_page);

    let _worker = writer(&lab, "right");
    coordinator.finish().ok();
    lab.assert_canonical(job);
}
