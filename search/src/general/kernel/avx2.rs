//! The kernel in AVX2, eight products at a time. [`Loops`](super::Loops) says what each function must do, and tests
//! hold it against its twin in `portable`.
//!
//! A lane holds a row or a column as two 16-bit entries. Entries are below 2¹², so `madd`, which multiplies signed
//! 16-bit halves and adds them, is a row times a column. Results are below 2²⁵, so the sign of a difference is a
//! comparison. For speed nothing branches on a product: each test gives a vector that is negative in the lanes that
//! fail, the tests are joined with OR, and [`Kept`] stores the other lanes.
//!
//! The parent module says what ways, boxes, directions, hits and repeats are. `FOLDED` means that a product with x > y
//! is transposed and not dropped, and `ROWS` that each hit keeps the row (c,d) of its left factor. A key is a matrix in
//! 32 bits, and is never 0.

use std::arch::x86_64::*;
use std::sync::atomic::{Ordering, compiler_fence};

use bytemuck::{cast, cast_slice};

use super::arguments::{HashRound, Meeting};
use super::portable;
use crate::general::boxes::{BOX, Bounds, Contents};
use crate::general::buckets::{Buckets, LINE, Room};
use crate::general::divisibility::Divisibility;
use crate::general::hits::{HITS, Hits, REPEAT, SLACK};
use crate::general::keys::{Layout, SPREAD};
use crate::general::ways::Way;
use crate::general::window::Window;
use crate::{Census, Residue};

/// A vector holds this many numbers of 32 bits.
const LANES: usize = 8;
/// For up to this many buckets, the processor prefetches their next cache lines by itself.
const SELF_PREFETCHED_BUCKETS: usize = 64;

/// For each set of lanes to drop, given as a bit mask, the permutation that moves all other lanes to the front.
static DROP: [[u32; LANES]; 1 << LANES] = {
    let mut table = [[0; LANES]; 1 << LANES];
    let mut at = 0;
    while at < LANES << LANES {
        let dropped = at / LANES;
        let lane = at % LANES;
        // A lane goes behind the kept lanes below it. If it is dropped itself, the next lane overwrites it.
        let kept_below = (!dropped & ((1 << lane) - 1)).count_ones();
        table[dropped][kept_below as usize] = lane as u32;
        at += 1;
    }
    table
};

/// A vector with `number` in every lane.
#[inline(always)]
fn splat(number: u32) -> __m256i {
    cast([number; LANES])
}

/// The eight numbers from `at` on.
#[inline(always)]
fn load(numbers: &[u32], at: usize) -> __m256i {
    bytemuck::pod_read_unaligned(cast_slice(&numbers[at..at + LANES]))
}

/// Asks for a cache line that will be needed soon.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
#[allow(unused_unsafe)]
fn prefetch(place: *const u32) {
    // SAFETY: a prefetch may name any address. The oldest Rust that we support calls it unsafe.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(place.cast()) }
}

/// The lanes of a vector that have passed their tests.
#[derive(Clone, Copy)]
struct Kept {
    /// The permutation that moves them to the front.
    order: __m256i,
    count: usize,
}

impl Kept {
    /// Keeps the lanes in which `signs` is not negative.
    #[inline]
    #[target_feature(enable = "avx2,bmi2,popcnt")]
    fn unless(signs: __m256i) -> Self {
        let dropped = _mm256_movemask_ps(cast(signs)) as u8;
        Self {
            order: cast(DROP[usize::from(dropped)]),
            count: dropped.count_zeros() as usize,
        }
    }

    /// Writes the kept lanes of `values` to `numbers`, from `at` on. The rest of the eight places gets junk.
    #[inline]
    #[target_feature(enable = "avx2,bmi2,popcnt")]
    fn store(self, values: __m256i, numbers: &mut [u32], at: usize) {
        let packed: [u32; LANES] = cast(_mm256_permutevar8x32_epi32(values, self.order));
        numbers[at..at + LANES].copy_from_slice(&packed);
    }
}

/// Returns a vector that is negative in the lanes where two sets of directions have a bit in common. No direction
/// uses the sign bit, so their AND is positive there, and it is negated.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn share_a_direction(first: __m256i, second: __m256i) -> __m256i {
    _mm256_sub_epi32(splat(0), _mm256_and_si256(first, second))
}

