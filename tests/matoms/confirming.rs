//! A block is *confirmed* only once two different machines have computed the same bytes. Two processes or two
//! spellings of one machine do not count, nor does a machine that was shut out. `--double-check` confirms a
//! finished folder, and mends it where it is wrong.

use std::os::unix::fs::MetadataExt;
use std::time::SystemTime;

use matoms_results::Level;

use crate::harness::{Lab, assert_contains, assert_lacks, wait_until};
use crate::support::blocks::{break_census, miscount, unchanged};
use crate::support::forgery::{flip_bit, forge_extra_split, lose_notes};
use crate::support::notes::{blocks_computed_by, first_author};
use crate::support::scripted_worker::ScriptedWorker;

fn share_confirmed(lab: &Lab) -> f64 {
    lab.status("cluster")["share_confirmed"].as_f64().unwrap()
}

/// A worker that says it is of release 0.1.0. Those named themselves after their host and their process id,
/// as in `lab1-1234`. It has not said hello yet.
fn released_worker(lab: &Lab, name: &str) -> ScriptedWorker {
    let mut worker = ScriptedWorker::new(lab, name);
    worker.hello.build = "0.1.0+0123abcd x86_64-avx2".into();
    worker
}

/// How many computations of the ledger's blocks are by `name`.
fn computations_by(lab: &Lab, name: &str) -> usize {
    let ledger = lab.ledger();
    let all = ledger
        .iter()
        .flat_map(|entry| entry["computations"].as_array().unwrap());
    all.filter(|computation| computation["by"]["worker"] == name)
        .count()
}

/// Joins under `name`, and gets that machine shut out by a block that fails the checks.
fn get_shut_out(lab: &Lab, name: &str) {
    let mut worker = ScriptedWorker::joined(lab, name);
    assert!(worker.deliver(Level::Counts, break_census).is_err());
}

#[test]
fn a_machine_that_was_shut_out_cannot_confirm_itself_under_a_new_name() {
    let lab = Lab::new();
    let job = "--to 12000 --keep counts";
    let mut coordinator = lab.coordinator(&format!("{job} --audit 1"));
    // While another machine is there, no worker is asked to audit itself.
    let bystander = ScriptedWorker::joined(&lab, "bystander");
    let mut wrong = ScriptedWorker::joined(&lab, "wrong");
    wrong.deliver_accepted(10, Level::Counts, miscount);
    wrong.deliver_and_be_shut_out(Level::Counts, break_census);
    let mut renamed = ScriptedWorker::joined(&lab, "wrong-again");
    renamed.deliver_accepted(10, Level::Counts, miscount);
    renamed.leave();
    bystander.leave();

    let _worker = lab.worker("right");
    coordinator.finish().ok();
    let shut_out = coordinator.event_fields("worker-shut-out", "worker");
    assert_eq!(shut_out.last().unwrap(), "wrong-again");
    assert_eq!(share_confirmed(&lab), 0.0);
    lab.assert_canonical(job);
}

/// A worker without `--name`, which therefore has the name of this machine.
const UNNAMED_WORKER: &str = "worker --join cluster/.work/join.json --threads 1";

/// The name under which the first block of the ledger was computed.
fn machine_in_the_ledger(lab: &Lab) -> String {
    first_author(&lab.ledger()[0]).as_str().unwrap().to_owned()
}

#[test]
fn two_processes_of_one_machine_confirm_nothing() {
    let lab = Lab::new();
    let mut workers = [lab.start(UNNAMED_WORKER), lab.start(UNNAMED_WORKER)];
    // With this timeout, a worker that waited for the other to audit it would wait for an hour.
    let mut coordinator = lab.coordinator("--to 6000 --keep counts --audit 1 --lease-timeout 1h");
    let summary = coordinator.finish().ok();
    for worker in &mut workers {
        worker.finish().ok();
    }

    let machine = machine_in_the_ledger(&lab);
    assert!(computations_by(&lab, &machine) >= 2 * lab.ledger().len());
    let unconfirmed = " 0.0% by two machines";
    assert_contains(&summary, unconfirmed);
    lab.run("verify cluster").succeeds_with(unconfirmed);
    lab.run("status cluster").succeeds_with(unconfirmed);
    lab.run("verify cluster --quick")
        .succeeds_with("a wrong count can pass. No x was recomputed");
}

