//! Packs and unpacks whole runs with AVX2, eight values at a time.
//!
//! A *run* is 128 *deltas*, the differences between neighbouring values. It is stored as its least delta and the
//! *excess* of each delta over that. Each *miniblock* of 32 excesses has its own *width* in bits.
//!
//! Eight values of `width` bits fill exactly `width` bytes, so each vector starts at a whole byte. These are the
//! hottest loops of the encoding. They store and load 16 bytes at a time even where fewer belong to the vector, and
//! take all shifts and shuffles from tables that are indexed by the width. The tests compare them with the plain code.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, pod_read_unaligned};

use crate::block::delta::layout::{MINI, RUN, RunHeader, Start};

/// The largest width that can be packed, since two values and half a byte must fit 64 bits. Deltas of values below 2²⁷
/// need no more.
const WIDEST_PACKED: usize = 28;
/// The largest width that can be unpacked, since a value must lie within four bytes, wherever in a byte it starts.
const WIDEST_UNPACKED: u32 = 25;
/// Unpacking looks at up to this many bytes, some of them beyond the run.
const REACH: usize = RUN / 8 * WIDEST_UNPACKED as usize + 16;

/// Writes the `deltas` between neighbouring `values`, and returns the header of their run.
#[inline]
#[target_feature(enable = "avx2")]
fn find_deltas(values: &[u32; RUN + 1], deltas: &mut [u32; RUN]) -> RunHeader {
    let mut least = _mm256_set1_epi32(i32::MAX);
    let mut most = [_mm256_set1_epi32(i32::MIN); RUN / MINI];
    for (index, deltas) in deltas.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let load = |at: usize| pod_read_unaligned::<__m256i>(cast_slice(&values[at..at + 8]));
        let vector = _mm256_sub_epi32(load(8 * index + 1), load(8 * index));
        least = _mm256_min_epi32(least, vector);
        // Four vectors make a miniblock.
        most[index / 4] = _mm256_max_epi32(most[index / 4], vector);
        *deltas = cast(vector);
    }
    // Two rounds of interleaving leave the maximum of each miniblock in a lane of its own.
    let fold = |left, right| {
        _mm256_max_epi32(
            _mm256_unpacklo_epi32(left, right),
            _mm256_unpackhi_epi32(left, right),
        )
    };
    let most = fold(fold(most[0], most[2]), fold(most[1], most[3]));
    let most: [i32; 4] = cast(_mm_max_epi32(
        _mm256_castsi256_si128(most),
        _mm256_extracti128_si256::<1>(most),
    ));
    // The minimum of eight lanes is found by halving them three times.
    let least = _mm_min_epi32(
        _mm256_castsi256_si128(least),
        _mm256_extracti128_si256::<1>(least),
    );
    let least = _mm_min_epi32(least, _mm_shuffle_epi32::<0x4E>(least));
    let least = _mm_cvtsi128_si32(_mm_min_epi32(least, _mm_shuffle_epi32::<0xB1>(least)));
    let mut widths = [0; RUN / MINI];
    for (width, most) in widths.iter_mut().zip(most) {
        *width = (32 - most.wrapping_sub(least).leading_zeros()) as u8;
    }
    RunHeader { least, widths }
}

/// See [`Packer::pack_run`](super::Packer::pack_run). It never declines, and so always returns true.
#[inline]
#[target_feature(enable = "avx2")]
pub fn pack_run(
    values: &[u32; RUN + 1],
    page: &mut Vec<u8>,
    put_header: impl Fn(&mut Vec<u8>, RunHeader),
) -> bool {
    let mut deltas = [0; RUN];
    let header = find_deltas(values, &mut deltas);
    put_header(page, header);
    if header.widths != [0; RUN / MINI] {
        pack_miniblocks(&deltas, header, page);
    }
    true
}

/// The shifts, for each 64-bit lane, that join four pairs of values into two fours. If the width is odd, the second
/// four start in the middle of a byte.
#[derive(Clone, Copy)]
struct PackShifts {
    /// How far the first pair of each four moves left.
    first: [u64; 4],
    /// How far the second pair moves left.
    second: [u64; 4],
    /// How far the second pair moves right, to give those of its bits that spill into the next lane.
    overflow: [u64; 4],
    /// The shuffle that picks the byte which the two fours share. The index 0x80 gives a zero byte.
    shared: [u8; 16],
}

