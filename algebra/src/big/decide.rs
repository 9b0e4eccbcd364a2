//! The exact verdict on one matrix.
//!
//! The steps go from the cheapest to the dearest. First come the theorems that need no primes, and the factors that a
//! row or a column shows at a glance. Then the determinant is factored. Any of its divisors may give a factor of the
//! matrix, and a factor proves a non-atom whether or not the rest of the determinant is known. So the divisors that are
//! known so far are tried before each long step of the factoring. Only an atom needs the determinant's complete
//! factorization, and all its divisors tried.

use num_traits::Zero;

use super::factoring::{Factoring, easy_factor};
use super::lattice::{self, Division};
use super::paired::{self, Pair};
use super::theorem::Theorem;
use super::verdict::Cause;
use super::{
    Effort, Entry, Finding, Matrix, Natural, Product, Proof, Split, Undecided, Unsplit, Verdict,
};

/// What the caller wants to know of a non-atom.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// Any proof that it is one will do, even without factors.
    Proof,
    /// Two factors are wanted. A proof without them is given only once the time is up.
    Factors,
}

/// Decides whether `matrix` is an atom, and gives two factors if it is a non-atom.
///
/// # Errors
/// If the time is up before a factor is found, or before the determinant is factored and its divisors are tried.
pub fn decide(matrix: &Matrix, effort: Effort) -> Result<Verdict, Undecided> {
    with_factors(classify(matrix, effort)?, effort)
}

/// Does what [`decide`] does, but if the time is up before a non-atom's factors are found, it gives a proof without
/// them where it has one.
///
/// # Errors
/// If the time is up before there is any proof.
pub fn classify(matrix: &Matrix, effort: Effort) -> Result<Finding, Undecided> {
    find(matrix, Goal::Factors, effort)
}

/// Whether `matrix` is an atom. It spends no time on the factors of a non-atom that is proved without them.
///
/// # Errors
/// As for [`classify`].
pub fn is_atom(matrix: &Matrix, effort: Effort) -> Result<bool, Undecided> {
    let finding = find(matrix, Goal::Proof, effort)?;
    Ok(matches!(finding, Finding::Verdict(Verdict::Atom(_))))
}

/// Does what [`decide`] does, in the type of entry that the matrix has.
pub(crate) fn decide_in<N: Entry>(
    matrix: &Matrix<N>,
    effort: Effort,
) -> Result<Verdict<N>, Undecided> {
    with_factors(find_in(matrix, Goal::Factors, effort)?, effort)
}

/// Returns the verdict of a finding. A non-atom without factors becomes the error that names the number which could
/// not be factored.
fn with_factors<N>(finding: Finding<N>, effort: Effort) -> Result<Verdict<N>, Undecided> {
    match finding {
        Finding::Verdict(verdict) => Ok(verdict),
        Finding::Unsplit(unsplit) => Err(Undecided::Factoring {
            composite: unsplit.composite().clone(),
            limit: effort.limits.time,
        }),
    }
}

/// Calls [`find_in`] with the fastest type of entry that holds the matrix.
fn find(matrix: &Matrix, goal: Goal, effort: Effort) -> Result<Finding, Undecided> {
    let Some(small) = matrix.to_u64() else {
        return find_in(matrix, goal, effort);
    };
    Ok(match find_in(&small, goal, effort)? {
        Finding::Verdict(verdict) => Finding::Verdict(verdict.into_big()),
        Finding::Unsplit(unsplit) => Finding::Unsplit(unsplit),
    })
}

/// Takes the steps that the module's comment describes, until one of them settles the matrix.
fn find_in<N: Entry>(
    matrix: &Matrix<N>,
    goal: Goal,
    effort: Effort,
) -> Result<Finding<N>, Undecided> {
    if matrix.abs_determinant().is_zero() {
        return Ok(Finding::Verdict(Verdict::Singular));
    }
    if matrix.is_unit() {
        return Ok(Finding::Verdict(Verdict::Unit));
    }
    let question = Question {
        matrix,
        is_candidate: matrix.is_candidate(),
    };
    if let Some(verdict) = question.answer_without_factoring() {
        return Ok(Finding::Verdict(verdict));
    }
    let mut factoring = Factoring::start(matrix, effort)?;
    if let Some(finding) = question.answer_while_factoring(&mut factoring, goal, effort)? {
        return Ok(finding);
    }
    let verdict = question.answer_after_factoring(factoring, effort)?;
    Ok(Finding::Verdict(verdict))
}

