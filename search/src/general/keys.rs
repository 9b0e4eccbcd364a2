//! Spreads the matrices of a window evenly over buckets, and names each by a 32-bit key within its bucket.
//!
//! The x and the y of a matrix can need 48 bits together. A key holds y in its low bits, and above them as many
//! bits as fit of the *index* of x, which counts the x of the window from 0. The bucket is the rest of that index
//! plus a hash of the key. So a bucket and a key give back x and y, and equal keys in one bucket are equal
//! matrices. As y is positive, no key is 0.

use super::divisibility::inverse;
use super::model::Candidate;
use super::pair::Pair;
use super::window::Window;

/// More buckets than this, filled side by side, overwhelm the caches.
pub const MOST_BUCKETS: usize = 1 << 10;
/// With fewer buckets, consecutive keys often go to the same one, and wait for each other to update its end.
const FEWEST_BUCKETS: u64 = 16;
/// With up to about this many keys in a bucket, its hash table stays in the second-level cache.
const BUCKET_KEYS: u64 = 1 << 15;
/// The multiplier of the hash functions. It is an odd number near 2³² divided by the golden ratio.
pub const SPREAD: u32 = 0x9e37_79b1;

/// How the matrices of one window are turned into buckets and keys.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The first x of the window.
    pub first: u32,
    /// The step from one x of the window to the next.
    pub step: u32,
    /// The inverse modulo 2³² of the odd part of `step`. A shift and a multiplication by it divide exactly by `step`.
    inverse: u32,
    /// How many low bits of a key hold y.
    pub y_bits: u32,
    /// There are 2^`bucket_bits` buckets. It is at least 1.
    pub bucket_bits: u32,
}

impl Layout {
    /// The most values of x that a window of `pair` can have. With more, the index of x would not fit in a key and
    /// a bucket together.
    pub fn most_width(pair: Pair) -> u32 {
        let width = (MOST_BUCKETS as u64) << (32 - pair.y_bits());
        u32::try_from(width).unwrap_or(u32::MAX)
    }

    /// The layout for a window of `pair`. It panics if the window is wider than [`most_width`](Self::most_width).
    pub fn new(pair: Pair, window: Window) -> Self {
        let Window {
            first,
            last,
            step,
            rows,
        } = window;
        let y_bits = pair.y_bits();
        // The buckets must be enough to hold the bits of the last index that do not fit in a key.
        let last_index = (last - first) / step;
        let needed = (last_index >> (32 - y_bits)) + 1;
        assert!(needed as usize <= MOST_BUCKETS, "the window is too wide");
        let buckets = (rows / BUCKET_KEYS)
            .clamp(FEWEST_BUCKETS, MOST_BUCKETS as u64)
            .max(needed.into());
        Self {
            first,
            step,
            inverse: inverse(step >> step.trailing_zeros()),
            y_bits,
            bucket_bits: buckets.next_power_of_two().ilog2(),
        }
    }

    /// The number of buckets, which is a power of two.
    #[inline(always)]
    pub fn buckets(self) -> u32 {
        1 << self.bucket_bits
    }

    /// A hash of `key` that is below the number of buckets.
    #[inline(always)]
    fn hash(self, key: u32) -> u32 {
        key.wrapping_mul(SPREAD) >> (32 - self.bucket_bits)
    }

    /// Returns the bucket and the key of a matrix of the window.
    #[inline(always)]
    pub fn encode(self, Candidate { x, y }: Candidate) -> (u32, u32) {
        let index = ((x - self.first) >> self.step.trailing_zeros()).wrapping_mul(self.inverse);
        let key = index << self.y_bits | y;
        let high_bits = index >> (32 - self.y_bits);
        let bucket = (high_bits + self.hash(key)) & (self.buckets() - 1);
        (bucket, key)
    }

    /// The matrix with this bucket and key. It is the reverse of [`encode`](Self::encode).
    #[inline(always)]
    pub fn decode(self, bucket: u32, key: u32) -> Candidate {
        let high_bits = bucket.wrapping_sub(self.hash(key)) & (self.buckets() - 1);
        let index = high_bits << (32 - self.y_bits) | key >> self.y_bits;
        Candidate {
            x: self.first + self.step * index,
            y: key & ((1 << self.y_bits) - 1),
        }
    }
}
