//! Joins the walk to the kernel. The walk lists the progressions that meet a window, and the kernel expands them into
//! the keys of their coprime terms, which are the splits. A *key* is the gap y − x, counted from 1 at the window's
//! start, and a *tag* packs a and b − a of the left factor `[a,b]`. Those are handed on in batches that fit the
//! first-level cache.

use super::kernel::{Batch, Filter};
use super::task::Task;
use super::walk::Walker;
use crate::Kernel;

/// Buffers that one thread reuses from task to task.
#[derive(Default)]
pub struct Batcher {
    walker: Walker,
    batch: Batch,
}

impl Batcher {
    /// Hands `take` the key of every split of the task, which it may overwrite. Returns the number of the splits.
    pub fn keys(&mut self, kernel: Kernel, task: &Task, take: &mut dyn FnMut(&mut [u32])) -> u64 {
        self.run::<false>(kernel, task, &mut |keys, _| take(keys))
    }

    /// Hands `take` the key and the tag of every split of the task, and returns their number. They come in order of a,
    /// so a sort that keeps the order of equal keys has little else to do.
    pub fn rows(
        &mut self,
        kernel: Kernel,
        task: &Task,
        take: &mut dyn FnMut(&[u32], &[u32]),
    ) -> u64 {
        self.run::<true>(kernel, task, &mut |keys, tags| take(keys, tags))
    }

    /// Unless `TAGGED`, the kernel makes no tags, and `take` gets none.
    fn run<const TAGGED: bool>(
        &mut self,
        kernel: Kernel,
        task: &Task,
        take: &mut dyn FnMut(&mut [u32], &[u32]),
    ) -> u64 {
        let Self { walker, batch } = self;
        let filter = Filter::new(&task.minimum, task.window.base());

        let mut total = 0;
        let mut flush = |batch: &mut Batch| {
            // The portable kernel leaves a 0 for each term that is not coprime, and this drops them.
            kernel.finish::<TAGGED>(batch);
            let len = std::mem::take(&mut batch.len);
            let tags = if TAGGED { &batch.tags[..len] } else { &[] };
            take(&mut batch.keys[..len], tags);
            total += len as u64;
        };
        batch.len = 0;
        walker.walk(kernel, &task.minimum, task.window, &mut |progressions| {
            kernel.expand::<TAGGED>(progressions, &filter, batch, &mut flush)
        });
        flush(batch);
        total
    }
}
