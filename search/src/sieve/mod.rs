//! The progression sieve, which finds the splits of the bisymmetric matrices. `docs/algorithm.md` explains each step
//! under the same name.
//!
//! The *gap* of a matrix is y − x. The gaps of one x are cut into *windows* (`window`), and a [`Task`] is one window.
//! Within it, a gap is kept as a 32-bit *key*, which counts from 1 at the window's start. For each task, `walk` lists
//! the progressions of splits that meet the window, and `kernel` expands them into batches of keys (`batch`). Then
//! either the distinct keys are tallied (`bitmap` for a dense window, and for a sparse one `rounds`, which makes *hash
//! rounds* over a hash table), or the rows are sorted (`sort`). [`Sieve`], in `search`, chooses among those. A window
//! is cut to suit its `Purpose`: tallying keys, keeping sorted rows, or only showing them to a visitor.
//!
//! The walk uses `inverses`, which has tables of modular inverses. `progression` holds groups of progressions, and
//! `clip` finds their first and last terms within the window.
//!
//! For sorting, `packing` makes each split one 64-bit number, and `ranks` estimates its place. `buckets` spreads the
//! rows over pieces that fit the cache, `counting_sort` puts each piece nearly in order, and `settle` finishes that.
//!
//! `task` defines the unit of work. Its results are in `non_atoms` (keys only), `rows` (sorted splits, still packed)
//! and `splits` (unpacked, in columns).
//!
//! Three modules serve speed alone: `cache` tells how much of the processor's cache a thread has, `pages` puts large
//! tables on huge memory pages, and `unrolled` has unrolled loops for random access to tables.

mod batch;
mod bitmap;
mod buckets;
mod cache;
mod clip;
mod counting_sort;
mod inverses;
mod kernel;
mod non_atoms;
mod packing;
pub(crate) mod pages;
mod progression;
mod ranks;
mod rounds;
mod rows;
mod search;
mod settle;
mod sort;
mod splits;
mod task;
mod unrolled;
mod walk;
mod window;

pub use self::non_atoms::NonAtoms;
pub use self::rows::SortedRows;
pub use self::search::Sieve;
pub use self::splits::Splits;
pub use self::task::Task;
pub(crate) use self::window::Purpose;
