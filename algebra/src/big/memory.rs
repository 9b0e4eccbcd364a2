//! The budget for the memory that one answer may take.
//!
//! [`Limits::divisors`](crate::Limits::divisors) grants a fixed number of bytes for each divisor. Whatever grows
//! with the graph of divisors is charged to the budget as it is stored, so a matrix with long entries or many edges
//! may have fewer divisors. Nothing is measured: the charges are computed from the sizes of the data, so the same
//! matrix always meets the same limit.

use super::{Effort, Entry, Matrix};
use crate::Undecided;

/// With this, the default of a million divisors takes 420 MiB. That leaves enough of 512 MiB for the caches and the
/// program itself.
const BYTES_PER_DIVISOR: u64 = 440;

/// No limit grants less than this, so that a small limit bounds only the number of divisors.
const LEAST_BYTES: u64 = 16 << 20;

/// The memory that may still be taken.
#[derive(Clone, Copy)]
pub(super) struct MemoryBudget {
    bytes_left: u64,
    /// The limit that granted the budget, which the error names.
    divisor_limit: usize,
}

impl MemoryBudget {
    pub const UNLIMITED: Self = Self {
        bytes_left: u64::MAX,
        divisor_limit: usize::MAX,
    };

    /// Returns the whole budget that the limits of `effort` grant.
    pub fn of(effort: Effort) -> Self {
        let divisor_limit = effort.limits.divisors;
        let granted = (divisor_limit as u64).saturating_mul(BYTES_PER_DIVISOR);
        Self {
            bytes_left: granted.max(LEAST_BYTES),
            divisor_limit,
        }
    }

    pub fn bytes_left(self) -> u64 {
        self.bytes_left
    }

    /// Charges `bytes` to the budget, or fails if fewer are left.
    pub fn spend(&mut self, bytes: u64) -> Result<(), Undecided> {
        if bytes > self.bytes_left {
            return Err(Undecided::Divisors(self.divisor_limit));
        }
        self.bytes_left -= bytes;
        Ok(())
    }

    /// Gives back `bytes` that were charged, and are free again.
    pub fn refund(&mut self, bytes: u64) {
        self.bytes_left += bytes;
    }
}

/// Returns how many bytes a copy of `matrix` takes, with the digits of its entries.
pub(super) fn matrix_bytes<N: Entry>(matrix: &Matrix<N>) -> u64 {
    let digits: u64 = matrix.entries().into_iter().map(N::heap_bytes).sum();
    size_of::<Matrix<N>>() as u64 + digits
}
