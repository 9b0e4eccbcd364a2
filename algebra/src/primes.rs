//! Prime factors and tests for primes, for numbers that fit a machine integer.
//!
//! The crate `num-prime` does most of the work. Small numbers are factored here, by trial division, which is faster
//! for them.

use std::sync::LazyLock;

use num_prime::{PrimalityTestConfig, nt_funcs};

// This list of prime powers is re-exported only for programs that were written against a release.
#[allow(deprecated)]
pub use crate::compat::Factored;

/// Numbers below this are factored by trial division. Every minimum entry of a search is among them.
const SMALL: u64 = 1 << 27;

/// One term of a prime factorization.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PrimePower {
    /// The prime. Below 2⁶⁴ it is certain to be one, and above it has passed the Baillie–PSW test.
    pub prime: u128,
    /// Its exponent, which is at least 1.
    pub exponent: u32,
}

/// Returns the prime factorization of `n`, smallest prime first. It is empty for 0 and 1.
pub fn factor_u64(n: u64) -> Vec<PrimePower> {
    let to_power = |(prime, exponent): (u64, usize)| PrimePower {
        prime: prime.into(),
        exponent: exponent as u32,
    };
    match n {
        0 => Vec::new(),
        1..SMALL => by_trial_division(n as u32),
        _ => nt_funcs::factorize64(n).into_iter().map(to_power).collect(),
    }
}

/// Tests numbers below 2³² for being multiples of one prime p, with a multiplication in place of a division.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DivisibilityTest {
    /// ⌈2⁶⁴/p⌉. A number is a multiple of p exactly when its product with this, modulo 2⁶⁴, is less than this.
    reciprocal: u64,
}

impl DivisibilityTest {
    pub fn new(prime: u64) -> Self {
        Self {
            reciprocal: u64::MAX / prime + 1,
        }
    }

    #[inline]
    pub fn divides(self, n: u32) -> bool {
        self.reciprocal.wrapping_mul(n.into()) < self.reciprocal
    }

    /// Whether the prime divides neither number. It takes only one comparison, since it runs for each row of results
    /// that [`Diagonal`](crate::general::Diagonal) checks.
    #[inline]
    pub fn divides_neither(self, first: u32, second: u32) -> bool {
        let of_first = self.reciprocal.wrapping_mul(first.into());
        let of_second = self.reciprocal.wrapping_mul(second.into());
        of_first.min(of_second) >= self.reciprocal
    }
}

/// Factors a positive number below [`SMALL`].
fn by_trial_division(mut n: u32) -> Vec<PrimePower> {
    /// The primes up to the square root of [`SMALL`].
    static PRIMES: LazyLock<Vec<(u32, DivisibilityTest)>> = LazyLock::new(|| {
        let primes = nt_funcs::primes(SMALL.isqrt() + 1).into_iter();
        primes
            .map(|p| (p as u32, DivisibilityTest::new(p)))
            .collect()
    });
    let mut powers = Vec::with_capacity(4);
    for &(p, test) in &*PRIMES {
        if p * p > n {
            break;
        }
        let mut exponent = 0;
        while test.divides(n) {
            n /= p;
            exponent += 1;
        }
        if exponent > 0 {
            powers.push(PrimePower {
                prime: p.into(),
                exponent,
            });
        }
    }
    // What is left has no prime up to its square root, and so is a prime itself.
    if n > 1 {
        powers.push(PrimePower {
            prime: n.into(),
            exponent: 1,
        });
    }
    powers
}

/// Whether `n` is a prime. Below 2⁶⁴ the answer is certain. Above, it is that of the Baillie–PSW test, to which no
/// exception is known.
pub fn is_prime(n: u128) -> bool {
    if let Ok(small) = u64::try_from(n) {
        return nt_funcs::is_prime64(small);
    }
    let config = PrimalityTestConfig::bpsw();
    nt_funcs::is_prime(&num_bigint::BigUint::from(n), Some(config)).probably()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trial_division_agrees_with_the_crate_up_to_its_limit() {
        // 11579 and 11587 are the primes on either side of the square root of `SMALL`. So their products need the last
        // prime of the table, or lie just beyond the limit. 2²⁶ has the highest exponent below it.
        let extremes = [
            11_579_u64.pow(2),
            11_579 * 11_587,
            11_587_u64.pow(2),
            1 << 26,
        ];
        for n in (2..5000).chain(SMALL - 5000..SMALL + 5).chain(extremes) {
            let found = factor_u64(n)
                .into_iter()
                .map(|power| (power.prime as u64, power.exponent as usize));
            assert!(found.eq(nt_funcs::factorize64(n)), "{n}");
        }
    }

    #[test]
    fn zero_and_one_have_no_prime_factors() {
        assert!(factor_u64(0).is_empty());
        assert!(factor_u64(1).is_empty());
    }
}
