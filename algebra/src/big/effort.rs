//! The work that may go into one answer, and the reasons for giving none.
//!
//! Nothing here interrupts a computation from outside. Each long loop calls [`Effort::check`] often enough, and
//! gives up when that fails.

use std::time::{Duration, Instant};

use num_bigint::BigUint;

use super::abridged;
use crate::Limits;

/// A loop with short steps reads the clock once in this many steps. That makes the clock's cost small beside
/// theirs, and still stops the loop promptly.
const STEPS_PER_CHECK: u64 = 64;

/// [`Limits`] whose clock is running, with any primes that the caller knows. Calls that are given the same effort
/// share its time.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub(crate) limits: Limits,
    /// The numbers of [`with_primes`](Self::with_primes).
    pub(crate) primes: &'a [BigUint],
    /// This says whether the caller still wants the answer.
    wanted: &'a dyn Fn() -> bool,
    started: Instant,
}

/// Why there is no answer. Nothing is ever guessed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Undecided {
    /// A composite factor of the determinant was not split in time.
    #[error(
        "the factor {} of the determinant resisted factoring for the time limit of {limit:?}",
        abridged(composite)
    )]
    Factoring {
        /// The number that could not be factored.
        composite: BigUint,
        /// The [time limit](Limits::time) that was reached.
        limit: Duration,
    },
    /// The time ran out before a factor of the determinant was known to be prime or composite.
    #[error(
        "the factor {} of the determinant is too long to test for a prime within the time limit of {limit:?}",
        abridged(factor)
    )]
    Primality {
        /// The number that was being tested, which is above 2¹²⁸.
        factor: BigUint,
        /// The [time limit](Limits::time) that was reached.
        limit: Duration,
    },
    /// One of the causes that name no factor of the determinant, and so need no long numbers.
    #[error(transparent)]
    Other(#[from] crate::Undecided),
    /// Products up to order were asked of a matrix that is not coprime and bisymmetric.
    #[error(
        "products are listed up to order only for a coprime bisymmetric matrix, whose factors commute"
    )]
    OrderMatters,
}

impl<'a> Effort<'a> {
    /// Starts the clock for `limits`.
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            primes: &[],
            wanted: &|| true,
            started: Instant::now(),
        }
    }

    /// Returns an effort without a time limit, for work that is known to be short.
    pub(crate) fn endless() -> Self {
        Self::new(Limits {
            time: Duration::MAX,
            ..Limits::default()
        })
    }

    /// Adds numbers to divide the determinant by before any search for its factors. They are tested like every
    /// other factor, so one that is composite, or no divisor, cannot change the answer.
    pub fn with_primes(self, primes: &'a [BigUint]) -> Self {
        Self { primes, ..self }
    }

    /// Lets the caller stop the work. Once `wanted` returns `false`, the work ends as if the time were up.
    pub fn while_wanted(self, wanted: &'a dyn Fn() -> bool) -> Self {
        Self { wanted, ..self }
    }

    /// Returns an effort for one step of the work, which may take `1/parts` of the time that is left.
    pub(crate) fn share(self, parts: u32) -> Self {
        let time_left = self.limits.time.saturating_sub(self.started.elapsed());
        let limits = Limits {
            time: time_left / parts,
            ..self.limits
        };
        Self {
            limits,
            started: Instant::now(),
            ..self
        }
    }

    /// Fails once the time is up, or the answer is no longer wanted.
    pub fn check(self) -> Result<(), crate::Undecided> {
        let goes_on = self.started.elapsed() < self.limits.time && (self.wanted)();
        if goes_on {
            Ok(())
        } else {
            Err(crate::Undecided::Time(self.limits.time))
        }
    }

    /// Does the [`check`](Self::check) only for every [`STEPS_PER_CHECK`]th `step`, counted from 0. It is for a
    /// loop whose steps are too short to read the clock in each.
    pub(crate) fn check_at(self, step: u64) -> Result<(), crate::Undecided> {
        if step % STEPS_PER_CHECK == STEPS_PER_CHECK - 1 {
            self.check()
        } else {
            Ok(())
        }
    }
}
