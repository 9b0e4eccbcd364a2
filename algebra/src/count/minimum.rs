//! Counts the factorizations of one minimum entry x, in O(x·log x) steps for each squarefree divisor of x.
//!
//! A factorization is here a split `[a,b]·[c,d]` with x = ac + bd, 0 < a < b and 0 < d < c. Its *mirror image*
//! `[d,c]·[b,a]` is the same split, and of the two we take the one with b < c; the few with b = c are counted apart.
//! The product is coprime exactly when a + b and b − a are coprime to x, and c is coprime to d.
//!
//! So the method goes through the left factors `[a,b]`, and counts for each its *partners* `[c,d]`. A partner is fixed
//! by its d, and c > b and c > d say that d is at most D = min(⌊(x − 1)/b⌋ − a, ⌊(x − 1)/(a + b)⌋). By Möbius inversion
//! over the squarefree divisors g of x, there are `Σ μ(g)·⌊(D + gr)/(ga)⌋` partners with c coprime to d, where r is the
//! number below a with br ≡ −x/g modulo a. `docs/counting.md` proves this.

use std::ops::RangeInclusive;

use matoms_simd::vectorized;
use num_integer::gcd;
use rayon::prelude::*;

use super::bounds::{INTO_LOW_BITS, LIMIT, Watch};

/// The values of b are handled in *strides* of at least this many, so that the loops over them are long enough for
/// vector code. Longer strides would need longer tables for each a.
const LEAST_STRIDE: usize = 512;

/// Estimates the seconds of one core for an x with an average number of divisors. The first term is for the left
/// factors, of which there are about x·ln(x)/2. The coefficients are empirical, and no count depends on them.
pub fn cost(x: f64) -> f64 {
    3.6e-10 * x * (x + 2.0).ln() + 3e-8 * x.sqrt() * (x + 2.0).ln() + 2e-6
}

/// Counts the factorizations of single minimum entries. It holds about one byte for each x up to its limit, and
/// three more for each thread that counts.
pub struct ByMinimum {
    limit: u32,
    /// `inverses[a][r]` is the inverse of r modulo a, within 1..=a, or 0 if there is none.
    inverses: Vec<Vec<u16>>,
}

impl ByMinimum {
    /// Builds the tables for minimum entries up to `limit`. It panics if that is above [`LIMIT`].
    pub fn up_to(limit: u32) -> Self {
        assert!(limit <= LIMIT, "the minimum entry goes up to {LIMIT}");
        // The tables modulo 0 and 1 are given. A left factor has (a + 1)² < x, so no a reaches the root of the limit,
        // and the inverses fit 16 bits.
        let mut inverses: Vec<Vec<u16>> = vec![Vec::new(), vec![1]];
        for a in 2..limit.isqrt() {
            let modulo_a = (0..a)
                .map(|r| inverse_from_smaller_moduli(r, a, &inverses))
                .collect();
            inverses.push(modulo_a);
        }
        Self { limit, inverses }
    }

    /// Returns the count of each of `xs`, using all threads. Returns `None` if `watch` stops the count.
    pub fn each(&self, xs: RangeInclusive<u32>, watch: Watch) -> Option<Vec<u64>> {
        let count = |x: u32| {
            if watch(cost(x.into())) {
                Some(self.count(x))
            } else {
                None
            }
        };
        xs.into_par_iter().map(count).collect()
    }

    /// Returns the number of factorizations with the minimum entry `x`, using only the calling thread. It panics
    /// unless `x` is from 1 to the limit.
    pub fn count(&self, x: u32) -> u64 {
        assert!((1..=self.limit).contains(&x), "{x} is beyond this table");
        count_with_b_below_c(x, &self.inverses) + count_with_b_equal_c(x)
    }
}

/// Returns the inverse of `r` modulo a larger `a`, or 0 if there is none, from the `inverses` modulo `r`.
fn inverse_from_smaller_moduli(r: u32, a: u32, inverses: &[Vec<u16>]) -> u16 {
    if r == 0 {
        return 0;
    }
    let k = u32::from(inverses[r as usize][(a % r) as usize]);
    if k == 0 {
        return 0;
    }
    // Since a·k ≡ 1 modulo r, r divides 1 + a·(r − k), and the quotient is the inverse of r modulo a.
    ((1 + a * (r - k)) / r) as u16
}

/// Counts the factorizations with b = c, one by one. They have x = b(a + d), and of two mirror images we take the
/// one with a ≤ d < b.
fn count_with_b_equal_c(x: u32) -> u64 {
    let mut count = 0;
    // Since a + d < 2b, it is below √(2x).
    for a_plus_d in 2..=(2 * x).isqrt() {
        if !x.is_multiple_of(a_plus_d) {
            continue;
        }
        let b = x / a_plus_d;
        for a in 1..=a_plus_d / 2 {
            let d = a_plus_d - a;
            // The product has y − x = (b − a)(b − d), so y is coprime to x exactly if both of these are.
            if d < b && gcd(b - a, x) == 1 && gcd(b - d, x) == 1 {
                count += 1;
            }
        }
    }
    count
}

