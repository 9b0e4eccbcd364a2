//! No missing row gets past the *count*, and every message claims only what was checked.
//!
//! The count is the true number of splits of a range, which a formula gives without any search. A folder is
//! *counted* if its census adds up to that. It is *proved* if each of its splits was checked as well. A folder of
//! splits gets both from a plain run, and the lower levels need `--prove`.

use std::fs;

use matoms_results::block::GroupEncoder;
use matoms_results::folder::{Folder, Writable};
use matoms_results::{Grid, Level, Table};
use matoms_search::{Census, Columns, Family};
use serde_json::{Value, json};

use crate::harness::{Lab, assert_contains, assert_lacks, wait_until};
use crate::support::blocks::{Block, lose_a_row, miscount};
use crate::support::forgery::{
    flip_bit, forge, forge_extra_split, lose_notes, lossy_folder, publish_census,
};
use crate::support::grids::{bisymmetric, job_flags};
use crate::support::scripted_worker::{ScriptedWorker, block_of, upload_messages};

/// What a summary says of a proof for which no second machine has read the rows.
const RESTS_ON_THE_WRITER: &str = "rests on the machine that wrote the rows";

/// The report of `verify --json` on the folder `cluster`, whatever its exit status.
fn verify(lab: &Lab, flags: &str) -> Value {
    let output = lab.run(&format!("verify cluster --json {flags}"));
    serde_json::from_str(&output.stdout).unwrap()
}

/// How much a run has established about its folder.
#[derive(Clone, Copy, PartialEq)]
enum Established {
    Nothing,
    Counted,
    Proved,
}

/// Runs `job`, and asserts that its summary has `line`, and that both the summary and the status claim just
/// what is `established`.
fn assert_run_establishes(job: &str, established: Established, line: &str) {
    let lab = Lab::new();
    let summary = lab.run(&format!("run --out cluster {job}")).ok();
    assert_contains(&summary, line);
    if established == Established::Proved {
        assert_contains(&summary, RESTS_ON_THE_WRITER);
        assert_lacks(&summary, "--double-check");
    } else {
        assert_lacks(&summary, RESTS_ON_THE_WRITER);
        assert_contains(&summary, "--double-check");
    }

    let status = lab.status("cluster");
    let counted_and_proved = match established {
        Established::Nothing => [0.0, 0.0],
        Established::Counted => [1.0, 0.0],
        Established::Proved => [1.0, 1.0],
    };
    assert_eq!(
        [&status["share_counted"], &status["share_proved"]],
        counted_and_proved
    );
    let manifest = lab.read_json("cluster/manifest.json");
    assert_eq!(
        status["totals"]["non_atoms"],
        manifest["totals"]["non_atoms"]
    );
}

#[test]
fn a_run_that_keeps_its_splits_is_proved() {
    assert_run_establishes(
        "--to 300 --audit 0",
        Established::Proved,
        "proved          no row is missing",
    );
}

#[test]
fn a_run_that_keeps_only_non_atoms_is_counted() {
    assert_run_establishes(
        "--to 300 --keep non-atoms",
        Established::Counted,
        "counted         the factorizations add up",
    );
}

#[test]
fn a_run_of_counts_without_audits_is_not_counted() {
    assert_run_establishes(
        "--to 300 --keep counts --audit 0",
        Established::Nothing,
        "not counted     at --audit 0 that is left to",
    );
}

#[test]
fn a_run_of_the_general_family_is_not_counted() {
    assert_run_establishes(
        "--to 20 --family general",
        Established::Nothing,
        "not counted     no count is known",
    );
}

#[test]
fn a_costly_count_of_a_finished_folder_is_left_to_verify() {
    let lab = Lab::new();
    // An empty census stands in for a real one, which would take long to compute.
    let grid = bisymmetric(Level::Counts, 1_000_000, 1_001_000);
    let census: Vec<_> = grid.span.iter().map(Census::empty).collect();
    let mut folder = Writable::open(&lab.path("cluster"), grid).unwrap();
    publish_census(&mut folder, grid.span, &census);
    drop(folder);

    let output = lab.run(&format!("run --out cluster {}", job_flags(grid)));
    output.succeeds_with("not counted     it would slow this run down");
}

