//! Tests whether a prime divides a 32-bit number with one multiplication and one comparison, which vectors can do.
//!
//! Multiplying by the inverse of an odd p modulo 2³² permutes the 32-bit numbers, and maps the multiples of p onto
//! 0, 1, 2, …. So a number is a multiple exactly when its image is small.

/// The test for one prime. The prime divides n exactly when `n·factor`, modulo 2³², is at most `limit`.
#[derive(Clone, Copy, Debug)]
pub struct Divisibility {
    pub factor: u32,
    pub limit: u32,
}

impl Divisibility {
    /// The test for the prime `p`.
    pub fn by(p: u32) -> Self {
        // The prime 2 has no inverse. Multiplying by 2³¹ maps even numbers to 0, and odd ones to just above the
        // limit.
        let factor = if p == 2 { 1 << 31 } else { inverse(p) };
        Self {
            factor,
            limit: u32::MAX / p,
        }
    }

    /// Whether the prime divides `n`.
    #[inline]
    pub fn divides(self, n: u32) -> bool {
        n.wrapping_mul(self.factor) <= self.limit
    }
}

/// The inverse of an odd number modulo 2³². Every odd number to the power 2³⁰ is 1 modulo 2³².
pub fn inverse(odd: u32) -> u32 {
    odd.wrapping_pow((1 << 30) - 1)
}
