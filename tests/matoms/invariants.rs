//! The tables that follow from the splits (`invariants`, `lengths` and `heights`), and the flags that shape any
//! table (`--records`, `--columns` and `--cumulative`). `list invariants` works on a whole range at once, so its
//! rows are held against `factor`, which takes each matrix by itself.

use matoms_results::Level;
use serde_json::{Value, json};

use crate::harness::{Lab, assert_contains, assert_lacks, parse_json};

/// What `list` prints for these arguments.
#[track_caller]
fn list(words: &str) -> String {
    Lab::new().run(&format!("list {words}")).ok()
}

/// The rows of `list invariants` as JSON objects.
fn listed_invariants(flags: &str) -> Vec<Value> {
    let lines = list(&format!("invariants {flags} --format jsonl"));
    lines.lines().map(parse_json).collect()
}

/// The answer of `factor` for each non-atom that the flags `range` select, in the order of `list`.
fn answers_of_factor(range: &str) -> Vec<Value> {
    let lab = Lab::new();
    lab.save_output(&format!("list non-atoms {range}"), "matrices.csv");
    let lines = lab.run("factor --file matrices.csv --json --limit 0").ok();
    lines.lines().map(parse_json).collect()
}

#[test]
fn invariants_are_those_found_by_trying_all_factors() {
    for (x, y, invariants) in [
        (7, 8, "1,2,1,2,2,2,0"),
        (29, 34, "3,5,2,2,3,2 3,3"),
        (1241, 1270, "5,7,2,2,5,2 5,5"),
        (3791, 3931, "35,436,16,4,5,4 5,3"),
    ] {
        let table = list(&format!("invariants --from {x} --to {x} --max-y {y}"));
        assert_eq!(
            table.lines().last().unwrap(),
            format!("{x},{y},{invariants}")
        );
    }
}

#[test]
fn the_default_invariants_are_those_of_factor() {
    let range = "--from 3820 --to 3825 --max-y 4000";
    let rows = listed_invariants(range);
    let answers = answers_of_factor(range);
    assert_eq!(rows.len(), answers.len());
    assert!(rows.len() > 100);
    for (row, answer) in rows.iter().zip(&answers) {
        assert_eq!(json!([row["x"], row["y"]]), answer["matrix"][0]);
        assert_eq!(row["ordered"], answer["count"]);
        for name in ["unordered", "lengths", "catenary_degree"] {
            assert_eq!(row[name], answer[name], "{row}");
        }
    }
}

/// Lists the invariants that concern lengths for the flags `range`, asserts that each row agrees with
/// `factor`, and returns the rows. `entries` names the columns that give the matrix.
fn length_invariants_checked_by_factor(range: &str, entries: &str) -> Vec<Value> {
    let columns = "ordered,min_length,max_length,lengths,elasticity,delta_set";
    let rows = listed_invariants(&format!("{range} --columns {entries},{columns}"));
    let answers = answers_of_factor(range);
    assert_eq!(rows.len(), answers.len());
    for (row, answer) in rows.iter().zip(&answers) {
        let lengths = answer["lengths"].as_array().unwrap();
        assert_eq!(row["y"], answer["matrix"][1][0]);
        assert_eq!(row["ordered"], answer["count"], "{row}");
        assert_eq!(row["min_length"], lengths[0], "{row}");
        assert_eq!(row["max_length"], lengths[lengths.len() - 1], "{row}");
        for name in ["lengths", "elasticity", "delta_set"] {
            assert_eq!(row[name], answer[name], "{row}");
        }
    }
    rows
}

#[test]
fn elasticities_and_delta_sets_are_those_of_factor() {
    let rows = length_invariants_checked_by_factor("--from 1241 --to 1241 --max-y 1400", "x,y");
    assert!(rows.iter().any(|row| row["elasticity"] == "5/2"));
    assert!(rows.iter().any(|row| row["delta_set"] == json!([])));
}

/// Such a set of lengths does not fit into the bits of one machine word.
#[test]
fn general_invariants_with_lengths_beyond_64_are_those_of_factor() {
    let rows = length_invariants_checked_by_factor(
        "--family general --from 280 --to 280 --max-y 291",
        "z,w,x,y",
    );
    let longest = rows.iter().map(|row| row["max_length"].as_u64().unwrap());
    assert!(longest.max().unwrap() > 64);
}

