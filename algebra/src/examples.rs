//! Tests the paper's examples and theorems on this machine, for the command `selftest`.
//!
//! The examples are computed as the paper states them. The theorems are held against [`exhaustive`] multiplication of
//! all small matrices. B\* is the paper's name for the bisymmetric matrices with coprime entries that are not singular.

use std::collections::HashSet;

use crate::big::{self, Effort};
use crate::bisymmetric::is_coprime_non_atom;
// This is re-exported only for programs that were written against a release.
#[allow(deprecated)]
pub use crate::compat::Claim;
use crate::theorems::{self, Theorem};
use crate::{Limits, Matrix, exhaustive};

/// Theorems are held against all matrices with entries up to this bound. The time grows as its fourth power, and
/// this keeps it at about a second.
const BOUND: u64 = 20;

/// A statement, and whether it was found to hold.
#[derive(Clone, Debug)]
pub struct Finding {
    /// The statement, as one line.
    pub statement: String,
    /// Whether it holds. If not, there is a fault in this build or this machine.
    pub holds: bool,
}

impl Finding {
    fn new(statement: &str, holds: bool) -> Self {
        Self {
            statement: statement.into(),
            holds,
        }
    }

    /// The finding on a statement that was tested only for entries up to [`BOUND`].
    fn bounded(statement: &str, holds: bool) -> Self {
        Self::new(&format!("{statement} (entries up to {BOUND})"), holds)
    }
}

/// Tests every claim, in about a second.
pub fn claims() -> Vec<Finding> {
    let atoms = exhaustive::atoms(BOUND);
    let mut findings = vec![
        equation_1(),
        square_is_no_atom(),
        product_leaves_b_star(),
        family_of_theorem_5_1(),
        theorem_6_3_is_sharp(),
    ];
    for theorem in Theorem::ALL {
        findings.push(covers_only_atoms(theorem, &atoms));
    }
    findings.push(proposition_3_1(&atoms));
    findings.extend(lemmas_on_determinants());
    findings.extend(theorems_on_products());
    findings.push(verdicts_agree(&atoms));
    findings
}

/// Returns the bisymmetric matrix `[x,y]`.
fn pair(x: u64, y: u64) -> Matrix {
    Matrix::bisymmetric(x, y)
}

fn is_product(product: Matrix, left: Matrix, right: Matrix) -> bool {
    left.checked_mul(right) == Some(product)
}

/// Whether the verdict on `matrix` is that it is an atom.
fn is_atom(matrix: Matrix) -> bool {
    let verdict = big::decide_in(&matrix.to_generic(), Effort::new(Limits::default()));
    matches!(verdict, Ok(big::Verdict::Atom(_)))
}

fn equation_1() -> Finding {
    let matrix = pair(15, 10);
    let left = Matrix::new(1, 2, 3, 1);
    let right = Matrix::new(1, 4, 7, 3);
    let splits_both_ways =
        is_product(matrix, left, right) && is_product(matrix, pair(5, 0), pair(3, 2));
    let factorizations = big::Factorizations::of(&matrix.into(), Effort::new(Limits::default()));
    let has_the_lengths = factorizations.is_ok_and(|all| all.lengths() == [2, 3, 5]);
    Finding::new(
        "Equation (1): [15,10] = [[1,2],[3,1]]·[[1,4],[7,3]] = 5I·[3,2], and has the lengths 2, 3 and 5",
        splits_both_ways && has_the_lengths && is_atom(left) && is_atom(right),
    )
}

fn square_is_no_atom() -> Finding {
    let square = pair(5, 4);
    Finding::new(
        "Section 2: [5,4] = [1,2]·[1,2] is no atom",
        is_product(square, pair(1, 2), pair(1, 2)) && !is_atom(square),
    )
}

fn product_leaves_b_star() -> Finding {
    let is_in_b_star = theorems::theorem_5_1;
    let left = pair(3, 1);
    let right = pair(1, 5);
    let product = pair(8, 16);
    Finding::new(
        "Section 2: [3,1]·[1,5] = [8,16] leaves B*",
        is_product(product, left, right)
            && is_in_b_star(left)
            && is_in_b_star(right)
            && !is_in_b_star(product),
    )
}

