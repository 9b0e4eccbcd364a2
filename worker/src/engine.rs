//! The engine: the worker's threads, and the bounds on how much work is under way at once.
//!
//! There are two sets of threads. The search threads do the computing. Each attempt also has a thread that may
//! block, which hands work to the search threads and waits for the network or the disk. So no async thread ever
//! blocks. An attempt starts only once it has [`Permits`], which keeps the search threads busy and the memory
//! bounded.

use std::sync::Arc;

use matoms_proto::STREAM_LIMIT;
use matoms_search::family::Wanted;
use matoms_search::{Family, Sieve, estimate};
use matoms_store::Level;
use matoms_store::block::{Computation, ROWS_PER_THREAD};
use matoms_store::evidence::Method;
use matoms_store::threads::{self, BlockingPool, Held};
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::assignment::{Assignment, Duty};
use crate::error::Error;

/// The most threads that may block, and so the most attempts that compute at once. It keeps a large machine from
/// starting three times as many threads as it has cores.
const MOST_BLOCKING_THREADS: usize = 64;
/// The memory that the searches of all attempts may hold together, for every eight search threads. With less, fewer
/// large blocks could be searched side by side.
const MEMORY_PER_EIGHT_THREADS: u64 = 400 << 20;
/// How many search threads one part that is being written is taken to keep busy. The smaller this is, the more
/// parts are written side by side.
const THREADS_PER_PART: u64 = 4;

pub struct Engine {
    /// The search threads.
    pub pool: ThreadPool,
    sieve: Sieve,
    blocking_threads: BlockingPool,
    /// It has two permits for each search thread, so that one attempt fills the gaps that another leaves.
    computing: Arc<Semaphore>,
    /// It has a permit for each attempt that may be under way, whether it computes or delivers.
    in_flight: Arc<Semaphore>,
}

/// An attempt's share of the engine.
pub struct Permits {
    /// This is given back when the computation is over.
    pub computing: OwnedSemaphorePermit,
    /// This is given back when the attempt is over.
    pub in_flight: OwnedSemaphorePermit,
}

impl Engine {
    /// Starts `threads` search threads, and the threads that may block.
    pub fn new(sieve: Sieve, threads: usize) -> Result<Self, Error> {
        // That is a blocking thread for each computing permit, and one to spare for short jobs such as deleting a
        // draft.
        let blocking_count = (2 * threads + 1).min(MOST_BLOCKING_THREADS);
        // Two more attempts may be under way than can compute, so that some deliver while the others search. But each
        // may have a call open, and a connection takes only `STREAM_LIMIT` of those.
        let most_in_flight = (2 * threads + 2).min(STREAM_LIMIT as usize);
        // The blocking threads start within the pool's first spawn, so that a refusal of either kind of thread
        // becomes the same error.
        let mut blocking_threads = None;
        let spawn = |thread: rayon::ThreadBuilder| {
            if blocking_threads.is_none() {
                blocking_threads = Some(BlockingPool::new("job", blocking_count)?);
            }
            let name = format!("search-{}", thread.index());
            threads::spawn(&name, || thread.run())?;
            Ok(())
        };
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .spawn_handler(spawn)
            .build()
            .map_err(Error::Threads)?;
        Ok(Self {
            pool,
            sieve,
            blocking_threads: blocking_threads.expect("a pool has a thread"),
            computing: Arc::new(Semaphore::new(2 * threads)),
            in_flight: Arc::new(Semaphore::new(most_in_flight)),
        })
    }

    /// Runs the known-answer test of each family whose files have this format version, and returns whether all pass.
    /// That test searches a few small cases and compares with results that are built in, to catch a faulty machine or
    /// build.
    pub fn knows_answers(&self, format_version: u32) -> bool {
        let mut families = Family::ALL
            .iter()
            .filter(|family| family.about().format_version == format_version);
        self.pool
            .install(|| families.all(|family| family.rules().knows_answers(self.sieve.kernel)))
    }

    /// Waits until an attempt at `assignment` may start.
    pub async fn permits(&self, level: Level, assignment: Assignment) -> Permits {
        const NEVER_CLOSED: &str = "the semaphore is never closed";
        let count = self.computing_permits_needed(level, assignment);
        let in_flight = self.in_flight.clone().acquire_owned().await;
        let computing = self.computing.clone().acquire_many_owned(count).await;
        Permits {
            computing: computing.expect(NEVER_CLOSED),
            in_flight: in_flight.expect(NEVER_CLOSED),
        }
    }

    /// An attempt takes a permit for each thread that it can keep busy. The permits bound the memory too: a search that
    /// needs a third of the memory takes at least a third of them. One that needs more than there is takes all, and so
    /// runs alone.
    fn computing_permits_needed(&self, level: Level, assignment: Assignment) -> u32 {
        let threads = self.pool.current_num_threads() as u64;
        let all_permits = 2 * threads;
        let all_memory = MEMORY_PER_EIGHT_THREADS * threads.div_ceil(8);
        let memory = assignment.span.rules().memory(assignment.span);

        let for_threads = threads_kept_busy(level, assignment, threads);
        let for_memory = (all_permits * memory).div_ceil(all_memory);
        for_threads.max(for_memory).min(all_permits) as u32
    }

    /// Describes a computation on this engine's search threads. It asks `wanted` now and then, and gives up once that
    /// returns `false`.
    pub fn computation<'a>(
        &'a self,
        level: Level,
        method: Method,
        wanted: Wanted<'a>,
    ) -> Computation<'a> {
        Computation {
            pool: &self.pool,
            sieve: self.sieve,
            method,
            level,
            wanted,
        }
    }

    /// Wraps a value whose drop may block, such as a draft, so that it is dropped on a blocking thread.
    pub fn hold<T: Send + 'static>(&self, value: T) -> Held<T> {
        self.blocking_threads.hold(value)
    }

    /// Starts `work` on a thread that may block. The receiver gets its result, or an error if it panics.
    pub fn spawn_blocking<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let engine = self.clone();
        let (sender, receiver) = oneshot::channel();
        self.blocking_threads.start(move || {
            let result = work(&engine);
            // The attempt may have been cancelled, and then nobody listens.
            let _ = sender.send(result);
        });
        receiver
    }
}

/// Estimates how many of the `threads` search threads an attempt at `assignment` can keep busy.
fn threads_kept_busy(level: Level, assignment: Assignment, threads: u64) -> u64 {
    // One thread reads a whole stored block.
    if assignment.stored.is_some() {
        return 1;
    }
    // These methods give each thread a whole position, that is, one x or one pair (z,w).
    let is_proof_of_counts = level == Level::Counts && assignment.method == Method::Proof;
    if assignment.method == Method::Plain || is_proof_of_counts {
        return threads.min(assignment.span.width().into());
    }
    if level == Level::Counts {
        return threads;
    }
    if assignment.duty == Duty::Write {
        return threads.min(THREADS_PER_PART);
    }
    // A block's rows are sorted and encoded in portions of `ROWS_PER_THREAD`, so a small block occupies few threads.
    let expected_rows = estimate::expected(assignment.span).factorizations as u64;
    (expected_rows / ROWS_PER_THREAD).clamp(1, threads)
}
