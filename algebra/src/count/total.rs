//! Counts the factorizations of all minimum entries up to N, in about N·log⁵N steps and N bytes.
//!
//! A left factor `[a,b]` is written as (s,u) = (a + b, b − a), and its *partner*, the right factor `[c,d]`, as
//! (t,v) = (c + d, c − d). Then 2x = st − uv. The method counts the ordered pairs of factors with a coprime product,
//! which has each factorization twice, since `[a,b]·[c,d]` and its *mirror image* `[d,c]·[b,a]` are the same split.
//! Those that are their own mirror image come only once, and are counted apart.
//!
//! An odd prime p divides both x and y exactly when it divides st and uv. That is excluded prime by prime, by inclusion
//! and exclusion. Where p divides both numbers of one factor, the factor is divided by p, and so is N. That makes the
//! count a sum over the odd g that no cube divides, of the pairs with x ≤ N/g, each with a weight. For one g and one
//! left factor, the weight is a sum of [`Term`]s, each of which asks that one number divide t and another divide v.
//! This module finds the terms, and [`lattice`](super::lattice) counts their partners. `docs/counting.md` derives the
//! weights.

use std::ops::Range;

use num_integer::gcd;
use rayon::prelude::*;

use super::bounds::{LIMIT, Watch};
use super::lattice::{LeftFactor, Sum, Term};

/// The size of a task, as the sum of N/g over its g. It makes a task take milliseconds, so that the threads share
/// the work evenly and a count stops promptly.
const TASK_SIZE: u32 = 2048;

/// Estimates how many seconds of one core [`total`] takes. The formula is the number of its steps with empirical
/// constants, and no count depends on it.
pub fn total_cost(limit: u32) -> f64 {
    let n = f64::from(limit);
    2.4e-11 * n * (n + 2.0).ln().max(9.0).powi(5)
}

/// Returns the number of factorizations with a minimum entry up to `limit`, or `None` if `watch` stops the count.
///
/// # Panics
///
/// If `limit` is above [`LIMIT`].
pub fn total(limit: u32, watch: Watch) -> Option<u64> {
    assert!(limit <= LIMIT, "the minimum entry goes up to {LIMIT}");
    let primes = LeastPrimes::up_to(limit);
    let tasks = tasks(limit);
    let cost_per_task = total_cost(limit) / tasks.len() as f64;
    let run = |task: &Task| {
        if watch(cost_per_task) {
            Some(task.count_pairs(limit, &primes))
        } else {
            None
        }
    };
    // Threads take the tasks one by one, so that none is left with a long run of them at the end.
    let counts = tasks.par_iter().with_max_len(1).map(run);
    // Partial sums may wrap. The true one is below 2⁵⁸.
    let ordered_pairs = counts.try_reduce(|| 0, |left, right| Some(left.wrapping_add(right)))?;
    Some((ordered_pairs as u64 + count_own_mirror_images(limit)) / 2)
}

/// Counts the factorizations `[a,b]·[b,a]`, which give one ordered pair each and not two. Their x is 2ab, and their
/// product is coprime if a and b are coprime and not both odd.
fn count_own_mirror_images(limit: u32) -> u64 {
    let count_for = |a: u32| {
        let bs_of_other_parity = (a + 1..=limit / (2 * a)).step_by(2);
        bs_of_other_parity.filter(|&b| gcd(a, b) == 1).count() as u64
    };
    (1..=(limit / 2).isqrt())
        .into_par_iter()
        .map(count_for)
        .sum()
}

/// A table for factoring. At the index ⌊n/2⌋ it has the least prime of each odd n, or 0 if n is 1 or a prime.
struct LeastPrimes(Vec<u16>);

