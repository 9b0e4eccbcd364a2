//! Lenstra's method of elliptic curves, which finds one small factor of a number n of any length.
//!
//! It computes on a curve modulo n, which is one modulo each prime p of n at once. The first stage multiplies a
//! point by all prime powers up to a bound. If the point's order modulo p is made of those, the result is the
//! neutral element modulo p, so p divides its z-coordinate, and a gcd with n shows that. The second stage allows
//! the order one larger prime. Each further curve is a new chance, and has a higher bound.
//!
//! The crate `rusqsieve`, which provides the quadratic sieve, has curves too, but takes at most 1024 bits, and gives
//! nothing unless it finds every prime. To show that a matrix is a non-atom, one factor of its determinant may be
//! enough.

use num_bigint::BigUint;
use num_integer::gcd;
use num_traits::One;

use super::{Effort, Natural};

/// The bound of the first stage is this many times the number of the curve. So the first curves are cheap, and the
/// later ones reach larger primes.
const BOUND_PER_CURVE: u64 = 25;
/// The second stage covers the primes up to this many times that bound. A higher ratio finds more with each curve,
/// and leaves time for fewer curves.
const SECOND_STAGE_RATIO: u64 = 50;
/// The second stage takes steps of this length. It is 2·3·5·7, so that few numbers within a step are coprime to it,
/// and can be primes.
const GIANT_STEP: u64 = 210;

/// A point of a curve, of which only the x-coordinate is kept, as the fraction `x/z`.
#[derive(Clone)]
struct Point {
    x: BigUint,
    z: BigUint,
}

/// The Montgomery curve `By² = x³ + Ax² + x` modulo n. Its arithmetic needs only (A + 2)/4, which is kept as a
/// fraction so that nothing has to be inverted.
struct Curve<'a> {
    n: &'a BigUint,
    numerator: BigUint,
    denominator: BigUint,
    effort: Effort<'a>,
}

impl<'a> Curve<'a> {
    /// Returns Suyama's curve for a `sigma` above 5, whose order is a multiple of 12, and a point on it.
    fn new(n: &'a BigUint, sigma: u64, effort: Effort<'a>) -> (Self, Point) {
        let u = BigUint::from(sigma).pow(2) - 5_u8;
        let v = BigUint::from(4 * sigma);
        // The numerator is (v − u)³(3u + v), which is negative.
        let negated_numerator = (&u - &v).pow(3) * (&u * 3_u8 + &v) % n;
        let curve = Self {
            n,
            numerator: n - negated_numerator,
            denominator: u.pow(3) * &v * 16_u8 % n,
            effort,
        };
        let point = Point {
            x: u.pow(3) % n,
            z: v.pow(3) % n,
        };
        (curve, point)
    }

    /// Multiplies modulo n.
    fn mul(&self, first: &BigUint, second: &BigUint) -> BigUint {
        first * second % self.n
    }

    /// Squares modulo n.
    fn square(&self, value: BigUint) -> BigUint {
        self.mul(&value, &value)
    }

    /// Subtracts modulo n.
    fn sub(&self, first: &BigUint, second: &BigUint) -> BigUint {
        if first >= second {
            first - second
        } else {
            first + self.n - second
        }
    }

    /// Returns 2P, by Montgomery's formula with both coordinates multiplied by the curve's denominator.
    fn double(&self, Point { x, z }: &Point) -> Point {
        let sum_squared = self.square(x + z);
        let difference_squared = self.square(self.sub(x, z));
        let four_xz = self.sub(&sum_squared, &difference_squared);
        let scaled = self.mul(&self.denominator, &difference_squared);
        let z_factor = &scaled + self.mul(&self.numerator, &four_xz);
        Point {
            x: self.mul(&sum_squared, &scaled),
            z: self.mul(&four_xz, &z_factor),
        }
    }

