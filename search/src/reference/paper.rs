//! The loop of the paper's section 7.
//!
//! A split `[x,y] = [a,b]·[c,d]` has x = ac + bd. The loop tries every way to write x as a sum of two numbers `ac`
//! and `bd`, and every way to write each of those as a product.

use num_integer::gcd;

use crate::Factorization;

/// The canonical factorizations with minimum entry `x`, in order, by trial division. Of the forms of a split that
/// differ only by exchanging its factors or their entries, the *canonical* one has a < b, c > d and (a,b) ≤ (d,c).
///
/// The paper prints `y = a*d - b*c`; multiplying the matrices gives `y = a*d + b*c`. The time
/// grows as x²·log x.
pub fn paper_loop(x: u32) -> Vec<Factorization> {
    let mut rows = Vec::new();
    for ac in 1..x {
        let bd = x - ac;
        for a in (1..=ac).filter(|&a| ac.is_multiple_of(a)) {
            let c = ac / a;
            for b in (1..=bd).filter(|&b| bd.is_multiple_of(b)) {
                let d = bd / b;
                let y = u64::from(a) * u64::from(d) + u64::from(b) * u64::from(c);
                let canonical = a < b && c > d && (a, b) <= (d, c);
                if gcd(u64::from(x), y) == 1 && u64::from(x) < y && canonical {
                    rows.push(Factorization { x, y, a, b, c, d });
                }
            }
        }
    }
    rows.sort_unstable();
    rows
}
