//! Searches one task, and chooses the fastest way to what is asked of it: its census, its non-atoms or its splits.
//!
//! A task is one *window* of the gaps y − x of one x. The [`Batcher`] finds its splits, each as a *key* that tells its
//! gap, so the distinct keys are the non-atoms. Where the keys lie densely among the gaps, a bitmap finds the distinct
//! ones, and elsewhere a hash table or a sort does.

use std::cell::{Cell, RefCell};

use super::batch::Batcher;
use super::bitmap::Bitmap;
use super::kernel::Tally;
use super::non_atoms::NonAtoms;
use super::pages::Pages;
use super::rounds::{FirstRound, Waiting};
use super::rows::SortedRows;
use super::sort::Sorter;
use super::splits::{Splits, Unpacker};
use super::task::Task;
use super::window::{Purpose, Spacing};
use crate::{Census, Columns, Factorization, Kernel, Minima};

/// The buffers of one thread. It keeps them, since fresh memory costs more than the search that fills it.
#[derive(Default)]
struct Scratch {
    batcher: Batcher,
    pages: Pages,
    waiting: [Waiting; 2],
    sorter: Sorter,
}

thread_local! {
    static SCRATCH: RefCell<Box<Scratch>> = RefCell::default();
}

/// The search of the bisymmetric matrices, a task at a time. A [`Query`](crate::Query) shares the tasks among threads.
#[derive(Clone, Copy, Debug)]
pub struct Sieve {
    /// The instructions that its inner loops use.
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
        let is_dense = task.window.is_dense(Spacing::of(task.x()), Purpose::Count);
        SCRATCH.with_borrow_mut(|scratch| {
            if is_dense {
                self.count_with_bitmap(task, scratch)
            } else {
                self.count_with_hash_table(task, scratch)
            }
        })
    }

    fn count_with_bitmap(self, task: &Task, scratch: &mut Scratch) -> Census {
        let Scratch { batcher, pages, .. } = scratch;
        let spacing = Spacing::of(task.x());
        let mut bitmap = Bitmap::new(self.kernel, pages, task.window, spacing);
        // The keys are tallied from the bitmap at the end, or as they come if the bitmap is too large for that to pay.
        if spacing.bits(task.window) <= task.window.rows * self.kernel.bits_per_tallied_key() {
            let splits = batcher.keys(self.kernel, task, &mut |keys| bitmap.mark(keys));
            task.census(splits, bitmap.tally())
        } else {
            let mut tally = Tally::default();
            let splits = batcher.keys(self.kernel, task, &mut |keys| {
                bitmap.mark_new(keys, &mut tally)
            });
            task.census(splits, tally)
        }
    }

    fn count_with_hash_table(self, task: &Task, scratch: &mut Scratch) -> Census {
        let Scratch {
            batcher,
            pages,
            waiting,
            ..
        } = scratch;
        let mut first_round = FirstRound::new(self.kernel, pages, waiting, task.window.rows);
        let splits = batcher.keys(self.kernel, task, &mut |keys| first_round.insert(keys));
        let tally = first_round.finish().tally(pages);
        task.census(splits, tally)
    }

    /// The task's factorizations.
    pub fn sorted_rows(self, task: &Task) -> SortedRows {
        let mut packed = Vec::new();
        let census = self.sort(task, |rows, total| {
            // The first call makes room for all rows, and the later ones change nothing.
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
        let mut unpacker = Unpacker::default();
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
            // The search is over, and has set this, before the first bucket is sorted.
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
        let spacing = Spacing::of(task.x());
        if !task.window.is_dense(spacing, Purpose::Sort) {
            return NonAtoms::of(self.sorted_rows(task));
        }
        SCRATCH.with_borrow_mut(|scratch| {
            let Scratch { batcher, pages, .. } = &mut **scratch;
            let mut bitmap = Bitmap::new(self.kernel, pages, task.window, spacing);
            let splits = batcher.keys(self.kernel, task, &mut |keys| bitmap.mark(keys));
            let keys = bitmap.keys(splits as usize);
            let mut tally = Tally::default();
            self.kernel.run(
                #[inline(always)]
                || tally.add_all(&keys),
            );
            NonAtoms {
                keys,
                base: task.window.base(),
                census: task.census(splits, tally),
            }
        })
    }

    /// Every factorization of these x, in order, on the calling thread and in bounded memory.
    pub fn splits(self, minima: Minima) -> impl Iterator<Item = Factorization> {
        // The range is that of y, so no split is left out.
        Task::sorting(minima, 0..=u64::MAX).flat_map(move |task| {
            let rows = self.sorted_rows(&task);
            let mut columns = Columns::default();
            rows.unpack(0..rows.len(), &mut columns);
            columns.factorizations().collect::<Vec<_>>()
        })
    }
}
