//! Decides one coprime bisymmetric matrix, quickly and without a time limit, for checks of a search.
//!
//! By the paper's Theorem 5.1, a coprime `[x,y]` has only bisymmetric factors. The map `[x,y] ↦ (x + y, |y − x|)` turns
//! the product of such matrices into the product of pairs, entry by entry. So a factor is a divisor s of x + y with a
//! divisor t of |y − x|, where t < s and t ≡ s (mod 2), and where the same holds of their cofactors.

use num_integer::gcd;

use crate::big::paired::{self, Pair};
use crate::big::{Effort, Natural, Product};
use crate::primes::factor_u64;

/// Whether x and y are coprime and `[x,y]` is a product of two non-units.
///
/// # Panics
/// If `x + y` reaches 2⁶⁴. [`decide`](fn@crate::big::decide) has no such limit.
pub fn is_coprime_non_atom(x: u64, y: u64) -> bool {
    let sum = x.checked_add(y).expect("x + y is below 2^64");
    let difference = x.abs_diff(y);
    // With x = y the matrix is singular.
    if x == y || gcd(x, y) != 1 {
        return false;
    }
    // The search is faster in 64 bits, where the determinant fits them.
    if sum.checked_mul(difference).is_some() {
        divisors_pair_up::<u64>(sum, difference)
    } else {
        divisors_pair_up::<u128>(sum, difference)
    }
}

/// Whether some divisors of `sum` and `difference` are the pair of a factor whose cofactor is no unit either. The
/// type `W` must hold `sum·difference`.
fn divisors_pair_up<W: Natural>(sum: u64, difference: u64) -> bool {
    let powers = factor_u64(difference).into_iter().chain(factor_u64(sum));
    let determinant = Product::of_prime_powers(powers);
    let whole = Pair {
        s: W::from(sum),
        t: W::from(difference),
    };
    let factor = paired::left_factor(&whole, determinant, Effort::endless());
    factor.expect("there is no time limit").is_some()
}