/// Tests that `[2ⁿ+1, 2ⁿ−1]` is an atom. It searches for factors, since a verdict would only cite the theorem. That
/// search needs x + y below 2⁶⁴, and so n up to 62. For n = 0 the matrix is `[2,0]`.
fn family_of_theorem_5_1() -> Finding {
    let has_no_factors = |n| match theorems::theorem_5_1_family(n) {
        Some(member) => !is_coprime_non_atom(member.w, member.x),
        None => false,
    };
    Finding::new(
        "Section 5: [2^n+1,2^n−1] is an atom for n = 1 to 62, though not for n = 0",
        (1..=62).all(has_no_factors) && !is_atom(pair(2, 0)),
    )
}

fn theorem_6_3_is_sharp() -> Finding {
    let splits_at_the_bound = |x: u64| match theorems::theorem_6_3_sharp(x) {
        Some([left, right]) => is_product(pair(x, 1 + x * x / 4), left, right),
        None => false,
    };
    Finding::new(
        "Theorem 6.3 is sharp for every multiple of 4 up to 4000",
        (4..=4000).step_by(4).all(splits_at_the_bound),
    )
}

/// Tests that `theorem` applies to some small matrix, and only to `atoms`.
fn covers_only_atoms(theorem: Theorem, atoms: &HashSet<Matrix>) -> Finding {
    let covered: Vec<_> = exhaustive::matrices(BOUND)
        .filter(|&matrix| theorem.applies_to(matrix))
        .collect();
    let all_are_atoms = covered.iter().all(|matrix| atoms.contains(matrix));
    Finding::bounded(&theorem.to_string(), !covered.is_empty() && all_are_atoms)
}

fn proposition_3_1(atoms: &HashSet<Matrix>) -> Finding {
    Finding::bounded(
        "Proposition 3.1: every atom has one of its forms",
        atoms.iter().all(|&atom| theorems::proposition_3_1(atom)),
    )
}

/// Tests the two lemmas that restrict the determinant of a candidate.
fn lemmas_on_determinants() -> [Finding; 2] {
    let mut lemma_4_1_holds = true;
    let mut lemma_4_2_holds = true;
    for candidate in exhaustive::matrices(BOUND).filter(|matrix| matrix.is_candidate()) {
        let determinant = candidate.abs_determinant();
        lemma_4_1_holds &= theorems::lemma_4_1(candidate).is_none_or(|least| determinant >= least);
        lemma_4_2_holds &= theorems::lemma_4_2(determinant);
    }
    [
        Finding::bounded("Lemma 4.1: |det| ≥ 2m + 1", lemma_4_1_holds),
        Finding::bounded("Lemma 4.2: |det| is not 1, 2 or 4", lemma_4_2_holds),
    ]
}

/// Tests the three theorems that speak of all non-atoms, in one pass over all products.
fn theorems_on_products() -> [Finding; 3] {
    let is_in_b_star = theorems::theorem_5_1;
    let mut theorem_5_1_holds = true;
    let mut theorem_6_1_holds = true;
    let mut theorem_6_3_holds = true;
    exhaustive::for_each_product(BOUND, |left, right, product| {
        if is_in_b_star(product) {
            theorem_5_1_holds &= is_in_b_star(left) && is_in_b_star(right);
        }
        // Each of these gives `None` for a product of which its theorem does not speak.
        theorem_6_1_holds &= theorems::theorem_6_1(product) != Some(false);
        theorem_6_3_holds &= theorems::theorem_6_3(product) != Some(false);
    });
    [
        Finding::bounded("Theorem 5.1: B* is divisor-closed", theorem_5_1_holds),
        Finding::bounded(
            "Theorem 6.1: no non-atom exceeds its bounds",
            theorem_6_1_holds,
        ),
        Finding::bounded(
            "Theorem 6.3: no non-atom of B* exceeds 1 + min²/4",
            theorem_6_3_holds,
        ),
    ]
}

fn verdicts_agree(atoms: &HashSet<Matrix>) -> Finding {
    Finding::bounded(
        "The lattice method agrees with exhaustive multiplication",
        exhaustive::matrices(BOUND).all(|matrix| is_atom(matrix) == atoms.contains(&matrix)),
    )
}
