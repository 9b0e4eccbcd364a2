//! Finds every factorization `[x,y] = [a,b]·[c,d]` of coprime bisymmetric matrices.
//!
//! [`Sieve`] is the fast search, and `docs/algorithm.md` proves that it misses nothing. The
//! methods in [`reference`] share no code with it, so each side can check the other. Nothing
//! here does I/O, but for asking the system once how large the cache is.
//!
//! ```
//! use matoms_search::{Sieve, Span};
//!
//! let census = Sieve::default().census(Span::new(7, 7)?);
//! assert_eq!((census[0].non_atoms, census[0].largest_y), (3, 13));
//! # Ok::<(), matoms_search::SpanError>(())
//! ```

pub mod estimate;
pub mod family;
pub mod general;
pub mod known;
mod minimum;
mod model;
pub mod reference;
mod sieve;
mod span;

pub use family::{Family, Place};
pub use model::{Census, Factorization, Residue};
pub use sieve::{Columns, Kernel, NonAtoms, Sieve, SortedRows, Task};
pub use span::{Bounds, MAX_X, Span, SpanError};
