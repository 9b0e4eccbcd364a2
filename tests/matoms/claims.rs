//! Whatever a command claims of a folder, such as "proved" or "confirmed", is true of the very bytes that the
//! folder holds.
//!
//! The tests try to make notes and bytes drift apart: they empty a folder and keep its `.work/`, restore backups
//! over it, or change it while a command reads it. Note that `cluster/*` in a shell leaves out the hidden `.work/`.

use matoms_results::folder::{Snapshot, Writable};
use matoms_results::{Grid, Level};
use rustix::io::Errno;
use serde_json::{Value, json};

use crate::harness::{Lab, assert_contains, assert_lacks, sha256};
use crate::support::forgery::{flip_bit, lose_notes};
use crate::support::grids::{bisymmetric, general, job_flags};
use crate::support::shim::{Fault, interleave, start_with_fault};
use crate::support::simulated_worker::{
    Flaw, SimulatedWorker, faulty_folder, unaudited_coordinator,
};

/// The only file of rows of a run up to 300.
const ROWS: &str = "cluster/factorizations/000000001-000000300.parquet";

/// Leaves a journal with the first block of `grid`, whose part is not finished.
fn stop_within_the_first_part(lab: &Lab, grid: Grid) {
    let _coordinator = unaudited_coordinator(lab, grid);
    let mut healthy = SimulatedWorker::join(lab, "healthy", grid, Flaw::None).unwrap();
    healthy.deliver().unwrap();
}

#[test]
fn the_journal_of_another_level_is_not_taken_for_rows() {
    for grid in [
        bisymmetric(Level::Counts, 1, 300),
        general(Level::Counts, 9, 12),
    ] {
        for level in [Level::Factorizations, Level::NonAtoms] {
            let lab = Lab::new();
            stop_within_the_first_part(&lab, grid);
            lab.sh("rm -rf cluster/*");
            let job = job_flags(Grid { level, ..grid });
            lab.run(&format!("run --out cluster --name healthy {job}"))
                .ok();
            lab.assert_canonical(&job);
        }
    }
}

#[test]
fn the_ledger_of_another_level_shuts_no_machine_out() {
    let lab = Lab::new();
    for level in [Level::Counts, Level::Factorizations, Level::Counts] {
        let job = format!("run --out cluster --to 300 --keep {level} --name healthy");
        lab.run(&job).ok();
        lab.run(&format!("{job} --double-check")).ok();
        lab.sh("rm -rf cluster/*");
    }
}

/// Leaves a folder `cluster` with the right census of x = 1..300, beside a file of splits that has no rows.
/// The census comes from the folder `counts`, which stays.
fn folder_without_its_rows(lab: &Lab) {
    lab.run("run --out counts --to 300 --keep counts").ok();
    let counts = Snapshot::read(&lab.path("counts")).unwrap().folder;
    let census = counts.census(&counts.manifest.parts[0]).unwrap();

    let grid = bisymmetric(Level::Factorizations, 1, 300);
    let mut folder = Writable::open(&lab.path("cluster"), grid).unwrap();
    let writer = folder.write_part(grid.span).unwrap();
    let part = writer.commit(&census).unwrap();
    // `list` checks a part and refuses this one, whereas `publish` takes its caller's word.
    assert!(folder.list(vec![part.clone()]).is_err());
    folder.publish(part).unwrap();
}

#[test]
fn a_part_that_lacks_its_rows_is_not_exported() {
    let lab = Lab::new();
    folder_without_its_rows(&lab);
    for table in ["factorizations", "non-atoms", "census"] {
        lab.run(&format!("export cluster --table {table}"))
            .fails(1, "do not match its census");
    }
}

