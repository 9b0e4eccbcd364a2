//! The buffer that carries products from the kernel to whatever counts or sorts them.
//!
//! A *hit* is a product of a way of w and a way of z that has passed the first tests: its x lies in the window and is
//! at most y, and none of 2, 3 and 5 divides both wz and xy. The kernel appends hits, and at the latest once the buffer
//! is more than half full, it *sifts* them with the remaining tests: the bound on y, and the larger primes of wz.

/// The most hits that are handled at a time. So few stay in the first-level cache.
pub const HITS: usize = 2048;
/// The arrays are longer than [`HITS`] by one vector, so that the kernel can always load and store a whole one.
pub const SLACK: usize = 8;
/// This bit is set in the x of a [repeat](super::ways::Way::for_pair), until the hits are sifted. A repeat is a split
/// that need only be counted, since another split has the same product.
pub const REPEAT: u32 = 1 << 31;

/// Up to [`HITS`] products, by column. Only the first `len` entries of each array have a meaning.
#[repr(C, align(32))]
pub struct Hits {
    pub xs: [u32; HITS + SLACK],
    pub ys: [u32; HITS + SLACK],
    /// The row (c,d) of the way of z of each hit. It is filled in only where the factors are asked for.
    pub rows: [u32; HITS + SLACK],
    pub len: usize,
}

impl Default for Hits {
    fn default() -> Self {
        Self {
            xs: [0; _],
            ys: [0; _],
            rows: [0; _],
            len: 0,
        }
    }
}
