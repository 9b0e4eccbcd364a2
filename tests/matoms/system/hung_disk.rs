//! A call to a disk may never return, as on an NFS mount whose server has gone. That must stop neither the handling
//! of signals nor the answers to heartbeats, so no thread that serves the network may touch a file.

use rustix::process::Signal;

use super::{COORDINATOR, WRITER};
use crate::harness::{BINARY, Lab, Process, wait_until};
use crate::support::scripted_worker::{ScriptedWorker, upload_messages};
use crate::support::shim::{Fault, with_fault};

/// Starts `matoms` so that the first of its `calls` on a path with `subject` in it hangs.
///
/// The process is pinned to one processor. It then has a single thread for the network, and a call that
/// hung in that thread would hang it all.
fn start_with_a_hang(lab: &Lab, words: &str, calls: &str, subject: &str) -> Process {
    let processor = rustix::thread::sched_getcpu().to_string();
    let mut pinned = lab.program("taskset");
    pinned.args(["-c", &processor, BINARY]);
    pinned.args(words.split_whitespace());
    lab.spawn(&mut with_fault(pinned, calls, subject, Fault::Hang))
}

fn await_the_hang(lab: &Lab) {
    wait_until("the hang", || lab.path("hung").exists());
}

#[test]
fn a_worker_whose_disk_hangs_still_ends_on_a_signal() {
    for (calls, subject) in [
        ("create", "parts/draft-"),
        ("unlink", "parts/draft-"),
        ("open", "join.json"),
    ] {
        let lab = Lab::new();
        let _coordinator = lab.coordinator("--to 300");
        let mut worker = start_with_a_hang(&lab, WRITER, calls, subject);
        await_the_hang(&lab);
        worker.signal(Signal::TERM);
        assert_eq!(worker.finish().code, Some(128 + 15));
    }
}

#[test]
fn a_coordinator_whose_disk_hangs_still_answers_heartbeats() {
    let lab = Lab::new();
    let words = format!("{COORDINATOR} --to 1100");
    let coordinator = start_with_a_hang(&lab, &words, "unlink", "drafts/.tmp");
    coordinator.await_event("listening");

    // An upload without its trailer makes the coordinator delete the file in which it was collected.
    let mut worker = ScriptedWorker::joined(&lab, "scripted");
    let mut messages = upload_messages(worker.await_lease(), &[1; 999]);
    messages.pop();
    assert!(worker.send(messages).is_err());
    await_the_hang(&lab);
    worker.poll().unwrap();
}
