//! Estimates where a key will stand among the sorted rows of its window. A *key* is the gap y − x of a row, counted
//! from 1 at the window's start.
//!
//! Rows lie about evenly in the logarithm of `gap + x/2`, and the bits of a floating-point number are about its
//! logarithm. So the leading bits of a key, with an offset added and taken as a float, give it a *rank* that few rows
//! share. The sort needs only one thing of the ranks: they never fall as the key rises.

use super::window::Window;

/// The ranks of the keys of one window.
#[derive(Clone, Copy, Default)]
pub struct Ranks {
    /// It is added to a key before the logarithm is taken.
    offset: u32,
    /// The logarithm of the window's first key, which gets the rank 0.
    least: u32,
    /// The number of trailing bits of a logarithm that its rank leaves out.
    shift: u32,
    /// Every rank is below this.
    pub count: usize,
}

impl Ranks {
    /// Makes between `wanted` and twice as many ranks, if the keys can be told apart so finely.
    pub fn new(x: u32, window: Window, wanted: u64) -> Self {
        // The first offset makes `gap + x/2` of a key. If that is many times the window's width, the logarithm is
        // nearly linear over the window. A smaller offset then does as well, and leaves the float more digits to tell
        // keys apart. Both the offset and a key are at most 2³⁰, so their sum fits a signed number.
        let offset = (window.base() + u64::from(x / 2))
            .min(4 * window.width())
            .min(1 << 30) as u32;
        let least = logarithm(offset + 1);
        let spread = logarithm(offset + window.width() as u32) - least;
        let shift = (u64::from(spread) / wanted.max(1)).max(1).ilog2();
        Self {
            offset,
            least,
            shift,
            count: (spread >> shift) as usize + 1,
        }
    }

    /// The rank of `key`.
    #[inline(always)]
    pub fn of(self, key: u32) -> u32 {
        (logarithm(key + self.offset) - self.least) >> self.shift
    }
}

/// A number that rises about as the logarithm of `n` does. AVX2 converts only signed numbers in one instruction.
#[inline(always)]
fn logarithm(n: u32) -> u32 {
    (n as i32 as f32).to_bits()
}
