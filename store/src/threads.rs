//! Threads that are started up front, so that a limit on their number is an error and not a hang.
//!
//! Clusters often limit the threads and the memory of a job. The functions here turn a refusal into an error that names
//! the limit to raise. A [`BlockingPool`] has such threads for calls that may block, such as those to a slow disk.

use std::io;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::JoinHandle;

#[allow(deprecated)]
pub use crate::compat::Crew;

/// More bytes than a thread needs to start: Rust's default stack of 2 MiB, and as much again for all else.
const THREAD_MEMORY: usize = 4 << 20;

/// What to do about memory that the system refused.
pub const MEMORY_ADVICE: &str =
    "raise `ulimit -v` or the job's limit on memory, or lower --threads";

/// Locks `mutex`, even if a thread has panicked while holding it. That panic stops the run by itself, and need not be
/// repeated by whoever locks next.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Fails if the process cannot get the memory that one more thread needs.
fn check_memory() -> io::Result<()> {
    match memmap2::MmapMut::map_anon(THREAD_MEMORY) {
        Ok(_trial) => Ok(()),
        Err(_) => Err(io::Error::new(
            io::ErrorKind::OutOfMemory,
            format!("out of memory for a thread; {MEMORY_ADVICE}"),
        )),
    }
}

/// The error for a thread that the system refused, with advice. The system gives the same `cause` for too many threads
/// and for too little memory, so the memory is tried to tell them apart.
pub fn refused(cause: impl std::fmt::Display) -> io::Error {
    if let Err(out_of_memory) = check_memory() {
        return out_of_memory;
    }
    io::Error::other(format!(
        "the system allows no more threads ({cause}); raise `ulimit -u` or the limit on tasks, or lower --threads"
    ))
}

/// Starts a thread, and returns once it runs. The memory is tried first, since a thread that gets its stack and then no
/// more memory would abort the process.
pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    check_memory()?;
    let (running, started) = mpsc::channel::<()>();
    let work = move || {
        drop(running);
        work()
    };
    let builder = std::thread::Builder::new().name(name.into());
    let handle = builder.spawn(work).map_err(refused)?;
    // Nothing is sent. This returns when the new thread drops the sender.
    let _ = started.recv();
    Ok(handle)
}

/// A rayon pool whose threads have all started.
pub fn pool(name: &str, threads: usize) -> io::Result<rayon::ThreadPool> {
    let start = |thread: rayon::ThreadBuilder| spawn(name, || thread.run()).map(drop);
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .spawn_handler(start)
        .build()
        .map_err(io::Error::other)
}

type Task = Box<dyn FnOnce() + Send>;

/// A pool of a fixed number of threads for tasks that block. The tasks wait in one queue, and each thread does one at a
/// time. Unlike the threads of a rayon pool, they do not take up a second task while the first waits.
///
/// The threads end once the pool and all its [`Held`] values are dropped, and the queue is empty.
pub struct BlockingPool(mpsc::Sender<Task>);

impl BlockingPool {
    /// Starts so many `threads`, all with this `name`.
    pub fn new(name: &str, threads: usize) -> io::Result<Self> {
        let (sender, queue) = mpsc::channel::<Task>();
        let queue = Arc::new(Mutex::new(queue));
        for _ in 0..threads {
            let queue = queue.clone();
            spawn(name, move || run_tasks(&queue))?;
        }
        Ok(Self(sender))
    }

    /// Queues `task` for the next free thread, and returns at once.
    pub fn start(&self, task: impl FnOnce() + Send + 'static) {
        self.0
            .send(Box::new(task))
            .expect("the threads live as long as the pool");
    }

    /// Wraps `value`, so that it will be dropped on a thread of this pool.
    pub fn hold<T: Send + 'static>(&self, value: T) -> Held<T> {
        Held {
            value: Some(value),
            pool: Self(self.0.clone()),
        }
    }
}

/// What each thread of a [`BlockingPool`] does.
fn run_tasks(queue: &Mutex<mpsc::Receiver<Task>>) {
    while let Some(task) = next_task(queue) {
        // The thread outlives a task that panics. Whoever waits for that task finds its reply dropped.
        let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(task));
    }
}

/// Waits for a task, and returns `None` once no more can come. The queue is unlocked again before the task runs.
fn next_task(queue: &Mutex<mpsc::Receiver<Task>>) -> Option<Task> {
    queue.lock().ok()?.recv().ok()
}

/// A value that is dropped on a thread of a [`BlockingPool`]. It is for values whose drop closes or deletes a file, and
/// so may hang, when they are owned by a thread that must not.
pub struct Held<T: Send + 'static> {
    /// `None` only while the wrapper is being consumed.
    value: Option<T>,
    pool: BlockingPool,
}

const HELD: &str = "it is held until it is dropped";

impl<T: Send + 'static> Held<T> {
    /// Takes the value out. The caller then drops it, and so must be a thread that may block.
    pub fn into_inner(mut self) -> T {
        self.value.take().expect(HELD)
    }
}

impl<T: Send + 'static> Deref for Held<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect(HELD)
    }
}

impl<T: Send + 'static> DerefMut for Held<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect(HELD)
    }
}

impl<T: Send + 'static> Drop for Held<T> {
    fn drop(&mut self) {
        if let Some(value) = self.value.take() {
            self.pool.start(move || drop(value));
        }
    }
}
