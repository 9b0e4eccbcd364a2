//! The checks that see every row, written so that the compiler turns them into vector code.
//!
//! That is why they collect flaws with `|` and do not stop at the first. It is also why they take each y as its offset
//! from a common base: a vector holds twice as many numbers of 32 bits as of 64. Comparisons are signed, since AVX2 has
//! no others.
//!
//! The rows are those of one x. Each is a non-atom `[x,y]`, or a split `[x,y] = [a,b]·[c,d]`.

use matoms_search::{Census, Splits};
use matoms_simd::vectorized;
use num_integer::Integer;

/// A prime p, with what it takes to recognise its multiples without dividing.
///
/// Multiplying by the inverse of an odd p modulo 2³² permutes the 32-bit numbers, and maps the multiples of p onto
/// 0, 1, 2, …. So n is a multiple exactly when its image is at most 2³²/p. For p = 2, the factor 2³¹ does the same.
#[derive(Clone, Copy, Debug)]
pub struct Prime {
    factor: u32,
    /// The largest image of a multiple.
    limit: u32,
}

impl Prime {
    pub fn new(p: u32) -> Self {
        let factor = match p {
            2 => 1 << 31,
            _ => i64::from(p).extended_gcd(&(1 << 32)).x as u32,
        };
        Self {
            factor,
            limit: u32::MAX / p,
        }
    }
}

vectorized!(
    /// Whether no `base_y + offset` is a multiple of one of `primes`, which divide x. The offsets are below 2³¹.
    pub fn are_coprime(x: u32, base_y: u64, offsets: &[u32], primes: &[Prime]) -> bool {
        // Modulo x, and so modulo each prime, y is this plus its offset. The sum fits 32 bits, since x is below 2³¹
        // too.
        let rest = (base_y % u64::from(x)) as u32;
        for prime in primes {
            let mut least = u32::MAX;
            for &offset in offsets {
                least = least.min(offset.wrapping_add(rest).wrapping_mul(prime.factor));
            }
            if least <= prime.limit {
                return false;
            }
        }
        true
    }
);

vectorized!(
    /// Whether `[x,y] = [a,b]·[c,d]` in every row, with 0 < a < b, d < c and (a,b) ≤ (d,c), and whether the offsets are
    /// below 2³¹. Then x < y, as y − x = (b − a)(c − d).
    pub fn are_ordered_products(x: u32, splits: Splits<'_>) -> bool {
        let Splits {
            base_y,
            offsets,
            factors: [a, b, c, d],
        } = splits;
        let len = offsets.len();
        let (a, b, c, d) = (&a[..len], &b[..len], &c[..len], &d[..len]);

        // As signed numbers, entries that pass have 0 < a < b and a ≤ d < c. So all four are between 0 and 2³¹, and
        // their products below do not wrap around.
        let mut flaws = 0;
        for i in 0..len {
            let [a, b, c, d] = [a[i] as i32, b[i] as i32, c[i] as i32, d[i] as i32];
            flaws |= u32::from((a <= 0) | (a >= b) | (d >= c) | (a > d) | ((a == d) & (b > c)));
            flaws |= offsets[i] >> 31;
        }
        // `^` gives 0 exactly for equal numbers.
        let mut errors = 0;
        for i in 0..len {
            let [a, b, c, d] = [a[i] as u64, b[i] as u64, c[i] as u64, d[i] as u64];
            errors |= (a * c).wrapping_add(b * d) ^ u64::from(x);
            errors |= (a * d).wrapping_add(b * c) ^ base_y.wrapping_add(offsets[i].into());
        }
        flaws == 0 && errors == 0
    }
);

