//! Modular inverses, shared by every x that the process searches.

use std::sync::OnceLock;

use num_integer::Integer;

use crate::MAX_X;

/// The modulus is at most a, and `2a² < x`.
const MODULI: usize = (MAX_X / 2).isqrt() as usize + 1;

/// Filled on demand; x/2 bytes in all for the largest x searched.
static ROWS: [OnceLock<Box<[u16]>>; MODULI] = [const { OnceLock::new() }; MODULI];

/// For each residue r, its inverse in `1..=modulus`, or 0 if it has none.
pub fn inverses(modulus: u32) -> &'static [u16] {
    ROWS[modulus as usize].get_or_init(|| {
        let m = modulus as i32;
        let inverse = |r: i32| {
            let euclid = r.extended_gcd(&m);
            if euclid.gcd == 1 { (euclid.x - 1).rem_euclid(m) as u16 + 1 } else { 0 }
        };
        (0..m).map(inverse).collect()
    })
}
