//! The least and the largest value of each column of a row group.
//!
//! They become the statistics in a file's footer. In the general family's codec, `Entries`, they follow the columns as
//! one more page, 16 bytes for each. So they are checked and hashed with the rows, and nobody decodes a page only to
//! write a file's statistics.

use bytes::Bytes;
use matoms_simd::vectorized;

/// The least and the largest of some values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extremes {
    pub least: u64,
    pub largest: u64,
}

impl Extremes {
    /// The extremes of no values. Any value replaces both of them.
    pub const NONE: Self = Self {
        least: u64::MAX,
        largest: 0,
    };

    /// The extremes of `values`.
    pub fn of(values: &[u64]) -> Self {
        values.iter().copied().fold(Self::NONE, Self::with)
    }

    /// The extremes once `value` is added.
    fn with(self, value: u64) -> Self {
        Self {
            least: self.least.min(value),
            largest: self.largest.max(value),
        }
    }

    /// Widens the extremes to include `values`.
    pub fn include(&mut self, values: &[u32]) {
        if !values.is_empty() {
            let [least, largest] = least_and_largest(values);
            *self = self.with(least.into()).with(largest.into());
        }
    }

    /// The page that holds the extremes of all columns: for each the least and then the largest value, little-endian.
    pub fn page(columns: impl IntoIterator<Item = Self>) -> Bytes {
        columns
            .into_iter()
            .flat_map(|extremes| [extremes.least, extremes.largest])
            .flat_map(u64::to_le_bytes)
            .collect()
    }

    /// Reads the extremes of one column from such a [`page`](Self::page). Returns `None` if the page is too short.
    pub fn of_column(page: &[u8], column: usize) -> Option<Self> {
        let (values, _) = page.as_chunks();
        Some(Self {
            least: u64::from_le_bytes(*values.get(2 * column)?),
            largest: u64::from_le_bytes(*values.get(2 * column + 1)?),
        })
    }
}

vectorized!(
    fn least_and_largest(values: &[u32]) -> [u32; 2] {
        // There are two folds, since the compiler does not turn one fold for both into vector code.
        [
            values.iter().copied().fold(u32::MAX, u32::min),
            values.iter().copied().fold(0, u32::max),
        ]
    }
);
