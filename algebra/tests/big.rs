//! Entries of any size, and the invariants up to order, against known values and plain methods.
//!
//! No test here depends on the speed of the machine. Work that should succeed gets a time limit that it cannot
//! reach. Work that should be cut short is stopped after a fixed number of its checks, or could never succeed.

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use matoms_algebra::big::{
    BigUint, Effort, Factorizations, Finding, Matrix, Proof, Undecided, Verdict, classify, decide,
    is_atom,
};
use matoms_algebra::{Limits, exhaustive, primes};
use num_integer::gcd;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

fn within(time: Duration) -> Effort<'static> {
    Effort::new(Limits {
        time,
        ..Limits::default()
    })
}

/// A time limit that no test reaches.
const A_DAY: Duration = Duration::from_secs(24 * 3600);

fn ample() -> Effort<'static> {
    within(A_DAY)
}

fn with_divisor_limit(divisors: usize) -> Effort<'static> {
    Effort::new(Limits {
        divisors,
        time: A_DAY,
    })
}

/// On a number of about 1100 bits, the test for a prime is over after fewer than 2000 checks of the effort. So this
/// many reach well into the elliptic curves.
const CHECKS_INTO_THE_CURVES: u32 = 5000;

/// Runs `work` with an effort that passes only its first `checks` checks. It also asserts that the work gets that
/// far, and then ends after a few more.
fn stopped_after<T>(checks: u32, work: impl FnOnce(Effort) -> T) -> T {
    let asked = Cell::new(0);
    let wanted = || {
        asked.set(asked.get() + 1);
        asked.get() <= checks
    };
    let result = work(ample().while_wanted(&wanted));
    assert!(
        (checks + 1..=checks + 10).contains(&asked.get()),
        "{asked:?}"
    );
    result
}

fn factorizations(matrix: &Matrix) -> Factorizations {
    Factorizations::of(matrix, ample()).unwrap()
}

fn parse(text: &str) -> Matrix {
    text.parse().unwrap()
}

fn pair(x: u64, y: u64) -> Matrix {
    Matrix::bisymmetric(x.into(), y.into())
}

fn mersenne(p: u32) -> BigUint {
    (BigUint::from(1_u8) << p) - 1_u8
}

/// Returns the `[x,y]` that has these x + y and y − x.
fn with_pair(sum: &BigUint, difference: &BigUint) -> Matrix {
    Matrix::bisymmetric((sum - difference) / 2_u8, (sum + difference) / 2_u8)
}

/// Returns `[x,x+1]` with this 2x + 1, which is its absolute determinant. It is an atom exactly if that is a prime.
fn with_sum(sum: &BigUint) -> Matrix {
    with_pair(sum, &1_u8.into())
}

/// Returns a product of two primes that no method here can factor.
fn unfactorable() -> BigUint {
    mersenne(521) * mersenne(607)
}

/// Returns the odd part of 300!, which has over 10³⁰ divisors.
fn with_very_many_divisors() -> BigUint {
    parse("300!/2^296 1").w
}

/// Returns the verdict on `matrix`, after checking the factors of a non-atom.
fn verdict_by(matrix: &Matrix, effort: Effort) -> Verdict {
    let verdict = decide(matrix, effort).unwrap();
    if let Verdict::NonAtom(split) = &verdict {
        assert!(!split.left.is_unit() && !split.right.is_unit());
        assert_eq!(&(&split.left * &split.right), matrix);
    }
    verdict
}

fn verdict(matrix: &Matrix) -> Verdict {
    verdict_by(matrix, ample())
}

/// Draws a candidate whose entries have up to so many `bytes`.
fn draw_candidate(random: &mut SmallRng, bytes: usize, bisymmetric: bool) -> Matrix {
    loop {
        let [w, x, y, z] = [0; 4].map(|_| {
            BigUint::from_bytes_le(&(0..bytes).map(|_| random.random()).collect::<Vec<_>>())
        });
        let matrix = if bisymmetric {
            Matrix::bisymmetric(w, x)
        } else {
            Matrix::new(w, x, y, z)
        };
        if matrix.is_candidate() {
            return matrix;
        }
    }
}

#[test]
fn the_atoms_among_n_factorial_and_its_successor_are_the_known_ones() {
    let is_atom = |n: &u32| verdict(&parse(&format!("{n}! {n}!+1"))).name() == "atom";
    let atoms: Vec<_> = (1..=14).filter(is_atom).collect();
    assert_eq!(atoms, [1, 2, 3, 5, 12]);
}

