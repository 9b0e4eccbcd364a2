//! The inner loops of the delta encoding: packing miniblocks into bits, and unpacking them. The parent module defines
//! its words: run, delta, excess, miniblock and width.
//!
//! [`pack`] and [`unpack`] are the plain versions, and take any miniblock. A [`Packer`] does whole runs of 32-bit
//! values in AVX2, if the processor has that and the widths are common ones, and otherwise declines. Both give the same
//! bytes.

#[cfg(target_arch = "x86_64")]
mod avx2;

use matoms_simd::{Avx2, dispatch};

use super::layout::{MINI, RUN, RunHeader, Start};

/// The way into the vector code. The default packer has none, and declines every run.
#[derive(Clone, Copy, Default)]
pub struct Packer(Option<Avx2>);

impl Packer {
    /// A packer that uses AVX2 if that is available.
    pub fn detect() -> Self {
        Self(Avx2::detect())
    }

    /// Encodes a whole run: it has `put_header` append the run's header, and then appends the miniblocks. `values` are
    /// below 2²⁷, and start with the one before the run. Returns false if it declines, and has then appended nothing.
    #[inline(always)]
    pub fn pack_run(
        self,
        values: &[u32; RUN + 1],
        page: &mut Vec<u8>,
        put_header: impl Fn(&mut Vec<u8>, RunHeader),
    ) -> bool {
        dispatch!(self.0, pack_run(values, page, put_header) else false)
    }

    /// Decodes a whole run, whose miniblocks are at the start of `bytes`, into its values `sums`. Each is the one
    /// before, plus the least delta and its excess, modulo 2³². Returns whether the run is canonical, which is when
    /// some excess is zero and the widths are the narrowest. Returns `None` if it declines.
    #[inline(always)]
    pub fn sum_run(
        self,
        bytes: &[u8],
        widths: [u8; RUN / MINI],
        start: Start,
        sums: &mut [u32; RUN],
    ) -> Option<bool> {
        dispatch!(self.0, sum_run(bytes, widths, start, sums) else None)
    }
}

/// Appends the excesses of a miniblock, with `width` bits for each.
#[inline(always)]
pub fn pack<T: Copy + Into<u64>>(mini: &[T; MINI], width: u32, page: &mut Vec<u8>) {
    // The lowest `held` bits of `bits` are not yet written.
    let mut bits = 0_u128;
    let mut held = 0;
    for &value in mini {
        bits |= u128::from(value.into()) << held;
        held += width;
        if held >= 64 {
            page.extend((bits as u64).to_le_bytes());
            bits >>= 64;
            held -= 64;
        }
    }
    page.extend(&bits.to_le_bytes()[..held as usize / 8]);
}

/// Reads the excesses of a miniblock from its `4·width` bytes. `wrap` converts each to the column's type. The width is
/// at most 57.
#[inline(always)]
pub fn unpack<T>(bytes: &[u8], width: u32, mini: &mut [T; MINI], wrap: impl Fn(u64) -> T) {
    // Each value is cut from the eight bytes that begin with its first one, so there must be bytes beyond the last.
    let mut padded = [0; 8 * MINI];
    padded[..bytes.len()].copy_from_slice(bytes);
    for (index, value) in mini.iter_mut().enumerate() {
        let bit = index * width as usize;
        let word = u64::from_le_bytes(std::array::from_fn(|byte| {
            padded[bit / 8..bit / 8 + 8][byte]
        }));
        *value = wrap((word >> (bit % 8)) & ((1 << width) - 1));
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn bits_are_laid_out_as_parquet_does() {
        let mut random = SmallRng::seed_from_u64(1);
        for width in 0..=54 {
            let mini: [u64; MINI] = std::array::from_fn(|_| random.random_range(0..1 << width));
            // The bits of each value, the lowest first, fill each byte from its lowest bit.
            let bits: Vec<_> = mini
                .iter()
                .flat_map(|value| (0..width).map(move |bit| (value >> bit & 1) as u8))
                .collect();
            let expected: Vec<_> = bits
                .chunks(8)
                .map(|byte| byte.iter().rev().fold(0, |all, bit| all << 1 | bit))
                .collect();
            let mut page = Vec::new();
            pack(&mini, width, &mut page);
            assert_eq!(page, expected, "width {width}");
            let mut unpacked = [0; MINI];
            unpack(&page, width, &mut unpacked, |value| value);
            assert_eq!(unpacked, mini, "width {width}");
        }
    }
}
