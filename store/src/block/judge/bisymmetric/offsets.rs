//! Brings stored values of y into the form that the checks take: a base, and offsets of 32 bits from it.

use std::ops::Range;

use matoms_simd::vectorized;

/// The most rows in a stretch. Their offsets stay in the first-level cache.
const MOST_ROWS: usize = 1024;
/// An offset has at most this many bits, which leaves the checks room to add to it.
const OFFSET_BITS: u32 = 30;

/// Consecutive values of y, none of which is below the first, or far above it.
pub struct Stretch<'a> {
    /// Where they stand among all.
    pub rows: Range<usize>,
    /// The first.
    pub base_y: u64,
    /// Each of them, less the first.
    pub offsets: &'a [u32],
}

/// Cuts any `ys` into stretches, and hands them to `take` in order, until that fails.
pub fn for_each_stretch<E>(
    ys: &[u64],
    mut take: impl FnMut(Stretch) -> Result<(), E>,
) -> Result<(), E> {
    let mut offsets = [0; MOST_ROWS];
    let mut start = 0;
    while start < ys.len() {
        let next = &ys[start..ys.len().min(start + MOST_ROWS)];
        let len = write_offsets(next, &mut offsets);
        take(Stretch {
            rows: start..start + len,
            base_y: next[0],
            offsets: &offsets[..len],
        })?;
        start += len;
    }
    Ok(())
}

vectorized!(
    /// Writes the offsets of `ys` from the first. Returns how many of them come before one that does not fit.
    fn write_offsets(ys: &[u64], offsets: &mut [u32]) -> usize {
        let base = ys[0];
        // Nearly always all fit. A loop that does not stop to ask becomes vector code.
        let mut all_bits = 0;
        for (offset, &y) in offsets.iter_mut().zip(ys) {
            all_bits |= y.wrapping_sub(base);
            *offset = y.wrapping_sub(base) as u32;
        }
        // If the base is near 2⁶⁴, a y far below it could wrap around to a small difference. So such a base takes the
        // exact test below. The first offset is 0, so the result is never 0.
        if all_bits >> OFFSET_BITS == 0 && base >> 63 == 0 {
            return ys.len();
        }
        ys.iter()
            .take_while(|&&y| y >= base && (y - base) >> OFFSET_BITS == 0)
            .count()
    }
);

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_stretches_give_back_any_values() {
        let mut random = SmallRng::seed_from_u64(1);
        for step_bits in [1, 19, 21, 30, 31, 33, 63] {
            let mut y = u64::MAX - 100;
            let mut step = |_| {
                y = y.wrapping_add(random.random_range(0..1 << step_bits));
                y
            };
            let ys: Vec<u64> = (0..3000).map(&mut step).collect();
            let mut restored = Vec::new();
            let restore = |stretch: Stretch| {
                assert_eq!(
                    stretch.rows,
                    restored.len()..restored.len() + stretch.offsets.len()
                );
                assert!(
                    stretch
                        .offsets
                        .iter()
                        .all(|offset| offset >> OFFSET_BITS == 0)
                );
                restored.extend(
                    stretch
                        .offsets
                        .iter()
                        .map(|&offset| stretch.base_y + u64::from(offset)),
                );
                Ok::<_, ()>(())
            };
            for_each_stretch(&ys, restore).unwrap();
            assert_eq!(restored, ys);
        }
    }
}
