//! Finds the distinct keys of a dense window, with one bit for each key that can occur.
//!
//! A key is a gap y − x, counted from 1 at the start of its window, and each distinct key is one non-atom. There are
//! two ways to count them. [`Bitmap::mark`] only sets bits, and [`Bitmap::tally`] sums them at the end, which suits the
//! densest windows. [`Bitmap::mark_new`] counts a key when it finds its bit clear, and so saves that last pass. The
//! gaps of an even x are all odd, so there one bit serves for two consecutive keys, of which only one can occur.

use super::kernel::{LANES, Tally};
use super::pages::Pages;
use super::unrolled::{for_each, replace_each};
use super::window::{Spacing, Window};
use crate::Kernel;

/// The keys of one window. Key k has bit `k >> shift`, and bit i is bit `i % 32` of word `i / 32`.
pub struct Bitmap<'a> {
    kernel: Kernel,
    /// This is 1 if only every second key can occur, and else 0.
    shift: u32,
    /// The low bit that the shift takes from every key. Bit i stands for the key `i << shift | low_bit`.
    low_bit: u32,
    /// The bits. The length is a whole number of vectors.
    words: &'a mut [u32],
}

impl<'a> Bitmap<'a> {
    /// An empty bitmap for `window`, in the memory of `pages`.
    pub fn new(kernel: Kernel, pages: &'a mut Pages, window: Window, spacing: Spacing) -> Self {
        let len = (spacing.bits(window) as usize / 32 + 1).next_multiple_of(LANES);
        let words = pages.table(len);
        words.fill(0);
        Self {
            kernel,
            shift: spacing.shift,
            // An odd gap has an odd key if the window's start is odd. Without a shift, no bit is taken.
            low_bit: window.start as u32 & spacing.shift,
            words,
        }
    }

    /// Sets the bit of each key.
    pub fn mark(&mut self, keys: &[u32]) {
        let words = &mut *self.words;
        let shift = self.shift;
        self.kernel.run(
            #[inline(always)]
            move || {
                for_each(keys, |key| {
                    words[(key >> shift) as usize / 32] |= 1 << ((key >> shift) % 32)
                })
            },
        );
    }

    /// Sets the bit of each key, and adds to `tally` the keys whose bit was clear. It overwrites `keys`.
    pub fn mark_new(&mut self, keys: &mut [u32], tally: &mut Tally) {
        let words = &mut *self.words;
        let shift = self.shift;
        self.kernel.run(
            #[inline(always)]
            move || {
                // For speed there is no branch. A key that was seen before is replaced by 0, which a tally passes
                // over.
                replace_each(keys, |key| {
                    let word = &mut words[(key >> shift) as usize / 32];
                    let before = std::mem::replace(word, *word | 1 << ((key >> shift) % 32));
                    std::hint::select_unpredictable(before == *word, 0, key)
                });
                tally.add_all(keys);
            },
        );
    }

    /// The tally of all keys whose bit is set.
    pub fn tally(&self) -> Tally {
        let Some(last) = self.words.iter().rposition(|&word| word != 0) else {
            return Tally::default();
        };
        let last_bit = 32 * last as u32 + self.words[last].ilog2();
        let mut keys = Tally {
            largest: last_bit << self.shift | self.low_bit,
            ..Tally::default()
        };
        // The kernel sums the indices of the bits. A key is such an index, shifted, plus the low bit.
        let bits = self.kernel.tally_bits(self.words.as_chunks().0);
        keys.add_from(
            self.low_bit.into(),
            bits.count,
            bits.sum << self.shift,
            bits.squares << (2 * self.shift),
        );
        keys
    }

    /// The keys whose bit is set, in rising order. The caller knows that there are at most `most`.
    pub fn keys(&self, most: usize) -> Vec<u32> {
        // The sparser the bitmap, the fewer keys a pair of words has, and the smaller the step that wastes least. The
        // limits keep the step near the mean number of keys in those 64 bits.
        let bits_per_key = 32 * self.words.len() / most.max(1);
        match bits_per_key {
            ..12 => self.keys_by::<8>(most),
            12..48 => self.keys_by::<4>(most),
            48.. => self.keys_by::<2>(most),
        }
    }

