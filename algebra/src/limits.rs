//! Bounds on the work spent on one matrix.

use std::time::{Duration, Instant};

/// When to give up on a matrix.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// For the whole answer.
    pub time: Duration,
    /// The most divisors, up to associates, that a matrix may have for its factorizations to be
    /// counted. Each takes about 200 bytes.
    pub divisors: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { time: Duration::from_secs(10), divisors: 1_000_000 }
    }
}

/// Why there is no answer. Nothing is ever guessed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Undecided {
    /// A composite factor of the determinant was not split in time.
    #[error("the factor {composite} of the determinant resisted factoring for the time limit of {limit:?}")]
    Factoring {
        /// The number that resisted.
        composite: u128,
        /// [`Limits::time`].
        limit: Duration,
    },
    /// The divisors were not all tried in time.
    #[error("there are too many divisors to try within the time limit of {0:?}")]
    Time(Duration),
    /// [`Limits::divisors`] was reached.
    #[error("the matrix has more divisors, or sets of lengths, than the limit of {0} allows")]
    Divisors(usize),
    /// A singular matrix has no factorizations to count.
    #[error("the matrix is singular, and so lies outside the semigroup")]
    Singular,
}

/// A running time limit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Deadline {
    started: Instant,
    pub limit: Duration,
}

impl Deadline {
    pub fn after(limit: Duration) -> Self {
        Self { started: Instant::now(), limit }
    }

    pub fn remaining(self) -> Duration {
        self.limit.saturating_sub(self.started.elapsed())
    }

    pub fn check(self) -> Result<(), Undecided> {
        if self.remaining().is_zero() { Err(Undecided::Time(self.limit)) } else { Ok(()) }
    }
}