#[test]
fn the_family_of_theorem_5_1_is_recognized_at_any_length() {
    for n in [63, 64, 65, 33_000] {
        let matrix = parse(&format!("2^{n}+1 2^{n}-1"));
        assert!(verdict(&matrix).reason().starts_with("Theorem 5.1"), "{n}");
    }
}

#[test]
fn an_atom_by_a_theorem_is_factored_without_factoring_its_determinant() {
    assert_eq!(factorizations(&parse("10^4000+1 10^9000")).lengths(), [1]);
}

#[test]
fn a_high_power_of_an_atom_has_only_that_length() {
    let power = parse("(3^300-1)/2 (3^300+1)/2");
    assert_eq!(factorizations(&power).lengths(), [300]);
}

#[test]
fn two_neighbouring_fibonacci_numbers_have_a_known_split() {
    let splits = factorizations(&parse("fib(100) fib(101)")).splits();
    let known = [
        pair(3, 5),
        parse("112691542220706229705 3230044303428645192"),
    ];
    assert!(splits.contains(&known));
}

#[test]
fn long_matrices_get_the_reason_that_their_form_gives() {
    for (text, reason) in [
        ("fib(100) fib(101)", "divisors of x + y"),
        ("10^9999+1 2 3 10^9999+7", "Theorem 1.1(3)"),
        ("10^4000+1 10^9000", "Corollary 6.4"),
        ("2^521-1 0 0 1", "Theorem 1.1(2)"),
        ("0 1 (2^521-1)*(2^31-1) 0", "adjacent entries share"),
        ("(2^521-1)*(2^607-1) 0", "adjacent entries share"),
        ("10^9999 1 1 0", "a row or column is dominant"),
        ("2^606-1 2^606", "Theorem 1.1(4)"),
    ] {
        assert!(verdict(&parse(text)).reason().starts_with(reason), "{text}");
    }
}

#[test]
fn a_matrix_with_a_hard_determinant_of_128_bits_is_decided() {
    let matrix =
        parse("6799303403871939458 11372100897280255939 17347220343959451395 10298347209557164021");
    assert!(decide(&matrix, ample()).is_ok());
}

#[test]
fn the_sieve_splits_two_long_primes() {
    let p = mersenne(61);
    let q = mersenne(89);
    let all = factorizations(&with_sum(&(&p * &q)));
    assert_eq!(all.lengths(), [2]);
    assert_eq!(all.probable_primes(), [&q]);
}

#[test]
fn a_small_factor_is_found_beside_one_that_cannot_be_factored() {
    let mut random = SmallRng::seed_from_u64(1);
    for round in 0..16 {
        let bisymmetric = round % 2 == 0;
        let small_is_left = round % 4 < 2;
        let mut products = std::iter::repeat_with(|| {
            let small = draw_candidate(&mut random, 2, bisymmetric);
            let large = draw_candidate(&mut random, 100, bisymmetric);
            if small_is_left {
                &small * &large
            } else {
                &large * &small
            }
        });
        assert_eq!(
            verdict(&products.find(Matrix::is_candidate).unwrap()).name(),
            "non-atom"
        );
    }
}

/// Beyond 128 bits a verdict tries the small divisors from both sides, and the graph tries all from the left.
#[test]
fn verdicts_on_long_determinants_agree_with_the_graph() {
    let mut random = SmallRng::seed_from_u64(2);
    let mut verdicts_seen = BTreeSet::new();
    for round in 0..40 {
        let matrix = draw_candidate(&mut random, 9, round % 4 == 0);
        let name = verdict(&matrix).name();
        let all = factorizations(&matrix);
        assert_eq!(name == "atom", all.lengths() == [1], "{matrix}");
        for atoms in all.iter().take(3) {
            let product = atoms
                .iter()
                .fold(pair(1, 0), |product, atom| &product * atom);
            assert_eq!(product, matrix);
        }
        verdicts_seen.insert(name);
    }
    assert_eq!(verdicts_seen.len(), 2);
}