#[test]
fn a_folder_of_any_level_gives_what_the_search_gives() {
    let tables = ["invariants", "lengths", "heights"];
    for range in ["--family bisymmetric --to 700", "--family general --to 24"] {
        let listings = tables.map(|table| list(&format!("{table} {range}")));
        for level in Level::ALL {
            let lab = Lab::new();
            lab.run(&format!("run {range} --keep {level}")).ok();
            for (table, listed) in tables.iter().zip(&listings) {
                let exported = lab.run(&format!("export results --table {table}")).ok();
                assert!(exported == *listed, "{range}, {table}, {level}");
            }
        }
    }
}

#[test]
fn heights_beyond_a_folder_are_refused() {
    let lab = Lab::new();
    lab.run("run --family general --to 24 --keep counts").ok();
    lab.run("export results --table heights --to 30")
        .fails(2, "does not cover");
}

/// A *record* is a row whose value in some column is above that of all earlier rows.
#[test]
fn records_can_be_cut_to_some_columns_or_counted() {
    let records = "invariants --to 100 --max-y 100 --records splits";
    assert_eq!(
        list(&format!("{records} --columns x,y")),
        "x,y\n4,5\n13,17\n29,31\n37,47\n61,79\n83,97\n"
    );
    assert_eq!(list(&format!("{records} --count")), "6\n");
}

#[test]
fn json_lines_have_their_columns_in_the_order_that_is_asked_for() {
    // The residues of x = 4 and 7 are 5² and 8² + 11² + 13².
    assert_eq!(
        list("census --from 4 --to 7 --records non-atoms --columns residue,x --format jsonl"),
        "{\"residue\":\"0x0000000000000019\",\"x\":4}\n{\"residue\":\"0x0000000000000162\",\"x\":7}\n"
    );
}

#[test]
fn records_in_latex_have_no_line_for_an_x_without_one() {
    for format in ["latex", "longtable"] {
        let latex = list(&format!("non-atoms --to 12 --records y --format {format}"));
        let without_dollars = latex.replace('$', "");
        assert_contains(&without_dollars, "\n4 & 5 \\\\\n5 & 7 \\\\\n");
        assert_lacks(&without_dollars, "none");
    }
}

#[test]
fn a_set_of_lengths_has_braces_in_latex() {
    for format in ["latex", "longtable"] {
        let latex = list(&format!("lengths --to 30 --max-y 34 --format {format}"));
        assert_contains(&latex, r"\{2, 3\}");
    }
}

#[test]
fn heights_can_be_a_b_file() {
    assert_eq!(
        list("heights --from 6 --to 8 --format bfile --column atoms"),
        "6 2\n7 5\n8 3\n"
    );
}

#[test]
fn general_heights_count_all_matrices() {
    assert_eq!(
        list("heights --family general --from 7 --to 8"),
        "height,matrices,non_atoms,atoms\n7,1614,1428,186\n8,2352,2230,122\n"
    );
}

#[test]
fn flags_that_do_not_fit_their_table_are_refused() {
    let lab = Lab::new();
    for (words, cause) in [
        (
            "invariants --to 9 --records nothing",
            "the table has x, y, splits,",
        ),
        ("invariants --to 9 --records lengths", "max_length"),
        ("invariants --to 9 --columns x,x", "none twice"),
        ("invariants --to 9 --columns x,", "is unknown"),
        (
            "invariants --to 9 --format bfile --column splits",
            "census, heights or determinants",
        ),
        (
            "census --to 9 --format bfile --column atoms --records atoms",
            "a line for every number",
        ),
        (
            "invariants --to 9 --family general --columns unordered",
            "the table has z, w, x, y, splits, ordered, min_length,",
        ),
        ("invariants --to 9 --records delta_set", "max_length"),
        ("non-atoms --to 9 --cumulative", "a table of counts"),
        ("candidates --to 9 --family bisymmetric", "leave --family"),
        ("candidates --to 100001", "100000"),
        ("heights --to 9 --max-y 5", "--max-y does not go"),
        ("heights --to 4001 --family general", "from 1 to 4000"),
        ("heights --from 9 --to 5", "--from 9 is above --to 5"),
    ] {
        lab.run(&format!("list {words}")).fails(2, cause);
    }
}

