//! `merge` joins folders into one that has the bytes of a single run over their whole range. It never changes the
//! folders that it reads, and takes nothing over that is damaged or on which two of them differ.

use std::fs;
use std::ops::RangeInclusive;
use std::os::unix::fs::MetadataExt;

use matoms_results::Level;
use matoms_results::folder::{Folder, Part, Writable};
use matoms_search::Span;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use crate::harness::{Lab, assert_contains};
use crate::support::blocks::Block;
use crate::support::forgery::{flip_bit, forge_extra_split, forge_first_y, lose_notes};
use crate::support::grids::{bisymmetric, job_flags};
use crate::support::notes::LEDGER;

/// Computes the folder `out`.
fn run(lab: &Lab, out: &str, xs: RangeInclusive<u32>, level: Level) {
    let job = job_flags(bisymmetric(level, *xs.start(), *xs.end()));
    lab.run(&format!("run {job} --out {out} --audit 0")).ok();
}

/// A folder that is to be merged.
struct Source {
    name: String,
    level: Level,
}

/// Cuts `xs` at up to three random places, and computes a folder for each stretch. Each folder has a random
/// one of `levels`, and half of them reach on into the later stretches.
fn random_sources(
    lab: &Lab,
    xs: RangeInclusive<u32>,
    levels: &[Level],
    random: &mut SmallRng,
) -> Vec<Source> {
    let (from, to) = xs.into_inner();
    let mut ends = vec![to];
    for _ in 0..random.random_range(1..4) {
        ends.push(random.random_range(from..to));
    }
    ends.sort();
    ends.dedup();

    let mut sources = Vec::new();
    let mut start = from;
    for end in ends {
        let ends_at_its_cut: bool = random.random();
        let last = if ends_at_its_cut {
            end
        } else {
            random.random_range(end..=to)
        };
        let name = format!("to-{end}");
        let level = levels[random.random_range(0..=levels.len() - 1)];
        run(lab, &name, start..=last, level);
        sources.push(Source { name, level });
        start = end + 1;
    }
    sources
}

#[test]
fn any_cuts_orders_and_levels_give_the_bytes_of_one_run() {
    let mut random = SmallRng::seed_from_u64(1);
    // These cross the ends of parts at every level, and the last has several row groups for one x.
    let ranges = [1..=40, 1..=1300, 900..=1600, 4000..=4200, 40_957..=40_962];
    // In 15 rounds, each of the five ranges meets each of the three levels.
    for round in 0..15 {
        let lab = Lab::new();
        let xs = &ranges[round % ranges.len()];
        // `Level::ALL` starts with the highest level, and a merge can only go down.
        let usable_levels = &Level::ALL[..=round % Level::ALL.len()];
        let level = *usable_levels.last().unwrap();
        let mut sources = random_sources(&lab, xs.clone(), usable_levels, &mut random);
        sources.shuffle(&mut random);
        let names: Vec<_> = sources.iter().map(|source| source.name.as_str()).collect();
        let files_of_sources = || Vec::from_iter(names.iter().map(|name| lab.files(name)));
        let before = files_of_sources();

        let mut merge = format!("merge {} --out cluster", names.join(" "));
        // Without `--keep`, a merge takes the lowest level among its folders.
        if sources.iter().all(|source| source.level != level) {
            merge += &format!(" --keep {level}");
        }
        lab.run(&merge).ok();
        lab.assert_canonical(&job_flags(bisymmetric(level, *xs.start(), *xs.end())));
        assert_eq!(files_of_sources(), before);
        assert!(!lab.path(LEDGER).exists());
    }
}

const MERGE: &str = "merge high low --out cluster";

/// A lab with the folders `low` and `high` that [`MERGE`] joins. Together they have five parts, up to x =
/// 1800.
fn lab_with_overlapping_folders() -> Lab {
    let lab = Lab::new();
    run(&lab, "low", 1..=1400, Level::NonAtoms);
    run(&lab, "high", 1300..=1800, Level::NonAtoms);
    lab
}

#[test]
fn whole_parts_are_copied_and_only_once() {
    let lab = lab_with_overlapping_folders();
    let printed = lab.run(MERGE).ok();
    assert_contains(&printed, "overlap in 101 x");
    assert_contains(&printed, "4 copied, 1 written anew, 0 already");
    // A hard link would let damage to one folder reach the other.
    let copied = lab.path("cluster/non-atoms/000000001-000001023.parquet");
    assert_eq!(copied.metadata().unwrap().nlink(), 1);
    lab.assert_canonical("--to 1800 --keep non-atoms");

    lab.run(MERGE)
        .succeeds_with("0 copied, 0 written anew, 5 already");
}

