//! The messages to the log thread. Writing to standard error can block, so busy threads send these instead.

use matoms_store::count::Miscount;
use matoms_text::Label;

use crate::queue::Report;

pub enum News {
    /// Something has happened in the queue.
    Queue(Report),
    /// The worker with this name cannot write its files.
    WorkerDiskFailed { name: Label, cause: String },
    /// A count refutes this many blocks. `first` is the lowest wrong x.
    Miscounted { first: Miscount, blocks: usize },
    /// A worker was turned away, because the limit of `files` open files admits only `workers` workers.
    TooFewFiles { files: usize, workers: usize },
}