/// Lists the boxes whose bounds and directions leave room for a product with `way` in the window.
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub fn choose<const FOLDED: bool>(
    way: Way,
    window: Window,
    bounds: &[Bounds],
    chosen: &mut [u32],
) -> usize {
    let row = splat(way.row);
    let column = splat(way.column);
    let directions = splat(way.directions);
    let first = splat(window.first);
    let last = splat(window.last);
    let mut indices = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    let mut count = 0;
    for bounds in bounds {
        let mut least_x = _mm256_madd_epi16(row, cast(bounds.least_column));
        if FOLDED {
            // A product that is transposed gets its y for its x.
            least_x = _mm256_min_epi32(least_x, _mm256_madd_epi16(column, cast(bounds.least_row)));
        }
        let most_x = _mm256_min_epi32(_mm256_madd_epi16(row, cast(bounds.most_column)), last);
        let most_y = _mm256_madd_epi16(column, cast(bounds.most_row));
        // This is negative if no x of the box can be both within the window and at most y.
        let room = _mm256_sub_epi32(
            _mm256_min_epi32(most_x, most_y),
            _mm256_max_epi32(least_x, first),
        );
        let kept = Kept::unless(_mm256_or_si256(
            room,
            share_a_direction(directions, cast(bounds.shared_directions)),
        ));
        kept.store(indices, chosen, count);
        count += kept.count;
        indices = _mm256_add_epi32(indices, splat(LANES as u32));
    }
    count
}

/// Appends to `hits` the products of `way` with the chosen boxes that pass the tests of the window and of the
/// directions.
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub fn multiply<const ROWS: bool, const FOLDED: bool>(
    way: Way,
    window: Window,
    contents: &[Contents],
    chosen: &[u32],
    hits: &mut Hits,
) {
    let row = splat(way.row);
    let column = splat(way.column);
    let directions = splat(way.directions);
    let repeats = splat(way.repeats);
    let first = splat(window.first);
    let last = splat(window.last);
    let mut len = hits.len;
    for &index in chosen {
        let contents = &contents[index as usize];
        assert!(len <= HITS - BOX);
        for at in (0..BOX).step_by(LANES) {
            let x = _mm256_madd_epi16(row, load(&contents.columns, at));
            let y = _mm256_madd_epi16(column, load(&contents.rows, at));
            let (x, y) = if FOLDED {
                (_mm256_min_epi32(x, y), _mm256_max_epi32(x, y))
            } else {
                (x, y)
            };
            // The x must be at most y and at most `last`. After folding, the first holds by itself.
            let most = if FOLDED {
                last
            } else {
                _mm256_min_epi32(y, last)
            };
            let outside = _mm256_or_si256(_mm256_sub_epi32(x, first), _mm256_sub_epi32(most, x));
            let of_z = load(&contents.directions, at);
            let kept = Kept::unless(_mm256_or_si256(
                outside,
                share_a_direction(directions, of_z),
            ));
            // `sign` keeps its first argument in the lanes where the second is positive, and gives 0 where that is 0.
            let mark = _mm256_sign_epi32(splat(REPEAT), _mm256_and_si256(repeats, of_z));
            let marked_x = if ROWS { x } else { _mm256_or_si256(x, mark) };
            kept.store(marked_x, &mut hits.xs, len);
            kept.store(y, &mut hits.ys, len);
            if ROWS {
                kept.store(load(&contents.rows, at), &mut hits.rows, len);
            }
            len += kept.count;
        }
    }
    hits.len = len;
}

/// Drops the hits whose y is above `max_y`, or whose x or y one of `primes` divides. Returns how many splits the others
/// stand for, and drops the repeats among them too.
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub fn sift<const ROWS: bool, const FOLDED: bool>(
    primes: &[Divisibility],
    max_y: u32,
    hits: &mut Hits,
) -> u32 {
    // No y comes near 2³⁰, so the bound is capped there. The sign of a difference is then a comparison.
    let max_y = max_y.min(1 << 30);
    // The lanes beyond the last hit get a y that is too large, so that they are dropped.
    hits.ys[hits.len..hits.len + SLACK].fill(max_y + 1);
    let mut len = 0;
    let mut splits = splat(0);
    for at in (0..hits.len).step_by(LANES) {
        let marked = load(&hits.xs, at);
        let y = load(&hits.ys, at);
        let x = _mm256_andnot_si256(splat(REPEAT), marked);
        let mut signs = _mm256_sub_epi32(splat(max_y), y);
        for prime in primes {
            let factor = splat(prime.factor);
            // The prime divides x or y if the smaller of their two images is at most the limit.
            let image =
                _mm256_min_epu32(_mm256_mullo_epi32(x, factor), _mm256_mullo_epi32(y, factor));
            signs = _mm256_or_si256(
                signs,
                _mm256_cmpeq_epi32(_mm256_min_epu32(image, splat(prime.limit)), image),
            );
        }
        // A folded product with x = y counts twice, since the mirrors of its ways give it too. A comparison gives −1
        // where it holds.
        let weight = if FOLDED {
            _mm256_sub_epi32(splat(1), _mm256_cmpeq_epi32(x, y))
        } else {
            splat(1)
        };
        splits = _mm256_add_epi32(
            splits,
            _mm256_andnot_si256(_mm256_srai_epi32::<31>(signs), weight),
        );
        // The mark of a repeat is the sign bit, so this drops the repeats too.
        let kept = Kept::unless(_mm256_or_si256(signs, marked));
        kept.store(x, &mut hits.xs, len);
        kept.store(y, &mut hits.ys, len);
        if ROWS {
            kept.store(load(&hits.rows, at), &mut hits.rows, len);
        }
        len += kept.count;
    }
    hits.len = len;
    cast::<_, [u32; LANES]>(splits).into_iter().sum()
}

