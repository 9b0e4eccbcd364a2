//! The checks of the bisymmetric family. They rest on multiplication, and on `algebra`'s test of a single matrix.
//!
//! A split `[x,y] = [a,b]·[c,d]` is *canonical* if y is coprime to x, 0 < a < b, d < c and (a,b) ≤ (d,c). That picks
//! one of the forms which differ only by order and associates. The checks of rows take each y as `base_y + offset`,
//! with offsets of 32 bits, and stored rows are cut into *stretches* that fit this form.

mod census;
mod columns;
mod offsets;
mod probe;
mod recount;

use std::cell::OnceCell;
use std::convert::Infallible;
use std::ops::Range;

use matoms_algebra::bisymmetric::is_coprime_non_atom;
use matoms_search::{Census, Columns, Key, Position, Residue, Row, Span, Splits};
use rand::rngs::SmallRng;

use self::census::{bound, is_consistent, largest_non_atom, primes_of};
use self::columns::{
    Prime, are_coprime, are_in_order, are_ordered_products, are_rising, count_non_atoms,
};
use self::offsets::for_each_stretch;
use self::probe::probes;
pub use self::recount::Recount;
use super::{FamilyChecks, Judge};
use crate::Fault;

pub(super) const CHECKS: FamilyChecks = FamilyChecks {
    at: |Position(x)| Box::new(Minimum::new(x)),
    probes,
};

/// The checks on the matrices of one minimum entry.
struct Minimum {
    x: u32,
    /// The primes that divide x.
    primes: Vec<u64>,
    /// The same, ready to test rows. They are made on first use, since the check of a census does not need them.
    prime_tests: OnceCell<Vec<Prime>>,
}

impl Minimum {
    fn new(x: u32) -> Self {
        Self {
            x,
            primes: primes_of(x),
            prime_tests: OnceCell::new(),
        }
    }

    /// Whether every `base_y + offset` is coprime to x.
    fn are_coprime(&self, base_y: u64, offsets: &[u32]) -> bool {
        let make = || {
            self.primes
                .iter()
                .map(|&prime| Prime::new(prime as u32))
                .collect()
        };
        are_coprime(self.x, base_y, offsets, self.prime_tests.get_or_init(make))
    }

    fn are_canonical(&self, splits: Splits) -> bool {
        are_ordered_products(self.x, splits) && self.are_coprime(splits.base_y, splits.offsets)
    }

    /// Checks that `splits`, of which there is one at least, are canonical, and that each comes after the one before
    /// it. The first must come after `before`. Returns the last.
    ///
    /// No `base_y + offset` may reach 2⁶⁴, or the test of coprimality would see another y than the test of the product.
    /// A stretch of stored rows ensures that, and the base of a search is far smaller.
    fn check_splits(&self, splits: Splits, before: Option<Row>) -> Result<Row, Fault> {
        let len = splits.offsets.len();
        let row = |index| self.row(splits, index);
        // The fast checks say only that some row is wrong. It is then looked for one row at a time, so that the fault
        // can name it.
        if !self.are_canonical(splits) {
            let wrong = (0..len).find(|&i| !self.are_canonical(splits.slice(i..i + 1)));
            return Err(Fault::bad_factorization(row(wrong.unwrap_or(0))));
        }
        let misplaced = if before.is_some_and(|before| before >= row(0)) {
            0
        } else if !are_in_order(splits) {
            (1..len).find(|&i| row(i - 1) >= row(i)).unwrap_or(0)
        } else {
            return Ok(row(len - 1));
        };
        Err(Fault::misplaced(Position(self.x), row(misplaced).key))
    }

    /// The split with this index, as a row.
    fn row(&self, splits: Splits, index: usize) -> Row {
        Row {
            position: Position(self.x),
            key: Key(splits.base_y.wrapping_add(splits.offsets[index].into())),
            factors: splits.factors.map(|column| column[index]),
        }
    }

    /// Fails unless `ys` rise from above x up to the bound on non-atoms, and are coprime to x. It goes one value at a
    /// time, so that the fault can name the wrong one.
    fn check_each_non_atom(&self, ys: &[u64]) -> Result<(), Fault> {
        let x = self.x;
        let mut before = u64::from(x);
        for &y in ys {
            if y <= before || y > bound(x) {
                return Err(Fault::Misplaced { x, y });
            }
            before = y;
        }
        for &y in ys {
            if self.primes.iter().any(|prime| y % prime == 0) {
                return Err(Fault::BadNonAtom { x, y });
            }
        }
        Ok(())
    }

    /// A random split of x, unless a few tries find none.
    fn random_split(&self, random: &mut SmallRng) -> Option<Row> {
        probes(Span::only(Position(self.x))?, random).pop()
    }
}

impl Judge for Minimum {
    fn factorizations(&self, columns: &Columns, rows: Range<usize>) -> Result<(), Fault> {
        let mut last = None;
        for_each_stretch(&columns.y[rows.clone()], |stretch| {
            let own = rows.start + stretch.rows.start..rows.start + stretch.rows.end;
            let splits = Splits {
                base_y: stretch.base_y,
                offsets: stretch.offsets,
                factors: columns
                    .factors
                    .each_ref()
                    .map(|column| &column[own.clone()]),
            };
            last = Some(self.check_splits(splits, last)?);
            Ok(())
        })
    }

    fn non_atoms(&self, ys: &[u64]) -> Result<(), Fault> {
        // The fast checks make the same tests as `check_each_non_atom`, which is needed only to name what they refuse.
        let mut before = u64::from(self.x);
        let quickly = for_each_stretch(ys, |stretch| {
            let rises = stretch.base_y > before && are_rising(stretch.offsets);
            before = ys[stretch.rows.end - 1];
            if rises && before <= bound(self.x) && self.are_coprime(stretch.base_y, stretch.offsets)
            {
                Ok(())
            } else {
                Err(())
            }
        });
        quickly.or_else(|()| self.check_each_non_atom(ys))
    }

    fn is_non_atom(&self, Key(y): Key) -> bool {
        is_coprime_non_atom(self.x.into(), y)
    }

    // The key of the previous row is not needed, since here it is `census.largest_y`.
    fn count(&self, ys: &[u64], _: Option<Key>, census: &mut Census) {
        let Ok(()) = for_each_stretch::<Infallible>(ys, |stretch| {
            count_non_atoms(stretch.base_y, stretch.offsets, census);
            Ok(())
        });
    }

    fn residue(&self, Key(y): Key) -> Residue {
        Residue::of(y)
    }

    fn census(&self, census: &Census, random: &mut SmallRng) -> Result<(), Fault> {
        let x = self.x;
        if !is_consistent(census, &self.primes) {
            return Err(Fault::Census(x));
        }
        // What is left to check is `largest_y`. For nearly all x the true value is known outright. For the others, a
        // random split gives a lower limit, and `algebra` decides whether the stated y is a non-atom at all.
        let y = census.largest_y;
        let largest = largest_non_atom(x, &self.primes).map(Row::from);
        if let Some(split) = largest.or_else(|| self.random_split(random)) {
            if split.key > Key(y) {
                return Err(Fault::lacks(split));
            }
            if split.key == Key(y) {
                return Ok(());
            }
        }
        let is_above_the_largest = largest.is_some();
        if is_above_the_largest || (census.non_atoms > 0 && !self.is_non_atom(Key(y))) {
            return Err(Fault::BadNonAtom { x, y });
        }
        Ok(())
    }
}
