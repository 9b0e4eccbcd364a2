//! All 2×2 matrices: every factorization of a candidate in normal form,
//!
//! ```text
//! [[w,x],[y,z]] = [[a,b],[c,d]]·[[e,f],[g,h]],   w ≤ z < x ≤ y,   gcd(wz, xy) = 1,   ad > bc.
//! ```
//!
//! The unit of work is a [`Pair`] (z,w). `docs/general-method.md` proves that [`Search`] misses nothing.
//!
//! ```
//! use matoms_search::general::{Batches, Candidate, Pair, Search};
//!
//! let (search, pair) = (Search::default(), Pair::new(4, 4)?);
//! assert_eq!(search.census(pair).non_atoms, 1);
//!
//! let mut rows = search.non_atoms(pair);
//! assert_eq!(rows.next_batch(|| true)?, Some(vec![Candidate { x: 5, y: 5 }]));
//! assert_eq!(rows.next_batch(|| true)?, None);
//! assert_eq!(rows.census(), Some(search.census(pair)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod atoms;
mod boxes;
mod buckets;
mod count;
mod cutting;
pub mod determinants;
mod divisibility;
pub mod estimate;
mod hits;
mod kernel;
mod keys;
pub mod known;
pub(crate) mod low;
mod model;
mod packed;
mod pair;
mod pairing;
pub mod plain;
mod radix;
mod rows;
mod settings;
mod sort;
mod ways;
mod window;

pub use self::atoms::Atoms;
pub use self::model::{Cancelled, Candidate, Census, Factorization};
pub(crate) use self::packed::{Packed, unpack_factors};
pub use self::pair::{MAX_Z, Pair, PairError};
pub(crate) use self::rows::PackedRows;
pub use self::rows::{BATCH_ROWS, Batches, Factorizations, NonAtoms};
pub use self::settings::Search;
