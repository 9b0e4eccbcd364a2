//! `list` searches for a table and `export` reads it from a folder of any level. Both must print the very same
//! text, which these tests build from the slow reference method and from the definitions.

use std::ops::RangeInclusive;

use matoms_algebra::bisymmetric::is_coprime_non_atom;
use matoms_results::Level;
use matoms_results::block::GROUP_ROWS;
use matoms_search::{Factorization, Residue, reference};
use num_integer::gcd;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::harness::{Lab, assert_contains};

/// The four tables of some range, as CSV.
struct Tables {
    factorizations: String,
    non_atoms: String,
    atoms: String,
    census: String,
}

impl Tables {
    /// The tables that the reference method gives for `xs`, with y up to `max_y`.
    fn expected(xs: RangeInclusive<u32>, max_y: Option<u64>) -> Self {
        let mut tables = Self {
            factorizations: "x,y,a,b,c,d\n".into(),
            non_atoms: "x,y\n".into(),
            atoms: "x,y\n".into(),
            census: "x,factorizations,non_atoms,atoms,largest_y,residue\n".into(),
        };
        for x in xs {
            // Above this bound every coprime [x,y] is an atom.
            let bound = 1 + u64::from(x).pow(2) / 4;
            tables.add_rows(x, max_y.unwrap_or(bound));
        }
        tables
    }

    /// Appends the rows of one x to each table.
    fn add_rows(&mut self, x: u32, max_y: u64) {
        let mut splits = reference::factorizations(x);
        splits.retain(|split| split.y <= max_y);
        for Factorization { x, y, a, b, c, d } in &splits {
            self.factorizations += &format!("{x},{y},{a},{b},{c},{d}\n");
        }

        let mut non_atoms: Vec<_> = splits.iter().map(|split| split.y).collect();
        non_atoms.dedup();
        let mut residue = Residue(0);
        for &y in &non_atoms {
            self.non_atoms += &format!("{x},{y}\n");
            residue.0 = residue.0.wrapping_add(y.wrapping_mul(y));
        }

        let mut atoms = 0;
        for y in u64::from(x) + 1..=max_y {
            if gcd(x.into(), y) == 1 && non_atoms.binary_search(&y).is_err() {
                self.atoms += &format!("{x},{y}\n");
                atoms += 1;
            }
        }

        let largest_y = non_atoms.last().unwrap_or(&0);
        self.census += &format!(
            "{x},{},{},{atoms},{largest_y},{residue}\n",
            splits.len(),
            non_atoms.len()
        );
    }

