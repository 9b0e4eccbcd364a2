//! The general family goes through the same commands as the bisymmetric one, and survives the same faults. Its
//! ranges are of z, the second-smallest entry, and its folders have format version 2.

use std::fs;

use matoms_results::Level;
use matoms_results::folder::Folder;
use matoms_search::Family;
use rustix::process::Signal;
use tonic::Code;

use crate::harness::{Lab, Process, assert_contains, sha256, worker_has_state};
use crate::support::blocks::{break_census, miscount};
use crate::support::forgery::forge_extra_split;
use crate::support::scripted_worker::ScriptedWorker;

const GENERAL: &str = "--family general";

/// The SHA-256 hash of the splits up to z = 40 as CSV. A separate program printed them, which tries all
/// pairs of factors.
const HASH_UP_TO_40: &str = "2605ac04c19a76ef0a17cd33f62fcfa411a8c1cb1839cc5712d36a941cae171f";

#[test]
fn list_prints_the_splits_of_an_independent_program() {
    let splits = Lab::new()
        .run(&format!("list factorizations {GENERAL} --to 40"))
        .ok();
    assert_eq!(sha256(splits.as_bytes()), HASH_UP_TO_40);
}

/// A lab with a general folder `results` of z = 1..40 at this level.
fn lab_with_results(level: Level) -> Lab {
    let lab = Lab::new();
    lab.run(&format!("run {GENERAL} --to 40 --keep {level}"))
        .ok();
    lab
}

