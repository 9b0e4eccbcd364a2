//! Searches consecutive blocks and encodes their rows, in parallel and in bounded memory.
//!
//! A block can have more rows than fit into memory, so the work goes in *rounds*. In each round all threads first
//! search for a bounded number of rows, and then encode row groups side by side. The search hands its rows over as
//! *runs*, each of one position. Rows that do not fill a row group wait for the next round, unless they are the last of
//! their block. So the row groups are the same for any number of threads.

use std::collections::VecDeque;
use std::ops::Range;

use matoms_search::family::{Round, Run, Searcher, Wanted};
use matoms_search::{Census, Columns, Family, Position, Query, Sieve, Span};
use rayon::prelude::*;

use super::cutter::GroupCutter;
use super::group::{GROUP_ROWS, RowGroup};
use super::proving_search::{Found, ProvingSearch};
use super::unwritten::Unwritten;
use crate::method::Method;
use crate::{Fault, Level, Table};

/// How many rows are unpacked at a time from the search's own form; their columns stay in the first-level cache.
const STRIDE: usize = 768;

/// About how many rows each thread sorts between two rounds of encoding. More rows would make the threads wait for each
/// other less often, and would take more memory.
pub const ROWS_PER_THREAD: u64 = 2 * GROUP_ROWS as u64;

/// One of the things that a round yields, in the order of the files. `block` is an index into the blocks that
/// [`Rounds`] was given.
pub(crate) enum RoundItem {
    /// The next row group of a block.
    Group { block: usize, group: RowGroup },
    /// The block has no more row groups, and this is its census.
    End { block: usize, census: Vec<Census> },
}

/// Where the rows of a level come from.
enum Source {
    Search(Searcher),
    /// Non-atoms, from splits that are checked and then dropped.
    Proof(ProvingSearch),
}

impl Source {
    /// The position of the next run, unless the search is over.
    fn upcoming(&mut self) -> Option<Position> {
        match self {
            Self::Search(search) => search.upcoming(),
            Self::Proof(search) => search.upcoming(),
        }
    }

    /// Searches for one round. Returns `None` once `wanted` returns false. Only a proof can find a fault.
    fn next(&mut self, round: Round, wanted: Wanted) -> Result<Option<Found>, Fault> {
        match self {
            Self::Search(search) => Ok(search.next(round, wanted).map(|found| Found {
                runs: found.runs,
                finished: found.finished,
            })),
            Self::Proof(search) => search.next(round, wanted),
        }
    }
}

/// A block that the search has begun, with those of its rows that are not yet encoded.
struct OpenBlock {
    /// Its index among the blocks.
    index: usize,
    /// Whether the search has found all of its rows.
    is_searched: bool,
    runs: VecDeque<Run>,
    /// How many rows of the first run are encoded already.
    encoded: usize,
}

impl OpenBlock {
    fn new(index: usize) -> Self {
        Self {
            index,
            is_searched: false,
            runs: VecDeque::new(),
            encoded: 0,
        }
    }

    /// How many of the waiting rows can be encoded. While more may come, only full row groups can.
    fn ready_rows(&self) -> usize {
        let in_runs: usize = self.runs.iter().map(|run| run.rows.count()).sum();
        let waiting = in_runs - self.encoded;
        if self.is_searched {
            waiting
        } else {
            waiting - waiting % GROUP_ROWS
        }
    }

    /// Encodes some of the waiting rows, which are numbered from 0. `rows` must start where a row group does.
    fn encode(&self, family: Family, table: Table, rows: Range<usize>) -> Vec<RowGroup> {
        let mut cutter = GroupCutter::new(family, table, rows.len() as u64);
        let mut groups = Vec::new();
        let mut batch = Columns::default();
        // These two count from the first row of the run at hand.
        let mut start = self.encoded + rows.start;
        let mut end = self.encoded + rows.end;
        for run in &self.runs {
            let length = run.rows.count();
            let stop = end.min(length);
            for at in (start..stop).step_by(STRIDE) {
                batch.clear();
                run.rows.unpack(at..stop.min(at + STRIDE), &mut batch);
                groups.extend(cutter.push(&batch).expect("runs are in order"));
            }
            start = start.saturating_sub(length);
            end = end.saturating_sub(length);
        }
        groups
    }

    /// Notes that the first so many waiting `rows` are encoded, and frees the runs that have no others.
    fn discard(&mut self, rows: usize) {
        self.encoded += rows;
        while let Some(run) = self.runs.front()
            && run.rows.count() <= self.encoded
        {
            self.encoded -= run.rows.count();
            self.runs.pop_front();
        }
    }
}