/// A matrix to decide, which is neither singular nor a unit.
struct Question<'a, N> {
    matrix: &'a Matrix<N>,
    /// This is computed once, since it takes up to four gcds.
    is_candidate: bool,
}

impl<N: Entry> Question<'_, N> {
    /// Tries the theorems that need no primes, and the factors that the rows and the columns show.
    fn answer_without_factoring(&self) -> Option<Verdict<N>> {
        if let Some(theorem) = Theorem::first_without_primes(self.matrix, self.is_candidate) {
            return Some(Verdict::Atom(Proof::Theorem {
                theorem,
                determinant: None,
            }));
        }
        // The rows and the columns of a candidate never show a factor.
        if self.is_candidate {
            return None;
        }
        let split = split_by_rows(self.matrix).or_else(|| split_by_columns(self.matrix))?;
        Some(Verdict::NonAtom(split))
    }

    /// Factors the determinant, and before each long step sees whether the factors so far settle the matrix.
    /// Returns `None` once the factoring is complete.
    fn answer_while_factoring(
        &self,
        factoring: &mut Factoring,
        goal: Goal,
        effort: Effort,
    ) -> Result<Option<Finding<N>>, Undecided> {
        let matrix = self.matrix;
        let mut last_tried = None;
        let mut unsplit = None;
        while !factoring.is_complete() {
            if let Some(proof) = self.proof_by_prime_sum(factoring) {
                return Ok(Some(Finding::Verdict(Verdict::Atom(proof))));
            }
            let so_far = factoring.so_far();
            // The search is repeated only if the last step has split some factor of the determinant.
            if last_tried.as_ref() != Some(&so_far) {
                last_tried = Some(so_far.clone());
                // This search gets half of the time. If that runs out, the factoring goes on with the other half.
                if let Ok(Some(split)) = self.search(so_far, effort.share(2)) {
                    return Ok(Some(Finding::Verdict(Verdict::NonAtom(split))));
                }
            }
            // Some matrices are non-atoms merely because a factor of the determinant is composite. Such a proof is the
            // fallback if the factoring runs out of time. Finding it takes time too, so that is done beforehand.
            if unsplit.is_none() {
                unsplit = Unsplit::find(matrix, factoring, effort);
            }
            if goal == Goal::Proof && unsplit.is_some() {
                return Ok(unsplit.map(Finding::Unsplit));
            }
            if let Err(cause) = factoring.advance(effort) {
                return match unsplit {
                    Some(unsplit) => Ok(Some(Finding::Unsplit(unsplit))),
                    None => Err(cause),
                };
            }
        }
        Ok(None)
    }

    /// Returns a proof that the matrix is an atom, if it is a bisymmetric `[x,y]` and x + y is a known prime.
    ///
    /// Only a coprime `[x,y]` gets this far. A split of it needs divisors s of x + y and t of |y − x| with
    /// 1 < s/t < (x + y)/|y − x|, and neither s = 1 nor s = x + y allows that. So |y − x| need not be factored.
    fn proof_by_prime_sum(&self, factoring: &Factoring) -> Option<Proof> {
        if !self.matrix.is_bisymmetric() {
            return None;
        }
        let [sum, _] = self.matrix.sum_and_difference();
        let sum = sum.into();
        if factoring.has_prime(&sum) {
            Some(Proof::PrimeSum(sum))
        } else {
            None
        }
    }

    /// Settles the matrix once `factoring` is complete: by a theorem that needs a prime, or else by trying all
    /// divisors.
    fn answer_after_factoring(
        &self,
        factoring: Factoring,
        effort: Effort,
    ) -> Result<Verdict<N>, Undecided> {
        let matrix = self.matrix;
        let is_prime = |n: N::Wide| factoring.has_prime(&n.into());
        let theorem = Theorem::first_covering(matrix, self.is_candidate, &is_prime);
        let determinant = factoring.into_primes();
        if let Some(theorem) = theorem {
            let determinant = Some(determinant);
            return Ok(Verdict::Atom(Proof::Theorem {
                theorem,
                determinant,
            }));
        }
        if let Some(split) = self.search(determinant.convert(), effort)? {
            return Ok(Verdict::NonAtom(split));
        }
        assert!(
            self.is_candidate,
            "every other matrix has a theorem or a factor"
        );
        let proof = if matrix.is_bisymmetric() {
            let sum = (matrix.w.wide() + matrix.x.wide()).into();
            Proof::Paired { determinant, sum }
        } else {
            Proof::Lattice(determinant)
        };
        Ok(Verdict::Atom(proof))
    }

    /// Looks for a split among the divisors of `determinant`, by the method that suits the matrix. While `determinant`
    /// is only partly factored, so that some of its bases are composite, it may miss one.
    fn search(
        &self,
        determinant: Product<N::Wide>,
        effort: Effort,
    ) -> Result<Option<Split<N>>, crate::Undecided> {
        let matrix = self.matrix;
        if !self.is_candidate {
            // Every other matrix that is no candidate has been settled without factoring, so this is an associate of
            // [[n,0],[0,1]]. Any proper divisor of n splits it, in whichever row has n.
            let (least_base, _) = &determinant.powers[0];
            let divisor: N = to_entry(least_base.clone());
            let split = split_off_row_divisor(matrix, Row::Top, divisor.clone());
            return Ok(split.or_else(|| split_off_row_divisor(matrix, Row::Bottom, divisor)));
        }
        if matrix.is_bisymmetric() {
            return split_by_paired_divisors(matrix, determinant, effort);
        }
        let Some(Division { left, right }) = lattice::split(matrix, determinant, effort)? else {
            return Ok(None);
        };
        Ok(Some(Split {
            left,
            right,
            cause: Cause::Lattice,
        }))
    }
}

