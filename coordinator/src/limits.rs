//! Shares out the files that the process may have open, so that no number of connections can take them all.
//!
//! Every connection is an open file. If workers could use up the limit, the coordinator could not open a result file,
//! and would stop. So a part is set aside for its own work, and only as many workers are admitted as fit into the rest.

use rustix::process::{Resource, getrlimit, setrlimit};

use crate::queue::WORKER_LIMIT;

/// An allowance, not an exact count, for the files whose number does not grow with the load: standard streams, ports,
/// the ledger and journals. Each part may have a journal, but at most eight are kept open.
const ALWAYS_OPEN: usize = 28;
/// The most files that are set aside for uploads, merges and the HTTP port. They are called the *reserve*.
const LARGEST_RESERVE: usize = 512;
/// A worker has one connection for its polls, and one for all else.
const CONNECTIONS_PER_WORKER: usize = 2;
/// This many files admit [`WORKER_LIMIT`] workers, with one connection in eight to spare.
const WANTED_FILES: usize =
    CONNECTIONS_PER_WORKER * WORKER_LIMIT * 8 / 7 + 1 + LARGEST_RESERVE + ALWAYS_OPEN;
/// With fewer files than this, the reserve would not be enough for a single thread.
const FEWEST_FILES: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How many files may be open. The other limits follow from this.
    pub files: usize,
    /// How many connections the gRPC port accepts.
    pub connections: usize,
    /// How many workers are admitted.
    pub workers: usize,
    /// How many connections the HTTP port accepts.
    pub http_connections: usize,
    /// How many uploads may keep a file open.
    pub uploads: usize,
    /// The size of the three pools of threads: for merges, for counting splits, and for taking in deliveries, which
    /// gets some more. It is set by the merges, each of which has up to four files open.
    pub threads: usize,
}

impl Limits {
    /// Raises the process's limit on open files towards `WANTED_FILES`, and shares out at most that many, since more
    /// would admit no more workers. It fails if there are too few.
    pub fn claim() -> std::io::Result<Self> {
        let files = raise_file_limit().min(WANTED_FILES as u64) as usize;
        if files < FEWEST_FILES {
            return Err(std::io::Error::other(format!(
                "it takes {FEWEST_FILES} open files, and `ulimit -n` allows {files}"
            )));
        }
        let reserve = (files / 4).min(LARGEST_RESERVE);
        let connections = files - reserve - ALWAYS_OPEN;
        // These are for `status`, and for workers that must be told to wait.
        let spare_connections = (connections / 8).max(8);
        let workers = (connections - spare_connections) / CONNECTIONS_PER_WORKER;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // The HTTP port and the merges, at four files to a thread, may each take a quarter of the reserve, and the
        // uploads an eighth. The rest is to spare.
        Ok(Self {
            files,
            connections,
            workers: workers.min(WORKER_LIMIT),
            http_connections: reserve / 4,
            uploads: reserve / 8,
            threads: cores.min(reserve / 16),
        })
    }
}

/// Raises the soft limit on open files, which is usually 1,024, to [`WANTED_FILES`] or the hard limit, whichever is
/// lower. A higher soft limit stays, but an unlimited one is set to `WANTED_FILES`. Returns the limit that then holds,
/// or `WANTED_FILES` if there is still none.
fn raise_file_limit() -> u64 {
    let wanted = WANTED_FILES as u64;
    // In these fields, `None` means that there is no limit.
    let mut limit = getrlimit(Resource::Nofile);
    let before = limit.current.unwrap_or(wanted);
    let allowed = limit.maximum.unwrap_or(u64::MAX);
    let raised = wanted.min(allowed).max(before);
    limit.current = Some(raised);
    match setrlimit(Resource::Nofile, limit) {
        Ok(()) => raised,
        Err(_) => before,
    }
}