/// Divides numbers below 2²⁹ by one divisor, with a multiplication and a shift. Vector code has those, but no
/// division of integers.
#[derive(Clone, Copy)]
struct Divider {
    factor: u32,
    shift: u32,
}

impl Divider {
    fn new(divisor: u32) -> Self {
        // The factor exceeds 2^shift/divisor by less than 1, so the quotient is too large by less than 1/divisor.
        let shift = 29 + divisor.next_power_of_two().ilog2();
        Self {
            factor: (1_u64 << shift).div_ceil(divisor.into()) as u32,
            shift,
        }
    }

    /// Returns `n` over the divisor, rounded down.
    #[inline(always)]
    fn divide(self, n: u32) -> u32 {
        ((u64::from(n) * u64::from(self.factor)) >> self.shift) as u32
    }
}

/// A squarefree divisor g of x, with the Möbius function μ(g).
#[derive(Clone, Copy)]
struct Squarefree {
    g: u32,
    mu: i64,
}

/// What the count looks up about x. Since b(a + 1) < x, no a + b is above x/2 + 1, and the two tables go that far.
///
/// Its functions are inlined so that they become vector code along with [`count_with_b_below_c`].
struct Tables {
    x: u32,
    /// The squarefree divisors of x, in rising order.
    divisors: Vec<Squarefree>,
    /// `is_coprime[n]` is 1 if n is coprime to x, and else 0.
    is_coprime: Vec<u8>,
    /// `quotients[n]` is ⌊(x − 1)/n⌋, for n from 1 on.
    quotients: Vec<u32>,
}

/// The lists that the count fills anew for each a, and keeps only to save allocations. Each has an element for each
/// b of a stride. A stride starts at b = a + 1 or a multiple of a further on, so what depends only on b modulo a
/// serves all strides.
#[derive(Default)]
struct Buffers {
    /// The inverse of b modulo a, or 0 if there is none.
    inverses: Vec<u16>,
    /// The gr of the formula: a whole stride of them for one divisor g after the other.
    offsets: Vec<u32>,
    /// The D of the formula, or 0 if `[a,b]` gives no coprime product. For 0 the formula counts no partners, since r is
    /// below a. This list is filled for each stride.
    last_d: Vec<u32>,
}

impl Tables {
    #[inline(always)]
    fn new(x: u32) -> Self {
        let len = x as usize / 2 + 2;
        let mut divisors = vec![Squarefree { g: 1, mu: 1 }];
        let mut is_coprime = vec![1_u8; len];
        for p in num_prime::nt_funcs::factorize64(x.into()).into_keys() {
            for index in 0..divisors.len() {
                let Squarefree { g, mu } = divisors[index];
                divisors.push(Squarefree {
                    g: g * p as u32,
                    mu: -mu,
                });
            }
            for entry in is_coprime.iter_mut().step_by(p as usize) {
                *entry = 0;
            }
        }
        divisors.sort_unstable_by_key(|divisor| divisor.g);
        let quotients = (0..len as i32)
            .map(|n| quotient_below(x, n.max(1)))
            .collect();
        Self {
            x,
            divisors,
            is_coprime,
            quotients,
        }
    }

    /// Counts the partners of all left factors `[a,b]` with this `a`, given the inverses modulo a.
    #[inline(always)]
    fn count_for_a(&self, a: u32, inverses_modulo_a: &[u16], buffers: &mut Buffers) -> i64 {
        let first_b = a as usize + 1;
        let end_b = self.quotients[a as usize + 1] as usize + 1;
        let stride = LEAST_STRIDE
            .next_multiple_of(a as usize)
            .min(end_b - first_b);
        fill_inverses(&mut buffers.inverses, inverses_modulo_a, stride);
        self.fill_offsets(&mut buffers.offsets, a, &buffers.inverses);

        let mut count = 0;
        for start in (first_b..end_b).step_by(stride) {
            let len = stride.min(end_b - start);
            self.fill_last_d(&mut buffers.last_d, a, start, &buffers.inverses[..len]);
            // The bound on d falls as b rises, and a g above it divides no d.
            let largest_useful_g = self.quotients[start] - a;
            for (divisor, offsets) in self.divisors.iter().zip(buffers.offsets.chunks(stride)) {
                if divisor.g > largest_useful_g {
                    break;
                }
                let by_ga = Divider::new(divisor.g * a);
                // This is the innermost loop. Nothing wraps, but a check for that would prevent vector code.
                let mut partners = 0_u32;
                for (&last_d, &offset) in buffers.last_d.iter().zip(offsets) {
                    partners = partners.wrapping_add(by_ga.divide(last_d.wrapping_add(offset)));
                }
                count += divisor.mu * i64::from(partners);
            }
        }
        count
    }

