//! `compare` holds a user's own table of non-atoms or splits against the search. It names every wrong and every
//! missing row, takes the rows in any order and any equivalent form, and says what it has left uncompared.

use matoms_algebra::Matrix;
use matoms_search::{Factorization, known, reference};

use crate::harness::{Lab, assert_contains};

/// Three lines of CSV for one split: as it is, with its factors swapped, and as an associate.
fn split_in_three_forms(split: &Factorization) -> String {
    let Factorization { x, y, a, b, c, d } = split;
    format!("{x},{y},{a},{b},{c},{d}\r\n{x},{y},{c},{d},{a},{b}\r\n{y},{x},{b},{a},{c},{d}\r\n")
}

#[test]
fn order_and_equivalent_duplicates_make_no_difference() {
    let lab = Lab::new();
    let splits: Vec<_> = (1..=60).flat_map(reference::paper_loop).collect();
    let backwards: String = splits.iter().rev().map(split_in_three_forms).collect();
    lab.write("all.csv", format!("x,y,a,b,c,d\r\n{backwards}"));
    lab.run("compare all.csv").succeeds_with("No difference");
}

#[test]
fn wrong_and_missing_non_atoms_are_named() {
    let lab = Lab::new();
    // This is the paper's Table 1 without [9,19], and with the atom [11,12].
    let mut table = String::new();
    for row in known::TABLE_1 {
        if (row.x, row.y) != (9, 19) {
            table += &format!("{} {}\n", row.x, row.y);
        }
    }
    table += "11 12\n";
    lab.write("flawed.txt", table);

    let output = lab.run("compare flawed.txt");
    let differences: Vec<_> = output.stdout.lines().take(2).collect();
    assert_eq!(
        differences,
        [
            "missing: [9,19] = [1,3]·[6,1]",
            "wrong: line 21: [11,12] is an atom"
        ]
    );
    output.finds("1 wrong, 1 missing");
}

#[test]
fn factors_that_do_not_multiply_to_their_matrix_are_named() {
    let lab = Lab::new();
    lab.write(
        "older.csv",
        "x,y,a,b,c,d,e,f,g,h\n4,5,1,2,2,1,2,1,1,2\n5,7,1,2,2,1,2,1,1,2\n",
    );
    let printed = lab.run("compare older.csv").stdout;
    assert!(printed.starts_with("wrong: line 3: [5,7] is not the product"));
}

const THREE_ROWS: &str = "4,5\n5,7\n8,9\n";

#[test]
fn rows_outside_the_range_are_counted() {
    let lab = Lab::new();
    lab.write("three.csv", THREE_ROWS);
    lab.run("compare three.csv --to 5")
        .succeeds_with("1 of them lie outside");
}

#[test]
fn a_range_that_misses_the_whole_table_is_refused() {
    let lab = Lab::new();
    lab.write("three.csv", THREE_ROWS);
    for flag in ["--from 9", "--to 3"] {
        lab.run(&format!("compare three.csv {flag}"))
            .fails(2, "x = 4..8, which lies outside");
    }
}

#[test]
fn an_empty_table_misses_every_row_of_the_range() {
    let lab = Lab::new();
    lab.write("empty.csv", "x,y\n");
    let printed = lab.run("compare empty.csv --from 1 --to 5").stdout;
    assert_contains(&printed, "0 wrong, 2 missing");
}

#[test]
fn a_table_with_four_entries_is_compared_with_the_general_family() {
    let lab = Lab::new();
    lab.write("general.csv", "w,x,y,z\n4,5,5,4\n");
    let printed = lab.run("compare general.csv").ok();
    assert!(printed.starts_with("z = 4..4 has 1 factorizations"));
}

/// A split of the general family.
struct Split {
    product: Matrix,
    left: Matrix,
    right: Matrix,
}

impl Split {
    fn of_factors(left: Matrix, right: Matrix) -> Self {
        Self {
            product: times(left, right),
            left,
            right,
        }
    }

    /// Reads a line of `list factorizations --family general`. That has the product in the order z, w, x, y,
    /// and then each factor in the order w, x, y, z.
    fn parse(line: &str) -> Self {
        let values: Vec<u64> = line
            .split(',')
            .map(|value| value.parse().unwrap())
            .collect();
        Self {
            product: Matrix::new(values[1], values[2], values[3], values[0]),
            left: Matrix::new(values[4], values[5], values[6], values[7]),
            right: Matrix::new(values[8], values[9], values[10], values[11]),
        }
    }

