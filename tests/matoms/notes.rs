//! Damage to the notes in `.work/`, or to the totals of the manifest, never reaches the results. A run names the
//! damage, believes the result files, and computes again only what it must.
//!
//! Each line of a note has a *seal*, which is a hash of that line. The notes of early releases have none.

use std::fs;

use matoms_results::folder::{Folder, Writable};
use serde_json::Value;

use crate::harness::{Lab, Output, assert_contains, assert_lacks};
use crate::support::fixtures::{
    INTERRUPTED_JOB, TWO_PARTS_OF_COUNTS, copy_fixture, folder_after_a_shut_out,
};
use crate::support::forgery::{corrupt, flip_bit};
use crate::support::notes::{LEDGER, blocks_computed_by};

/// Corrupts a text file by putting `wrong` in place of the first `right`.
fn misspell(lab: &Lab, name: &str, right: &str, wrong: &str) {
    let text = lab.read(name);
    assert_contains(&text, right);
    corrupt(&lab.path(name), |bytes| {
        *bytes = text.replacen(right, wrong, 1).into()
    });
}

/// Starts or resumes a run of the folder `cluster`, which must succeed. Its log is JSON.
#[track_caller]
fn resume(lab: &Lab, flags: &str) -> Output {
    let resumed = lab.run(&format!(
        "run --out cluster --audit 0 --log-format json {flags}"
    ));
    assert_eq!(resumed.code, Some(0), "{resumed:#?}");
    resumed
}

/// The paths that a JSON log calls damaged.
fn damaged_paths(output: &Output) -> Vec<String> {
    let mut paths = Vec::new();
    for line in output.stderr.lines() {
        let event: Value = serde_json::from_str(line).unwrap();
        if event["event"] == "damaged" {
            paths.push(event["path"].as_str().unwrap().to_owned());
        }
    }
    paths
}

/// Asserts that the log calls a file damaged which has `name` in its path.
#[track_caller]
fn assert_damage_is_named(output: &Output, name: &str) {
    let paths = damaged_paths(output);
    assert!(paths.iter().any(|path| path.contains(name)), "{output:#?}");
}

/// Makes the notes those of release 0.1.1, whose ledger has no seals, and which has no separate list of the
/// machines that are shut out.
fn unseal(lab: &Lab) {
    let mut ledger = String::new();
    for line in lab.read(LEDGER).lines() {
        // The seal is the last field of its line.
        match line.split_once(r#","seal""#) {
            Some((other_fields, _)) => ledger += &format!("{other_fields}}}\n"),
            None => ledger += &format!("{line}\n"),
        }
    }
    lab.write(LEDGER, ledger);
    lab.sh("rm -f cluster/.work/shut-out.jsonl");
}

/// A *kept* part is one that a worker has written and the coordinator has accepted, but not yet listed.
#[test]
fn a_kept_part_is_hashed_before_it_is_listed() {
    let lab = Lab::new();
    copy_fixture(&lab, "format-2/interrupted");
    let last_kept = lab.names_in("cluster/.work/parts").pop().unwrap();
    flip_bit(&lab, &format!("cluster/.work/parts/{last_kept}"), 5000);
    assert_damage_is_named(&resume(&lab, INTERRUPTED_JOB), "kept-");
    lab.assert_canonical(INTERRUPTED_JOB);
}

#[test]
fn totals_and_hashes_come_from_the_files_and_not_from_an_unsealed_supplement() {
    let supplement = "cluster/.work/supplement.jsonl";
    for (right, wrong) in [
        ("10789", "10799"),
        ("f5de73b1", "f5de73b3"),
        ("7fa44e3d", "7fa44e3e"),
        ("18602", "18603"),
    ] {
        let lab = Lab::new();
        copy_fixture(&lab, "format-2/interrupted");
        // As after a real run, the supplement is newer than the files that it lists.
        lab.sh(&format!("touch {supplement}"));
        misspell(&lab, supplement, right, wrong);
        resume(&lab, INTERRUPTED_JOB).succeeds_with("non-atoms       16,875\n");
        lab.assert_canonical(INTERRUPTED_JOB);
    }
}

const MAIN_JOB: &str = "--to 4000 --keep counts";

/// A lab with a finished folder of [`MAIN_JOB`], whose manifest has a wrong total in place of its
/// 24,380,950 non-atoms.
fn lab_with_wrong_totals() -> Lab {
    let lab = Lab::new();
    resume(&lab, MAIN_JOB);
    lab.replace_in("cluster/manifest.json", "24380950", "24390950");
    lab
}

#[test]
fn a_double_check_corrects_and_names_wrong_totals() {
    let lab = lab_with_wrong_totals();
    let summary = resume(&lab, &format!("{MAIN_JOB} --double-check")).stdout;
    assert_contains(&summary, "24,380,950");
    assert_contains(&summary, "mended          x = 1..4000");
    lab.assert_canonical(MAIN_JOB);
}

#[test]
fn a_run_corrects_the_wrong_totals_that_verify_has_found() {
    let lab = lab_with_wrong_totals();
    assert_eq!(lab.run("verify cluster").code, Some(1));
    resume(&lab, MAIN_JOB).succeeds_with("24,380,950");
    lab.assert_canonical(MAIN_JOB);
}

