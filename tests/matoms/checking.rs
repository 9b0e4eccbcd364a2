//! A worker that computes wrongly is caught, by the coordinator's checks of each block or by an audit. It is shut
//! out, its work is computed again, and the folder ends with the right bytes.

use matoms_results::Level;
use tonic::Code;

use crate::harness::{JOIN_FILE, Lab};
use crate::support::blocks::{Block, break_census, lose_row_40000, miscount, unchanged};
use crate::support::scripted_worker::ScriptedWorker;

#[test]
fn the_checks_alone_catch_altered_and_omitted_rows() {
    let lab = Lab::new();
    let job = "--to 1100";
    let mut coordinator = lab.coordinator(&format!("{job} --audit 0"));
    let mistakes: [fn(&mut Block); 4] = [
        |block| block.rows[777].b += 1,
        |block| block.omit(|_, row| row.x % 7 == 0),
        |block| block.rows.truncate(block.rows.len() - 1),
        miscount,
    ];
    for (index, mistake) in mistakes.into_iter().enumerate() {
        let mut wrong = ScriptedWorker::joined(&lab, &format!("wrong-{index}"));
        wrong.deliver_and_be_shut_out(Level::Factorizations, mistake);
        assert_eq!(wrong.poll().unwrap_err().code(), Code::PermissionDenied);
    }
    // A real worker under one of those names is refused too.
    lab.run(&format!("worker --join {JOIN_FILE} --name wrong-0"))
        .fails(1, "shut out");

    let _worker = lab.worker("right");
    coordinator.finish().ok();
    assert_eq!(coordinator.events("worker-shut-out").len(), mistakes.len());
    lab.assert_canonical(job);
}

/// The first block of a new worker is always audited. This asserts that a worker who makes `mistake` in it
/// is shut out.
fn assert_first_block_is_exposed(level: Level, mistake: fn(&mut Block)) {
    let lab = Lab::new();
    let job = format!("--to 1100 --keep {level}");
    let mut coordinator = lab.coordinator(&job);
    let delivery = ScriptedWorker::joined(&lab, "wrong").deliver(level, mistake);
    let _worker = lab.worker("right");
    coordinator.finish().ok();

    assert_eq!(
        coordinator.await_event("worker-shut-out")["worker"],
        "wrong"
    );
    // On rare occasions the random checks refuse the block, and no audit is needed.
    let mismatches = coordinator.events("audit-mismatch");
    match delivery {
        Ok(_) => assert_eq!(mismatches.len(), 1),
        Err(_) => assert!(mismatches.is_empty()),
    }
    lab.assert_canonical(&job);
}

#[test]
fn the_audit_of_a_first_block_catches_a_wrong_count() {
    assert_first_block_is_exposed(Level::Counts, miscount);
}

#[test]
fn the_audit_of_a_first_block_catches_a_lost_row() {
    assert_first_block_is_exposed(Level::Factorizations, lose_row_40000);
}

#[test]
fn merged_work_of_an_exposed_worker_is_computed_again() {
    let lab = Lab::new();
    let job = "--to 9000 --keep counts";
    let coordinator = lab.coordinator(&format!("{job} --audit 1e-9"));
    // Being alone, it audits its first block itself, with the same mistake.
    let mut wrong = ScriptedWorker::joined(&lab, "wrong");
    wrong.deliver_accepted(20, Level::Counts, miscount);
    lab.await_status("a merge", |status| status["merged_to"] == 4095);
    wrong.deliver_and_be_shut_out(Level::Counts, break_census);
    // The merged part has 16 blocks.
    assert_eq!(coordinator.await_event("recheck")["blocks"], 16);

    // Both the doubt and the shut-out outlast the coordinator.
    drop(coordinator);
    lab.run("export cluster --table census --to 10")
        .fails(2, "no x yet");
    let mut coordinator = lab.coordinator(&format!("{job} --audit 0"));
    let refusal = ScriptedWorker::new(&lab, "wrong").greet().unwrap_err();
    assert_eq!(refusal.code(), Code::PermissionDenied);

    let _worker = lab.worker("right");
    coordinator.finish().ok();
    lab.assert_canonical(job);
}

#[test]
fn the_ledger_names_both_computations_of_a_double_check() {
    let lab = Lab::new();
    let blocks = 8;
    let mut coordinator = lab.coordinator("--to 2000 --keep counts --audit 1");
    // The scripted worker joins first and delivers last, so it is the auditor of every block.
    let mut auditor = ScriptedWorker::joined(&lab, "auditor");
    let _author = lab.worker("author");
    let status = lab.await_status("a first computation of every block", |status| {
        status["counters"]["blocks"] == blocks
    });
    assert!(
        status["complete_to"].is_null(),
        "a worker audited itself although another was there"
    );
    auditor.deliver_accepted(blocks, Level::Counts, unchanged);
    coordinator.finish().ok();

    let printed = lab.run("--version").ok();
    let version = printed.trim().trim_start_matches("matoms ");
    let entries = lab.ledger();
    assert_eq!(entries.len(), blocks);
    for entry in &entries {
        let first = &entry["computations"][0];
        assert_eq!(first["by"]["worker"], "author");
        assert!(first["build"].as_str().unwrap().starts_with(version));
        let second = &entry["computations"][1];
        assert_eq!(second["by"]["worker"], "auditor");
        assert_eq!(second["build"], "scripted");
    }
}