fn divisors(n: u64) -> Vec<u64> {
    let mut all = vec![1];
    for power in primes::factor_u64(n) {
        let without_prime = all.clone();
        for exponent in 1..=power.exponent {
            let factor = (power.prime as u64).pow(exponent);
            all.extend(without_prime.iter().map(|divisor| divisor * factor));
        }
    }
    all
}

/// The x + y and the y − x of a bisymmetric `[x,y]`.
type SumAndDifference = (u64, u64);

/// Lists the left factors of a bisymmetric matrix whose cofactor is no unit, by trying every pair of divisors.
fn left_factors((sum, difference): SumAndDifference) -> Vec<SumAndDifference> {
    let is_non_unit = |s: u64, t: u64| t < s && (s - t).is_multiple_of(2);
    let of_difference = divisors(difference);
    let mut factors = Vec::new();
    for s in divisors(sum) {
        for &t in &of_difference {
            if is_non_unit(s, t) && is_non_unit(sum / s, difference / t) {
                factors.push((s, t));
            }
        }
    }
    factors
}

#[test]
fn meeting_in_the_middle_agrees_with_trying_every_pair() {
    let mut random = SmallRng::seed_from_u64(3);
    let mut verdicts_seen = BTreeSet::new();
    for round in 0..200 {
        // This has 6144 odd divisors, more than the simple form of the table takes.
        let rich = (27 * 25 * 7 * 11 * 13 * 17 * 19 * 23 * 29 * 31 * 37_u64) << (round % 3);
        let x = random.random_range(1 << 27..1 << (28 + round % 17));
        let difference = if round % 2 == 0 { rich } else { rich - 2 * x };
        let y = x + difference;
        if gcd(x, y) > 1 {
            continue;
        }
        let has_factors = !left_factors((x + y, difference)).is_empty();
        let expected = if has_factors { "non-atom" } else { "atom" };
        assert_eq!(verdict(&pair(x, y)).name(), expected, "{x} {difference}");
        verdicts_seen.insert(expected);
    }
    assert_eq!(verdicts_seen.len(), 2);
}

/// The interval for s/t is so narrow that few of the divisors of y − x will do. The pair (t + 2, t) is built in.
#[test]
fn paired_divisors_find_a_rare_factor_among_very_many_divisors() {
    let difference = with_very_many_divisors();
    let some_divisors = divisors(3_u64.pow(5) * 343 * 41 * 97 * 101 * 293).into_iter();
    let t = some_divisors
        .filter(|t| *t < 1 << 18 && primes::is_prime((t + 2).into()))
        .max()
        .unwrap();
    let sum = (&difference / t + 2_u8) * (t + 2);
    let matrix = with_pair(&sum, &difference);
    assert!(matrix.is_candidate());
    assert_eq!(verdict(&matrix).name(), "non-atom");
}

#[test]
fn the_lattice_method_finds_a_small_right_factor_among_very_many_divisors() {
    let mut random = SmallRng::seed_from_u64(5);
    let difference = with_very_many_divisors();
    let left = with_pair(&(&difference * 2_u8 + 1_u8), &difference);
    let mut products = std::iter::repeat_with(|| &left * &draw_candidate(&mut random, 1, false));
    let product = products.find(Matrix::is_candidate).unwrap();
    assert_eq!(verdict(&product).name(), "non-atom");
}

#[test]
fn a_prime_sum_needs_no_factors_of_the_difference() {
    let matrix = with_pair(&mersenne(1279), &unfactorable());
    assert_eq!(
        verdict(&matrix),
        Verdict::Atom(Proof::PrimeSum(mersenne(1279)))
    );
}

#[test]
fn wrong_known_primes_give_no_answer() {
    let matrix = with_sum(&unfactorable());
    let wrong = [unfactorable(), 7_u8.into(), BigUint::ZERO];
    let refusal = stopped_after(CHECKS_INTO_THE_CURVES, |effort| {
        decide(&matrix, effort.with_primes(&wrong))
    });
    assert!(
        matches!(refusal, Err(Undecided::Factoring { .. })),
        "{refusal:?}"
    );
}

#[test]
fn a_known_prime_gives_the_verdict() {
    let known = [mersenne(607)];
    let verdict = verdict_by(&with_sum(&unfactorable()), ample().with_primes(&known));
    assert_eq!(verdict.name(), "non-atom");
}

