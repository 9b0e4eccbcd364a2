//! Verdicts and factorizations for matrices with entries of any size.
//!
//! Each algorithm is written once, for two types of entry. It runs on `u64` where all four entries fit, and on
//! [`BigUint`] otherwise, with the same answers. Long work is bounded by an [`Effort`]. When that runs out the
//! result is [`Undecided`], and never a guess. `docs/algebra.md` has the mathematics.
//!
//! ```
//! use matoms_algebra::Limits;
//! use matoms_algebra::big::{Effort, Matrix, Verdict, decide};
//!
//! let matrix: Matrix = "fib(100) fib(101)".parse()?;
//! let Verdict::NonAtom(split) = decide(&matrix, Effort::new(Limits::default()))? else { unreachable!() };
//! assert_eq!(&split.left * &split.right, matrix);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod atoms;
mod curves;
mod decide;
mod effort;
mod explanation;
mod factoring;
pub(crate) mod factorizations;
mod integer;
pub(crate) mod lattice;
mod matrix;
mod memory;
mod numbering;
pub(crate) mod paired;
mod primality;
mod product;
mod splits;
mod splitting;
pub(crate) mod theorem;
mod unordered;
mod unsplit;
pub(crate) mod verdict;
mod witnesses;

pub use num_bigint::BigUint;

pub(crate) use self::decide::decide_in;
pub use self::decide::{classify, decide, is_atom};
pub use self::effort::{Effort, Undecided};
pub use self::explanation::Explanation;
pub use self::factorizations::{Edge, Factorizations};
pub use self::integer::abridged;
pub(crate) use self::integer::{Entry, Natural};
pub use self::matrix::Matrix;
pub use self::product::Product;
pub use self::splits::Splits;
pub use self::unordered::Unordered;
pub use self::unsplit::Unsplit;
pub use self::verdict::{Finding, Proof, Split, Verdict, caveat, caveat_naming};
pub use self::witnesses::{Which, Witnesses};
