//! The bytes of a folder depend on its range and level alone, and not on how it was computed. Such a folder is
//! called *canonical*. These tests also hold the results against those of an independent divisor-table program.

use std::io::Read;
use std::process::Stdio;

use ring::digest::{Context, SHA256};

use crate::harness::{Lab, assert_contains, sha256};

const LEVELS: [&str; 3] = ["factorizations", "non-atoms", "counts"];

/// The SHA-256 hash of what a command prints, for output that is too long to keep.
fn hash_of_output(lab: &Lab, words: &str) -> String {
    let mut child = lab.command(words).stdout(Stdio::piped()).spawn().unwrap();
    let mut output = child.stdout.take().unwrap();
    let mut hash = Context::new(&SHA256);
    let mut buffer = vec![0; 1 << 16];
    loop {
        let length = output.read(&mut buffer).unwrap();
        if length == 0 {
            break;
        }
        hash.update(&buffer[..length]);
    }
    assert!(child.wait().unwrap().success());
    hex::encode(hash.finish())
}

/// The main job is the paper's range. The hashes are those of the same tables from the independent program.
#[test]
fn the_main_job_finds_every_row() {
    let lab = Lab::new();
    let summary = lab.run("run --to 4000").ok();
    for expected in ["32,026,831", "24,380,950", "results"] {
        assert_contains(&summary, expected);
    }
    assert_eq!(
        hash_of_output(&lab, "export results --table factorizations"),
        "968d8fa4cdcbf990bc6f8091bade28754d7605dec847a9902999595eb70c178c"
    );
    assert_eq!(
        hash_of_output(&lab, "export results --table census"),
        "82f8ac4bf5d29bf3913d621f6ea0b77da3ddb4d3f2ec0dec034a3e4c385f3bf3"
    );

    // Threads that read one file at once must not disturb each other.
    lab.run("verify results --threads 8")
        .succeeds_with("intact");
}

#[test]
fn a_cluster_writes_the_bytes_of_one_process() {
    for level in LEVELS {
        let lab = Lab::new();
        let job = format!("--from 3 --to 1700 --keep {level}");
        let mut workers = ["a", "b", "c"].map(|name| lab.worker(name));
        for worker in &workers {
            worker.await_event("waiting");
        }
        lab.coordinator(&format!("{job} --audit 0.3")).finish().ok();
        for worker in &mut workers {
            worker.finish().ok();
        }
        lab.assert_canonical(&job);
    }
}

#[test]
fn a_run_in_steps_with_any_threads_and_kernel_writes_the_bytes_of_one_run() {
    for level in LEVELS {
        let lab = Lab::new();
        let start = format!("--from 3 --keep {level}");
        for (to, flags) in [
            (3, ""),
            (100, "--portable"),
            (1023, "--threads 1"),
            (1030, "--threads 5"),
            (1700, "--portable"),
        ] {
            lab.run(&format!("run --out cluster {start} --to {to} {flags}"))
                .ok();
        }
        lab.assert_canonical(&format!("{start} --to 1700"));
    }
}

/// The manifest holds the hash of every file. These values record format version 1, so that no
/// upgrade of a dependency can change it unnoticed; other tests show that the rows are right.
#[test]
fn the_bytes_of_format_1_are_pinned() {
    let lab = Lab::new();
    let hashes = LEVELS.map(|level| {
        lab.run(&format!("run --to 1300 --keep {level} --out {level}"))
            .ok();
        sha256(lab.read(&format!("{level}/manifest.json")).as_bytes())
    });
    assert_eq!(
        hashes,
        [
            "f8b6747aa085e412f93f25ef2cf5bbbe509388ff6a8b0e0917a3774ef19ca25f",
            "c09f375bb7ab3008299af5e718e82f4120eb33b3e7072b24b65dea9bd1317f1a",
            "5ab8ee6062acae964857d7bb7147b227cfe8b072eaf268c07b0d725db90ddeb8"
        ]
    );
}

#[test]
fn a_run_within_the_finished_range_changes_no_file() {
    let lab = Lab::new();
    lab.run("run --to 1100").ok();
    let files = lab.files("results");
    for to in [1100, 50] {
        lab.run(&format!("run --to {to}")).ok();
        assert_eq!(lab.files("results"), files);
    }
}

#[test]
fn later_runs_do_not_write_a_finished_part_again() {
    let lab = Lab::new();
    let first_part = lab.path("results/factorizations/000000001-000001023.parquet");
    let modified = || first_part.metadata().unwrap().modified().unwrap();
    lab.run("run --to 1100").ok();
    let first_written = modified();
    for to in [1100, 50, 1200] {
        lab.run(&format!("run --to {to}")).ok();
    }
    assert_eq!(modified(), first_written);
    assert!(lab.names_in("results/.work/blocks").is_empty());
}

/// The rows are those of an independent divisor-table program.
#[test]
fn single_large_x_give_their_census_at_every_level() {
    let lab = Lab::new();
    for (level, x, row) in [
        (
            "factorizations",
            100_001,
            "1648210,1230824,2271201003,2500050001,0xcbb106d9ff41d44f",
        ),
        (
            "non-atoms",
            1_000_000,
            "5066982,4112608,99995487393,250000000001,0xfc9e2015c61a7360",
        ),
        (
            "counts",
            999_983,
            "30909579,22759267,249967490829,249991500073,0x20356bcb322ae753",
        ),
    ] {
        lab.run(&format!(
            "run --from {x} --to {x} --keep {level} --out {level}"
        ))
        .ok();
        let census = lab.run(&format!("export {level} --table census")).ok();
        assert_eq!(
            census,
            format!("x,factorizations,non_atoms,atoms,largest_y,residue\n{x},{row}\n")
        );
    }
}

/// The size of all files of a folder, `.work` aside.
fn bytes_in(lab: &Lab, folder: &str) -> u64 {
    let names = lab.files(folder).into_keys();
    names
        .map(|name| lab.path(folder).join(name).metadata().unwrap().len())
        .sum()
}

#[test]
fn the_plan_is_within_a_tenth() {
    for level in LEVELS {
        for range in [
            "--to 1500",
            "--from 20000 --to 20040",
            "--from 300007 --to 300008",
        ] {
            let lab = Lab::new();
            let job = format!("{range} --keep {level}");
            let plan = lab.run(&format!("plan {job} --json")).json();
            lab.run(&format!("run {job} --audit 0")).ok();
            let manifest = lab.read_json("results/manifest.json");
            let splits = manifest["totals"]["factorizations"].as_u64().unwrap();
            for (field, actual) in [
                ("factorizations", splits),
                ("bytes", bytes_in(&lab, "results")),
            ] {
                let ratio = plan[field].as_f64().unwrap() / actual as f64;
                assert!(
                    (ratio - 1.0).abs() < 0.1,
                    "{job}: {field} = {actual}, {plan}"
                );
            }
        }
    }
}
