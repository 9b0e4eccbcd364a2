//! Only one process at a time writes to a folder, also where `flock` holds within one machine or not at all.
//!
//! Beside its `flock` on `.work/lock`, a writer keeps a *claim*: a file `.work/owner-…` with a counter, its *beat*,
//! that it keeps raising. The claim of another machine counts as alive while its beat changes. To see that one
//! stands still, matoms watches it for some seconds, which is why some of these tests take that long.

use std::fs::{self, File};
use std::time::Duration;

use rustix::process::Signal;

use crate::harness::{Lab, Output, assert_contains, wait_until};
use crate::support::shim::{Fault, PAUSED_FILE, with_fault};

const IN_USE: &str = "in use by another matoms process";
const LOCK: &str = "cluster/.work/lock";
/// The claim of a writer on another machine, which the tests play.
const FOREIGN_CLAIM: &str = "cluster/.work/owner-elsewhere";
const RUN: &str = "run --out cluster --to 300";

/// Builds `flock.so`, a library whose `flock` has this body in C.
fn build_flock(lab: &Lab, body: &str) {
    lab.write(
        "flock.c",
        format!("#include <errno.h>\nint flock(int file, int how) {{ {body} }}\n"),
    );
    lab.sh("cc -shared -fPIC -o flock.so flock.c");
}