/// A computation of consecutive blocks that is under way.
pub(crate) struct Rounds<'a> {
    level: Level,
    blocks: &'a [Span],
    /// How much is searched in each round.
    round: Round,
    source: Source,
    /// The blocks that are begun and not ended, in order. Between two rounds there is one at most.
    open: Vec<OpenBlock>,
    /// The census of the positions of those blocks that the search has finished.
    census: VecDeque<Census>,
}

impl<'a> Rounds<'a> {
    /// Starts on `blocks`, of which there is one at least. A round keeps so many `threads` busy. `method` matters only
    /// for a proof at level `non-atoms`; all else is searched.
    pub fn new(
        sieve: Sieve,
        method: Method,
        level: Level,
        blocks: &'a [Span],
        threads: usize,
    ) -> Self {
        let span = blocks[0].hull(blocks[blocks.len() - 1]);
        let source = match (method, level) {
            (Method::Proof, Level::NonAtoms) => {
                Source::Proof(ProvingSearch::new(sieve.kernel, level, span))
            }
            _ => Source::Search(Query::new(level.listing(), span).search(sieve.kernel)),
        };
        let round = Round {
            threads,
            rows: threads as u64 * ROWS_PER_THREAD,
        };
        Self {
            level,
            blocks,
            round,
            source,
            open: Vec::new(),
            census: VecDeque::new(),
        }
    }

    /// Whether all blocks have ended.
    pub fn is_over(&mut self) -> bool {
        self.source.upcoming().is_none()
    }

    /// Does one round on the current pool, and returns what it has finished.
    pub fn next(&mut self, wanted: Wanted) -> Result<Vec<RoundItem>, Unwritten> {
        self.search(wanted)?;
        let groups = self.encode_ready_rows();
        Ok(self.hand_over(groups))
    }

    /// The index of the block that holds `position`.
    fn block_of(&self, position: Position) -> usize {
        self.blocks.partition_point(|block| block.last() < position)
    }

    /// The index of the block with which the search goes on, unless it is over.
    fn upcoming_block(&mut self) -> Option<usize> {
        let position = self.source.upcoming()?;
        Some(self.block_of(position))
    }

    /// Searches for one round, and adds the runs to their blocks.
    fn search(&mut self, wanted: Wanted) -> Result<(), Unwritten> {
        // A fault is reported for the block in which the round starts, though it may lie in a later one. A search that
        // is over has no such block, and finds no fault.
        let first_block = self.upcoming_block().unwrap_or(0);
        let found = match self.source.next(self.round, wanted) {
            Ok(Some(found)) => found,
            Ok(None) => return Err(Unwritten::Abandoned),
            Err(fault) => {
                let block = self.blocks[first_block];
                return Err(Unwritten::Wrong { block, fault });
            }
        };
        self.census.extend(found.finished);
        for run in found.runs {
            let index = self.block_of(run.census.position());
            if self.open.last().is_none_or(|open| open.index != index) {
                self.open.push(OpenBlock::new(index));
            }
            if self.level.row_table().is_some() {
                let open = self.open.last_mut().expect("the block is open");
                open.runs.push_back(run);
            }
        }
        // The search goes in order, so every open block is searched but the one with which it goes on.
        let unfinished = self.upcoming_block();
        for open in &mut self.open {
            open.is_searched = unfinished != Some(open.index);
        }
        Ok(())
    }

    /// Encodes the rows that are ready, each row group on one thread. Returns the groups in order.
    fn encode_ready_rows(&self) -> Vec<RowGroup> {
        let Some(table) = self.level.row_table() else {
            return Vec::new();
        };
        let family = self.blocks[0].family();
        let mut tasks = Vec::new();
        for open in &self.open {
            let ready = open.ready_rows();
            for start in (0..ready).step_by(GROUP_ROWS) {
                tasks.push((open, start..ready.min(start + GROUP_ROWS)));
            }
        }
        tasks
            .into_par_iter()
            .with_max_len(1)
            .flat_map_iter(|(open, rows)| open.encode(family, table, rows))
            .collect()
    }

    /// Assigns the encoded `groups` to their blocks, frees their rows, and ends the blocks that are searched.
    fn hand_over(&mut self, groups: Vec<RowGroup>) -> Vec<RoundItem> {
        let mut groups = groups.into_iter();
        let mut items = Vec::new();
        for open in &mut self.open {
            let block = open.index;
            let ready = open.ready_rows();
            for group in groups.by_ref().take(ready.div_ceil(GROUP_ROWS)) {
                items.push(RoundItem::Group { block, group });
            }
            open.discard(ready);
            if open.is_searched {
                let positions = self.blocks[block].width() as usize;
                let census = self.census.drain(..positions).collect();
                items.push(RoundItem::End { block, census });
            }
        }
        self.open.retain(|open| !open.is_searched);
        items
    }
}
