//! `plan --pieces N` cuts a range into stretches for the user's own scheduler. The pieces cover the range without a
//! gap, none is empty, and each is about as much work as any other.

use num_integer::gcd;
use serde_json::json;

use crate::harness::Lab;

/// How far the work of a piece may be from the mean, as a share of the mean.
const TOLERANCE: f64 = 0.15;

/// The first and the last number of each piece that `plan` gives with these flags.
fn pieces(lab: &Lab, flags: &str) -> Vec<[u64; 2]> {
    let plan = lab.run(&format!("plan {flags} --json")).json();
    serde_json::from_value(plan["pieces"].clone()).unwrap()
}

/// Asserts that each amount of `work` is within [`TOLERANCE`] of the mean. `what` names the case in a
/// failure.
fn assert_even(work: &[u64], what: &str) {
    let mean = work.iter().sum::<u64>() as f64 / work.len() as f64;
    for &amount in work {
        let ratio = amount as f64 / mean;
        assert!((ratio - 1.0).abs() < TOLERANCE, "{what}: {work:?}");
    }
}

#[test]
fn pieces_make_up_the_range_and_none_is_empty() {
    let lab = Lab::new();
    for (from, to, flags, count) in [
        (1, 100_000_000, "--pieces 50", 50),
        (1, 1, "--pieces 1", 1),
        (1, 12, "--pieces 12", 12),
        (7, 9, "--pieces 1000", 3),
        (99_999_001, 100_000_000, "--pieces 40 --keep counts", 40),
        (1, 1000, "--pieces 9 --max-y 6", 5),
        (500, 1000, "--pieces 9 --max-y 500", 1),
        (1, 1000, "--pieces 9 --max-y 0", 1),
        (1, 1000, "--pieces 9 --max-y 1e19 --table atoms", 9),
        (1, 4000, "--pieces 3000 --family general", 3000),
        (2, 4000, "--pieces 7 --family general --table heights", 7),
        (1, 10_000_000, "--pieces 7 --table heights", 7),
        (1, 100_000, "--pieces 7 --table determinants", 7),
    ] {
        let found = pieces(&lab, &format!("--from {from} --to {to} {flags}"));
        assert_eq!(found.len(), count, "{flags}");
        let mut next = from;
        for [first, last] in found {
            assert!(first == next && first <= last, "{flags}: {first}..{last}");
            next = last + 1;
        }
        assert_eq!(next, to + 1, "{flags}");
    }
}

#[test]
fn pieces_have_about_as_many_splits_each() {
    let lab = Lab::new();
    for (range, selection, count) in [
        ("--to 6000", "", 8),
        ("--from 20001 --to 20060", "", 5),
        ("--to 4000", "--max-y 4000", 8),
        ("--to 3000", "--max-y 20000", 8),
        ("--to 90", "--family general", 3),
        ("--to 100", "--family general --max-y 150", 4),
    ] {
        let mut splits = Vec::new();
        for [from, to] in pieces(&lab, &format!("{range} {selection} --pieces {count}")) {
            let list = format!("list factorizations --from {from} --to {to} {selection} --count");
            splits.push(lab.run(&list).ok().trim().parse().unwrap());
        }
        assert_even(&splits, &format!("{range} {selection}"));
    }
}

/// Estimates how many products [x,y] have a height y in `from..=to`, which is the work of `list heights`.
///
/// For one y ≥ b², a coprime [a,b] is a factor of one x in every b² − a², from ay/b up to y. That makes
/// y/(b·(a+b)) products.
fn products_with_heights(from: u64, to: u64) -> u64 {
    let mut products = 0;
    for b in 2..=to.isqrt() {
        let sum_of_heights: u64 = (from.max(b * b)..=to).sum();
        for a in 1..b {
            if gcd(a, b) == 1 {
                products += sum_of_heights / (b * (a + b));
            }
        }
    }
    products
}

#[test]
fn pieces_of_heights_have_about_as_many_products_each() {
    let found = pieces(&Lab::new(), "--to 4000 --table heights --pieces 8");
    let products: Vec<_> = found
        .iter()
        .map(|&[from, to]| products_with_heights(from, to))
        .collect();
    assert_even(&products, "heights");
}

#[test]
fn the_pieces_of_a_run_come_beside_its_estimates() {
    let lab = Lab::new();
    let mut plan = lab.run("plan --to 900 --pieces 1 --json").json();
    let found = plan.as_object_mut().unwrap().remove("pieces").unwrap();
    assert_eq!(found, json!([[1, 900]]));
    assert_eq!(plan, lab.run("plan --to 900 --json").json());
}

/// No run has `--max-y`, so these pieces are for `list`.
#[test]
fn the_pieces_of_a_listing_come_without_the_estimates_of_a_run() {
    let plan = Lab::new()
        .run("plan --to 900 --pieces 1 --max-y 900 --json")
        .json();
    assert_eq!(plan, json!({"pieces": [[1, 900]]}));
}

#[test]
fn what_cannot_be_cut_is_refused() {
    let lab = Lab::new();
    for (flags, cause) in [
        ("--pieces 0", "between 1 and 100,000"),
        ("--pieces 100001", "between 1 and 100,000"),
        ("--max-y 9", "--pieces"),
        ("--table heights", "--pieces"),
        (
            "--pieces 2 --table heights --max-y 9",
            "--max-y does not go",
        ),
        ("--pieces 2 --from 10", "--from 10 is above --to 9"),
    ] {
        lab.run(&format!("plan --to 9 {flags}")).fails(2, cause);
    }
}
