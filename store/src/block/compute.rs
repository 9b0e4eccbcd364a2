//! Searches a block and encodes it, in parallel and in bounded memory.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::Range;

use matoms_search::family::{Round, Run, Searcher, Wanted};
use matoms_search::{Census, Columns, Family, Position, Query, Sieve, Span};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::group::{GROUP_ROWS, GroupEncoder, RowGroup};
use super::proving_search::{Found, ProvingSearch, STRIDE};
use super::stream::BlockWriter;
use super::unwritten::Unwritten;
use crate::method::Method;
use crate::{Fault, Level, Table};

/// About how many rows each thread sorts between two rounds of encoding.
pub const ROWS_PER_THREAD: u64 = 2 * GROUP_ROWS as u64;

/// Sorted rows that wait for their row group to fill.
#[derive(Default)]
struct Backlog {
    runs: VecDeque<Run>,
    /// Rows of the first run that are encoded already.
    skip: usize,
}

impl Backlog {
    fn len(&self) -> usize {
        self.runs.iter().map(|run| run.rows.count()).sum::<usize>() - self.skip
    }

    fn encode(&self, family: Family, table: Table, rows: Range<usize>) -> RowGroup {
        let mut encoder = GroupEncoder::of(family, table, rows.len());
        let (mut columns, mut positions) = (Columns::default(), Vec::new());
        let (mut start, mut end) = (self.skip + rows.start, self.skip + rows.end);
        for Run { census, rows: run } in &self.runs {
            let stop = end.min(run.count());
            for at in (start..stop).step_by(STRIDE) {
                columns.clear();
                run.unpack(at..stop.min(at + STRIDE), &mut columns);
                encoder.push(&columns);
            }
            positions.extend((start < stop).then_some(census.position()));
            (start, end) = (
                start.saturating_sub(run.count()),
                end.saturating_sub(run.count()),
            );
        }
        encoder.finish(
            Span::of(positions[0], positions[positions.len() - 1]).expect("runs are in order"),
        )
    }

    fn discard(&mut self, rows: usize) {
        self.skip += rows;
        while let Some(len) = self
            .runs
            .front()
            .map(|run| run.rows.count())
            .filter(|&len| len <= self.skip)
        {
            self.skip -= len;
            self.runs.pop_front();
        }
    }
}

/// What a round yields, in the order of the files. Blocks are given by their index.
pub(crate) enum Piece {
    Group { block: usize, group: RowGroup },
    End { block: usize, census: Vec<Census> },
}

/// A block that has had some of its runs.
struct Open {
    block: usize,
    backlog: Backlog,
    /// How many of the backlog's rows this round encodes, and whether they are the last.
    ready: usize,
    is_whole: bool,
}

/// Where the rows of a level come from.
enum Source {
    Search(Searcher),
    /// Non-atoms, from splits that are checked and then dropped.
    Proof(ProvingSearch),
}

impl Source {
    fn upcoming(&mut self) -> Option<Position> {
        match self {
            Self::Search(search) => search.upcoming(),
            Self::Proof(search) => search.upcoming(),
        }
    }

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

/// Searches and encodes consecutive blocks, a bounded number of rows at a time.
pub(crate) struct Rounds<'a> {
    level: Level,
    blocks: &'a [Span],
    round: Round,
    search: Source,
    open: Vec<Open>,
    /// Of the finished positions of the open blocks.
    census: VecDeque<Census>,
}

impl<'a> Rounds<'a> {
    /// A round keeps so many `threads` busy.
    pub fn new(
        sieve: Sieve,
        method: Method,
        level: Level,
        blocks: &'a [Span],
        threads: usize,
    ) -> Self {
        let span = blocks[0].hull(blocks[blocks.len() - 1]);
        let search = match (method, level) {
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
            search,
            open: Vec::new(),
            census: VecDeque::new(),
        }
    }

    pub fn is_over(&mut self) -> bool {
        self.search.upcoming().is_none()
    }