impl LeastPrimes {
    fn up_to(limit: u32) -> Self {
        let is_odd_prime = |p: usize| p % 2 == 1 && (3..=p.isqrt()).all(|q| !p.is_multiple_of(q));
        let mut table = vec![0; limit as usize / 2 + 1];
        // The smaller primes come later, and overwrite the larger ones.
        for p in (3..=limit.isqrt() as usize).rev() {
            if is_odd_prime(p) {
                for entry in table[p * p / 2..].iter_mut().step_by(p) {
                    *entry = p as u16;
                }
            }
        }
        Self(table)
    }

    /// Returns the least prime of an odd `n`, or 1 if `n` is 1.
    fn least(&self, n: u32) -> u32 {
        match self.0[n as usize / 2] {
            0 => n,
            p => p.into(),
        }
    }

    /// Lists the odd primes of `n`, each with its exponent.
    fn odd_prime_powers(&self, n: u32) -> impl Iterator<Item = (u32, u32)> {
        let mut rest = n >> n.trailing_zeros();
        std::iter::from_fn(move || {
            let p = self.least(rest);
            if p == 1 {
                return None;
            }
            let mut exponent = 0;
            while self.least(rest) == p {
                rest /= p;
                exponent += 1;
            }
            Some((p, exponent))
        })
    }
}

/// The weight that one prime p gives a partner (t,v): `always`, plus `if_divides_t` if p divides t, plus
/// `if_divides_v` if p divides v.
struct PrimeWeight {
    always: i64,
    if_divides_t: i64,
    if_divides_v: i64,
}

impl PrimeWeight {
    /// Multiplies a sum of `terms` by this weight of the prime `p`. It leaves out terms that no partner can meet,
    /// given that v < t ≤ `last_t`.
    fn multiply(self, terms: &mut Vec<Term>, p: u32, last_t: i64) {
        let p = i64::from(p);
        let old_len = terms.len();
        for index in 0..old_len {
            let term = terms[index];
            if self.if_divides_t != 0 && term.t_divisor * p <= last_t {
                terms.push(Term {
                    weight: term.weight * self.if_divides_t,
                    t_divisor: term.t_divisor * p,
                    ..term
                });
            }
            if self.if_divides_v != 0 && term.v_divisor * p < last_t {
                terms.push(Term {
                    weight: term.weight * self.if_divides_v,
                    v_divisor: term.v_divisor * p,
                    ..term
                });
            }
            terms[index].weight *= self.always;
        }
        if self.always == 0 {
            terms.drain(..old_len);
        }
    }
}

/// One odd g of the outer sum, with its prime factors.
struct Scale {
    g: u32,
    prime_powers: Vec<(u32, u32)>,
}

impl Scale {
    /// Sets `terms` to the weight of a partner of the left factor with this `a` and `u`. The weight is a product
    /// over the odd primes, in which only those of g, s and u differ from 1.
    ///
    /// This runs for each left factor, and so is inlined.
    #[inline(always)]
    fn find_terms(&self, a: u32, u: u32, last_t: i64, primes: &LeastPrimes, terms: &mut Vec<Term>) {
        let s = 2 * a + u;
        // The formulas use numbers such as S, which is 1 if p divides s, and else 0. So are U, T and V.
        let indicator = |p: u32, n: u32| i64::from(n.is_multiple_of(p));
        terms.clear();
        terms.push(Term {
            weight: 1,
            t_divisor: 1,
            v_divisor: 1,
        });

        // A prime weighs −1 if it divides g twice, and S + U + T + V − 2 if once.
        for &(p, exponent) in &self.prime_powers {
            let weight = if exponent == 2 {
                PrimeWeight {
                    always: -1,
                    if_divides_t: 0,
                    if_divides_v: 0,
                }
            } else {
                PrimeWeight {
                    always: indicator(p, s) + indicator(p, u) - 2,
                    if_divides_t: 1,
                    if_divides_v: 1,
                }
            };
            weight.multiply(terms, p, last_t);
        }
        // Any other prime weighs 1 − UT − SV. Since s = 2a + u, an odd prime of s divides u too exactly if it divides
        // a.
        for (p, _) in primes.odd_prime_powers(s) {
            if !self.g.is_multiple_of(p) {
                let weight = PrimeWeight {
                    always: 1,
                    if_divides_t: -indicator(p, a),
                    if_divides_v: -1,
                };
                weight.multiply(terms, p, last_t);
            }
        }
        // That leaves the primes of u that do not divide s.
        for (p, _) in primes.odd_prime_powers(u) {
            if !self.g.is_multiple_of(p) && !a.is_multiple_of(p) {
                let weight = PrimeWeight {
                    always: 1,
                    if_divides_t: -1,
                    if_divides_v: 0,
                };
                weight.multiply(terms, p, last_t);
            }
        }
    }
}

