//! Two ways to split an odd composite above 2⁶⁴ that other crates provide: Pollard's rho method from `num-prime`,
//! and the quadratic sieve from `rusqsieve`.

use std::num::NonZero;
use std::time::Duration;

use matoms_text::catch_panic;
use num_bigint::BigUint;
use num_modular::{ModularInteger, MontgomeryInt};
use num_prime::detail::SmallMint;
use rusqsieve::{FactorConfig, Parallelism, ProgressAction};

use super::Effort;

/// The length in bits of the longest number for the sieve. It looks at the time limit only between two families of
/// polynomials, and from about 300 bits on one family takes seconds.
const SIEVE_BITS: u64 = 280;
/// The same length in 64-bit words.
const SIEVE_WORDS: usize = SIEVE_BITS.div_ceil(64) as usize;

/// Above this length in bits, `rusqsieve` tries elliptic curves first. They pay only where the sieve takes long.
const CURVES_FIRST_BITS: u64 = 180;

/// The rho method gets this many steps, which take about as long as the sieve would to start.
const RHO_STEPS: usize = 1 << 16;

/// Looks for a proper divisor by Pollard's rho method, from 2 with the map x ↦ x² + 1. It finds most primes below
/// 2³⁰.
pub(super) fn rho(n: u128) -> Option<BigUint> {
    let start = MontgomeryInt::new(2, &n);
    let (found, _) = num_prime::factor::pollard_rho(
        &SmallMint::from(n),
        start.into(),
        start.convert(1).into(),
        RHO_STEPS,
    );
    found.map(|divisor| divisor.value().into())
}

/// Returns proper factors whose product is `n`, by elliptic curves and the quadratic sieve. Returns `None` if the
/// time is up, if `n` is too long, or if `rusqsieve` fails in any way.
///
/// Nothing that it returns is taken on trust. The product is checked here, and the caller tests the factors for
/// being primes.
pub(super) fn sieve(n: &BigUint, effort: Effort) -> Option<Vec<BigUint>> {
    if n.bits() > SIEVE_BITS {
        return None;
    }
    let input = rusqsieve::Natural::<SIEVE_WORDS>::from_le_bytes(&n.to_bytes_le()).ok()?;
    // The sieve gets one thread, since a caller with many matrices already runs one of them on each of its threads. It
    // is to report its progress as often as it can, since only then can it be stopped.
    let config = FactorConfig::default()
        .with_parallelism(Parallelism::Threads(NonZero::<usize>::MIN))
        .with_ecm(n.bits() > CURVES_FIRST_BITS)
        .with_progress_interval(Duration::ZERO);
    let on_progress = |_: &_| match effort.check() {
        Ok(()) => ProgressAction::Continue,
        Err(_) => ProgressAction::Cancel,
    };
    // The crate starts a thread even so, and panics if the system allows none.
    let outcome = catch_panic(|| rusqsieve::factor_with_progress(input, config, on_progress));
    let Ok(Ok(found)) = outcome else {
        return None;
    };
    let mut factors: Vec<BigUint> = Vec::new();
    for factor in found.expanded() {
        factors.push(factor.to_string().parse().ok()?);
    }
    let is_proper_split = factors.iter().product::<BigUint>() == *n && !factors.contains(n);
    is_proper_split.then_some(factors)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// If the sieve went on, it would find the two primes after some seconds.
    #[test]
    fn the_sieve_stops_when_the_answer_is_not_wanted() {
        let mersenne = |p: u32| (BigUint::from(1_u8) << p) - 1_u8;
        let n = mersenne(107) * mersenne(127);
        assert_eq!(sieve(&n, Effort::endless().while_wanted(&|| false)), None);
    }
}
