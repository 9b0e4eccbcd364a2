//! `verify` names all damage to a folder, `export` never hands damaged rows out, and `verify --repair` restores the
//! right bytes. A file that matoms has not written is moved aside, and never deleted.

use std::fs;

use matoms_results::Level;
use matoms_results::folder::Writable;
use matoms_search::reference;
use rustix::io::Errno;

use crate::harness::{Lab, assert_contains, assert_lacks, closed_pipe};
use crate::support::forgery::{forge, lose_notes, publish_census};
use crate::support::grids::bisymmetric;
use crate::support::shim::{Fault, start_with_fault};

/// Two files of a folder `results` of x = 1..1100: the rows of its second part, and the census of its
/// first.
const ROWS: &str = "results/factorizations/000001024-000001100.parquet";

const CENSUS: &str = "results/census/000000001-000001023.parquet";

const MANIFEST: &str = "results/manifest.json";

/// A lab with a folder `results` of x = 1..1100.
fn lab_with_results() -> Lab {
    let lab = Lab::new();
    lab.run("run --to 1100").ok();
    lab
}

/// What can happen to a file.
#[derive(Clone, Copy)]
enum Damage {
    FlippedBit,
    Truncated,
    Zeroed,
    Deleted,
}

impl Damage {
    const ALL: [Self; 4] = [
        Self::FlippedBit,
        Self::Truncated,
        Self::Zeroed,
        Self::Deleted,
    ];

    fn apply(self, lab: &Lab, name: &str) {
        let mut bytes = fs::read(lab.path(name)).unwrap();
        let middle = bytes.len() / 2;
        match self {
            Self::FlippedBit => bytes[middle] ^= 1,
            Self::Truncated => bytes.truncate(99),
            Self::Zeroed => bytes.fill(0),
            Self::Deleted => {
                fs::remove_file(lab.path(name)).unwrap();
                return;
            }
        }
        lab.write(name, bytes);
    }
}

#[test]
fn a_recomputed_share_is_reported_as_a_number_of_x() {
    let lab = lab_with_results();
    lab.run("verify results --recompute 0.05")
        .succeeds_with("55 x were searched again");
}

/// Damages the file `name` in every way in turn. Asserts each time that `verify` finds it, that an export
/// of `table` stops before the damage, and that a repair restores all files.
fn assert_damage_is_found_and_repaired(name: &str, table: &str) {
    let lab = lab_with_results();
    let right_files = lab.files("results");
    for damage in Damage::ALL {
        damage.apply(&lab, name);
        let verified = lab.run("verify results");
        verified.finds("damaged \"results/");
        // A manifest with a wrong hash in it may make another file look damaged.
        if name != MANIFEST {
            verified.finds(name);
        }

        let exported = lab.run(&format!("export results --table {table} --from 1020"));
        assert_ne!(exported.code, Some(0), "{}", exported.stderr);
        assert!(!exported.stdout.contains("\n1024,"), "{}", exported.stderr);

        // Only without a manifest must the range be inferred from the files.
        let repaired = lab.run("verify results --repair").ok();
        assert_eq!(repaired.contains("inferred"), name == MANIFEST);
        assert_eq!(lab.files("results"), right_files);
    }
}

#[test]
fn damaged_rows_are_named_and_restored() {
    assert_damage_is_found_and_repaired(ROWS, "factorizations");
}

#[test]
fn a_damaged_census_is_named_and_restored() {
    assert_damage_is_found_and_repaired(CENSUS, "census");
}

#[test]
fn a_damaged_manifest_is_noticed_and_restored() {
    assert_damage_is_found_and_repaired(MANIFEST, "census");
}

#[test]
fn a_stray_file_is_named_and_set_aside() {
    let lab = Lab::new();
    lab.run("run --to 50").ok();
    let right_files = lab.files("results");
    lab.write("results/census/copy.parquet", "mine");
    assert_contains(&lab.run("verify results").stdout, "copy.parquet");

    let report = lab.run("verify results --repair").ok();
    assert_eq!(lab.files("results"), right_files);
    let (_, after_the_quote) = report.split_once("aside, to \"").unwrap();
    let (new_place, _) = after_the_quote.split_once('"').unwrap();
    assert_eq!(lab.read(new_place), "mine");
    assert_lacks(&report, "repaired");
}

#[test]
fn a_closed_pipe_does_not_hide_damage() {
    let lab = Lab::new();
    lab.run("run --to 1100 --keep counts").ok();
    lab.write("results/census/000000001-000001100.parquet", "damaged");
    let status = lab
        .command("verify results")
        .stdout(closed_pipe())
        .status()
        .unwrap();
    assert_eq!(status.code(), Some(1));
}

