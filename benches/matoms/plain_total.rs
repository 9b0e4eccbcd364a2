//! The yardstick for the count: the number of splits with x up to N, by the formula of `docs/counting.md` term by
//! term, with a 64-bit division for each floor.
//!
//! That page defines the letters. A split `[a,b]·[c,d]` has s = a + b and u = b − a for its left factor, and t =
//! c + d and v = c − d for its right one. The count is a weighted sum over the odd g that no cube divides, and over
//! the left factors. For each left factor, it counts the right factors, its *partners*, as lattice points under a
//! line. The weights take out the products that are not coprime.

use num_integer::gcd;

/// The numbers `first`, `first + step`, `first + 2·step`, and so on.
#[derive(Clone, Copy)]
struct Progression {
    first: i64,
    step: i64,
}

impl Progression {
    const fn new(first: i64, step: i64) -> Self {
        Self { first, step }
    }

    /// Each number times `factor`.
    fn times(self, factor: i64) -> Self {
        Self::new(self.first * factor, self.step * factor)
    }
}

/// The classes of (t,v) modulo 4 that a partner can have if 2 is not to divide both x and y. In the first, both are
/// odd. In the other two, both are even and c and d are odd, which needs an odd s and u.
const CLASSES: [(Progression, Progression); 3] = [
    (Progression::new(1, 2), Progression::new(1, 2)),
    (Progression::new(2, 4), Progression::new(4, 4)),
    (Progression::new(4, 4), Progression::new(2, 4)),
];

/// An odd prime p, and its weights for three sets of partners: all, those in which p divides t, and those in which
/// p divides v.
struct Weights {
    p: i64,
    weights: [i64; 3],
}

/// The sum of ⌊(slope·i + base)/m⌋ over i in `0..n`, by Euclid's algorithm.
fn floor_sum(mut n: i64, mut m: i64, mut slope: i64, mut base: i64) -> i64 {
    let mut sum = 0;
    while n > 2 {
        // Take out the whole parts of slope/m and base/m, and count the remaining points by rows instead of columns.
        sum += n * (n - 1) / 2 * (slope / m) + n * (base / m);
        let top = slope % m * n + base % m;
        [n, m, slope, base] = [top / m, slope % m, m, top % m];
    }
    sum + (0..n).map(|i| (slope * i + base) / m).sum::<i64>()
}

/// A left factor, in the term for one g.
struct LeftFactor {
    s: i64,
    u: i64,
    /// The bound on x, which is ⌊N/g⌋.
    n: i64,
    /// The largest t of a partner.
    last_t: i64,
}

impl LeftFactor {
    /// The weights of `p` for this factor in the term for `g`: one row of the table in `docs/counting.md`.
    fn weights(&self, g: i64, p: i64) -> Weights {
        // These are the S and the U of that table.
        let divides_s = i64::from(self.s % p == 0);
        let divides_u = i64::from(self.u % p == 0);
        let weights = if g % p != 0 {
            [1, -divides_u, -divides_s]
        } else if g % (p * p) != 0 {
            [divides_s + divides_u - 2, 1, 1]
        } else {
            [-1, 0, 0]
        };
        Weights { p, weights }
    }

    /// The weighted number of partners with their t in `ts` and their v in `vs`. It multiplies out the weights of
    /// `primes`, one prime in each level of recursion.
    fn weighted_partners(&self, primes: &[Weights], ts: Progression, vs: Progression) -> i64 {
        if ts.first > self.last_t || vs.first >= self.last_t {
            return 0;
        }
        let [Weights { p, weights }, rest @ ..] = primes else {
            return self.partners(ts, vs);
        };
        let mut sum = 0;
        for (&weight, (of_t, of_v)) in weights.iter().zip([(1, 1), (*p, 1), (1, *p)]) {
            if weight != 0 {
                sum += weight * self.weighted_partners(rest, ts.times(of_t), vs.times(of_v));
            }
        }
        sum
    }

