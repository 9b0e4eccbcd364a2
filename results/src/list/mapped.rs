//! Applies a function to each item of a stream on the threads of a pool, and keeps the items in order.

use rayon::ThreadPool;

use super::error::{Error, Result};
use crate::pipeline::Pipeline;

/// How many items may be under way for each thread. More keep the threads busy when items differ in cost, but each
/// holds about one batch in memory.
const JOBS_PER_THREAD: usize = 16;

/// Runs `produce` on this thread, which passes its items to the closure that it is given. `pool` applies `work` to
/// each item, and `take` gets the results in order on this thread. Without a pool, all of it happens on this thread.
///
/// If `produce` fails, the items before the failure are sound, so their results still go to `take`. They are dropped
/// only if it is the output that has failed.
pub fn map_in_order<T: Send + 'static, U: Send + 'static>(
    pool: Option<&ThreadPool>,
    produce: impl FnOnce(&mut dyn FnMut(T) -> Result<()>) -> Result<()>,
    work: impl Fn(T) -> U + Send + Clone + 'static,
    mut take: impl FnMut(U) -> Result<()>,
) -> Result<()> {
    let mut pipeline = Pipeline::new(pool, JOBS_PER_THREAD);
    let mut take_if_ready = |result: Option<U>| match result {
        Some(result) => take(result),
        None => Ok(()),
    };
    let produced = produce(&mut |item| {
        let work = work.clone();
        pipeline.push(move || work(item), &mut take_if_ready)
    });
    let has_output_failed = matches!(produced, Err(Error::Store(crate::Error::Output(_))));
    if !has_output_failed {
        pipeline.finish(take_if_ready)?;
    }
    produced
}
