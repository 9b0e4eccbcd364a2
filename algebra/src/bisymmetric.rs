//! One bisymmetric matrix, decided from two lists of divisors.
//!
//! The map `[x,y] ↦ (x + y, |y − x|)` turns the product of matrices into the product of pairs.
//! By the paper's Theorem 5.1, a coprime `[x,y]` has no other factors than bisymmetric ones.

use num_integer::gcd;

use crate::Matrix;
use crate::primes::Factored;

/// Whether x and y are coprime and `[x,y]` is a product of two non-units.
///
/// # Panics
/// If `x + y` reaches 2⁶⁴. [`decide`](crate::decide) has no such limit.
pub fn is_coprime_non_atom(x: u64, y: u64) -> bool {
    let sum = x.checked_add(y).expect("x + y is below 2^64");
    x != y && gcd(x, y) == 1 && left_factor(&Factored::small(sum), &Factored::small(x.abs_diff(y))).is_some()
}

/// A factor `[a,b]` with `0 < a < b` whose cofactor has no zero entry either.
///
/// That is a pair of divisors `s | sum` and `t | difference` with `t < s` and `t ≡ s (mod 2)`,
/// whose cofactors are such a pair too.
pub(crate) fn left_factor(sum: &Factored, difference: &Factored) -> Option<Matrix> {
    let (whole_s, whole_t) = (sum.value(), difference.value());
    let parities = |divisor: u128, whole: u128| (divisor % 2 * 2 + whole / divisor % 2) as usize;
    let mut classes: [Vec<u128>; 4] = Default::default();
    difference.divisors().for_each(|t| classes[parities(t, whole_t)].push(t));
    classes.iter_mut().for_each(|class| class.sort_unstable());
    sum.divisors().find_map(|s| {
        // The largest t below s leaves the smallest cofactor.
        let class = &classes[parities(s, whole_s)];
        let t = *class[..class.partition_point(|&t| t < s)].last()?;
        (whole_t / t < whole_s / s).then(|| Matrix::bisymmetric(((s - t) / 2) as u64, ((s + t) / 2) as u64))
    })
}
