//! Checks a block without searching it, and without the sieve's code.
//!
//! `docs/trust.md` says what each check catches and what it can miss.

use std::io::Read;
use std::ops::Range;

use matoms_algebra::bisymmetric;
use matoms_search::{Census, Columns, Factorization, Span};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::group::{GROUP_ROWS, RowGroup};
use super::probe::probes;
use super::stream::{BlockReader, ReadError, row_limit};
use crate::{Fault, Level};

/// Below level `factorizations` a row has no factors to multiply. So many rows of each block are
/// then decided from the divisors of x + y and y − x.
const SAMPLES: usize = 16;

/// Checks the bytes of a block. Returns its census. `seed` picks the random checks.
pub fn check_block(input: impl Read, level: Level, block: Span, seed: u64) -> Result<Vec<Census>, ReadError> {
    let (mut reader, mut checker) = (BlockReader::new(input, level, block), Checker::new(level, block, seed));
    while let Some(group) = reader.group()? {
        checker.group(&group)?;
    }
    let census = reader.census()?;
    checker.finish(&census)?;
    Ok(census)
}

/// Takes the row groups of one block in order, then its census.
pub struct Checker {
    level: Level,
    block: Span,
    random: SmallRng,
    /// Products that are yet to be met, the next one last.
    probes: Vec<Factorization>,
    samples: Vec<Sample>,
    /// What the rows add up to, for each x.
    counted: Vec<Census>,
    rows: u64,
    /// The x of the last row, and a bit for each number up to it that shares a prime with it.
    x: u32,
    shared: Vec<u64>,
    /// y, a and b of the last row.
    last: u128,
}

#[derive(Clone, Copy)]
struct Sample {
    /// The samples are the rows with the smallest tickets.
    ticket: u32,
    x: u32,
    y: u64,
}

impl Checker {
    pub fn new(level: Level, block: Span, seed: u64) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut probes = probes(block, &mut random);
        probes.reverse();
        let counted = block.xs().map(|x| Census { x, ..Census::default() }).collect();
        Self { level, block, random, probes, samples: Vec::new(), counted, rows: 0, x: 0, shared: Vec::new(), last: 0 }
    }

    pub fn group(&mut self, group: &RowGroup) -> Result<(), Fault> {
        if !self.rows.is_multiple_of(GROUP_ROWS as u64) || group.rows > GROUP_ROWS {
            return Err(Fault::Malformed("a row group is cut in the wrong place"));
        }
        self.rows += group.rows as u64;
        if self.rows > row_limit(self.block) {
            return Err(Fault::Malformed("it has too many rows"));
        }
        let mut first = None;
        group.decode(|columns| {
            first.get_or_insert(columns.x[0]);
            let mut start = 0;
            for run in columns.x.chunk_by(u32::eq) {
                self.rows_of_one_x(columns, start..start + run.len())?;
                start += run.len();
            }
            Ok::<_, Fault>(())
        })?;
        if (first, self.x) != (Some(group.span.from()), group.span.to()) {
            return Err(Fault::Malformed("a row group misstates its range"));
        }
        Ok(())
    }

    fn rows_of_one_x(&mut self, columns: &Columns, rows: Range<usize>) -> Result<(), Fault> {
        let (x, ys) = (columns.x[rows.start], &columns.y[rows.clone()]);
        if x < self.x || !self.block.contains(x) {
            return Err(Fault::Misplaced { x, y: ys[0] });
        }
        if x > self.x {
            (self.x, self.last) = (x, 0);
            self.shared.clear();
            self.shared.resize(x as usize / 64 + 1, 0);
            for p in primes_of(x) {
                (0..=x as usize).step_by(p as usize).for_each(|n| self.shared[n / 64] |= 1 << (n % 64));
            }
        }
        let mut census = self.counted[(x - self.block.from()) as usize];
        if self.level == Level::Factorizations {
            let [a, b, c, d] = columns.factors.each_ref().map(|column| &column[rows.clone()]);
            let row = |i: usize| Factorization { x, y: ys[i], a: a[i], b: b[i], c: c[i], d: d[i] };
            self.factorizations(ys, [a, b, c, d], &mut census).map_err(|i| {
                match is_canonical(row(i), &self.shared) {
                    true => Fault::Misplaced { x, y: ys[i] },
                    false => Fault::BadFactorization(row(i)),
                }
            })?;
            let last = row(ys.len() - 1);
            while let Some(probe) = self.probes.pop_if(|probe| *probe <= last) {
                let mut same_y = (ys.partition_point(|&y| y < probe.y)..ys.len()).take_while(|&i| ys[i] == probe.y);
                if !same_y.any(|i| row(i) == probe) {
                    return Err(Fault::Lacks(probe));
                }
            }
        } else {
            self.non_atoms(ys, &mut census)?;
        }
        self.counted[(x - self.block.from()) as usize] = census;
        Ok(())
    }

    /// The loop that sees every row of a large run. Fails with the index of the first bad row.
    fn factorizations(&mut self, ys: &[u64], factors: [&[u32]; 4], census: &mut Census) -> Result<(), usize> {
        let [a, b, c, d] = factors.map(|column| &column[..ys.len()]);
        let (x, shared, mut last) = (self.x, &self.shared[..], self.last);
        let (mut non_atoms, mut residue) = (census.non_atoms, census.residue.0);
        for (i, &y) in ys.iter().enumerate() {
            let place = u128::from(y) << 64 | u128::from(u64::from(a[i]) << 32 | u64::from(b[i]));
            if place <= last || !is_canonical(Factorization { x, y, a: a[i], b: b[i], c: c[i], d: d[i] }, shared) {
                return Err(i);
            }
            let new = u64::from(y != (last >> 64) as u64);
            (non_atoms, residue, last) = (non_atoms + new, residue.wrapping_add(y.wrapping_mul(y * new)), place);
        }
        census.factorizations += ys.len() as u64;
        (census.non_atoms, census.residue.0, census.largest_y) = (non_atoms, residue, (last >> 64) as u64);
        self.last = last;
        Ok(())
    }

    fn non_atoms(&mut self, ys: &[u64], census: &mut Census) -> Result<(), Fault> {
        let x = self.x;
        for &y in ys {
            if y <= census.largest_y.max(x.into()) || y > bound(x) {
                return Err(Fault::Misplaced { x, y });
            }
            if is_set(&self.shared, (y % u64::from(x)) as u32) {
                return Err(Fault::BadNonAtom { x, y });
            }
            census.count_non_atom(y);
        }
        while let Some(probe) = self.probes.pop_if(|probe| (probe.x, probe.y) <= (x, census.largest_y)) {
            if probe.x != x || ys.binary_search(&probe.y).is_err() {
                return Err(Fault::Lacks(probe));
            }
        }
        let y = ys[self.random.random_range(0..ys.len())];
        self.sample(x, y);
        Ok(())
    }

    fn sample(&mut self, x: u32, y: u64) {
        let sample = Sample { ticket: self.random.random(), x, y };
        self.samples.insert(self.samples.partition_point(|other| other.ticket < sample.ticket), sample);
        self.samples.truncate(SAMPLES);
    }

    /// `census` has one entry for each x of the block.
    pub fn finish(mut self, census: &[Census]) -> Result<(), Fault> {
        if census.len() != self.counted.len() {
            return Err(Fault::Malformed("the census does not cover the block"));
        }
        if self.level == Level::Counts {
            self.probes.retain(|probe| probe.y > census[(probe.x - self.block.from()) as usize].largest_y);
        }
        if let Some(&probe) = self.probes.last() {
            return Err(Fault::Lacks(probe));
        }
        for (stated, counted) in census.iter().zip(std::mem::take(&mut self.counted)) {
            let rows_agree = match self.level {
                Level::Factorizations => *stated == Census { atoms: stated.atoms, ..counted },
                Level::NonAtoms => {
                    *stated == Census { atoms: stated.atoms, factorizations: stated.factorizations, ..counted }
                }
                Level::Counts => stated.x == counted.x,
            };
            if !rows_agree || !is_consistent(stated) {
                return Err(Fault::Census(counted.x));
            }
            if self.level == Level::Counts && stated.non_atoms > 0 {
                self.sample(stated.x, stated.largest_y);
            }
        }
        match self.samples.iter().find(|sample| !bisymmetric::is_coprime_non_atom(sample.x.into(), sample.y)) {
            Some(&Sample { x, y, .. }) => Err(Fault::BadNonAtom { x, y }),
            None => Ok(()),
        }
    }
}

