//! Searches consecutive pairs (z,w) a *round* at a time, which is as much as the caller asks for. It hands their rows
//! over as *runs*, each of which has consecutive rows of one pair and a share of its census.
//!
//! Each round is of one of four kinds. Where the bound on y is *low*, which is at most a few times z, [`Search::low`]
//! serves many w of a z at once. Otherwise a census counts many pairs in one call. A table of rows searches several
//! small pairs side by side, or goes on with one pair that is too large for a round. In every case the runs come in the
//! order of the table.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use crate::family::query::Listing;
use crate::family::runs::{Round, Rows, Run, SearchSpec, Source, Wanted};
use crate::general::encoding::pair_at;
use crate::general::low::{BitmapRows, PairBitmap};
use crate::general::{
    Atoms, Batches, Cancelled, Candidate, Factorizations, NonAtoms, Packed, Pair, Search, estimate,
    unpack_factors,
};
use crate::{Census, Columns, Key, Position};

/// A pair counts for this many rows beyond those that it has, so that a round of pairs without rows ends too.
const OVERHEAD_ROWS_PER_PAIR: u64 = 256;
/// A round that only counts holds no rows, so it can be this many times as long. Threads then wait less for each
/// other.
const COUNTING_ROUND_FACTOR: u64 = 64;
/// A round that counts under a low bound on y gets one task for each this many rows that it is asked to find.
const ROWS_PER_LOW_TASK: u64 = 1 << 16;

/// The search of the general family, under way.
pub struct PairSource {
    spec: SearchSpec,
    search: Search,
    /// A pair that is too large for one round, and is begun. `spec` has the positions after it.
    large_pair: Option<OpenPair>,
}

/// Consecutive pairs of one z, which one thread searches at once under a low bound on y.
struct LowTask {
    z: u32,
    ws: RangeInclusive<u32>,
}

impl PairSource {
    pub fn new(spec: SearchSpec) -> Self {
        let mut search = Search::new(spec.kernel);
        if let Some(max_y) = spec.max_y {
            search = search.up_to(max_y as u32);
        }
        Self {
            spec,
            search,
            large_pair: None,
        }
    }

    /// The next pair that is not yet begun, if there is one.
    fn peek_pair(&mut self) -> Option<Pair> {
        self.spec.positions.peek().copied().map(pair_at)
    }

    /// Sets up the table of `pair`. Nothing is searched yet.
    fn open(&self, pair: Pair) -> OpenPair {
        let table = match self.spec.table {
            Listing::Factorizations => Table::Factorizations(self.search.factorizations(pair)),
            Listing::Atoms => Table::Atoms(self.search.atoms(pair)),
            // A census never opens a pair, since it has rounds of its own.
            Listing::NonAtoms | Listing::Census => Table::NonAtoms(self.search.non_atoms(pair)),
        };
        OpenPair {
            position: pair.into(),
            table,
        }
    }

    /// About how many rows `pair` has in memory if it is searched at once, plus its overhead.
    fn rows_of(&self, pair: Pair) -> u64 {
        let mut rows = estimate::expected(pair).factorizations;
        if self.spec.table == Listing::Atoms {
            let max_y = self.spec.max_y.map_or(pair.bound(), |max_y| max_y as u32);
            rows = rows.max(pair.candidates(max_y));
        }
        rows + OVERHEAD_ROWS_PER_PAIR
    }

    /// If [`Search::low`] serves the next pair, returns how many pairs of its z a task should get. It never serves
    /// the table of splits, since its bitmaps have no room for factors.
    fn low_width(&mut self) -> Option<u32> {
        let pair = self.peek_pair()?;
        if self.spec.table == Listing::Factorizations {
            return None;
        }
        self.search.low_width(pair.z())
    }

    /// Takes the next pair and those that directly follow it in its z, as many as a task should get. Returns `None`
    /// if there is no next pair, or if [`Search::low`] does not serve it.
    fn next_low_task(&mut self) -> Option<LowTask> {
        let width = self.low_width()?;
        let first = pair_at(self.spec.positions.next()?);
        let mut count = 1;
        while count < width
            && let Some(next) = self.peek_pair()
            && next.z() == first.z()
            && next.w() == first.w() + count
        {
            self.spec.positions.next();
            count += 1;
        }
        Some(LowTask {
            z: first.z(),
            ws: first.w()..=first.w() + count - 1,
        })
    }