/// Converts an entry of a factor, which was computed in the wide type.
fn to_entry<N: Entry>(wide: N::Wide) -> N {
    N::narrow(wide).expect("no entry of a factor is larger than all of the product's")
}

/// Looks for a bisymmetric factor of a bisymmetric candidate. A factor `[a,b]` is sought as its pair (a + b, b − a),
/// since these pairs multiply entry by entry.
fn split_by_paired_divisors<N: Entry>(
    matrix: &Matrix<N>,
    determinant: Product<N::Wide>,
    effort: Effort,
) -> Result<Option<Split<N>>, crate::Undecided> {
    let [s, t] = matrix.sum_and_difference();
    let Some(Pair { s, t }) = paired::left_factor(&Pair { s, t }, determinant, effort)? else {
        return Ok(None);
    };
    // The factor is the [a,b] with a + b = s and b − a = t.
    let a = to_entry(s.distance(&t) / N::Wide::from(2));
    let b = to_entry((s + t) / N::Wide::from(2));
    let split = split_off(matrix, Matrix::bisymmetric(a, b), Cause::Bisymmetric);
    Ok(Some(split.expect("paired divisors are a factor")))
}

/// Returns the split with the non-unit `left` as its left factor, if that divides `matrix` and leaves no unit.
fn split_off<N: Entry>(matrix: &Matrix<N>, left: Matrix<N>, cause: Cause) -> Option<Split<N>> {
    let right = matrix.divide_left(&left)?;
    if right.is_unit() {
        return None;
    }
    Some(Split { left, right, cause })
}

/// One of the two rows of a matrix.
#[derive(Clone, Copy)]
enum Row {
    Top,
    Bottom,
}

/// Tries to take `divisor`, which is above 1, out of a row, as a diagonal left factor.
fn split_off_row_divisor<N: Entry>(matrix: &Matrix<N>, row: Row, divisor: N) -> Option<Split<N>> {
    let diagonal = match row {
        Row::Top => Matrix::new(divisor, N::zero(), N::zero(), N::one()),
        Row::Bottom => Matrix::new(N::one(), N::zero(), N::zero(), divisor),
    };
    split_off(matrix, diagonal, Cause::CommonFactor)
}

/// Looks for a left factor that the rows show at a glance: a diagonal one if the entries of a row have a common
/// divisor, or `[[1,1],[0,1]]` or its transpose if one row is at least the other in both entries.
fn split_by_rows<N: Entry>(matrix: &Matrix<N>) -> Option<Split<N>> {
    let Matrix { w, x, y, z } = matrix;
    for (row, first, second) in [(Row::Top, w, x), (Row::Bottom, y, z)] {
        let common = first.fast_gcd(second);
        if !common.is_one()
            && let Some(split) = split_off_row_divisor(matrix, row, easy_factor(common))
        {
            return Some(split);
        }
    }
    Matrix::elementary()
        .into_iter()
        .find_map(|left| split_off(matrix, left, Cause::Dominance))
}

/// Does the same for the columns, which are the rows of the transpose. They show right factors.
fn split_by_columns<N: Entry>(matrix: &Matrix<N>) -> Option<Split<N>> {
    let of_transpose = split_by_rows(&matrix.transpose())?;
    Some(Split {
        left: of_transpose.right.transpose(),
        right: of_transpose.left.transpose(),
        cause: of_transpose.cause,
    })
}
