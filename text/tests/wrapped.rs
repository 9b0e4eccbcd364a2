//! Tests of long numbers that a program has printed on several lines. A row must be read whole or refused, and the
//! start of a number must never pass for the number. `printed/make.sh` made the files, and has their values.

use std::io::{self, Read};

use matoms_text::{
    Layout, MatrixError, ReadError, ReadSettings, TableReader, parse_big, parse_big_matrix,
};
use num_bigint::BigUint;

const LAYOUTS: &[Layout] = &[&["x", "y"], &["w", "x", "y", "z"]];

/// The values of each row of `input`, or its error.
fn read(input: &[u8]) -> impl Iterator<Item = Result<Vec<BigUint>, ReadError>> {
    let reader = TableReader::new(input, ReadSettings::new(LAYOUTS)).unwrap();
    reader.big().map(|row| Ok(row?.values))
}

/// The values of all rows of a table that must have no error.
fn rows(text: &str) -> Vec<Vec<BigUint>> {
    let rows: Result<_, _> = read(text.as_bytes()).collect();
    rows.unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The error of a table that must give no row before it.
#[track_caller]
fn refusal(text: &str) -> String {
    let first = read(text.as_bytes()).next().unwrap();
    first.expect_err(text).to_string()
}

fn number(value: u32) -> BigUint {
    value.into()
}

/// 2ⁿ + `offset`.
fn near_power(n: u32, offset: i32) -> BigUint {
    let power = number(2).pow(n);
    if offset < 0 {
        power - offset.unsigned_abs()
    } else {
        power + offset.unsigned_abs()
    }
}

/// Cuts `line` after every `width` bytes, without a mark, as the command `fold` does.
fn folded(line: &str, width: usize) -> String {
    let parts = line.as_bytes().chunks(width).map(String::from_utf8_lossy);
    parts.map(|part| part + "\n").collect()
}

#[test]
fn bc_may_cut_a_line_anywhere() {
    let text = include_str!("printed/bc.txt");
    let expected = [
        [near_power(240, 2), number(3)],
        [number(10).pow(66), near_power(80, 0)],
        [number(10).pow(67), near_power(800, 0)],
    ];
    assert_eq!(rows(text), expected);
    assert_eq!(rows(&text.replace('\n', "\r\n")), expected);
    assert_eq!(rows(&text.replace('\n', "  \n\n")), expected);
}

#[test]
fn a_wrapped_matrix_is_read_in_a_file_and_in_an_argument() {
    let expected = [1, -1, -3, 5].map(|offset| near_power(300, offset));
    for text in [
        include_str!("printed/gap-matrix.txt"),
        include_str!("printed/gap-display.txt"),
        include_str!("printed/sympy-unicode.txt"),
        include_str!("printed/sympy-ascii.txt"),
    ] {
        assert_eq!(rows(&text.repeat(2)), [expected.clone(), expected.clone()]);
        assert_eq!(parse_big_matrix(text), Ok(expected.clone()), "{text}");
    }
}

#[test]
fn a_pair_may_have_an_entry_on_each_line() {
    let pair = [near_power(200, 1), near_power(200, -1)];
    assert_eq!(
        rows(include_str!("printed/gap-pairs.txt")),
        [[near_power(300, 1), number(3)], pair.clone()]
    );
    assert_eq!(
        rows(include_str!("printed/numpy-pairs.txt")),
        [pair.clone(), pair]
    );
}

#[test]
fn the_pairs_of_a_list_may_have_an_entry_on_each_line() {
    let expected = [
        [near_power(300, 0), near_power(300, 1)],
        [near_power(300, 2), number(3)],
        [near_power(200, 0), near_power(200, 1)],
    ];
    assert_eq!(rows(include_str!("printed/gap-list.txt")), expected);
}

#[test]
fn half_a_row_of_four_is_no_pair() {
    let text = "[ [ 1, 2,\n    3, 7 ],\n  [ 2, 1,\n    1, 2 ] ]\n";
    let expected = [[1, 2, 3, 7], [2, 1, 1, 2]].map(|row| row.map(number));
    assert_eq!(rows(text), expected);
}

#[test]
fn the_rows_of_a_matrix_may_be_broken_at_their_spaces() {
    for text in ["[1\n2]\n[3\n7]\n", "[1 2]\n[3\n7]\n"] {
        assert_eq!(rows(text), [[1, 2, 3, 7].map(number)]);
    }
}

#[test]
fn a_table_within_one_pair_of_brackets_has_a_row_on_each_line() {
    let expected = [[4, 5], [5, 7], [8, 9]].map(|row| row.map(number));
    for text in ["[4 5\n5 7\n8 9\n]\n", "[\n4, 5\n5, 7\n8, 9\n]\n"] {
        assert_eq!(rows(text), expected);
    }
}

#[test]
fn two_pairs_on_one_line_of_a_list_are_no_matrix() {
    let error = refusal("[ [ 4, 5 ], [ 5, 7 ], \n  [ 8, 9 ] ]\n");
    assert!(error.contains("could be one matrix, or two"), "{error}");
}

#[test]
fn a_matrix_that_is_cut_without_marks_gives_no_row() {
    for text in [
        include_str!("printed/old-sympy-unicode.txt"),
        include_str!("printed/old-sympy-ascii.txt"),
    ] {
        assert!(refusal(text).contains("may be cut short"));
        assert!(parse_big_matrix(text).is_err());
    }
}

#[test]
fn no_width_of_a_screen_gives_a_row_of_cut_numbers() {
    let entries = [1, -1, -3, 5].map(|offset| near_power(200, offset));
    let [w, x, y, z] = &entries;
    for (line, expected) in [
        (format!("{w},{x}"), &entries[..2]),
        (format!("[{w}, {x}]"), &entries[..2]),
        (format!("{w} {x} {y} {z}"), &entries[..]),
        (format!("[[{w},{x}],[{y},{z}]]"), &entries[..]),
    ] {
        for width in [40, 64, 72, 76, 78, 80, 100, 120] {
            let text = folded(&line, width);
            let first = read(text.as_bytes()).next().unwrap();
            // The text may be refused, but a row must be the right one.
            if let Ok(row) = first {
                assert_eq!(row, expected, "{text}");
            }
        }
    }
}

#[test]
fn the_start_of_a_printed_matrix_gives_no_row() {
    for text in [
        include_str!("printed/gap-matrix.txt"),
        include_str!("printed/sympy-unicode.txt"),
        include_str!("printed/sympy-ascii.txt"),
    ] {
        let lines: Vec<_> = text.lines().collect();
        for kept in 1..lines.len() {
            let start = lines[..kept].join("\n");
            assert!(refusal(&start).starts_with("line "), "{start}");
            assert!(parse_big_matrix(&start).is_err(), "{start}");
        }
    }
}

#[test]
fn a_fault_in_the_second_row_of_a_matrix_gives_no_first_row() {
    assert!(refusal("[[1, 2],\n [3, -7]]\n").contains("is negative"));
}

#[test]
fn an_operator_after_the_second_row_of_a_matrix_gives_no_first_row() {
    assert!(refusal("[[1, 2],\n [3, 7]]^2\n").contains("^2"));
}

#[test]
fn a_space_after_a_backslash_is_refused() {
    for text in ["12\\ 34 56\\ 78", "12\\\n    34 56\\\n    78", "1 2\\3 4"] {
        assert_eq!(parse_big_matrix(text), Err(MatrixError::Backslash));
    }
    assert!(refusal("12\\\n    34 56\\\n    78\n").contains("one number or two"));
}

#[test]
fn a_single_number_may_be_wrapped() {
    assert_eq!(parse_big("12\\\n34\\\n5"), Ok(number(12_345)));
}

#[test]
fn a_backslash_of_latex_joins_no_lines() {
    let matrix = "\\begin{pmatrix}\n1 & 20\\\n3 & 7\n\\end{pmatrix}\n";
    assert_eq!(rows(matrix), [[1, 20, 3, 7].map(number)]);
}

#[test]
fn a_backslash_at_the_end_of_a_path_joins_no_lines() {
    let table = "# from C:\\\n4,5,data\\\n5,7\n";
    assert_eq!(rows(table), [[4, 5].map(number), [5, 7].map(number)]);
}

#[test]
fn a_line_of_digits_is_no_title() {
    let long = near_power(200, 0);
    for first in [format!("{long}…"), format!("{long} ?"), "123...".into()] {
        assert!(refusal(&format!("{first}\n4,5\n")).starts_with("line 1: "));
    }
}

#[test]
fn a_shortened_number_is_no_remark() {
    assert!(refusal("4 5 16069380... 16069380...\n").contains("is not a number"));
}

#[test]
fn a_long_row_is_given_without_waiting_for_the_next() {
    /// Stands for somebody who has not typed the next line yet.
    struct Silent;
    impl Read for Silent {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("it waits for another line")
        }
    }
    let line = format!("3,{}\n", near_power(200, 0));
    let reader =
        TableReader::new(line.as_bytes().chain(Silent), ReadSettings::new(LAYOUTS)).unwrap();
    let row = reader.big().next().unwrap().unwrap();
    assert_eq!(row.values, [number(3), near_power(200, 0)]);
}
