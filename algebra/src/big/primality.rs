//! The Baillie–PSW test for a prime, in steps that can be interrupted, since on 20,000 digits it takes minutes.
//!
//! The test has two halves: the strong test of Miller and Rabin to the base 2, and a Lucas test. Every prime passes
//! both. Each half lets some composites pass, but none is known that passes both.

use num_bigint::BigUint;
use num_modular::ModularSymbols;
use num_traits::{One, Zero};

use super::{Effort, Natural};
use crate::Undecided;

/// What the test says of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Primality {
    /// It has passed. No composite is known that does.
    ProbablePrime,
    /// It has failed, and so is certain to be composite. The `witness` is its [`least_witness`] if the test has shown
    /// that, which is when a number of more than 128 bits fails at the base 2.
    Composite { witness: Option<u64> },
}

/// Tests whether `n` is a prime. It fails if the time is up first.
pub(super) fn test(n: &BigUint, effort: Effort) -> Result<Primality, Undecided> {
    let passes = if let Some(short) = u128::from_big(n) {
        crate::primes::is_prime(short)
    } else if !n.bit(0) {
        false
    } else if passes_miller_rabin(n, 2, effort)? {
        passes_lucas(n, effort)?
    } else {
        return Ok(Primality::Composite { witness: Some(2) });
    };
    if passes {
        Ok(Primality::ProbablePrime)
    } else {
        Ok(Primality::Composite { witness: None })
    }
}

/// Returns the least base to which an odd composite `n` fails the strong test. At least three quarters of all bases
/// are such *witnesses*, so few are tried.
pub(super) fn least_witness(n: &BigUint, effort: Effort) -> Result<u64, Undecided> {
    let mut base = 2;
    while passes_miller_rabin(n, base, effort)? {
        base += 1;
    }
    Ok(base)
}

/// Whether the odd `n` passes the strong test to a `base` below it.
///
/// Write n − 1 = 2ᵏ·m with m odd. Then n passes if baseᵐ is 1 modulo n, or if it or one of its next k − 1 repeated
/// squares is −1.
fn passes_miller_rabin(n: &BigUint, base: u64, effort: Effort) -> Result<bool, Undecided> {
    let n_minus_one = n - 1_u8;
    let k = n_minus_one.twos();
    // The exponent of this power of the base is n − 1 without the bits below `bit`. So it is m when `bit` is k, and
    // doubles from there.
    let mut power = BigUint::one();
    for bit in (1..n_minus_one.bits()).rev() {
        effort.check()?;
        power = &power * &power;
        if n_minus_one.bit(bit) {
            power *= base;
        }
        power %= n;
        if (bit == k && power.is_one()) || (bit <= k && power == n_minus_one) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Returns the least P from 3 on for which P² − 4 has the Jacobi symbol −1 modulo `n`, which must be no square.
/// Returns `None` if an earlier P² − 4 has a common factor with `n`.
fn lucas_parameter(n: &BigUint) -> Option<u64> {
    let mut p = 3;
    loop {
        match BigUint::from(p * p - 4).jacobi(n) {
            1 => p += 1,
            -1 => return Some(p),
            _ => return None,
        }
    }
}

/// Whether `n` passes the extra strong Lucas test, with Q = 1 and the P of [`lucas_parameter`]. It must be odd, and
/// larger than P² − 4.
///
/// Write n + 1 = 2ᵏ·m with m odd, and let U and V be the Lucas sequences of P and Q. Then n passes if U(m) is 0 and
/// V(m) is ±2 modulo n, or if V(2ʳ·m) is 0 for some r below k − 1.
fn passes_lucas(n: &BigUint, effort: Effort) -> Result<bool, Undecided> {
    // A square is composite, and has no parameter P, since no Jacobi symbol modulo a square is −1.
    if n.sqrt().pow(2) == *n {
        return Ok(false);
    }
    let Some(p) = lucas_parameter(n) else {
        return Ok(false);
    };
    let n_plus_one = n + 1_u8;
    let k = n_plus_one.twos();
    // V(2j) = V(j)² − 2 and V(2j + 1) = V(j)·V(j + 1) − P.
    let product_minus =
        |first: &BigUint, second: &BigUint, less: u64| (first * second + n - less) % n;

    // These are V(j) and V(j + 1), where j is the leading bits of m that were handled so far.
    let mut v = BigUint::from(2_u8);
    let mut v_next = BigUint::from(p);
    for bit in (k..n_plus_one.bits()).rev() {
        effort.check()?;
        let odd_term = product_minus(&v, &v_next, p);
        if n_plus_one.bit(bit) {
            v = odd_term;
            v_next = product_minus(&v_next, &v_next, 2);
        } else {
            v = product_minus(&v, &v, 2);
            v_next = odd_term;
        }
    }
    // (P² − 4)·U(m) = 2·V(m + 1) − P·V(m).
    let u_is_zero = (&v * p) % n == (v_next << 1_u8) % n;
    if u_is_zero && (v.equals(2) || &v + 2_u8 == *n) {
        return Ok(true);
    }
    for _ in 1..k {
        effort.check()?;
        if v.is_zero() {
            return Ok(true);
        }
        v = product_minus(&v, &v, 2);
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the odd numbers from 501 to 30,000 on which `test` differs from trial division.
    fn mistakes_of(test: fn(&BigUint, Effort) -> Result<bool, Undecided>) -> Vec<u64> {
        let is_prime = |n: u64| (2..=n.isqrt()).all(|d| !n.is_multiple_of(d));
        (501..30_000)
            .step_by(2)
            .filter(|&n| test(&n.into(), Effort::endless()) != Ok(is_prime(n)))
            .collect()
    }

    /// They are those of OEIS A001262.
    #[test]
    fn the_strong_test_errs_only_on_its_known_pseudoprimes() {
        assert_eq!(
            mistakes_of(|n, effort| passes_miller_rabin(n, 2, effort)),
            [2047, 3277, 4033, 4681, 8321, 15_841, 29_341]
        );
    }

    /// They are those of OEIS A217719.
    #[test]
    fn the_lucas_test_errs_only_on_its_known_pseudoprimes() {
        assert_eq!(
            mistakes_of(passes_lucas),
            [989, 3239, 5777, 10_877, 27_971, 29_681]
        );
    }

    /// They are the least strong pseudoprimes to the first one, two, three and four prime bases: OEIS A014233.
    #[test]
    fn a_strong_pseudoprime_gets_a_later_witness() {
        let witnesses = [2047_u64, 1_373_653, 25_326_001, 3_215_031_751]
            .map(|n| least_witness(&n.into(), Effort::endless()).unwrap());
        assert_eq!(witnesses, [3, 5, 7, 11]);
    }

    /// Where p is a prime, 2ᵖ − 1 passes the strong test to the base 2 even if it is composite. So this needs the
    /// Lucas test.
    #[test]
    fn the_mersenne_primes_are_the_known_ones() {
        let passes = |&p: &u64| {
            test(&((BigUint::one() << p) - 1_u8), Effort::endless()) == Ok(Primality::ProbablePrime)
        };
        assert_eq!(
            (100..620).filter(passes).collect::<Vec<_>>(),
            [107, 127, 521, 607]
        );
    }
}
