//! Turns the coordinates that users give into spans and positions, and rejects those that a family does not have.

use super::about::Family;
use crate::{Position, Span};

/// Why two bounds make no range of a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum RangeError {
    #[error("{} starts at 1, not 0", .0.axis())]
    Zero(Family),
    #[error("{axis} = {1} is above the limit of {limit} for the family {0}", axis = .0.axis(), limit = .0.about().limit)]
    TooLarge(Family, u32),
    #[error("the range is empty: it starts at {from}, above its end at {to}")]
    Reversed { from: u32, to: u32 },
}

impl Family {
    /// All positions whose first coordinate lies from `from` to `to`, both included.
    pub fn range(self, from: u32, to: u32) -> Result<Span, RangeError> {
        if from == 0 || to == 0 {
            return Err(RangeError::Zero(self));
        }
        if from.max(to) > self.about().limit {
            return Err(RangeError::TooLarge(self, from.max(to)));
        }
        let first = self.rules().extent(from).first();
        let last = self.rules().extent(to).last();
        Span::of(first, last).ok_or(RangeError::Reversed { from, to })
    }

    /// The position with these coordinates, which are `[x]` or `[z, w]`. Returns `None` if their number is wrong
    /// for the family, or if one is out of range.
    pub fn locate(self, coordinates: &[u64]) -> Option<Position> {
        let about = self.about();
        if coordinates.len() != about.axes.len() {
            return None;
        }
        let major = u32::try_from(coordinates[0]).ok()?;
        if !(1..=about.limit).contains(&major) {
            return None;
        }
        // The second coordinate counts from 1 among the positions that share the first.
        let offset = match coordinates.get(1) {
            Some(minor) => usize::try_from(minor.checked_sub(1)?).ok()?,
            None => 0,
        };
        self.rules().extent(major).iter().nth(offset)
    }
}
