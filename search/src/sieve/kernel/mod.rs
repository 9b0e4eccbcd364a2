//! The loops that touch every solution, in a portable and a vector version.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2;
mod filter;
mod hash;
mod lanes;
mod partners;
mod portable;
mod tally;
#[cfg(test)]
mod tests;

pub use self::filter::Filter;
use self::filter::MOST_TESTS;
pub use self::hash::Hash;
pub use self::lanes::LANES;
pub use self::partners::{Candidates, Partner, Primes};
pub use self::tally::Tally;
use super::progression::{GROUP, Progressions};

/// Terms per batch. With their tags they take half of a small first-level cache.
pub const BATCH: usize = 2048;

/// Which instructions the sieve uses. Every kernel gives the same results.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(Isa);

#[derive(Clone, Copy, Debug)]
enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
}

/// Terms on their way from the progressions to whatever takes them.
#[repr(C, align(64))]
pub struct Batch {
    pub keys: [u32; BATCH],
    pub tags: [u32; BATCH],
    pub len: usize,
}

impl Default for Batch {
    fn default() -> Self {
        Self { keys: [0; _], tags: [0; _], len: 0 }
    }
}

macro_rules! dispatch {
    ($kernel:expr, $name:ident$(::<$constant:ident>)?($($argument:expr),*)) => {
        match $kernel.0 {
            Isa::Portable => portable::$name$(::<$constant, _>)?($($argument),*),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(avx2) => avx2.$name$(::<$constant, _>)?($($argument),*),
        }
    };
}

impl Kernel {
    /// The kernel that runs on every processor.
    pub const PORTABLE: Self = Self(Isa::Portable);

    pub(crate) fn is_portable(self) -> bool {
        matches!(self.0, Isa::Portable)
    }

    /// The fastest kernel that this processor runs.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = avx2::Avx2::detect() {
            return Self(Isa::Avx2(avx2));
        }
        Self::PORTABLE
    }

    /// Those that this processor runs.
    #[cfg(test)]
    pub(super) fn all() -> [Self; 2] {
        [Self::PORTABLE, Self::detect()]
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Isa::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(_) => "avx2",
        }
    }

    /// Runs plain Rust, compiled for this kernel's instructions as far as it is `#[inline(always)]`.
    #[inline(always)]
    pub(super) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        dispatch!(self, run(work))
    }

    /// Appends the key of every term that passes the filter, and if `TAGGED` its tag, with zeros between them
    /// for [`finish`](Self::finish) to drop. `flush` empties the batch whenever it is full.
    pub(super) fn expand<const TAGGED: bool>(
        self,
        progressions: &Progressions,
        filter: &Filter,
        batch: &mut Batch,
        flush: &mut dyn FnMut(&mut Batch),
    ) {
        // A fixed number of tests stay in registers. Few x need more than four, and testing twice does no harm.
        macro_rules! with {
            ($tests:expr) => {
                dispatch!(self, expand::<TAGGED>(progressions, filter, $tests, batch, flush))
            };
        }
        match *filter.tests() {
            [] => with!([]),
            [p] => with!([p]),
            [p, q] => with!([p, q]),
            [p, q, r] => with!([p, q, r]),
            [p, q, r, s] => with!([p, q, r, s]),
            ref tests => with!(std::array::from_fn::<_, MOST_TESTS, _>(|i| tests[i % tests.len()])),
        }
    }

    /// Drops the zeros of a batch. The vector kernel leaves none.
    pub(super) fn finish<const TAGGED: bool>(self, batch: &mut Batch) {
        if matches!(self.0, Isa::Portable) {
            portable::finish::<TAGGED>(batch);
        }
    }

    /// Puts each of up to a batch of keys into its slot if that is free, and then adds it to `tally`. Writes the keys
    /// whose slot has another key to the front of `losers`, and junk behind. Returns how many they are.
    pub(super) fn claim(
        self,
        hash: Hash,
        table: &mut [u32],
        keys: &[u32],
        losers: &mut [u32; BATCH],
        tally: &mut Tally,
    ) -> usize {
        dispatch!(self, claim(hash, table, keys, losers, tally))
    }

    /// Writes the chosen candidates to the front of `partners`, and junk behind. Returns how many they are.
    pub(super) fn choose(self, candidates: &Candidates, partners: &mut [Partner; GROUP]) -> usize {
        dispatch!(self, choose(candidates, partners))
    }

    /// The count and the sums of the keys of a bitmap.
    pub(super) fn tally_bits(self, bitmap: &[[u32; LANES]]) -> Tally {
        dispatch!(self, tally_bits(bitmap))
    }

    /// [`tally_bits`](Self::tally_bits) gets through this many bits in the time that it takes to test and tally a key.
    pub(super) fn bits_per_tallied_key(self) -> u64 {
        if matches!(self.0, Isa::Portable) { 8 } else { 64 }
    }
}