#[inline]
fn is_set(bits: &[u64], n: u32) -> bool {
    bits[n as usize / 64] >> (n % 64) & 1 == 1
}

/// Entries are below 2²⁷, so no product overflows. Once the product is right,
/// `y − x = (b − a)(c − d)` with both differences below x, and `shared` decides `gcd(x,y)`.
#[inline]
fn is_canonical(Factorization { x, y, a, b, c, d }: Factorization, shared: &[u64]) -> bool {
    let times = |left: u32, right: u32| u64::from(left) * u64::from(right);
    let pair = |left: u32, right: u32| u64::from(left) << 32 | u64::from(right);
    let ordered = 0 < a && a < b && d < c && pair(a, b) <= pair(d, c);
    let product = times(a, c) + times(b, d) == u64::from(x) && times(a, d) + times(b, c) == y;
    ordered && product && !is_set(shared, b - a) && !is_set(shared, c - d)
}

/// The paper's Theorem 6.3: no non-atom has a larger y.
fn bound(x: u32) -> u64 {
    1 + u64::from(x).pow(2) / 4
}

fn primes_of(x: u32) -> Vec<u64> {
    matoms_algebra::primes::factor_u64(x.into()).into_iter().map(|power| power.prime as u64).collect()
}

/// What a census must satisfy whatever the rows are.
fn is_consistent(census: &Census) -> bool {
    let Census { x, factorizations, non_atoms, atoms, largest_y, residue } = *census;
    let (gaps, primes) = (bound(x).saturating_sub(x.into()), primes_of(x));
    // Inclusion and exclusion over the squarefree divisors of x.
    let term = |subset: u32| {
        let divisor: u64 = primes.iter().enumerate().filter(|(i, _)| subset >> i & 1 == 1).map(|(_, p)| p).product();
        (gaps / divisor) as i64 * (-1_i64).pow(subset.count_ones())
    };
    let candidates = (0..1 << primes.len()).map(term).sum::<i64>() as u64;
    let extremes = match non_atoms {
        0 => (factorizations, largest_y, residue.0) == (0, 0, 0),
        _ => u64::from(x) < largest_y && largest_y <= bound(x) && non_atoms <= factorizations,
    };
    let plausible = Span::new(x, x).is_ok_and(|span| factorizations <= row_limit(span));
    extremes && plausible && atoms.checked_add(non_atoms) == Some(candidates)
}
