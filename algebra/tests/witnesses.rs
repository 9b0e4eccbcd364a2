//! The short lists of products against the whole list, and the text of explanations against a check of each number
//! in it.

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_algebra::big::{Effort, Explanation, Matrix, Undecided, Which, Witnesses, classify};
use matoms_algebra::{Limits, exhaustive};
use num_integer::gcd;

/// An effort whose time no test reaches, however slow the machine is.
fn effort() -> Effort<'static> {
    Effort::new(Limits {
        time: Duration::from_secs(24 * 3600),
        ..Limits::default()
    })
}

/// Lists the products that `which` asks for, after checking their number and that each multiplies to `matrix`.
fn products(matrix: &Matrix, which: Which) -> Vec<Vec<Matrix>> {
    let witnesses = Witnesses::of(matrix, which, effort()).unwrap();
    let all: Vec<Vec<_>> = witnesses.iter().map(Iterator::collect).collect();
    assert_eq!(witnesses.count(), all.len().into());
    for atoms in all.iter().filter(|atoms| !atoms.is_empty()) {
        let product = atoms.iter().cloned().reduce(|left, right| &left * &right);
        assert_eq!(product.as_ref(), Some(matrix));
    }
    all
}

#[test]
fn each_length_has_the_first_product_of_that_length_in_the_whole_list() {
    let larger =
        [(15, 10), (12, 24), (1241, 1270)].map(|(x, y)| matoms_algebra::Matrix::bisymmetric(x, y));
    for matrix in exhaustive::matrices(6)
        .chain(larger)
        .filter(|matrix| !matrix.is_singular())
    {
        let mut expected = products(&matrix.into(), Which::All);
        expected.sort_by_key(Vec::len);
        expected.dedup_by_key(|atoms| atoms.len());
        assert_eq!(products(&matrix.into(), Which::EachLength), expected);
    }
}

#[test]
fn the_unordered_list_has_each_multiset_of_the_whole_list_once() {
    let up_to_associates = |atoms: Vec<Matrix>| {
        let pair = |Matrix { w, x, .. }: Matrix| if w < x { [w, x] } else { [x, w] };
        Vec::from_iter(atoms.into_iter().map(pair))
    };
    let small = (0..70).flat_map(|x| (0..70).map(move |y| (x, y)));
    for (x, y) in small.chain([(1241, 1270), (3791, 3931), (3877, 3823)]) {
        if x == y || gcd(x, y) > 1 {
            continue;
        }
        let matrix = matoms_algebra::Matrix::bisymmetric(x, y).into();
        let mut expected = BTreeSet::new();
        for atoms in products(&matrix, Which::All) {
            let mut multiset = up_to_associates(atoms);
            multiset.sort();
            expected.insert(multiset);
        }
        let listed = products(&matrix, Which::Unordered);
        assert!(
            listed.into_iter().map(up_to_associates).eq(expected),
            "{matrix}"
        );
    }
}

#[test]
fn factors_that_need_not_commute_are_not_listed_up_to_order() {
    for matrix in ["15 10", "4 7 7 6"] {
        let refusal = Witnesses::of(&matrix.parse().unwrap(), Which::Unordered, effort());
        assert_eq!(refusal.unwrap_err(), Undecided::OrderMatters);
    }
}

fn explanation(matrix: &Matrix) -> Explanation {
    Explanation::of(matrix, &classify(matrix, effort()).unwrap())
}

/// Returns the plain text of the explanation for the matrix with these entries.
fn explained(entries: [i64; 4]) -> String {
    let [w, x, y, z] = entries.map(|entry| entry as u64);
    explanation(&matoms_algebra::Matrix::new(w, x, y, z).into()).to_string()
}

/// Returns the integers in `line` between the first `after` and the next `before`.
fn numbers(line: &str, after: &str, before: &str) -> Vec<i64> {
    let text = line.split_once(after).unwrap().1;
    let text = text.split_once(before).unwrap().0.replace('−', "-");
    let words = text.split(|sign: char| sign != '-' && !sign.is_ascii_digit());
    words.filter_map(|word| word.parse().ok()).collect()
}

/// Returns the points of a lattice's sail by a plain method: going from left to right, they are those that lie
/// lower than all before them.
fn plain_sail(index: i64, slope: i64) -> Vec<[i64; 2]> {
    let mut sail = vec![[0, index]];
    for p in 1..=index {
        if slope * p % index < sail[sail.len() - 1][1] {
            sail.push([p, slope * p % index]);
        }
    }
    sail
}