#[test]
fn the_unlisted_file_of_a_part_is_no_damage_while_a_run_is_writing() {
    let lab = lab_with_results();
    lab.run("run --to 1023 --out cluster").ok();
    let coordinator = lab.coordinator("--to 1100");
    // This is how a folder looks between the renaming of a file and its listing.
    lab.sh("cp results/census/000001024-000001100.parquet cluster/census/");
    lab.run("verify cluster").succeeds_with("A run is writing");

    // A file that is no part's is damage even then. Once the run is gone, both are.
    lab.write("cluster/census/copy.parquet", "mine");
    assert_contains(&lab.run("verify cluster").stdout, "1 file(s) are damaged");
    drop(coordinator);
    assert_contains(&lab.run("verify cluster").stdout, "2 file(s) are damaged");
}

#[test]
fn a_run_does_not_build_on_a_damaged_file() {
    let lab = lab_with_results();
    Damage::FlippedBit.apply(&lab, ROWS);
    Damage::Deleted.apply(&lab, CENSUS);
    lab.run("run --to 1200").ok();
    lab.sh("mv results cluster");
    lab.assert_canonical("--to 1200");
}

const CENSUS_JOB: &str = "--to 200 --keep counts";

#[test]
fn recomputing_exposes_a_wrong_number_of_non_atoms_with_right_hashes() {
    let lab = Lab::new();
    let grid = bisymmetric(Level::Counts, 1, 200);
    let mut census: Vec<_> = (1..=200).map(reference::census).collect();
    let line_of_151 = &mut census[150];
    line_of_151.non_atoms -= 1;
    line_of_151.atoms += 1;
    let mut folder = Writable::open(&lab.path("cluster"), grid).unwrap();
    publish_census(&mut folder, grid.span, &census);
    drop(folder);

    lab.run("verify cluster").ok();
    lab.run("verify cluster --recompute 1")
        .finds("x = 151 is wrong");
    lab.run("verify cluster --recompute 1 --repair").ok();
    lab.assert_canonical(CENSUS_JOB);
}

/// A lab with a folder `cluster` of [`CENSUS_JOB`], forged to have a wrong residue at x = 151.
fn lab_with_a_wrong_residue() -> Lab {
    let lab = Lab::new();
    lab.run(&format!("run --out cluster {CENSUS_JOB}")).ok();
    forge(&lab, "cluster", 151, |census| census.residue.0 ^= 1 << 40);
    lab
}

/// Asserts that what a recomputation has found stays on record, until the command `mend` computes it again.
fn assert_finding_lasts_until(mend: &str) {
    let lab = lab_with_a_wrong_residue();
    lose_notes(&lab, "cluster");
    let files = lab.files("cluster");
    lab.run("verify cluster --recompute 1")
        .finds("x = 151 is wrong");
    assert_eq!(lab.files("cluster"), files);

    // Neither of these recomputes anything.
    assert_eq!(lab.run("verify cluster").code, Some(1));
    lab.run("export cluster --table census")
        .fails(1, "in doubt");

    lab.run(mend).ok();
    lab.run("verify cluster").ok();
    lab.assert_canonical(CENSUS_JOB);
}

#[test]
fn a_finding_stays_on_record_until_a_repair() {
    assert_finding_lasts_until("verify cluster --repair");
}

#[test]
fn a_finding_stays_on_record_until_the_next_run() {
    assert_finding_lasts_until(&format!("run --out cluster {CENSUS_JOB}"));
}

/// A repair cannot know of a finding that is not on record, so the advice has the flags that find it again.
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_finding_that_cannot_be_recorded_is_in_the_advice() {
    let lab = lab_with_a_wrong_residue();
    let words = "verify cluster --recompute 1 --seed 7";
    let verified =
        start_with_fault(&lab, words, "create", ".work", Fault::Fail(Errno::ROFS)).finish();
    assert_contains(&verified.stdout, "--repair --recompute 1 --seed 7 restores");
}

/// The empty folder of a higher level's table must not mislead the repair.
#[test]
fn a_lost_manifest_is_rebuilt_at_the_level_of_the_files() {
    for (level, range, empty_table) in [
        (Level::Counts, "--to 300", "factorizations"),
        (Level::Counts, "--from 4090 --to 4400", "non-atoms"),
        (Level::NonAtoms, "--to 300", "factorizations"),
    ] {
        let lab = Lab::new();
        let job = format!("{range} --keep {level}");
        lab.run(&format!("run --out cluster {job}")).ok();
        fs::remove_file(lab.path("cluster/manifest.json")).unwrap();
        fs::create_dir(lab.path("cluster").join(empty_table)).unwrap();
        lab.run("verify cluster --repair").ok();
        lab.assert_canonical(&job);
    }
}

/// Without a manifest, the stray file makes the range seem to reach up to two million.
#[test]
fn a_repair_that_does_not_fit_on_the_disk_writes_nothing() {
    let lab = Lab::new();
    lab.run("run --to 10").ok();
    fs::remove_file(lab.path(MANIFEST)).unwrap();
    lab.write("results/factorizations/002000000-002000003.parquet", "");
    lab.run("verify results --repair")
        .fails(1, "and the disk has");
    assert!(!lab.path(MANIFEST).exists());
}
