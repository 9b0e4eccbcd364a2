//! Sorts rows that are nearly in order.
//!
//! A few rounds of exchanges between neighbours bring nearly every row to its place, in vector code with no branch on a
//! row. An insertion sort then goes over whatever is still out of order, so the result is sorted whatever the rounds
//! did. A row is a split that is packed into a `u64`, and rows are compared as numbers.

use matoms_simd::vectorized;

/// How many pairs of rows are exchanged at a time, within the first-level cache.
const PAIRS: usize = 256;
/// How many pairs are checked with one branch.
const CHECKED_PAIRS: usize = 8;
/// Beyond this many moves for each row, a general sort is faster than an insertion sort.
const MOST_MOVES: usize = 16;

/// Every processor takes the minimum and maximum of doubles in vectors, and positive doubles are in the order of their
/// bits. A row is below 2⁶², so with this added it is a normal double, which a processor that is set to flush tiny
/// numbers to zero leaves alone.
const NORMAL: u64 = 1 << 61;

/// Neighbouring rows as doubles: the rows 2i and 2i + 1 are `left[i]` and `right[i]`.
#[repr(C, align(64))]
struct Pairs {
    /// It has room for a check to read beyond the last pair.
    left: [f64; PAIRS + CHECKED_PAIRS],
    right: [f64; PAIRS],
}

impl Pairs {
    const ZEROS: Self = Self {
        left: [0.0; _],
        right: [0.0; _],
    };

    /// Fills the first pairs from `rows`.
    #[inline(always)]
    fn load(&mut self, rows: &[[u64; 2]]) {
        for ((left, right), pair) in self.left.iter_mut().zip(&mut self.right).zip(rows) {
            *left = f64::from_bits(pair[0] + NORMAL);
            *right = f64::from_bits(pair[1] + NORMAL);
        }
    }

    /// Writes the first pairs back to `rows`.
    #[inline(always)]
    fn store(&self, rows: &mut [[u64; 2]]) {
        for ((left, right), pair) in self.left.iter().zip(&self.right).zip(rows) {
            *pair = [left.to_bits() - NORMAL, right.to_bits() - NORMAL];
        }
    }

    /// Writes to `next` the first `len` pairs, each with its two rows in order.
    #[inline(always)]
    fn one_round(&self, len: usize, next: &mut Self) {
        for i in 0..len {
            (next.left[i], next.right[i]) = ordered(self.left[i], self.right[i]);
        }
    }

    /// Writes to `next` what two rounds make of the first `len` pairs: one orders each pair, and the other orders the
    /// right row of each with the left row of the following one.
    #[inline(always)]
    fn two_rounds(&self, len: usize, next: &mut Self) {
        let pair = |i: usize| ordered(self.left[i], self.right[i]);
        for i in 0..len - 1 {
            (next.right[i], next.left[i + 1]) = ordered(pair(i).1, pair(i + 1).0);
        }
        next.left[0] = pair(0).0;
        next.right[len - 1] = pair(len - 1).1;
        // This hides the values just written from the compiler. Otherwise it would feed the first and last of them,
        // which are computed above as scalars, into the loop of the next pass, and so would not vectorize that loop.
        std::hint::black_box(next);
    }

    /// Whether the right row of one of the [`CHECKED_PAIRS`] pairs from `first` on is above the left row of the
    /// following pair.
    #[inline(always)]
    fn falls_after(&self, first: usize) -> bool {
        let right = &self.right[first..first + CHECKED_PAIRS];
        let following = &self.left[first + 1..first + 1 + CHECKED_PAIRS];
        let mut falls = false;
        for i in 0..CHECKED_PAIRS {
            falls |= following[i] < right[i];
        }
        falls
    }
}

/// The smaller and the larger. Unlike `f64::min` and `f64::max` it takes no care of NaN, so each is one instruction.
#[inline(always)]
fn ordered(first: f64, second: f64) -> (f64, f64) {
    (
        if first < second { first } else { second },
        if first > second { first } else { second },
    )
}

// `avx512,` asks for a third version beside the portable one and that for AVX2. It runs only on a processor that has
// AVX-512, and gives the same result.
vectorized!(
    avx512,
    /// Sorts `rows`, which are below 2⁶². It is fast if few of them are more than five places from where they belong.
    pub fn settle(rows: &mut [u64]) {
        let mut pairs = Pairs::ZEROS;
        let mut spare = Pairs::ZEROS;
        let mut moves = 0;
        let count = rows.len() / 2;
        for start in (0..count).step_by(PAIRS) {
            // Five rounds of an odd-even transposition sort.
            let len = PAIRS.min(count - start);
            let own = &mut rows.as_chunks_mut().0[start..start + len];
            spare.load(own);
            spare.two_rounds(len, &mut pairs);
            pairs.two_rounds(len, &mut spare);
            spare.one_round(len, &mut pairs);
            pairs.store(own);

            // All rows before `from` are sorted. The last round has put each pair in order, so only the borders between
            // pairs need a check. `pairs` does not see what `insert` has moved, so the border at `from` is checked in
            // `rows`. Junk beyond the last pair can only cause a needless insertion sort.
            for first in (0..len).step_by(CHECKED_PAIRS) {
                let from = 2 * (start + first);
                if pairs.falls_after(first) || (from > 0 && rows[from - 1] > rows[from]) {
                    let to = 2 * (start + len.min(first + CHECKED_PAIRS));
                    moves += insert(&mut rows[..to], from);
                    if moves > MOST_MOVES * rows.len() {
                        return rows.sort_unstable();
                    }
                }
            }
        }
        // If the number of rows is odd, the last is in no pair.
        insert(rows, 2 * count);
    }
);

/// Sorts `rows`, of which the first `sorted` are in order already. Returns how many moves that took.
#[inline(never)]
fn insert(rows: &mut [u64], sorted: usize) -> usize {
    let mut moves = 0;
    for start in sorted..rows.len() {
        let row = rows[start];
        let mut at = start;
        while at > 0 && rows[at - 1] > row {
            rows[at] = rows[at - 1];
            at -= 1;
        }
        rows[at] = row;
        moves += start - at;
    }
    moves
}
