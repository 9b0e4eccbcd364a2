//! Sorts [`LANES`] sequences of rows side by side, each of which is nearly in order.
//!
//! A row is a split that is packed into a `u64`, and rows are compared as numbers. A *lane* is one of the sequences. A
//! *layer* has one row of each lane, and is one vector. So a few rounds of exchanges between neighbouring layers work on
//! all lanes at once, with no branch on a row, and bring nearly every row to its place. An insertion sort moves whatever
//! is still out of order, so the result is sorted whatever the rounds did.

use std::array::from_fn;

use matoms_simd::vectorized;

/// So many rows fill a vector of AVX2.
pub const LANES: usize = 4;
/// The rounds of an odd-even transposition sort. One more would cost more than it saves the insertion sort.
const ROUNDS: usize = 5;
/// Beyond this many moves for each layer, a general sort is faster than an insertion sort.
const MOST_MOVES: usize = 16 * LANES;

/// No row is above this.
const HIGHEST: u64 = (1 << 62) - 1;
/// Every processor takes the minimum and maximum of doubles in vectors, and positive doubles are in the order of their
/// bits. With this added, a row is a normal double, which a processor that is set to flush tiny numbers to zero leaves
/// alone.
const NORMAL: u64 = 1 << 61;

/// One row of each lane.
pub type Layer = [u64; LANES];
/// A layer with [`NORMAL`] added to its rows.
type Doubles = [f64; LANES];

/// The rows do not lie as this sort needs them to, so a general sort has to take over.
#[derive(Debug, PartialEq)]
pub struct Crowded;

/// Sorts each lane of `layers`, and writes one lane after the other to `sorted`. A lane starts with as many rows as
/// `lens` says, and has junk after them. It is fast if few rows are more than [`ROUNDS`] places from where they belong.
///
/// Fails if the rows are too far out of order, or if `layers` has no room to spare after the longest lane.
pub fn settle(
    layers: &mut [Layer],
    lens: [usize; LANES],
    sorted: &mut [u64],
) -> Result<(), Crowded> {
    // `sort_lanes` takes layers in pairs, and drops the last ROUNDS of them. So each lane is filled up with at least that
    // many rows that stay at its end.
    let longest = lens.into_iter().fold(0, usize::max);
    let needed = (longest + ROUNDS).next_multiple_of(2);
    let layers = layers.get_mut(..needed).ok_or(Crowded)?;
    for (lane, len) in lens.into_iter().enumerate() {
        for layer in &mut layers[len..] {
            layer[lane] = HIGHEST;
        }
    }
    sort_lanes(layers)?;
    join_lanes(&layers[ROUNDS..], lens, sorted);
    Ok(())
}

vectorized!(
    /// Sorts each lane, adds [`NORMAL`] to its rows, and moves them [`ROUNDS`] layers further back, so that the last ones
    /// drop out. The number of layers is even.
    ///
    /// All rounds are made in a single pass, in which each hands a pair of layers on to the next. A round holds the
    /// second layer of a pair back, and orders it with the first of the following pair. So its pairs straddle those of
    /// the round before, and come out one layer later.
    fn sort_lanes(layers: &mut [Layer]) -> Result<(), Crowded> {
        let lowest = as_doubles([0; LANES]);
        let mut held_by_round = [lowest; ROUNDS];
        let mut last = lowest;
        let mut moves = 0;
        for pair in 0..layers.len() / 2 {
            let at = 2 * pair;
            let mut first = as_doubles(layers[at]);
            let mut second = as_doubles(layers[at + 1]);
            for held in &mut held_by_round {
                let before = std::mem::replace(held, second);
                (first, second) = ordered(before, first);
            }
            layers[at] = first.map(f64::to_bits);
            layers[at + 1] = second.map(f64::to_bits);

            // All layers before this pair are sorted, and the last round has put the pair itself in order.
            if falls(last, first) {
                moves += insert_last_pair(&mut layers[..at + 2]);
                if moves > MOST_MOVES * layers.len() {
                    return Err(Crowded);
                }
                second = layers[at + 1].map(f64::from_bits);
            }
            last = second;
        }
        Ok(())
    }
);

#[inline(always)]
fn as_doubles(layer: Layer) -> Doubles {
    from_fn(|lane| f64::from_bits(layer[lane] + NORMAL))
}

/// The smaller and the larger in each lane. Unlike `f64::min` and `f64::max` it takes no care of NaN, so each is one
/// instruction.
#[inline(always)]
fn ordered(left: Doubles, right: Doubles) -> (Doubles, Doubles) {
    let smaller = |p: f64, q: f64| if p < q { p } else { q };
    let larger = |p: f64, q: f64| if p > q { p } else { q };
    (
        from_fn(|lane| smaller(left[lane], right[lane])),
        from_fn(|lane| larger(left[lane], right[lane])),
    )
}