/// A share of the count for one thread. It has several g if they are large. A small g has so many left factors that
/// it is cut into slices: for each a, the values of u are cut into `slices` equal stretches, and the task has one
/// of them.
struct Task {
    /// The task has the odd numbers of this range, whose start is odd.
    gs: Range<u32>,
    slice: u32,
    slices: u32,
}

/// Cuts the count up to `limit` into tasks of about [`TASK_SIZE`].
fn tasks(limit: u32) -> Vec<Task> {
    // The least x of a pair of factors is 4.
    let last_g = limit / 4;
    let mut tasks = Vec::new();
    let mut g = 1;
    while g <= last_g {
        let size = limit / g;
        let slices = size.div_ceil(TASK_SIZE);
        let gs_per_task = (TASK_SIZE / size).max(1);
        let next_g = g + 2 * gs_per_task;
        for slice in 0..slices {
            tasks.push(Task {
                gs: g..next_g.min(last_g + 1),
                slice,
                slices,
            });
        }
        g = next_g;
    }
    // A task takes longer the more primes its g have. Sorting by a hash shuffles them, so that the share of the
    // tasks that are done is also that of the time. The multiplier is 2³² over the golden ratio.
    tasks.sort_by_key(|task| (task.gs.start + (task.slice << 20)).wrapping_mul(0x9E37_79B9));
    tasks
}

impl Task {
    /// Returns this task's share of the number of ordered pairs of factors, modulo 2⁶⁴.
    fn count_pairs(&self, limit: u32, primes: &LeastPrimes) -> i64 {
        let mut sum = Sum::new();
        let mut terms = Vec::new();
        for g in self.gs.clone().step_by(2) {
            let prime_powers: Vec<_> = primes.odd_prime_powers(g).collect();
            // The sum has no term for a g that a cube divides.
            if prime_powers.iter().any(|&(_, exponent)| exponent > 2) {
                continue;
            }
            let scale = Scale { g, prime_powers };
            let n = limit / g;
            // Since x = at + ud, a partner with t ≥ s and d ≥ 1 needs as + u ≤ n, where s = 2a + u.
            for a in (1..).take_while(|a| a * (2 * a + 1) < n) {
                let last_u = (n - 2 * a * a) / (a + 1);
                for u in self.own_slice(last_u) {
                    // If a and u are even, so is b, and the product cannot be coprime.
                    if a % 2 == 0 && u % 2 == 0 {
                        continue;
                    }
                    // This is the largest t with at + u ≤ n.
                    let last_t = i64::from((n - u) / a);
                    scale.find_terms(a, u, last_t, primes, &mut terms);
                    let left = LeftFactor {
                        s: (2 * a + u).into(),
                        u: u.into(),
                        bound: 2 * i64::from(n),
                        last_t,
                    };
                    sum.add(left, &terms);
                }
            }
        }
        sum.finish()
    }

    /// Returns this task's slice of the numbers from 1 to `last`.
    fn own_slice(&self, last: u32) -> Range<u32> {
        let before =
            |slice: u32| (u64::from(last) * u64::from(slice) / u64::from(self.slices)) as u32;
        before(self.slice) + 1..before(self.slice + 1) + 1
    }
}
