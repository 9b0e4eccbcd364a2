//! Counts the partners (t,v) of a left factor (s,u) that lie in given residue classes, for many left factors at once.
//!
//! A split `[x,y] = [a,b]·[c,d]` has the left factor (s,u) = (a + b, b − a), and as its *partner* the right factor
//! (t,v) = (c + d, c − d). Then 2x = st − uv. Exchanging (s,u) and (t,v) gives the *mirror image*, which has the same
//! x, so only the partners with s ≤ t are gone through.
//!
//! The partners are the lattice points with s ≤ t, 0 < v < t and st − uv ≤ a bound, which is twice the largest x that
//! counts. For each t, their number is that of the v below t, less that of the v which are so small that they break the
//! bound. Summed over t, both are *floor sums* Σ⌊(a·i + b)/m⌋, which Euclid's algorithm evaluates.
//!
//! This is the innermost loop of [`total`](fn@super::total), and is written for speed. One floor sum alone would
//! wait on its own divisions and branches. So the terms are collected in a batch, each in one *lane* of some
//! arrays, and all lanes run side by side in vector code, with no branch but the one that ends them all.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use matoms_simd::vectorized;

use super::bounds::INTO_LOW_BITS;

/// The number of terms in a batch. More lanes keep the processor busier, but all of them wait for the slowest.
const LANES: usize = 32;
/// Doubles are used up to this `last_t`. Then no number here exceeds 5·last_t² < 2⁴⁹, so they are exact.
const DOUBLES_UP_TO: i64 = 10_500_000;

/// A type in which the lanes hold their whole numbers: `f64`, for which vector code can divide, or else `i64`.
trait Whole:
    Copy + Default + PartialOrd + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn from_i64(value: i64) -> Self;
    fn to_i64(self) -> i64;
    /// Prepares a positive number for being divided by. A double becomes its reciprocal.
    fn prepare_divisor(self) -> Self;
    /// Divides a number that is not negative by a prepared divisor, and rounds down.
    fn divide_by(self, prepared: Self) -> Self;
}

impl Whole for i64 {
    fn from_i64(value: i64) -> Self {
        value
    }

    fn to_i64(self) -> i64 {
        self
    }

    fn prepare_divisor(self) -> Self {
        self
    }

    fn divide_by(self, divisor: Self) -> Self {
        self / divisor
    }
}

impl Whole for f64 {
    #[inline(always)]
    fn from_i64(value: i64) -> Self {
        value as f64
    }

    #[inline(always)]
    fn to_i64(self) -> i64 {
        let bits = (self + INTO_LOW_BITS).to_bits();
        bits.wrapping_sub(INTO_LOW_BITS.to_bits()) as i64
    }

    #[inline(always)]
    fn prepare_divisor(self) -> Self {
        self.recip()
    }

    /// This is exact. (n + ½)/m is at least 1/2m from a whole number, and below 2⁴⁹ the two roundings move it by
    /// less than 1/4m.
    #[inline(always)]
    fn divide_by(self, reciprocal: Self) -> Self {
        ((self + 0.5) * reciprocal).floor()
    }
}

/// A left factor (s,u), whose partners (t,v) have 0 < v < t and st − uv ≤ `bound`.
#[derive(Clone, Copy)]
pub struct LeftFactor {
    pub s: i64,
    pub u: i64,
    pub bound: i64,
    /// The largest t for which some v keeps the bound. It is at least s.
    pub last_t: i64,
}

/// Stands for `weight` times the number of partners whose t and v are multiples of these two odd numbers.
#[derive(Clone, Copy)]
pub struct Term {
    pub weight: i64,
    pub t_divisor: i64,
    pub v_divisor: i64,
}

/// The partners whose t and v lie in two arithmetic progressions. The numbers are in units of the divisors of a
/// [`Term`]: t is `t_divisor·(t_first + i·t_step)` for some i ≥ 0, and v likewise. The divisors are odd, so they do not
/// change whether a number is odd, 2 or 0 modulo 4.
#[derive(Clone, Copy)]
struct ParityClass {
    t_first: i64,
    t_step: i64,
    v_first: i64,
    v_step: i64,
}

/// The partners that keep 2 from dividing both entries of the product. Either t and v are both odd, or one of them is 2
/// and the other 0 modulo 4. The last two classes serve only a left factor whose s and u are odd. If all four numbers
/// were even, x and y would be too.
const PARITY_CLASSES: [ParityClass; 3] = [
    ParityClass {
        t_first: 1,
        t_step: 2,
        v_first: 1,
        v_step: 2,
    },
    ParityClass {
        t_first: 2,
        t_step: 4,
        v_first: 4,
        v_step: 4,
    },
    ParityClass {
        t_first: 4,
        t_step: 4,
        v_first: 2,
        v_step: 4,
    },
];

