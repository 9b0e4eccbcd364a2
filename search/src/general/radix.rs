//! Sorts the packed rows of one *bin*, which is a range of x whose rows fit in the cache. A row is an integer with x, y
//! and perhaps the entries a, b, c and d of the left factor, from the highest bits down.
//!
//! Each row gets a 32-bit sort key made of its leading bits. A radix sort by that key, in three passes from the
//! lowest digit up, leaves nearly every row in its place. An insertion sort of the whole rows then does the rest.
//! So only the speed depends on the keys, and never the order.

use matoms_simd::vectorized;

use super::packed::Packed;
use super::pair::Pair;

/// The bits of one digit. Three digits cover a key of 32 bits.
const DIGIT_BITS: u32 = 11;
/// The number of values that a digit can have.
const DIGITS: usize = 1 << DIGIT_BITS;
/// Fewer rows than this are sorted faster by comparing them.
const FEWEST_ROWS: usize = 256;

/// The bits of `number` as a float. They never fall as the number rises, and grow about as its logarithm. The
/// number must be below 2³¹, since vectors can convert only signed integers.
#[inline(always)]
pub fn logarithm(number: u32) -> u32 {
    (number as i32 as f32).to_bits()
}

/// Sorts bins of one pair, and keeps its buffers from one bin to the next.
pub struct Radix<P> {
    /// How many bits the y of a row can have.
    y_bits: u32,
    /// Two buffers between which the passes move their items. An item has a sort key in its high half, and the
    /// index of its row in its low half.
    keys: [Vec<u64>; 2],
    /// The rows in the order of their keys, before the insertion sort.
    rows: Vec<P>,
}

impl<P: Packed> Radix<P> {
    pub fn new(pair: Pair) -> Self {
        Self {
            y_bits: pair.y_bits(),
            keys: Default::default(),
            rows: Vec::new(),
        }
    }

    /// Sorts `rows`. Their x should lie close together, so that the keys tell most of them apart.
    pub fn sort(&mut self, rows: &mut [P]) {
        if rows.len() < FEWEST_ROWS {
            rows.sort_unstable();
            return;
        }
        let [keys, other_keys] = self.keys.each_mut().map(|buffer| room(buffer, rows.len()));
        let nearly_sorted = room(&mut self.rows, rows.len());
        find_keys(rows, self.y_bits, keys);

        // For each of the three passes, count how many keys have each value of its digit.
        let digit =
            |key: u64, pass: usize| (key >> (32 + pass as u32 * DIGIT_BITS)) as usize % DIGITS;
        let mut places = [[0_u32; DIGITS]; 3];
        for &key in &*keys {
            for (pass, counts) in places.iter_mut().enumerate() {
                counts[digit(key, pass)] += 1;
            }
        }
        // Replace each count by the sum of those before it, which is the first place for that value of the digit.
        // For speed, the three running sums share one loop.
        let mut totals = [0; 3];
        let [low, middle, high] = &mut places;
        for ((low, middle), high) in low.iter_mut().zip(middle).zip(high) {
            for (count, total) in [low, middle, high].into_iter().zip(&mut totals) {
                *total += std::mem::replace(count, *total);
            }
        }

        let mut take_place = |key: u64, pass: usize| {
            let next = &mut places[pass][digit(key, pass)];
            std::mem::replace(next, *next + 1) as usize
        };
        scatter(
            keys,
            |key| take_place(key, 0),
            |at, key| other_keys[at] = key,
        );
        scatter(
            other_keys,
            |key| take_place(key, 1),
            |at, key| keys[at] = key,
        );
        // The last pass moves the rows themselves, by the index in the low half of each item.
        scatter(
            keys,
            |key| take_place(key, 2),
            |at, key| nearly_sorted[at] = rows[key as u32 as usize],
        );
        insertion_sort(nearly_sorted, rows);
    }
}