#[test]
fn a_known_prime_gives_the_factorizations_and_counts_as_only_probable() {
    let known = [mersenne(607)];
    let all = Factorizations::of(&with_sum(&unfactorable()), ample().with_primes(&known)).unwrap();
    assert_eq!(all.probable_primes(), [&mersenne(521), &mersenne(607)]);
}

#[test]
fn a_power_of_a_long_prime_is_factored_without_help() {
    let matrix = with_sum(&mersenne(521).pow(7));
    assert_eq!(factorizations(&matrix).lengths(), [7]);
}

/// Without the limit, these would need a long test for a prime, the curves, and the sieve.
#[test]
fn no_long_step_is_taken_once_the_time_is_up() {
    for sum in [
        mersenne(21_701),
        unfactorable(),
        mersenne(107) * mersenne(127),
    ] {
        assert!(decide(&with_sum(&sum), within(Duration::ZERO)).is_err());
    }
}

#[test]
fn the_time_limit_ends_a_search_that_cannot_succeed() {
    let matrix = with_sum(&unfactorable());
    assert!(decide(&matrix, within(Duration::from_millis(200))).is_err());
}

/// The test of this prime starts after some 200 checks, and takes more than 2000.
#[test]
fn a_stop_ends_the_test_for_a_prime() {
    let matrix = with_sum(&mersenne(2203));
    let refusal = stopped_after(1000, |effort| decide(&matrix, effort));
    assert!(
        matches!(refusal, Err(Undecided::Primality { .. })),
        "{refusal:?}"
    );
}

#[test]
fn a_stop_ends_the_elliptic_curves() {
    let matrix = with_sum(&unfactorable());
    let refusal = stopped_after(CHECKS_INTO_THE_CURVES, |effort| decide(&matrix, effort));
    assert!(
        matches!(refusal, Err(Undecided::Factoring { .. })),
        "{refusal:?}"
    );
}

#[test]
fn the_limit_on_divisors_ends_a_graph_that_is_too_large() {
    let refusal =
        Factorizations::of(&parse("1 10^9999 0 1"), with_divisor_limit(10_000)).unwrap_err();
    assert_eq!(refusal, matoms_algebra::Undecided::Divisors(10_000).into());
}

/// The atoms of a factorization up to order, sorted.
type Multiset = Vec<SumAndDifference>;
type Multisets = BTreeSet<Multiset>;

/// Returns all multisets of atoms whose product is `matrix`, by trying all factors. `known` keeps the results.
fn multisets(
    matrix: SumAndDifference,
    known: &mut HashMap<SumAndDifference, Multisets>,
) -> Multisets {
    if let Some(found) = known.get(&matrix) {
        return found.clone();
    }
    let (sum, difference) = matrix;
    let mut found = Multisets::new();
    for (s, t) in left_factors(matrix) {
        let is_atom = multisets((s, t), known).contains(&vec![(s, t)]);
        if !is_atom {
            continue;
        }
        for mut multiset in multisets((sum / s, difference / t), known) {
            multiset.push((s, t));
            multiset.sort_unstable();
            found.insert(multiset);
        }
    }
    if found.is_empty() {
        found.insert(vec![matrix]);
    }
    known.insert(matrix, found.clone());
    found
}

/// Returns the larger number of atoms that one multiset has and the other lacks.
fn distance(first: &Multiset, second: &Multiset) -> u64 {
    let mut unmatched = second.clone();
    for atom in first {
        if let Some(index) = unmatched.iter().position(|other| other == atom) {
            unmatched.remove(index);
        }
    }
    let shared = second.len() - unmatched.len();
    (first.len().max(second.len()) - shared) as u64
}

/// Returns the longest step of a minimum spanning tree of the multisets, which it finds by Prim's method.
fn catenary_degree(all: &Multisets) -> u64 {
    let first = all.first().unwrap();
    // These are the multisets that the tree has not reached, each with its distance from the tree.
    let mut waiting: Vec<_> = all
        .iter()
        .map(|multiset| (distance(multiset, first), multiset))
        .collect();
    let mut degree = 0;
    while let Some(nearest) = (0..waiting.len()).min_by_key(|&index| waiting[index].0) {
        let (step, reached) = waiting.swap_remove(nearest);
        degree = degree.max(step);
        for (least, multiset) in &mut waiting {
            *least = distance(multiset, reached).min(*least);
        }
    }
    degree
}