/// Returns the classes that serve a left factor whose s is `parity` modulo 2.
fn classes_for(parity: usize) -> &'static [ParityClass] {
    if parity == 1 {
        &PARITY_CLASSES
    } else {
        &PARITY_CLASSES[..1]
    }
}

type Lanes<T> = [T; LANES];

/// Computes each lane from its index.
#[inline(always)]
fn lanes<T: Whole>(lane: impl Fn(usize) -> T) -> Lanes<T> {
    let mut lanes = [T::default(); LANES];
    for (i, value) in lanes.iter_mut().enumerate() {
        *value = lane(i);
    }
    lanes
}

/// In each lane, the sum of ⌊(a·i + b)/m⌋ over 0 ≤ i < n.
#[derive(Default)]
struct FloorSums<T> {
    n: Lanes<T>,
    m: Lanes<T>,
    a: Lanes<T>,
    b: Lanes<T>,
}

impl<T: Whole> FloorSums<T> {
    /// Returns twice each sum, which needs no division by 2.
    ///
    /// Each round takes the whole parts of a/m and b/m out of the sum. What is left is the number of lattice points
    /// under a line of slope below 1. Counted by rows instead of columns, that is a floor sum in which a and m have
    /// changed places. A lane that is finished has n = 0, and adds nothing more.
    #[inline(always)]
    fn doubled(self) -> Lanes<T> {
        let Self {
            mut n,
            mut m,
            mut a,
            mut b,
        } = self;
        let zero = T::from_i64(0);
        let one = T::from_i64(1);
        let mut twice = [zero; LANES];
        // Unlike `any`, this fold has no branch for each lane.
        while n.iter().fold(false, |any, &n| any | (n > zero)) {
            // One short loop after another lets the processor work on all lanes at once.
            let by_m = lanes(|i| m[i].prepare_divisor());
            let whole_a = lanes(|i| a[i].divide_by(by_m[i]));
            let whole_b = lanes(|i| b[i].divide_by(by_m[i]));
            twice =
                lanes(|i| twice[i] + n[i] * (whole_a[i] * (n[i] - one) + whole_b[i] + whole_b[i]));
            let rest_of_a = lanes(|i| a[i] - whole_a[i] * m[i]);
            // This is m times the height of the remaining line at its right end.
            let top = lanes(|i| b[i] - whole_b[i] * m[i] + rest_of_a[i] * n[i]);
            n = lanes(|i| top[i].divide_by(by_m[i]));
            b = lanes(|i| top[i] - n[i] * m[i]);
            a = m;
            // Where the line is flat the lane is finished, but it must still divide by something.
            m = lanes(|i| {
                if rest_of_a[i] > zero {
                    rest_of_a[i]
                } else {
                    one
                }
            });
        }
        twice
    }
}

/// Up to [`LANES`] terms that wait to be counted, each with its left factor.
#[derive(Default)]
struct Batch<T> {
    /// How many lanes are in use. The others are computed too, and their results are ignored.
    len: usize,
    weight: Lanes<i64>,
    t_divisor: Lanes<T>,
    v_divisor: Lanes<T>,
    s: Lanes<T>,
    u: Lanes<T>,
    bound: Lanes<T>,
    last_t: Lanes<T>,
    /// For the t above s and up to this, no v breaks the bound.
    last_free_t: Lanes<T>,
    /// For t = s, the v up to this break the bound.
    last_excluded_v: Lanes<T>,
}

impl<T: Whole> Batch<T> {
    /// Returns an empty batch. Its lanes hold ones, since those that are never filled must still divide by
    /// something.
    fn new() -> Self {
        let ones = [T::from_i64(1); LANES];
        Self {
            t_divisor: ones,
            v_divisor: ones,
            s: ones,
            u: ones,
            last_t: ones,
            last_free_t: ones,
            ..Self::default()
        }
    }

