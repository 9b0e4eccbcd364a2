//! Results folders as they are on real disks: with a manifest from a backup, with a table on another disk, shared
//! between users, or cluttered with the files of other programs. No result and no stranger's file is ever lost.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use matoms_results::Level;
use rustix::process::Signal;

use crate::harness::{JOIN_FILE, Lab, Output, Process, assert_contains, assert_lacks, is_root};

const MANIFEST: &str = "cluster/manifest.json";

const DRY_RUN: &str = "coordinator --out cluster --dry-run";

/// Leaves a folder `cluster` whose files reach up to x = 4100, with the manifest that it had at 4092.
/// `start` has the flags for the level and the start of the range.
fn restore_an_older_manifest(lab: &Lab, start: &str) {
    lab.run(&format!("run --out cluster {start} --to 4092 --name first"))
        .ok();
    let backup = lab.read(MANIFEST);
    lab.run(&format!("run --out cluster {start} --to 4100 --name first"))
        .ok();
    lab.write(MANIFEST, backup);
}

#[test]
fn a_coordinator_lists_the_files_again_that_an_older_manifest_lacks() {
    for level in Level::ALL {
        let lab = Lab::new();
        let start = format!("--from 4090 --keep {level}");
        restore_an_older_manifest(&lab, &start);
        // No worker comes, so nothing is computed again.
        let mut coordinator = lab.coordinator(&format!("{start} --to 4100"));
        coordinator.finish().ok();
        assert_eq!(coordinator.await_event("taken-back")["to"], 4100);
        lab.assert_canonical(&format!("{start} --to 4100"));
    }
}

#[test]
fn a_repair_lists_the_files_again_that_an_older_manifest_lacks() {
    for level in Level::ALL {
        let lab = Lab::new();
        let start = format!("--from 4090 --keep {level}");
        restore_an_older_manifest(&lab, &start);
        let repaired = lab.run("verify cluster --repair").ok();
        assert_contains(&repaired, "taken back in");
        assert_contains(&repaired, "4090..4100 is intact");
        lab.assert_canonical(&format!("{start} --to 4100"));
    }
}

#[test]
fn an_unlisted_file_that_is_damaged_is_moved_aside_and_not_deleted() {
    let lab = Lab::new();
    let file = "cluster/factorizations/000004096-000004100.parquet";
    restore_an_older_manifest(&lab, "--from 4090");
    lab.write(file, "all that is left");
    let mut run = lab.start("run --out cluster --from 4090 --to 4100 --log-format json");
    run.finish().ok();

    let moves = run.events("set-aside");
    let moved = moves.iter().find(|event| event["path"] == file).unwrap();
    assert_eq!(lab.read(moved["to"].as_str().unwrap()), "all that is left");
    lab.assert_canonical("--from 4090 --to 4100");
}

/// Finishes a run up to 1100 and moves its files of rows away, as if their disk were not mounted. Returns a
/// coordinator that has noticed their absence.
fn coordinator_without_its_rows(lab: &Lab) -> Process {
    lab.run("run --out cluster --to 1100").ok();
    lab.sh("mv cluster/factorizations away");
    let coordinator = lab.coordinator("--to 1100");
    lab.await_status("the files to be missed", |status| {
        status["complete_to"].is_null()
    });
    coordinator
}

/// Moves the files of rows back, in place of the empty folder that the coordinator has made meanwhile.
fn bring_the_rows_back(lab: &Lab) {
    fs::rename(lab.path("away"), lab.path("cluster/factorizations")).unwrap();
}

/// Asserts that the folder up to 1100 is intact, and that a coordinator trusts all of it.
fn assert_rows_are_trusted(lab: &Lab) {
    lab.run("verify cluster").succeeds_with("1..1100 is intact");
    // No worker comes, so the run ends only if it trusts the files.
    lab.coordinator("--to 1100").finish().ok();
}

#[test]
fn files_that_return_while_the_coordinator_runs_are_trusted() {
    let lab = Lab::new();
    let mut coordinator = coordinator_without_its_rows(&lab);
    bring_the_rows_back(&lab);
    assert_lacks(&coordinator.finish().stderr, "shut out");
    assert_rows_are_trusted(&lab);
}

#[test]
fn files_that_return_after_the_coordinator_was_killed_are_trusted() {
    let lab = Lab::new();
    let mut coordinator = coordinator_without_its_rows(&lab);
    coordinator.signal(Signal::KILL);
    assert_lacks(&coordinator.finish().stderr, "shut out");
    bring_the_rows_back(&lab);
    assert_rows_are_trusted(&lab);
}

