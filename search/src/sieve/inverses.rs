//! Tables of modular inverses, shared by every x that the process searches.
//!
//! To find the first term of a progression, the sieve needs an inverse modulo the entry a of the left factor `[a,b]`,
//! or modulo a divisor α of it. That does not depend on x, so each modulus gets one table, which is made when it is
//! first needed and then kept. A number that is not coprime to the modulus has the entry 0, so the table is a test for
//! coprimality too.

use std::sync::OnceLock;

use num_integer::{ExtendedGcd, Integer};

use super::progression::{GROUP, group};
use crate::MAX_X;

/// Every modulus is below this, since it is at most a, and `2a² < x`.
const MODULI: usize = (MAX_X / 2).isqrt() as usize + 1;

/// The table of each modulus. Together they take about x/2 bytes, for the largest x that was searched.
static TABLES: [OnceLock<Box<[u16]>>; MODULI] = [const { OnceLock::new() }; MODULI];

/// For each of the [`GROUP`] numbers from `first` on, its inverse in `1..=modulus`, or 0 if it has none.
#[inline]
pub fn inverses(modulus: u32, first: u32) -> &'static [u16; GROUP] {
    let table = TABLES[modulus as usize].get_or_init(|| table_of(modulus as usize));
    group(table, first % modulus)
}

/// The inverse of each number below `modulus + GROUP`. The table runs on beyond the modulus so that a group never
/// has to wrap round.
fn table_of(modulus: usize) -> Box<[u16]> {
    let mut table = vec![0; modulus + GROUP];
    if modulus == 1 {
        // Every number is coprime to 1, so its entry must not be 0.
        table[0] = 1;
    }
    for residue in 1..=modulus / 2 {
        if table[residue] == 0
            && let ExtendedGcd { gcd: 1, x, .. } = (residue as i32).extended_gcd(&(modulus as i32))
        {
            // One inverse gives four entries: the residue and its inverse invert each other, and so do their
            // negatives.
            let inverse = x.rem_euclid(modulus as i32) as usize;
            for (r, s) in [(residue, inverse), (modulus - residue, modulus - inverse)] {
                table[r] = s as u16;
                table[s] = r as u16;
            }
        }
    }
    for at in modulus..table.len() {
        table[at] = table[at - modulus];
    }
    table.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_an_inverse_exactly_if_it_is_coprime() {
        for modulus in (1..300).chain([4096, 6930, MODULI as u32 - 1]) {
            for first in (0..2 * modulus).step_by(97).chain([modulus - 1]) {
                for (number, &inverse) in (first..).zip(inverses(modulus, first)) {
                    let inverse = u32::from(inverse);
                    assert_eq!(
                        inverse != 0,
                        number.gcd(&modulus) == 1,
                        "{number} modulo {modulus}"
                    );
                    assert!(
                        inverse == 0
                            || (inverse <= modulus && number * inverse % modulus == 1 % modulus)
                    );
                }
            }
        }
    }
}