#[test]
fn a_part_that_lacks_its_rows_is_mended_and_blames_no_machine() {
    let lab = Lab::new();
    folder_without_its_rows(&lab);
    // An earlier release noted hashes without their level. This ledger has those of level `counts`, in that form.
    lab.sh(r#"sed 's/,"of":.*/}/' counts/.work/ledger.jsonl > cluster/.work/ledger.jsonl"#);
    lab.run("run --out cluster --to 300")
        .succeeds_with("mended");
    lab.assert_canonical("--to 300");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn the_finding_of_another_verify_excuses_no_damage() {
    let lab = Lab::new();
    lab.run("run --out cluster --to 300").ok();
    flip_bit(&lab, ROWS, 9000);
    let verify_meanwhile = || assert_eq!(lab.run("verify cluster").code, Some(1));
    let paused = interleave(
        &lab,
        lab.command("verify cluster"),
        ".parquet",
        1,
        verify_meanwhile,
    );
    paused.finds("size or hash");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_folder_that_is_replaced_during_publish_is_not_published_unchecked() {
    let lab = Lab::new();
    let grid = bisymmetric(Level::Counts, 1, 200);
    faulty_folder(&lab, grid, Flaw::NonAtoms);
    lab.sh("mv cluster wrong");
    lab.run(&format!("run --out right {}", job_flags(grid)))
        .ok();

    let mut refusals = 0;
    for nth_open in 1..=12 {
        lab.sh("rm -rf cluster paper && cp -R right cluster");
        let publish = lab.command("publish cluster --prove --out paper");
        let replace_the_files = || lab.sh("cp -R wrong/* cluster/");
        let output = interleave(&lab, publish, "cluster/", nth_open, replace_the_files);
        if output.code == Some(0) {
            assert_eq!(lab.files("paper/results"), lab.files("right"), "{nth_open}");
        } else {
            refusals += 1;
        }
    }
    assert!(refusals > 0, "the wrong files never came in time");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn the_hash_beside_a_proof_is_that_of_the_manifest_which_was_checked() {
    let lab = Lab::new();
    lab.run("run --out cluster --from 4000 --to 4095 --keep counts")
        .ok();
    let checked = sha256(lab.read("cluster/manifest.json").as_bytes());
    let verify = lab.command("verify cluster --prove --json");
    let extend = || {
        lab.run("run --out cluster --from 4000 --to 4100 --keep counts")
            .ok();
    };
    let evidence = interleave(&lab, verify, ".parquet", 1, extend).json();
    assert_eq!(evidence["proved"], 1.0);
    assert_eq!(evidence["manifest_sha256"], checked);
}

/// Has two machines mend and confirm a faulty folder, and then copies its old, wrong files back. Returns
/// the flags of its job.
fn restore_wrong_files_over_a_mended_folder(lab: &Lab) -> String {
    let grid = bisymmetric(Level::Counts, 1, 200);
    faulty_folder(lab, grid, Flaw::NonAtoms);
    lab.sh("cp -R cluster backup");
    let job = job_flags(grid);
    for name in ["first", "second"] {
        lab.run(&format!(
            "run --out cluster {job} --double-check --name {name}"
        ))
        .ok();
    }
    assert_eq!(lab.status("cluster")["share_confirmed"], 1.0);
    lab.sh("cp -R backup/* cluster/");
    job
}

#[test]
fn restored_wrong_bytes_inherit_no_confirmation() {
    let lab = Lab::new();
    restore_wrong_files_over_a_mended_folder(&lab);
    let status = lab.status("cluster");
    assert_eq!(status["share_confirmed"], 0.0);
    assert_eq!(status["complete_to"], Value::Null);
    lab.run("export cluster --table census")
        .fails(1, "in doubt");
}

#[test]
fn restored_wrong_bytes_are_mended_by_the_next_run() {
    let lab = Lab::new();
    let job = restore_wrong_files_over_a_mended_folder(&lab);
    lab.run(&format!("run --out cluster {job} --name first"))
        .succeeds_with("mended");
    lab.assert_canonical(&job);
}

#[test]
fn a_sample_that_exposes_a_machine_has_all_its_work_repaired() {
    for has_ledger in [true, false] {
        let lab = Lab::new();
        let grid = general(Level::NonAtoms, 30, 41);
        faulty_folder(&lab, grid, Flaw::Splits);
        if !has_ledger {
            lose_notes(&lab, "cluster");
        }
        lab.run("publish cluster --recompute 0.4% --repair --seed 1 --out paper")
            .ok();
        lab.assert_canonical(&job_flags(grid));
        assert_eq!(lab.files("paper/results"), lab.files("undisturbed"));
        assert!(lab.read("paper/README.md").contains("were repaired"));
    }
}

#[test]
fn an_older_manifest_pardons_no_machine() {
    let lab = Lab::new();
    faulty_folder(&lab, bisymmetric(Level::Counts, 4000, 4095), Flaw::NonAtoms);
    let older_manifest = lab.read("cluster/manifest.json");

    // The machine is shut out during an extension, which puts its earlier work in doubt.
    let longer = bisymmetric(Level::Counts, 4000, 4200);
    let coordinator = unaudited_coordinator(&lab, longer);
    let faulty = SimulatedWorker::join(&lab, "faulty", longer, Flaw::None).unwrap();
    assert!(faulty.upload_garbage());
    drop(coordinator);

    lab.write("cluster/manifest.json", older_manifest);
    for command in [
        "verify cluster",
        "publish cluster --out paper",
        "merge cluster --out joined",
        "export cluster --table census",
    ] {
        let refused = lab.run(command);
        assert_eq!(refused.code, Some(1), "{command}");
        assert_contains(&(refused.stdout + &refused.stderr), "in doubt");
    }
}

#[test]
fn export_names_the_file_that_verify_has_found_damaged() {
    let lab = Lab::new();
    lab.run("run --out cluster --to 300").ok();
    flip_bit(&lab, ROWS, 9000);
    assert_eq!(lab.run("verify cluster").code, Some(1));
    lab.run("export cluster --table factorizations")
        .fails(1, ROWS);
}

/// `verify` may see a damaged file that a merge replaces a moment later. Its finding must not stick to the
/// new file.
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn verify_beside_a_merge_leaves_no_mark_on_a_right_folder() {
    let lab = Lab::new();
    lab.run("run --out low --from 1020 --to 1030").ok();
    let merge = || {
        lab.run("merge low --out cluster").ok();
    };
    for nth_open in 1..=6 {
        merge();
        flip_bit(
            &lab,
            "cluster/factorizations/000001020-000001023.parquet",
            900,
        );
        let verify = lab.command("verify cluster --threads 1");
        interleave(&lab, verify, ".parquet", nth_open, merge);
        assert_eq!(lab.status("cluster")["complete_to"], 1030, "{nth_open}");
    }
}

#[test]
fn bytes_that_a_proof_has_refuted_stay_refuted_when_they_come_back() {
    let lab = Lab::new();
    let grid = bisymmetric(Level::Counts, 1, 200);
    faulty_folder(&lab, grid, Flaw::NonAtoms);
    lab.sh("cp -R cluster backup");
    assert_eq!(lab.run("verify cluster --prove").code, Some(1));
    lab.run("verify cluster --repair").ok();
    lab.sh("cp -R backup/* cluster/");
    let verified = lab.run("verify cluster");
    verified.finds("an earlier check found");
}

#[test]
fn a_refutation_by_verify_shuts_the_machine_out_of_the_next_run() {
    let lab = Lab::new();
    let grid = bisymmetric(Level::Counts, 1, 300);
    let job = job_flags(grid);
    faulty_folder(&lab, grid, Flaw::NonAtoms);
    let verified = lab.run("verify cluster --prove --to 100");
    assert_contains(&verified.stdout, r#"shut out: "faulty""#);

    lab.run(&format!("run --out cluster {job} --name faulty"))
        .fails(1, "shut out");
    lab.run("verify cluster --repair --name faulty")
        .fails(1, "shut out");
    lab.run(&format!("run --out cluster {job}")).ok();
    lab.assert_canonical(&job);
}

#[test]
fn one_flipped_bit_of_the_record_withdraws_no_refutation() {
    let lab = Lab::new();
    faulty_folder(&lab, bisymmetric(Level::Counts, 1, 200), Flaw::NonAtoms);
    lose_notes(&lab, "cluster");
    assert_eq!(lab.run("verify cluster --prove").code, Some(1));

    // The evidence of that `verify` is the first file of the new `.work/`.
    let name = lab.files("cluster/.work").into_keys().next().unwrap();
    let evidence_file = format!("cluster/.work/{}", name.display());
    let undamaged = lab.read(&evidence_file);
    let word = undamaged.find("refutation").unwrap();
    let end_of_its_line = word + undamaged[word..].find('\n').unwrap();
    for offset in [word, end_of_its_line] {
        lab.write(&evidence_file, &undamaged);
        flip_bit(&lab, &evidence_file, offset);
        assert_eq!(lab.run("export cluster --table census").code, Some(1));
    }
}

#[test]
fn status_says_when_a_proof_rests_on_the_writer() {
    let lab = Lab::new();
    lab.run("run --out cluster --to 300 --name writer").ok();
    lab.run("verify cluster --name writer").ok();
    lab.run("status cluster")
        .succeeds_with("rests on the machine that wrote the rows");
    let evidence = lab.run("verify cluster --name reader --json").json();
    assert_eq!(evidence["provers"], json!(["reader", "writer"]));
    assert_eq!(lab.status("cluster")["share_proved_by_writer"], 0.0);
}

#[test]
fn reading_rows_confirms_nothing_where_there_is_no_count() {
    let lab = Lab::new();
    lab.run("run --out cluster --family general --to 12 --name writer")
        .ok();
    assert_eq!(
        lab.run("verify cluster --name reader --json").json()["confirmed"],
        0.0
    );
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn status_opens_no_file_of_rows() {
    let lab = Lab::new();
    lab.run("run --out cluster --to 300").ok();
    let words = "status cluster --json";
    let mut status = start_with_fault(
        &lab,
        words,
        "open",
        "factorizations/",
        Fault::Fail(Errno::IO),
    );
    assert_eq!(status.finish().json()["share_proved"], 1.0);
}

#[test]
fn changed_line_ends_are_named_as_the_cause() {
    let lab = Lab::new();
    lab.run("run --out cluster --to 30").ok();
    lab.replace_in("cluster/manifest.json", "\n", "\r\n");
    lab.run("verify cluster").finds("line ends");
}

/// A *vote* is the hash that the ledger has from one machine for one block.
#[test]
fn a_double_check_settles_confirmed_bytes_that_an_older_vote_contradicts() {
    let lab = Lab::new();
    let grid = bisymmetric(Level::Counts, 250, 260);
    faulty_folder(&lab, grid, Flaw::NonAtoms);
    lab.sh("rm -r cluster/*");
    let mut coordinator = lab.coordinator(&format!("{} --double-check", job_flags(grid)));
    let _workers = ["ada", "ben"].map(|name| lab.worker(name));
    coordinator.finish().ok();
    lab.assert_canonical(&job_flags(grid));
}

#[test]
fn a_run_that_refutes_unattested_bytes_computes_all_of_those_again() {
    let lab = Lab::new();
    // This range has two parts, and the sample is one block.
    let grid = bisymmetric(Level::Counts, 4094, 4097);
    faulty_folder(&lab, grid, Flaw::NonAtoms);
    lose_notes(&lab, "cluster");
    lab.run("run --out cluster --recompute 1%").ok();
    lab.assert_canonical(&job_flags(grid));
}

/// The two folders meet within the block x = 256..400, so both machines have had a hand in it.
#[test]
fn a_wrong_block_that_two_merged_folders_share_shuts_only_the_wrong_machine_out() {
    let lab = Lab::new();
    faulty_folder(&lab, bisymmetric(Level::Counts, 256, 300), Flaw::NonAtoms);
    lab.sh("mv cluster low");
    lab.run("run --out high --from 301 --to 400 --keep counts --name ada")
        .ok();
    lab.run("merge low high --out cluster").ok();
    lab.run("run --out cluster --prove --name ben").ok();
    let names = lab.read("cluster/.work/shut-out.jsonl");
    assert_contains(&names, "faulty");
    assert_lacks(&names, "ada");
    lab.assert_canonical("--from 256 --to 400 --keep counts");
}
