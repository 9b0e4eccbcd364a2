//! Atoms of the semigroup of 2×2 matrices with non-negative integer entries and non-zero
//! determinant.
//!
//! An *atom* is a non-unit that is no product of two non-units; the units are the identity and
//! the exchange matrix J. [`decide`] settles that for any matrix with entries below 2⁶⁴,
//! [`Factorizations`] counts and lists the factorizations into atoms, and [`theorems`] has the
//! results of Dever, Goedhart, Heilbrunn and Wong, *Atoms in the Semigroup of Non-Negative
//! Integer Matrices* (arXiv 2606.14914), called "the paper" here. The module [`big`] takes entries of any size.
//!
//! ```
//! use matoms_algebra::{Factorizations, Limits, Matrix, Verdict, decide};
//!
//! let matrix: Matrix = "[[15,10],[10,15]]".parse()?;
//! let Verdict::NonAtom(split) = decide(matrix, Limits::default())? else { unreachable!() };
//! assert_eq!(split.left.checked_mul(split.right), Some(matrix));
//! assert_eq!(Factorizations::of(matrix, Limits::default())?.lengths(), [2, 3, 5]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![deny(missing_docs)]

pub mod big;
pub mod bisymmetric;
#[allow(deprecated)]
mod compat;
pub mod count;
pub mod examples;
pub mod exhaustive;
mod factorizations;
pub mod general;
mod limits;
mod matrix;
mod parse;
pub mod primes;
pub mod theorems;
mod verdict;

pub use factorizations::{Elasticity, Factorizations};
pub use limits::{Limits, Undecided};
pub use matrix::{LATEX_PREAMBLE, Matrix};
pub use parse::ParseMatrixError;
pub use verdict::{Cause, Proof, Split, Verdict, decide};