/// Makes `mistake` in every block that `worker` is given, until the coordinator refuses one of its calls.
fn deliver_until_refused(worker: &mut ScriptedWorker, level: Level, mistake: fn(&mut Block)) {
    wait_until("the worker to be refused", || {
        let Ok(reply) = worker.poll() else {
            return true;
        };
        let Some(lease) = reply.leases.first() else {
            return false;
        };
        let header = worker.header_for(lease);
        let mut block = Block::new(level, block_of(&header));
        mistake(&mut block);
        worker
            .send(upload_messages(header, &block.bytes()))
            .is_err()
    });
}

/// Asserts that a worker who makes `mistake` in every block is shut out, although it is alone and so passes
/// its own audits. An honest worker then finishes `grid`. Returns the coordinator's summary.
fn assert_lone_worker_is_exposed(grid: Grid, audit: f64, mistake: fn(&mut Block)) -> String {
    let lab = Lab::new();
    let job = job_flags(grid);
    let mut coordinator = lab.coordinator(&format!("{job} --audit {audit}"));
    let mut lossy = ScriptedWorker::joined(&lab, "lossy");
    deliver_until_refused(&mut lossy, grid.level, mistake);
    assert!(coordinator.is_running());
    assert_eq!(
        coordinator.await_event("worker-shut-out")["worker"],
        "lossy"
    );

    let _worker = lab.worker("honest");
    let summary = coordinator.finish().ok();
    // The honest worker streams, so the coordinator has checked its rows.
    assert_lacks(&summary, RESTS_ON_THE_WRITER);
    lab.assert_canonical(&job);
    summary
}

#[test]
fn the_count_exposes_a_lone_worker_that_loses_rows_and_is_not_audited() {
    let grid = bisymmetric(Level::Factorizations, 300, 1300);
    let summary = assert_lone_worker_is_exposed(grid, 0.0, lose_a_row);
    assert_contains(&summary, "no row is missing");
}

#[test]
fn the_count_exposes_a_lone_worker_that_loses_rows_and_audits_itself() {
    let grid = bisymmetric(Level::Factorizations, 300, 1300);
    let summary = assert_lone_worker_is_exposed(grid, 1.0, lose_a_row);
    assert_contains(&summary, "no row is missing");
}

#[test]
fn the_count_exposes_a_lone_worker_that_miscounts_but_proves_nothing() {
    let grid = bisymmetric(Level::Counts, 1, 5000);
    let summary = assert_lone_worker_is_exposed(grid, 0.02, miscount);
    assert_lacks(&summary, "no row is missing");
}

#[test]
fn a_resumed_folder_is_held_to_the_count_and_mended() {
    let lab = Lab::new();
    let xs_in_lossy_blocks = [100, 300, 600, 900, 1030, 1100];
    lossy_folder(&lab, "cluster", 1200, &xs_in_lossy_blocks);
    let mut run = lab.start("run --out cluster --to 1200 --audit 0 --log-format json");
    let summary = run.finish().ok();
    assert_contains(&summary, "mended          x = 1..639, 896..1151,");
    assert_contains(&summary, "no row is missing");
    assert_eq!(
        run.events("miscount")[0]["blocks"],
        xs_in_lossy_blocks.len()
    );
    lab.assert_canonical("--to 1200");
}

/// The x at which [`miscounted_folder`] is wrong. Each is the last of its block, which is where a lossy
/// block lacks its row.
const WRONG_ENDS_OF_BLOCKS: [u32; 3] = [1023, 1535, 2100];
/// The same for the levels without splits, where any x can be forged.
const WRONG_XS: [u32; 3] = [777, 1500, 2099];

/// Leaves a folder `cluster` of x = 1..2100, without notes, in which three x have a wrong number of splits.
/// Returns those x.
fn miscounted_folder(lab: &Lab, level: Level) -> [u32; 3] {
    let wrong_xs = if level == Level::Factorizations {
        lossy_folder(lab, "cluster", 2100, &WRONG_ENDS_OF_BLOCKS);
        WRONG_ENDS_OF_BLOCKS
    } else {
        lab.run(&format!("run --out cluster --to 2100 --keep {level}"))
            .ok();
        for x in WRONG_XS {
            forge_extra_split(lab, "cluster", x);
        }
        WRONG_XS
    };
    lose_notes(lab, "cluster");
    wrong_xs
}