#[test]
fn the_records_of_elasticity_compare_fractions_and_show_their_column() {
    let printed = list("invariants --to 1300 --max-y 1300 --records elasticity");
    let mut records = Vec::new();
    for line in printed.lines() {
        // The elasticity is no default column, so it comes after the nine that are.
        let cells: Vec<_> = line.split(',').collect();
        records.push([cells[0], cells[1], cells[9]].join(" "));
    }
    assert_eq!(
        records,
        [
            "x y elasticity",
            "4 5 1",
            "29 34 3/2",
            "170 181 2",
            "1241 1270 5/2"
        ]
    );
}

/// Takes one more cell of the column `name` into its running `total`, and returns the cell that
/// `--cumulative` should print.
fn accumulate(total: &mut u64, name: &str, cell: &str) -> String {
    // A residue is hexadecimal, and is summed modulo 2⁶⁴.
    if let Some(digits) = cell.strip_prefix("0x") {
        *total = total.wrapping_add(u64::from_str_radix(digits, 16).unwrap());
        return format!("{total:#018x}");
    }
    let value: u64 = cell.parse().unwrap();
    if name == "largest_y" {
        *total = value.max(*total);
    } else {
        *total += value;
    }
    total.to_string()
}

/// The CSV `table` with running totals in all but its first `label_columns`, which say what a row is about.
fn with_running_totals(table: &str, label_columns: usize) -> String {
    let mut lines = table.lines();
    let header = lines.next().unwrap();
    let names: Vec<_> = header.split(',').collect();
    let mut totals = vec![0; names.len()];
    let mut result = format!("{header}\n");
    for line in lines {
        let mut cells: Vec<_> = line.split(',').map(String::from).collect();
        for (column, cell) in cells.iter_mut().enumerate().skip(label_columns) {
            *cell = accumulate(&mut totals[column], names[column], cell);
        }
        result += &cells.join(",");
        result += "\n";
    }
    result
}

#[test]
fn running_totals_are_the_sums_of_the_rows_so_far() {
    for (table, label_columns) in [
        ("census --from 5 --to 300", 1),
        ("census --family general --from 3 --to 12", 2),
        ("heights --from 4 --to 60", 1),
        ("determinants --from 9 --to 1100 --threads 1", 1),
    ] {
        let expected = with_running_totals(&list(table), label_columns);
        assert_eq!(list(&format!("{table} --cumulative")), expected);
    }
}

#[test]
fn a_b_file_of_running_totals_counts_the_rows_up_to_each_number() {
    for family in ["bisymmetric", "general"] {
        let start = format!("--family {family} --from 6");
        let mut expected = String::new();
        for to in 6..=9 {
            let count_and_line_end = list(&format!("non-atoms {start} --to {to} --count"));
            expected += &format!("{to} {count_and_line_end}");
        }
        let b_file = list(&format!(
            "census {start} --to 9 --cumulative --format bfile --column non_atoms"
        ));
        assert_eq!(b_file, expected);
    }
}

#[test]
fn a_running_total_beyond_64_bits_is_refused_only_if_it_is_printed() {
    let lab = Lab::new();
    let census = "list census --to 5 --max-y 2^63 --cumulative";
    lab.run(census).fails(2, "total of atoms reaches 2^64");
    let sequence = lab.run(&format!("{census} --format bfile --column non_atoms"));
    assert_eq!(sequence.ok(), "1 0\n2 0\n3 0\n4 1\n5 2\n");
}

#[test]
fn splits_is_another_name_of_the_factorizations_in_list_and_export() {
    let lab = Lab::new();
    lab.run("run --to 30").ok();
    let expected = lab.run("list factorizations --to 30").ok();
    for words in [
        "list splits --to 30",
        "export results splits",
        "export results factorizations",
        "export results --table splits",
    ] {
        assert_eq!(lab.run(words).ok(), expected, "{words}");
    }
}

#[test]
fn export_takes_exactly_one_table() {
    let lab = Lab::new();
    lab.run("run --to 30").ok();
    lab.run("export results").fails(2, "TABLE");
    lab.run("export results atoms --table census")
        .fails(2, "--table");
}