/// Puts the key of each hit into its bucket.
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub fn scatter(layout: Layout, hits: &mut Hits, buckets: &mut Buckets) {
    let (indices, keys) = portable::encode(layout, hits);
    let Room { keys: all, ends } = buckets.make_room();
    assert!(keys.len() <= HITS && layout.buckets() as usize <= ends.len());
    let needs_prefetch = ends.len() > SELF_PREFETCHED_BUCKETS;
    let all = all.as_mut_ptr();
    let mut take_place = |bucket: u32| {
        // SAFETY: `encode` has masked each index to below the layout's number of buckets.
        let end = unsafe { ends.get_unchecked_mut(bucket as usize) };
        std::mem::replace(end, *end + 1) as usize
    };
    // SAFETY: the bucket had room for a whole batch from its end on, and gets no more than that.
    let put = |place: usize, key: u32| unsafe { all.add(place).write(key) };
    let (indices, last_indices) = indices.as_chunks::<LANES>();
    let (keys, last_keys) = keys.as_chunks::<LANES>();
    for (indices, keys) in indices.iter().zip(keys) {
        // Eight places are taken before any key is stored. Otherwise the processor would hold back each load of an
        // end until it knew where the keys before it go.
        let places = indices.map(&mut take_place);
        for at in 0..LANES {
            put(places[at], keys[at]);
        }
        if needs_prefetch {
            for place in places {
                prefetch(all.wrapping_add(place + LINE));
            }
        }
    }
    for (&index, &key) in last_indices.iter().zip(last_keys) {
        put(take_place(index), key);
    }
}

/// Does what [`Layout::decode`] does, for eight keys. Returns their x and their y.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn decode(layout: Layout, bucket: u32, keys: __m256i) -> [__m256i; 2] {
    let hash = _mm256_srlv_epi32(
        _mm256_mullo_epi32(keys, splat(SPREAD)),
        splat(32 - layout.bucket_bits),
    );
    let high_bits = _mm256_and_si256(
        _mm256_sub_epi32(splat(bucket), hash),
        splat(layout.buckets() - 1),
    );
    let index = _mm256_or_si256(
        _mm256_sllv_epi32(high_bits, splat(32 - layout.y_bits)),
        _mm256_srlv_epi32(keys, splat(layout.y_bits)),
    );
    [
        _mm256_add_epi32(
            _mm256_mullo_epi32(index, splat(layout.step)),
            splat(layout.first),
        ),
        _mm256_and_si256(keys, splat((1 << layout.y_bits) - 1)),
    ]
}

