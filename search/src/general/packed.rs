//! Rows packed into integers, so that sorting the integers sorts the rows.
//!
//! A `u64` holds x and y, which is a row of the table `non-atoms`. A `u128` holds x and y, and below them the
//! entries a, b, c and d of the left factor A, in 16 bits each. That is enough for a row of the table
//! `factorizations`, since the right factor is A⁻¹ times the product.

use bytemuck::Pod;

use super::model::{Candidate, Factorization};
use super::pair::Pair;
use super::ways::halves;

/// An integer that is ordered as the row that it stands for.
pub trait Packed: Pod + Ord + Default + Send + Sync {
    /// Whether the integer holds the left factor too.
    const HAS_FACTORS: bool;

    /// Packs a product. `rows` are the rows (a,b) and (c,d) of its left factor, as a [`Way`](super::ways::Way) holds
    /// them: each with its first entry in the low half. They are ignored unless the integer holds the left factor.
    fn pack(product: Candidate, rows: [u32; 2]) -> Self;

    /// The three numbers that decide most of the order: x, y, and a·2¹⁶ + b. The last is 0 without factors.
    fn leading(&self) -> [u32; 3];

    /// The product, as `x·2³² + y`.
    fn product(self) -> u64;

    /// The product, as its x and y.
    fn candidate(self) -> Candidate {
        Candidate {
            x: (self.product() >> 32) as u32,
            y: self.product() as u32,
        }
    }
}

/// Takes the words of an integer as they lie in memory, and returns them from the least significant up. For speed,
/// a packed row is taken apart in this way: a loop then becomes vector code, which it does not with shifts.
#[inline(always)]
fn ascending<const N: usize>(mut words: [u32; N]) -> [u32; N] {
    if cfg!(target_endian = "big") {
        words.reverse();
    }
    words
}

impl Packed for u64 {
    const HAS_FACTORS: bool = false;

    #[inline(always)]
    fn pack(Candidate { x, y }: Candidate, _: [u32; 2]) -> Self {
        Self::from(x) << 32 | Self::from(y)
    }

    #[inline(always)]
    fn leading(&self) -> [u32; 3] {
        [(self >> 32) as u32, *self as u32, 0]
    }

    fn product(self) -> u64 {
        self
    }
}

impl Packed for u128 {
    const HAS_FACTORS: bool = true;

    #[inline(always)]
    fn pack(Candidate { x, y }: Candidate, rows: [u32; 2]) -> Self {
        // A split is stored with ad > bc, which holds exactly when a > c. Otherwise the columns of the left factor must
        // be exchanged, and with them the rows of the right one, which keeps the product. A way has its first entry in
        // the low half, and a packed row needs it in the high half. So the halves are swapped if a > c, and else the
        // two swaps cancel.
        let is_in_order = halves(rows[0])[0] > halves(rows[1])[0];
        let arrange = |row: u32| {
            if is_in_order {
                row.rotate_left(16)
            } else {
                row
            }
        };
        let product = u64::from(x) << 32 | u64::from(y);
        let left_factor = u64::from(arrange(rows[0])) << 32 | u64::from(arrange(rows[1]));
        Self::from(product) << 64 | Self::from(left_factor)
    }

    #[inline(always)]
    fn leading(&self) -> [u32; 3] {
        let [_, top, y, x] = ascending(*bytemuck::cast_ref(self));
        [x, y, top]
    }

    fn product(self) -> u64 {
        (self >> 64) as u64
    }
}

/// Takes the words of a packed `u128` as they lie in memory, and returns the four words of
/// [`Row::factors`](crate::Row::factors).
///
/// The right factor is A⁻¹ times the product. For speed it is computed in doubles, which vectors can divide. They
/// hold the numerators exactly, and the quotients are whole, so rounding restores them.
#[inline(always)]
fn factors(pair: Pair, words: [u32; 4]) -> [u32; 4] {
    let [cd, ab, y, x] = ascending(words);
    // Vectors can convert only signed integers, and every entry is small enough for one.
    let real = |entry: u32| f64::from(entry as i32);
    let a = real(ab >> 16);
    let b = real(ab & 0xffff);
    let c = real(cd >> 16);
    let d = real(cd & 0xffff);
    let w = real(pair.w());
    let x = real(x);
    let y = real(y);
    let z = real(pair.z());
    let reciprocal = 1.0 / (a * d - b * c);
    // Adding 2⁵² rounds a double to a whole number, which is then in its low bits.
    let entry = |numerator: f64| (numerator * reciprocal + (1_u64 << 52) as f64).to_bits() as u32;
    let ef = entry(d * w - b * y) << 16 | entry(d * x - b * z);
    let gh = entry(a * y - c * w) << 16 | entry(a * z - c * x);
    [ab, cd, ef, gh]
}

/// The split of `pair` that `packed` stands for.
pub fn unpack(pair: Pair, packed: u128) -> Factorization {
    let [[a, b], [c, d], [e, f], [g, h]] =
        factors(pair, bytemuck::cast(packed)).map(|word| [(word >> 16) as u16, word as u16]);
    let Candidate { x, y } = packed.candidate();
    Factorization {
        x,
        y,
        left: [a, b, c, d],
        right: [e, f, g, h],
    }
}

matoms_simd::vectorized!(
    /// Writes the four words of the factors of each of `rows` to the four columns, which must be at least as long.
    pub fn unpack_factors(
        pair: Pair,
        rows: &[u128],
        ab: &mut [u32],
        cd: &mut [u32],
        ef: &mut [u32],
        gh: &mut [u32],
    ) {
        // With the lengths known to be equal, the loop needs no bounds checks and becomes vector code.
        let ab = &mut ab[..rows.len()];
        let cd = &mut cd[..rows.len()];
        let ef = &mut ef[..rows.len()];
        let gh = &mut gh[..rows.len()];
        for (at, &row) in bytemuck::cast_slice(rows).iter().enumerate() {
            [ab[at], cd[at], ef[at], gh[at]] = factors(pair, row);
        }
    }
);