    /// Each table with the name that the commands know it by.
    fn by_name(self) -> [(&'static str, String); 4] {
        [
            ("factorizations", self.factorizations),
            ("non-atoms", self.non_atoms),
            ("atoms", self.atoms),
            ("census", self.census),
        ]
    }
}

/// Asserts that `command` prints the CSV `expected`, and with `--count` the number of its rows.
#[track_caller]
fn assert_table(lab: &Lab, command: &str, expected: &str) {
    let printed = lab.run(command).ok();
    if printed != expected {
        let mut pairs = printed.lines().zip(expected.lines());
        let first_difference = pairs.find(|(left, right)| left != right);
        panic!("{command}: {first_difference:?}");
    }
    let rows = expected.lines().count() - 1;
    let count = lab.run(&format!("{command} --count")).ok();
    assert_eq!(count, format!("{rows}\n"), "{command}");
}

/// The rows that a listing is asked for.
struct Selection {
    xs: RangeInclusive<u32>,
    max_y: Option<u64>,
}

/// Some selections within x = 1..1100: edge cases first, and then four random ones.
fn selections(random: &mut SmallRng) -> Vec<Selection> {
    let mut selections = vec![Selection {
        xs: 1..=30,
        max_y: None,
    }];
    // 37 is the bound on y for x = 12, and [12,37] is a non-atom.
    for max_y in [0, 1, 2, 20, 36, 37, 38, 9000] {
        selections.push(Selection {
            xs: 1..=30,
            max_y: Some(max_y),
        });
    }
    // A part ends at x = 1023.
    selections.push(Selection {
        xs: 1023..=1024,
        max_y: None,
    });
    selections.push(Selection {
        xs: 1..=1100,
        max_y: Some(300),
    });
    for _ in 0..4 {
        let from: u32 = random.random_range(1..1090);
        let max_y = u64::from(from) * random.random_range(1..30);
        selections.push(Selection {
            xs: from..=from + 10,
            max_y: Some(max_y),
        });
    }
    selections
}

#[test]
fn every_source_gives_every_table() {
    let lab = Lab::new();
    for level in Level::ALL {
        lab.run(&format!(
            "run --to 1100 --keep {level} --out {level} --audit 0"
        ))
        .ok();
    }
    let mut random = SmallRng::seed_from_u64(1);
    for Selection { xs, max_y } in selections(&mut random) {
        let threads = random.random_range(1..5);
        let mut flags = format!(
            "--from {} --to {} --threads {threads}",
            xs.start(),
            xs.end()
        );
        if let Some(max_y) = max_y {
            flags += &format!(" --max-y {max_y}");
        }
        for (table, expected) in Tables::expected(xs, max_y).by_name() {
            assert_table(&lab, &format!("list {table} {flags}"), &expected);
            for level in Level::ALL {
                assert_table(
                    &lab,
                    &format!("export {level} --table {table} {flags}"),
                    &expected,
                );
            }
        }
    }
}

/// These x are so large that the search takes each in several windows of y, and a file has several row
/// groups for each.
#[test]
fn rows_keep_their_order_across_windows_and_row_groups() {
    let lab = Lab::new();
    let range = "--from 70001 --to 70002";
    lab.run(&format!("run {range} --audit 0")).ok();
    let flags = "--max-y 7e5 --threads 5";
    for (table, expected) in Tables::expected(70_001..=70_002, Some(700_000)).by_name() {
        assert_table(&lab, &format!("list {table} {range} {flags}"), &expected);
        assert_table(
            &lab,
            &format!("export results --table {table} {flags}"),
            &expected,
        );
    }
}

#[test]
fn a_non_atom_whose_splits_lie_in_two_row_groups_is_listed_once() {
    let lab = Lab::new();
    let splits = reference::factorizations(70_001);
    let mut group_starts = (GROUP_ROWS..splits.len()).step_by(GROUP_ROWS);
    assert!(
        group_starts.any(|start| splits[start - 1].y == splits[start].y),
        "no group ends amid a non-atom"
    );

    lab.run("run --from 70001 --to 70001 --audit 0").ok();
    let exported = lab.run("export results --table non-atoms").ok();
    let non_atoms = splits.chunk_by(|left, right| left.y == right.y).count();
    assert_eq!(exported.lines().count(), 1 + non_atoms);
}

#[test]
fn the_atoms_of_an_x_near_the_limit_agree_with_verdicts_from_divisors() {
    let lab = Lab::new();
    let x = 99_999_989;
    let max_y = x + 1000;
    let mut expected = String::from("x,y\n");
    for y in x + 1..=max_y {
        if !is_coprime_non_atom(x, y) {
            expected += &format!("{x},{y}\n");
        }
    }
    let listed = lab.run(&format!("list atoms --from {x} --to {x} --max-y {max_y}"));
    assert_eq!(listed.ok(), expected);
}

// The next three would not end within the deadline if they searched their whole range.

#[test]
fn the_rows_of_a_census_are_counted_without_a_search() {
    let count = Lab::new().run("list census --to 1e8 --count").ok();
    assert_eq!(count, "100000000\n");
}

#[test]
fn no_x_above_the_bound_on_y_is_searched() {
    let listed = Lab::new().run("list non-atoms --to 1e8 --max-y 6").ok();
    assert_eq!(listed, "x,y\n4,5\n");
}

#[test]
fn atoms_above_the_last_possible_non_atom_are_counted_without_a_search() {
    // x = 1 has every y above 1, and x = 2 has every odd y above 2.
    let atoms = u128::from(u64::MAX - 1) + u128::from(u64::MAX / 2);
    let count = Lab::new()
        .run(&format!("list atoms --to 2 --max-y {} --count", u64::MAX))
        .ok();
    assert_eq!(count, format!("{atoms}\n"));
}

#[test]
fn list_has_the_formats_of_export() {
    let lab = Lab::new();
    lab.run("run --to 42").ok();
    for (table, format) in [
        ("factorizations", "latex"),
        ("non-atoms", "latex"),
        ("census", "latex"),
        ("factorizations", "jsonl"),
        ("census", "jsonl"),
        ("census", "bfile --column residue"),
    ] {
        let exported = lab
            .run(&format!("export results --table {table} --format {format}"))
            .ok();
        let listed = lab
            .run(&format!("list {table} --to 42 --format {format}"))
            .ok();
        assert_eq!(listed, exported);
    }
}

#[test]
fn atoms_can_be_json_lines() {
    // Up to x = 5 there are the matrices [4,5], [5,6] and [5,7], and the paper's Table 1 splits all but one.
    let listed = Lab::new().run("list atoms --to 5 --format jsonl").ok();
    assert_eq!(listed, "{\"x\":5,\"y\":6}\n");
}

#[test]
fn latex_has_the_atoms_of_each_x_on_one_line() {
    let latex = Lab::new()
        .run("list atoms --from 4 --to 6 --max-y 11 --format latex")
        .ok();
    assert_contains(
        &latex,
        "4 & 7, 9, 11 \\\\\n5 & 6, 8, 9, 11 \\\\\n6 & 7, 11 \\\\\n",
    );
}

/// None of these listings would end within the deadline if it went on after its reader had gone.
#[test]
fn a_closed_pipe_ends_a_listing_quietly_even_while_no_row_is_due() {
    let lab = Lab::new();
    for (words, reader) in [
        ("factorizations --to 1e8", "head -n 2"),
        ("atoms --to 1 --max-y 1e18", "head -n 2"),
        ("census --to 1e8 --format latex", "head -n 2"),
        ("atoms --to 1e8 --count", "true"),
    ] {
        let output = lab
            .shell(&format!(
                r#"("$0" list {words}; echo "status $?" >&2) | {reader}"#
            ))
            .finish();
        assert_eq!(output.stderr, "status 0\n", "{words}");
    }
}

#[test]
fn bad_requests_are_refused() {
    let lab = Lab::new();
    for (command, cause) in [
        (
            "list primes --to 5",
            "factorizations, non-atoms, atoms, census",
        ),
        ("list atoms", "--to"),
        ("list atoms --from 9 --to 5", "--from 9 is above --to 5"),
        ("list atoms --to 5 --max-y -1", "negative"),
        (
            "list atoms --to 5 --format bfile --column atoms",
            "needs the table census",
        ),
        (
            "list census --to 5 --column atoms",
            "goes with --format bfile",
        ),
    ] {
        lab.run(command).fails(2, cause);
    }
}
