//! Programs that were written against a release must keep working. These tests hold the deprecated interface for
//! entries below 2⁶⁴ against the module `big`, which the other tests check.

#![allow(deprecated)]

use std::time::Duration;

use matoms_algebra::big::{self, Effort};
use matoms_algebra::{
    Factorizations, Limits, Matrix, Proof, Undecided, Verdict, decide, exhaustive,
};

/// Limits whose time no test reaches, however slow the machine is.
fn ample() -> Limits {
    Limits {
        time: Duration::from_secs(24 * 3600),
        ..Limits::default()
    }
}

/// Returns the proof that `matrix` is an atom. It panics on any other verdict.
fn proof(matrix: Matrix) -> Proof {
    match decide(matrix, ample()).unwrap() {
        Verdict::Atom(proof) => proof,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_verdicts_are_those_of_big() {
    for matrix in exhaustive::matrices(12) {
        let expected = big::decide(&matrix.into(), Effort::new(ample())).unwrap();
        let found = decide(matrix, ample()).unwrap();
        assert_eq!(found.name(), expected.name(), "{matrix}");
        if let Verdict::NonAtom(split) = found {
            assert!(!split.left.is_unit() && !split.right.is_unit(), "{matrix}");
            assert_eq!(split.left.checked_mul(split.right), Some(matrix));
        }
    }
}

#[test]
fn the_papers_example_has_its_known_factorizations() {
    let matrix = Matrix::bisymmetric(15, 10);
    let all = Factorizations::of(matrix, ample()).unwrap();
    assert_eq!(*all.count(), 12_u8.into());
    assert_eq!(all.lengths(), [2, 3, 5]);
    assert_eq!(all.delta_set(), [1, 2]);
    assert_eq!(all.elasticity().to_string(), "5/2");
    let products = all
        .iter()
        .map(|factors| factors.into_iter().try_fold(Matrix::I, Matrix::checked_mul));
    assert_eq!(Vec::from_iter(products), [Some(matrix); 12]);
}

#[test]
fn a_matrix_with_too_many_divisors_is_refused() {
    let few = Limits {
        divisors: 1000,
        ..ample()
    };
    let refusal = Factorizations::of(Matrix::new(1, 10_u64.pow(18), 0, 1), few);
    assert_eq!(refusal.unwrap_err(), Undecided::Divisors(1000));
}

#[test]
fn a_singular_matrix_has_no_factorizations_to_count() {
    let refusal = Factorizations::of(Matrix::new(1, 2, 2, 4), ample());
    assert_eq!(refusal.unwrap_err(), Undecided::Singular);
}

#[test]
fn a_proof_names_the_probable_prime_that_it_rests_on() {
    // 2⁶⁴ + 13 is the first prime above 2⁶⁴.
    let proof = proof(Matrix::bisymmetric((1 << 63) + 6, (1 << 63) + 7));
    assert_eq!(proof.probable_prime(), Some((1 << 64) + 13));
    assert!(proof.to_string().contains("probable prime"));
}

#[test]
fn a_proof_by_a_small_prime_rests_on_no_probable_prime() {
    assert_eq!(proof(Matrix::bisymmetric(5, 6)).probable_prime(), None);
}