#[test]
fn files_that_were_listed_again_need_no_search_after_a_crash() {
    let lab = Lab::new();
    let job = "--from 4000 --to 4500 --keep counts";
    resume(&lab, "--from 4000 --to 4095 --keep counts");
    let older_manifest = lab.read("cluster/manifest.json");
    resume(&lab, job);
    lab.write("cluster/manifest.json", older_manifest);

    // Opening the folder lists the second part again, as one in doubt. A run that crashes right then leaves it
    // so.
    let grid = Folder::open(&lab.path("cluster")).unwrap().manifest.grid();
    let opened = Writable::open(&lab.path("cluster"), grid).unwrap();
    assert!(opened.folder.manifest.parts[1].suspect);
    drop(opened);

    resume(&lab, &format!("{job} --name later"));
    assert_lacks(&lab.read(LEDGER), "later");
    lab.assert_canonical(job);
}

/// Pairs of right and wrong text that differ in one bit. They hit the event that shuts a machine out, the
/// name in it, and the name in one of the machine's computations.
const FLIPS: [(&str, &str); 3] = [
    ("shut-out", "shut-ouu"),
    (r#","worker":"wrong""#, r#","worker":"wrnng""#),
    (r#"{"worker":"wrong""#, r#"{"worker":"wrnng""#),
];

/// A lab with an unfinished folder in which the machine "wrong" is shut out, and its merged block is marked
/// as in doubt.
fn lab_with_a_block_in_doubt() -> Lab {
    let lab = Lab::new();
    folder_after_a_shut_out(&lab);
    // A restart sets that mark, if the first coordinator did not get so far.
    let coordinator = lab.coordinator(TWO_PARTS_OF_COUNTS);
    coordinator.await_event("recheck");
    drop(coordinator);
    lab
}

/// Asserts that one run names the damage to the ledger and ends with the right bytes, and that the next
/// finds no damage.
fn assert_ledger_is_mended(lab: &Lab) {
    assert_damage_is_named(&resume(lab, TWO_PARTS_OF_COUNTS), "ledger.jsonl");
    lab.assert_canonical(TWO_PARTS_OF_COUNTS);
    let next_run = resume(lab, TWO_PARTS_OF_COUNTS);
    assert!(damaged_paths(&next_run).is_empty(), "the damage stays");
}

#[test]
fn no_flipped_bit_of_a_sealed_ledger_pardons_a_machine() {
    for (right, wrong) in FLIPS {
        let lab = lab_with_a_block_in_doubt();
        misspell(&lab, LEDGER, right, wrong);
        assert_ledger_is_mended(&lab);
        lab.run("run --out cluster --from 4094 --to 4400 --keep counts --name wrong")
            .fails(1, "shut out");
    }
}

#[test]
fn no_flipped_bit_of_an_unsealed_ledger_lets_wrong_work_stand() {
    for (right, wrong) in FLIPS {
        let lab = lab_with_a_block_in_doubt();
        unseal(&lab);
        misspell(&lab, LEDGER, right, wrong);
        assert_ledger_is_mended(&lab);
    }
}

#[test]
fn a_damaged_entry_costs_its_block_and_no_more() {
    let lab = Lab::new();
    let job = "--to 5000 --keep counts";
    // The first part has no entries at all, which is no reason to compute it again.
    resume(&lab, "--to 4095 --keep counts");
    fs::remove_file(lab.path(LEDGER)).unwrap();
    resume(&lab, &format!("{job} --name first"));
    misspell(&lab, LEDGER, r#""from":4608"#, r#""from":4609"#);
    assert_contains(&lab.run("verify cluster").stderr, "1 damaged record(s)");

    resume(&lab, &format!("{job} --name second"));
    assert_eq!(blocks_computed_by(&lab, "second"), [4608]);
    lab.assert_canonical(job);
}

#[test]
fn a_ledger_as_an_editor_saves_it_is_whole() {
    let lab = Lab::new();
    for name in ["first", "second"] {
        resume(
            &lab,
            &format!("--to 600 --keep counts --double-check --name {name}"),
        );
    }
    // The editor adds a byte order mark and carriage returns, and drops the end of the last line.
    let edited = lab.read(LEDGER).trim_end().replace('\n', "\r\n");
    lab.write(LEDGER, format!("\u{feff}{edited}"));

    let extension = resume(&lab, "--to 700 --keep counts --name first");
    assert!(damaged_paths(&extension).is_empty());
    let verified = lab.run("verify cluster");
    assert_eq!(verified.stderr, "");
    assert_contains(&verified.stdout, r#": "first", "second"."#);
}

#[test]
fn a_token_that_cannot_be_sent_is_damage() {
    let lab = Lab::new();
    resume(&lab, "--to 10");
    // A token travels in a header, which must be ASCII.
    misspell(
        &lab,
        "cluster/.work/credentials.json",
        r#""token": ""#,
        r#""token": "é"#,
    );
    assert_damage_is_named(&resume(&lab, "--to 20"), "credentials.json");
}