#[test]
fn the_processes_of_one_machine_are_shut_out_together() {
    let lab = Lab::new();
    let mut first_run = lab.coordinator("--to 200 --keep counts");
    lab.run(UNNAMED_WORKER).ok();
    first_run.finish().ok();

    let _extension = lab.coordinator("--to 700 --keep counts");
    get_shut_out(&lab, &machine_in_the_ledger(&lab));
    lab.run(UNNAMED_WORKER).fails(1, "shut out");
}

/// The share that is confirmed after two workers of release 0.1.0 have each computed the only block.
fn share_confirmed_by_released_workers(names: [&str; 2]) -> f64 {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator("--to 200 --keep counts --audit 1");
    for name in names {
        let mut worker = released_worker(&lab, name);
        worker.greet().unwrap();
        worker.deliver_accepted(1, Level::Counts, unchanged);
        worker.leave();
    }
    coordinator.finish().ok();
    share_confirmed(&lab)
}

#[test]
fn released_workers_of_one_host_are_one_machine() {
    assert_eq!(
        share_confirmed_by_released_workers(["lab1-1234", "lab1-5678"]),
        0.0
    );
}

#[test]
fn released_workers_of_two_hosts_confirm_each_other() {
    assert_eq!(
        share_confirmed_by_released_workers(["lab1-1234", "lab2-5678"]),
        1.0
    );
}

/// Whether a worker of release 0.1.0 called `next` is admitted, after one called `wrong` was shut out.
fn is_admitted_after(wrong: &str, next: &str) -> bool {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 2000 --keep counts");
    let mut worker = released_worker(&lab, wrong);
    worker.greet().unwrap();
    assert!(worker.deliver(Level::Counts, break_census).is_err());
    released_worker(&lab, next).greet().is_ok()
}

#[test]
fn a_released_worker_is_shut_out_with_its_whole_host() {
    assert!(!is_admitted_after("lab1-1234", "lab1-5678"));
}

/// These numbers belong to the hosts' names, and are no process ids.
#[test]
fn a_released_worker_is_shut_out_without_its_numbered_neighbours() {
    assert!(is_admitted_after("node-101", "node-102"));
}

/// The inode and the modification time of each file in the folder `cluster`. They tell whether a file was
/// written anew, even with the same bytes.
fn file_identities(lab: &Lab) -> Vec<(u64, SystemTime)> {
    let mut identities = Vec::new();
    for name in lab.files("cluster").into_keys() {
        let metadata = lab.path("cluster").join(name).metadata().unwrap();
        identities.push((metadata.ino(), metadata.modified().unwrap()));
    }
    identities
}

#[test]
fn a_double_check_confirms_a_folder_once_and_changes_no_file() {
    for level in Level::ALL {
        let lab = Lab::new();
        let run = format!("run --out cluster --to 1100 --keep {level}");
        let double_check_as =
            |name: &str| lab.run(&format!("{run} --name {name} --double-check")).ok();
        lab.run(&format!("{run} --name first")).ok();
        let before = file_identities(&lab);

        assert_contains(&double_check_as("first"), " 0.0% by two");
        let summary = double_check_as("second");
        assert_contains(&summary, "nothing to mend");
        assert_contains(&summary, "100.0% by two");
        lab.run("verify cluster").succeeds_with("100.0% by two");
        assert_eq!(file_identities(&lab), before);

        // What is confirmed is not computed a third time.
        double_check_as("third");
        assert_eq!(computations_by(&lab, "third"), 0);
    }
}

#[test]
fn a_double_check_mends_and_names_what_is_wrong_in_a_folder_without_its_ledger() {
    for level in Level::ALL {
        let lab = Lab::new();
        let job = format!("--to 1100 --keep {level}");
        lab.run(&format!("run --out cluster {job}")).ok();
        forge_extra_split(&lab, "cluster", 300);
        lose_notes(&lab, "cluster");

        let mut coordinator = lab.coordinator(&format!("{job} --double-check"));
        // While another machine is there, the first worker to come cannot finish alone.
        let _bystander = ScriptedWorker::joined(&lab, "bystander");
        let _streamer = lab.worker("streamer");
        let _writer = lab.worker("writer --write-to cluster");
        let summary = coordinator.finish().ok();
        assert_contains(&summary, "mended          x = 256..511,");
        assert_contains(&summary, "100.0% by two");
        assert_eq!(coordinator.event_fields("mended", "from"), [256]);
        assert!(coordinator.events("worker-shut-out").is_empty());
        lab.assert_canonical(&job);
    }
}

