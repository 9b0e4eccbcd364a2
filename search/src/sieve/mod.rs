//! The progression sieve, which finds the splits of the bisymmetric matrices. `docs/algorithm.md` explains each step
//! under the same name.
//!
//! The *gap* of a matrix is y − x. The gaps of one x are cut into *windows* (`window`), and a [`Task`] is one window.
//! Within it, a gap is kept as a 32-bit *key*, which counts from 1 at the window's start. For each task, `walk` lists
//! the progressions of splits that meet the window, and `kernel` expands them into batches of keys (`batch`). Then
//! either the distinct keys are tallied (`bitmap`, `rounds`), or the rows are sorted (`sort`). [`Sieve`] chooses among
//! those.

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
