//! The settings of a worker: which coordinator it works for, under what name, and with how many threads.

use std::path::PathBuf;
use std::time::Duration;

use matoms_proto::{Address, Transport};
use matoms_search::Sieve;
use matoms_text::Label;

use crate::machine::machine_name;
use crate::threads::Threads;

/// How a worker is to run. Start from [`Settings::new`], and change the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The path of the join file. It is read anew before each try to connect, since the coordinator may have moved.
    pub join: PathBuf,
    /// The name of this program in the ledger, by which a bad build can be traced.
    pub build: Label,
    /// An address to use in place of the one in the join file.
    pub coordinator: Option<Address>,
    /// The way to call a coordinator in the same process, in place of the network.
    pub in_process: Option<Transport>,
    /// The results folder as this machine sees it. The worker then writes its files there instead of streaming them.
    pub write_to: Option<PathBuf>,
    /// The name of this machine. Workers with different names confirm each other's results, so all workers of one
    /// machine should have the same name, and no other machine should have it.
    pub name: Label,
    /// How many threads search.
    pub threads: usize,
    /// The version of the search that runs, in vector or in portable code. All versions give the same bytes.
    pub sieve: Sieve,
    /// How long to go on trying without reaching a coordinator. [`Duration::MAX`] stands for ever.
    pub give_up_after: Duration,
    /// Whether the worker stays when a run is complete, and waits for the next one with the same join file. It then
    /// never gives up.
    pub stay: bool,
    /// Whether the worker accepts a join file without a certificate, and so speaks plain text.
    pub insecure: bool,
}

impl Settings {
    /// Returns the settings of a worker that streams, under this machine's name, on all the threads that the
    /// process is allocated. It gives up after 15 minutes without a coordinator.
    pub fn new(join: impl Into<PathBuf>, build: Label) -> Self {
        Self {
            join: join.into(),
            build,
            coordinator: None,
            in_process: None,
            write_to: None,
            name: machine_name(),
            threads: Threads::choose(None).count,
            sieve: Sieve::default(),
            give_up_after: Duration::from_secs(15 * 60),
            stay: false,
            insecure: false,
        }
    }
}