    /// A round under a low bound on y. Its tasks run side by side, and each pair gives one run.
    fn low_round(&mut self, round: Round, wanted: Wanted) -> Result<Vec<Run>, Cancelled> {
        let search = self.search;
        let table = self.spec.table;
        // A task that only counts keeps no bitmap afterwards, so a round can have many of those. The others hold their
        // bitmaps until the round ends, so each thread gets only two.
        let most_tasks = if table == Listing::Census {
            round.rows.div_ceil(ROWS_PER_LOW_TASK).max(1)
        } else {
            2 * round.threads as u64
        };
        let mut tasks = Vec::new();
        while (tasks.len() as u64) < most_tasks
            && let Some(task) = self.next_low_task()
        {
            tasks.push(task);
        }
        side_by_side(tasks, |task| {
            let bitmaps = search.low(task.z, task.ws, wanted)?;
            Ok(bitmaps
                .into_iter()
                .map(|bitmap| run_of_bitmap(bitmap, table))
                .collect())
        })
    }

    /// A round of the census. It counts at least one pair, and goes on until the pairs have about `rows` splits, or
    /// until the next pair is one for a [`low_round`](Self::low_round).
    fn counting_round(&mut self, rows: u64, wanted: Wanted) -> Result<Vec<Run>, Cancelled> {
        let mut rows_left = rows;
        let mut pairs = Vec::new();
        while let Some(position) = self.spec.positions.next() {
            let pair = pair_at(position);
            pairs.push(pair);
            rows_left = rows_left.saturating_sub(self.rows_of(pair));
            if rows_left == 0 || self.low_width().is_some() {
                break;
            }
        }
        let census = self.search.count_pairs(&pairs, wanted)?;
        Ok(census.into_iter().map(Run::counting).collect())
    }

    /// Takes as many of the next pairs as have at most `rows` rows together. It stops before a pair that is one for
    /// a [`low_round`](Self::low_round).
    fn take_small_pairs(&mut self, rows: u64) -> Vec<OpenPair> {
        let mut rows_left = rows;
        let mut small = Vec::new();
        while self.low_width().is_none()
            && let Some(pair) = self.peek_pair()
        {
            let needed = self.rows_of(pair);
            if needed > rows_left {
                break;
            }
            rows_left -= needed;
            small.push(self.open(pair));
            self.spec.positions.next();
        }
        small
    }

    /// A round of about `rows` rows: either some small pairs side by side, or the next rows of a large one.
    fn listing_round(&mut self, rows: u64, wanted: Wanted) -> Result<Vec<Run>, Cancelled> {
        if self.large_pair.is_none() {
            let small = self.take_small_pairs(rows);
            if !small.is_empty() {
                // No limit on the rows makes each pair run to its end.
                return side_by_side(small, |mut pair| Ok(pair.take(u64::MAX, wanted)?.runs));
            }
            // Not even the next pair alone fits in a round.
            let next = self.spec.positions.next();
            self.large_pair = next.map(|position| self.open(pair_at(position)));
        }
        let Some(pair) = &mut self.large_pair else {
            return Ok(Vec::new());
        };
        let taken = pair.take(rows, wanted)?;
        if taken.is_last {
            self.large_pair = None;
        }
        Ok(taken.runs)
    }
}

impl Source for PairSource {
    fn upcoming(&mut self) -> Option<Position> {
        match &self.large_pair {
            Some(pair) => Some(pair.position),
            None => self.spec.positions.peek().copied(),
        }
    }

    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>> {
        let runs = if self.large_pair.is_none() && self.low_width().is_some() {
            self.low_round(round, wanted)
        } else if self.spec.table == Listing::Census {
            self.counting_round(round.rows.saturating_mul(COUNTING_ROUND_FACTOR), wanted)
        } else {
            self.listing_round(round.rows.max(1), wanted)
        };
        runs.ok()
    }
}