    /// Returns P + Q, for which Montgomery's formula also needs the `difference` P − Q. Returns `None` if the time
    /// is up.
    fn add(&self, p: &Point, q: &Point, difference: &Point) -> Option<Point> {
        self.effort.check().ok()?;
        let first = self.mul(&self.sub(&p.x, &p.z), &(&q.x + &q.z));
        let second = self.mul(&self.sub(&q.x, &q.z), &(&p.x + &p.z));
        let x = self.square(&first + &second);
        let z = self.square(first.distance(&second));
        Some(Point {
            x: self.mul(&difference.z, &x),
            z: self.mul(&difference.x, &z),
        })
    }

    /// Returns `factor·point`, by Montgomery's ladder. Returns `None` if the time is up.
    fn multiple(&self, point: &Point, factor: u64) -> Option<Point> {
        // These are k·point and (k + 1)·point, where k is the leading bits of `factor` that were handled so far.
        let mut low = point.clone();
        let mut high = self.double(point);
        for bit in (0..factor.ilog2()).rev() {
            let sum = self.add(&high, &low, point)?;
            if factor >> bit & 1 == 1 {
                low = sum;
                high = self.double(&high);
            } else {
                low = self.double(&low);
                high = sum;
            }
        }
        Some(low)
    }

    /// Multiplies `point` by the highest power of each prime that does not exceed `bound`. Returns `None` if the
    /// time is up.
    fn first_stage(&self, mut point: Point, bound: u64) -> Option<Point> {
        for p in num_prime::nt_funcs::primes(bound) {
            point = self.multiple(&point, p.pow(bound.ilog(p)))?;
        }
        Some(point)
    }

    /// Returns a number that each prime p of n divides if the order of `point` modulo p is a prime from
    /// `GIANT_STEP/2` up to about `bound`. Returns `None` if the time is up.
    ///
    /// Such an order is m ± j, for a multiple m of the giant step and a small j that is coprime to it. Then m·point
    /// and j·point have the same x-coordinate modulo p. The result is the product of the differences of all these
    /// coordinates.
    fn second_stage(&self, point: &Point, bound: u64) -> Option<BigUint> {
        let mut baby_steps = Vec::new();
        for j in 1..GIANT_STEP / 2 {
            if gcd(j, GIANT_STEP) == 1 {
                baby_steps.push(self.multiple(point, j)?);
            }
        }
        let step = self.multiple(point, GIANT_STEP)?;
        let mut giant = step.clone();
        let mut next_giant = self.double(&step);
        let mut product = BigUint::one();
        for _ in 0..bound / GIANT_STEP {
            for baby in &baby_steps {
                let difference = (&giant.x * &baby.z).distance(&(&baby.x * &giant.z)) % self.n;
                product = self.mul(&product, &difference);
            }
            let after_next = self.add(&next_giant, &step, &giant)?;
            giant = next_giant;
            next_giant = after_next;
        }
        Some(product)
    }
}

/// Looks for a proper divisor of `n` on the curves with these numbers, which start at 1. Returns `None` if none of
/// them finds one, or if the time is up.
///
/// The kth curve takes about 800·k multiplications. The first 80 usually find a prime of 15 digits, and the first
/// 400 one of 20.
pub(super) fn divisor(
    n: &BigUint,
    curve_numbers: impl Iterator<Item = u64>,
    effort: Effort,
) -> Option<BigUint> {
    for number in curve_numbers {
        let bound = BOUND_PER_CURVE * number;
        let (curve, start) = Curve::new(n, number + 5, effort);
        let point = curve.first_stage(start, bound)?;
        let mut common = point.z.fast_gcd(n);
        if common.is_one() {
            let product = curve.second_stage(&point, SECOND_STAGE_RATIO * bound)?;
            common = product.fast_gcd(n);
        }
        // A gcd of n means that this curve has found all primes of n at once, which splits nothing.
        if !common.is_one() && common != *n {
            return Some(common);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The small primes are factors of the Fermat numbers F₁₀ and F₆, and the large one is a Mersenne prime.
    #[test]
    fn small_primes_come_off_long_numbers() {
        let rest = (BigUint::one() << 521_u32) - 1_u8;
        for prime in [45_592_577_u64, 6_487_031_809, 67_280_421_310_721] {
            assert_eq!(
                divisor(&(&rest * prime), 1..=80, Effort::endless()),
                Some(prime.into())
            );
        }
    }
}
