//! What the census of one x must satisfy, whatever its rows are.

use matoms_search::{Census, Factorization, Position, Span};

use crate::block::stream::row_limit;

/// The paper's Theorem 6.3: no non-atom has a larger y.
pub fn bound(x: u32) -> u64 {
    1 + u64::from(x).pow(2) / 4
}

/// The primes that divide x.
pub fn primes_of(x: u32) -> Vec<u64> {
    matoms_algebra::primes::factor_u64(x.into())
        .into_iter()
        .map(|power| power.prime as u64)
        .collect()
}

/// Whether the numbers of `census` fit each other and its x, whose primes are `primes`.
pub fn is_consistent(census: &Census, primes: &[u64]) -> bool {
    let Position(x) = census.position();
    let rest_fits_non_atoms = if census.non_atoms == 0 {
        census.factorizations == 0 && census.largest_y == 0 && census.residue.0 == 0
    } else {
        u64::from(x) < census.largest_y
            && census.largest_y <= bound(x)
            && census.non_atoms <= census.factorizations
    };
    let has_few_enough_splits =
        Span::new(x, x).is_ok_and(|span| census.factorizations <= row_limit(span));
    // Each coprime y from x + 1 to the bound gives an atom or a non-atom, and y is coprime to x if its gap y − x is.
    let candidates = coprime_up_to(bound(x).saturating_sub(x.into()), primes);
    rest_fits_non_atoms
        && has_few_enough_splits
        && census.atoms.checked_add(census.non_atoms) == Some(candidates)
}

/// How many of the numbers from 1 to `n` none of `primes` divides, by inclusion and exclusion over their subsets.
fn coprime_up_to(n: u64, primes: &[u64]) -> u64 {
    let mut count = 0_i64;
    for subset in 0..1_u32 << primes.len() {
        let members = (0..primes.len()).filter(|i| subset >> i & 1 == 1);
        let divisor: u64 = members.map(|i| primes[i]).product();
        let multiples = (n / divisor) as i64;
        if subset.count_ones() % 2 == 0 {
            count += multiples;
        } else {
            count -= multiples;
        }
    }
    count as u64
}

/// A factorization of the largest non-atom of x, for all but some small x.
///
/// For a split `[x,y] = [a,b]·[c,d]`, let u = b − a and v = c − d. Then its *gap* y − x is uv, and x = 2ad + av + ud.
/// So `x > av + ud ≥ 2√(ad·uv)`, and the gap is below x²/8 unless a = d = 1. In that case u + v = x − 2, and the gap
/// falls as u moves away from the middle. The largest non-atom is thus the first such uv that is coprime to x, provided
/// that it is at least x²/8. Otherwise the result is `None`.
pub fn largest_non_atom(x: u32, primes: &[u64]) -> Option<Factorization> {
    let wide = u64::from(x);
    let sum = wide.checked_sub(2)?;
    let mut high = (1..=sum / 2)
        .rev()
        .map(|u| (u, sum - u))
        .take_while(|(u, v)| 8 * u * v >= wide * wide);
    let (u, v) = high.find(|(u, v)| primes.iter().all(|p| u % p != 0 && v % p != 0))?;
    Some(Factorization {
        x,
        y: wide + u * v,
        a: 1,
        b: 1 + u as u32,
        c: 1 + v as u32,
        d: 1,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_non_atom_is_that_of_the_divisor_table() {
        for x in 1..=600 {
            let found = largest_non_atom(x, &primes_of(x)).map(|row| row.y);
            assert!(
                found == Some(matoms_search::reference::census(x).largest_y)
                    || (found.is_none() && x < 40),
                "{x}"
            );
        }
    }
}
