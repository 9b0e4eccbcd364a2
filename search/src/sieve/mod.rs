//! The progression sieve. `docs/algorithm.md` explains each step under the same name.

mod batch;
mod bitmap;
mod buckets;
mod cache;
mod clip;
mod inverses;
mod kernel;
mod non_atoms;
pub(crate) mod pages;
mod progression;
mod rounds;
mod rows;
mod settle;
mod sort;
mod unrolled;
mod walk;
mod window;

use std::cell::RefCell;
use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use self::bitmap::Bitmap;
pub use self::kernel::Kernel;
use self::kernel::Tally;
pub use self::non_atoms::NonAtoms;
use self::rounds::Rounds;
pub use self::rows::{Columns, SortedRows};
use self::window::{Purpose, Spacing, Window};
use crate::minimum::Minimum;
use crate::{Census, Factorization, Residue, Span};

/// One window of gaps for one x: what one thread does at a time, in bounded memory.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    minimum: Minimum,
    window: Window,
}

impl Task {
    /// Tasks for [`Sieve::count`] that cover `span`, in order of x and y.
    pub fn for_counting(span: Span) -> impl Iterator<Item = Self> {
        Self::cover(span, Purpose::Count)
    }

    /// Tasks for [`Sieve::sorted_rows`] or [`Sieve::non_atoms`] that cover `span`, in order of x and y.
    pub fn for_sorting(span: Span) -> impl Iterator<Item = Self> {
        Self::cover(span, Purpose::Sort)
    }

    /// Tasks for [`Sieve::count`] that cover those of `ys` with `x < y ≤ 1 + x²/4`, if there are any.
    pub fn for_counting_within(span: Span, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::cut(span, Purpose::Count, move |minimum| minimum.gaps_within(&ys))
    }

    /// Tasks for [`Sieve::sorted_rows`] that cover those of `ys` with `x < y ≤ 1 + x²/4`, if there are any.
    pub fn for_sorting_within(span: Span, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::cut(span, Purpose::Sort, move |minimum| minimum.gaps_within(&ys))
    }

    /// Every x gets a task, even if it has no gap.
    fn cover(span: Span, purpose: Purpose) -> impl Iterator<Item = Self> {
        Self::cut(span, purpose, |minimum| 1..minimum.largest_gap().max(1) + 1)
    }

    fn cut(span: Span, purpose: Purpose, gaps: impl Fn(&Minimum) -> Range<u64>) -> impl Iterator<Item = Self> {
        span.xs().map(Minimum::new).flat_map(move |minimum| {
            window::windows(minimum, gaps(&minimum), purpose).map(move |window| Self { minimum, window })
        })
    }

    pub fn x(&self) -> u32 {
        self.minimum.x
    }

    /// The values of y that it covers.
    pub fn ys(&self) -> Range<u64> {
        u64::from(self.x()) + self.window.start..u64::from(self.x()) + self.window.end
    }

    /// About how many factorizations it finds.
    pub fn expected_rows(&self) -> u64 {
        self.window.rows
    }

    fn census(&self, factorizations: u64, keys: Tally) -> Census {
        let Self { minimum, window } = self;
        let offset = u64::from(minimum.x) + window.base();
        let candidates =
            minimum.coprime_up_to(minimum.largest_gap().min(window.end - 1)) - minimum.coprime_up_to(window.base());
        // Σ (offset + key)² = offset·(count·offset + 2·Σ key) + Σ key²
        let linear = keys.count.wrapping_mul(offset).wrapping_add(keys.sum.wrapping_mul(2));
        Census {
            x: minimum.x,
            factorizations,
            non_atoms: keys.count,
            atoms: candidates - keys.count,
            largest_y: if keys.count == 0 { 0 } else { offset + u64::from(keys.largest) },
            residue: Residue(offset.wrapping_mul(linear).wrapping_add(keys.squares)),
        }
    }
}

impl Census {
    /// Also counts the atoms with `1 + x²/4 < y ≤ max_y`, which take no search: they are all the coprime y.
    pub fn with_atoms_up_to(self, max_y: u64) -> Self {
        let minimum = Minimum::new(self.x);
        let (searched, gap) = (minimum.largest_gap(), max_y.saturating_sub(self.x.into()));
        let above = minimum.coprime_up_to(gap.max(searched)) - minimum.coprime_up_to(searched);
        Self { atoms: self.atoms.saturating_add(above), ..self }
    }
}