    /// The number of points of `ts` and `vs` with `s ≤ t ≤ last_t` and `(st − 2n)/u ≤ v < t`. A point with t > s
    /// counts twice, since it stands for its mirror image too.
    fn partners(&self, ts: Progression, vs: Progression) -> i64 {
        let &Self { s, u, n, last_t } = self;
        let Progression { first: t, step: dt } = ts;
        let Progression { first: v, step: dv } = vs;
        // These are the numbers of terms of `ts` up to s, up to where the lower bound on v starts to matter, and in
        // all.
        let [up_to_s, unbounded, all] =
            [s, (2 * n / s).clamp(s, last_t), last_t].map(|bound| (bound + dt - t) / dt);
        // For each t above s, count the v below t, and then those below (st − 2n)/u.
        let below_t = floor_sum(all - up_to_s, dv, dt, t + up_to_s * dt - 1 + dv - v);
        let too_low = floor_sum(
            all - unbounded,
            u * dv,
            s * dt,
            s * (t + unbounded * dt) - 2 * n - 1 + u * (dv - v),
        );
        let mut count = 2 * (below_t - too_low);
        // If s itself is among `ts`, its points count once.
        if t + up_to_s * dt - dt == s {
            count += (s - 1 + dv - v) / dv - ((s * s - 2 * n - 1).max(0) / u + dv - v) / dv;
        }
        count
    }
}

/// The number of splits of all coprime bisymmetric matrices with x up to `limit`.
pub fn total(limit: i64) -> i64 {
    let primes_of = odd_primes_of_all(limit);
    let mut ordered_pairs = 0;
    for g in (1..=limit / 4).step_by(2) {
        let is_cube_free = primes_of[g as usize].iter().all(|&p| g % (p * p * p) != 0);
        if is_cube_free {
            ordered_pairs += term(g, limit / g, &primes_of);
        }
    }
    // A split gives two ordered pairs of factors, unless it is its own mirror image.
    (ordered_pairs + own_mirror_images(limit)) / 2
}

/// For each number up to `limit`, its odd primes in rising order.
fn odd_primes_of_all(limit: i64) -> Vec<Vec<i64>> {
    let mut primes_of = vec![Vec::new(); limit as usize + 1];
    for p in (3..=limit).step_by(2) {
        if primes_of[p as usize].is_empty() {
            for primes in primes_of.iter_mut().step_by(p as usize) {
                primes.push(p);
            }
        }
    }
    primes_of
}

/// The term for `g`: the weighted number of ordered pairs of factors with x up to `n`.
fn term(g: i64, n: i64, primes_of: &[Vec<i64>]) -> i64 {
    let mut pairs = 0;
    let mut primes = Vec::new();
    for a in 1..=n.isqrt() {
        for u in 1..=(n - 2 * a * a) / (a + 1) {
            // If u is even, a partner must have an odd t and v. If a is even too, the factor is divisible by 2.
            let classes = if u % 2 == 1 {
                &CLASSES[..]
            } else if a % 2 == 1 {
                &CLASSES[..1]
            } else {
                continue;
            };
            let s = 2 * a + u;
            let factor = LeftFactor {
                s,
                u,
                n,
                last_t: (n - u) / a,
            };
            // Only the primes of g, s and u have a weight other than 1. Each of them is taken once.
            let [of_g, of_s, of_u] =
                [g, s, u].map(|number| primes_of[number as usize].iter().copied());
            let others = of_s
                .chain(of_u.filter(|p| s % p != 0))
                .filter(|p| g % p != 0);
            primes.clear();
            primes.extend(of_g.chain(others).map(|p| factor.weights(g, p)));
            for &(ts, vs) in classes {
                pairs += factor.weighted_partners(&primes, ts, vs);
            }
        }
    }
    pairs
}

/// The number of splits up to `limit` that are their own mirror image. They have x = 2ab, where a < b are coprime
/// and not both odd.
fn own_mirror_images(limit: i64) -> i64 {
    let mut count = 0;
    for a in 1..=limit.isqrt() {
        let bs = (a + 1..=limit / (2 * a)).step_by(2);
        count += bs.filter(|&b| gcd(a, b) == 1).count() as i64;
    }
    count
}
