//! The answers to "is this matrix an atom?", with their reasons.
//!
//! Each answer can be checked without this program. A non-atom comes with two factors, and an atom with an argument
//! that a reader can repeat. If that argument takes a number above 2⁶⁴ to be a prime, its text says so.

use std::fmt;

use num_bigint::BigUint;

use super::theorem::Theorem;
use super::{Matrix, Product, Unsplit};

/// What a matrix is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict<N = BigUint> {
    /// Its determinant is 0.
    Singular,
    /// It is I or J.
    Unit,
    /// It is no product of two non-units.
    Atom(Proof),
    /// It is a product of two non-units.
    NonAtom(Split<N>),
}

/// What is known of a matrix: its verdict, or that it is a non-atom without the factors that a [`Verdict`] has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding<N = BigUint> {
    /// The full verdict, which has two factors if the matrix is a non-atom.
    Verdict(Verdict<N>),
    /// It is a non-atom, and no split was found in time.
    Unsplit(Unsplit),
}

/// Why a matrix is an atom. Its text is an argument that a reader can repeat.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proof {
    /// A result of the paper covers it.
    Theorem {
        /// The result that applies.
        theorem: Theorem,
        /// The prime factors of the absolute determinant, if the theorem needs a prime.
        determinant: Option<Product>,
    },
    /// It is coprime and bisymmetric, and x + y is this prime. The factors of |y − x| were not needed.
    PrimeSum(BigUint),
    /// It is coprime and bisymmetric, and no divisors of x + y and |y − x| pair up.
    Paired {
        /// The prime factors of the absolute determinant.
        determinant: Product,
        /// The sum x + y.
        sum: BigUint,
    },
    /// No proper divisor of this determinant gives a left factor.
    Lattice(Product),
}

/// A matrix as `left·right`, neither a unit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split<N = BigUint> {
    /// The first factor.
    pub left: Matrix<N>,
    /// The second factor.
    pub right: Matrix<N>,
    /// How they were found.
    pub cause: Cause,
}

/// How the factors of a non-atom were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The entries of a row or column share a factor.
    CommonFactor,
    /// A row or column is at least the other in both entries.
    Dominance,
    /// It is a product of two bisymmetric matrices.
    Bisymmetric,
    /// A lattice gave a left factor.
    Lattice,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::CommonFactor => "adjacent entries share a factor (Proposition 3.1)",
            Self::Dominance => "a row or column is dominant (Proposition 3.1)",
            Self::Bisymmetric => "divisors of x + y and |y − x| pair up into bisymmetric factors",
            Self::Lattice => "a proper divisor of the determinant gives a left factor",
        })
    }
}

impl Verdict<u64> {
    /// Converts the entries of the factors, if there are any, to [`BigUint`].
    pub(super) fn into_big(self) -> Verdict {
        match self {
            Self::Singular => Verdict::Singular,
            Self::Unit => Verdict::Unit,
            Self::Atom(proof) => Verdict::Atom(proof),
            Self::NonAtom(split) => Verdict::NonAtom(Split {
                left: split.left.to_big(),
                right: split.right.to_big(),
                cause: split.cause,
            }),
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
            Self::Singular => "the determinant is 0, so it lies outside the semigroup".into(),
            Self::Unit => "it has an inverse in the semigroup".into(),
            Self::Atom(proof) => proof.to_string(),
            Self::NonAtom(split) => split.cause.to_string(),
        }
    }

    /// Returns the probable primes that the verdict rests on, in rising order. Only that on an atom can have any.
    pub fn probable_primes(&self) -> Vec<&BigUint> {
        if let Self::Atom(proof) = self {
            proof.probable_primes()
        } else {
            Vec::new()
        }
    }
}

impl Proof {
    /// Returns the probable primes that the proof rests on, in rising order.
    pub fn probable_primes(&self) -> Vec<&BigUint> {
        match self {
            Self::Theorem {
                determinant: None, ..
            } => Vec::new(),
            Self::PrimeSum(sum) if sum.bits() > 64 => vec![sum],
            Self::PrimeSum(_) => Vec::new(),
            Self::Theorem {
                determinant: Some(determinant),
                ..
            }
            | Self::Paired { determinant, .. }
            | Self::Lattice(determinant) => determinant.probable_primes(),
        }
    }
}

/// Returns the words which say that an answer rests on these probable primes, from "rests on" to the end of the
/// sentence. Returns `None` if there are no primes.
pub fn caveat(primes: &[&BigUint]) -> Option<String> {
    let names: Vec<_> = primes.iter().map(ToString::to_string).collect();
    caveat_naming(&names)
}

/// Returns the same [`caveat`] with the primes written in the caller's way, as LaTeX or a short label needs.
pub fn caveat_naming(primes: &[String]) -> Option<String> {
    let (last, others) = primes.split_last()?;
    let others = others.join(", ");
    Some(if others.is_empty() {
        format!("rests on {last} being prime, a probable prime by the Baillie–PSW test")
    } else {
        format!("rests on {others} and {last} being prime, probable primes by the Baillie–PSW test")
    })
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const PAIR: &str = "by Theorem 5.1, a split needs odd divisors s of x + y and t of |y − x| \
            with 1 < s/t < (x + y)/|y − x|, and there are none";
        match self {
            Self::Theorem {
                theorem,
                determinant: None,
            } => write!(f, "{theorem}")?,
            Self::Theorem {
                theorem,
                determinant: Some(determinant),
            } => write!(f, "{theorem}; |det| = {determinant}")?,
            Self::PrimeSum(sum) => write!(f, "x + y = {sum} is prime; {PAIR}")?,
            Self::Paired { determinant, sum } => {
                let difference = determinant.of_divisor(determinant.value() / sum);
                let sum = determinant.of_divisor(sum.clone());
                write!(
                    f,
                    "|det| = {determinant}, with x + y = {sum} and |y − x| = {difference}; {PAIR}"
                )?;
            }
            Self::Lattice(determinant) => write!(
                f,
                "|det| = {determinant}; a left factor that is an atom has a proper divisor e as its |det|, and as its \
                columns two neighbours on the sail of the one lattice of index e that holds the matrix's columns, \
                and no such e gives a factor"
            )?,
        }
        if let Some(caveat) = caveat(&self.probable_primes()) {
            write!(f, "; this {caveat}")?;
        }
        Ok(())
    }
}
