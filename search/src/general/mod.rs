//! All 2×2 matrices: every factorization of a candidate in normal form,
//!
//! ```text
//! [[w,x],[y,z]] = [[a,b],[c,d]]·[[e,f],[g,h]],   w ≤ z < x ≤ y,   gcd(wz, xy) = 1,   ad > bc.
//! ```
//!
//! The unit of work is a [`Pair`] (z,w). `docs/general-method.md` proves that [`Search`] misses nothing.
//!
//! The diagonal of the product gives two equations with no unknown in common, w = ae + bg and z = cf + dh. A
//! solution of one is a *way* of w or of z (`ways`). The search multiplies the ways of w with the ways of z
//! (`pairing`, `boxes`, `kernel`), one window of x at a time (`cutting`), and keeps the products that are in normal
//! form. It then either counts the distinct products (`count`) or sorts them (`sort`, `rows`).
//!
//! ```
//! use matoms_search::general::{Batches, Candidate, Pair, Search};
//!
//! let search = Search::default();
//! let pair = Pair::new(4, 4)?;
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
pub(crate) mod encoding;
pub mod estimate;
mod hits;
mod kernel;
mod keys;
pub mod known;
pub(crate) mod low;
mod model;
mod packed;
mod pair;
mod pair_census;
mod pairing;
pub mod plain;
mod radix;
mod rows;
mod search;
mod sort;
mod ways;
mod window;

pub use self::atoms::Atoms;
pub use self::model::{Cancelled, Candidate, Factorization};
pub(crate) use self::packed::{Packed, unpack_factors};
pub use self::pair::{MAX_Z, Pair, PairError};
pub use self::pair_census::Census;
pub use self::rows::{BATCH_ROWS, Batches, Factorizations, NonAtoms};
pub use self::search::Search;
