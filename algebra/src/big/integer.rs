//! What the algorithms need of an integer type, so that each is written once for machine integers and for
//! [`BigUint`].
//!
//! A [`Natural`] is any of these types. An [`Entry`] is one that a matrix may have, and names a second type that is
//! wide enough for the determinant.

use std::fmt::Display;
use std::hash::Hash;

use ethnum::U256;
use num_bigint::BigUint;
use num_integer::Integer;
use num_modular::ModularUnaryOps;
use num_traits::{NumRef, ToPrimitive, Zero};

/// Numbers with more digits than this, which is about a line, are [`abridged`].
const MOST_DIGITS_SHOWN: usize = 100;
/// How many digits of each end an abridged number keeps.
const DIGITS_AT_EACH_END: usize = 10;

/// A type of non-negative integers: `u64`, `u128` or `BigUint`.
pub trait Natural:
    Integer + NumRef + ToPrimitive + Clone + Hash + Display + From<u64> + Into<BigUint>
{
    /// Converts `n`, or returns `None` if it does not fit this type.
    fn from_big(n: &BigUint) -> Option<Self>;
    /// Returns the number of binary digits, which is 0 for zero.
    fn bits(&self) -> u64;
    /// Returns the exponent of 2 in this number, which must be positive.
    fn twos(&self) -> u64;
    /// Returns the inverse modulo `modulus`, to which this number must be coprime. Modulo 1 the result is 0.
    fn inverse(&self, modulus: &Self) -> Self;
    /// Returns the quotient and remainder of `self·factor` by `divisor`. The quotient has to fit this type, but the
    /// product need not.
    fn mul_div_rem(&self, factor: &Self, divisor: &Self) -> (Self, Self);

    /// Returns how many bytes a copy of this number takes on the heap.
    fn heap_bytes(&self) -> u64 {
        0
    }

    /// Returns the greatest common divisor. For `BigUint` this is often much faster than [`Integer::gcd`].
    fn fast_gcd(&self, other: &Self) -> Self {
        self.gcd(other)
    }

    /// Returns `|self − other|`.
    fn distance(&self, other: &Self) -> Self {
        if self < other {
            other.clone() - self
        } else {
            self.clone() - other
        }
    }

    /// Whether this number equals `small`.
    fn equals(&self, small: u64) -> bool {
        self.to_u64() == Some(small)
    }

    /// Returns this number to the power `exponent`. The result must fit this type.
    fn power(&self, exponent: u32) -> Self {
        num_traits::pow(self.clone(), exponent as usize)
    }
}

/// The type of a matrix's entries.
pub trait Entry: Natural {
    /// A type that holds the product of two entries, and so a determinant.
    type Wide: Natural;

    /// Returns the same number in the wide type.
    fn wide(&self) -> Self::Wide;
    /// Converts a number of the wide type, or returns `None` if it does not fit an entry.
    fn narrow(wide: Self::Wide) -> Option<Self>;
    /// Returns the product in the wide type, where it cannot overflow.
    fn wide_mul(&self, other: &Self) -> Self::Wide;
}

/// Implements [`Natural`] for a machine integer. `$double` is a type with twice its bits, and `$narrow` converts
/// back from that.
macro_rules! machine_integer {
    ($type:ty, $double:ty, $narrow:expr) => {
        impl Natural for $type {
            fn from_big(n: &BigUint) -> Option<Self> {
                n.try_into().ok()
            }

            fn bits(&self) -> u64 {
                (Self::BITS - self.leading_zeros()).into()
            }

            fn twos(&self) -> u64 {
                self.trailing_zeros().into()
            }

            fn inverse(&self, modulus: &Self) -> Self {
                self.invm(modulus).unwrap_or(0)
            }

            fn mul_div_rem(&self, factor: &Self, divisor: &Self) -> (Self, Self) {
                if let Some(product) = self.checked_mul(*factor) {
                    return (product / divisor, product % divisor);
                }
                let product = <$double>::from(*self) * <$double>::from(*factor);
                let quotient: Self = $narrow(product / <$double>::from(*divisor));
                // The remainder fits this type, so the low halves of both products give it.
                let low_product = self.wrapping_mul(*factor);
                let remainder = low_product.wrapping_sub(quotient.wrapping_mul(*divisor));
                (quotient, remainder)
            }
        }
    };
}

machine_integer!(u64, u128, |n| n as u64);
machine_integer!(u128, U256, U256::as_u128);

impl Natural for BigUint {
    fn from_big(n: &BigUint) -> Option<Self> {
        Some(n.clone())
    }

    fn bits(&self) -> u64 {
        // This calls the method of `BigUint` itself, and is no recursion.
        self.bits()
    }

    fn twos(&self) -> u64 {
        self.trailing_zeros().unwrap_or(0)
    }

    fn inverse(&self, modulus: &Self) -> Self {
        self.modinv(modulus).unwrap_or_default()
    }

    fn mul_div_rem(&self, factor: &Self, divisor: &Self) -> (Self, Self) {
        (self * factor).div_rem(divisor)
    }

    fn heap_bytes(&self) -> u64 {
        match self.bits().div_ceil(64) {
            // `num-bigint` keeps a single word without an allocation.
            0 | 1 => 0,
            words => block_bytes(words),
        }
    }

    /// The binary method of `num-bigint` takes a step for each bit of the longer number. A few steps of Euclid's
    /// algorithm first settle at once numbers that are close to each other, or far apart in length.
    fn fast_gcd(&self, other: &Self) -> Self {
        let mut larger = self.max(other).clone();
        let mut smaller = self.min(other).clone();
        for _ in 0..2 {
            if !smaller.is_zero() {
                let remainder = larger % &smaller;
                larger = smaller;
                smaller = remainder;
            }
        }
        if smaller.is_zero() {
            larger
        } else {
            (larger % &smaller).gcd(&smaller)
        }
    }
}

impl Entry for u64 {
    type Wide = u128;

    fn wide(&self) -> u128 {
        (*self).into()
    }

    fn narrow(wide: u128) -> Option<Self> {
        wide.try_into().ok()
    }

    fn wide_mul(&self, other: &Self) -> u128 {
        self.wide() * other.wide()
    }
}

impl Entry for BigUint {
    type Wide = Self;

    fn wide(&self) -> Self {
        self.clone()
    }

    fn narrow(wide: Self) -> Option<Self> {
        Some(wide)
    }

    fn wide_mul(&self, other: &Self) -> Self {
        self * other
    }
}

/// Returns how many bytes the allocator takes for a block of so many 8-byte words. glibc adds a word, rounds up to
/// an even number of words, and gives at least four.
pub(super) fn block_bytes(words: u64) -> u64 {
    if words == 0 {
        return 0;
    }
    8 * (words + 1).next_multiple_of(2).max(4)
}

/// Writes a number for a message or a label. Beyond 100 digits, it gives only the two ends and the length.
pub fn abridged(n: &BigUint) -> String {
    let digits = n.to_string();
    let length = digits.len();
    if length <= MOST_DIGITS_SHOWN {
        return digits;
    }
    let first = &digits[..DIGITS_AT_EACH_END];
    let last = &digits[length - DIGITS_AT_EACH_END..];
    format!("{first}…{last} ({length} digits)")
}
