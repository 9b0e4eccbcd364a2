//! The atoms of one pair (z,w): its candidates, less its non-atoms. The *candidates* are the matrices `[[w,x],[y,z]]`
//! with z < x ≤ y and gcd(wz, xy) = 1.
//!
//! The table walks through all (x,y) in order, skips those that share a prime with wz, and leaves out the
//! non-atoms. Those come from the search of the pair in the same order, a batch at a time. The walk never passes
//! the last non-atom that is known, unless the search has no more.

use std::collections::VecDeque;

use super::divisibility::Divisibility;
use super::model::{Cancelled, Candidate};
use super::pair::Pair;
use super::pair_census;
use super::rows::{BATCH_ROWS, Batches, NonAtoms};
use super::search::Search;
use crate::Census;

/// The table `atoms` of one pair.
pub struct Atoms {
    /// A test for each prime of wz.
    primes: Vec<Divisibility>,
    max_y: u64,
    /// `x` and `y` are the next matrix to look at. They have 64 bits, so that they can step past any `max_y`.
    x: u64,
    y: u64,
    non_atoms: NonAtoms,
    /// The non-atoms that the search has found and the walk has not yet passed, in order.
    pending: VecDeque<Candidate>,
}

impl Search {
    /// The rows of the table `atoms`, and then the census. There are about 2(wz)² rows for prime w and z.
    pub fn atoms(self, pair: Pair) -> Atoms {
        let first = u64::from(pair.z()) + 1;
        Atoms {
            primes: pair.primes().into_iter().map(Divisibility::by).collect(),
            max_y: self.max_y(pair).into(),
            x: first,
            y: first,
            non_atoms: self.non_atoms(pair),
            pending: VecDeque::new(),
        }
    }
}

impl Atoms {
    /// Walks on and adds atoms to `batch`. It stops when the batch is full, when the table ends, or when it has just
    /// passed the last pending non-atom, since the next matrix may be a non-atom that is not yet known.
    fn fill(&mut self, batch: &mut Vec<Candidate>) {
        let is_coprime = |entry: u64| !self.primes.iter().any(|prime| prime.divides(entry as u32));
        while self.x <= self.max_y {
            while is_coprime(self.x) && self.y <= self.max_y {
                let candidate = Candidate {
                    x: self.x as u32,
                    y: self.y as u32,
                };
                self.y += 1;
                if self.pending.front() == Some(&candidate) {
                    self.pending.pop_front();
                    if self.pending.is_empty() {
                        return;
                    }
                } else if is_coprime(candidate.y.into()) {
                    batch.push(candidate);
                    if batch.len() == BATCH_ROWS {
                        return;
                    }
                }
            }
            self.x += 1;
            self.y = self.x;
        }
    }

    /// The census of the pair, once both the walk and the search for non-atoms are over.
    pub(crate) fn final_census(&self) -> Option<Census> {
        if self.x <= self.max_y {
            return None;
        }
        self.non_atoms.final_census()
    }
}

impl Batches for Atoms {
    type Row = Candidate;

    fn next_batch(
        &mut self,
        wanted: impl Fn() -> bool + Sync,
    ) -> Result<Option<Vec<Candidate>>, Cancelled> {
        while self.final_census().is_none() {
            if !wanted() {
                return Err(Cancelled);
            }
            // If the search has no more non-atoms, `pending` stays empty, and all candidates that are left are atoms.
            if self.pending.is_empty()
                && let Some(non_atoms) = self.non_atoms.next_batch(&wanted)?
            {
                self.pending = non_atoms.into();
            }
            let mut batch = Vec::new();
            self.fill(&mut batch);
            if !batch.is_empty() {
                return Ok(Some(batch));
            }
        }
        Ok(None)
    }

    fn census(&self) -> Option<pair_census::Census> {
        self.final_census()?.general()
    }
}
