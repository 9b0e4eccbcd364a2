//! Properties of random matrices with entries of up to 64 bits, known values, and limits.
//!
//! The random matrices come from fixed seeds.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use matoms_algebra::big::{self, BigUint, Effort, Factorizations, Verdict, decide};
use matoms_algebra::{Limits, Matrix, Undecided, primes};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// Limits whose time no test reaches, however slow the machine is.
fn ample() -> Limits {
    Limits {
        time: Duration::from_secs(24 * 3600),
        ..Limits::default()
    }
}

/// Draws matrices with entries of up to so many `bits`, until one is `wanted`.
fn draw(
    random: &mut SmallRng,
    bits: u32,
    bisymmetric: bool,
    wanted: impl Fn(Matrix) -> bool,
) -> Matrix {
    loop {
        let [w, x, y, z] = [0; 4].map(|_| random.random::<u64>() >> (64 - bits));
        let matrix = if bisymmetric {
            Matrix::bisymmetric(w, x)
        } else {
            Matrix::new(w, x, y, z)
        };
        if wanted(matrix) {
            return matrix;
        }
    }
}

/// Returns the verdict on `matrix`, after checking the factors of a non-atom.
fn verdict(matrix: Matrix) -> Verdict {
    let verdict = decide(&matrix.into(), Effort::new(ample())).unwrap();
    if let Verdict::NonAtom(split) = &verdict {
        assert!(!split.left.is_unit() && !split.right.is_unit());
        assert_eq!(&split.left * &split.right, big::Matrix::from(matrix));
    }
    verdict
}

/// Returns the factorizations of `matrix`, unless it is singular or one of the `limits` is reached.
fn factorizations(matrix: Matrix, limits: Limits) -> Result<Factorizations, big::Undecided> {
    Factorizations::of(&matrix.into(), Effort::new(limits))
}

#[test]
fn a_product_of_non_units_is_no_atom() {
    let mut random = SmallRng::seed_from_u64(1);
    // Only a candidate needs a search for its factors.
    let mut candidates = 0;
    for round in 0..6000 {
        let bisymmetric = round % 3 == 0;
        let [left, right] = [0; 2].map(|_| {
            let bits = random.random_range(3..=if bisymmetric { 31 } else { 22 });
            draw(&mut random, bits, bisymmetric, |matrix| {
                matrix.is_candidate() || (round % 5 == 0 && matrix.abs_determinant() > 1)
            })
        });
        let product = left.checked_mul(right).unwrap();
        if product.is_candidate() {
            candidates += 1;
        }
        assert_eq!(verdict(product).name(), "non-atom", "{left}·{right}");
    }
    assert!(candidates > 1000, "{candidates}");
}

#[test]
fn products_with_entries_near_2_to_the_64_split() {
    let mut random = SmallRng::seed_from_u64(2);
    // Only a candidate needs a search for its factors.
    let mut candidates = 0;
    while candidates < 6 {
        let [left, right] =
            [0; 2].map(|_| draw(&mut random, 32, candidates % 2 == 0, Matrix::is_candidate));
        // A determinant with small factors only keeps the test quick.
        let smooth = primes::factor_u64(left.abs_determinant() as u64)
            .iter()
            .all(|power| power.prime < 1 << 24);
        if let Some(product) = left
            .checked_mul(right)
            .filter(|product| smooth && product.is_candidate() && product.w > 1 << 63)
        {
            assert_eq!(verdict(product).name(), "non-atom", "{left}·{right}");
            candidates += 1;
        }
    }
}

#[test]
fn associates_and_transposes_share_a_verdict() {
    let mut random = SmallRng::seed_from_u64(3);
    let mut seen = BTreeSet::new();
    for round in 0..1000 {
        let bits = random.random_range(4..=32);
        let matrix = draw(&mut random, bits, round % 4 == 0, Matrix::is_candidate);
        let name = verdict(matrix).name();
        for relative in matrix
            .associates()
            .into_iter()
            .chain(matrix.transpose().associates())
        {
            assert_eq!(verdict(relative).name(), name, "{matrix}");
        }
        seen.insert(name);
    }
    assert_eq!(seen, BTreeSet::from(["atom", "non-atom"]));
}

#[test]
fn factorizations_have_the_known_lengths() {
    for (text, expected) in [
        ("5 4", &[(2, 1)][..]),
        ("2 0", &[(2, 2)]),
        ("6 0", &[(4, 24)]),
        ("15 10", &[(2, 4), (3, 4), (5, 4)]),
        (
            "8 16",
            &[(2, 2), (7, 64), (9, 190), (10, 124), (11, 26), (12, 12)],
        ),
        ("1 0", &[(0, 1)]),
    ] {
        let all = factorizations(text.parse().unwrap(), ample()).unwrap();
        let mut counts = BTreeMap::new();
        let distinct: BTreeSet<_> = all.iter().collect();
        for factors in distinct {
            *counts.entry(factors.len()).or_insert(0_u32) += 1;
        }
        assert_eq!(*all.count(), counts.values().sum::<u32>().into());
        assert_eq!(counts.into_iter().collect::<Vec<_>>(), expected, "{text}");
    }
}

