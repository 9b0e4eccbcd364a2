//! Cuts the gaps y − x of one x into ranges, called *windows*. The cuts decide speed and memory, never a result.
//!
//! The splits lie on arithmetic progressions. Each window has to *clip* those, which is to find where they enter it,
//! which costs the same however few splits it holds. So a window should be wide. But its bitmap, hash table or rows
//! should also fit the cache. The widths that balance the two come from a smooth model of where the splits lie, and the
//! constants below were chosen by timing.

use std::ops::{Range, RangeInclusive};

use super::cache;
use crate::MAX_X;
use crate::minimum::Minimum;

/// The most gaps in a window. A key is then below 2³⁰ and x below 2²⁷, so their sum fits 32 bits with room to spare.
pub const WIDEST: u64 = (1 << 30) - 1;
/// Beyond this many bits for each key, clearing a bitmap costs more than hashing the keys, or than sorting them.
const BITS_PER_HASHED_KEY: u64 = 128;
const BITS_PER_SORTED_KEY: u64 = 256;
/// The bits of a bitmap. A small one has 256 KiB, and stays in the second-level cache. A large one gets half of a
/// thread's share of the third, but from 2 to 8 MiB.
const SMALL_BITMAP: u64 = 1 << 21;
const LARGE_BITMAP: RangeInclusive<u64> = 1 << 24..=1 << 26;
/// A sparse window holds this many keys for each progression that it has to clip. The limits keep its
/// table about as large as those bitmaps at most, and its fixed costs small.
const KEYS_PER_PROGRESSION: f64 = 32.0;
const FEWEST_KEYS: f64 = 12_000.0;
const MOST_KEYS: f64 = 250_000.0;

/// How many rows a window that is sorted should hold.
struct SortedSize {
    /// Each progression that reaches the window has to be clipped, and this many rows pay for that.
    per_progression: f64,
    /// Fewer rows than this would not pay for the window's fixed costs.
    fewest: f64,
    /// The lowest gaps have about x progressions. A window there gets this many rows for each,
    /// but a number within `limits`, for the sake of memory.
    per_x: f64,
    limits: RangeInclusive<f64>,
}

/// For rows that are kept. They take memory twice, in the buckets and sorted, and then wait to be encoded.
const KEPT: SortedSize = SortedSize {
    per_progression: 16.0,
    fewest: 25_000.0,
    per_x: 0.25,
    limits: 1e6..=3.5e6,
};

/// For rows that are only visited, of which the same memory holds more.
const VISITED: SortedSize = SortedSize {
    per_progression: 32.0,
    fewest: 10_000.0,
    per_x: 0.5,
    limits: 1e6..=6e6,
};

/// The gaps `start..end`. A gap's *key* is `gap − start + 1`, so that 0 is no key.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub start: u64,
    pub end: u64,
    /// About how many factorizations it holds.
    pub rows: u64,
}

impl Window {
    /// The number of its gaps, which is also its largest key.
    pub fn width(self) -> u64 {
        self.end - self.start
    }

    /// A key plus this is its gap.
    pub fn base(self) -> u64 {
        self.start - 1
    }

    /// Whether a bitmap finds its distinct gaps faster than a hash table, or than a sort.
    pub fn is_dense(self, spacing: Spacing, purpose: Purpose) -> bool {
        let bits_per_key = match purpose {
            Purpose::Count => BITS_PER_HASHED_KEY,
            Purpose::Sort | Purpose::Visit => BITS_PER_SORTED_KEY,
        };
        // The second limit is the size of the largest bitmap that `bitmap_bits` asks for.
        spacing.bits(self) <= (self.rows * bits_per_key).min(2 * u64::from(MAX_X))
    }
}

/// How many keys share a bit of a bitmap. The gaps of an even x are all odd, so there one bit serves for two keys.
#[derive(Clone, Copy, Debug)]
pub struct Spacing {
    /// Key k has the bit `k >> shift`. It is 1 for an even x, and else 0.
    pub shift: u32,
}

impl Spacing {
    pub fn of(x: u32) -> Self {
        Self {
            shift: if x.is_multiple_of(2) { 1 } else { 0 },
        }
    }

    /// The index of the last bit of the window's bitmap, which is about its size.
    pub fn bits(self, window: Window) -> u64 {
        window.width() >> self.shift
    }
}

/// A smooth model of how the factorizations of one x spread over the gaps.
struct Spread {
    x: f64,
    /// About which share of the solutions of x = ac + bd is left by the rule that y must be coprime to x.
    share: f64,
}