    /// Puts each of the `terms` into a lane, and counts the batch whenever it is full. Returns the sum of those
    /// counts.
    #[inline(always)]
    fn add(&mut self, left: LeftFactor, terms: &[Term], classes: &[ParityClass]) -> i64 {
        let LeftFactor {
            s,
            u,
            bound,
            last_t,
        } = left;
        let last_free_t = (bound / s).clamp(s, last_t);
        let last_excluded_v = (s * s - bound - 1).max(0) / u;
        let [s, u, bound, last_t, last_free_t, last_excluded_v] =
            [s, u, bound, last_t, last_free_t, last_excluded_v].map(T::from_i64);
        let mut sum = 0_i64;
        for term in terms {
            // The length is always below `LANES`. The remainder only spares the checks of the index.
            let i = self.len % LANES;
            self.weight[i] = term.weight;
            self.t_divisor[i] = T::from_i64(term.t_divisor);
            self.v_divisor[i] = T::from_i64(term.v_divisor);
            self.s[i] = s;
            self.u[i] = u;
            self.bound[i] = bound;
            self.last_t[i] = last_t;
            self.last_free_t[i] = last_free_t;
            self.last_excluded_v[i] = last_excluded_v;
            self.len = i + 1;
            if self.len == LANES {
                sum = sum.wrapping_add(self.flush(classes));
            }
        }
        sum
    }

    /// Counts the partners in all `classes` for the terms that wait, and empties the batch.
    #[inline(always)]
    fn flush(&mut self, classes: &[ParityClass]) -> i64 {
        if self.len == 0 {
            return 0;
        }
        let mut sum = 0_i64;
        for &class in classes {
            sum = sum.wrapping_add(self.count(class));
        }
        self.len = 0;
        sum
    }

    /// Returns the weighted sum, over the lanes in use, of the number of partners in `class`. Those with t > s
    /// count twice, since they also stand for their mirror images, and those with t = s count once.
    #[inline(always)]
    fn count(&self, class: ParityClass) -> i64 {
        let zero = T::from_i64(0);
        let one = T::from_i64(1);
        let t_first_units = T::from_i64(class.t_first);
        let t_step_units = T::from_i64(class.t_step);
        let v_step_units = T::from_i64(class.v_step);
        // Adding this shift to the kth member of v's progression, counted from 1, gives k times the step.
        let v_shift_units = T::from_i64(class.v_step - class.v_first);

        let mut below_t = FloorSums::<T>::default();
        let mut excluded = FloorSums::<T>::default();
        let mut with_t_equal_s = [zero; LANES];
        #[allow(
            clippy::needless_range_loop,
            reason = "the index is the lane, in a dozen arrays"
        )]
        for i in 0..LANES {
            let s = self.s[i];
            let u = self.u[i];
            let t_first = t_first_units * self.t_divisor[i];
            let t_step = t_step_units * self.t_divisor[i];
            let v_step = v_step_units * self.v_divisor[i];
            let v_shift = v_shift_units * self.v_divisor[i];
            let by_t_step = t_step.prepare_divisor();
            let by_v_step = v_step.prepare_divisor();
            // These count the members of the two progressions up to some number.
            let ts_up_to = |t: T| (t + t_step - t_first).divide_by(by_t_step);
            let vs_up_to = |v: T| (v + v_shift).divide_by(by_v_step);
            let ts_to_s = ts_up_to(s);
            let ts_to_free = ts_up_to(self.last_free_t[i]);
            let ts_to_last = ts_up_to(self.last_t[i]);

            // Each t above s has ⌊(t − 1 + v_shift)/v_step⌋ values of v below it.
            let first_t_above_s = t_first + ts_to_s * t_step;
            below_t.n[i] = ts_to_last - ts_to_s;
            below_t.m[i] = v_step;
            below_t.a[i] = t_step;
            below_t.b[i] = first_t_above_s - one + v_shift;

            // For each t above `last_free_t`, the v up to (st − bound − 1)/u break the bound. If there is no such t,
            // the offset might be negative, and is left at 0.
            let first_unfree_t = t_first + ts_to_free * t_step;
            let offset = s * first_unfree_t - self.bound[i] - one + u * v_shift;
            excluded.n[i] = ts_to_last - ts_to_free;
            excluded.m[i] = u * v_step;
            excluded.a[i] = s * t_step;
            excluded.b[i] = if ts_to_last > ts_to_free {
                offset
            } else {
                zero
            };

            let vs_for_s = vs_up_to(s - one) - vs_up_to(self.last_excluded_v[i]);
            let s_is_in_progression = first_t_above_s - t_step == s;
            with_t_equal_s[i] = if s_is_in_progression { vs_for_s } else { zero };
        }
        let below_t = below_t.doubled();
        let excluded = excluded.doubled();
        let counts: Lanes<i64> =
            from_fn(|i| (below_t[i] - excluded[i] + with_t_equal_s[i]).to_i64());

        let mut sum = 0_i64;
        for (count, &weight) in counts[..self.len].iter().zip(&self.weight) {
            sum = sum.wrapping_add(count.wrapping_mul(weight));
        }
        sum
    }
}

