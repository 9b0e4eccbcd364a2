//! The verdict on a matrix with entries below 2⁶⁴, as a wrapper of [`big::decide()`].

use std::fmt;

use super::factored::Factored;
use super::undecided::narrow;
use crate::big::{self, BigUint, Effort, Natural};
use crate::theorems::Theorem;
use crate::{Cause, Limits, Matrix, Undecided};

/// Decides whether `matrix` is an atom. [`big::decide()`] does so for entries of any size, and gives fuller reasons.
///
/// # Errors
/// If the determinant cannot be factored, or its divisors tried, within `limits.time`.
#[deprecated(note = "use `big::decide`")]
pub fn decide(matrix: Matrix, limits: Limits) -> Result<Verdict, Undecided> {
    let verdict = big::decide_in(&matrix.to_generic(), Effort::new(limits)).map_err(narrow)?;
    Ok(match verdict {
        big::Verdict::Singular => Verdict::Singular,
        big::Verdict::Unit => Verdict::Unit,
        big::Verdict::Atom(proof) => Verdict::Atom(narrow_proof(&proof)),
        big::Verdict::NonAtom(split) => Verdict::NonAtom(Split {
            left: Matrix::from_generic(split.left),
            right: Matrix::from_generic(split.right),
            cause: split.cause,
        }),
    })
}

/// Converts the proof for a matrix with entries below 2⁶⁴.
fn narrow_proof(proof: &big::Proof) -> Proof {
    match proof {
        big::Proof::Theorem { theorem, .. } => Proof::Theorem {
            theorem: *theorem,
            probable_prime: proof.probable_primes().pop().and_then(u128::from_big),
        },
        // Both say that all divisors were tried: in pairs for a bisymmetric matrix, and singly for any other.
        big::Proof::Paired { determinant, .. } | big::Proof::Lattice(determinant) => {
            Proof::Exhausted(Factored::from_product(determinant))
        }
        // `big` gives this proof only if it knows x + y to be prime while |y − x| is not factored yet.
        big::Proof::PrimeSum(_) => unreachable!("a difference below 2^64 is factored at once"),
    }
}

/// What a matrix is.
#[deprecated(note = "use `big::Verdict`")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Its determinant is 0.
    Singular,
    /// It is the identity I, or J, which is I with its rows exchanged.
    Unit,
    /// It is no product of two non-units.
    Atom(Proof),
    /// It is a product of two non-units.
    NonAtom(Split),
}

/// Why a matrix is an atom.
#[deprecated(note = "use `big::Proof`")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Proof {
    /// A result of the paper covers it.
    Theorem {
        /// The result that applies.
        theorem: Theorem,
        /// A number above 2⁶⁴ that the theorem needs to be prime. It has passed a test, but is not proved to be.
        probable_prime: Option<u128>,
    },
    /// No proper divisor of this determinant is the determinant of a left factor.
    Exhausted(Factored),
}

/// A matrix as `left·right`, neither a unit.
#[deprecated(note = "use `big::Split`")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Split {
    /// The first factor.
    pub left: Matrix,
    /// The second factor.
    pub right: Matrix,
    /// How they were found.
    pub cause: Cause,
}

impl Proof {
    /// The probable prime that the proof rests on, if any.
    pub fn probable_prime(&self) -> Option<u128> {
        match self {
            Self::Theorem { probable_prime, .. } => *probable_prime,
            Self::Exhausted(determinant) => determinant.probable_prime(),
        }
    }
}

impl Verdict {
    /// Returns `atom`, `non-atom`, `unit` or `singular`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Singular => "singular",
            Self::Unit => "unit",
            Self::Atom(_) => "atom",
            Self::NonAtom(_) => "non-atom",
        }
    }

    /// The reason, as one line.
    pub fn reason(&self) -> String {
        match self {
            Self::Singular => big::Verdict::Singular.reason(),
            Self::Unit => big::Verdict::Unit.reason(),
            Self::Atom(proof) => proof.to_string(),
            Self::NonAtom(split) => split.cause.to_string(),
        }
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Theorem {
                theorem,
                probable_prime,
            } => {
                write!(f, "{theorem}")?;
                if let Some(prime) = *probable_prime
                    && let Some(caveat) = big::caveat(&[&BigUint::from(prime)])
                {
                    write!(f, "; this {caveat}")?;
                }
                Ok(())
            }
            Self::Exhausted(determinant) => big::Proof::Lattice(determinant.to_product()).fmt(f),
        }
    }
}
