//! Atoms of the semigroup of 2×2 matrices with non-negative integer entries and non-zero
//! determinant.
//!
//! An *atom* is a non-unit that is no product of two non-units; the units are the identity and the exchange matrix
//! J. [`big::decide()`] settles that for a matrix with entries of any size, and [`big::Factorizations`] counts and
//! lists its factorizations into atoms. [`theorems`] has the results of Dever, Goedhart, Heilbrunn and Wong, *Atoms
//! in the Semigroup of Non-Negative Integer Matrices* (arXiv 2606.14914), called "the paper" here.
//!
//! ```
//! use matoms_algebra::Limits;
//! use matoms_algebra::big::{Effort, Factorizations, Matrix, Verdict, decide};
//!
//! let matrix: Matrix = "[[15,10],[10,15]]".parse()?;
//! let effort = Effort::new(Limits::default());
//! let Verdict::NonAtom(split) = decide(&matrix, effort)? else { unreachable!() };
//! assert_eq!(&split.left * &split.right, matrix);
//! assert_eq!(Factorizations::of(&matrix, effort)?.lengths(), [2, 3, 5]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The [`Matrix`] of the crate's root has entries below 2⁶⁴, and serves where a search or a theorem needs no more.
//! The root's [`decide`], [`Verdict`] and [`Factorizations`] are wrappers of [`big`] for such matrices. They are
//! deprecated, and remain for programs that were written against a release.
#![deny(missing_docs)]

pub mod big;
pub mod bisymmetric;
#[allow(deprecated)]
mod compat;
pub mod count;
pub mod examples;
pub mod exhaustive;
pub mod general;
mod limits;
mod matrix;
mod parse;
pub mod primes;
pub mod theorems;

pub use big::factorizations::Elasticity;
pub use big::verdict::Cause;
#[allow(deprecated)]
pub use compat::{Factorizations, Proof, Split, Verdict, decide};
pub use limits::{Limits, Undecided};
pub use matrix::{LATEX_PREAMBLE, Matrix};
pub use parse::ParseMatrixError;