/// Asserts that with a `flock` of this body, a live coordinator keeps a second one out, and a dead one does
/// not.
fn assert_one_coordinator_at_a_time(body_of_flock: &str) {
    let lab = Lab::new();
    build_flock(&lab, body_of_flock);
    let start = |words: &str| lab.spawn(lab.command(words).env("LD_PRELOAD", lab.path("flock.so")));
    let state = || start("status cluster --json").finish().json()["state"].take();
    let coordinator = "coordinator --out cluster --to 1e6 --keep counts --listen 127.0.0.1:0";

    let mut first = start(&format!("{coordinator} --log-format json"));
    first.await_event("listening");
    assert_eq!(state(), "running");
    for flag in ["", "--dry-run"] {
        start(&format!("{coordinator} {flag}"))
            .finish()
            .fails(1, IN_USE);
    }

    first.signal(Signal::KILL);
    first.finish();
    assert_eq!(state(), "stopped");
    start(&format!("{coordinator} --log-format json")).await_event("listening");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_second_coordinator_is_refused_where_flock_always_succeeds() {
    assert_one_coordinator_at_a_time("return 0;");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_second_coordinator_is_refused_where_flock_is_not_supported() {
    assert_one_coordinator_at_a_time("errno = ENOSYS; return -1;");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_second_coordinator_is_refused_where_no_lock_can_be_had() {
    assert_one_coordinator_at_a_time("errno = ENOLCK; return -1;");
}

fn write_foreign_beat(lab: &Lab, beat: u64) {
    lab.write(FOREIGN_CLAIM, format!(r#"{{"folder":1,"beat":{beat}}}"#));
}

/// A lab with an unfinished folder `cluster`, which a writer on another machine has claimed.
fn lab_with_a_foreign_claim() -> Lab {
    let lab = Lab::new();
    drop(lab.coordinator("--to 300"));
    write_foreign_beat(&lab, 0);
    lab
}

/// Runs `matoms`, and raises the beat of the foreign claim for as long as that takes.
///
/// On Linux the command pauses before each look at the claim, until there has been a new beat. So it cannot
/// see the claim stand still, however slowly this thread runs.
fn run_beside_a_beating_claim(lab: &Lab, words: &str) -> Output {
    let mut command = lab.command(words);
    if cfg!(target_os = "linux") {
        command = with_fault(command, "open", "owner-elsewhere", Fault::PauseAlways);
    }
    let mut process = lab.spawn(&mut command);
    let paused = lab.path(PAUSED_FILE);
    let mut beat = 0;
    wait_until("the command to end", || {
        let is_paused = paused.exists();
        beat += 1;
        write_foreign_beat(lab, beat);
        if is_paused {
            fs::remove_file(&paused).unwrap();
        }
        !process.is_running()
    });
    process.finish()
}

#[test]
fn a_folder_is_running_while_the_claim_of_another_machine_beats() {
    let lab = lab_with_a_foreign_claim();
    let status = run_beside_a_beating_claim(&lab, "status cluster --json").json();
    assert_eq!(status["state"], "running");
}

#[test]
fn a_run_is_refused_while_the_claim_of_another_machine_beats() {
    let lab = lab_with_a_foreign_claim();
    run_beside_a_beating_claim(&lab, RUN).fails(1, IN_USE);
}

#[test]
fn a_claim_that_has_stopped_beating_needs_no_clean_up() {
    let lab = lab_with_a_foreign_claim();
    assert_eq!(lab.status("cluster")["state"], "stopped");
    lab.run(RUN).ok();
    assert!(!lab.path(FOREIGN_CLAIM).exists());
}

/// Finishes a run up to 200, and takes the folder's `flock`. That lasts as long as the file that is
/// returned.
fn lock_a_finished_folder(lab: &Lab) -> File {
    lab.run("run --out cluster --to 200").ok();
    let lock = File::open(lab.path(LOCK)).unwrap();
    lock.lock().unwrap();
    lock
}

/// Leaves the claim of a process on another machine, whose last beat came `age` before the manifest was
/// last written.
fn leave_a_silent_claim(lab: &Lab, age: Duration) {
    let process = r#"{"boot":"elsewhere","namespace":1,"id":1,"started":1}"#;
    lab.write(
        FOREIGN_CLAIM,
        format!(r#"{{"process":{process},"folder":1,"beat":7}}"#),
    );
    let manifest = lab.path("cluster/manifest.json").metadata().unwrap();
    let last_beat = manifest.modified().unwrap() - age;
    let claim = File::options()
        .write(true)
        .open(lab.path(FOREIGN_CLAIM))
        .unwrap();
    claim.set_modified(last_beat).unwrap();
}

/// Release 0.1.0 holds the lock, and makes no claim.
#[test]
fn a_lock_without_a_claim_is_respected() {
    let lab = Lab::new();
    let _lock = lock_a_finished_folder(&lab);
    lab.run(RUN).fails(1, IN_USE);
}

/// Release 0.1.0 leaves the claim of an earlier writer alone. A manifest that is newer than the claim gives
/// it away.
#[test]
fn a_lock_beside_a_claim_that_is_older_than_the_manifest_is_respected() {
    let lab = Lab::new();
    let _lock = lock_a_finished_folder(&lab);
    leave_a_silent_claim(&lab, Duration::from_secs(3600));
    lab.run(RUN).fails(1, IN_USE);
}

/// The test holds the lock, as a file server does for a machine that has lost its power.
#[test]
fn a_lock_that_outlasts_its_machine_is_taken_over() {
    let lab = Lab::new();
    let _stale_lock = lock_a_finished_folder(&lab);
    leave_a_silent_claim(&lab, Duration::ZERO);
    assert_ne!(lab.status("cluster")["state"], "running");

    // The coordinator puts a new lock file in place, and that one keeps others out.
    let coordinator = lab.coordinator("--to 300");
    assert_eq!(lab.status("cluster")["state"], "running");
    let new_lock = File::open(lab.path(LOCK)).unwrap();
    assert!(new_lock.try_lock().is_err());
    lab.run(RUN).fails(1, IN_USE);

    drop(coordinator);
    lab.run(RUN).ok();
    lab.assert_canonical("--to 300");
}

#[test]
fn a_coordinator_that_was_taken_for_dead_stops() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator("--to 300");
    // A process that takes a folder over deletes the claim of the last writer.
    lab.sh("rm cluster/.work/owner-*");
    let output = coordinator.finish();
    assert_eq!(output.code, Some(1));
    assert_contains(&output.stderr, IN_USE);
}
