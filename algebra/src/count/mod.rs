//! Counts the factorizations of the coprime bisymmetric matrices without finding them.
//!
//! A *factorization* is here a split `[x,y] = [a,b]·[c,d]` into two non-units with x < y and gcd(x,y) = 1, up to
//! order and associates. There are two methods: [`ByMinimum`] counts one x at a time, and [`total()`] all x up to a
//! limit at once. `docs/counting.md` proves both. They share no code with the search, so they can check it.
//!
//! ```
//! use matoms_algebra::count::{self, ByMinimum};
//!
//! // [14,19], [14,25] and [14,41] have one each.
//! assert_eq!(ByMinimum::up_to(14).count(14), 3);
//! assert_eq!(count::between(1..=4000, &|_| true), Some(32_026_831));
//! ```
//!
//! The work is shared among the threads of the current rayon pool.

mod bounds;
mod lattice;
mod minimum;
mod total;

use std::ops::RangeInclusive;

pub use self::bounds::{LIMIT, Watch};
pub use self::minimum::ByMinimum;
pub use self::total::{total, total_cost};

/// Estimates how many seconds of one core [`ByMinimum::each`] takes for `xs`.
pub fn each_cost(xs: &RangeInclusive<u32>) -> f64 {
    let from = f64::from(*xs.start());
    let to = f64::from(*xs.end());
    // Each x is taken to cost as much as the middle one, and `ByMinimum::up_to`, which builds tables of modular
    // inverses, as much as one more.
    (to + 2.0 - from) * minimum::cost(from.midpoint(to))
}

/// Estimates the seconds for counting `xs` as the difference of two totals. They must start at 1 or above.
fn difference_cost(xs: &RangeInclusive<u32>) -> f64 {
    total_cost(xs.start() - 1) + total_cost(*xs.end())
}

/// Estimates how many seconds of one core [`between`] takes for `xs`. As there, they must start at 1 or above.
pub fn cost(xs: &RangeInclusive<u32>) -> f64 {
    each_cost(xs).min(difference_cost(xs))
}

/// Returns the number of factorizations with x among `xs`, by the cheaper method. Returns `None` if `watch` stops
/// the count.
///
/// # Panics
///
/// Unless `xs` lie within 1 and [`LIMIT`].
pub fn between(xs: RangeInclusive<u32>, watch: Watch) -> Option<u64> {
    let from = *xs.start();
    let to = *xs.end();
    assert!(
        from >= 1 && to <= LIMIT,
        "the minimum entry goes from 1 to {LIMIT}"
    );
    if xs.is_empty() {
        Some(0)
    } else if each_cost(&xs) < difference_cost(&xs) {
        Some(ByMinimum::up_to(to).each(xs, watch)?.iter().sum())
    } else {
        Some(total(to, watch)? - total(from - 1, watch)?)
    }
}