/// Searches `tasks` on the current rayon pool, and joins their runs in the order of the tasks.
fn side_by_side<T: Send>(
    tasks: Vec<T>,
    search: impl Fn(T) -> Result<Vec<Run>, Cancelled> + Send + Sync,
) -> Result<Vec<Run>, Cancelled> {
    let runs: Vec<Vec<Run>> = tasks
        .into_par_iter()
        .with_max_len(1)
        .map(search)
        .collect::<Result<_, _>>()?;
    Ok(runs.into_iter().flatten().collect())
}

/// The one run that has all rows of `table` for the pair of `bitmap`, and its whole census.
fn run_of_bitmap(bitmap: PairBitmap, table: Listing) -> Run {
    let census = bitmap.census;
    let rows = match table {
        Listing::Census => return Run::counting(census),
        Listing::Atoms => bitmap.into_atoms(),
        // The table of splits never comes here; see `low_width`.
        Listing::NonAtoms | Listing::Factorizations => bitmap.into_non_atoms(),
    };
    Run {
        census,
        rows: Box::new(rows),
    }
}

/// A pair whose table is being searched.
struct OpenPair {
    position: Position,
    table: Table,
}

enum Table {
    Factorizations(Factorizations),
    NonAtoms(NonAtoms),
    Atoms(Atoms),
}

/// What one call of [`OpenPair::take`] gives: some consecutive runs of one pair.
struct Taken {
    runs: Vec<Run>,
    /// Whether the pair is finished with these runs.
    is_last: bool,
}

impl OpenPair {
    /// Searches on until it has at least `rows` rows, or the pair is finished. Each batch of rows is a run with an
    /// empty census. The whole census follows the last batch, in a run of its own.
    fn take(&mut self, rows: u64, wanted: Wanted) -> Result<Taken, Cancelled> {
        let mut runs = Vec::new();
        let mut taken = 0;
        while taken < rows {
            let Some(batch) = self.next_batch(wanted)? else {
                runs.push(Run::counting(self.census()));
                return Ok(Taken {
                    runs,
                    is_last: true,
                });
            };
            taken += batch.count() as u64;
            runs.push(Run {
                census: Census::empty(self.position),
                rows: batch,
            });
        }
        Ok(Taken {
            runs,
            is_last: false,
        })
    }

    /// The next rows of the table, or `None` after the last.
    fn next_batch(&mut self, wanted: Wanted) -> Result<Option<Box<dyn Rows>>, Cancelled> {
        let position = self.position;
        let splits = |rows| -> Box<dyn Rows> { Box::new(SplitBatch { position, rows }) };
        let matrices = |rows| -> Box<dyn Rows> { Box::new(MatrixBatch { position, rows }) };
        Ok(match &mut self.table {
            Table::Factorizations(table) => table.next_packed(wanted)?.map(splits),
            Table::NonAtoms(table) => table.next_batch(wanted)?.map(matrices),
            Table::Atoms(table) => table.next_batch(wanted)?.map(matrices),
        })
    }

    /// The census of the pair, whose last batch must have been taken.
    fn census(&self) -> Census {
        let census = match &self.table {
            Table::Factorizations(table) => table.final_census(),
            Table::NonAtoms(table) => table.final_census(),
            Table::Atoms(table) => table.final_census(),
        };
        census.expect("the search is over")
    }
}

/// Consecutive atoms or non-atoms of one pair.
#[derive(Debug)]
struct MatrixBatch {
    position: Position,
    rows: Vec<Candidate>,
}

impl Rows for MatrixBatch {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        columns.extend(self.position, self.rows[rows].iter().map(|&row| row.into()));
    }
}

/// Consecutive splits of one pair, each still [`Packed`] into an integer.
#[derive(Debug)]
struct SplitBatch {
    position: Position,
    rows: Vec<u128>,
}

impl Rows for SplitBatch {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        let rows = &self.rows[rows];
        let start = columns.len();
        columns.extend(self.position, rows.iter().map(|row| Key(row.product())));
        // Each column of the factors grows by the new rows, and its new end is then filled in.
        let [ab, cd, ef, gh] = columns.factors.each_mut().map(|column| {
            column.resize(start + rows.len(), 0);
            &mut column[start..]
        });
        unpack_factors(pair_at(self.position), rows, ab, cd, ef, gh);
    }
}

impl Rows for BitmapRows {
    fn count(&self) -> usize {
        self.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        columns.extend(self.position(), self.rows(rows).map(Key::from));
    }
}
