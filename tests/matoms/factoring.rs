//! `factor` lists the ways to write one matrix as a product of atoms, with their invariants. A limit may cut the
//! list short, but never changes a count.

use serde_json::{Value, json};

use crate::harness::{Lab, Output, assert_contains, assert_lacks};

/// The entries of a matrix whose x + y is the product of the primes 2⁵²¹ − 1 and 2⁶⁰⁷ − 1. Its y − x is 1,
/// so any factor of that product gives a split.
const OF_TWO_LARGE_PRIMES: &str = "((2^521-1)*(2^607-1)-1)/2 ((2^521-1)*(2^607-1)+1)/2";

/// What starts each product in the plain output, and in LaTeX.
const PRODUCT_LINE: &str = "\n  = ";
const PRODUCT_IN_LATEX: &str = "${}= ";

/// Runs `factor` with these arguments.
fn factor(words: &str) -> Output {
    Lab::new().run(&format!("factor {words}"))
}

#[test]
fn a_limit_cuts_the_list_and_never_the_count() {
    let mut answer = factor("15 10 --json --limit 5").json();
    let listed = answer["factorizations"].take();
    assert_eq!(listed.as_array().unwrap().len(), 5);
    let the_rest = json!({
        "matrix": [[15, 10], [10, 15]],
        "count": 12,
        "lengths": [2, 3, 5],
        "delta_set": [1, 2],
        "elasticity": "5/2",
        "unordered": null,
        "catenary_degree": null,
        "factorizations": null,
        "truncated": true,
    });
    assert_eq!(answer, the_rest);
}

#[test]
fn text_and_latex_list_every_factorization() {
    assert_eq!(factor("15 10").ok().matches(PRODUCT_LINE).count(), 12);
    assert_eq!(
        factor("15 10 --latex")
            .ok()
            .matches(PRODUCT_IN_LATEX)
            .count(),
        12
    );
}

#[test]
fn a_matrix_with_too_many_divisors_is_refused() {
    factor("1 1000000000000000000 0 1").fails(1, "--max-divisors");
}

#[test]
fn a_singular_matrix_is_refused() {
    factor("1 1").fails(2, "singular");
}

#[test]
fn a_given_prime_is_used_and_all_probable_primes_are_named() {
    let answer = factor(&format!("{OF_TWO_LARGE_PRIMES} --prime 2^521-1 --json")).json();
    let primes = answer["probable_primes"].as_array().unwrap();
    let digits: Vec<_> = primes
        .iter()
        .map(|prime| prime.as_str().unwrap().len())
        .collect();
    assert_eq!(digits, [157, 183]);
}

#[test]
fn splits_are_listed_with_their_number() {
    let expected = "[29,34]\n  = [1,2]·[13,8]\n  = [1,6]·[5,4]\n  = [2,7]·[4,3]\nsplits  3\n";
    assert_eq!(factor("--splits 29 34").ok(), expected);
}

#[test]
fn a_limit_cuts_the_splits_and_never_their_count() {
    let expected = json!({
        "matrix": [[29, 34], [34, 29]],
        "split_count": 3,
        "truncated": true,
        "splits": [[[[1, 2], [2, 1]], [[13, 8], [8, 13]]]],
    });
    assert_eq!(factor("--splits 29 34 --json --limit 1").json(), expected);
}

#[test]
fn latex_lists_every_split() {
    let latex = factor("--splits 15 10 --latex").ok();
    assert_eq!(latex.matches(PRODUCT_IN_LATEX).count(), 22);
}

#[test]
fn a_coprime_bisymmetric_matrix_has_unordered_invariants() {
    let answer = factor("3791 3931 --json --limit 0").json();
    assert_eq!(answer["count"], 436);
    assert_eq!(answer["unordered"], 16);
    assert_eq!(answer["catenary_degree"], 3);
}

#[test]
fn latex_counts_unordered_factorizations_only_where_factors_commute() {
    factor("3791 3931 --latex").succeeds_with(r"|\mathsf{Z}| = 16$");
    assert_lacks(&factor("15 10 --latex").ok(), r"\mathsf{Z}");
}

#[test]
fn the_graph_has_a_path_for_each_factorization() {
    // [7,8] = [2,1]·[2,3] = [3,2]·[1,2], and the unit [0,1] is what the last atom leaves.
    let graph = factor("7 8 --dot").ok();
    let edges = graph.lines().filter(|line| line.contains(" -> "));
    assert_eq!(edges.count(), 4);
    for node in ["[7,8]", "[2,3]", "[1,2]", "[0,1]"] {
        assert_contains(&graph, &format!("[label=\"{node}\"]"));
    }
}

/// The determinant is the prime 2¹²⁷ − 1, which is `i128::MAX`.
#[test]
fn every_form_of_an_answer_names_its_probable_prime() {
    for form in ["", "--splits", "--dot", "--latex", "--splits --latex"] {
        let printed = factor(&format!("2^126-1 2^126 {form}")).ok();
        // LaTeX lets a long number break across lines.
        let printed = printed.replace(r"\allowbreak ", "");
        assert_contains(&printed, "a probable prime by the Baillie");
        assert_contains(&printed, &i128::MAX.to_string());
        assert_lacks(&factor(&format!("7 8 {form}")).ok(), "probable");
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs `ulimit -v`")]
fn a_matrix_beyond_the_limits_is_refused_within_512_mib() {
    let lab = Lab::new();
    // The gcds of the first two show too many divisors. The third is tried until its memory is spent, so it gets a
    // lower limit: the 512 MiB must also hold the code of a build without optimisation.
    for matrix in [
        "3000! 0 0 1",
        "3000! 0 0 3000! --splits",
        "1 10^9999 0 1 --max-divisors 800000",
    ] {
        let script = format!(r#"ulimit -v 524288; exec "$0" factor {matrix} --time-limit 1h"#);
        lab.shell(&script).finish().fails(1, "--max-divisors");
    }
}

#[test]
fn each_length_lists_one_product_of_every_length() {
    let answer = factor("48 96 --each-length --json").json();
    let products = answer["factorizations"].as_array().unwrap();
    let lengths: Vec<_> = products
        .iter()
        .map(|atoms| atoms.as_array().unwrap().len())
        .collect();
    assert_eq!(json!(lengths), answer["lengths"]);
    assert_eq!(answer["truncated"], false);
}

#[test]
fn each_length_changes_no_invariant() {
    let invariants = |flags: &str| {
        let mut answer = factor(&format!("48 96 {flags} --json")).json();
        answer["factorizations"] = Value::Null;
        answer["truncated"] = Value::Null;
        answer
    };
    assert_eq!(invariants("--each-length"), invariants("--limit 0"));
}

#[test]
fn a_limit_cuts_the_list_of_each_length() {
    let whole = factor("48 96 --each-length --json").json();
    let cut = factor("48 96 --each-length --limit 1 --json").json();
    assert_eq!(cut["factorizations"], json!([whole["factorizations"][0]]));
    assert_eq!(cut["truncated"], true);
}

#[test]
fn unordered_is_refused_where_the_order_matters() {
    factor("15 10 --unordered").fails(2, "coprime bisymmetric");
}

#[test]
fn unordered_does_not_go_with_each_length() {
    factor("29 34 --unordered --each-length").fails(2, "--each-length");
}