/// Makes `cluster/factorizations` a link to `rows`, which does not exist yet, in a new temporary folder.
/// That lies on another file system if the machine has `/dev/shm`.
fn link_rows_to_another_disk(lab: &Lab) -> tempfile::TempDir {
    let other_disk = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    fs::create_dir(lab.path("cluster")).unwrap();
    symlink(
        other_disk.path().join("rows"),
        lab.path("cluster/factorizations"),
    )
    .unwrap();
    other_disk
}

#[test]
fn a_dry_run_names_a_link_that_leads_nowhere() {
    let lab = Lab::new();
    let other_disk = link_rows_to_another_disk(&lab);
    lab.run(&format!("{DRY_RUN} --to 600"))
        .fails(1, "which is not there");
    fs::create_dir(other_disk.path().join("rows")).unwrap();
    lab.run(&format!("{DRY_RUN} --to 600")).ok();
}

/// A run, a coordinator with a streaming worker, and a repair each put files in place in their own way.
#[test]
fn a_table_may_be_a_link_to_another_disk() {
    let lab = Lab::new();
    let other_disk = link_rows_to_another_disk(&lab);
    fs::create_dir(other_disk.path().join("rows")).unwrap();

    lab.run("run --out cluster --to 600").ok();
    let _streamer = lab.worker("streamer");
    lab.coordinator("--to 1100").finish().ok();
    lab.write(
        "cluster/factorizations/000001024-000001100.parquet",
        "damaged",
    );
    lab.run("verify cluster --repair").ok();
    lab.assert_canonical("--to 1100");
}

/// What macOS, Windows, a Synology server, Jupyter and NFS leave in folders.
const CLUTTER: [&str; 6] = [
    "._.work",
    ".DS_Store",
    "Thumbs.db",
    "@eaDir/index",
    ".ipynb_checkpoints/a.json",
    ".nfs0001",
];

/// Puts all of [`CLUTTER`] into `folder`, and returns the paths.
fn add_clutter(folder: &Path) -> Vec<PathBuf> {
    let paths = CLUTTER.map(|name| folder.join(name));
    for path in &paths {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "clutter").unwrap();
    }
    paths.into()
}

#[test]
fn clutter_is_passed_over_and_left_alone() {
    let lab = Lab::new();
    let root = lab.path("cluster");
    let mut clutter = add_clutter(&root);
    lab.run("run --out cluster --to 300").ok();
    for folder in [
        "census",
        "factorizations",
        ".work",
        ".work/blocks",
        ".work/drafts",
        ".work/parts",
    ] {
        clutter.extend(add_clutter(&root.join(folder)));
    }
    lab.write("cluster/census/._000000001-000000300.parquet", "clutter");

    lab.run("run --out cluster --to 400")
        .succeeds_with("1 to 400");
    lab.run("verify cluster").ok();
    for path in clutter {
        assert!(path.exists(), "{path:?}");
    }
}

const SECRETS: &str = "cluster/.work/credentials.json";

/// Leaves a folder up to 100 that its group may write to, with secrets that [`run_as_colleague`] cannot
/// read. Returns those secrets.
fn shared_folder(lab: &Lab) -> String {
    lab.sh(r#"umask 002; exec "$0" run --out cluster --to 100"#);
    let secrets = lab.read(SECRETS);
    // Only root can become another user. Anybody else plays the colleague, and locks the file away.
    if !is_root() {
        lab.set_mode(SECRETS, 0o000);
    }
    secrets
}

fn run_as_colleague(lab: &Lab, words: &str) -> Output {
    lab.shell_as_user(&format!(r#"umask 002; exec "$0" {words}"#))
        .finish()
}

/// A coordinator needs the secrets to admit workers, but `run` has no other workers than its own.
#[test]
fn a_colleague_without_the_secrets_can_resume_by_run_but_not_by_a_coordinator() {
    let lab = Lab::new();
    let secrets = shared_folder(&lab);
    for flag in ["", "--dry-run"] {
        let words = format!("coordinator --out cluster --to 200 --listen 127.0.0.1:0 {flag}");
        run_as_colleague(&lab, &words).fails(1, "--credentials");
    }
    run_as_colleague(&lab, "run --out cluster --to 200").ok();
    run_as_colleague(&lab, "status cluster").ok();

    // The join file is still private, and the secrets are untouched.
    assert_eq!(lab.mode(JOIN_FILE) & 0o077, 0);
    lab.set_mode(SECRETS, 0o600);
    assert_eq!(lab.read(SECRETS), secrets);
    lab.assert_canonical("--to 200");
}

#[test]
fn a_folder_that_cannot_be_made_is_named() {
    let lab = Lab::new();
    // Not even root may write there.
    let out = if cfg!(target_os = "linux") {
        "/proc/x"
    } else {
        "/System/x"
    };
    for command in ["run", "coordinator --dry-run"] {
        lab.run(&format!("{command} --to 100 --out {out}"))
            .fails(1, &format!("cannot write in {out:?}"));
    }
}
