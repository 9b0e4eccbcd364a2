//! The prime factorization of a determinant below 2¹²⁸, as the 64-bit interface gives it.

use std::fmt;

use crate::big::Product;
use crate::primes::PrimePower;

/// A positive number as a product of prime powers.
#[deprecated(note = "use `big::Product`")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Factored(Vec<PrimePower>);

impl Factored {
    /// Converts a product of primes whose value is below 2¹²⁸.
    pub(super) fn from_product(primes: &Product) -> Self {
        let powers = primes.convert::<u128>().powers.into_iter();
        Self(
            powers
                .map(|(prime, exponent)| PrimePower { prime, exponent })
                .collect(),
        )
    }

    /// Converts back, with primes of the integer type `W`.
    pub(super) fn to_product<W: From<u128>>(&self) -> Product<W> {
        let powers = self
            .0
            .iter()
            .map(|power| (power.prime.into(), power.exponent));
        Product {
            powers: powers.collect(),
        }
    }

    /// Returns the prime powers, that of the smallest prime first.
    pub fn powers(&self) -> &[PrimePower] {
        &self.0
    }

    /// Returns the number itself.
    pub fn value(&self) -> u128 {
        self.0
            .iter()
            .map(|power| power.prime.pow(power.exponent))
            .product()
    }

    /// Returns how many divisors the number has, 1 and itself included.
    pub fn divisor_count(&self) -> u64 {
        self.0
            .iter()
            .map(|power| u64::from(power.exponent) + 1)
            .product()
    }

    /// Lists all divisors. The first is 1 and the last is the number itself, but those between are not sorted.
    pub fn divisors(&self) -> impl Iterator<Item = u128> {
        self.to_product().divisors()
    }

    /// Returns the factor above 2⁶⁴, which is only a probable prime, if there is one. A number below 2¹²⁸ cannot
    /// have two.
    pub fn probable_prime(&self) -> Option<u128> {
        let largest = self.0.last()?.prime;
        if largest > u128::from(u64::MAX) {
            Some(largest)
        } else {
            None
        }
    }
}

impl fmt::Display for Factored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_product::<u128>().fmt(f)
    }
}