/// The shifts for each width.
const PACK_SHIFTS: [PackShifts; WIDEST_PACKED + 1] = {
    let mut table = [PackShifts {
        first: [0; 4],
        second: [0; 4],
        overflow: [0; 4],
        shared: [0x80; 16],
    }; WIDEST_PACKED + 1];
    let mut width = 0;
    while width < table.len() {
        // A shift by 64 leaves nothing. `pair` is the bits of two values, and `odd` the bit of its byte at which the
        // second four start.
        let pair = 2 * width as u64;
        let odd = 4 * (width as u64 % 2);
        table[width].first = [0, 64, odd, 64];
        table[width].second = [pair, 64, pair + odd, 64];
        table[width].overflow = [64, 64 - pair, 64, 64 - pair - odd];
        table[width].shared[0] = width as u8 / 2;
        width += 1;
    }
    table
};

/// Packs each of `vectors` into the next `width` bytes of `bytes`. Up to 16 bytes beyond those are overwritten too.
#[inline]
#[target_feature(enable = "avx2")]
fn pack_vectors<const N: usize>(vectors: [__m256i; N], width: usize, bytes: &mut [u8]) {
    let PackShifts {
        first,
        second,
        overflow,
        shared,
    } = PACK_SHIFTS[width];
    let by_width = _mm_cvtsi32_si128(width as i32);
    let bytes = &mut bytes[..N * WIDEST_PACKED + 16];
    for (index, vector) in vectors.into_iter().enumerate() {
        // Each 64-bit lane gets two values side by side.
        let even = _mm256_blend_epi32::<0xAA>(vector, _mm256_setzero_si256());
        let pairs = _mm256_or_si256(
            even,
            _mm256_sll_epi64(_mm256_srli_epi64::<32>(vector), by_width),
        );
        // Each half of the vector gets its second pair right behind its first.
        let later = _mm256_unpackhi_epi64(pairs, pairs);
        let later = _mm256_or_si256(
            _mm256_sllv_epi64(later, cast(second)),
            _mm256_srlv_epi64(later, cast(overflow)),
        );
        let fours = _mm256_or_si256(_mm256_sllv_epi64(pairs, cast(first)), later);
        // The upper half is stored over the end of the lower, so it takes along the byte that they share.
        let low = _mm256_castsi256_si128(fours);
        let high = _mm_or_si128(
            _mm256_extracti128_si256::<1>(fours),
            _mm_shuffle_epi8(low, cast(shared)),
        );
        bytes[index * width..][..16].copy_from_slice(&cast::<_, [u8; 16]>(low));
        bytes[index * width + width / 2..][..16].copy_from_slice(&cast::<_, [u8; 16]>(high));
    }
}

/// Appends the four miniblocks of a run with these `deltas` and this `header`.
#[inline]
#[target_feature(enable = "avx2")]
fn pack_miniblocks(deltas: &[u32; RUN], header: RunHeader, page: &mut Vec<u8>) {
    let start = page.len();
    let least = _mm256_set1_epi32(header.least);
    let mut at = 0;
    // Room is made for the widest run, and what is not used is cut off at the end.
    page.extend_from_slice(&[0; RUN / 8 * WIDEST_PACKED + 16]);
    let bytes = &mut page[start..][..RUN / 8 * WIDEST_PACKED + 16];
    for (width, &deltas) in header.widths.into_iter().zip(deltas.as_chunks::<MINI>().0) {
        let width = usize::from(width);
        let [a, b, c, d] =
            cast::<_, [__m256i; 4]>(deltas).map(|deltas| _mm256_sub_epi32(deltas, least));
        if 2 * width <= WIDEST_PACKED {
            // Two narrow values are packed as one of twice the width. Narrowing them mixes up the vectors' halves.
            // Multiplying a pair by the 16-bit weights 1 and 2^width and adding joins it. The permutation restores the
            // order.
            let weights = _mm256_set1_epi32(1 | 1 << (16 + width));
            let doubled = |first, second| {
                _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_madd_epi16(
                    _mm256_packs_epi32(first, second),
                    weights,
                ))
            };
            pack_vectors([doubled(a, b), doubled(c, d)], 2 * width, &mut bytes[at..]);
        } else {
            pack_vectors([a, b, c, d], width, &mut bytes[at..]);
        }
        at += MINI / 8 * width;
    }
    page.truncate(start + at);
}

