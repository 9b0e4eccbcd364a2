//! Gets the rows of a table, from a search or from a results folder.
//!
//! A [`TableReader`] holds no rows and no threads, so a Python table can keep one for as long as it likes. Each reading
//! starts a pool of its own, and computes or reads the rows anew.

use std::io;

use matoms::commands::rows::unwrapped;
use matoms_results::list::{self, Source, Watch};
use matoms_results::table;
use matoms_store::folder::Folder;
use matoms_store::threads;
use matoms_worker::Threads;

/// Some rows of a table, as one vector of values for each column.
pub type Columns = Vec<Vec<u64>>;

/// All that is needed to get the rows of one table.
pub struct TableReader {
    /// Which rows and columns.
    pub table: table::Request,
    /// The folder that the rows come from. Without one, they are searched for.
    pub folder: Option<Folder>,
    /// `None` stands for all the threads that the process is allocated.
    pub threads: Option<usize>,
}

impl TableReader {
    pub fn source(&self) -> Source<'_> {
        match &self.folder {
            Some(folder) => Source::folder(folder),
            None => Source::search(),
        }
    }

    /// Starts a pool of threads, and calls `work` with the source of the rows, set to use that pool.
    fn on_new_pool<T>(&self, work: impl FnOnce(Source) -> list::Result<T>) -> anyhow::Result<T> {
        // This tunes the allocator for a search, as the command does at its start.
        matoms::keep_freed_memory();
        let pool = threads::pool("work", Threads::choose(self.threads).count)?;
        // `unwrapped` sorts the error into bad input or a failure, which decides the Python exception.
        work(self.source().on(&pool)).map_err(unwrapped)
    }

    /// The number of rows. An error of `watch` stops the count.
    pub fn count(&self, watch: Watch) -> anyhow::Result<u128> {
        self.on_new_pool(|source| self.table.count(source, watch))
    }

    /// Hands the rows to `sink` in order, a batch at a time. An error of `watch` or of `sink` stops that.
    pub fn stream(
        &self,
        watch: Watch,
        mut sink: impl FnMut(Columns) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let take_batch = |batch: list::Batch| {
            sink(batch.columns()).map_err(matoms_results::Error::Output)?;
            Ok(())
        };
        self.on_new_pool(|source| self.table.stream(source, watch, take_batch))
    }
}
