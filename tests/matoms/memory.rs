//! Faulty memory changes no result. A search whose memory is refused tries again, and a bit that flips just before
//! it is written is caught before its file counts.

use rustix::io::Errno;

use crate::harness::{Lab, Process, assert_contains};
use crate::support::shim::{Fault, start_with_fault};

/// Asserts that `job` gives its usual files although the first large mappings of its search fail.
fn assert_refused_memory_changes_nothing(job: &str) {
    let lab = Lab::new();
    let run = format!("run --out cluster --keep counts --audit 0 --threads 1 {job}");
    lab.run(&run).ok();
    let undisturbed = lab.files("cluster");
    // With these numbers, the refusals end within the worker's known-answer test, within a window of the
    // search, or between two windows.
    for refusals in [50, 160, 180, 300] {
        lab.sh("rm -r cluster");
        let fault = Fault::FailFirst(Errno::NOMEM, refusals);
        start_with_fault(&lab, &run, "map", "search", fault)
            .finish()
            .ok();
        assert_eq!(lab.files("cluster"), undisturbed, "{refusals} refusals");
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn memory_that_is_refused_for_a_while_changes_no_bisymmetric_count() {
    assert_refused_memory_changes_nothing("--from 100003 --to 100003");
    // The undisturbed search is right too: this number is that of the divisor table.
    let census = Lab::new()
        .run("list census --from 100003 --to 100003 --columns non_atoms")
        .ok();
    assert_eq!(census, "non_atoms\n1573866\n");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn memory_that_is_refused_for_a_while_changes_no_general_count() {
    assert_refused_memory_changes_nothing("--family general --from 70 --to 70");
}

/// Starts `matoms`, and flips one bit in the first page that it writes to a file with `subject` in its
/// path.
fn start_with_a_flipped_bit(lab: &Lab, words: &str, subject: &str) -> Process {
    // The write itself succeeds, so the kind of error plays no part.
    start_with_fault(lab, words, "flip", subject, Fault::FailFirst(Errno::IO, 1))
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_bit_that_flips_as_a_worker_writes_fails_its_check() {
    let lab = Lab::new();
    let output =
        start_with_a_flipped_bit(&lab, "run --out cluster --to 300 --threads 1", "draft-").finish();
    assert_eq!(output.code, Some(1), "{output:?}");
    assert_contains(&output.stderr, "its own check says");
    assert_eq!(lab.status("cluster")["share_proved"], 0.0);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_bit_that_flips_as_the_coordinator_merges_is_never_listed() {
    let lab = Lab::new();
    // At this level no upload goes to a draft, so the bit flips in a page of the census.
    let job = "--to 2000 --keep counts";
    let words = format!("coordinator --out cluster {job} --audit 0 --listen 127.0.0.1:0");
    let mut coordinator = start_with_a_flipped_bit(&lab, &words, "drafts/");
    let _worker = lab.worker("healthy");
    // It has the block computed again, or stops because the page no longer has the right x. Both are fine.
    coordinator.finish();
    lab.run(&format!("run --out cluster {job} --audit 0")).ok();
    lab.assert_canonical(job);
}