vectorized!(
    avx512,
    /// Does [`Batch::add`] in the best vector code that the processor has.
    fn add_doubles(
        batch: &mut Batch<f64>,
        left: LeftFactor,
        terms: &[Term],
        classes: &[ParityClass],
    ) -> i64 {
        batch.add(left, terms, classes)
    }
);

/// A sum of terms for any number of left factors, modulo 2⁶⁴. Weights may be negative and partial sums may wrap, which
/// does no harm since the final total fits.
pub struct Sum {
    /// The batches for left factors within [`DOUBLES_UP_TO`]. All lanes of a batch have the same parity classes, so
    /// there is one for an even s and one for an odd s.
    doubles: [Batch<f64>; 2],
    /// The same for the other left factors.
    integers: [Batch<i64>; 2],
    /// The sum of the terms that are no longer in a batch.
    counted: i64,
}

impl Sum {
    pub fn new() -> Self {
        Self {
            doubles: from_fn(|_| Batch::new()),
            integers: from_fn(|_| Batch::new()),
            counted: 0,
        }
    }

    /// Adds the `terms` of one left factor. None of their divisors may be above `left.last_t`.
    pub fn add(&mut self, left: LeftFactor, terms: &[Term]) {
        let parity = (left.s % 2) as usize;
        let classes = classes_for(parity);
        let counted = if left.last_t <= DOUBLES_UP_TO {
            add_doubles(&mut self.doubles[parity], left, terms, classes)
        } else {
            self.integers[parity].add(left, terms, classes)
        };
        self.counted = self.counted.wrapping_add(counted);
    }

    /// Counts the terms that still wait in a batch, and returns the whole sum.
    pub fn finish(mut self) -> i64 {
        let mut sum = self.counted;
        for parity in 0..2 {
            let classes = classes_for(parity);
            sum = sum.wrapping_add(self.doubles[parity].flush(classes));
            sum = sum.wrapping_add(self.integers[parity].flush(classes));
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::count::LIMIT;

    /// Computes a term for one t after the other, in numbers that cannot overflow.
    fn count_row_by_row(left: LeftFactor, term: Term) -> i64 {
        let LeftFactor {
            s,
            u,
            bound,
            last_t,
        } = left;
        let mut sum = 0;
        for class in classes_for((s % 2) as usize) {
            let v_step = i128::from(class.v_step * term.v_divisor);
            let v_first = i128::from(class.v_first * term.v_divisor);
            let vs_up_to = |v: i128| (v + v_step - v_first) / v_step;
            let t_step = (class.t_step * term.t_divisor) as usize;
            let ts = (class.t_first * term.t_divisor..=last_t).step_by(t_step);
            for t in ts.filter(|&t| t >= s) {
                let excess = i128::from(s) * i128::from(t) - i128::from(bound);
                let last_excluded_v = (excess - 1).max(0) / i128::from(u);
                let partners = vs_up_to((t - 1).into()) - vs_up_to(last_excluded_v);
                sum += if t > s { 2 * partners } else { partners };
            }
        }
        term.weight * sum as i64
    }

    /// Draws an odd number of any magnitude, from `least` up to about `most`.
    fn draw_odd(random: &mut SmallRng, least: i64, most: i64) -> i64 {
        let drawn = random.random_range(0..most) >> random.random_range(0..24);
        drawn.max(least) | 1
    }

    #[test]
    fn lanes_count_as_rows_do_up_to_the_limits_of_doubles_and_of_x() {
        let mut random = SmallRng::seed_from_u64(20);
        for n in [1000, DOUBLES_UP_TO, LIMIT.into()] {
            for round in 0..300 {
                let a = random.random_range(1..=3);
                let last_u = (n - 2 * a * a) / (a + 1);
                let u = (random.random_range(1..=last_u) >> (random.random_range(0..2) * 8)) | 1;
                let s = 2 * a + u;
                let left = LeftFactor {
                    s,
                    u,
                    bound: 2 * n,
                    last_t: ((n - u) / a).max(s),
                };
                // In the first round every t is taken, which makes the sums as large as they get. The others take
                // few enough to be quick.
                let t_divisor = if round == 0 {
                    1
                } else {
                    draw_odd(&mut random, n / 20_000, left.last_t / 2)
                };
                let v_divisor = draw_odd(&mut random, 0, left.last_t / 2);
                let term = Term {
                    weight: -3,
                    t_divisor,
                    v_divisor,
                };
                let has_partners = (n - u) / a >= s;
                if has_partners {
                    let mut sum = Sum::new();
                    sum.add(left, &[term]);
                    assert_eq!(
                        sum.finish(),
                        count_row_by_row(left, term),
                        "{n} {a} {u} {t_divisor} {v_divisor}"
                    );
                }
            }
        }
    }
}
