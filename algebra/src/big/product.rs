//! Numbers as products of powers, and two ways to go through their divisors.
//!
//! While a determinant is only partly factored, some of the bases are composite. "Divisors" then means the products
//! of those bases, which are some of the true divisors.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;

use num_bigint::BigUint;

use super::Natural;
use crate::primes::PrimePower;

/// A positive number as a product of powers, by rising base.
///
/// In an answer the bases are primes. That is certain for those below 2⁶⁴, and the larger ones have passed the
/// Baillie–PSW test.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Product<W = BigUint> {
    /// Each base, with its exponent.
    pub(crate) powers: Vec<(W, u32)>,
}

impl Product {
    /// Returns each base, with its exponent.
    pub fn powers(&self) -> &[(BigUint, u32)] {
        &self.powers
    }

    /// Returns the bases above 2⁶⁴, which are not proved to be primes.
    pub fn probable_primes(&self) -> Vec<&BigUint> {
        let bases = self.powers.iter().map(|(base, _)| base);
        bases.filter(|base| base.bits() > 64).collect()
    }

    /// Converts the bases to the type `W`. It panics if one does not fit.
    pub(crate) fn convert<W: Natural>(&self) -> Product<W> {
        let mut powers = Vec::with_capacity(self.powers.len());
        for (base, exponent) in &self.powers {
            powers.push((W::from_big(base).expect("it fits"), *exponent));
        }
        Product { powers }
    }
}

impl<W: Natural> Product<W> {
    /// Returns the empty product, which is 1.
    pub(crate) fn one() -> Self {
        Self { powers: Vec::new() }
    }

    /// Collects powers of primes below 2⁶⁴, in the order in which they come. The result is by rising base only if they
    /// are, which [`rising_divisors`](Self::rising_divisors) needs.
    pub(crate) fn of_prime_powers(powers: impl IntoIterator<Item = PrimePower>) -> Self {
        let convert = |power: PrimePower| (W::from(power.prime as u64), power.exponent);
        Self {
            powers: powers.into_iter().map(convert).collect(),
        }
    }

    /// Multiplies the powers out.
    pub(crate) fn value(&self) -> W {
        let mut value = W::one();
        for (base, exponent) in &self.powers {
            value = value * base.power(*exponent);
        }
        value
    }

    /// Factors a divisor of this number over the same primes. It panics if `divisor` has any other prime.
    pub(crate) fn of_divisor(&self, mut divisor: W) -> Self {
        let mut powers = Vec::new();
        for (prime, _) in &self.powers {
            let exponent = divide_out(&mut divisor, prime);
            if exponent > 0 {
                powers.push((prime.clone(), exponent));
            }
        }
        assert!(divisor.is_one(), "not a divisor");
        Self { powers }
    }

    /// Lists all divisors, in constant memory. The first is 1 and the last is the number itself, but those between
    /// are not sorted.
    pub(crate) fn divisors(self) -> impl Iterator<Item = W> {
        // The exponents of the current divisor count up like the digits of a number, that of the first base the
        // fastest.
        let mut exponents = vec![0; self.powers.len()];
        std::iter::successors(Some(W::one()), move |divisor| {
            let mut divisor = divisor.clone();
            for ((base, most), exponent) in self.powers.iter().zip(&mut exponents) {
                if *exponent < *most {
                    *exponent += 1;
                    return Some(divisor * base);
                }
                divisor = divisor / base.power(*exponent);
                *exponent = 0;
            }
            None
        })
    }

    /// Lists the divisors above 1 in rising order.
    pub(crate) fn rising_divisors(&self) -> RisingDivisors<'_, W> {
        let mut divisors = RisingDivisors {
            powers: &self.powers,
            waiting: BinaryHeap::new(),
            heap_bytes: 0,
        };
        if let Some((base, _)) = self.powers.first() {
            divisors.push(base.clone(), 0, 1);
        }
        divisors
    }
}

