//! Runs jobs on a thread pool, and hands their results to the calling thread in the order of the jobs.
//!
//! Each job has a small channel of its own, and the caller reads only the channel of the oldest job. Both the number
//! of jobs and the size of the channels are limited, so a slow consumer stalls the jobs and memory stays bounded.
//!
//! The consumer is a closure, called `take` throughout. It gets `Some(result)` for each result. During a long wait it
//! gets `None` now and then, so that it can show progress, or give up by returning an error.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use matoms_search::family::Wanted;
use rayon::ThreadPool;

/// How long the caller waits for a result before `take` gets `None`. It is short enough that a person sees no delay.
const TICK: Duration = Duration::from_millis(60);
/// How many results one job may have waiting before it blocks. More would smooth out the work, and take more memory.
const RESULTS_AHEAD: usize = 4;

/// A queue of running jobs. Dropping it cancels the jobs that have not started, and does not wait for the others.
pub struct Pipeline<'a, T> {
    /// The pool that runs the jobs. Without one, each job runs on the calling thread as soon as it is pushed.
    pool: Option<&'a ThreadPool>,
    /// The most jobs that may be in the queue at once.
    max_jobs: usize,
    /// The channel of each job in the queue, oldest first. A job that panics sends its panic.
    channels: VecDeque<Receiver<std::thread::Result<T>>>,
    /// This is set when the pipeline is dropped.
    is_abandoned: Arc<AtomicBool>,
}

/// What waiting for the oldest job has brought.
enum Received<T> {
    Result(T),
    /// The job is still at work.
    Timeout,
    /// The job has ended and has left the queue, or the queue was empty.
    End,
}

impl<'a, T: Send + 'static> Pipeline<'a, T> {
    /// Makes a queue for up to `per_thread` jobs for each thread of `pool`. The later jobs keep the other threads busy
    /// while the caller waits for the oldest.
    pub fn new(pool: Option<&'a ThreadPool>, per_thread: usize) -> Self {
        // A caller that is itself a thread of the pool runs its jobs directly. If it waited for them, there might be
        // no other thread to run them.
        let pool = pool.filter(|pool| pool.current_thread_index().is_none());
        let threads = pool.map_or(1, ThreadPool::current_num_threads);
        Self {
            pool,
            max_jobs: per_thread * threads,
            channels: VecDeque::new(),
            is_abandoned: Arc::default(),
        }
    }

    /// Starts a `job` that has one result. Before that, it hands `take` the results that are ready, and waits for
    /// more if the queue is full. During a long wait `take` gets `None` now and then, and so the chance to give up.
    pub fn push<E>(
        &mut self,
        job: impl FnOnce() -> T + Send + 'static,
        take: impl FnMut(Option<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.push_stream(|emit| _ = emit(job()), take)
    }

    /// Like [`push`](Self::push), for a job with any number of results. The job passes each result to the function
    /// that it is given. That function blocks while the job is a few results ahead of `take`, and returns `false` once
    /// no more results are wanted.
    pub fn push_stream<E>(
        &mut self,
        job: impl FnOnce(&mut dyn FnMut(T) -> bool) + Send + 'static,
        mut take: impl FnMut(Option<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(pool) = self.pool else {
            return run_on_this_thread(job, take);
        };
        self.wait_until_at_most(self.max_jobs - 1, &mut take)?;
        self.take_ready_results(&mut take)?;

        let (sender, receiver) = sync_channel(RESULTS_AHEAD);
        self.channels.push_back(receiver);
        let is_abandoned = self.is_abandoned.clone();
        // Jobs start in order, so the oldest never waits for a thread that a later one blocks.
        pool.spawn_fifo(move || {
            if is_abandoned.load(Ordering::Relaxed) {
                return;
            }
            let mut emit = |result| sender.send(Ok(result)).is_ok();
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(&mut emit))) {
                // Sending fails only if nobody wants the result any more.
                let _ = sender.send(Err(panic));
            }
        });
        Ok(())
    }

    /// Waits for all jobs, and hands `take` all results that are left.
    pub fn finish<E>(mut self, mut take: impl FnMut(Option<T>) -> Result<(), E>) -> Result<(), E> {
        self.wait_until_at_most(0, &mut take)
    }

    /// Waits up to `patience` for the oldest job. `take` gets its next result, or `None` if the time runs out, and is
    /// not called if the job has ended. Returns whether any job is left in the queue.
    pub fn poll<E>(
        &mut self,
        patience: Duration,
        take: impl FnOnce(Option<T>) -> Result<(), E>,
    ) -> Result<bool, E> {
        match self.receive(patience) {
            Received::Result(result) => take(Some(result))?,
            Received::Timeout => take(None)?,
            Received::End => {}
        }
        Ok(!self.channels.is_empty())
    }

    /// Waits up to `patience` for the next result of the oldest job. If that job has panicked, so does this thread.
    fn receive(&mut self, patience: Duration) -> Received<T> {
        let Some(oldest) = self.channels.front() else {
            return Received::End;
        };
        match oldest.recv_timeout(patience) {
            Ok(Ok(result)) => Received::Result(result),
            Ok(Err(panic)) => resume_unwind(panic),
            Err(RecvTimeoutError::Timeout) => Received::Timeout,
            Err(RecvTimeoutError::Disconnected) => {
                self.channels.pop_front();
                Received::End
            }
        }
    }

    /// Hands results to `take` until at most so many `jobs` are left in the queue.
    fn wait_until_at_most<E>(
        &mut self,
        jobs: usize,
        mut take: impl FnMut(Option<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        while self.channels.len() > jobs {
            self.poll(TICK, &mut take)?;
        }
        Ok(())
    }

    /// Hands `take` the results that can be had without waiting.
    fn take_ready_results<E>(
        &mut self,
        mut take: impl FnMut(Option<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        while !self.channels.is_empty() {
            match self.receive(Duration::ZERO) {
                Received::Result(result) => take(Some(result))?,
                Received::Timeout => break,
                Received::End => {}
            }
        }
        Ok(())
    }
}

impl<T> Drop for Pipeline<'_, T> {
    fn drop(&mut self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }
}

