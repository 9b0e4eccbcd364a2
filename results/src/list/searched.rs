//! Streams the rows that a search finds.
//!
//! The search goes in *rounds*, each of which uses all threads and finds a bounded number of rows. The next round is
//! searched while the rows of the last one go out. If the rows are listed for a folder that does not store them, the
//! census of each round is compared with the folder's census before any row of that round goes out.
//!
//! A *position* is an x, or a pair (z,w), and a *key* names one matrix of a position. A round yields *runs*, each of
//! which is some consecutive rows of one position. A large position can take several rounds.

use std::path::PathBuf;

use matoms_search::family::{Found, Round, Run, Searcher, Wanted};
use matoms_search::{Census, Columns, Kernel, Key, Listing, Query};
use rayon::ThreadPool;

use super::batch::{BATCH_ROWS, Batch, Content, SharedRows, Sink};
use super::cutter::Cutter;
use super::error::{Error, Result};
use super::meter::{END_OF_POSITION, Meter};
use crate::block::ROWS_PER_THREAD;
use crate::folder::Folder;
use crate::pipeline::ahead;

/// Within the rows of one position, progress is reported after this many batches. Each report unpacks a row.
const BATCHES_PER_REPORT: usize = 16;

/// A folder's census, which is read one part at a time as the search moves on.
struct StoredCensus<'a> {
    folder: &'a Folder,
    /// The census file that was read last.
    path: PathBuf,
    /// The rows of that file.
    rows: Vec<Census>,
}

impl<'a> StoredCensus<'a> {
    fn new(folder: &'a Folder) -> Self {
        Self {
            folder,
            path: PathBuf::new(),
            rows: Vec::new(),
        }
    }

    /// Fails unless the folder has the same row as `found`. The positions must rise from call to call.
    fn check(&mut self, found: &Census) -> Result<()> {
        let position = found.position();
        let needs_next_part = self
            .rows
            .last()
            .is_none_or(|last| last.position() < position);
        if needs_next_part {
            let part = self
                .folder
                .manifest
                .part_of(position)
                .expect("the folder covers the query");
            self.rows = self.folder.census(part)?;
            // The first file of a part is its census.
            self.path = self.folder.root.join(&part.files[0].path);
        }
        let index = self.rows.partition_point(|row| row.position() < position);
        if self.rows[index] != *found {
            return Err(Error::Differs {
                path: self.path.clone(),
                x: position.0,
            });
        }
        Ok(())
    }
}

/// What one round of the search has found.
struct FinishedRound {
    found: Found,
    /// The census of the positions that the round has finished. With a folder, it ignores the query's bound on y, as
    /// the folder's census does.
    census_to_check: Vec<Census>,
}

/// Hands `sink` the rows of `search`, which is a search for all or some positions of `query`. If there is a `folder`,
/// it fails at the first position whose census differs from the folder's.
pub(super) fn stream(
    folder: Option<&Folder>,
    pool: Option<&ThreadPool>,
    query: Query,
    mut search: Searcher,
    meter: &mut Meter,
    cutter: &mut Cutter,
    sink: Sink,
) -> Result<()> {
    let rules = query.span.rules();
    let threads = pool.map_or(1, ThreadPool::current_num_threads);
    let round_size = Round {
        threads,
        rows: threads as u64 * ROWS_PER_THREAD,
    };
    let has_folder = folder.is_some();
    // It returns `None` at the end of the search, and if the round is no longer wanted.
    let search_next_round = move |wanted: Wanted| {
        // This ends the rounds if no position is left.
        search.upcoming()?;
        let found = search.next(round_size, wanted)?;
        let census_to_check = match query.max_y {
            Some(max_y) if has_folder => {
                let max_y = max_y.min(rules.y_limit());
                // The search has stopped at the bound on y, and the folder's census has not. So the census of these
                // positions is completed by a further search.
                rules.complete(Kernel::detect(), &found.finished, max_y, wanted)?
            }
            _ => found.finished.clone(),
        };
        Some(FinishedRound {
            found,
            census_to_check,
        })
    };

    let mut stored_census = folder.map(StoredCensus::new);
    ahead(pool, search_next_round, |round: Option<FinishedRound>| {
        let Some(FinishedRound {
            found,
            census_to_check,
        }) = round
        else {
            // The round is still being searched.
            return Ok(meter.repeat()?);
        };
        if let Some(stored_census) = &mut stored_census {
            for census in &census_to_check {
                stored_census.check(census)?;
            }
        }
        for run in found.runs {
            send_run(run, meter, cutter, sink)?;
        }
        if query.table == Listing::Census
            && let Some(last) = found.finished.last()
        {
            meter.reach(last.position(), END_OF_POSITION)?;
            sink(Batch(Content::Census(found.finished)))?;
        }
        Ok(())
    })
}

/// Hands `sink` the rows of `run`, which are consecutive rows of one position, and reports the progress on the way.
fn send_run(run: Run, meter: &mut Meter, cutter: &mut Cutter, sink: Sink) -> Result<()> {
    let position = run.census.position();
    let rows = SharedRows::Found(run.rows.into());
    if rows.count() == 0 {
        // No row shows how far the search has come, but the run's share of the census does.
        return Ok(meter.reach(position, Key(run.census.largest_y))?);
    }
    let mut scratch = Columns::default();
    meter.reach(position, rows.matrix(0, &mut scratch).key)?;
    for (index, batch) in cutter.cut(&rows, 0).enumerate() {
        if index > 0 && index.is_multiple_of(BATCHES_PER_REPORT) {
            // The batches before this one have at least so many rows.
            let rows_sent = index * BATCH_ROWS;
            meter.reach(position, rows.matrix(rows_sent, &mut scratch).key)?;
        }
        sink(batch)?;
    }
    Ok(())
}