/// Asserts that `verify --quick`, which leaves the count out, passes the folder and claims nothing for it.
fn assert_quick_verify_claims_nothing(lab: &Lab) {
    let report = verify(lab, "--quick --seed 1");
    assert_eq!(report["intact"], true);
    assert_eq!(report["counted"], false);
    assert_eq!(report["proved"], 0.0);
}

fn assert_merge_is_refused(lab: &Lab, first_wrong_x: u32) {
    let cause = format!("is wrong: the census of x = {first_wrong_x} has");
    lab.run("merge cluster --out joined").fails(1, &cause);
    assert!(!lab.path("joined").exists());
}

fn assert_verify_names(lab: &Lab, wrong_xs: [u32; 3]) {
    let report = verify(lab, "--seed 1");
    let miscounts = report["miscounts"].as_array().unwrap();
    let named: Vec<_> = miscounts.iter().map(|found| found["x"].clone()).collect();
    assert_eq!(named, wrong_xs);
    assert_eq!(report["intact"], false);
    assert_eq!(report["counted"], false);
}

/// Follows a miscounted folder of this level from its first check to its repair. Returns the report of the
/// repair.
fn find_and_repair_miscounts(level: Level) -> Value {
    let lab = Lab::new();
    let wrong_xs = miscounted_folder(&lab, level);
    assert_quick_verify_claims_nothing(&lab);
    assert_merge_is_refused(&lab, wrong_xs[0]);
    assert_verify_names(&lab, wrong_xs);

    let report = verify(&lab, "--repair");
    assert_eq!(report["intact"], true, "{report}");
    assert_eq!(report["counted"], true, "{report}");
    lab.assert_canonical(&format!("--to 2100 --keep {level}"));
    report
}

#[test]
fn lost_splits_are_named_and_their_repair_proves_the_folder() {
    assert_eq!(
        find_and_repair_miscounts(Level::Factorizations)["proved"],
        1.0
    );
}

#[test]
fn miscounts_among_non_atoms_are_named_and_their_repair_proves_nothing() {
    assert_eq!(find_and_repair_miscounts(Level::NonAtoms)["proved"], 0.0);
}

#[test]
fn miscounts_in_a_bare_census_are_named_and_their_repair_proves_nothing() {
    assert_eq!(find_and_repair_miscounts(Level::Counts)["proved"], 0.0);
}

#[test]
fn many_wrong_x_in_a_long_range_are_all_found() {
    let lab = Lab::new();
    let grid = bisymmetric(Level::Counts, 1, 16_000);
    let wrong_xs: Vec<u32> = (9001..=16_000).filter(|x| x % 97 == 3).collect();
    lab.run(&format!("run --out right {} --audit 0", job_flags(grid)))
        .ok();
    let right = Folder::open(&lab.path("right")).unwrap();
    let mut forged = Writable::open(&lab.path("cluster"), grid).unwrap();
    for part in &right.manifest.parts {
        let mut census = right.census(part).unwrap();
        for line in &mut census {
            if wrong_xs.contains(&line.position().0) {
                line.factorizations -= 1;
            }
        }
        publish_census(&mut forged, part.range, &census);
    }
    drop(forged);

    let verified = lab.run("verify cluster");
    let mut named: Vec<u32> = Vec::new();
    for line in verified.stdout.lines() {
        if let Some(rest) = line.strip_prefix("miscounted: the census of x = ") {
            let (x, _) = rest.split_once(' ').unwrap();
            named.push(x.parse().unwrap());
        }
    }
    assert_eq!(named, wrong_xs, "{verified:?}");
}

const CENSUS_JOB: &str = "--to 1100 --keep counts";

/// A lab with a right folder `cluster` of [`CENSUS_JOB`].
fn lab_with_a_census() -> Lab {
    let lab = Lab::new();
    lab.run(&format!("run --out cluster {CENSUS_JOB}")).ok();
    lab
}

