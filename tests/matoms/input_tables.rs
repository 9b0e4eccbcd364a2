//! `check`, `factor` and `compare` read whole tables of matrices, in the forms that people and matoms itself save
//! them in. Each row is answered in its place, just as if it had been given alone.

use std::process::Stdio;

use serde_json::json;

use crate::harness::{Lab, assert_contains, closed_pipe, parse_json};
use crate::support::fixtures::RESISTANT;

/// What `check` prints for [4,5] and then for [5,6].
fn verdicts_of_two_matrices(lab: &Lab) -> String {
    lab.run("check 4 5").ok() + &lab.run("check 5 6").ok()
}

#[test]
fn a_table_may_be_as_a_spreadsheet_saves_it() {
    let lab = Lab::new();
    // It is in UTF-16, with a title, semicolons, an extra column, and y before x.
    let text = "\u{feff}My matrices\r\nNote;Y;X\r\n\r\nfirst;5.0;4\r\nsecond;6;5\r\n";
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    lab.write("saved.csv", bytes);
    assert_eq!(
        lab.run("check --file saved.csv").ok(),
        verdicts_of_two_matrices(&lab)
    );
}

#[test]
fn a_table_may_come_from_a_pipe() {
    let lab = Lab::new();
    let output = lab
        .shell(r#"printf '4 5\n5 6\n' | "$0" check --file -"#)
        .finish();
    assert_eq!(output.ok(), verdicts_of_two_matrices(&lab));
}

#[test]
fn a_number_that_a_spreadsheet_has_rounded_is_refused() {
    let lab = Lab::new();
    lab.write("rounded.csv", "x,y\n4,5\n7,1.23457E+15\n");
    lab.run("check --file rounded.csv").fails(2, "line 3");
}

#[test]
fn a_table_without_rows_is_refused() {
    let lab = Lab::new();
    lab.write("empty.csv", "x,y\n");
    lab.run("check --file empty.csv").fails(2, "no row");
}

#[test]
fn columns_of_other_names_must_be_named() {
    let lab = Lab::new();
    lab.write("t.csv", "index,min,max,count\n1,4,5,1\n");
    for command in ["check --file", "factor --file", "compare"] {
        let output = lab.run(&format!("{command} t.csv"));
        output.fails(2, "index, min, max, count");
        output.fails(2, "--columns");
        lab.run(&format!("{command} t.csv --columns min,max"))
            .succeeds_with("4");
    }
}

#[test]
fn columns_are_refused_without_a_table() {
    Lab::new()
        .run("check 4 5 --columns min,max")
        .fails(2, "--columns");
}

#[test]
fn a_title_that_is_skipped_is_mentioned() {
    let lab = Lab::new();
    lab.write("titled.csv", "My table\nx,y\n4,5\n");
    let output = lab.run("check --file titled.csv");
    assert_contains(&output.stderr, "skipped line 1 as a title");
}

#[test]
fn compare_reads_an_export_and_the_files_of_a_folder() {
    let lab = Lab::new();
    lab.run("run --to 300").ok();
    lab.save_output(
        "export results --table factorizations --format jsonl",
        "rows.jsonl",
    );
    for file in [
        "rows.jsonl",
        "results/factorizations/000000001-000000300.parquet",
    ] {
        lab.run(&format!("compare {file} --from 1 --to 300"))
            .succeeds_with("No difference.");
    }
}

#[test]
fn check_and_factor_read_their_own_json() {
    let lab = Lab::new();
    for command in ["check", "factor"] {
        let line = lab.run(&format!("{command} 1 2 3 7 --json")).ok();
        lab.write("line.jsonl", &line);
        assert_eq!(
            lab.run(&format!("{command} --file line.jsonl --json")).ok(),
            line
        );
    }
}

/// The matrix of the Fibonacci numbers 100 and 101, which are beyond 64 bits.
const LONG_ENTRIES: &str = "x,y\nfib(100),573147844013817084101\n";

#[test]
fn long_entries_are_read_from_json_text_and_csv() {
    let lab = Lab::new();
    let expected = lab.run("check fib(100) fib(101) --json").ok();
    lab.write("lines.json", &expected);
    lab.save_output("check fib(100) fib(101)", "lines.txt");
    lab.write("table.csv", LONG_ENTRIES);
    for file in ["lines.json", "lines.txt", "table.csv"] {
        assert_eq!(
            lab.run(&format!("check --file {file} --json")).ok(),
            expected
        );
    }
}

#[test]
fn compare_refuses_long_entries() {
    let lab = Lab::new();
    lab.write("table.csv", LONG_ENTRIES);
    lab.run("compare table.csv").fails(2, "2^64");
}

/// The flipped bit makes a page shorter than its values, and the `parquet` crate panics on that.
#[test]
fn a_damaged_parquet_file_gives_an_error_and_no_verdict() {
    let lab = Lab::new();
    let mut file = include_bytes!("../../input/tests/files/delta.parquet").to_vec();
    file[9] ^= 4;
    lab.write("damaged.parquet", file);
    let output = lab.run("check --file damaged.parquet");
    output.fails(2, "damaged or incomplete Parquet");
    assert!(output.stdout.is_empty() && !output.stderr.contains("panicked"));
}

#[test]
fn every_row_gets_a_line_in_its_place() {
    let lab = Lab::new();
    // The first row takes its whole time limit, while other threads answer those after it.
    let quick_rows: String = (1..=9000).map(|x| format!("{x} {}\n", x + 1)).collect();
    lab.write("rows.txt", format!("{RESISTANT}\n{quick_rows}3 3\n"));
    for command in ["check", "factor --limit 0"] {
        let output = lab.run(&format!(
            "{command} --file rows.txt --json --threads 3 --time-limit 1s"
        ));
        assert_eq!(output.code, Some(1));
        let answers: Vec<_> = output.stdout.lines().map(parse_json).collect();
        assert_eq!(answers.len(), 9002);
        assert_eq!(answers[0]["verdict"], "undecided");
        for (x, answer) in (1..=9000).zip(&answers[1..]) {
            assert_eq!(answer["matrix"][0], json!([x, x + 1]));
        }
        assert_eq!(answers[9001]["verdict"], "singular");
    }
}

#[test]
fn factor_answers_a_table_as_it_answers_each_matrix() {
    let lab = Lab::new();
    // The second answer is longer than a thread may hold back while it waits for its turn to print.
    let matrices = ["15 10", "5040 720", "3791 3931"];
    lab.write("rows.txt", matrices.join("\n"));
    for format in ["", "--json", "--latex"] {
        let mut one_by_one = String::new();
        for matrix in matrices {
            one_by_one += &lab
                .run(&format!("factor {matrix} --limit 5000 {format}"))
                .ok();
        }
        assert!(one_by_one.len() > 400_000);
        let together = lab.run(&format!(
            "factor --file rows.txt --limit 5000 --threads 2 {format}"
        ));
        assert_eq!(together.ok(), one_by_one);
    }
}

#[test]
fn a_table_is_explained_row_by_row() {
    let lab = Lab::new();
    lab.write("both.csv", "w,x,y,z\n5,7,11,4\n4,5,5,4\n");
    for (flags, gap) in [("--explain", "\n"), ("--explain --latex", "")] {
        let mut one_by_one = String::new();
        for matrix in ["5 7 11 4", "4 5"] {
            one_by_one += &lab.run(&format!("check {matrix} {flags}")).ok();
            one_by_one += gap;
        }
        assert_eq!(
            lab.run(&format!("check --file both.csv {flags}")).ok(),
            one_by_one
        );
    }
}

#[test]
fn a_row_without_unordered_factorizations_does_not_stop_the_others() {
    let lab = Lab::new();
    lab.write("both.csv", "x,y\n15,10\n29,34\n");
    let output = lab.run("factor --file both.csv --unordered");
    assert_eq!(output.code, Some(1));
    assert!(output.stdout.starts_with("[[15,10],[10,15]] is undecided"));
    // These are the two unordered factorizations of [29,34].
    assert_eq!(output.stdout.matches("  = ").count(), 2);
}

#[test]
fn a_closed_pipe_does_not_hide_the_last_row_from_the_exit_status() {
    let lab = Lab::new();
    let rows = "4 5\n".repeat(20_000);
    lab.write("good.txt", &rows);
    lab.write("wrong.txt", format!("{rows}11 12\n"));
    lab.write("hard.txt", format!("{rows}{RESISTANT}\n"));
    lab.write("bad.txt", format!("{rows}4 -5\n"));
    for (words, code) in [
        ("compare good.txt", 0),
        ("compare wrong.txt", 1),
        ("check --file good.txt", 0),
        ("check --file hard.txt --time-limit 50ms", 1),
        ("check --file bad.txt", 2),
    ] {
        let mut command = lab.command(words);
        command.stdout(closed_pipe()).stderr(Stdio::null());
        assert_eq!(command.status().unwrap().code(), Some(code), "{words}");
    }
}

#[test]
fn a_closed_pipe_ends_the_reading_of_an_endless_input() {
    let lab = Lab::new();
    for command in ["check", "factor"] {
        let script = format!(r#"yes 4 5 | "$0" {command} --file | head -n 1"#);
        let printed = lab.shell(&script).finish().ok();
        assert!(printed.starts_with("[[4,5],[5,4]]"));
    }
}
