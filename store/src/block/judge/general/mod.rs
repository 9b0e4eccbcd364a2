//! The checks of the general family. They rest on multiplication, and on `algebra`'s lattice method.

mod columns;

use std::ops::Range;

use matoms_algebra::primes::factor_u64;
use matoms_algebra::{Limits, Matrix, Verdict, decide};
use matoms_search::general::{self, Candidate};
use matoms_search::{Census, Columns, Key, Position, Residue, Row, Span};
use rand::Rng;
use rand::rngs::SmallRng;

use self::columns::{Prime, pass, tally};
use super::{FamilyChecks, Judge};
use crate::Fault;

/// So many random ways of writing w are tried with as many of writing z, in a block of one pair.
/// In a wider block each pair gets fewer, down to the second number.
const WAYS: u32 = 128;
const FEWEST_WAYS: u32 = 16;
/// How many random candidates of each block the lattice method decides.
const CANDIDATES: usize = 32;

/// The matrices of one pair (z,w).
pub struct Diagonal {
    position: Position,
    z: u32,
    w: u32,
    /// Those of wz.
    primes: Vec<u32>,
    algebra: matoms_algebra::general::Diagonal,
}

impl Diagonal {
    pub fn new(position: Position) -> Self {
        let (z, w) = position
            .pair()
            .map(|pair| (pair.z(), pair.w()))
            .expect("a position of the general family");
        let primes = factor_u64((w * z).into())
            .iter()
            .map(|power| power.prime as u32)
            .collect();
        Self {
            primes,
            position,
            z,
            w,
            algebra: matoms_algebra::general::Diagonal::new(z, w).expect("w is at most z"),
        }
    }

    /// The paper's Theorem 6.1: no non-atom has a larger y.
    fn bound(&self) -> u32 {
        2 * (self.w - 1) * (self.z - 1)
    }

    /// How many candidates lie within the bound, by inclusion and exclusion.
    fn candidates(&self) -> u64 {
        let mut terms = vec![1_i64];
        for &prime in &self.primes {
            terms.extend(terms.clone().iter().map(|term| -term * i64::from(prime)));
        }
        let coprime_up_to = |n: u32| terms.iter().map(|term| i64::from(n) / term).sum::<i64>();
        let entries = (coprime_up_to(self.bound().max(self.z)) - coprime_up_to(self.z)) as u64;
        entries * (entries + 1) / 2
    }

    #[inline]
    fn holds(&self, row: &general::Factorization) -> bool {
        self.algebra
            .is_factorization(row.x, row.y, row.left, row.right)
    }

    /// The factorizations among the products of `count` ways of w with as many of z.
    fn products(&self, count: u32, random: &mut SmallRng) -> Vec<general::Factorization> {
        let [of_w, of_z] = [self.w, self.z].map(|n| {
            (0..count)
                .filter_map(|_| way(n, random))
                .collect::<Vec<_>>()
        });
        let product = |[a, b, e, g]: [u32; 4], [c, d, f, h]: [u32; 4]| {
            let [left, right] =
                [[a, b, c, d], [e, f, g, h]].map(|factor| factor.map(|entry| entry as u16));
            general::Factorization {
                x: a * f + b * h,
                y: c * e + d * g,
                left,
                right,
            }
        };
        let products = of_w
            .iter()
            .flat_map(|&top| of_z.iter().map(move |&bottom| product(top, bottom)));
        products.filter(|row| self.holds(row)).collect()
    }

    /// Decides a random candidate, and returns a factorization if it has one. So a block that takes
    /// it for an atom is caught. Non-atoms crowd at small entries, which are drawn the more often.
    fn split_of_any(&self, random: &mut SmallRng) -> Option<general::Factorization> {
        let mut entry = || (f64::from(self.z) * f64::from(self.w).powf(random.random())) as u32;
        let mut drawn = (0..256)
            .map(|_| (entry(), entry()))
            .map(|(x, y)| (x.min(y), x.max(y)));
        let (x, y) = drawn.find(|&(x, y)| self.algebra.is_normal_form(x, y))?;
        let Ok(Verdict::NonAtom(split)) = decide(self.algebra.matrix(x, y), Limits::default())
        else {
            return None;
        };
        let entries = |Matrix { w, x, y, z }| [w, x, y, z].map(|entry| entry as u16);
        let ([a, b, c, d], [e, f, g, h]) = (entries(split.left), entries(split.right));
        let either = [([a, b, c, d], [e, f, g, h]), ([b, a, d, c], [g, h, e, f])];
        either
            .into_iter()
            .map(|(left, right)| general::Factorization { x, y, left, right })
            .find(|row| self.holds(row))
    }
}

