//! `check` says of one matrix whether it is a unit, singular, an atom or a non-atom, and why. Its entries may have
//! any size. Where a limit keeps it from deciding, it gives no verdict at all.

use serde_json::json;

use crate::harness::{Lab, assert_contains};
use crate::support::fixtures::RESISTANT;

#[test]
fn a_non_atom_comes_with_its_factors() {
    let answer = Lab::new().run("check 5 4 --json").json();
    assert_eq!(answer["matrix"], json!([[5, 4], [4, 5]]));
    assert_eq!(answer["verdict"], "non-atom");
    // Either factor may be [1,2] or [2,1], so only their entries are compared.
    let factors = answer["factors"].to_string();
    let mut entries: Vec<_> = factors.chars().filter(char::is_ascii_digit).collect();
    entries.sort_unstable();
    assert_eq!(String::from_iter(entries), "11112222");
}

#[test]
fn each_kind_of_matrix_gets_its_verdict_in_any_notation() {
    let lab = Lab::new();
    for (matrix, verdict) in [
        ("0 1", "unit"),
        ("2 4 1 2", "singular"),
        ("[[7,9],[9,7]]", "atom"),
        ("[15,10;10,15]", "non-atom"),
    ] {
        let answer = lab.run(&format!("check {matrix} --json")).json();
        assert_eq!(answer["verdict"], verdict);
    }
}

#[test]
fn a_verdict_cites_the_theorem_that_gives_it() {
    Lab::new().run("check 5 6").succeeds_with("Theorem 1.1(4)");
}

#[test]
fn what_is_no_matrix_is_refused() {
    let lab = Lab::new();
    for (matrix, cause) in [
        ("5 -4", "negative"),
        ("1 2 3", "entries"),
        ("5 100000!", "10,000 digits"),
        ("[1,000, 1,001]", "could group digits"),
    ] {
        lab.run(&format!("check {matrix}")).fails(2, cause);
    }
}

#[test]
fn entries_may_be_written_with_powers() {
    let answer = Lab::new().run("check 2^61+1 2^61-1 --json").json();
    assert_eq!(
        answer["matrix"][0],
        json!([2_305_843_009_213_693_953_u64, 2_305_843_009_213_693_951_u64])
    );
}

#[test]
fn a_determinant_that_resists_is_no_verdict() {
    let output = Lab::new().run(&format!("check {RESISTANT} --time-limit 50ms"));
    output.fails(1, "--time-limit");
    assert_eq!(output.stdout, "");
}

#[test]
fn long_entries_are_exact_in_json() {
    let printed = Lab::new().run("check fib(100) fib(101) --json").ok();
    let x = "354224848179261915075";
    let y = "573147844013817084101";
    let start = format!(r#"{{"matrix":[[{x},{y}],[{y},{x}]],"verdict":"non-atom""#);
    assert!(printed.starts_with(&start), "{printed}");
    assert_contains(&printed, r#""factors":[[["#);
}

#[test]
fn a_theorem_decides_entries_of_nearly_10_000_digits() {
    Lab::new()
        .run("check 2^33000+1 2^33000-1")
        .succeeds_with("Theorem 5.1");
}

#[test]
fn a_given_prime_that_does_not_divide_the_determinant_is_named() {
    let output = Lab::new().run("check 4 5 --prime 7");
    assert_contains(&output.stderr, "--prime 7 does not divide");
}

#[test]
fn a_given_prime_below_2_is_refused() {
    Lab::new()
        .run("check 4 5 --prime 1")
        .fails(2, "least prime");
}

#[test]
fn an_atom_comes_with_the_factors_of_its_determinant() {
    let lab = Lab::new();
    lab.run("check 11 28")
        .succeeds_with("|det| = 3·13·17, with x + y = 3·13 and |y − x| = 17");
    lab.run("check 4 7 9 5").succeeds_with("|det| = 43");
    lab.run("check 4 7 11 5")
        .succeeds_with("|det| = 3·19; a left factor");
}

/// Both determinants are 2¹⁰⁶¹ − 1, which has two prime factors of 143 and 177 digits. Like every 2ᵖ − 1 it
/// passes the strong test to the base 2, so the witness that it is composite is 3.
#[test]
fn a_composite_that_resists_proves_a_non_atom() {
    let lab = Lab::new();
    let composite = matoms_text::parse_big("2^1061-1").unwrap().to_string();
    lab.write("rows.txt", "2^1060-1 2^1060\n2^1061-1 0 0 1\n");
    let printed = lab
        .run("check --file rows.txt --json --threads 2 --time-limit 1s")
        .ok();
    assert_eq!(printed.lines().count(), 2);
    for line in printed.lines() {
        let fields = format!(r#""factors":null,"composite":"{composite}","witness":3}}"#);
        assert!(line.ends_with(&fields), "{line}");
        assert!(line.contains(r#""verdict":"non-atom""#) && line.contains("the split is unknown"));
    }
}

#[test]
fn latex_goes_only_with_an_explanation() {
    Lab::new().run("check 4 5 --latex").fails(2, "--explain");
}

#[test]
fn an_explanation_does_not_go_with_json() {
    Lab::new()
        .run("check 4 5 --explain --json")
        .fails(2, "--json");
}

/// Both factors are primes, and too long for any method but the quadratic sieve, which would start threads.
#[test]
fn a_limit_on_threads_prints_no_panic() {
    let script = r#"ulimit -u 1; exec "$0" check '(2^61-1)*(10^12+39)' 0 0 1"#;
    let lab = Lab::new();
    let output = lab.shell_as_user(script).finish();
    assert_eq!(output.stderr, "");
    assert!(output.ok().contains("[[1000000000039,0],[0,1]]"));
}
