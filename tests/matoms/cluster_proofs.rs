//! With `--prove` or `--recompute`, a run or a coordinator has its workers check the results by a second method.
//! Each checked block leaves an attestation, so no block is checked twice, even after a crash or an extension.

use matoms_results::{Grid, Level};
use serde_json::json;
use tonic::Code;

use crate::harness::{Lab, assert_contains, wait_until};
use crate::support::grids::{bisymmetric, general, job_flags};
use crate::support::notes::attestations;
use crate::support::scripted_worker::ScriptedWorker;
use crate::support::simulated_worker::{Flaw, faulty_folder};

/// This range has two parts at every level.
const RANGE: &str = "--from 4090 --to 4100";

/// Two workers that write their own files.
const WRITERS: [&str; 2] = ["ada --write-to cluster", "ben --write-to cluster"];

/// Runs a coordinator of the folder `cluster` to its end, with a worker for each of `workers`. Returns its
/// summary.
fn on_a_cluster(lab: &Lab, job: &str, workers: &[&str]) -> String {
    let mut coordinator = lab.coordinator(job);
    let _workers: Vec<_> = workers.iter().map(|name| lab.worker(name)).collect();
    coordinator.finish().ok()
}

#[test]
fn a_cluster_proves_the_bytes_of_any_other_run() {
    for level in Level::ALL {
        for workers in [["ada", "ben"], WRITERS] {
            let lab = Lab::new();
            let job = format!("{RANGE} --keep {level}");
            let summary = on_a_cluster(&lab, &format!("{job} --prove"), &workers);
            assert_contains(&summary, "proved          no row is missing");
            assert_eq!(lab.status("cluster")["share_proved"], 1.0);
            lab.assert_canonical(&job);
        }
    }
}

#[test]
fn splits_that_both_machines_have_computed_are_still_read_back() {
    let lab = Lab::new();
    on_a_cluster(&lab, &format!("{RANGE} --prove --double-check"), &WRITERS);
    assert_eq!(lab.status("cluster")["share_proved"], 1.0);
}

#[test]
fn a_proof_of_counts_computes_each_block_once() {
    let lab = Lab::new();
    lab.run("run --out cluster --to 5000 --keep counts --prove --audit 0")
        .ok();
    let ledger = lab.ledger();
    for entry in &ledger {
        assert_eq!(entry["computations"].as_array().unwrap().len(), 1);
    }
    assert_eq!(attestations(&lab, "proof").len(), ledger.len());
}

#[test]
fn a_proof_on_a_laptop_speaks_of_no_address_and_no_second_machine() {
    let output = Lab::new().run("run --to 300 --keep counts --prove");
    assert!(!output.stderr.contains("127.0.0.1"), "{output:?}");
    assert!(!output.ok().contains("confirmed"));
}

#[test]
fn written_splits_are_read_back_by_another_machine() {
    let lab = Lab::new();
    lab.run(&format!(
        "run --out cluster {RANGE} --name ada --audit 0 --prove"
    ))
    .ok();
    assert_eq!(lab.status("cluster")["share_proved_by_writer"], 1.0);
    on_a_cluster(&lab, "--prove --audit 0", &["ben --write-to cluster"]);
    let status = lab.status("cluster");
    assert_eq!(status["share_proved"], 1.0);
    assert_eq!(status["share_proved_by_writer"], 0.0);
}

#[test]
fn an_extension_proves_only_the_blocks_that_are_new() {
    for level in [Level::Counts, Level::NonAtoms] {
        let lab = Lab::new();
        lab.run(&format!(
            "run --out cluster --from 4000 --to 4100 --keep {level} --prove --audit 0 --name ada"
        ))
        .ok();
        lab.run("run --out cluster --to 4400 --prove --audit 0 --name ben")
            .ok();
        let by_ben = attestations(&lab, "proof")
            .into_iter()
            .filter(|proof| proof.to_string().contains("ben"));
        let starts: Vec<_> = by_ben
            .map(|proof| proof["bytes"]["block"]["from"].as_u64().unwrap())
            .collect();
        // The last block of the first run was cut short, so the longer range has another block in its place.
        assert_eq!(starts.iter().min(), Some(&4096));
        assert_eq!(lab.status("cluster")["provers"], json!(["ada", "ben"]));
    }
}

#[test]
fn a_proved_folder_needs_no_worker() {
    let lab = Lab::new();
    lab.run(&format!("run --out cluster {RANGE} --keep counts"))
        .ok();
    lab.run("verify cluster --prove").ok();
    assert!(on_a_cluster(&lab, "--prove", &[]).contains("no row is missing"));
}