#[test]
fn invariants_up_to_order_are_the_known_ones() {
    for (x, y, splits, ordered, unordered, lengths, degree) in [
        (7, 8, 1, 2_u32, 1_u32, &[2][..], 0),
        (29, 34, 3, 5, 2, &[2, 3], 3),
        (1241, 1270, 5, 7, 2, &[2, 5], 5),
        (3791, 3931, 35, 436, 16, &[4, 5], 3),
        (2, 1, 0, 1, 1, &[1], 0),
        (0, 1, 0, 1, 1, &[0], 0),
    ] {
        let all = factorizations(&pair(x, y));
        assert_eq!(all.splits().len(), splits);
        assert_eq!(*all.count(), ordered.into());
        assert_eq!(all.lengths(), lengths);
        let found = all.unordered(ample()).unwrap().unwrap();
        assert_eq!(found.count, unordered.into());
        assert_eq!(found.catenary_degree, degree);
    }
}

#[test]
fn factors_that_need_not_commute_have_no_invariants_up_to_order() {
    for text in ["15 10", "4 7 7 5"] {
        assert_eq!(factorizations(&parse(text)).unordered(ample()), Ok(None));
    }
}

/// Draws a product of two to six small bisymmetric matrices.
fn draw_product(random: &mut SmallRng) -> SumAndDifference {
    let mut sum = 1;
    let mut difference = 1;
    for _ in 0..random.random_range(2..=6) {
        let a = random.random_range(1..8);
        let t = [1, 1, 1, 2, 7, 11, 13, 29][random.random_range(0..8)];
        sum *= t + 2 * a;
        difference *= t;
    }
    (sum, difference)
}

#[test]
fn invariants_up_to_order_agree_with_listing_the_multisets() {
    let mut random = SmallRng::seed_from_u64(4);
    let mut known = HashMap::new();
    let mut degrees = BTreeSet::new();
    for _ in 0..1500 {
        let (sum, difference) = draw_product(&mut random);
        let x = (sum - difference) / 2;
        let y = (sum + difference) / 2;
        if gcd(x, y) > 1 {
            continue;
        }
        let listed = multisets((sum, difference), &mut known);
        let found = factorizations(&pair(x, y))
            .unordered(ample())
            .unwrap()
            .unwrap();
        assert_eq!(found.count, listed.len().into(), "{x} {y}");
        assert_eq!(found.catenary_degree, catenary_degree(&listed), "{x} {y}");
        degrees.insert(found.catenary_degree);
    }
    assert!(degrees.is_superset(&[0, 2, 3, 4].into()), "{degrees:?}");
}

#[test]
fn splits_and_edges_are_those_of_multiplying_everything() {
    let mut expected: HashMap<_, BTreeSet<[Matrix; 2]>> = HashMap::new();
    exhaustive::for_each_product(9, |left, right, product| {
        if left.has_positive_determinant() && !matoms_algebra::theorems::theorem_5_1(product) {
            expected
                .entry(product)
                .or_default()
                .insert([left.into(), right.into()]);
        }
    });
    for (matrix, expected) in expected {
        let all = factorizations(&matrix.into());
        assert!(all.splits().into_iter().eq(expected), "{matrix}");
        let divisors: Vec<_> = all.divisors().collect();
        assert!(
            all.edges()
                .all(|edge| &edge.atom * &divisors[edge.to] == divisors[edge.from]),
            "{matrix}"
        );
    }
}

#[test]
fn commuting_factors_are_listed_once_and_as_in_the_tables() {
    let splits = |x, y| factorizations(&pair(x, y)).splits();
    assert_eq!(
        splits(29, 34),
        [
            [pair(1, 2), pair(13, 8)],
            [pair(1, 6), pair(5, 4)],
            [pair(2, 7), pair(4, 3)]
        ]
    );
    assert_eq!(splits(5, 4), [[pair(1, 2), pair(1, 2)]]);
}

#[test]
fn a_bisymmetric_matrix_that_is_not_coprime_has_its_splits_in_both_orders() {
    assert_eq!(factorizations(&pair(15, 10)).splits().len(), 22);
}

#[test]
fn a_composite_sum_proves_a_non_atom_if_the_difference_is_below_its_root() {
    let sum = unfactorable();
    let odd_below_root = (sum.sqrt() - 1_u8) | BigUint::from(1_u8);
    assert_eq!(
        is_atom(&with_pair(&sum, &odd_below_root), ample()),
        Ok(false)
    );
}

