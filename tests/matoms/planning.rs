//! `plan` estimates the time and the disk space of a run without doing it. These tests cover how the checks and the
//! cores enter into that, and the words that it uses. `canonical.rs` and `general.rs` hold its sizes against real
//! runs.

use serde_json::Value;

use crate::harness::{Lab, assert_contains};
use crate::support::notes::LEDGER;

/// The processor time that `plan` expects for the census up to a million, with these further flags.
fn core_seconds(lab: &Lab, flags: &str) -> f64 {
    let plan = lab
        .run(&format!("plan --to 1e6 --keep counts --json {flags}"))
        .json();
    plan["core_seconds"].as_f64().unwrap()
}

#[test]
fn a_double_check_costs_a_second_search() {
    let lab = Lab::new();
    let ratio = core_seconds(&lab, "--double-check") / core_seconds(&lab, "");
    assert!((ratio - 2.0).abs() < 1e-9);
}

#[test]
fn a_proof_costs_more_than_two_searches() {
    let lab = Lab::new();
    assert!(core_seconds(&lab, "--prove") > 2.0 * core_seconds(&lab, ""));
}

#[test]
fn a_recomputation_costs_in_proportion_to_its_share() {
    let lab = Lab::new();
    let search = core_seconds(&lab, "");
    let one_percent = core_seconds(&lab, "--recompute 1%") - search;
    let two_percent = core_seconds(&lab, "--recompute 2%") - search;
    assert!(one_percent > 0.0);
    assert!((two_percent / one_percent - 2.0).abs() < 1e-6);
}

#[test]
fn cores_divide_the_core_time() {
    let lab = Lab::new();
    let plan = lab
        .run("plan --to 1e6 --keep counts --prove --cores 40 --json")
        .json();
    let cores = core_seconds(&lab, "--prove") / plan["wall_seconds"].as_f64().unwrap();
    assert!((cores - 40.0).abs() < 1e-9);
}

#[test]
fn zero_cores_are_refused() {
    Lab::new()
        .run("plan --to 1e6 --cores 0")
        .fails(2, "--cores");
}

#[test]
fn large_figures_are_in_words() {
    let text = Lab::new().run("plan --to 1e7 --prove --cores 640").ok();
    assert_contains(&text, "777 trillion factorizations");
    assert_contains(&text, " days");
}

#[test]
fn a_bound_may_be_a_power() {
    let lab = Lab::new();
    assert_eq!(
        lab.run("plan --to 10^6").ok(),
        lab.run("plan --to 1000000").ok()
    );
}

#[test]
fn a_huge_power_is_refused_as_above_the_limit() {
    Lab::new()
        .run("plan --to 9^9^9")
        .fails(2, "above the limit");
}

#[test]
fn a_dry_run_expects_the_same_as_the_plan() {
    let lab = Lab::new();
    let job = "--to 1e6 --keep counts --prove";
    let plan = lab.run(&format!("plan {job} --json")).json();
    let log = lab
        .run(&format!("coordinator {job} --dry-run --log-format json"))
        .stderr;
    let dry: Value = serde_json::from_str(log.lines().last().unwrap()).unwrap();
    assert_eq!(dry["disk_bytes"], plan["disk_bytes"]);
    assert_eq!(dry["core_seconds"], plan["core_seconds"]);
}

#[test]
fn the_planned_size_of_the_ledger_is_near_its_real_size() {
    let lab = Lab::new();
    let job = "--to 9000 --keep counts";
    lab.run(&format!(
        "run --out cluster {job} --audit 0 --name node-0001"
    ))
    .ok();
    let plan = lab.run(&format!("plan {job} --json")).json();
    let ratio = plan["ledger_bytes"].as_f64().unwrap() / lab.read(LEDGER).len() as f64;
    assert!((0.8..1.25).contains(&ratio), "{ratio}");
}

#[test]
fn the_printed_size_includes_the_ledger() {
    // 48 bytes for each x, and a line for each of 1.1 million blocks, come to a little over 900 MB.
    Lab::new()
        .run("plan --to 1e7 --keep counts")
        .succeeds_with("* counts              90");
}