#[test]
fn a_double_check_resumes_and_remembers_what_it_mended() {
    let lab = Lab::new();
    // This range has five blocks, and the first is forged.
    let job = "--from 3584 --to 4863 --keep counts";
    lab.run(&format!("run --out cluster {job} --name first --audit 0"))
        .ok();
    forge_extra_split(&lab, "cluster", 3600);

    let coordinator = lab.coordinator(&format!("{job} --double-check"));
    // Until the coordinator has computed the forged block itself, a worker would be given others.
    coordinator.await_event("audit-mismatch");
    lab.await_status("the forged block to be free", |status| {
        status["map"][0]["state"] == "waiting"
    });
    let mut second = ScriptedWorker::joined(&lab, "second");
    second.deliver_accepted(3, Level::Counts, unchanged);
    coordinator.await_event("mended");
    wait_until("a note of the mended block", || {
        lab.read("cluster/.work/double-check").contains("3584")
    });
    drop(coordinator);

    let summary = lab
        .run(&format!(
            "run --out cluster {job} --name third --double-check"
        ))
        .ok();
    assert_contains(&summary, "x = 3584..3839,");
    assert_contains(&summary, "100.0% by two");
    assert_eq!(computations_by(&lab, "third"), 2);
    lab.assert_canonical(job);
}

#[test]
fn a_block_that_changes_loses_its_confirmation() {
    let lab = Lab::new();
    for name in ["first", "second"] {
        lab.run(&format!(
            "run --out cluster --to 511 --keep counts --double-check --name {name}"
        ))
        .ok();
    }
    forge_extra_split(&lab, "cluster", 100);
    let share = share_confirmed(&lab);
    assert!(0.0 < share && share < 1.0, "{share}");
    let verified = lab.run("verify cluster --quick");
    verified.finds("x = 1..255: a trusted machine has computed other bytes");
}

#[test]
fn after_a_restart_only_the_blocks_in_doubt_are_computed_again() {
    let lab = Lab::new();
    let job = "--to 4300 --keep counts";
    let coordinator = lab.coordinator(&format!("{job} --audit 0"));
    // The first part has 16 blocks, and one more block follows it.
    for (name, blocks) in [("wrong", 1), ("right", 15)] {
        let mut worker = ScriptedWorker::joined(&lab, name);
        worker.deliver_accepted(blocks, Level::Counts, unchanged);
        worker.leave();
    }
    lab.await_status("a merge", |status| status["merged_to"] == 4095);
    get_shut_out(&lab, "wrong");
    assert_eq!(coordinator.await_event("recheck")["blocks"], 1);
    drop(coordinator);

    lab.run(&format!("run --out cluster {job} --audit 0 --name later"))
        .ok();
    let mut blocks = blocks_computed_by(&lab, "later");
    blocks.sort_unstable();
    assert_eq!(blocks, [1, 4096]);
    lab.assert_canonical(job);
}

#[test]
fn a_double_check_names_a_corrupt_file_that_it_replaces() {
    let lab = Lab::new();
    let job = "--to 1100";
    lab.run(&format!("run --out cluster {job}")).ok();
    flip_bit(
        &lab,
        "cluster/factorizations/000001024-000001100.parquet",
        9000,
    );
    let summary = lab
        .run(&format!("run --out cluster {job} --double-check"))
        .ok();
    assert_contains(&summary, "mended          x = 1024..1100,");
    assert_lacks(&summary, "nothing");
    lab.assert_canonical(job);
}

#[test]
fn one_machine_under_several_spellings_confirms_nothing() {
    let lab = Lab::new();
    let double_check = "run --out cluster --to 600 --keep counts --double-check";
    let double_check_as = |name: &str| lab.run(&format!("{double_check} --name {name}"));
    for name in ["node7", "node7.cluster.example", "NODE7", "Node7-2.local"] {
        double_check_as(name).succeeds_with(" 0.0% by two machines");
    }
    assert_lacks(&lab.run("verify cluster").ok(), "node7");

    double_check_as("node8").succeeds_with("100.0% by two machines");
    let verified = lab.run("verify cluster").ok();
    assert_contains(&verified, r#""node7""#);
    assert_contains(&verified, r#""node8""#);
}

/// Names that may be one machine do not confirm each other, but that likeness is too weak to shut both out.
#[test]
fn a_shut_out_spares_the_same_host_name_in_another_domain() {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 2000 --keep counts");
    get_shut_out(&lab, "gpu.first.example");
    ScriptedWorker::new(&lab, "gpu.second.example")
        .greet()
        .unwrap();
}
