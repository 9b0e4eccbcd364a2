//! Checks the splits of one x as a search passes them by, and counts their census anew. A proof uses this at the levels
//! that do not store splits, where they cannot be read back later.
//!
//! A split is *canonical* if it is a true product, has y coprime to x, and is in the one form that the tables have.

use matoms_search::{Census, Position, Row, Splits};

use super::Minimum;
use super::columns::count_non_atoms;
use crate::Fault;

/// What consecutive splits of one x add up to. All that it has taken are canonical and in strictly rising order, so they
/// are distinct, and the splits of one non-atom are neighbours.
pub struct Recount {
    /// The checks on the matrices of this x.
    judge: Minimum,
    /// It has no atoms, since splits do not show them.
    pub census: Census,
    /// The first split and the last, unless there has been none.
    pub first: Option<Row>,
    pub last: Option<Row>,
}

impl Recount {
    pub fn new(x: u32) -> Self {
        Self {
            judge: Minimum::new(x),
            census: Census::empty(Position(x)),
            first: None,
            last: None,
        }
    }

    /// Checks the next splits, of which there is one at least, and counts them.
    pub fn take(&mut self, splits: Splits) -> Result<(), Fault> {
        self.last = Some(self.judge.check_splits(splits, self.last)?);
        self.first.get_or_insert_with(|| self.judge.row(splits, 0));
        self.census.factorizations += splits.offsets.len() as u64;
        // A non-atom whose splits lie in two batches counts once, since the census remembers the last y as `largest_y`.
        count_non_atoms(splits.base_y, splits.offsets, &mut self.census);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use matoms_search::{Factorization, reference};
    use num_integer::gcd;
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    const X: u32 = 1001;

    fn recount(rows: &[Factorization]) -> Result<Census, Fault> {
        let mut recount = Recount::new(X);
        for rows in rows.chunks(100) {
            let column =
                |entry: fn(&Factorization) -> u32| rows.iter().map(entry).collect::<Vec<_>>();
            recount.take(Splits {
                // Any base but 0 tests that it is added back. A changed y may be below it, and then wraps to a wrong
                // offset rather than panicking.
                base_y: 7,
                offsets: &column(|row| (row.y as u32).wrapping_sub(7)),
                factors: [
                    &column(|row| row.a),
                    &column(|row| row.b),
                    &column(|row| row.c),
                    &column(|row| row.d),
                ],
            })?;
        }
        Ok(recount.census)
    }

    /// The definition of a canonical split, in integers that cannot overflow.
    fn is_canonical(row: &Factorization) -> bool {
        let [a, b, c, d] = [row.a, row.b, row.c, row.d].map(u128::from);
        let is_product = a * c + b * d == u128::from(X) && a * d + b * c == u128::from(row.y);
        is_product
            && gcd(row.y, X.into()) == 1
            && 0 < a
            && a < b
            && c > d
            && d > 0
            && (a, b) <= (d, c)
    }

    fn are_canonical_and_rising(rows: &[Factorization]) -> bool {
        let order = |row: &Factorization| (row.y, row.a, row.b);
        rows.iter().all(is_canonical)
            && rows.is_sorted_by(|first, second| order(first) < order(second))
    }

    /// The divisor table is the slow search behind `reference`, which shares no code with the sieve.
    #[test]
    fn the_splits_of_the_divisor_table_give_its_census() {
        let expected = Census {
            atoms: 0,
            ..reference::census(X)
        };
        assert_eq!(recount(&reference::factorizations(X)), Ok(expected));
    }

    #[test]
    fn changed_splits_pass_exactly_if_they_meet_the_definition() {
        let right = reference::factorizations(X);
        let mut random = SmallRng::seed_from_u64(1);
        for round in 0..4000 {
            let mut rows = right.clone();
            let at = random.random_range(1..rows.len());
            let bit = 1 << random.random_range(0..32);
            let Factorization { a, b, c, d, .. } = rows[at];
            match round % 10 {
                0 => rows[at].y ^= u64::from(bit),
                1 => rows[at].a ^= bit,
                2 => rows[at].b ^= bit,
                3 => rows[at].c ^= bit,
                4 => rows[at].d ^= bit,
                5 => rows[at] = rows[at - 1],
                6 => rows.swap(at - 1, at),
                7 => {
                    rows[at] = Factorization {
                        a: d,
                        b: c,
                        c: b,
                        d: a,
                        ..rows[at]
                    }
                }
                8 => {
                    rows[at] = Factorization {
                        a: b,
                        b: a,
                        c: d,
                        d: c,
                        ..rows[at]
                    }
                }
                _ => _ = rows.remove(at),
            }
            assert_eq!(
                recount(&rows).is_ok(),
                are_canonical_and_rising(&rows),
                "round {round}"
            );
        }
    }

    #[test]
    fn a_product_that_shares_a_prime_with_x_is_refused() {
        // [1,8]·[993,1] = [1001,7945], and 7 divides both.
        let row = Factorization {
            x: X,
            y: 7945,
            a: 1,
            b: 8,
            c: 993,
            d: 1,
        };
        assert_eq!(recount(&[row]), Err(Fault::bad_factorization(row.into())));
    }
}