/// Runs one hash round over `keys`. It counts those that find their slot empty, and appends those that find another
/// key there to `waiting`.
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub fn claim(
    round: HashRound,
    keys: &[u32],
    table: &mut [u32],
    waiting: &mut Vec<u32>,
    census: &mut Census,
) {
    /// This many keys go through each step at a time, within the first-level cache.
    const CHUNK: usize = 256;
    // For each key of a chunk, this has first its slot, and then the key that was in that slot, or 0.
    let mut owners = [0; CHUNK];
    // These are the keys of a chunk that must wait.
    let mut others = [0; CHUNK];
    // With a bit flipped, the owners have to pass through a vector. Else the compiler stores them lane by lane.
    let flip = |vector| _mm256_xor_si256(vector, splat(1 << 31));
    let mut count = splat(0);
    let mut largest = splat(0);
    // Vectors multiply only 32 bits by 32. So Σ x·y² is kept as low + 2³²·high, from the two halves of xy.
    let mut low = splat(0);
    let mut high = splat(0);
    assert!(round.shift < 32 && table.len() as u64 >= 1 << (32 - round.shift));
    let (whole, rest) = keys.split_at(keys.len() / LANES * LANES);
    for keys in whole.chunks(CHUNK) {
        // Step 1: hash each key to its slot.
        for (slot, key) in owners.iter_mut().zip(keys) {
            *slot = key.wrapping_mul(round.factor) >> round.shift;
        }

        // Step 2: put each key into its slot if that is empty, and note what was there. Two keys may have the same
        // slot, so they go one by one.
        for (lanes, slots) in keys
            .as_chunks::<LANES>()
            .0
            .iter()
            .zip(owners.as_chunks_mut::<LANES>().0)
        {
            prefetch(lanes.as_ptr().wrapping_add(2 * CHUNK));
            // All eight slots are loaded first, two to a word. Otherwise each load would wait to learn where the
            // store before it goes.
            let places: [u64; LANES / 2] = cast(*slots);
            compiler_fence(Ordering::SeqCst);
            let before: [u32; LANES] = std::array::from_fn(|at| {
                // SAFETY: the shift leaves a number below the length of the table.
                let slot = unsafe {
                    table.get_unchecked_mut((places[at / 2] >> (at % 2 * 32)) as u32 as usize)
                };
                std::mem::replace(
                    slot,
                    std::hint::select_unpredictable(*slot == 0, lanes[at], *slot),
                )
            });
            *slots = cast(flip(cast(before)));
        }

        // Step 3: count the keys that found their slot empty, and set aside those that found another key.
        let mut len = 0;
        for (&keys, &owners) in keys
            .as_chunks::<LANES>()
            .0
            .iter()
            .zip(owners.as_chunks::<LANES>().0)
        {
            let keys = cast(keys);
            let owners = flip(cast(owners));
            let is_fresh = _mm256_cmpeq_epi32(owners, splat(0));
            let kept = Kept::unless(_mm256_or_si256(is_fresh, _mm256_cmpeq_epi32(owners, keys)));
            kept.store(keys, &mut others, len);
            len += kept.count;

            // A key that is not counted is replaced by 0. That has y = 0, and so adds nothing.
            let [x, y] = decode(round.layout, round.bucket, _mm256_and_si256(keys, is_fresh));
            count = _mm256_sub_epi32(count, is_fresh);
            largest = _mm256_max_epu32(largest, y);
            // A wide multiplication takes only the even lanes, so the odd ones are shifted down for a second turn.
            for (x, y) in [
                (x, y),
                (_mm256_srli_epi64::<32>(x), _mm256_srli_epi64::<32>(y)),
            ] {
                let xy = _mm256_mul_epu32(x, y);
                low = _mm256_add_epi64(low, _mm256_mul_epu32(xy, y));
                high = _mm256_add_epi64(high, _mm256_mul_epu32(_mm256_srli_epi64::<32>(xy), y));
            }
        }
        waiting.extend_from_slice(&others[..len]);
    }

    // Add up the lanes.
    census.non_atoms += cast::<_, [u32; LANES]>(count)
        .into_iter()
        .map(u64::from)
        .sum::<u64>();
    census.largest_y = cast::<_, [u32; LANES]>(largest)
        .into_iter()
        .map(u64::from)
        .fold(census.largest_y, u64::max);
    for sum in cast::<_, [u64; 4]>(_mm256_add_epi64(low, _mm256_slli_epi64::<32>(high))) {
        census.residue += Residue(sum);
    }
    portable::claim_few(round, rest, table, waiting, census);
}

/// Multiplies one vector with many, and writes the w and the entry of those that are wanted to `met`. Each is one
/// number, with w less the least wanted w in its high half. Returns how many they are.
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub fn meet(meeting: Meeting, vectors: &[u32], entries: &[u32], met: &mut [u32]) -> usize {
    let vector = splat(meeting.vector);
    let [first_w, last_w] = meeting.ws.map(splat);
    let [least, most] = meeting.entries.map(splat);
    let mut len = 0;
    for (&vectors, &entries) in vectors
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(entries.as_chunks::<LANES>().0)
    {
        let w = _mm256_madd_epi16(vector, cast(vectors));
        let entry = cast(entries);
        let offset = _mm256_sub_epi32(w, first_w);
        let room = _mm256_sub_epi32(last_w, w);
        let outside = _mm256_or_si256(
            _mm256_sub_epi32(entry, least),
            _mm256_sub_epi32(most, entry),
        );
        let kept = Kept::unless(_mm256_or_si256(_mm256_or_si256(offset, room), outside));
        kept.store(
            _mm256_or_si256(_mm256_slli_epi32::<16>(offset), entry),
            met,
            len,
        );
        len += kept.count;
    }
    len
}