#[test]
fn a_merge_that_was_killed_can_be_run_again() {
    let lab = lab_with_overlapping_folders();
    lab.run(MERGE).ok();
    let right_files = lab.files("cluster");

    // A kill can leave files that are not listed yet, and a draft. The second listed part is damaged too.
    let mut manifest = Folder::open(&lab.path("cluster")).unwrap().manifest;
    manifest.parts.truncate(2);
    lab.write("cluster/non-atoms/000001024-000001279.parquet", "torn");
    lab.write("cluster/non-atoms/000001536-000001791.parquet", "torn");
    lab.write("cluster/.work/drafts/half", "");
    lab.write("cluster/manifest.json", manifest.to_bytes());

    lab.run(MERGE)
        .succeeds_with("3 copied, 1 written anew, 1 already");
    assert_eq!(lab.files("cluster"), right_files);
}

#[test]
fn a_run_extends_a_merged_folder_like_one_of_its_own() {
    let lab = lab_with_overlapping_folders();
    lab.run(MERGE).ok();
    lab.run("run --to 1850 --keep non-atoms --out cluster").ok();
    lab.assert_canonical("--to 1850 --keep non-atoms");
}

/// Computes the folder `b` of x = 200..400, with a wrong census at x = 280.
fn folder_with_a_wrong_census(lab: &Lab) {
    run(lab, "b", 200..=400, Level::NonAtoms);
    forge_extra_split(lab, "b", 280);
}

/// Computes the folder `c` of x = 100..260, with a right census and a wrong row at x = 251.
fn folder_with_a_wrong_row(lab: &Lab) {
    run(lab, "c", 100..=260, Level::Factorizations);
    forge_first_y(lab, "c", 251, |y| *y += 1);
}