/// How eight values of one width are picked from two loads of 16 bytes. The second load is from
/// the byte where the fifth value starts.
#[derive(Clone, Copy)]
struct UnpackShuffle {
    /// For each value, the indexes of the four bytes that hold it.
    order: [u32; 8],
    /// For each value, the bit of those bytes at which it starts.
    shifts: [u32; 8],
}

/// The shuffle for each width.
const UNPACK_SHUFFLES: [UnpackShuffle; WIDEST_UNPACKED as usize + 1] = {
    let mut table = [UnpackShuffle {
        order: [0; 8],
        shifts: [0; 8],
    }; WIDEST_UNPACKED as usize + 1];
    let mut index = 0;
    while index < 8 * table.len() {
        let width = index / 8;
        let lane = index % 8;
        // The value's first bit, counted from the start of the load that holds it.
        let bit = (lane * width - lane / 4 * (width / 2 * 8)) as u32;
        table[width].order[lane] = bit / 8 * 0x0101_0101 + 0x0302_0100;
        table[width].shifts[lane] = bit % 8;
        index += 1;
    }
    table
};

/// See [`Packer::sum_run`](super::Packer::sum_run). It declines a run that is too wide, or too near the end of its
/// page.
#[inline]
#[target_feature(enable = "avx2")]
pub fn sum_run(
    bytes: &[u8],
    widths: [u8; RUN / MINI],
    start: Start,
    sums: &mut [u32; RUN],
) -> Option<bool> {
    let is_narrow = widths
        .iter()
        .all(|&width| u32::from(width) <= WIDEST_UNPACKED);
    if !is_narrow {
        return None;
    }
    let bytes = bytes.first_chunk::<REACH>()?;
    let mut last = _mm256_set1_epi32(start.last as i32);
    let least = _mm256_set1_epi32(start.least as i32);
    let mut smallest = _mm256_set1_epi32(-1);
    let mut is_narrowest = true;
    let mut at = 0;
    for (width, sums) in widths.into_iter().zip(sums.as_chunks_mut::<MINI>().0) {
        // The `min` changes nothing, but spares the checks of bounds below.
        let width = usize::from(width).min(WIDEST_UNPACKED as usize);
        let UnpackShuffle { order, shifts } = UNPACK_SHUFFLES[width];
        let mask = _mm256_set1_epi32((1 << width) - 1);
        let mut used_bits = _mm256_setzero_si256();
        for sums in sums.as_chunks_mut::<8>().0 {
            let load = |at: usize| pod_read_unaligned::<__m128i>(&bytes[at..][..16]);
            let words = _mm256_shuffle_epi8(
                _mm256_set_m128i(load(at + width / 2), load(at)),
                cast(order),
            );
            let excesses = _mm256_and_si256(_mm256_srlv_epi32(words, cast(shifts)), mask);
            used_bits = _mm256_or_si256(used_bits, excesses);
            smallest = _mm256_min_epu32(smallest, excesses);
            // The deltas, and then their running sums within each half of the vector.
            let mut vector = _mm256_add_epi32(excesses, least);
            vector = _mm256_add_epi32(vector, _mm256_bslli_epi128::<4>(vector));
            vector = _mm256_add_epi32(vector, _mm256_bslli_epi128::<8>(vector));
            // Each half's total, in all its lanes; and the same with the halves exchanged.
            let totals = _mm256_shuffle_epi32::<0xFF>(vector);
            let exchanged = _mm256_permute2x128_si256::<1>(totals, totals);
            // The upper half goes on from the total of the lower.
            let carry = _mm256_blend_epi32::<0x0F>(exchanged, _mm256_setzero_si256());
            *sums = cast(_mm256_add_epi32(_mm256_add_epi32(vector, carry), last));
            last = _mm256_add_epi32(last, _mm256_add_epi32(totals, exchanged));
            at += width;
        }
        // A width is the narrowest if some excess uses its top bit.
        is_narrowest &=
            width == 0 || _mm256_testz_si256(used_bits, _mm256_set1_epi32(1 << width >> 1)) == 0;
    }
    let zeros = _mm256_cmpeq_epi32(smallest, _mm256_setzero_si256());
    Some(is_narrowest && _mm256_movemask_epi8(zeros) != 0)
}