    /// Does the work of [`keys`](Self::keys), taking a pair of words, or 64 bits, at a time.
    ///
    /// For speed it always writes `STEP` keys at once, so that few pairs need a branch that cannot be predicted.
    /// What it writes beyond the last key of a pair is junk, which later pairs overwrite or the end cuts off.
    fn keys_by<const STEP: usize>(&self, most: usize) -> Vec<u32> {
        let mut keys = vec![0; most + STEP];
        let pairs = self.words.as_chunks().0;
        let shift = self.shift;
        let low_bit = self.low_bit;
        let room = &mut keys[..];
        let len = self.kernel.run(
            #[inline(always)]
            move || {
                let mut len = 0;
                // This is the key of the lowest of the 64 bits at hand.
                let mut first = low_bit;
                for &[low, high] in pairs {
                    let mut bits = u64::from(low) | u64::from(high) << 32;
                    let mut at = len;
                    len += bits.count_ones() as usize;
                    loop {
                        for key in &mut room[at..at + STEP] {
                            *key = first + (bits.trailing_zeros() << shift);
                            bits &= bits.wrapping_sub(1);
                        }
                        at += STEP;
                        if at >= len {
                            break;
                        }
                    }
                    first += 64 << shift;
                }
                len
            },
        );
        keys.truncate(len);
        keys
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Some random keys of one window.
    struct Case {
        window: Window,
        spacing: Spacing,
        keys: Vec<u32>,
        /// The same keys, sorted and without duplicates.
        distinct: Vec<u32>,
    }

    /// Windows of many widths, for an odd and an even x, and with an odd and an even start.
    fn cases() -> Vec<Case> {
        let mut random = SmallRng::seed_from_u64(1);
        let mut cases = Vec::new();
        for (width, len) in [
            (1, 0),
            (2, 3),
            (255, 900),
            (256, 900),
            (512, 900),
            (300_000, 9001),
            (200_000_000, 500),
        ] {
            for (x, start) in [(9, 1), (9, 70), (10, 1), (10, 70)] {
                let window = Window {
                    start,
                    end: start + u64::from(width),
                    rows: len,
                };
                let can_occur = |&key: &u32| {
                    key > 0 && (x % 2 == 1 || (window.base() + u64::from(key)) % 2 == 1)
                };
                // The keys at the window's edges are added to the random ones. `take` drops them where `len` is 0, so
                // that an empty bitmap is tested too.
                let keys: Vec<u32> = (0..len)
                    .map(|_| random.random_range(1..=width))
                    .chain([1, width - 1, width])
                    .filter(can_occur)
                    .take(2 * len as usize)
                    .collect();
                cases.push(Case {
                    window,
                    spacing: Spacing::of(x),
                    distinct: Vec::from_iter(BTreeSet::from_iter(keys.clone())),
                    keys,
                });
            }
        }
        cases
    }

    /// Calls `check` with each case and an empty bitmap for it, once for each kernel.
    fn for_each_case(check: impl Fn(&Case, Bitmap)) {
        let mut pages = Pages::default();
        for case in cases() {
            for kernel in Kernel::all() {
                check(
                    &case,
                    Bitmap::new(kernel, &mut pages, case.window, case.spacing),
                );
            }
        }
    }

    #[test]
    fn a_tally_after_marking_counts_each_key_once() {
        for_each_case(|case, mut bitmap| {
            bitmap.mark(&case.keys);
            assert_eq!(bitmap.tally(), Tally::of(case.distinct.clone()));
        });
    }

    #[test]
    fn a_tally_while_marking_counts_each_key_once() {
        for_each_case(|case, mut bitmap| {
            let mut tally = Tally::default();
            bitmap.mark_new(&mut case.keys.clone(), &mut tally);
            assert_eq!(tally, Tally::of(case.distinct.clone()));
        });
    }

    #[test]
    fn every_step_lists_the_distinct_keys_in_order() {
        for_each_case(|case, mut bitmap| {
            bitmap.mark(&case.keys);
            for list in [
                Bitmap::keys,
                Bitmap::keys_by::<2>,
                Bitmap::keys_by::<4>,
                Bitmap::keys_by::<8>,
            ] {
                assert_eq!(list(&bitmap, case.distinct.len()), case.distinct);
            }
        });
    }
}
