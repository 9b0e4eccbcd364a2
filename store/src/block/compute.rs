//! Searches one block, and hands its row groups to the caller as they are finished.
//!
//! The threads of a pool search and encode in [`Rounds`]. Between two rounds the calling thread passes the row groups
//! on, so a slow receiver holds the search back, and rows do not pile up in memory.

use matoms_search::{Census, Query, Sieve, Span};
use rayon::ThreadPool;

use super::group::RowGroup;
use super::rounds::{RoundItem, Rounds};
use crate::Level;
use crate::method::Method;

/// Hands `emit` the row groups of `block` in order, and returns the block's census. Returns `None` soon after `wanted`
/// returns false. `emit` runs on the calling thread and may block; the search then waits.
pub fn compute<E>(
    pool: &ThreadPool,
    sieve: Sieve,
    level: Level,
    block: Span,
    wanted: impl Fn() -> bool + Send + Sync,
    mut emit: impl FnMut(RowGroup) -> Result<(), E>,
) -> Result<Option<Vec<Census>>, E> {
    // With no rows to hold, the threads need not wait for each other between rounds.
    if level == Level::Counts {
        let query = Query::new(level.listing(), block);
        return Ok(pool.install(|| query.census(sieve.kernel, &wanted)));
    }
    let blocks = [block];
    let threads = pool.current_num_threads();
    let mut rounds = Rounds::new(sieve, Method::Search, level, &blocks, threads);
    // Without a proof nothing is checked, so a round fails only by being abandoned.
    while let Ok(items) = pool.install(|| rounds.next(&wanted)) {
        for item in items {
            match item {
                RoundItem::Group { group, .. } => emit(group)?,
                RoundItem::End { census, .. } => return Ok(Some(census)),
            }
        }
    }
    Ok(None)
}