#[test]
fn an_x_on_whose_census_two_folders_differ_is_named() {
    let lab = Lab::new();
    run(&lab, "a", 1..=300, Level::Factorizations);
    folder_with_a_wrong_census(&lab);
    lab.run("merge b a --out new --keep counts")
        .fails(1, r#""a" and "b" differ at x = 280;"#);
    assert!(!lab.path("new").exists());
}

#[test]
fn the_first_difference_is_named_even_if_it_is_only_in_a_row() {
    let lab = Lab::new();
    run(&lab, "a", 1..=300, Level::Factorizations);
    folder_with_a_wrong_census(&lab);
    folder_with_a_wrong_row(&lab);
    lab.run("merge a b c --out new")
        .fails(1, r#""a" and "c" differ at x = 251;"#);
    assert!(!lab.path("new").exists());
}

#[test]
fn a_part_that_is_written_anew_is_checked_even_if_only_one_folder_has_it() {
    let lab = Lab::new();
    folder_with_a_wrong_row(&lab);
    lose_notes(&lab, "c");
    lab.run("merge c --out new --keep non-atoms")
        .fails(1, r#"is wrong in ["c"]"#);
}

/// The only file of rows in the folder `a` of [`lab_with_adjacent_folders`].
const ROWS_OF_A: &str = "a/non-atoms/000000001-000001023.parquet";

/// A lab with the folders `a` and `b`, which meet at the end of a part.
fn lab_with_adjacent_folders() -> Lab {
    let lab = Lab::new();
    run(&lab, "a", 1..=1023, Level::NonAtoms);
    run(&lab, "b", 1024..=1030, Level::NonAtoms);
    lab
}

#[test]
fn a_damaged_file_is_never_taken_over() {
    let lab = lab_with_adjacent_folders();
    flip_bit(&lab, ROWS_OF_A, 1000);
    lab.run("merge a b --out new")
        .fails(1, &format!("{ROWS_OF_A:?} is damaged"));
    let manifest = Folder::open(&lab.path("new")).unwrap().manifest;
    assert_eq!(manifest.complete(), None);
}

#[test]
fn a_missing_file_is_named() {
    let lab = lab_with_adjacent_folders();
    fs::remove_file(lab.path(ROWS_OF_A)).unwrap();
    lab.run("merge a b --out new").fails(1, "it is missing");
}

/// A lab with a folder `a` of x = 1..1100 that is complete only up to 1023, since its second part is in
/// doubt.
fn lab_with_an_unfinished_folder() -> Lab {
    let lab = Lab::new();
    run(&lab, "a", 1..=1100, Level::NonAtoms);
    let mut manifest = Folder::open(&lab.path("a")).unwrap().manifest;
    manifest.parts[1].suspect = true;
    lab.write("a/manifest.json", manifest.to_bytes());
    lab
}

#[test]
fn the_unfinished_end_of_a_folder_is_a_gap() {
    let lab = lab_with_an_unfinished_folder();
    run(&lab, "c", 1101..=1110, Level::NonAtoms);
    lab.run("merge a c --out cluster")
        .fails(2, "x = 1024..1100");
}

#[test]
fn an_unfinished_folder_gives_what_is_complete_and_says_so() {
    let lab = lab_with_an_unfinished_folder();
    run(&lab, "b", 1000..=1050, Level::NonAtoms);
    let output = lab.run("merge a b --out cluster");
    assert_contains(&output.stderr, "only x = 1..1023");
    lab.assert_canonical("--to 1050 --keep non-atoms");
}

#[test]
fn bad_requests_are_refused_and_change_nothing() {
    let lab = Lab::new();
    run(&lab, "a", 1..=20, Level::Factorizations);
    run(&lab, "b", 21..=30, Level::NonAtoms);
    run(&lab, "c", 32..=40, Level::NonAtoms);
    run(&lab, "longer", 1..=50, Level::NonAtoms);
    std::os::unix::fs::symlink("a", lab.path("link")).unwrap();
    let files = || ["a", "b", "c", "longer"].map(|name| lab.files(name));
    let before = files();
    for (words, cause) in [
        ("c a --out new", "x = 21..31"),
        ("a b c --out new", "x = 31..31"),
        (
            "a b --out new --keep factorizations",
            "\"b\" has level non-atoms",
        ),
        ("a nothing --out new", "no manifest.json"),
        ("--out new", "<DIR>"),
        ("a b", "--out"),
        ("a b --out b", "leaves untouched"),
        ("a b --out new/../link/inner", "leaves untouched"),
        ("a b --out c", "holds other results"),
        ("a b --out longer", "holds other results"),
        ("a --out longer", "has level non-atoms"),
    ] {
        lab.run(&format!("merge {words}")).fails(2, cause);
    }
    assert_eq!(files(), before);
    assert!(!lab.path("new").exists());
    assert!(!lab.path("a/inner").exists());
}

/// Writes the files of the part x = 1..300 into `out`, with `mistake` in its first block. It does not list
/// the part.
fn write_a_wrong_part(out: &mut Writable, mistake: fn(&mut Block)) -> Part {
    let mut blocks = [(1, 255), (256, 300)]
        .map(|(from, to)| Block::new(Level::Factorizations, Span::new(from, to).unwrap()));
    mistake(&mut blocks[0]);
    let mut writer = out.write_part(Span::new(1, 300).unwrap()).unwrap();
    let mut census = Vec::new();
    for block in blocks {
        for group in block.groups() {
            writer.group(&group).unwrap();
        }
        census.extend(block.census);
    }
    writer.commit(&census).unwrap()
}

/// Asserts that a merge of x = 1..300 keeps nothing of what `earlier_attempt` has left in its folder.
fn assert_an_earlier_attempt_is_replaced(earlier_attempt: fn(&mut Writable)) {
    let lab = Lab::new();
    lab.run("run --out low --to 200").ok();
    lab.run("run --out high --from 201 --to 300").ok();
    let grid = bisymmetric(Level::Factorizations, 1, 300);
    let mut out = Writable::open(&lab.path("cluster"), grid).unwrap();
    earlier_attempt(&mut out);
    drop(out);

    lab.run("merge low high --out cluster")
        .succeeds_with("1 written anew, 0 already there");
    lab.assert_canonical("--to 300");
}

#[test]
fn an_unlisted_part_of_an_earlier_attempt_that_lacks_a_row_is_replaced() {
    assert_an_earlier_attempt_is_replaced(|out| {
        write_a_wrong_part(out, |block| block.omit(|index, _| index == 5000));
    });
}

#[test]
fn a_listed_part_of_an_earlier_attempt_that_has_a_wrong_row_is_replaced() {
    assert_an_earlier_attempt_is_replaced(|out| {
        let part = write_a_wrong_part(out, |block| block.rows[5000].a += 1);
        out.publish(part).unwrap();
    });
}

#[test]
fn more_folders_than_open_files_are_joined() {
    let lab = Lab::new();
    for x in 1..=40 {
        lab.run(&format!(
            "run --from {x} --to {x} --audit 0 --threads 1 --out x-{x}"
        ))
        .ok();
    }
    lab.sh(r#"ulimit -n 24; exec "$0" merge x-* --out cluster"#);
    lab.assert_canonical("--to 40");
}
