//! Completes a row of the table `heights` from the number of non-atoms that a search has found.
//!
//! The other numbers of the row need no search. They are counted by the formulas that `docs/invariants.md` derives.
//!
//! A *candidate* is a matrix without a zero in which both entries of one diagonal exceed both of the other, and the
//! entries of each row and column are coprime. By the paper, every atom either is a candidate or has a zero entry.

use matoms_algebra::primes::factor_u64;
use matoms_search::Family;

/// The row `height,matrices,non_atoms,atoms`. In the general family `non_atoms` counts only the non-atoms that are
/// candidates, while the row counts all matrices.
pub fn row(family: Family, height: u64, non_atoms: u64) -> [u64; 4] {
    match family {
        Family::Bisymmetric => {
            let matrices = count_coprime_below(height, &prime_factors(height));
            [height, matrices, non_atoms, matrices - non_atoms]
        }
        Family::General => {
            let matrices = count_non_units(height);
            let atoms = count_atoms_with_a_zero(height) + count_candidates(height) - non_atoms;
            [height, matrices, matrices - atoms, atoms]
        }
    }
}

/// The distinct primes that divide `n`.
pub fn prime_factors(n: u64) -> Vec<u64> {
    factor_u64(n)
        .into_iter()
        .map(|power| power.prime as u64)
        .collect()
}

/// How many numbers from 1 to n − 1 are divisible by none of the distinct `primes`.
fn count_coprime_below(n: u64, primes: &[u64]) -> u64 {
    count_coprime_up_to(n - 1, primes)
}

/// How many numbers from 1 to `n` are divisible by none of the distinct `primes`, by inclusion and exclusion.
fn count_coprime_up_to(n: u64, primes: &[u64]) -> u64 {
    match primes {
        [prime, others @ ..] if n > 0 => {
            count_coprime_up_to(n, others) - count_coprime_up_to(n / prime, others)
        }
        _ => n,
    }
}

/// How many 2×2 matrices of this height are neither singular nor units.
fn count_non_units(height: u64) -> u64 {
    let all = (height + 1).pow(4) - height.pow(4);
    // The only units are the identity, and the identity with its rows exchanged.
    let units = if height == 1 { 2 } else { 0 };
    all - count_singular(height) - units
}

/// How many 2×2 matrices of this height have the determinant 0.
fn count_singular(height: u64) -> u64 {
    // A singular matrix with a zero has a row or a column of zeros. There are 2·height + 1 matrices of this height for
    // each of those four lines, and the four with just one entry that is not 0 are counted twice.
    let with_a_zero = 8 * height;
    // Any other singular matrix has both rows on one ray from the origin. If m is the larger entry of the first lattice
    // point on that ray, then m divides the height.
    let mut without_a_zero = 0;
    for m in (1..=height).filter(|&m| height.is_multiple_of(m)) {
        let rays = if m == 1 {
            1
        } else {
            2 * count_coprime_below(m, &prime_factors(m))
        };
        // The ray has height/m points up to the height, and one row at least must be the last of them.
        let pairs_of_rows_per_ray = 2 * (height / m) - 1;
        without_a_zero += rays * pairs_of_rows_per_ray;
    }
    with_a_zero + without_a_zero
}

/// How many atoms of this height have a zero entry. Such atoms are the four associates of `[[1,1],[0,1]]`, and those of
/// `[[p,0],[0,1]]` for each prime p.
fn count_atoms_with_a_zero(height: u64) -> u64 {
    let is_prime = prime_factors(height) == [height];
    if height == 1 || is_prime { 4 } else { 0 }
}

/// How many candidates, in any form, have this height. One diagonal holds the height and some x, and the other holds
/// two numbers below x that are coprime to both.
fn count_candidates(height: u64) -> u64 {
    let primes_of_height = prime_factors(height);
    let mut candidates = 0;
    for x in 1..=height {
        let mut primes = prime_factors(x);
        primes.extend(
            primes_of_height
                .iter()
                .filter(|&&prime| !x.is_multiple_of(prime)),
        );
        let small_diagonals = count_coprime_below(x, &primes).pow(2);
        // Either diagonal can be the large one, and its entries have two orders unless they are equal.
        let arrangements = if x == height { 2 } else { 4 };
        candidates += small_diagonals * arrangements;
    }
    candidates
}
