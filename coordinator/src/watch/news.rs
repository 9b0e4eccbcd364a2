//! What the threads of a coordinator tell its log.

use matoms_store::count::Miscount;
use matoms_text::Label;

use crate::queue::Report;

pub enum News {
    Queue(Report),
    /// A worker cannot write its files.
    Disk {
        name: Label,
        cause: String,
    },
    /// A count refutes so many blocks.
    Miscounted {
        first: Miscount,
        blocks: usize,
    },
    /// A worker was turned away for the limit on open files.
    Crowded {
        files: usize,
        workers: usize,
    },
}
