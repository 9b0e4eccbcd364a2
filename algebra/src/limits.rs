//! The bounds on the work spent on one matrix, and the errors that reaching them gives.

use std::time::Duration;

/// When to give up on a matrix.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The time for the whole answer. The default is 10 seconds.
    pub time: Duration,
    /// The most divisors, up to associates, that a matrix may have for its factorizations to be counted. It also
    /// bounds the memory, at 440 bytes for each, so a divisor with long entries counts as several. The default of a
    /// million keeps the process below 512 MiB.
    pub divisors: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(10),
            divisors: 1_000_000,
        }
    }
}

/// Why there is no answer. Nothing is ever guessed. [`big::Undecided`](crate::big::Undecided) adds the causes that
/// name numbers of any size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Undecided {
    /// A composite factor of the determinant was not split in time.
    #[error(
        "the factor {composite} of the determinant resisted factoring for the time limit of {limit:?}"
    )]
    Factoring {
        /// The number that could not be factored.
        composite: u128,
        /// The [time limit](Limits::time) that was reached.
        limit: Duration,
    },
    /// The divisors were not all tried in time.
    #[error("there are too many divisors to try within the time limit of {0:?}")]
    Time(Duration),
    /// [`Limits::divisors`] was reached.
    #[error("the matrix has more divisors, or longer ones, than the limit of {0} allows")]
    Divisors(usize),
    /// A singular matrix has no factorizations to count.
    #[error("the matrix is singular, and so lies outside the semigroup")]
    Singular,
}