/// Runs `job` without a pool. Its results go straight to `take`, until that fails.
fn run_on_this_thread<T, E>(
    job: impl FnOnce(&mut dyn FnMut(T) -> bool),
    mut take: impl FnMut(Option<T>) -> Result<(), E>,
) -> Result<(), E> {
    let mut outcome = Ok(());
    job(&mut |result| {
        if outcome.is_ok() {
            outcome = take(Some(result));
        }
        outcome.is_ok()
    });
    outcome
}

/// Calls `next` on the pool again and again until it returns `None`, and hands each item to `take` on this thread.
///
/// Only one call of `next` runs at a time, and it may use all threads of the pool. It runs while `take` deals with
/// the previous item. Its argument tells whether its item is still wanted. During a long wait `take` gets `None` now
/// and then.
pub fn ahead<T: Send + 'static, E>(
    pool: Option<&ThreadPool>,
    mut next: impl FnMut(Wanted) -> Option<T> + Send + 'static,
    mut take: impl FnMut(Option<T>) -> Result<(), E>,
) -> Result<(), E> {
    let mut previous_item = None;
    loop {
        let mut pipeline = Pipeline::new(pool, 1);
        let is_abandoned = pipeline.is_abandoned.clone();
        // The job owns `next` while it runs, and gives it back along with the item.
        let job = move || {
            let item = next(&|| !is_abandoned.load(Ordering::Relaxed));
            (item, next)
        };
        let mut job_result = None;
        // Without a pool the result comes here already. With one it comes in `finish`.
        pipeline.push(job, |result| {
            job_result = result;
            Ok::<_, E>(())
        })?;
        if let Some(item) = previous_item.take() {
            take(Some(item))?;
        }
        pipeline.finish(|result| {
            // `None` means that the job is still at work, and `take` is told so.
            if result.is_none() {
                return take(None);
            }
            job_result = result;
            Ok(())
        })?;
        (previous_item, next) = job_result.expect("the job is finished");
        if previous_item.is_none() {
            return Ok(());
        }
    }
}
