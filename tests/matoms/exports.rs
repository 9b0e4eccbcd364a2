//! What comes out of a folder: the text of `export`, and the Parquet files as another program reads them. The
//! expected rows are those of the paper's tables or of the slow reference method.

use std::fs::File;

use matoms_search::{Factorization, known, reference};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::RowAccessor;

use crate::harness::{Lab, assert_contains};
use crate::support::forgery::{forge, lose_notes};

/// What `export` prints with these flags for a folder of x = 1..42, which covers both tables of the paper.
fn exported(flags: &str) -> String {
    let lab = Lab::new();
    lab.run("run --to 42").ok();
    lab.run(&format!("export results {flags}")).ok()
}

#[test]
fn the_splits_up_to_12_are_the_papers_table_1() {
    let mut expected = String::from("x,y,a,b,c,d\n");
    for Factorization { x, y, a, b, c, d } in known::TABLE_1 {
        expected += &format!("{x},{y},{a},{b},{c},{d}\n");
    }
    assert_eq!(exported("--table factorizations --to 12"), expected);
}

#[test]
fn the_non_atoms_from_13_are_the_papers_table_2() {
    let mut expected = String::from("x,y\n");
    for (x, ys) in (13..).zip(known::TABLE_2) {
        for y in ys {
            expected += &format!("{x},{y}\n");
        }
    }
    assert_eq!(exported("--table non-atoms --from 13"), expected);
}

#[test]
fn json_lines_have_an_object_for_each_split() {
    assert_eq!(
        exported("--table factorizations --to 4 --format jsonl"),
        "{\"x\":4,\"y\":5,\"a\":1,\"b\":2,\"c\":2,\"d\":1}\n"
    );
}

#[test]
fn json_lines_have_the_residue_as_a_string() {
    assert_eq!(
        exported("--table census --from 4 --to 4 --format jsonl"),
        "{\"x\":4,\"factorizations\":1,\"non_atoms\":1,\"atoms\":0,\"largest_y\":5,\"residue\":\"0x0000000000000019\"}\n"
    );
}

/// A b-file is the format in which the OEIS takes a sequence.
#[test]
fn a_b_file_has_one_column_of_the_census() {
    assert_eq!(
        exported("--table census --to 8 --format bfile --column non_atoms"),
        "1 0\n2 0\n3 0\n4 1\n5 1\n6 0\n7 3\n8 2\n"
    );
}

#[test]
fn latex_has_the_non_atoms_of_each_x_on_one_line() {
    let latex = exported("--table non-atoms --from 14 --to 15 --format latex");
    assert_contains(&latex, "14 & 19, 25, 41 \\\\\n15 & 29, 37 \\\\\n");
}

#[test]
fn latex_has_a_line_for_each_split_and_for_each_x_without_one() {
    let latex = exported("--table factorizations --to 12 --format latex");
    assert_contains(&latex, "x=6 & \\text{none}");
    // There is a header, 21 splits, and 4 values of x that have none.
    assert_eq!(latex.matches(" \\\\\n").count(), 1 + 21 + 4, "{latex}");
}

#[test]
fn both_levels_give_the_same_non_atoms() {
    let lab = Lab::new();
    let [from_splits, from_non_atoms] = ["factorizations", "non-atoms"].map(|level| {
        lab.run(&format!("run --to 1100 --keep {level} --out {level}"))
            .ok();
        lab.run(&format!(
            "export {level} --table non-atoms --from 900 --to 1050"
        ))
        .ok()
    });
    let expected: u64 = (900..=1050).map(|x| reference::census(x).non_atoms).sum();
    assert!(from_splits == from_non_atoms);
    assert_eq!(from_splits.lines().count() as u64, 1 + expected);
}

#[test]
fn a_reader_that_stops_early_ends_the_export_quietly() {
    let lab = Lab::new();
    lab.run("run --to 600").ok();
    let script =
        r#"("$0" export results --table factorizations; echo "status $?" >&2) | head -n 2"#;
    let output = lab.shell(script).finish();
    assert_eq!(output.stdout, "x,y,a,b,c,d\n4,5,1,2,2,1\n");
    assert_eq!(output.stderr, "status 0\n");
}

/// The splits of x = 254..520 as the `parquet` crate opens them. They are one file, with three blocks.
fn open_with_another_reader(lab: &Lab) -> SerializedFileReader<File> {
    lab.run("run --from 254 --to 520").ok();
    let file = File::open(lab.path("results/factorizations/000000254-000000520.parquet")).unwrap();
    SerializedFileReader::new(file).unwrap()
}

#[test]
fn another_parquet_reader_finds_the_rows() {
    let lab = Lab::new();
    let reader = open_with_another_reader(&lab);
    let mut rows = reader.get_row_iter(None).unwrap();
    for Factorization { x, y, a, b, c, d } in (254..=520).flat_map(reference::factorizations) {
        let row = rows.next().unwrap().unwrap();
        let values = [0, 1, 2, 3, 4, 5].map(|column| row.get_long(column).unwrap());
        assert_eq!(
            values,
            [x.into(), y as i64, a.into(), b.into(), c.into(), d.into()]
        );
    }
    assert!(rows.next().is_none());
}

/// The least x of a row group, as its statistics give it.
fn least_x(group: &RowGroupMetaData) -> i64 {
    let statistics = group.column(0).statistics().unwrap();
    let bytes = statistics.min_bytes_opt().unwrap();
    i64::from_le_bytes(bytes.try_into().unwrap())
}

#[test]
fn another_parquet_reader_finds_the_statistics_of_each_block() {
    let lab = Lab::new();
    let reader = open_with_another_reader(&lab);
    let groups = reader.metadata().row_groups();
    let starts: Vec<_> = groups.iter().map(least_x).collect();
    assert_eq!(starts, [254, 256, 512]);
}

/// A folder of level `counts` has no rows, so these commands search for them.
#[test]
fn computed_rows_are_held_against_the_census() {
    let lab = Lab::new();
    lab.run("run --to 700 --keep counts").ok();
    forge(&lab, "results", 650, |census| census.residue.0 ^= 8);
    lose_notes(&lab, "results");
    for command in [
        "export results --table factorizations",
        "export results --table non-atoms --max-y 660",
        "export results --table atoms --from 650 --max-y 700",
        "export results --table census --max-y 900",
        "plot results --kind map --out map.svg",
    ] {
        let output = lab.run(command);
        output.fails(1, "x = 650 differs");
        assert!(!output.stdout.contains("\n650,"), "{command}");
    }
    assert!(!lab.path("map.svg").exists());
    lab.run("export results --table non-atoms --from 651").ok();
}
