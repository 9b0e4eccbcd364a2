//! Tallies in AVX2: the count, the sum and the sum of squares of some keys, or of the indices of the set bits of a
//! bitmap.
//!
//! Each lane keeps sums of its own, and the lanes are added up only at the end. For speed, a bitmap is never taken
//! apart into single bits. Small tables give the sums of each half byte, and the rule `(s + i)² = s² + 2s·i + i²`
//! moves them to where that half byte lies.

use std::arch::x86_64::{_mm256_add_epi32 as add, *};

use super::vectors::{load, splat};
use crate::sieve::kernel::lanes::LANES;
use crate::sieve::kernel::tally::Tally;

/// A [`Tally`] under way, with its sums spread over the lanes of vectors.
pub struct Sums {
    /// How many vectors were added.
    vectors: u64,
    /// For each lane, how many of them had a 0 there instead of a key.
    zeros: __m256i,
    /// The sum of the keys, in four lanes of 64 bits.
    sum: __m256i,
    /// The sum of their squares, in four lanes of 64 bits.
    squares: __m256i,
    largest: __m256i,
}

impl Sums {
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn new() -> Self {
        Self {
            vectors: 0,
            zeros: splat(0),
            sum: splat(0),
            squares: splat(0),
            largest: splat(0),
        }
    }

    /// Adds eight keys. A lane that is 0 holds no key, and is not counted.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn add(&mut self, keys: __m256i) {
        // The even and the odd lanes are each widened to 64 bits.
        let even = _mm256_blend_epi32::<0xAA>(keys, splat(0));
        let odd = _mm256_srli_epi64::<32>(keys);
        let squares = _mm256_add_epi64(_mm256_mul_epu32(even, even), _mm256_mul_epu32(odd, odd));
        self.vectors += 1;
        // A comparison gives −1 where it holds, so subtracting it counts.
        self.zeros = _mm256_sub_epi32(self.zeros, _mm256_cmpeq_epi32(keys, splat(0)));
        self.sum = _mm256_add_epi64(self.sum, _mm256_add_epi64(even, odd));
        self.squares = _mm256_add_epi64(self.squares, squares);
        self.largest = _mm256_max_epu32(self.largest, keys);
    }

    /// Adds up the lanes, and adds them to `tally`.
    #[inline]
    pub fn add_to(self, tally: &mut Tally) {
        let [zeros, largest]: [[u32; LANES]; 2] = bytemuck::cast([self.zeros, self.largest]);
        let [sum, squares]: [[u64; LANES / 2]; 2] = bytemuck::cast([self.sum, self.squares]);
        tally.count += LANES as u64 * self.vectors - u64::from(zeros.iter().sum::<u32>());
        tally.sum = sum.into_iter().fold(tally.sum, u64::wrapping_add);
        tally.squares = squares.into_iter().fold(tally.squares, u64::wrapping_add);
        tally.largest = largest.into_iter().fold(tally.largest, u32::max);
    }
}

/// Returns three vectors. For each lane of `words`, they have the sums of 1, of i and of i² over the indices i of
/// the bits that are set in that lane.
#[inline]
#[target_feature(enable = "avx2")]
fn moments(words: __m256i) -> [__m256i; 3] {
    /// For each value of a half byte whose lowest bit has the index `first`, the sum of i to the `power` over its
    /// set bits i. The 16 entries come twice, since a shuffle looks up each half of a vector in its own half of the
    /// table.
    const fn table(first: u8, power: u32) -> [u8; 32] {
        let mut table = [0; 32];
        let mut at = 0;
        while at < 32 {
            if at % 16 != 0 {
                // This adds the lowest set bit to the entry that lacks it.
                table[at] = table[at & (at - 1)] + (first + at.trailing_zeros() as u8).pow(power);
            }
            at += 1;
        }
        table
    }
    const TABLES: [[[u8; 32]; 2]; 3] = [
        [table(0, 0), table(4, 0)],
        [table(0, 1), table(4, 1)],
        [table(0, 2), table(4, 2)],
    ];
    // Each byte is split into its halves, and the tables give the sums within that byte.
    let low = _mm256_and_si256(words, splat(0x0F0F_0F0F));
    let high = _mm256_and_si256(_mm256_srli_epi32::<4>(words), splat(0x0F0F_0F0F));
    let of_bytes = |power: usize| {
        let [for_low, for_high]: [__m256i; 2] = bytemuck::cast(TABLES[power]);
        add(
            _mm256_shuffle_epi8(for_low, low),
            _mm256_shuffle_epi8(for_high, high),
        )
    };
    let count = of_bytes(0);
    let sum = of_bytes(1);
    let squares = of_bytes(2);
    // Byte j of a lane moves its indices by 8j, and `(8j + i)² = 64·j² + 16j·i + i²`. `weigh` multiplies the four
    // bytes of each lane by their weights and adds them in pairs. `total` adds the two pairs, times a factor. No
    // partial sum overflows.
    let weigh = |bytes, weights| _mm256_maddubs_epi16(bytes, splat(u32::from_le_bytes(weights)));
    let total = |halves, factor| _mm256_madd_epi16(halves, _mm256_set1_epi16(factor));
    [
        total(weigh(count, [1; 4]), 1),
        total(add(weigh(count, [0, 8, 16, 24]), weigh(sum, [1; 4])), 1),
        add(
            total(weigh(count, [0, 1, 4, 9]), 64),
            total(add(weigh(sum, [0, 16, 32, 48]), weigh(squares, [1; 4])), 1),
        ),
    ]
}

/// The count, the sum and the sum of squares of the indices of the set bits of `bitmap`. It leaves `largest` at 0.
#[target_feature(enable = "avx2")]
pub fn tally_bits(bitmap: &[[u32; LANES]]) -> Tally {
    /// The lanes are added up after each run of this many vectors. The largest sum over a run is below `32·RUN³/6`,
    /// which fits a lane.
    const RUN: usize = 512;
    let mut tally = Tally::default();
    for (index, run) in bitmap.chunks(RUN).enumerate() {
        // Let r be the index of a vector within the run. `count`, `sum` and `squares` add up the moments of all
        // vectors. `count_r` and `sum_r` weigh each vector by r, and `count_pairs` by `r·(r − 1)/2`. The weights
        // take no multiplication: going backwards, a running sum of a running sum adds vector r just r times.
        let mut count = splat(0);
        let mut count_r = splat(0);
        let mut count_pairs = splat(0);
        let mut sum = splat(0);
        let mut sum_r = splat(0);
        let mut squares = splat(0);
        for words in run.iter().rev() {
            let [new_count, new_sum, new_squares] = moments(load(words, 0));
            count_pairs = add(count_pairs, count_r);
            count_r = add(count_r, count);
            count = add(count, new_count);
            sum_r = add(sum_r, sum);
            sum = add(sum, new_sum);
            squares = add(squares, new_squares);
        }
        let sums: [[u32; LANES]; 6] =
            bytemuck::cast([count, count_r, count_pairs, sum, sum_r, squares]);
        for lane in 0..LANES {
            let [count, count_r, count_pairs, sum, sum_r, squares] =
                sums.map(|lanes| u64::from(lanes[lane]));
            // In vector r, bit i of this lane has the index `first + 256r + i`. And r² is twice `r·(r − 1)/2`, plus
            // r.
            let first = (256 * RUN * index + 32 * lane) as u64;
            let squares = 256 * 256 * (2 * count_pairs + count_r) + 2 * 256 * sum_r + squares;
            tally.add_from(first, count, 256 * count_r + sum, squares);
        }
    }
    tally
}