/// Starts a coordinator with the worker "ada", and kills both once three blocks are attested by `method`.
fn kill_a_cluster_midway(lab: &Lab, flags: &str, method: &str) {
    let _coordinator = lab.coordinator(flags);
    let _worker = lab.worker("ada");
    wait_until("three attestations", || {
        attestations(lab, method).len() >= 3
    });
}

/// Asserts that there is no more than one attestation by `method` for each block. One extra is allowed,
/// since the last one before a kill may be on record while its block was not yet accepted.
fn assert_no_block_was_checked_twice(lab: &Lab, method: &str) {
    let attested = attestations(lab, method);
    assert!(attested.len() <= lab.ledger().len() + 1, "{attested:?}");
}

#[test]
fn a_killed_proof_keeps_what_it_has_proved() {
    let lab = Lab::new();
    let job = "--from 30000 --to 30700 --keep counts";
    kill_a_cluster_midway(&lab, &format!("{job} --prove --audit 0"), "proof");
    on_a_cluster(&lab, "--prove --audit 0", &["ben"]);
    assert_no_block_was_checked_twice(&lab, "proof");
    assert_eq!(lab.status("cluster")["share_proved"], 1.0);
    lab.assert_canonical(job);
}

#[test]
fn a_killed_recomputation_keeps_what_it_has_done() {
    let lab = Lab::new();
    kill_a_cluster_midway(
        &lab,
        "--to 1500 --keep counts --recompute 1 --audit 0",
        "plain",
    );
    on_a_cluster(&lab, "--recompute 1 --audit 0", &["ben"]);
    assert_no_block_was_checked_twice(&lab, "plain");
    assert_eq!(lab.status("cluster")["share_recomputed"], 1.0);
}

/// Asserts that a cluster with the flags `check` mends the folder of a machine with `flaw`, and shuts that
/// machine out.
fn assert_mended(grid: Grid, flaw: Flaw, check: &str) {
    let lab = Lab::new();
    faulty_folder(&lab, grid, flaw);
    let summary = on_a_cluster(&lab, check, &["ada"]);
    assert_contains(&summary, "mended");
    assert!(lab.read("cluster/.work/shut-out.jsonl").contains("faulty"));
    lab.assert_canonical(&job_flags(grid));
}

#[test]
fn a_proof_mends_non_atoms_that_no_count_shows() {
    assert_mended(
        bisymmetric(Level::Counts, 4090, 4100),
        Flaw::NonAtoms,
        "--prove",
    );
}

#[test]
fn the_plain_method_mends_the_bisymmetric_family() {
    assert_mended(
        bisymmetric(Level::Counts, 250, 260),
        Flaw::NonAtoms,
        "--recompute 1",
    );
}

#[test]
fn the_plain_method_mends_the_general_family() {
    assert_mended(
        general(Level::Factorizations, 31, 32),
        Flaw::Splits,
        "--recompute 1",
    );
}

#[test]
fn a_share_is_recomputed_and_no_more_the_next_time() {
    for job in ["--to 600 --keep non-atoms", "--family general --to 34"] {
        let lab = Lab::new();
        on_a_cluster(&lab, &format!("{job} --recompute 30%"), &["ada"]);
        let share = lab.status("cluster")["share_recomputed"].as_f64().unwrap();
        assert!(share >= 0.3, "{share}");
        // With no worker, this coordinator ends only if nothing is left to do.
        on_a_cluster(&lab, "--recompute 30%", &[]);
        lab.assert_canonical(job);
    }
}

#[test]
fn the_general_family_cannot_be_proved() {
    let lab = Lab::new();
    for command in ["run", "coordinator", "coordinator --dry-run", "plan"] {
        lab.run(&format!("{command} --family general --to 20 --prove"))
            .fails(2, "use --double-check and --recompute");
    }
    assert!(!lab.path("results").exists());
}

/// A scripted worker announces no methods in its hello, like the workers of earlier releases.
#[test]
fn a_worker_that_knows_no_methods_is_told_to_upgrade() {
    for check in ["--prove", "--recompute 1%"] {
        let lab = Lab::new();
        let _coordinator = lab.coordinator(&format!("--to 300 {check}"));
        let refusal = ScriptedWorker::new(&lab, "old").greet().unwrap_err();
        assert_eq!(refusal.code(), Code::FailedPrecondition);
        assert!(refusal.message().contains("upgrade matoms"));
    }
}
