//! Estimates where a key will stand among the sorted rows of its window. A *key* is the gap y − x of a row, counted
//! from 1 at the window's start.
//!
//! Rows lie about evenly in the logarithm of `gap + x/2`, and the bits of a floating-point number are about its
//! logarithm. So the bits of a key, with an offset added and taken as a float, are scaled to a *rank* that few rows
//! share. The sort needs only two things of the ranks: they never fall as the key rises, and none is above the last.

use super::window::Window;

/// Adding this to a smaller float rounds it to a whole number, which stands in the last bits of the sum.
const ROUNDING: f32 = (1 << 23) as f32;

/// The ranks of the keys of one window.
#[derive(Clone, Copy)]
pub struct Ranks {
    /// It is added to a key before the logarithm is taken.
    offset: u32,
    /// The logarithm of the window's first key, which gets the rank 0.
    least: u32,
    /// How much the rank rises for each unit of the logarithm.
    scale: f32,
    /// The highest rank.
    last: u32,
}

impl Ranks {
    /// Spreads the keys over the ranks `0..count`.
    pub fn new(x: u32, window: Window, count: usize) -> Self {
        // The first offset makes `gap + x/2` of a key. If that is many times the window's width, the logarithm is
        // nearly linear over the window. A smaller offset then does as well, and leaves the float more digits to tell
        // keys apart. It is a power of 2, since the bits of a float rise evenly from one such to the next. Both the offset
        // and a key are at most 2³⁰, so their sum fits a signed number.
        let offset = (window.base() + u64::from(x / 2))
            .min((4 * window.width()).next_power_of_two())
            .min(1 << 30) as u32;
        let least = logarithm(offset + 1);
        let spread = logarithm(offset + window.width() as u32) - least;
        let last = count as u32 - 1;
        Self {
            offset,
            least,
            scale: last as f32 / spread.max(1) as f32,
            last,
        }
    }

    /// The rank of `key`. Each step may round, but none turns a larger number into a smaller one.
    #[inline(always)]
    pub fn of(self, key: u32) -> u32 {
        let above_least = logarithm(key + self.offset) - self.least;
        let scaled = above_least as i32 as f32 * self.scale;
        let rounded = (scaled + ROUNDING).to_bits() - ROUNDING.to_bits();
        rounded.min(self.last)
    }
}

/// A number that rises about as the logarithm of `n` does. AVX2 converts only signed numbers in one instruction.
#[inline(always)]
fn logarithm(n: u32) -> u32 {
    (n as i32 as f32).to_bits()
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::MAX_X;
    use crate::sieve::window::WIDEST;

    /// A random number from 1 to `most`, whose logarithm lies evenly.
    fn of_any_size(random: &mut SmallRng, most: u64) -> u64 {
        (most as f64).powf(random.random()) as u64
    }

    #[test]
    fn ranks_never_fall_and_stay_below_their_count() {
        let mut random = SmallRng::seed_from_u64(1);
        for _ in 0..2000 {
            let x = of_any_size(&mut random, MAX_X.into()) as u32;
            let start = of_any_size(&mut random, 1 << 51);
            let width = of_any_size(&mut random, WIDEST);
            let count = of_any_size(&mut random, 1 << 25) as usize;
            let window = Window {
                start,
                end: start + width,
                rows: 1,
            };
            let ranks = Ranks::new(x, window, count);

            let mut keys = vec![1, width];
            for _ in 0..50 {
                let key = random.random_range(1..=width);
                keys.extend([key, width.min(key + 1)]);
            }
            keys.sort_unstable();
            let rank = |&key: &u64| ranks.of(key as u32) as usize;
            assert!(keys.is_sorted_by_key(rank), "{x} {window:?} {count}");
            assert!(rank(&width) < count, "{x} {window:?} {count}");
        }
    }
}
