//! When the operating system refuses something, such as space, memory or a file, matoms copes or names the true
//! cause. It never blames a worker for the coordinator's disk, nor the other way round.

#[cfg(target_os = "linux")]
mod hung_disk;

use std::fs;
use std::io::PipeWriter;
use std::io::Read;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{OFlags, fcntl_setfl};
use rustix::io::Errno;

use crate::harness::{BINARY, JOIN_FILE, Lab, Output, Process, assert_contains, wait_for};
use crate::support::shim::{Fault, start_with_fault};

const COORDINATOR: &str = "coordinator --out cluster --listen 127.0.0.1:0 --log-format json";

/// A worker that writes its own files.
const WRITER: &str =
    "worker --join cluster/.work/join.json --threads 1 --write-to cluster --name writer";

/// Starts a coordinator of x = 1..300 in which `fault` befalls the `calls` on paths that have `subject` in
/// them.
fn coordinator_with_fault(lab: &Lab, calls: &str, subject: &str, fault: Fault) -> Process {
    start_with_fault(
        lab,
        &format!("{COORDINATOR} --to 300"),
        calls,
        subject,
        fault,
    )
}

/// A network file system may report a full quota only when a file is synced or closed.
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_quota_that_shows_only_at_the_end_is_a_failure() {
    let lab = Lab::new();
    lab.run("run --to 40").ok();
    // The harness sends standard output to a file whose name ends so.
    let stdout = ".out";
    for call in ["sync", "close"] {
        for (words, file) in [
            ("list atoms --to 20", stdout),
            ("export results --table census", stdout),
            ("factor 4 5", stdout),
            ("plot results --out picture.svg", "picture.svg"),
        ] {
            let mut process = start_with_fault(&lab, words, call, file, Fault::Fail(Errno::DQUOT));
            // C libraries differ in whether "quota" is the first word, with a capital.
            process.finish().fails(1, "uota exceeded");
        }
    }
}

/// Whether a write to this pipe would have to wait.
fn is_full(pipe: &PipeWriter) -> bool {
    let no_wait = Timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    let writable = poll(&mut [PollFd::new(pipe, PollFlags::OUT)], Some(&no_wait)).unwrap();
    writable == 0
}

/// A write to such a pipe fails with `EAGAIN` while it is full. The test reads only from a full pipe, so
/// the listing meets one again and again.
#[test]
fn a_slow_reader_of_a_pipe_that_does_not_block_gets_every_row() {
    let lab = Lab::new();
    let words = "list factorizations --to 300";
    let (mut reader, writer) = std::io::pipe().unwrap();
    fcntl_setfl(&writer, OFlags::NONBLOCK).unwrap();
    let mut child = lab
        .command(words)
        .stdout(writer.try_clone().unwrap())
        .spawn()
        .unwrap();

    let mut received = Vec::new();
    let mut times_full = 0;
    let status = wait_for("the listing to end", || {
        if is_full(&writer) {
            times_full += 1;
            let mut chunk = [0; 1 << 14];
            let length = reader.read(&mut chunk).unwrap();
            received.extend_from_slice(&chunk[..length]);
        }
        child.try_wait().unwrap()
    });
    drop(writer);
    reader.read_to_end(&mut received).unwrap();

    assert!(status.success());
    assert!(times_full > 1, "the listing is too short to fill the pipe");
    assert!(received == lab.run(words).ok().as_bytes());
}

/// Runs `job` with two threads in a new folder, and with about so many megabytes of address space.
fn run_within(megabytes: u64, job: &str) -> Output {
    let lab = Lab::new();
    let script = format!(r#"ulimit -v {megabytes}000; exec "$0" run {job} --threads 2"#);
    lab.shell(&script).finish()
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs `ulimit -v`")]
fn a_moderate_limit_on_address_space_is_enough() {
    for megabytes in [400, 500, 700] {
        run_within(megabytes, "--to 1100").ok();
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs `ulimit -v`")]
fn a_limit_on_address_space_that_is_too_low_is_named() {
    let size_of_the_binary = fs::metadata(BINARY).unwrap().len() / 1_000_000;
    // With the first, memory runs out as the threads start, and with the second in the search.
    for spare_megabytes in [25, 100] {
        let output = run_within(
            size_of_the_binary + spare_megabytes,
            "--from 1e8 --to 1e8 --keep counts",
        );
        output.fails(1, "out of memory");
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_search_that_keeps_crashing_ends_its_worker() {
    let lab = Lab::new();
    // A search thread panics if it gets no random numbers.
    let words = "run --to 300 --threads 1";
    let output = start_with_fault(&lab, words, "random", "search", Fault::Fail(Errno::IO)).finish();
    assert_eq!(output.code, Some(1), "{output:?}");
    assert_contains(&output.stderr, "error: the search keeps crashing");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn the_coordinators_own_bad_disk_stops_it_and_dismisses_no_worker() {
    for (calls, subject) in [
        ("rename", "parts/draft-"),
        ("open", "parts/kept-"),
        ("open", "parts/draft-"),
    ] {
        let lab = Lab::new();
        let mut coordinator = coordinator_with_fault(&lab, calls, subject, Fault::Fail(Errno::IO));
        let mut worker = lab.start(WRITER);
        let stopped = coordinator.finish();
        assert_eq!(stopped.code, Some(1), "{stopped:?}");
        assert_contains(&stopped.stderr, "Input/output error");
        assert!(coordinator.events("worker-disk").is_empty());

        // The same worker finishes the run for a coordinator with a sound disk.
        lab.coordinator("--to 300").finish().ok();
        worker.finish().ok();
    }
}

/// NFS may answer from its cache that a file is missing, for some time after another machine has made it.
/// This asserts that a run succeeds although the coordinator's first looks miss the files with `subject` in
/// their path.
fn assert_late_files_are_waited_for(subject: &str) {
    let lab = Lab::new();
    let missed_looks = 6;
    let fault = Fault::FailFirst(Errno::NOENT, missed_looks);
    let mut coordinator = coordinator_with_fault(&lab, "open", subject, fault);
    lab.run(WRITER).ok();
    coordinator.finish().ok();
    lab.assert_canonical("--to 300");
}

/// A worker that writes first makes an empty *probe*, to show that it sees the coordinator's folder.
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_probe_that_shows_late_is_waited_for() {
    // A probe is named like a draft of the lease 0.
    assert_late_files_are_waited_for("parts/draft-0000000000000000");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_file_of_rows_that_shows_late_is_waited_for() {
    assert_late_files_are_waited_for(".factorizations");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_file_that_the_coordinator_may_not_read_is_called_that() {
    let lab = Lab::new();
    let _coordinator =
        coordinator_with_fault(&lab, "open", "parts/draft-", Fault::Fail(Errno::ACCESS));
    lab.run(WRITER).fails(1, "the coordinator may not read");
}

#[test]
fn result_files_have_the_permissions_of_their_folder_whatever_the_workers_umask() {
    let lab = Lab::new();
    let mut coordinator = lab.shell(&format!(r#"umask 002; exec "$0" {COORDINATOR} --to 1100"#));
    coordinator.await_event("listening");
    // The worker may be another user of the same group.
    lab.set_mode(JOIN_FILE, 0o640);
    let mut worker = lab.shell_as_user(&format!(r#"umask 077; exec "$0" {WRITER}"#));
    worker.finish().ok();
    coordinator.finish().ok();
    for name in lab.files("cluster").into_keys() {
        let path = format!("cluster/{}", name.display());
        assert_eq!(lab.mode(&path), 0o664, "{path}");
    }
}
