//! The loops that touch every term of a progression, in a portable and a vector version.
//!
//! The methods here say what each loop does, and call the version that the [`Kernel`] asks for. Both give the same
//! results. `choose` picks the progressions to start, and `expand` lists their coprime terms as *keys*, which are gaps
//! y − x, counted from 1 at the start of the window. A *tag* packs the a and u = b − a of a term, from which its
//! factors follow. `claim` and `tally_bits` then count the distinct keys. No key is 0, so the loops use 0 for "no key".

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2;
mod batch;
mod filter;
mod hash;
mod lanes;
mod partners;
mod portable;
mod tally;
#[cfg(test)]
mod tests;

use matoms_simd::dispatch;

pub use self::batch::{BATCH, Batch};
pub use self::filter::Filter;
use self::filter::MOST_TESTS;
pub use self::hash::Hash;
pub use self::lanes::LANES;
pub use self::partners::{Candidates, Partner, Primes};
pub use self::tally::Tally;
use super::progression::{GROUP, Progressions};
use crate::Kernel;

impl Kernel {
    /// The portable kernel, and the fastest that this processor has.
    #[cfg(test)]
    pub(super) fn all() -> [Self; 2] {
        [Self::PORTABLE, Self::detect()]
    }

    /// Calls `work`, compiled for this kernel's instructions. That holds only for the code in it that is
    /// `#[inline(always)]`.
    #[inline(always)]
    pub(super) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        dispatch!(self.0, run(work))
    }

    /// Appends to `batch` the key of every term of `progressions` that passes `filter`, and if `TAGGED` its tag.
    ///
    /// There may be zeros between the keys, for [`finish`](Self::finish) to drop. `flush` is called whenever the
    /// batch is full, and must empty it.
    pub(super) fn expand<const TAGGED: bool>(
        self,
        progressions: &Progressions,
        filter: &Filter,
        batch: &mut Batch,
        flush: &mut dyn FnMut(&mut Batch),
    ) {
        // For speed, the loop is compiled once for each number of tests, which then stay in registers. Few x need
        // more than four. Those get the most tests, with some repeated, which does no harm.
        macro_rules! expand_with {
            ($tests:expr) => {{
                let tests = $tests;
                dispatch!(
                    self.0,
                    expand::<TAGGED, _>(progressions, filter, tests, batch, flush)
                )
            }};
        }
        match *filter.tests() {
            [] => expand_with!([]),
            [p] => expand_with!([p]),
            [p, q] => expand_with!([p, q]),
            [p, q, r] => expand_with!([p, q, r]),
            [p, q, r, s] => expand_with!([p, q, r, s]),
            ref tests => expand_with!(std::array::from_fn::<_, MOST_TESTS, _>(
                |i| tests[i % tests.len()]
            )),
        }
    }

    /// Drops the zeros that [`expand`](Self::expand) has left between the keys of a batch. The vector kernel leaves
    /// none.
    pub(super) fn finish<const TAGGED: bool>(self, batch: &mut Batch) {
        if self.0.is_none() {
            portable::finish::<TAGGED>(batch);
        }
    }

    /// Runs one hash round over up to a batch of keys.
    ///
    /// A key whose slot of `table` is empty takes the slot, and is added to `tally`. A key that finds an equal one
    /// there is dropped. The keys that find another key are written to the front of `losers`, with junk behind
    /// them. Returns how many those are.
    pub(super) fn claim(
        self,
        hash: Hash,
        table: &mut [u32],
        keys: &[u32],
        losers: &mut [u32; BATCH],
        tally: &mut Tally,
    ) -> usize {
        dispatch!(self.0, claim(hash, table, keys, losers, tally))
    }

    /// Writes the candidates that qualify to the front of `partners`, with junk behind them. Returns how many they
    /// are.
    pub(super) fn choose(self, candidates: &Candidates, partners: &mut [Partner; GROUP]) -> usize {
        dispatch!(self.0, choose(candidates, partners))
    }

    /// The count, the sum and the sum of squares of the indices of the set bits of `bitmap`. It leaves `largest` at
    /// 0.
    pub(super) fn tally_bits(self, bitmap: &[[u32; LANES]]) -> Tally {
        dispatch!(self.0, tally_bits(bitmap))
    }

    /// [`tally_bits`](Self::tally_bits) gets through this many bits in the time that it takes to test and tally a key.
    /// The sieve chooses by this whether to tally a bitmap at the end, or key by key.
    pub(super) fn bits_per_tallied_key(self) -> u64 {
        if self.0.is_none() { 8 } else { 64 }
    }
}
