//! The unit of work of the sieve: one *window* of one x, which is a range of its gaps y − x.

use std::ops::{Range, RangeInclusive};

use super::kernel::Tally;
use super::window::{Purpose, Window, windows};
use crate::minimum::Minimum;
use crate::{Census, Minima, Position, Residue};

/// One window of gaps for one x: what one thread does at a time, in bounded memory.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub(super) minimum: Minimum,
    pub(super) window: Window,
}

impl Task {
    /// Tasks for [`Sieve::count`](crate::Sieve::count), in order of x and y. They cover those of `ys` with
    /// `x < y ≤ 1 + x²/4`, so an x may have none.
    pub fn counting(minima: Minima, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::cut(minima, Purpose::Count, move |minimum| {
            minimum.gaps_within(&ys)
        })
    }

    /// Tasks that cover the same, in sizes that suit [`Sieve::sorted_rows`](crate::Sieve::sorted_rows) and
    /// [`Sieve::non_atoms`](crate::Sieve::non_atoms).
    pub fn sorting(minima: Minima, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::cut(minima, Purpose::Sort, move |minimum| {
            minimum.gaps_within(&ys)
        })
    }

    /// Tasks that cover the same, in sizes that suit [`Sieve::visit_splits`](crate::Sieve::visit_splits).
    pub fn visiting(minima: Minima, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::cut(minima, Purpose::Visit, move |minimum| {
            minimum.gaps_within(&ys)
        })
    }

    /// Cuts the gaps that `gaps` gives for each x into tasks.
    pub(crate) fn cut(
        minima: Minima,
        purpose: Purpose,
        gaps: impl Fn(&Minimum) -> Range<u64>,
    ) -> impl Iterator<Item = Self> {
        minima.xs().map(Minimum::new).flat_map(move |minimum| {
            windows(minimum, gaps(&minimum), purpose).map(move |window| Self { minimum, window })
        })
    }

    /// Its minimum entry.
    pub fn x(&self) -> u32 {
        self.minimum.x
    }

    /// The values of y that it covers.
    pub fn ys(&self) -> Range<u64> {
        u64::from(self.x()) + self.window.start..u64::from(self.x()) + self.window.end
    }

    /// About how many factorizations it finds.
    pub fn expected_rows(&self) -> u64 {
        self.window.rows
    }

    /// The task's share of the census of its x, from the number of its splits and the tally of their distinct keys.
    pub(super) fn census(&self, factorizations: u64, keys: Tally) -> Census {
        let Self { minimum, window } = self;
        // A key plus this is its y.
        let offset = u64::from(minimum.x) + window.base();
        // Each gap of the window that is coprime to x gives an atom or a non-atom. The census counts atoms only up to
        // the largest gap that a non-atom can have.
        let last_gap = minimum.largest_gap().min(window.end - 1);
        let coprime_gaps = minimum.coprime_up_to(last_gap) - minimum.coprime_up_to(window.base());
        // The residue is the sum of y² modulo 2⁶⁴, and Σ (offset + key)² = offset·(count·offset + 2·Σ key) + Σ key².
        let linear = keys
            .count
            .wrapping_mul(offset)
            .wrapping_add(keys.sum.wrapping_mul(2));
        let residue = offset.wrapping_mul(linear).wrapping_add(keys.squares);
        let largest_y = if keys.count == 0 {
            0
        } else {
            offset + u64::from(keys.largest)
        };
        Census {
            factorizations,
            non_atoms: keys.count,
            atoms: coprime_gaps - keys.count,
            largest_y,
            residue: Residue(residue),
            ..Census::empty(Position(minimum.x))
        }
    }
}