/// Each thread keeps its buffers, since fresh memory costs more than the search that fills it.
#[derive(Default)]
struct Scratch {
    batcher: batch::Batcher,
    pages: pages::Pages,
    waiting: [rounds::Waiting; 2],
    sorter: sort::Sorter,
}

thread_local! {
    static SCRATCH: RefCell<Box<Scratch>> = RefCell::default();
}

/// The search. Its parallel methods run on the current rayon pool.
#[derive(Clone, Copy, Debug)]
pub struct Sieve {
    pub kernel: Kernel,
}

impl Default for Sieve {
    fn default() -> Self {
        Self { kernel: Kernel::detect() }
    }
}

impl Sieve {
    /// The task's share of the census of its x.
    pub fn count(self, task: &Task) -> Census {
        let (kernel, window) = (self.kernel, task.window);
        SCRATCH.with_borrow_mut(|scratch| {
            let Scratch { batcher, pages, waiting, .. } = &mut **scratch;
            let mut search = |take: &mut dyn FnMut(&mut [u32])| batcher.keys(kernel, task, take);
            let spacing = Spacing::of(task.x());
            if !window.is_dense(spacing, Purpose::Count) {
                let mut rounds = Rounds::new(kernel, pages, waiting, window.rows);
                return task.census(search(&mut |keys| rounds.insert(keys)), rounds.tally());
            }
            let mut bitmap = Bitmap::new(kernel, pages, window, spacing);
            if spacing.bits(window) <= window.rows * kernel.bits_per_tallied_key() {
                return task.census(search(&mut |keys| bitmap.mark(keys)), bitmap.tally());
            }
            let mut tally = Tally::default();
            let factorizations = search(&mut |keys| bitmap.mark_new(keys, &mut tally));
            task.census(factorizations, tally)
        })
    }

    /// The task's factorizations.
    pub fn sorted_rows(self, task: &Task) -> SortedRows {
        let (kernel, window) = (self.kernel, task.window);
        SCRATCH.with_borrow_mut(|scratch| {
            let Scratch { batcher, sorter, .. } = &mut **scratch;
            sorter.begin(task.x(), window);
            let len = batcher.rows(kernel, task, &mut |keys, tags| sorter.extend(kernel, keys, tags));
            let (packed, tally) = sorter.finish(kernel, len as usize);
            SortedRows { packed, base: window.base(), census: task.census(len, tally) }
        })
    }

    /// The task's non-atoms. A dense window needs no sort, as its bitmap has them in order.
    pub fn non_atoms(self, task: &Task) -> NonAtoms {
        let (kernel, window, spacing) = (self.kernel, task.window, Spacing::of(task.x()));
        if !window.is_dense(spacing, Purpose::Sort) {
            return NonAtoms::of(self.sorted_rows(task));
        }
        SCRATCH.with_borrow_mut(|scratch| {
            let Scratch { batcher, pages, .. } = &mut **scratch;
            let (mut bitmap, mut tally) = (Bitmap::new(kernel, pages, window, spacing), Tally::default());
            let factorizations = batcher.keys(kernel, task, &mut |keys| bitmap.mark(keys));
            let keys = bitmap.keys(factorizations as usize);
            kernel.run(
                #[inline(always)]
                || tally.add_all(&keys),
            );
            NonAtoms { keys, base: window.base(), census: task.census(factorizations, tally) }
        })
    }

    /// The census of every x of `span`. Even a single x is shared among all threads.
    pub fn census(self, span: Span) -> Vec<Census> {
        self.census_while(span, || true).unwrap_or_default()
    }

    /// Like [`census`](Self::census), but gives up as soon as `wanted` says no.
    pub fn census_while(self, span: Span, wanted: impl Fn() -> bool + Sync) -> Option<Vec<Census>> {
        let census = std::sync::Mutex::new(span.xs().map(|x| Census { x, ..Census::default() }).collect::<Vec<_>>());
        Task::for_counting(span).par_bridge().try_for_each(|task| {
            let share = wanted().then(|| self.count(&task))?;
            census.lock().ok()?[(task.x() - span.from()) as usize].absorb(&share);
            Some(())
        })?;
        census.into_inner().ok()
    }

    /// Every factorization of `span`, in order, on the calling thread and in bounded memory.
    pub fn factorizations(self, span: Span) -> impl Iterator<Item = Factorization> {
        Task::for_sorting(span).flat_map(move |task| {
            let (rows, mut columns) = (self.sorted_rows(&task), Columns::default());
            rows.unpack(0..rows.len(), &mut columns);
            columns.factorizations().collect::<Vec<_>>()
        })
    }
}