    /// One round on the current pool.
    pub fn next(&mut self, wanted: Wanted) -> Result<Vec<Piece>, Unwritten> {
        let (blocks, table) = (self.blocks, self.level.row_table());
        let block_of = |position: Position| blocks.partition_point(|block| block.last() < position);
        let at_hand = blocks[self.search.upcoming().map_or(0, block_of)];
        let found = self
            .search
            .next(self.round, wanted)
            .map_err(|fault| Unwritten::Wrong {
                block: at_hand,
                fault,
            })?;
        let Found { runs, finished } = found.ok_or(Unwritten::Abandoned)?;
        self.census.extend(finished);
        for run in runs {
            let block = block_of(run.census.position());
            if self.open.last().is_none_or(|open| open.block != block) {
                self.open.push(Open {
                    block,
                    backlog: Backlog::default(),
                    ready: 0,
                    is_whole: false,
                });
            }
            self.open
                .last_mut()
                .expect("the block is open")
                .backlog
                .runs
                .extend(table.and(Some(run)));
        }

        let (unfinished, mut cuts) = (self.search.upcoming().map(block_of), Vec::new());
        for (index, open) in self.open.iter_mut().enumerate() {
            open.is_whole = unfinished != Some(open.block);
            open.ready = open.backlog.len()
                - if open.is_whole {
                    0
                } else {
                    open.backlog.len() % GROUP_ROWS
                };
            cuts.extend(
                (0..open.ready)
                    .step_by(GROUP_ROWS)
                    .map(|start| (index, start..open.ready.min(start + GROUP_ROWS))),
            );
        }
        let encode = |(index, rows): (usize, Range<usize>)| {
            let Open {
                block, ref backlog, ..
            } = self.open[index];
            let group = backlog.encode(
                blocks[block].family(),
                table.expect("only a level with rows has any"),
                rows,
            );
            Piece::Group { block, group }
        };
        let mut groups = cuts
            .into_par_iter()
            .with_max_len(1)
            .map(encode)
            .collect::<Vec<_>>()
            .into_iter();
        let mut pieces = Vec::new();
        self.open.retain_mut(|open| {
            pieces.extend(groups.by_ref().take(open.ready.div_ceil(GROUP_ROWS)));
            open.backlog.discard(open.ready);
            if open.is_whole {
                let census = self
                    .census
                    .drain(..blocks[open.block].width() as usize)
                    .collect();
                pieces.push(Piece::End {
                    block: open.block,
                    census,
                });
            }
            !open.is_whole
        });
        Ok(pieces)
    }
}

/// Hands `emit` the row groups of `block` in order, and returns its census, or `None` as soon as
/// `wanted` says no. `emit` runs on the calling thread and may block; the search then waits.
pub fn compute<E>(
    pool: &ThreadPool,
    sieve: Sieve,
    level: Level,
    block: Span,
    wanted: impl Fn() -> bool + Send + Sync,
    mut emit: impl FnMut(RowGroup) -> Result<(), E>,
) -> Result<Option<Vec<Census>>, E> {
    // With no rows to hold, the threads need not wait for each other between rounds.
    if level == Level::Counts {
        return Ok(
            pool.install(|| Query::new(level.listing(), block).census(sieve.kernel, &wanted))
        );
    }
    let blocks = [block];
    let mut rounds = Rounds::new(
        sieve,
        Method::Search,
        level,
        &blocks,
        pool.current_num_threads(),
    );
    // The search alone fails only by being abandoned.
    while let Ok(pieces) = pool.install(|| rounds.next(&wanted)) {
        for piece in pieces {
            match piece {
                Piece::Group { group, .. } => emit(group)?,
                Piece::End { census, .. } => return Ok(Some(census)),
            }
        }
    }
    Ok(None)
}

/// Writes the bytes of `block`. Fails with [`io::ErrorKind::Interrupted`] once `wanted` says no.
pub fn write_block(
    pool: &ThreadPool,
    sieve: Sieve,
    level: Level,
    block: Span,
    wanted: impl Fn() -> bool + Send + Sync,
    output: impl Write,
) -> io::Result<()> {
    let mut writer = BlockWriter(output);
    let census = compute(pool, sieve, level, block, wanted, |group| {
        writer.group(&group)
    })?;
    writer.finish(&census.ok_or(io::ErrorKind::Interrupted)?)
}