/// Random positive `[p, q, r, s]` with `n = pr + qs`.
fn way(n: u32, random: &mut SmallRng) -> Option<[u32; 4]> {
    let first = (n > 1).then(|| random.random_range(1..n))?;
    let [(p, r), (q, s)] = [first, n - first].map(|term| {
        let small = || (1..=term.isqrt()).filter(|&divisor| term.is_multiple_of(divisor));
        let divisor = small()
            .nth(random.random_range(0..small().count()))
            .unwrap_or(1);
        if random.random() {
            (divisor, term / divisor)
        } else {
            (term / divisor, divisor)
        }
    });
    Some([p, q, r, s])
}

pub(super) const CHECKS: FamilyChecks = FamilyChecks {
    at: |position| Box::new(Diagonal::new(position)),
    probes,
};

fn probes(block: Span, random: &mut SmallRng) -> Vec<Row> {
    let (count, mut probes) = ((WAYS / block.width().isqrt()).max(FEWEST_WAYS), Vec::new());
    for position in block.iter() {
        probes.extend(
            Diagonal::new(position)
                .products(count, random)
                .iter()
                .map(|row| row.at(position)),
        );
    }
    for _ in 0..CANDIDATES {
        let position = Position(random.random_range(block.first().0..=block.last().0));
        probes.extend(
            Diagonal::new(position)
                .split_of_any(random)
                .map(|row| row.at(position)),
        );
    }
    probes.sort_unstable();
    probes.dedup();
    probes
}

impl Judge for Diagonal {
    fn factorizations(&self, columns: &Columns, rows: Range<usize>) -> Result<(), Fault> {
        let primes = Vec::from_iter(self.primes.iter().copied().map(Prime::new));
        if pass(
            self.w,
            self.z,
            &primes,
            &columns.y[rows.clone()],
            columns
                .factors
                .each_ref()
                .map(|column| &column[rows.clone()]),
        ) {
            return Ok(());
        }
        let mut before = None;
        for row in rows.map(|index| columns.row(index)) {
            if !self.holds(&row.into()) {
                return Err(Fault::bad_factorization(row));
            }
            if before.replace(row) >= Some(row) {
                return Err(Fault::misplaced(row.position, row.key));
            }
        }
        Ok(())
    }

    fn non_atoms(&self, keys: &[u64]) -> Result<(), Fault> {
        let mut before = Key(0);
        for key in keys.iter().copied().map(Key) {
            let Candidate { x, y } = key.into();
            if std::mem::replace(&mut before, key) >= key || y > self.bound() {
                return Err(Fault::misplaced(self.position, key));
            }
            if !self.algebra.is_normal_form(x, y) {
                return Err(Fault::bad_non_atom(self.position, key));
            }
        }
        Ok(())
    }

    fn is_non_atom(&self, key: Key) -> bool {
        let Candidate { x, y } = key.into();
        self.algebra.is_atom(x, y) == Some(false)
    }

    fn count(&self, keys: &[u64], before: Option<Key>, census: &mut Census) {
        tally(&[before.map_or(0, |before| before.0)], keys, census);
        tally(keys, keys.get(1..).unwrap_or_default(), census);
    }

    fn residue(&self, key: Key) -> Residue {
        let Candidate { x, y } = key.into();
        Residue(u64::from(y).pow(2).wrapping_mul(x.into()))
    }

    fn census(&self, stated: &Census, random: &mut SmallRng) -> Result<(), Fault> {
        let limit = Span::only(self.position).map_or(0, |span| span.rules().row_limit(span));
        let adds_up = stated.atoms.checked_add(stated.non_atoms) == Some(self.candidates());
        if !adds_up
            || stated.factorizations > limit
            || !stated.general().is_some_and(|own| own.is_consistent())
        {
            return Err(Fault::census(self.position));
        }
        let higher = self
            .products(FEWEST_WAYS, random)
            .into_iter()
            .find(|row| u64::from(row.y) > stated.largest_y);
        higher.map_or(Ok(()), |row| Err(Fault::lacks(row.at(self.position))))
    }
}