/// Whether `next` is below `last` in some lane.
#[inline(always)]
fn falls(last: Doubles, next: Doubles) -> bool {
    let mut falls = false;
    for lane in 0..LANES {
        falls |= next[lane] < last[lane];
    }
    falls
}

/// Sorts each lane, which is in order but for its last two rows. Returns how many moves that took.
#[cold]
#[inline(never)]
fn insert_last_pair(layers: &mut [Layer]) -> usize {
    let mut moves = 0;
    for lane in 0..LANES {
        for start in layers.len() - 2..layers.len() {
            let row = layers[start][lane];
            let mut at = start;
            while at > 0 && layers[at - 1][lane] > row {
                layers[at][lane] = layers[at - 1][lane];
                at -= 1;
            }
            layers[at][lane] = row;
            moves += start - at;
        }
    }
    moves
}

vectorized!(
    /// Writes one lane after the other to `sorted`, and takes [`NORMAL`] off their rows.
    fn join_lanes(layers: &[Layer], lens: [usize; LANES], sorted: &mut [u64]) {
        let mut rest = sorted;
        let [a, b, c, d] = lens.map(|len| {
            rest.split_off_mut(..len)
                .expect("there is room for all rows")
        });
        let shortest = lens.into_iter().fold(usize::MAX, usize::min);
        copy_whole_layers(&layers[..shortest], a, b, c, d);
        for (lane, rows) in [a, b, c, d].into_iter().enumerate() {
            for (row, layer) in rows[shortest..].iter_mut().zip(&layers[shortest..]) {
                *row = layer[lane] - NORMAL;
            }
        }
    }
);

/// Each lane is an argument of its own, which tells the compiler that none overlaps another.
#[inline(always)]
fn copy_whole_layers(layers: &[Layer], a: &mut [u64], b: &mut [u64], c: &mut [u64], d: &mut [u64]) {
    let len = layers.len();
    // With all slices cut to one length, the loop needs no bounds checks and becomes vector code.
    let (a, b, c, d) = (&mut a[..len], &mut b[..len], &mut c[..len], &mut d[..len]);
    for i in 0..len {
        a[i] = layers[i][0] - NORMAL;
        b[i] = layers[i][1] - NORMAL;
        c[i] = layers[i][2] - NORMAL;
        d[i] = layers[i][3] - NORMAL;
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// What `settle` makes of `lanes`, in a table of `room` layers that is otherwise junk.
    fn settled(lanes: &[Vec<u64>; LANES], room: usize) -> Result<Vec<u64>, Crowded> {
        let mut layers = vec![[u64::MAX; LANES]; room];
        for (lane, rows) in lanes.iter().enumerate() {
            for (layer, &row) in layers.iter_mut().zip(rows) {
                layer[lane] = row;
            }
        }
        let lens = lanes.each_ref().map(Vec::len);
        let mut sorted = vec![0; lens.iter().sum()];
        settle(&mut layers, lens, &mut sorted)?;
        Ok(sorted)
    }

    /// Lanes may be empty or of any length, and may hold the lowest and the highest row, and repeats.
    #[test]
    fn each_lane_comes_out_as_the_standard_library_sorts_it() {
        let mut random = SmallRng::seed_from_u64(1);
        for _ in 0..3000 {
            let mut lanes: [Vec<u64>; LANES] = from_fn(|_| {
                let len = random.random_range(0..60);
                let row = |_| match random.random_range(0..20) {
                    0 => 0,
                    1 => HIGHEST,
                    _ => random.random_range(0..HIGHEST),
                };
                (0..len).map(row).collect()
            });
            for lane in &mut lanes {
                lane.sort_unstable();
            }
            let expected = lanes.concat();

            let shuffled_together = random.random_range(1..30);
            for lane in &mut lanes {
                for rows in lane.chunks_mut(shuffled_together) {
                    rows.shuffle(&mut random);
                }
            }
            assert_eq!(settled(&lanes, 70), Ok(expected));
        }
    }

    #[test]
    fn a_long_lane_in_reverse_order_is_left_to_a_general_sort() {
        let lanes = [vec![], (0..1000).rev().collect(), vec![], vec![]];
        assert_eq!(settled(&lanes, 2000), Err(Crowded));
    }

    #[test]
    fn a_lane_that_fills_the_table_is_left_to_a_general_sort() {
        let lanes = [vec![], (0..1000).collect(), vec![], vec![]];
        assert_eq!(settled(&lanes, 1000), Err(Crowded));
    }
}
