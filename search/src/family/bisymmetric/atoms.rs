//! The atoms of one x within a range of y, which are listed only when they are asked for.
//!
//! Atoms far outnumber non-atoms, so they are never stored. An atom is a y that is coprime to x and is no non-atom.
//! Both kinds of y can be counted up to any limit without listing them, so a binary search finds the atom with a
//! given index. A small sieve then lists the atoms between two indices.

use std::ops::{Range, RangeInclusive};

use crate::family::runs::Rows;
use crate::minimum::Minimum;
use crate::{Columns, Key, Position};

/// The y within `ys` that are coprime to x and not among `non_atoms`.
#[derive(Debug)]
pub struct Atoms {
    minimum: Minimum,
    ys: RangeInclusive<u64>,
    /// The y of the non-atoms within `ys`, in rising order.
    non_atoms: Vec<u64>,
    /// How many positive numbers below `ys` are coprime to x.
    coprime_below: u64,
}

impl Atoms {
    /// `ys` must not be empty. `non_atoms` must be in rising order, and lie within `ys`.
    pub fn new(x: u32, ys: RangeInclusive<u64>, non_atoms: Vec<u64>) -> Self {
        let minimum = Minimum::new(x);
        Self {
            minimum,
            coprime_below: minimum.coprime_up_to(ys.start() - 1),
            ys,
            non_atoms,
        }
    }

    /// How many of the atoms are at most `y`.
    fn count_up_to(&self, y: u64) -> usize {
        let coprime = (self.minimum.coprime_up_to(y) - self.coprime_below) as usize;
        let non_atoms = self.non_atoms.partition_point(|&other| other <= y);
        coprime - non_atoms
    }

    /// The y of the atom with this index, counted from 0. The caller knows that it is at least `low`.
    fn nth(&self, index: usize, mut low: u64) -> u64 {
        let mut high = *self.ys.end();
        while low < high {
            let middle = low.midpoint(high);
            if self.count_up_to(middle) > index {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        low
    }

    /// For each y from `first` to `last`, whether it is an atom.
    fn mark_atoms(&self, first: u64, last: u64) -> Vec<bool> {
        let mut is_atom = vec![true; (last - first) as usize + 1];
        for &p in self.minimum.primes() {
            let p = u64::from(p);
            let first_multiple = ((p - first % p) % p) as usize;
            for offset in (first_multiple..is_atom.len()).step_by(p as usize) {
                is_atom[offset] = false;
            }
        }
        let start = self.non_atoms.partition_point(|&y| y < first);
        for y in self.non_atoms[start..].iter().take_while(|&&y| y <= last) {
            is_atom[(y - first) as usize] = false;
        }
        is_atom
    }
}

impl Rows for Atoms {
    fn count(&self) -> usize {
        self.count_up_to(*self.ys.end())
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        if rows.is_empty() {
            return;
        }
        let first = self.nth(rows.start, *self.ys.start());
        let last = self.nth(rows.end - 1, first);
        let is_atom = self.mark_atoms(first, last);

        // For speed, this loop has no branch, which could not be predicted. Every y is written, and one that is no
        // atom is overwritten by the next. The last y is an atom, so no write goes past the end.
        let mut atoms = vec![Key(0); rows.len()];
        let mut count = 0;
        for (offset, &is_atom) in is_atom.iter().enumerate() {
            atoms[count] = Key(first + offset as u64);
            count += usize::from(is_atom);
        }
        columns.extend(Position(self.minimum.x), atoms.into_iter());
    }
}