#[test]
fn a_folder_of_any_level_has_format_2_and_the_right_splits() {
    for level in Level::ALL {
        let lab = lab_with_results(level);
        assert_contains(&lab.read("results/manifest.json"), r#""format_version": 2"#);
        lab.run("verify results --recompute 1")
            .succeeds_with("z = 1..40 is intact");
        let splits = lab.run("export results --table factorizations").ok();
        assert_eq!(sha256(splits.as_bytes()), HASH_UP_TO_40);
    }
}

#[test]
fn every_level_exports_what_list_prints() {
    let labs = Level::ALL.map(lab_with_results);
    for table in ["factorizations", "non-atoms", "atoms", "census"] {
        for flags in [
            "--from 9 --to 11",
            "--from 30 --to 33 --max-y 60",
            "--from 30 --to 40 --max-y 33",
        ] {
            let listed = labs[0].run(&format!("list {table} {GENERAL} {flags}")).ok();
            let rows = listed.lines().count() - 1;
            let export = format!("export results --table {table} {flags}");
            for lab in &labs {
                assert!(lab.run(&export).ok() == listed, "{export}");
                assert_eq!(
                    lab.run(&format!("{export} --count")).ok(),
                    format!("{rows}\n")
                );
            }
        }
    }
}

#[test]
fn a_folder_of_any_level_can_be_plotted() {
    for level in Level::ALL {
        let lab = lab_with_results(level);
        lab.run("plot results --out both.svg").ok();
        assert_contains(&lab.read("both.svg"), "smallest entry");
    }
}

/// A range of z for one level, with a z within it at which a test cuts it.
struct Cut {
    level: Level,
    from: u32,
    middle: u32,
    to: u32,
}

const CUTS: [Cut; 3] = [
    Cut {
        level: Level::Factorizations,
        from: 20,
        middle: 37,
        to: 44,
    },
    Cut {
        level: Level::NonAtoms,
        from: 30,
        middle: 41,
        to: 66,
    },
    Cut {
        level: Level::Counts,
        from: 1,
        middle: 50,
        to: 70,
    },
];

impl Cut {
    /// The flags of a job at this level.
    fn job(&self, from: u32, to: u32) -> String {
        format!("{GENERAL} --keep {} --from {from} --to {to}", self.level)
    }

    /// The flags of a job for the whole range.
    fn whole_job(&self) -> String {
        self.job(self.from, self.to)
    }
}

#[test]
fn merging_and_extending_give_the_bytes_of_one_run() {
    for cut in CUTS {
        let lab = Lab::new();
        let low = cut.job(cut.from, cut.middle);
        lab.run(&format!("run {low} --out low --threads 3")).ok();
        let overlapping = cut.job(cut.middle - 2, cut.to);
        lab.run(&format!("run {overlapping} --out high --portable"))
            .ok();

        lab.run("merge high low --out cluster").ok();
        lab.assert_canonical(&cut.whole_job());
        lab.run(&format!("run {} --out low", cut.whole_job())).ok();
        assert_eq!(lab.files("low"), lab.files("cluster"));
    }
}

#[test]
fn a_repair_restores_a_damaged_file_or_a_lost_manifest() {
    for cut in CUTS {
        let lab = Lab::new();
        lab.run(&format!("run {} --out right --audit 0", cut.whole_job()))
            .ok();
        let right_files = lab.files("right");

        lab.sh("cp -R right damaged");
        let first_table = right_files
            .keys()
            .find(|name| name.extension().is_some_and(|end| end == "parquet"))
            .unwrap();
        fs::write(lab.path("damaged").join(first_table), "PAR1").unwrap();
        assert_eq!(lab.run("verify damaged").code, Some(1));
        lab.run("verify damaged --repair").ok();
        assert_eq!(lab.files("damaged"), right_files);

        // The result of a merge has no ledger that could help.
        lab.run("merge right --out unlisted").ok();
        fs::remove_file(lab.path("unlisted/manifest.json")).unwrap();
        lab.run("verify unlisted --repair").ok();
        assert_eq!(lab.files("unlisted"), right_files);
    }
}

/// Starts a worker that writes its own files, and sends it `signal` once it is working.
fn signal_a_working_writer(lab: &Lab, name: &str, signal: Signal) -> Process {
    let worker = lab.worker(&format!("{name} --write-to cluster"));
    lab.await_status("work to start", |status| {
        worker_has_state(status, name, "working")
    });
    worker.signal(signal);
    worker
}

#[test]
fn a_cluster_that_is_killed_and_frozen_ends_canonical() {
    let lab = Lab::new();
    let job = format!("{GENERAL} --from 60 --to 76");
    let mut coordinator = lab.coordinator(&format!("{job} --lease-timeout 2s --audit 0.3"));
    let _killed = signal_a_working_writer(&lab, "killed", Signal::KILL);
    let mut frozen = signal_a_working_writer(&lab, "frozen", Signal::STOP);
    let mut streaming = lab.worker("streaming");
    let status = lab.await_status("some blocks", |status| {
        status["counters"]["blocks"].as_u64() > Some(1)
    });
    assert_eq!(status["family"], "general");
    assert_eq!(status["range"]["from"], 60);
    assert_eq!(status["range"]["to"], 76);
    coordinator.signal(Signal::KILL);
    coordinator.finish();

    let mut coordinator = lab.coordinator(&job);
    frozen.signal(Signal::CONT);
    for process in [&mut coordinator, &mut streaming, &mut frozen] {
        process.finish().ok();
    }
    assert!(coordinator.events("worker-shut-out").is_empty());
    lab.assert_canonical(&job);
}

#[test]
fn a_worker_of_format_1_is_told_to_upgrade_and_is_welcome_afterwards() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator(&format!("{GENERAL} --to 12 --keep counts"));
    let refusal = ScriptedWorker::new(&lab, "old").greet().unwrap_err();
    assert_eq!(refusal.code(), Code::FailedPrecondition);
    assert_contains(refusal.message(), "upgrade");

    lab.worker("old").finish().ok();
    coordinator.finish().ok();
    assert!(coordinator.events("worker-shut-out").is_empty());
}

/// A scripted worker that has joined with the format of the general family.
fn general_worker(lab: &Lab, name: &str) -> ScriptedWorker {
    let mut worker = ScriptedWorker::new(lab, name);
    worker.hello.format_version = 2;
    worker.greet().unwrap();
    worker
}

