//! Predicts the rows of a pair from the sizes and the prime factors of z and w.
//!
//! The formulas are empirical: all coefficients and exponents are fitted to pairs up to the largest z, and none is
//! derived. The prediction goes into plans, and decides how a pair is shared among threads and cut into *windows*, the
//! pieces that are searched at a time. No result depends on it.

use super::pair::Pair;

/// Expected numbers of rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Expected {
    /// The rows of the table `factorizations`.
    pub factorizations: u64,
    /// The rows of the table `non-atoms`.
    pub non_atoms: u64,
}

/// About how many rows `pair` has. Unless w is tiny, it is right within about a fifth.
pub fn expected(pair: Pair) -> Expected {
    // With w up to 3 every candidate is an atom, by the paper's Theorem 1.1.
    if pair.w() <= 3 {
        return Expected::default();
    }
    let [z, w] = [pair.z(), pair.w()].map(f64::from);
    let share: f64 = pair
        .primes()
        .into_iter()
        .map(|prime| coprime_share(pair, prime))
        .product();
    // The splits are in proportion to z·w and to the share that the primes leave. The two powers of logarithms stand
    // for their further growth with w, and for a w that is small beside z.
    let factorizations =
        0.165 * share * z * w * (w.ln() - 0.58).powf(3.43) * (w.ln() / z.ln()).powf(0.21);
    // This is the number of non-atoms for each split. Where splits are sparse, fewer of them share their matrix.
    let distinct = (1.2 - 0.2 * share - 0.52 * w.ln() / z.ln()).min(1.0);
    Expected {
        factorizations: factorizations as u64,
        non_atoms: (factorizations * distinct) as u64,
    }
}

/// About which share of the products of `pair` is left by the rule that `prime`, which divides wz, must not divide xy.
/// A *product* is that of any two factors which give the diagonal w, z; it is a split only if it passes that rule. The
/// share is a little larger if the prime divides both w and z.
fn coprime_share(pair: Pair, prime: u32) -> f64 {
    let p = f64::from(prime);
    let share = ((p - 1.0) / (p + 1.0)).powf(1.32) * (1.0 - 0.53 / (p * p));
    if pair.z().is_multiple_of(prime) && pair.w().is_multiple_of(prime) {
        share * (1.0 + 0.11 / p)
    } else {
        share
    }
}