impl Spread {
    fn new(minimum: &Minimum) -> Self {
        Self {
            x: f64::from(minimum.x),
            share: minimum.coprime_share(),
        }
    }

    /// About how many factorizations have each gap near `gap`. The formula is a fit, and falls about as 1/gap.
    fn density(&self, gap: u64) -> f64 {
        let gap = gap as f64 + self.x / 2.0;
        0.3 * self.share * self.x * ((self.x * self.x / (4.0 * gap)).ln().max(0.0) + 2.0) / gap
    }

    /// How many progressions reach `gap`: what a window there costs before it finds anything.
    fn progressions(&self, gap: u64) -> f64 {
        self.share * self.x * self.x / (gap as f64 + 2.0 * self.x)
    }

    /// The width of the window from `start` that holds about `rows` factorizations.
    fn width_for(&self, start: u64, rows: f64) -> u64 {
        // The density falls about as 1/gap, so the count grows with the logarithm of the width.
        let gap = start as f64 + self.x / 2.0;
        (gap * (rows / (self.density(start) * gap)).exp_m1()) as u64
    }

    /// The window of these gaps. Its rows are estimated by the trapezoid rule, over the logarithm of the gap.
    fn window(&self, start: u64, end: u64) -> Window {
        let [low, high] = [start, end].map(|gap| gap as f64 + self.x / 2.0);
        let per_log = (self.density(start) * low + self.density(end) * high) / 2.0;
        Window {
            start,
            end,
            rows: (per_log * (high / low).ln()) as u64 + 1,
        }
    }
}

/// The bits of a dense window's bitmap. Every dense window walks about x progressions. So it must not be narrower than
/// x, even if it then leaves the cache. It gets 16 bits for each progression if the cache has room for them, and at
/// least a small bitmap, unless x is too small to fill one densely.
fn bitmap_bits(x: u64) -> u64 {
    // Half of a thread's share of the third-level cache, in bits.
    let cached = (8 * cache::share() / 2).clamp(*LARGE_BITMAP.start(), *LARGE_BITMAP.end());
    if x <= cached {
        (16 * x)
            .clamp(SMALL_BITMAP, cached)
            .min(BITS_PER_HASHED_KEY * x)
    } else {
        2 * x
    }
}

/// What the windows are for.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// Only the distinct keys are tallied.
    Count,
    /// The rows are sorted and kept.
    Sort,
    /// The rows are sorted, shown to a visitor, and dropped.
    Visit,
}

/// Windows that cover some positive gaps of `minimum` in order.
pub fn windows(
    minimum: Minimum,
    gaps: Range<u64>,
    purpose: Purpose,
) -> impl Iterator<Item = Window> {
    let spread = Spread::new(&minimum);
    let Range { mut start, end } = gaps;
    std::iter::from_fn(move || {
        if start >= end {
            return None;
        }
        let width = match purpose {
            Purpose::Count => counted_width(&spread, minimum.x, start),
            Purpose::Sort => sorted_width(&spread, &KEPT, start),
            Purpose::Visit => sorted_width(&spread, &VISITED, start),
        };
        let window = spread.window(start, end.min(start + width.clamp(1, WIDEST)));
        start = window.end;
        Some(window)
    })
}

/// The width of the window from the gap `start` whose keys are counted: that of a bitmap if it would be dense enough,
/// and else what fills a hash table.
fn counted_width(spread: &Spread, x: u32, start: u64) -> u64 {
    let spacing = Spacing::of(x);
    let bitmap_width = bitmap_bits(x.into()) << spacing.shift;
    if spread
        .window(start, start + bitmap_width)
        .is_dense(spacing, Purpose::Count)
    {
        return bitmap_width;
    }
    let keys = KEYS_PER_PROGRESSION * spread.progressions(start);
    // Beyond x = 10⁷ the limit grows with x, as the cost of clipping does.
    let most = MOST_KEYS.max(spread.x / 40.0);
    spread.width_for(start, keys.clamp(FEWEST_KEYS, most))
}

/// The width of the window from the gap `start` whose rows are sorted.
fn sorted_width(spread: &Spread, size: &SortedSize, start: u64) -> u64 {
    let rows = size.per_progression * spread.progressions(start);
    let most = (size.per_x * spread.x).clamp(*size.limits.start(), *size.limits.end());
    spread.width_for(start, rows.clamp(size.fewest, most))
}
