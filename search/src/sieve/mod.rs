//! The progression sieve. `docs/algorithm.md` explains each step under the same name.

mod batch;
mod bitmap;
mod buckets;
mod cache;
mod clip;
mod counting_sort;
mod inverses;
mod kernel;
mod non_atoms;
pub(crate) mod pages;
mod progression;
mod ranks;
mod rounds;
mod rows;
mod settle;
mod sort;
mod splits;
mod unrolled;
mod walk;
mod window;

use std::cell::{Cell, RefCell};
use std::ops::{Range, RangeInclusive};

use self::bitmap::Bitmap;
use self::kernel::Tally;
pub use self::non_atoms::NonAtoms;
use self::rounds::FirstRound;
pub use self::rows::SortedRows;
pub use self::splits::Splits;
pub(crate) use self::window::Purpose;
use self::window::{Spacing, Window};
use crate::minimum::Minimum;
use crate::{Census, Columns, Factorization, Kernel, Minima, Position, Residue};

/// One window of gaps for one x: what one thread does at a time, in bounded memory.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    minimum: Minimum,
    window: Window,
}

impl Task {
    /// Tasks for [`Sieve::count`], in order of x and y. They cover those of `ys` with `x < y ≤ 1 + x²/4`, so an x may
    /// have none.
    pub fn counting(minima: Minima, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::cut(minima, Purpose::Count, move |minimum| {
            minimum.gaps_within(&ys)
        })
    }

    /// Likewise for [`Sieve::sorted_rows`] and [`Sieve::non_atoms`].
    pub fn sorting(minima: Minima, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::cut(minima, Purpose::Sort, move |minimum| {
            minimum.gaps_within(&ys)
        })
    }

    /// Likewise for [`Sieve::visit_splits`].
    pub fn visiting(minima: Minima, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::cut(minima, Purpose::Visit, move |minimum| {
            minimum.gaps_within(&ys)
        })
    }

    pub(crate) fn cut(
        minima: Minima,
        purpose: Purpose,
        gaps: impl Fn(&Minimum) -> Range<u64>,
    ) -> impl Iterator<Item = Self> {
        minima.xs().map(Minimum::new).flat_map(move |minimum| {
            window::windows(minimum, gaps(&minimum), purpose)
                .map(move |window| Self { minimum, window })
        })
    }

    /// Its minimum entry.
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
        let candidates = minimum.coprime_up_to(minimum.largest_gap().min(window.end - 1))
            - minimum.coprime_up_to(window.base());
        // Σ (offset + key)² = offset·(count·offset + 2·Σ key) + Σ key²
        let linear = keys
            .count
            .wrapping_mul(offset)
            .wrapping_add(keys.sum.wrapping_mul(2));
        Census {
            factorizations,
            non_atoms: keys.count,
            atoms: candidates - keys.count,
            largest_y: if keys.count == 0 {
                0
            } else {
                offset + u64::from(keys.largest)
            },
            residue: Residue(offset.wrapping_mul(linear).wrapping_add(keys.squares)),
            ..Census::empty(Position(minimum.x))
        }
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

/// The search of the bisymmetric matrices, a task at a time. A [`Query`](crate::Query) shares the tasks among threads.
#[derive(Clone, Copy, Debug)]
pub struct Sieve {
    /// Its instructions.
    pub kernel: Kernel,
}

impl Default for Sieve {
    fn default() -> Self {
        Self {
            kernel: Kernel::detect(),
        }
    }
}

impl Sieve {
    /// The task's share of the census of its x.
    pub fn count(self, task: &Task) -> Census {
        let (kernel, window) = (self.kernel, task.window);
        SCRATCH.with_borrow_mut(|scratch| {
            let Scratch {
                batcher,
                pages,
                waiting,
                ..
            } = &mut **scratch;
            let mut search = |take: &mut dyn FnMut(&mut [u32])| batcher.keys(kernel, task, take);
            let spacing = Spacing::of(task.x());
            if !window.is_dense(spacing, Purpose::Count) {
                let mut rounds = FirstRound::new(kernel, pages, waiting, window.rows);
                return task.census(
                    search(&mut |keys| rounds.insert(keys)),
                    rounds.finish().tally(pages),
                );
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
        let mut packed = Vec::new();
        let census = self.sort(task, |rows, total| {
            packed.reserve_exact(total - packed.len());
            packed.extend_from_slice(rows);
        });
        SortedRows {
            packed,
            base: task.window.base(),
            census,
        }
    }

    /// Shows `visit` the task's factorizations in order, some hundreds at a time, while they are in the cache. That is
    /// faster than [`sorted_rows`](Self::sorted_rows). Returns the task's share of the census of its x.
    ///
    /// # Panics
    /// If `visit` starts another search on this thread, whose buffers are in use.
    pub fn visit_splits(self, task: &Task, visit: &mut dyn FnMut(Splits)) -> Census {
        let mut unpacker = splits::Unpacker::default();
        self.sort(task, |rows, _| {
            unpacker.visit(rows, task.x(), task.window.base(), visit)
        })
    }

    /// Hands `take` the task's packed rows in order, a bucket at a time, and the number of the rows in all buckets.
    fn sort(self, task: &Task, mut take: impl FnMut(&[u64], usize)) -> Census {
        SCRATCH.with_borrow_mut(|scratch| {
            let Scratch {
                batcher,
                pages,
                sorter,
                ..
            } = &mut **scratch;
            let total = Cell::new(0);
            let tally = sorter.sort(
                pages,
                task.x(),
                task.window,
                |take_batch| total.set(batcher.rows(self.kernel, task, take_batch)),
                |rows| take(rows, total.get() as usize),
            );
            task.census(total.get(), tally)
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
            let (mut bitmap, mut tally) = (
                Bitmap::new(kernel, pages, window, spacing),
                Tally::default(),
            );
            let factorizations = batcher.keys(kernel, task, &mut |keys| bitmap.mark(keys));
            let keys = bitmap.keys(factorizations as usize);
            kernel.run(
                #[inline(always)]
                || tally.add_all(&keys),
            );
            NonAtoms {
                keys,
                base: window.base(),
                census: task.census(factorizations, tally),
            }
        })
    }

    /// Every factorization of these x, in order, on the calling thread and in bounded memory.
    pub fn splits(self, minima: Minima) -> impl Iterator<Item = Factorization> {
        Task::sorting(minima, 0..=u64::MAX).flat_map(move |task| {
            let (rows, mut columns) = (self.sorted_rows(&task), Columns::default());
            rows.unpack(0..rows.len(), &mut columns);
            columns.factorizations().collect::<Vec<_>>()
        })
    }
}