    /// Fills [`Buffers::offsets`] from the `inverses` of a stride, for each g that is small enough to divide some
    /// d.
    #[inline(always)]
    fn fill_offsets(&self, offsets: &mut Vec<u32>, a: u32, inverses: &[u16]) {
        let largest_useful_g = self.quotients[a as usize + 1] - a;
        let by_a = Divider::new(a);
        offsets.clear();
        for &Squarefree { g, .. } in &self.divisors {
            if g > largest_useful_g {
                break;
            }
            // Modulo a, this is −x/g, and r is its product with the inverse of b.
            let negated = a - self.x / g % a;
            offsets.extend(inverses.iter().map(|&inverse| {
                let product = negated * u32::from(inverse);
                let r = product - a * by_a.divide(product);
                g * r
            }));
        }
    }

    /// Fills [`Buffers::last_d`] for the b from `start` on, as many as there are `inverses`.
    #[inline(always)]
    fn fill_last_d(&self, last_d: &mut Vec<u32>, a: u32, start: usize, inverses: &[u16]) {
        let len = inverses.len();
        let first_sum = start + a as usize;
        let first_difference = start - a as usize;
        let over_b = &self.quotients[start..][..len];
        let over_sum = &self.quotients[first_sum..][..len];
        let sum_is_coprime = &self.is_coprime[first_sum..][..len];
        let difference_is_coprime = &self.is_coprime[first_difference..][..len];
        last_d.resize(len, 0);
        let last_d = &mut last_d[..len];
        // A mask takes the place of a branch here, so that the loop becomes vector code.
        for i in 0..len {
            let can_be_coprime = u32::from(difference_is_coprime[i] & sum_is_coprime[i])
                & u32::from(inverses[i] != 0);
            // The first bound keeps c above b, and the second keeps c above d.
            let bound = (over_b[i] - a).min(over_sum[i]);
            last_d[i] = bound & can_be_coprime.wrapping_neg();
        }
    }
}

/// Fills [`Buffers::inverses`] for a stride, by repeating the inverses modulo a. The stride's first b is 1 modulo
/// a.
#[inline(always)]
fn fill_inverses(inverses: &mut Vec<u16>, inverses_modulo_a: &[u16], stride: usize) {
    inverses.clear();
    inverses.extend_from_slice(&inverses_modulo_a[1..]);
    inverses.push(inverses_modulo_a[0]);
    while inverses.len() < stride {
        inverses.extend_from_within(..);
    }
    inverses.truncate(stride);
}

vectorized!(
    /// Counts the factorizations with b < c, by the formula in the module's comment.
    fn count_with_b_below_c(x: u32, inverses: &[Vec<u16>]) -> u64 {
        let tables = Tables::new(x);
        let mut buffers = Buffers::default();
        let mut count = 0;
        // The least b is a + 1, and b(a + 1) < x.
        for a in (1..).take_while(|a| (a + 1) * (a + 1) < x) {
            count += tables.count_for_a(a, &inverses[a as usize], &mut buffers);
        }
        count as u64
    }
);

/// Returns ⌊(x − 1)/n⌋ for positive x and n, in a way that becomes vector code, which `/` and `as` do not.
///
/// That is also the floor of (x − ½)/n, which is never a whole number, but at least 1/(2n) away from one. So taking ½
/// from it and rounding to the nearest whole number gives the floor, and no tie can occur. The errors of a double are
/// below 2⁻²⁰/n.
#[inline(always)]
fn quotient_below(x: u32, n: i32) -> u32 {
    let quotient = (f64::from(x) - 0.5) / f64::from(n);
    (quotient - 0.5 + INTO_LOW_BITS).to_bits() as u32
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Rounding is most at risk where the quotient is large, and whole or nearly so.
    #[test]
    fn quotients_are_those_of_integer_division_up_to_the_limit() {
        let mut random = SmallRng::seed_from_u64(1);
        for _ in 0..200_000 {
            let n = (random.random_range(1..LIMIT / 2) >> random.random_range(0..26)).max(1);
            let multiple = n * random.random_range(1..LIMIT / n);
            for x in multiple..=multiple + 2 {
                assert_eq!(quotient_below(x, n as i32), (x - 1) / n, "x = {x}, n = {n}");
            }
        }
    }

    #[test]
    fn a_divider_divides_as_integers_do() {
        let mut random = SmallRng::seed_from_u64(1);
        for _ in 0..200_000 {
            let divisor = (random.random_range(1..=LIMIT) >> random.random_range(0..27)).max(1);
            let multiple = divisor * random.random_range(1..(1 << 29) / divisor);
            for n in [multiple - 1, multiple] {
                assert_eq!(
                    Divider::new(divisor).divide(n),
                    n / divisor,
                    "{n}/{divisor}"
                );
            }
        }
    }
}