/// Copies `rows` to `sorted` in rising order. It is quick if they are nearly in order already.
fn insertion_sort<P: Packed>(rows: &[P], sorted: &mut [P]) {
    let mut largest = P::default();
    for (mut at, &row) in rows.iter().enumerate() {
        // Most rows are above all before them, and then need no comparison with a row in memory.
        if row >= largest {
            largest = row;
        } else {
            while at > 0 && sorted[at - 1] > row {
                sorted[at] = sorted[at - 1];
                at -= 1;
            }
        }
        sorted[at] = row;
    }
}

/// Calls `place` for each value in turn, to learn where it goes, and `put` to store it there.
///
/// For speed it finds eight places before it stores anything, since the processor may hold back each load until it
/// knows where the stores before it go.
#[inline(always)]
pub fn scatter<T: Copy, Place>(
    values: &[T],
    mut place: impl FnMut(T) -> Place,
    mut put: impl FnMut(Place, T),
) {
    let (eights, rest) = values.as_chunks::<8>();
    for eight in eights {
        let places: [Place; 8] = std::array::from_fn(|at| place(eight[at]));
        for (place, &value) in places.into_iter().zip(eight) {
            put(place, value);
        }
    }
    for &value in rest {
        put(place(value), value);
    }
}

/// The first `len` values of a buffer, which grows if it is shorter. They may hold anything.
fn room<T: Clone + Default>(values: &mut Vec<T>, len: usize) -> &mut [T] {
    values.resize(values.len().max(len), T::default());
    &mut values[..len]
}

vectorized!(
    /// Writes for each row its sort key, and below that its index. The key is the leading 32 bits of three numbers,
    /// written one after the other: x less the least x of all `rows`, y, and the logarithm of a·2¹⁶ + b.
    fn find_keys<P: Packed>(rows: &[P], y_bits: u32, keys: &mut [u64]) {
        let mut least_x = u32::MAX;
        let mut most_x = 0;
        for [x, ..] in rows.iter().map(P::leading) {
            least_x = least_x.min(x);
            most_x = most_x.max(x);
        }
        let x_bits = ((most_x - least_x) | 1).ilog2() + 1;
        let product_bits = x_bits + y_bits;
        for (index, (item, [x, y, ab])) in
            keys.iter_mut().zip(rows.iter().map(P::leading)).enumerate()
        {
            // As a is below 2¹², its exponent takes four bits, and the shift brings those to the top. Without factors,
            // `ab` is 0 in every row, so these bits are the same in all keys.
            let factor = logarithm(ab).wrapping_sub(logarithm(1 << 16)) << 5;
            let key = (x - least_x) << (32 - x_bits)
                | y << (32 - y_bits) >> x_bits
                | factor.unbounded_shr(product_bits);
            *item = u64::from(key) << 32 | index as u64;
        }
    }
);

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::general::Candidate;

    fn sorts_as_comparing_does<P: Packed>() {
        let mut random = SmallRng::seed_from_u64(1);
        // The cases go from rows that differ only in their factors to rows whose x and y overfill a key.
        for (z, width) in [(40, 1), (200, 3), (200, 9000), (4000, 2), (4000, 4_000_000)] {
            let mut radix = Radix::new(Pair::new(z, z).unwrap());
            for len in [0, FEWEST_ROWS - 1, FEWEST_ROWS, 3001, 700] {
                let mut row = |_| {
                    let [x, y] = [(); 2].map(|()| z + random.random_range(1..=width));
                    let [a, b, c, d] = [(); 4].map(|()| random.random_range(1..z));
                    P::pack(Candidate { x, y }, [a | b << 16, c | d << 16])
                };
                let mut rows = Vec::from_iter((0..len).map(&mut row));
                let mut expected = rows.clone();
                expected.sort();
                radix.sort(&mut rows);
                assert!(rows == expected, "{len} rows of z = {z}");
            }
        }
    }

    #[test]
    fn products_are_sorted() {
        sorts_as_comparing_does::<u64>();
    }

    #[test]
    fn factorizations_are_sorted() {
        sorts_as_comparing_does::<u128>();
    }
}