vectorized!(
    /// Whether (y, a, b) rises from each row to the next. The rows have passed [`are_ordered_products`].
    pub fn are_in_order(splits: Splits<'_>) -> bool {
        let y = splits.offsets;
        let a = &splits.factors[0][..y.len()];
        let b = &splits.factors[1][..y.len()];
        // A pair (p,q) is below (r,s) exactly when p < r + 1 if q < s, and p < r if not.
        let is_below = |p: u32, r: u32, rest_is_below: bool| {
            (p as i32) < (r as i32).wrapping_add(rest_is_below.into())
        };
        let mut flaws = 0;
        for i in 1..y.len() {
            let factor_rises = is_below(a[i - 1], a[i], is_below(b[i - 1], b[i], false));
            flaws |= u32::from(!is_below(y[i - 1], y[i], factor_rises));
        }
        flaws == 0
    }
);

vectorized!(
    /// Whether the offsets, which are below 2³¹, rise strictly.
    pub fn are_rising(offsets: &[u32]) -> bool {
        let mut flaws = 0;
        for (&before, &offset) in offsets.iter().zip(&offsets[1..]) {
            flaws |= u32::from(before as i32 >= offset as i32);
        }
        flaws == 0
    }
);

vectorized!(
    /// Adds to `census` the distinct values `base_y + offset`, which are sorted and not below `census.largest_y`.
    pub fn count_non_atoms(base_y: u64, offsets: &[u32], census: &mut Census) {
        let y = |offset: u32| base_y + u64::from(offset);
        // The first value is a repeat if the rows before these ended with it.
        if y(offsets[0]) != census.largest_y {
            census.count_non_atom(y(offsets[0]));
        }
        let mut count = 0_u32;
        let mut sum = 0_u64;
        let mut squares = 0_u64;
        for (&before, &offset) in offsets.iter().zip(&offsets[1..]) {
            // A repeat counts as 0, which adds nothing to either sum.
            let new = u64::from(if offset == before { 0 } else { offset });
            count = count.wrapping_add((offset != before).into());
            sum = sum.wrapping_add(new);
            squares = squares.wrapping_add(new * new);
        }
        // The residue is the sum of y² modulo 2⁶⁴, and Σ (base + offset)² = base·(count·base + 2·Σ offset) + Σ offset².
        let linear = base_y.wrapping_mul(count.into()).wrapping_add(2 * sum);
        let residue = base_y.wrapping_mul(linear).wrapping_add(squares);
        census.non_atoms += u64::from(count);
        census.residue.0 = census.residue.0.wrapping_add(residue);
        census.largest_y = y(offsets[offsets.len() - 1]);
    }
);

#[cfg(test)]
mod tests {
    use matoms_search::Position;
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// The largest y of a non-atom with x ≤ 10⁸.
    const LARGEST_Y: u64 = 2_500_000_000_000_001;

    #[test]
    fn multiples_are_recognised_as_by_dividing_up_to_the_largest_y() {
        let mut random = SmallRng::seed_from_u64(1);
        for p in [2, 3, 5, 7, 11, 13, 97, 9973, 49_999_991, 99_999_989] {
            let x = 100_000_000 / p * p;
            for _ in 0..20_000 {
                let base_y = random.random_range(0..=LARGEST_Y);
                let near = base_y + random.random_range(1..1 << 30);
                let multiple = near.next_multiple_of(p.into());
                for y in multiple - 1..=multiple + 1 {
                    let offsets = [(y - base_y) as u32];
                    assert_eq!(
                        are_coprime(x, base_y, &offsets, &[Prime::new(p)]),
                        y % u64::from(p) != 0
                    );
                }
            }
        }
    }

    #[test]
    fn non_atoms_are_counted_as_one_at_a_time() {
        let mut random = SmallRng::seed_from_u64(1);
        for len in 1..200 {
            let base_y = random.random_range(1..=LARGEST_Y);
            let mut offsets: Vec<u32> =
                (0..len).map(|_| random.random_range(0..64) << 25).collect();
            offsets.sort_unstable();
            let mut counted = Census::empty(Position(7));
            for some in offsets.chunks(50) {
                count_non_atoms(base_y, some, &mut counted);
            }

            let mut expected = Census::empty(Position(7));
            offsets.dedup();
            for offset in offsets {
                expected.count_non_atom(base_y + u64::from(offset));
            }
            assert_eq!(counted, expected);
        }
    }
}