#[test]
fn the_papers_example_has_the_known_delta_set_and_elasticity() {
    let all = factorizations(Matrix::bisymmetric(15, 10), ample()).unwrap();
    assert_eq!(all.delta_set(), [1, 2]);
    assert_eq!(all.elasticity().to_string(), "5/2");
}

#[test]
fn a_multiple_of_the_identity_has_a_multinomial_count() {
    // 2⁶³·I is 63 copies each of diag(2,1) and diag(1,2), in any order.
    let all = factorizations(Matrix::bisymmetric(1 << 63, 0), ample()).unwrap();
    assert_eq!(
        *all.count(),
        num_integer::binomial(BigUint::from(126_u8), 63_u8.into())
    );
    assert_eq!(all.lengths(), [126]);
}

#[test]
fn a_matrix_with_too_many_divisors_is_refused() {
    let few = Limits {
        divisors: 1000,
        ..ample()
    };
    let refusal = factorizations(Matrix::new(1, 10_u64.pow(18), 0, 1), few);
    assert_eq!(refusal.unwrap_err(), Undecided::Divisors(1000).into());
}

#[test]
fn a_singular_matrix_has_no_factorizations_to_count() {
    let refusal = factorizations(Matrix::new(1, 2, 2, 4), ample());
    assert_eq!(refusal.unwrap_err(), Undecided::Singular.into());
}

/// A candidate whose determinant is a product of two primes of about 60 bits.
fn hard_to_factor() -> Matrix {
    let mut random = SmallRng::seed_from_u64(4);
    let has_prime_determinant =
        |matrix: Matrix| matrix.is_candidate() && primes::is_prime(matrix.abs_determinant());
    loop {
        let left = draw(&mut random, 31, false, has_prime_determinant);
        let right = draw(&mut random, 31, false, has_prime_determinant);
        if let Some(product) = left.checked_mul(right)
            && product.is_candidate()
        {
            return product;
        }
    }
}

/// Limits that allow no time at all.
fn no_time() -> Limits {
    Limits {
        time: Duration::ZERO,
        ..ample()
    }
}

#[test]
#[allow(deprecated, reason = "it tests the released interface")]
fn the_released_decide_gives_no_verdict_without_time_to_factor() {
    assert!(matches!(
        matoms_algebra::decide(hard_to_factor(), no_time()),
        Err(Undecided::Factoring { .. })
    ));
}

#[test]
fn a_determinant_that_there_is_no_time_to_factor_gives_no_verdict() {
    assert!(matches!(
        decide(&hard_to_factor().into(), Effort::new(no_time())),
        Err(big::Undecided::Factoring { .. })
    ));
}

#[test]
fn a_proof_names_the_probable_prime_that_it_rests_on() {
    // 2⁶⁴ + 13 is the first prime above 2⁶⁴.
    let Verdict::Atom(proof) = verdict(Matrix::bisymmetric((1 << 63) + 6, (1 << 63) + 7)) else {
        panic!()
    };
    assert_eq!(
        proof.probable_primes(),
        [&BigUint::from((1_u128 << 64) + 13)]
    );
    assert!(proof.to_string().contains("probable prime"));
}

#[test]
fn a_proof_by_a_small_prime_rests_on_no_probable_prime() {
    let Verdict::Atom(proof) = verdict(Matrix::bisymmetric(5, 6)) else {
        panic!()
    };
    assert!(proof.probable_primes().is_empty());
}

#[test]
fn matrices_are_read_as_people_type_them() {
    for text in [
        "15 10",
        "15 10 10 15",
        "[[15,10],[10,15]]",
        "[15,10;10,15]",
        "[15 10; 10 15]",
        "{{15, 10}, {10, 15}}",
        "15,10",
    ] {
        assert_eq!(text.parse(), Ok(Matrix::new(15, 10, 10, 15)), "{text}");
    }
}

#[test]
fn text_that_is_no_matrix_is_refused() {
    for text in [
        "",
        "1",
        "1 2 3",
        "-1 2",
        "1.5 2",
        "18446744073709551616 1",
        "[[1,2,3],[4]]",
        "[1;2]",
        "[[1,2],[3,4]",
        "1,000 2,000",
    ] {
        assert!(text.parse::<Matrix>().is_err(), "{text}");
    }
}
