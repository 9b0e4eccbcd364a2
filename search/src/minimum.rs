//! The prime factors of a number, and what follows from them for one minimum entry x.
//!
//! The sieve and the estimates often ask which primes x has, and how many numbers are coprime to it. A [`Minimum`]
//! factors x once. It needs no allocation, so every task can carry a copy. The *gap* of a matrix `[x,y]` is y − x.

use std::ops::{Range, RangeInclusive};

/// A minimum entry and its distinct prime factors.
#[derive(Clone, Copy, Debug)]
pub struct Minimum {
    pub x: u32,
    /// Only the first `count` are primes of x. Eight are enough, since the product of the first nine primes exceeds
    /// `MAX_X`.
    primes: [u32; 8],
    count: usize,
}

impl Minimum {
    /// Factors `x`, which must be at most `MAX_X`.
    pub fn new(x: u32) -> Self {
        let mut minimum = Self {
            x,
            primes: [0; 8],
            count: 0,
        };
        for p in primes_of(x) {
            minimum.primes[minimum.count] = p;
            minimum.count += 1;
        }
        minimum
    }

    /// The distinct primes of x, in rising order.
    pub fn primes(&self) -> &[u32] {
        &self.primes[..self.count]
    }

    /// About which share of the solutions of `x = ac + bd` has a y that is coprime to x. Each prime of x gives one
    /// factor. It serves only estimates.
    pub fn coprime_share(&self) -> f64 {
        let share = |p: f64| {
            if p == 2.0 {
                1.0 / 3.0
            } else {
                (p - 1.0).powi(2) / (p * (p + 1.0))
            }
        };
        self.primes().iter().map(|&p| share(p.into())).product()
    }

    /// The largest gap that a non-atom can have (the paper's Theorem 6.3).
    pub fn largest_gap(&self) -> u64 {
        let x = u64::from(self.x);
        (1 + x * x / 4).saturating_sub(x)
    }

    /// The gaps of those `ys` that can give non-atoms, which are the gaps from 1 to the [largest](Self::largest_gap).
    pub fn gaps_within(&self, ys: &RangeInclusive<u64>) -> Range<u64> {
        let gap = |y: u64| y.saturating_sub(self.x.into());
        let first = gap(*ys.start()).max(1);
        let last = gap(*ys.end()).min(self.largest_gap());
        first..last + 1
    }

    /// How many of `1..=n` are coprime to x.
    pub fn coprime_up_to(&self, n: u64) -> u64 {
        coprime_up_to(self.primes(), n)
    }
}

/// The distinct primes that divide `n`, in rising order, by trial division.
pub fn primes_of(n: u32) -> impl Iterator<Item = u32> {
    // `rest` is `n` without the primes found so far, so it has no factor below `p`.
    let mut rest = n;
    let mut p = 2;
    std::iter::from_fn(move || {
        if rest <= 1 {
            return None;
        }
        // Without a factor up to its root, the rest is itself prime.
        p = (p..rest.isqrt() + 1)
            .find(|&divisor| rest.is_multiple_of(divisor))
            .unwrap_or(rest);
        while rest.is_multiple_of(p) {
            rest /= p;
        }
        Some(p)
    })
}

/// How many of `1..=n` are divisible by none of `primes`. By inclusion and exclusion, these are the numbers that
/// the other primes leave, less those of them that are multiples of the first.
pub fn coprime_up_to(primes: &[u32], n: u64) -> u64 {
    match primes {
        [p, rest @ ..] if n > 0 => coprime_up_to(rest, n) - coprime_up_to(rest, n / u64::from(*p)),
        _ => n,
    }
}
