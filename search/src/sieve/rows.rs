//! Factorizations packed into 64 bits each, so that sorting numbers sorts rows.

use std::ops::Range;

use crate::{Census, Factorization};

/// `a·u < x < 2²⁷`, so the bits of a and u together are at most this many.
const TAG_BITS: u32 = 28;
/// The most bits in a digit of the radix sort; its counters stay in the first-level cache.
const DIGIT_BITS: u32 = 11;

/// Packs a and u in 32 bits, in their lexicographic order: the length of a, then a, then u.
#[inline]
pub fn tag(a: u32, u: u32) -> u32 {
    let length = a.ilog2() + 1;
    length << TAG_BITS | a << (TAG_BITS - length) | u
}

/// Sorts `key << 32 | tag` values whose keys are at most `width`.
#[multiversion::multiversion(targets("x86_64+avx2+bmi2"))]
pub fn sort(rows: &mut Vec<u64>, spare: &mut Vec<u64>, width: u64) {
    if rows.len() < 1 << 8 {
        return rows.sort_unstable();
    }
    let bits = width.ilog2() + 1;
    let passes = bits.div_ceil(DIGIT_BITS).max(2);
    let digit_bits = bits.div_ceil(passes);
    spare.resize(rows.len(), 0);
    let mask = (1 << digit_bits) - 1;
    let digit = |row: u64, pass: u32| (row >> (32 + pass * digit_bits)) as usize & mask & ((1 << DIGIT_BITS) - 1);
    let mut counts = [[0_u32; 1 << DIGIT_BITS]; 3];
    for &row in rows.iter() {
        counts[0][digit(row, 0)] += 1;
        counts[1][digit(row, 1)] += 1;
        if passes > 2 {
            counts[2][digit(row, 2)] += 1;
        }
    }
    for (pass, next) in (0..passes).zip(&mut counts) {
        let digit = |row: u64| digit(row, pass);
        next.iter_mut().fold(0, |start, entry| start + std::mem::replace(entry, start));
        let target = &mut spare[..];
        // Finding the places of many rows before moving any keeps the counters from waiting on the moves.
        let mut places = [0; 256];
        for chunk in rows.chunks(places.len()) {
            for (&row, place) in chunk.iter().zip(&mut places) {
                *place = next[digit(row)];
                next[digit(row)] = *place + 1;
            }
            for (&row, &place) in chunk.iter().zip(&places) {
                target[place as usize] = row;
            }
        }
        std::mem::swap(rows, spare);
    }
    // Only factorizations of the same y can still be out of order. Most y have three at most, and
    // carrying the two largest rows along sorts those without a branch.
    let rows = &mut rows[..];
    let (mut largest, mut second) = (rows[0].max(rows[1]), rows[0].min(rows[1]));
    for end in 2..rows.len() {
        let smaller = rows[end].min(largest);
        largest = rows[end].max(largest);
        let row = smaller.min(second);
        second = smaller.max(second);
        let mut at = end - 2;
        while at > 0 && rows[at - 1] > row {
            rows[at] = rows[at - 1];
            at -= 1;
        }
        rows[at] = row;
    }
    let len = rows.len();
    rows[len - 2..].copy_from_slice(&[second, largest]);
}

/// The factorizations of one task, in the order of the result files.
#[derive(Debug)]
pub struct SortedRows {
    pub(super) packed: Vec<u64>,
    /// What turns a key into its gap.
    pub(super) base: u64,
    pub(super) census: Census,
}

/// Rows by column.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Columns {
    pub x: Vec<u32>,
    pub y: Vec<u64>,
    /// a, b, c and d; empty where only non-atoms are kept.
    pub factors: [Vec<u32>; 4],
}

impl Columns {
    pub fn len(&self) -> usize {
        self.x.len()
    }

    pub fn is_empty(&self) -> bool {
        self.x.is_empty()
    }

    pub fn clear(&mut self) {
        self.x.clear();
        self.y.clear();
        self.factors.iter_mut().for_each(Vec::clear);
    }

    /// The rows, if the factors are there.
    pub fn factorizations(&self) -> impl Iterator<Item = Factorization> {
        let [a, b, c, d] = &self.factors;
        (0..a.len()).map(|i| Factorization { x: self.x[i], y: self.y[i], a: a[i], b: b[i], c: c[i], d: d[i] })
    }
}

impl SortedRows {
    pub fn len(&self) -> usize {
        self.packed.len()
    }

    pub fn is_empty(&self) -> bool {
        self.packed.is_empty()
    }

    /// The task's share of the census of its x.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// Keeps the first factorization of each non-atom.
    pub fn keep_one_per_non_atom(&mut self) {
        let (mut kept, mut last) = (0, 0);
        for at in 0..self.packed.len() {
            let row = self.packed[at];
            self.packed[kept] = row;
            kept += usize::from(row >> 32 != last);
            last = row >> 32;
        }
        self.packed.truncate(kept);
    }

    /// Appends x and y of some rows.
    #[inline(always)]
    pub fn unpack_non_atoms(&self, rows: Range<usize>, columns: &mut Columns) {
        let x = self.census.x;
        columns.x.resize(columns.len() + rows.len(), x);
        columns.y.extend(self.packed[rows].iter().map(|row| u64::from(x) + self.base + (row >> 32)));
    }

    /// Appends all six columns of some rows.
    pub fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        let start = columns.len();
        self.unpack_non_atoms(rows.clone(), columns);
        let [a, b, c, d] = columns.factors.each_mut().map(|column| {
            column.resize(start + rows.len(), 0);
            &mut column[start..]
        });
        unpack_factors(&self.packed[rows], self.census.x, self.base, a, b, c, d);
    }
}

/// Both divisions leave no remainder, and all operands are below 2⁵², so doubles are exact.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn unpack_factors(packed: &[u64], x: u32, base: u64, a: &mut [u32], b: &mut [u32], c: &mut [u32], d: &mut [u32]) {
    // Adding 2⁵² leaves a whole number in the low bits of a double; unlike `as`, that vectorises.
    let whole = |value: f64| (value + (1_u64 << 52) as f64).to_bits() as u32;
    let real = |value: u32| f64::from(value as i32);
    let len = packed.len();
    let (a, b, c, d) = (&mut a[..len], &mut b[..len], &mut c[..len], &mut d[..len]);
    for i in 0..len {
        let (key, tag) = ((packed[i] >> 32) as u32, packed[i] as u32);
        let u_bits = TAG_BITS - (tag >> TAG_BITS);
        let u = tag & ((1 << u_bits) - 1);
        a[i] = (tag & ((1 << TAG_BITS) - 1)) >> u_bits;
        b[i] = a[i] + u;
        let v = whole((base as f64 + real(key)) / real(u));
        d[i] = whole(real(x - a[i] * v) / real(a[i] + b[i]));
        c[i] = d[i] + v;
    }
}