/// The same without notes, and with one non-atom of x = 700 counted as an atom. Its number of splits is
/// still right.
fn lab_with_a_lost_non_atom() -> Lab {
    let lab = lab_with_a_census();
    forge(&lab, "cluster", 700, |census| {
        census.non_atoms -= 1;
        census.atoms += 1;
    });
    lose_notes(&lab, "cluster");
    lab
}

#[test]
fn a_right_census_is_proved() {
    let lab = lab_with_a_census();
    assert_eq!(verify(&lab, "--prove")["proved"], 1.0);
}

#[test]
fn the_count_misses_a_lost_non_atom_and_claims_no_proof() {
    let lab = lab_with_a_lost_non_atom();
    lab.run("verify cluster").succeeds_with("Not proved");
}

#[test]
fn a_proof_that_ends_below_a_mistake_claims_only_its_own_stretch() {
    let lab = lab_with_a_lost_non_atom();
    let report = verify(&lab, "--prove --to 699");
    assert_eq!(report["intact"], true, "{report}");
    assert_eq!(report["checked"]["to"], 699);
    // Shares go by work, which grows with x.
    let share = report["proved"].as_f64().unwrap();
    assert!(0.3 < share && share < 0.4, "{report}");
}

#[test]
fn a_proof_finds_a_lost_non_atom_and_its_repair_is_proved() {
    let lab = lab_with_a_lost_non_atom();
    lab.run("verify cluster --prove --from 700")
        .finds("x = 700 is wrong");
    lab.run("verify cluster --prove --repair")
        .succeeds_with("Proved: for x = 1..1100");
    lab.assert_canonical(CENSUS_JOB);
}

#[test]
fn verify_takes_a_stretch_only_for_a_proof() {
    let lab = lab_with_a_census();
    lab.run("verify cluster --to 5").fails(2, "go with --prove");
}

#[test]
fn a_proof_beyond_the_folder_is_refused() {
    let lab = lab_with_a_census();
    lab.run("verify cluster --prove --to 1101")
        .fails(2, "does not cover");
}

#[test]
fn verify_says_that_the_general_family_has_no_count_and_so_no_proof() {
    let lab = Lab::new();
    lab.run("run --family general --to 9").ok();
    lab.run("verify results --prove")
        .fails(2, "no count is known");
    lab.run("verify results")
        .succeeds_with("no count is known for this family");
}

/// The x whose non-atoms the next test forges. It is a prime, so every y but its multiples is coprime to
/// it.
const PRIME_X: u32 = 1009;

/// Finds two atoms [`PRIME_X`, r] and [`PRIME_X`, s] with r² + s² = `sum`. `non_atoms` has the y of all
/// non-atoms, in order.
fn two_atoms_with_sum_of_squares(sum: u64, non_atoms: &[u64]) -> Option<[u64; 2]> {
    let x = u64::from(PRIME_X);
    let is_atom = |y: u64| y > x && !y.is_multiple_of(x) && non_atoms.binary_search(&y).is_err();
    for r in x + 1..(sum / 2).isqrt() {
        let s = (sum - r * r).isqrt();
        if r * r + s * s == sum && is_atom(r) && is_atom(s) {
            return Some([r, s]);
        }
    }
    None
}

/// Replaces two neighbours in `non_atoms` by two atoms with the same sum of squares. The census stays the
/// same, since its residue is the sum of all squares.
fn swap_in_two_atoms(non_atoms: &mut [u64]) {
    // The search starts among larger y, whose sums of squares can be made in more ways.
    for at in 2000..non_atoms.len() - 1 {
        let sum = non_atoms[at].pow(2) + non_atoms[at + 1].pow(2);
        if let Some(atoms) = two_atoms_with_sum_of_squares(sum, non_atoms) {
            non_atoms[at..at + 2].copy_from_slice(&atoms);
            non_atoms.sort_unstable();
            return;
        }
    }
    panic!("no two atoms have the sum of squares of two neighbouring non-atoms");
}

