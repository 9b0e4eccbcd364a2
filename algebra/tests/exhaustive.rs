//! Verdicts, factorizations and theorems against exhaustive multiplication of all small matrices.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::LazyLock;
use std::time::Duration;

use matoms_algebra::big::{self, Effort, Factorizations, Verdict, decide};
use matoms_algebra::theorems::{self, Theorem};
use matoms_algebra::{Limits, Matrix, exhaustive};

/// The atoms with entries up to 24. Finding them is slow, so the tests share them.
static ATOMS_UP_TO_24: LazyLock<HashSet<Matrix>> = LazyLock::new(|| exhaustive::atoms(24));

/// Limits whose time no test reaches, however slow the machine is.
fn ample() -> Limits {
    Limits {
        time: Duration::from_secs(24 * 3600),
        ..Limits::default()
    }
}

/// For each length, how many factorizations have it.
type Lengths = BTreeMap<u64, u128>;

/// Counts the factorizations of a non-unit by their length. `rests` has, for each non-atom, what is left of it when
/// each possible first atom is taken off. `known` keeps the results.
fn lengths(
    matrix: Matrix,
    rests: &HashMap<Matrix, Vec<Matrix>>,
    known: &mut HashMap<Matrix, Lengths>,
) -> Lengths {
    if let Some(found) = known.get(&matrix) {
        return found.clone();
    }
    let Some(own_rests) = rests.get(&matrix) else {
        // An atom has one factorization, of length 1.
        return Lengths::from([(1, 1)]);
    };
    let mut found = Lengths::new();
    for &rest in own_rests {
        for (length, count) in lengths(rest, rests, known) {
            *found.entry(length + 1).or_default() += count;
        }
    }
    known.insert(matrix, found.clone());
    found
}

/// Asserts that each matrix with entries up to `bound` gets the right verdict, given the `atoms` among them.
fn check_verdicts(bound: u64, atoms: &HashSet<Matrix>) {
    for matrix in exhaustive::matrices(bound) {
        match decide(&matrix.into(), Effort::new(ample())).unwrap() {
            Verdict::Singular => assert_eq!(matrix.w * matrix.z, matrix.x * matrix.y),
            Verdict::Unit => assert!(matrix == Matrix::I || matrix == Matrix::J),
            Verdict::Atom(_) => assert!(atoms.contains(&matrix), "{matrix}"),
            Verdict::NonAtom(split) => {
                assert!(
                    !matrix.is_singular() && !split.left.is_unit() && !split.right.is_unit(),
                    "{matrix}"
                );
                assert_eq!(&split.left * &split.right, big::Matrix::from(matrix));
            }
        }
    }
}

/// Asserts that each non-unit with entries up to `bound` has the right number and lengths of factorizations, and
/// that the first few of them are true.
fn check_factorizations(bound: u64, atoms: &HashSet<Matrix>) {
    let mut rests: HashMap<_, Vec<_>> = HashMap::new();
    exhaustive::for_each_product(bound, |left, right, product| {
        if left.has_positive_determinant() && atoms.contains(&left) {
            rests.entry(product).or_default().push(right);
        }
    });
    let mut known = HashMap::new();
    for matrix in
        exhaustive::matrices(bound).filter(|matrix| !matrix.is_singular() && !matrix.is_unit())
    {
        let expected = lengths(matrix, &rests, &mut known);
        let found = Factorizations::of(&matrix.into(), Effort::new(ample())).unwrap();
        assert_eq!(
            *found.count(),
            expected.values().sum::<u128>().into(),
            "{matrix}"
        );
        assert!(found.lengths().iter().eq(expected.keys()), "{matrix}");
        for factors in found.iter().take(3) {
            let factors = Vec::from_iter(factors.iter().map(|factor| factor.small().unwrap()));
            assert!(
                factors.iter().all(|factor| atoms.contains(factor)),
                "{matrix}"
            );
            assert_eq!(
                factors.into_iter().try_fold(Matrix::I, Matrix::checked_mul),
                Some(matrix)
            );
        }
    }
}