/// If the two primes of the sum were of one size, this matrix would be an atom.
#[test]
fn a_composite_sum_proves_nothing_if_the_difference_is_above_its_root() {
    let sum = unfactorable();
    let difference = BigUint::from(3_u8).pow(357);
    assert!(difference > sum.sqrt());
    let matrix = with_pair(&sum, &difference);
    let answer = stopped_after(CHECKS_INTO_THE_CURVES, |effort| is_atom(&matrix, effort));
    assert!(answer.is_err());
}

#[test]
fn a_proof_without_factors_agrees_with_the_search_for_them() {
    let mut random = SmallRng::seed_from_u64(6);
    let mut seen = BTreeSet::new();
    let mut prime = |bits: u32| {
        let start = random.random_range(1_u128 << (bits - 1)..1 << bits);
        BigUint::from((start..).find(|&n| primes::is_prime(n)).unwrap())
    };
    for bits in 30..45 {
        let p = prime(36);
        let q = prime(38);
        let difference = prime(bits);
        let matrix = with_pair(&(&p * &q), &difference);
        // A split is (p,1)·(q,difference) or (q,1)·(p,difference), and p is below q.
        let expected = difference > q;
        assert_eq!(is_atom(&matrix, ample()), Ok(expected), "{matrix}");
        seen.insert(expected);
    }
    assert_eq!(seen.len(), 2);
}

#[test]
fn the_witness_of_an_unknown_split_shows_that_its_number_is_composite() {
    let composite = unfactorable();
    let matrix = parse("0 1 (2^521-1)*(2^607-1) 0");
    let finding = stopped_after(CHECKS_INTO_THE_CURVES, |effort| classify(&matrix, effort));
    let Ok(Finding::Unsplit(unsplit)) = finding else {
        panic!("{finding:?}")
    };
    assert_eq!(unsplit.composite(), &composite);
    let power = BigUint::from(unsplit.witness()).modpow(&(&composite - 1_u8), &composite);
    assert_ne!(power, BigUint::from(1_u8));
}

#[test]
fn a_determinant_with_more_divisors_than_can_be_tried_is_refused_first() {
    let matrix = with_sum(&with_very_many_divisors());
    let asked = Cell::new(0);
    let wanted = || {
        asked.set(asked.get() + 1);
        true
    };
    let refusal = Factorizations::of(&matrix, ample().while_wanted(&wanted)).unwrap_err();
    assert!(refusal.to_string().contains("too many divisors to try"));
    assert!(asked.get() < 100);
}

/// The divisors of `[[2^a,0],[0,3^b]]` are the (a + 1)(b + 1) diagonal ones.
#[test]
fn a_matrix_with_just_as_many_divisors_as_the_limit_is_factored() {
    let limited =
        |divisors| Factorizations::of(&parse("2^70 0 0 3^9"), with_divisor_limit(divisors));
    assert_eq!(limited(710).unwrap().divisors().count(), 710);
    assert_eq!(
        limited(709).unwrap_err(),
        matoms_algebra::Undecided::Divisors(709).into()
    );
}

/// `[[1,n],[0,1]]` has the left factors `[[1,k],[0,1]]` for 0 < k < n.
#[test]
fn a_limit_on_splits_keeps_the_least_and_counts_all() {
    let all = factorizations(&parse("1 50 0 1"));
    let splits = all.into_splits(2, ample()).unwrap();
    assert_eq!(splits.count(), 49);
    let expected = [["1 1 0 1", "1 49 0 1"], ["1 2 0 1", "1 48 0 1"]];
    assert!(splits.iter().eq(expected.map(|split| split.map(parse))));
}

/// The matrix's 12,001 divisors take some 12 MB of the 16 MiB that a small limit grants, and their cofactors 10 MB.
#[test]
fn splits_are_refused_if_their_left_factors_do_not_fit_beside_the_graph() {
    let effort = with_divisor_limit(20_000);
    let splits = |limit| {
        let all = factorizations(&parse("2^12000 0 0 1"));
        all.into_splits(limit, effort).map(|splits| splits.count())
    };
    assert_eq!(splits(10), Ok(11_999));
    assert_eq!(
        splits(usize::MAX),
        Err(matoms_algebra::Undecided::Divisors(20_000).into())
    );
}
