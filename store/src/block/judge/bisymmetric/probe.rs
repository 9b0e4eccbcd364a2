//! Draws random splits without a search. A complete block must hold each of them, so they probe it for lost rows.

use matoms_search::{Factorization, Position, Row, Span};
use num_integer::{Integer, gcd};
use rand::Rng;

/// How many splits are drawn for a block. Its x take turns, and a wider block gets one for each x.
const PROBES: u32 = 256;
/// How often a draw is tried before it is given up, since some x have few splits, or none.
const TRIES: u32 = 16;

/// Random canonical factorizations with x in `block`, in order.
pub fn probes(block: Span, random: &mut impl Rng) -> Vec<Row> {
    let xs = block
        .iter()
        .cycle()
        .take(PROBES.max(block.width()) as usize);
    let mut probes: Vec<_> = xs
        .filter_map(|Position(x)| (0..TRIES).find_map(|_| draw(x, random)))
        .map(Row::from)
        .collect();
    probes.sort_unstable();
    probes.dedup();
    probes
}

/// Tries to draw a split `[x,y] = [a,b]·[c,d]`. It picks a and d, then one of the solutions b, c of `ac + bd = x`.
/// Splits spread evenly over the logarithms of a and d, so those are drawn evenly too. Returns `None` if there is no
/// solution, or if its y is not coprime to x.
fn draw(x: u32, random: &mut impl Rng) -> Option<Factorization> {
    // A random point of the triangle s + t ≤ 1 gives the logarithms, since ad < x/2.
    let largest_logarithm = (f64::from(x) / 2.0 + 1.0).ln();
    let mut s = random.random::<f64>();
    let mut t = random.random::<f64>();
    // A point in the other half of the square is mirrored into the triangle.
    if s + t > 1.0 {
        s = 1.0 - s;
        t = 1.0 - t;
    }
    let a = (s.min(t) * largest_logarithm).exp() as i64;
    let d = (s.max(t) * largest_logarithm).exp() as i64;

    // The b with bd ≡ x (mod a) are a progression. Its terms must have b > a, and leave c > d.
    let total = i64::from(x);
    let euclid = d.extended_gcd(&a);
    if total % euclid.gcd != 0 {
        return None;
    }
    let step = a / euclid.gcd;
    // `euclid.x` is the inverse of d/gcd modulo `step`, so this is the first b above a in the progression.
    let least_b = a + 1 + (euclid.x * (total / euclid.gcd) - a - 1).rem_euclid(step);
    let largest_b = (total - a * (d + 1)) / d;
    if largest_b < least_b {
        return None;
    }
    let b = least_b + step * random.random_range(0..=(largest_b - least_b) / step);
    let c = (total - b * d) / a;
    let y = a * d + b * c;
    // `[d,c]·[b,a]` is the same split, and the tables have the form with the smaller first factor.
    let [a, b, c, d] = if (a, b) <= (d, c) {
        [a, b, c, d]
    } else {
        [d, c, b, a]
    }
    .map(|entry| entry as u32);
    (gcd(total, y % total) == 1).then_some(Factorization {
        x,
        y: y as u64,
        a,
        b,
        c,
        d,
    })
}