#[test]
fn multiplying_finds_the_known_numbers_of_atoms() {
    assert_eq!(ATOMS_UP_TO_24.len(), 24_418);
    let count_up_to = |n: u64| {
        let is_within = |atom: &&Matrix| atom.rows().as_flattened().iter().all(|&entry| entry <= n);
        ATOMS_UP_TO_24.iter().filter(is_within).count()
    };
    let counts: Vec<_> = (1..=12).map(count_up_to).collect();
    assert_eq!(
        counts,
        [4, 10, 26, 42, 112, 136, 322, 444, 684, 828, 1530, 1734]
    );
}

#[test]
fn verdicts_agree_up_to_24() {
    check_verdicts(24, &ATOMS_UP_TO_24);
}

#[test]
fn factorizations_agree_up_to_14() {
    check_factorizations(14, &exhaustive::atoms(14));
}

#[test]
#[ignore = "takes a minute"]
fn factorizations_agree_up_to_24() {
    check_factorizations(24, &ATOMS_UP_TO_24);
}

#[test]
fn each_theorem_covers_some_matrices_and_only_atoms() {
    for theorem in Theorem::ALL {
        let covered: Vec<_> = exhaustive::matrices(24)
            .filter(|&matrix| theorem.applies_to(matrix))
            .collect();
        assert!(covered.len() >= 4, "{theorem}");
        assert!(
            covered.iter().all(|matrix| ATOMS_UP_TO_24.contains(matrix)),
            "{theorem}"
        );
    }
}

#[test]
fn proposition_3_1_allows_every_atom() {
    assert!(
        ATOMS_UP_TO_24
            .iter()
            .all(|&atom| theorems::proposition_3_1(atom))
    );
}

#[test]
fn the_determinant_of_a_candidate_obeys_lemmas_4_1_and_4_2() {
    for matrix in exhaustive::matrices(24) {
        if let Some(least) = theorems::lemma_4_1(matrix) {
            assert!(matrix.abs_determinant() >= least, "{matrix}");
            assert!(theorems::lemma_4_2(matrix.abs_determinant()), "{matrix}");
        }
    }
}

/// One pass serves all three theorems, since multiplying everything is slow.
#[test]
fn every_product_obeys_theorems_5_1_and_6_1_and_6_3() {
    let mut products_in_b_star = 0;
    exhaustive::for_each_product(24, |left, right, product| {
        assert_ne!(theorems::theorem_6_1(product), Some(false), "{product}");
        assert_ne!(theorems::theorem_6_3(product), Some(false), "{product}");
        if theorems::theorem_5_1(product) {
            assert!(theorems::theorem_5_1(left), "{product}");
            assert!(theorems::theorem_5_1(right), "{product}");
            products_in_b_star += 1;
        }
    });
    assert!(products_in_b_star > 100);
}

/// For n = 0 the paper's formula gives 2I.
#[test]
fn the_family_of_theorem_5_1_leaves_out_its_one_non_atom() {
    assert!(!theorems::proposition_3_1(Matrix::new(2, 0, 0, 2)));
    assert!(theorems::theorem_5_1_family(0).is_none());
}

#[test]
fn the_bound_of_theorem_6_3_is_sharp() {
    for x in [4, 8, 4000] {
        let at_bound = Matrix::bisymmetric(x, 1 + x * x / 4);
        let [left, right] = theorems::theorem_6_3_sharp(x).unwrap();
        assert_eq!(left.checked_mul(right), Some(at_bound));
        assert_eq!(theorems::theorem_6_3(at_bound), Some(true));
        let beyond_bound = Matrix::bisymmetric(x, 3 + x * x / 4);
        assert!(theorems::corollary_6_4(beyond_bound));
    }
}