/// The divisors of a product in rising order.
///
/// They form a tree in which each has at most two children, which are larger. A priority queue holds the children
/// of those that were given out, so it grows by at most one divisor for each that is taken.
pub(crate) struct RisingDivisors<'a, W> {
    powers: &'a [(W, u32)],
    waiting: BinaryHeap<Reverse<WaitingDivisor<W>>>,
    heap_bytes: u64,
}

/// A divisor that waits for its turn. These are ordered by their value first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct WaitingDivisor<W> {
    value: W,
    /// The index of the largest base in it.
    last_base: usize,
    /// The exponent of that base in it.
    last_exponent: u32,
}

impl<W: Natural> RisingDivisors<'_, W> {
    /// Returns how many bytes the digits of the waiting divisors take.
    pub fn heap_bytes(&self) -> u64 {
        self.heap_bytes
    }

    fn push(&mut self, value: W, last_base: usize, last_exponent: u32) {
        self.heap_bytes += value.heap_bytes();
        self.waiting.push(Reverse(WaitingDivisor {
            value,
            last_base,
            last_exponent,
        }));
    }
}

impl<W: Natural> Iterator for RisingDivisors<'_, W> {
    type Item = W;

    fn next(&mut self) -> Option<W> {
        let Reverse(WaitingDivisor {
            value,
            last_base,
            last_exponent,
        }) = self.waiting.pop()?;
        self.heap_bytes -= value.heap_bytes();
        let (base, most) = &self.powers[last_base];
        let next_base = self.powers.get(last_base + 1).map(|(next, _)| next);
        // The first child has one more factor: the same base again if the product has more of it, and else the
        // next.
        if last_exponent < *most {
            self.push(value.clone() * base, last_base, last_exponent + 1);
        } else if let Some(next_base) = next_base {
            self.push(value.clone() * next_base, last_base + 1, 1);
        }
        // The second child has the next base in place of the largest factor.
        if let Some(next_base) = next_base {
            self.push(value.clone() / base * next_base, last_base + 1, 1);
        }
        Some(value)
    }
}

/// Divides the positive `n` by `base` as often as it goes, and returns how often that was. The base must be above
/// 1.
pub(super) fn divide_out<W: Natural>(n: &mut W, base: &W) -> u32 {
    let (quotient, remainder) = n.div_rem(base);
    if !remainder.is_zero() {
        return 0;
    }
    *n = quotient;
    let mut times = 1;
    // Dividing by the square first, and so on, takes only some dozens of divisions for 2³⁰⁰⁰⁰. A short number does
    // not need that, and its type might not hold the square.
    if n.bits() > 128 {
        let square = base.clone() * base;
        times += 2 * divide_out(n, &square);
    }
    times + divide_out(n, base)
}

/// Writes a product as `2^3·5·7`, and the empty one as `1`.
impl<W: Natural> fmt::Display for Product<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.powers.is_empty() {
            return f.write_str("1");
        }
        for (index, (base, exponent)) in self.powers.iter().enumerate() {
            if index > 0 {
                f.write_str("·")?;
            }
            // Machine integers are written much faster.
            match base.to_u128() {
                Some(short) => write!(f, "{short}")?,
                None => write!(f, "{base}")?,
            }
            if *exponent != 1 {
                write!(f, "^{exponent}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn divisors_rise_and_none_is_left_out() {
        let product = Product {
            powers: vec![(2_u64, 3), (3, 1), (5, 2), (11, 1)],
        };
        assert!(
            product
                .rising_divisors()
                .eq((2..=6600).filter(|d| 6600 % d == 0))
        );
    }

    #[test]
    fn a_high_power_is_divided_out() {
        let mut n = BigUint::from(3_u8).pow(12_345) * 10_u8;
        assert_eq!(divide_out(&mut n, &3_u8.into()), 12_345);
        assert_eq!(n, 10_u8.into());
    }
}
