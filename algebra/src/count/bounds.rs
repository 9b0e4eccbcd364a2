//! What bounds both methods of counting: the largest minimum entry, and the caller's wish to stop.

/// The largest minimum entry that can be counted. Nothing overflows up to it.
pub const LIMIT: u32 = 100_000_000;

/// A function that a count calls, from any thread, before each piece of its work. It gets the estimated
/// [`cost`](super::cost) of that piece, and returns whether the count should go on.
pub type Watch<'a> = &'a (dyn Fn(f64) -> bool + Sync);

/// Adding this to a whole number below 2⁵¹ gives a double whose last bit is worth 1. The number then stands in the low
/// bits of that double. Vector code takes it from there, since it has no fast cast from a double to an integer.
pub(super) const INTO_LOW_BITS: f64 = (3_u64 << 51) as f64;
