//! `publish` writes into a hidden *draft*, a folder `.publishing-…` beside its target, and renames the result into
//! place at the end. A draft holds a whole copy of the results, so none may stay behind for long: a publication
//! that fails or is signalled deletes its own, and the next one deletes that of a killed one.

use std::fs;
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::Signal;

use crate::harness::{Lab, Process, wait_until};
use crate::support::shim::{Fault, start_with_fault};

/// What is being written within a draft has this in its path, whether it is a folder or a ZIP file.
const DRAFT: &str = "/content";

fn lab_with_results() -> Lab {
    let lab = Lab::new();
    lab.run("run --to 60").ok();
    lab
}

/// Starts a publication, and waits until it hangs with a part of its draft written.
fn hanging_publication(lab: &Lab) -> Process {
    let words = "publish results --out site/hanging";
    let process = start_with_fault(lab, words, "sync", "plot.png", Fault::Hang);
    wait_until("the publication to hang", || lab.path("hung").exists());
    process
}

/// Sends `signal` to a publication of `site/NAME` while its draft exists, and returns its exit status.
///
/// The publication is held up by writes that fail as "interrupted", which it tries again and again. If a
/// busy machine lets it finish before the signal arrives, the next attempt holds it up for longer.
fn interrupt(lab: &Lab, name: &str, signal: Signal) -> Option<i32> {
    let words = format!("publish results --out site/{name}");
    for milliseconds in [200, 2_000, 20_000] {
        let delay = Fault::FailFor(Errno::INTR, Duration::from_millis(milliseconds));
        fs::create_dir(lab.path("site")).unwrap();
        let mut process = start_with_fault(lab, &words, "write", DRAFT, delay);
        wait_until("the draft", || !lab.names_in("site").is_empty());
        process.signal(signal);
        let status = process.finish().code;
        if status != Some(0) {
            return status;
        }
        fs::remove_dir_all(lab.path("site")).unwrap();
    }
    panic!("the signal stops no publication");
}

#[test]
fn a_signal_leaves_nothing_behind() {
    for (name, signal, status) in [
        ("paper", Signal::INT, 130),
        ("paper.zip", Signal::TERM, 143),
    ] {
        let lab = lab_with_results();
        assert_eq!(interrupt(&lab, name, signal), Some(status));
        assert!(lab.names_in("site").is_empty());
    }
}

#[test]
fn the_next_publication_deletes_the_draft_of_a_killed_one() {
    let lab = lab_with_results();
    let mut killed = hanging_publication(&lab);
    killed.signal(Signal::KILL);
    killed.finish();
    assert!(lab.names_in("site")[0].starts_with(".publishing-"));

    lab.run("publish results --out site/paper.zip").ok();
    assert_eq!(lab.names_in("site"), ["paper.zip"]);
}

#[test]
fn the_draft_of_a_live_publication_stays() {
    let lab = lab_with_results();
    let _live = hanging_publication(&lab);
    let draft = format!("site/{}", lab.names_in("site")[0]);
    let before = lab.files(&draft);
    assert!(!before.is_empty());

    lab.run("publish results --out site/paper").ok();
    assert_eq!(lab.files(&draft), before);
}

/// The first folder has a name as an earlier release gave its drafts. The second only looks like one.
#[test]
fn the_draft_of_a_release_is_deleted_and_other_folders_stay() {
    let lab = lab_with_results();
    for folder in [".publishing-aB3xY9", ".publishing-notes"] {
        fs::create_dir_all(lab.path(&format!("site/{folder}/results"))).unwrap();
    }
    lab.run("publish results --out site/paper").ok();
    assert_eq!(lab.names_in("site"), [".publishing-notes", "paper"]);
}

#[test]
fn results_that_are_rescued_from_a_draft_are_not_deleted() {
    let lab = Lab::new();
    lab.run("run --to 20 --out .publishing-aB3xY9/results").ok();
    lab.run("publish .publishing-aB3xY9/results --out paper")
        .ok();
    assert_eq!(
        lab.files(".publishing-aB3xY9/results"),
        lab.files("paper/results")
    );
}

#[test]
fn a_full_disk_leaves_nothing_behind() {
    let lab = lab_with_results();
    for out in ["paper", "paper.zip"] {
        let words = format!("publish results --out site/{out}");
        let mut process = start_with_fault(&lab, &words, "write", DRAFT, Fault::Fail(Errno::NOSPC));
        process.finish().fails(1, "No space left");
        assert!(lab.names_in("site").is_empty());
    }
}