/// Checks all that one case of the lattice method says of the matrix with these entries, and returns the divisor of
/// that case.
fn check_lattice_case(line: &str, [w, x, y, z]: [i64; 4]) -> i64 {
    let index = numbers(line, "e = ", ":")[0];
    let slope = numbers(line, "s = ", ",")[0];
    assert_eq!(
        [slope * w % index, slope * x % index],
        [y % index, z % index]
    );
    let sail = plain_sail(index, slope);
    if line.contains("more than 12 points") {
        assert!(sail.len() > 12, "{line}");
    } else {
        assert_eq!(numbers(line, "the points", "."), sail.concat(), "{line}");
    }
    let [a, b, c, d] = numbers(line, "so A = ", ".").try_into().unwrap();
    assert!(
        sail.windows(2).any(|pair| pair == [[b, d], [a, c]]),
        "{line}"
    );
    let [p, q] = numbers(line, "The column", "lies").try_into().unwrap();
    // The column (p,q) is the steeper one of the matrix, and lies between those of A.
    assert!([[w, y], [x, z]].contains(&[p, q]) && q * w >= p * y && q * x >= p * z);
    assert!(c * p < a * q && b * q <= d * p, "{line}");
    let [e, f, g, h] = numbers(line, "X = ", "has").try_into().unwrap();
    assert_eq!(
        [a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h],
        [w, x, y, z]
    );
    assert!(e.min(f).min(g).min(h) < 0, "{line}");
    index
}

#[test]
fn a_lattice_argument_is_right_in_each_case_and_counts_those_that_it_leaves_out() {
    let mut arguments = 0;
    let mut cut_short = 0;
    let forms = (30..60).flat_map(|x| (x..90).map(move |y| (x, y)));
    for entries in forms.flat_map(|(x, y)| [[11, x, y, 13], [x, 7, 29, y]]) {
        let text = explained(entries);
        if !text.contains("sail") {
            continue;
        }
        let [w, x, y, z] = entries;
        let determinant = (w * z - x * y).abs();
        let divisors = Vec::from_iter((2..determinant).filter(|e| determinant % e == 0));
        let cases = text.lines().filter(|line| line.starts_with("e = "));
        let shown = Vec::from_iter(cases.map(|line| check_lattice_case(line, entries)));
        assert_eq!(shown, divisors[..divisors.len().min(20)]);
        let hidden = divisors.len() - shown.len();
        assert_eq!(text.contains(&format!(" {hidden} more case")), hidden > 0);
        arguments += 1;
        if hidden > 0 {
            cut_short += 1;
        }
    }
    assert!(arguments > 500 && cut_short > 5, "{arguments}, {cut_short}");
}

#[test]
fn a_paired_argument_has_each_odd_divisor_of_the_sum_with_its_true_interval() {
    let mut arguments = 0;
    for (x, y) in (4..60).flat_map(|x| (4..120).map(move |y| (x, y))) {
        let text = explained([x, y, y, x]);
        if !text.contains("choices of t") {
            continue;
        }
        let odd_divisors = |n: i64| Vec::from_iter((1..=n).step_by(2).filter(|d| n % d == 0));
        let difference = (y - x).abs();
        let choices = numbers(&text, "choices of t", ".");
        assert_eq!(choices, odd_divisors(difference));
        let mut shown = vec![1];
        for line in text.lines().filter(|line| line.contains("no t has")) {
            let s = numbers(line, "s = ", ":")[0];
            let bound = numbers(line, "has", "<");
            let numerator = bound[0];
            let denominator = *bound.get(1).unwrap_or(&1);
            assert_eq!(numerator * (x + y), s * difference * denominator, "{line}");
            assert!(
                !choices
                    .iter()
                    .any(|&t| numerator < t * denominator && t < s)
            );
            shown.push(s);
        }
        assert_eq!(shown, odd_divisors(x + y));
        arguments += 1;
    }
    assert!(arguments > 500);
}

#[test]
fn each_other_kind_of_verdict_is_shown_with_the_numbers_of_its_matrix() {
    for (matrix, expected) in [
        ("2 4 3 6", "2·6 − 4·3 = 0"),
        ("0 1", "is a unit"),
        ("4 5", "The top row: 1·2 + 2·1 = 4 and 1·1 + 2·2 = 5."),
        ("1 0 1 1", "three ones and a zero"),
        ("0 7 1 0", "p = 7 is prime"),
        ("3 7 8 5", "the least entry is 3"),
        ("5 6", "2·5 + 1 = 11 is prime"),
        ("17 15", "15 = 2^4 − 1 and 17 = 2^4 + 1"),
        ("5 8", "4·(8 − 1) = 28 exceeds 5^2 = 25"),
        ("4 7 27 5", "27 > 2·(4 − 1)·(5 − 1) = 24"),
        ("5 7 11 6", "7·11 − 5·6 = 47, and p = 47 is prime"),
        ("5 7 11 4", "A⁻¹X = [[5,7],[2,−1]] has a negative entry"),
    ] {
        let explanation = explanation(&matrix.parse().unwrap());
        assert!(explanation.to_string().contains(expected), "{explanation}");
        assert!(explanation.latex().is_ascii(), "{}", explanation.latex());
    }
}
