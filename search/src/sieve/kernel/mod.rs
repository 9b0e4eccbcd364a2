//! The loops that touch every solution, in a portable and a vector version.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2;
mod portable;

use super::clip::{self, Pairs, Pieces};
use super::progression::Progression;
use super::window::Window;

/// Buffers are this much longer than their contents, so that a last vector may overhang.
pub const SLACK: usize = 16;

/// Which instructions the sieve uses. Every kernel gives the same results.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(Isa);

#[derive(Clone, Copy, Debug)]
enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
}

/// Tells without dividing whether a prime divides a key's gap: it does exactly when
/// `key·factor + offset ≤ limit`, modulo 2³².
#[derive(Clone, Copy, Debug)]
pub struct PrimeTest {
    factor: u32,
    offset: u32,
    limit: u32,
}

impl PrimeTest {
    /// The test for the gaps `base + key`.
    pub fn new(p: u32, base: u64) -> Self {
        // Multiplying by the inverse of an odd p maps the multiples of p onto 0, 1, 2, ….
        // Each of Newton's steps doubles the correct bits of the inverse, from 3.
        let newton = |inverse: u32, _| inverse.wrapping_mul(2_u32.wrapping_sub(p.wrapping_mul(inverse)));
        let factor = if p == 2 { 1 << 31 } else { (0..4).fold(p, newton) };
        Self { factor, offset: ((base % u64::from(p)) as u32).wrapping_mul(factor), limit: u32::MAX / p }
    }
}

/// Multiplicative hashing into a table of 2ᵏ slots.
#[derive(Clone, Copy, Debug)]
pub struct Hash {
    pub factor: u32,
    /// 32 − k, and below 32.
    pub shift: u32,
}

impl Hash {
    #[inline]
    pub fn slot(self, key: u32) -> usize {
        (key.wrapping_mul(self.factor) >> self.shift) as usize
    }
}

/// Sums over distinct keys, modulo 2⁶⁴.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub count: u64,
    pub sum: u64,
    pub squares: u64,
    pub largest: u32,
}

macro_rules! dispatch {
    ($kernel:expr, $name:ident($($argument:expr),*)) => {
        match $kernel.0 {
            Isa::Portable => portable::$name($($argument),*),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(avx2) => avx2.$name($($argument),*),
        }
    };
}

impl Kernel {
    /// The kernel that runs on every processor.
    pub const PORTABLE: Self = Self(Isa::Portable);

    /// The fastest kernel that this processor runs.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = avx2::Avx2::detect() {
            return Self(Isa::Avx2(avx2));
        }
        Self::PORTABLE
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Isa::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(_) => "avx2",
        }
    }

    /// [`clip::arches`], compiled for this kernel's instructions.
    pub(super) fn clip_arches(self, reduced: u32, g: u32, window: Window, pairs: &Pairs, pieces: &mut [Pieces; 2]) {
        dispatch!(self, clip_arches(reduced, g, window, pairs, pieces))
    }

    /// [`clip::lines`], compiled for this kernel's instructions.
    pub(super) fn clip_lines(self, x: u32, least_d: u32, window: Window, pairs: &Pairs, pieces: &mut Pieces) {
        dispatch!(self, clip_lines(x, least_d, window, pairs, pieces))
    }

    /// Writes `uv − base` modulo 2³² for every term, in order.
    pub(super) fn expand(self, progressions: &[Progression], base: u32, keys: &mut [u32]) {
        dispatch!(self, expand(progressions, base, keys))
    }

    /// Moves those of the first `len` keys that no prime divides to the front, and their tags
    /// with them unless `tags` is empty. Returns how many they are.
    pub(super) fn keep_coprime(self, tests: &[PrimeTest], keys: &mut [u32], tags: &mut [u32], len: usize) -> usize {
        dispatch!(self, keep_coprime(tests, keys, tags, len))
    }

    /// Writes each key to its slot of `table`, over whatever is there.
    pub(super) fn scatter(self, table: &mut [u32], hash: Hash, keys: &[u32]) {
        dispatch!(self, scatter(table, hash, keys))
    }

    /// Moves those of the first `len` keys that are not in their slot of `table` to the front.
    /// Returns how many they are.
    pub(super) fn keep_displaced(self, table: &[u32], hash: Hash, keys: &mut [u32], len: usize) -> usize {
        dispatch!(self, keep_displaced(table, hash, keys, len))
    }

    /// Sets each key's bit, and copies the key to `fresh` if the bit was clear, or else writes 0.
    pub(super) fn mark(self, bitmap: &mut [u32], keys: &[u32], fresh: &mut [u32]) {
        dispatch!(self, mark(bitmap, keys, fresh))
    }

    /// Adds the keys to `tally`, passing over zeros.
    pub(super) fn tally(self, keys: &[u32], tally: &mut Tally) {
        dispatch!(self, tally(keys, tally))
    }
}