/// Forges a folder `cluster` of level `non-atoms` for [`PRIME_X`], with the right census and two wrong
/// rows.
fn folder_with_wrong_non_atoms(lab: &Lab) {
    let grid = bisymmetric(Level::NonAtoms, PRIME_X, PRIME_X);
    let right = Block::new(Level::Factorizations, grid.span);
    let mut ys: Vec<_> = right.rows.iter().map(|row| row.y).collect();
    ys.dedup();
    swap_in_two_atoms(&mut ys);

    let mut encoder = GroupEncoder::of(Family::Bisymmetric, Table::NonAtoms, ys.len());
    encoder.push(&Columns {
        x: vec![PRIME_X; ys.len()],
        y: ys,
        ..Columns::default()
    });
    let mut folder = Writable::open(&lab.path("cluster"), grid).unwrap();
    let mut writer = folder.write_part(grid.span).unwrap();
    writer.group(&encoder.finish(grid.span)).unwrap();
    folder
        .publish(writer.commit(&right.census).unwrap())
        .unwrap();
}

#[test]
fn a_proof_compares_the_non_atoms_themselves_and_not_only_their_census() {
    let lab = Lab::new();
    folder_with_wrong_non_atoms(&lab);
    // A recomputation gives only the census.
    lab.run("verify cluster --recompute 1 --seed 1").ok();
    let proof = lab.run("verify cluster --prove --seed 1");
    assert_contains(&proof.stdout, "not those that were found again");
    lab.run("verify cluster --repair --prove").ok();
    lab.assert_canonical("--from 1009 --to 1009 --keep non-atoms");
}

#[test]
fn the_count_agrees_with_the_sieve_at_large_x() {
    let lab = Lab::new();
    for range in [
        "--from 510510 --to 510511",
        "--from 16777215 --to 16777215",
        "--from 23 --to 9000",
    ] {
        let count = format!("list factorizations --count {range}");
        let by_formula = lab.run(&count).ok();
        // The formula knows no bound on y, so with one the rows are searched for.
        let by_search = lab.run(&format!("{count} --max-y 1e18")).ok();
        assert_eq!(by_formula, by_search);
    }
}

#[test]
fn a_stretch_is_proved_whatever_is_wrong_before_it() {
    let lab = Lab::new();
    lab.run("run --out cluster --from 4000 --to 4200 --keep counts")
        .ok();
    forge_extra_split(&lab, "cluster", 4001);
    assert_eq!(lab.run("verify cluster --prove --to 4095").code, Some(1));
    assert_eq!(
        lab.run("verify cluster --prove --from 4096 --json").json()["proved_range"],
        json!({"from": 4096, "to": 4200})
    );
}

/// The only file of rows of [`lab_with_proved_splits`].
const ROWS: &str = "cluster/factorizations/000000001-000000300.parquet";

fn lab_with_proved_splits() -> Lab {
    let lab = Lab::new();
    lab.run("run --out cluster --to 300").ok();
    lab
}

fn share_proved(lab: &Lab) -> Value {
    lab.status("cluster")["share_proved"].take()
}

#[test]
fn a_proof_does_not_outlive_its_file_of_rows() {
    let lab = lab_with_proved_splits();
    fs::remove_file(lab.path(ROWS)).unwrap();
    assert_eq!(share_proved(&lab), 0.0);
}

#[test]
fn a_proof_goes_with_damaged_rows_and_comes_back_with_the_right_ones() {
    let lab = lab_with_proved_splits();
    let right_bytes = fs::read(lab.path(ROWS)).unwrap();
    flip_bit(&lab, ROWS, 9000);
    assert_eq!(verify(&lab, "")["intact"], false);
    assert_eq!(share_proved(&lab), 0.0);

    lab.write(ROWS, right_bytes);
    assert_eq!(verify(&lab, "")["intact"], true);
    assert_eq!(share_proved(&lab), 1.0);
}

#[test]
fn a_run_mends_damaged_rows_that_are_older_than_their_manifest() {
    let lab = lab_with_proved_splits();
    flip_bit(&lab, ROWS, 9000);
    lab.sh("touch cluster/manifest.json");
    lab.run("run --out cluster --to 300")
        .succeeds_with("mended");
    lab.assert_canonical("--to 300");
}