#[test]
fn wrong_workers_are_shut_out_by_the_checks_and_by_an_audit() {
    let lab = Lab::new();
    let job = format!("{GENERAL} --from 30 --to 50 --keep counts");
    let mut coordinator = lab.coordinator(&format!("{job} --lease-timeout 2s"));
    let mut blatant = general_worker(&lab, "blatant");
    assert!(blatant.deliver(Level::Counts, break_census).is_err());
    let mut subtle = general_worker(&lab, "subtle");
    subtle.deliver_accepted(1, Level::Counts, miscount);

    let mut right = lab.worker("right");
    coordinator.finish().ok();
    right.finish().ok();
    assert_eq!(
        coordinator.event_fields("worker-shut-out", "worker"),
        ["blatant", "subtle"]
    );
    lab.assert_canonical(&job);
}

#[test]
fn a_wrong_count_is_found_by_the_plain_method_and_mended_by_a_double_check() {
    let lab = Lab::new();
    let job = format!("{GENERAL} --to 30 --keep counts");
    lab.run(&format!("run {job} --out cluster")).ok();
    let position = Family::General.locate(&[29, 17]).unwrap();
    forge_extra_split(&lab, "cluster", position.0);
    lab.run("verify cluster --recompute 1")
        .finds("(z,w) = (29,17)");
    lab.run(&format!("run {job} --out cluster --double-check"))
        .succeeds_with("mended");
    lab.assert_canonical(&job);
}

#[test]
fn a_range_beyond_the_limit_is_refused() {
    let lab = Lab::new();
    for command in ["run", "coordinator", "plan", "list census"] {
        lab.run(&format!("{command} {GENERAL} --to 4001"))
            .fails(2, "limit of 4000");
    }
    lab.run("list determinants --to 100001").fails(2, "100000");
}

#[test]
fn folders_of_the_two_families_are_never_mixed() {
    let lab = Lab::new();
    lab.run(&format!("run {GENERAL} --to 9 --out all")).ok();
    lab.run("run --to 9 --out slice").ok();
    let files = [lab.files("all"), lab.files("slice")];
    lab.run("run --family bisymmetric --to 20 --out all")
        .fails(2, "pass --family general");
    lab.run(&format!("run {GENERAL} --to 20 --keep counts --out slice"))
        .fails(2, "pass --family bisymmetric");
    lab.run("merge all slice --out both")
        .fails(2, "join folders of one family");
    assert_eq!([lab.files("all"), lab.files("slice")], files);
}

#[test]
fn an_export_beyond_the_folder_is_refused_in_terms_of_z() {
    let lab = Lab::new();
    lab.run(&format!("run {GENERAL} --to 9")).ok();
    let files = lab.files("results");
    lab.run("export results --table census --to 10")
        .fails(2, "does not cover z = 1..10");
    assert_eq!(lab.files("results"), files);
}

#[test]
fn a_plan_is_within_a_quarter() {
    for (from, to) in [(1, 45), (90, 90), (101, 101)] {
        for level in Level::ALL {
            let lab = Lab::new();
            let job = format!("{GENERAL} --from {from} --to {to} --keep {level}");
            let plan = lab.run(&format!("plan {job} --json")).json();
            lab.run(&format!("run {job} --audit 0")).ok();
            let manifest = Folder::open(&lab.path("results")).unwrap().manifest;
            let totals = manifest.totals();
            for (field, actual) in [
                ("factorizations", totals.factorizations as f64),
                ("non_atoms", totals.non_atoms as f64),
                ("bytes", manifest.bytes() as f64),
            ] {
                let ratio = plan[field].as_f64().unwrap() / actual;
                assert!(
                    (ratio - 1.0).abs() < 0.25,
                    "{job}: {field} = {actual}, {plan}"
                );
            }
        }
    }
}