    /// A line of a table with all three matrices.
    fn line(&self) -> String {
        line_of(&[self.product, self.left, self.right])
    }
}

fn times(left: Matrix, right: Matrix) -> Matrix {
    left.checked_mul(right).unwrap()
}

/// The entries of `matrices` on one line, with spaces between them.
fn line_of(matrices: &[Matrix]) -> String {
    let entries = matrices.iter().flat_map(|matrix| matrix.rows().concat());
    let words: Vec<_> = entries.map(|entry| entry.to_string()).collect();
    words.join(" ") + "\n"
}

/// The general splits up to z = 9.
fn general_splits(lab: &Lab) -> Vec<Split> {
    let listed = lab.run("list factorizations --family general --to 9").ok();
    listed.lines().skip(1).map(Split::parse).collect()
}

#[test]
fn a_general_table_that_list_has_printed_has_no_difference() {
    let lab = Lab::new();
    for table in ["non-atoms", "factorizations"] {
        lab.save_output(&format!("list {table} --family general --to 9"), "own.csv");
        let printed = lab.run("compare own.csv").ok();
        assert!(printed.ends_with("No difference.\n"));
    }
}

#[test]
fn a_general_table_may_have_its_matrices_in_any_form() {
    let lab = Lab::new();
    // The unit J swaps two rows or two columns. It may stand between the factors, or before them, and the
    // whole split may be transposed.
    let forms: [fn(&Split) -> Split; 3] = [
        |split| Split::of_factors(times(split.left, Matrix::J), times(Matrix::J, split.right)),
        |split| Split::of_factors(times(Matrix::J, split.left), split.right),
        |split| {
            Split::of_factors(
                split.right.transpose(),
                times(split.left.transpose(), Matrix::J),
            )
        },
    ];
    let splits = general_splits(&lab);
    for form in forms {
        let mut with_factors = String::new();
        let mut products_alone = String::new();
        for split in splits.iter().rev().map(form) {
            with_factors += &split.line();
            products_alone += &line_of(&[split.product]);
        }
        lab.write("factors.txt", with_factors);
        lab.run("compare factors.txt").ok();
        lab.write("products.txt", products_alone);
        lab.run("compare products.txt").ok();
    }
}

#[test]
fn wrong_and_missing_general_non_atoms_are_named() {
    let lab = Lab::new();
    lab.write(
        "flawed.csv",
        "w,x,y,z\n4,5,5,4\n2,5,7,3\n2,4,9,3\n4,5,99999999999,4\n",
    );
    let output = lab.run("compare flawed.csv --to 5");
    let expected = [
        "wrong: line 4: [[2,4],[9,3]] is no candidate, and lies outside the search",
        "wrong: line 5: [[4,5],[99999999999,4]] is an atom",
        "wrong: line 3: [[2,5],[7,3]] is an atom",
        "missing: [[5,7],[7,5]] = [[2,1],[1,2]]·[[1,3],[3,1]]",
        "z = 3..5 has 3 factorizations of 2 non-atoms; the table has 4 rows.",
        "3 wrong, 1 missing.",
    ];
    assert_eq!(Vec::from_iter(output.stdout.lines()), expected);
    assert_eq!(output.code, Some(1));
}

#[test]
fn a_general_split_with_a_wrong_factor_is_both_wrong_and_missing() {
    let lab = Lab::new();
    let mut splits = general_splits(&lab);
    splits[1].right.w += 1;
    let table: String = splits.iter().map(Split::line).collect();
    lab.write("factors.txt", table);
    let printed = lab.run("compare factors.txt").stdout;
    assert!(printed.starts_with("wrong: line 2: [[5,7],[7,5]] is not the product"));
    assert!(printed.ends_with("1 wrong, 1 missing.\n"));
}

#[test]
fn a_table_with_a_bound_on_y_is_complete_only_under_that_bound() {
    let lab = Lab::new();
    lab.save_output(
        "list non-atoms --family general --to 19 --max-y 20",
        "low.csv",
    );
    assert_eq!(lab.run("compare low.csv").code, Some(1));
    lab.run("compare low.csv --max-y 20")
        .succeeds_with("with y ≤ 20");
    lab.run("compare low.csv --max-y 19")
        .succeeds_with("were not compared");
}
