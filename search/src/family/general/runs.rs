//! The rows of consecutive pairs: small pairs side by side, and a large one a piece at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::pair_at;
use crate::family::runs::{SearchSpec, Source};
use crate::family::{Listing, Round, Rows, Run, Wanted};
use crate::general::low::Plane;
use crate::general::{
    Batches, Candidate, Packed, PackedRows, Pair, Search, estimate, unpack_factors,
};
use crate::{Census, Columns, Key, Position};

/// What a pair costs whatever it finds, in rows.
const PAIR_ROWS: u64 = 256;
/// A round that only counts is so many times as long.
const COUNTING: u64 = 64;

/// A round that counts under a low bound has a task for so many of its rows.
const LOW_ROWS: u64 = 1 << 16;

/// The search of some pairs.
pub struct Sweep {
    job: SearchSpec,
    search: Search,
    /// A large pair that is begun. The job has the positions after it.
    open: Option<Box<dyn Open>>,
}

impl Sweep {
    pub fn new(job: SearchSpec) -> Self {
        let search = job
            .max_y
            .into_iter()
            .fold(Search::new(job.kernel), |search, max_y| {
                search.up_to(max_y as u32)
            });
        Self {
            job,
            search,
            open: None,
        }
    }

    fn begin(&self, pair: Pair) -> Box<dyn Open> {
        match self.job.table {
            Listing::Factorizations => {
                Box::new((pair, PackedRows(self.search.factorizations(pair))))
            }
            Listing::Atoms => Box::new((pair, self.search.atoms(pair))),
            _ => Box::new((pair, self.search.non_atoms(pair))),
        }
    }

    /// About how many rows the pair has in memory, if it is searched at once.
    fn size(&self, pair: Pair) -> u64 {
        let max_y = self.job.max_y.map_or(pair.bound(), |max_y| max_y as u32);
        let atoms = if self.job.table == Listing::Atoms {
            pair.candidates(max_y)
        } else {
            0
        };
        estimate::expected(pair).factorizations.max(atoms) + PAIR_ROWS
    }

    /// Of the next position, if its bound is low. A bitmap has no room for factors.
    fn low_width(&mut self) -> Option<u32> {
        let z = pair_at(*self.job.positions.peek()?).z();
        self.search
            .low_width(z)
            .filter(|_| self.job.table != Listing::Factorizations)
    }

    /// Each task has consecutive w of one z. Those that only count keep no bitmap, so there may be many.
    fn low(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>> {
        let (search, table, mut tasks) = (self.search, self.job.table, Vec::new());
        let most = if table == Listing::Census {
            round.rows.div_ceil(LOW_ROWS).max(1)
        } else {
            2 * round.threads as u64
        };
        while let Some(width) = self.low_width().filter(|_| (tasks.len() as u64) < most) {
            let (first, mut count) = (self.job.positions.next().map(pair_at)?, 1);
            let follows = |next: Pair, count| {
                count < width && (next.z(), next.w()) == (first.z(), first.w() + count)
            };
            while self
                .job
                .positions
                .next_if(|&next| follows(pair_at(next), count))
                .is_some()
            {
                count += 1;
            }
            tasks.push((first.z(), first.w()..=first.w() + count - 1));
        }
        let run = |plane: Plane| match table {
            Listing::Census => Run::counting(plane.census.into()),
            _ => Run {
                census: plane.census.into(),
                rows: Box::new(plane.indexed(table == Listing::Atoms)),
            },
        };
        let runs = tasks.into_par_iter().with_max_len(1).map(|(z, ws)| {
            Some(Vec::from_iter(
                search.low(z, ws, wanted).ok()?.into_iter().map(run),
            ))
        });
        Some(
            runs.collect::<Option<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect(),
        )
    }

    fn count(&mut self, mut rows: u64, wanted: Wanted) -> Option<Vec<Run>> {
        let mut pairs = Vec::new();
        while pairs.is_empty() || rows > 0 && self.low_width().is_none() {
            let Some(pair) = self.job.positions.next().map(pair_at) else {
                break;
            };
            rows = rows.saturating_sub(self.size(pair));
            pairs.push(pair);
        }
        Some(
            self.search
                .census_while(&pairs, wanted)
                .ok()?
                .into_iter()
                .map(|census| Run::counting(census.into()))
                .collect(),
        )
    }
}

impl Source for Sweep {
    fn upcoming(&mut self) -> Option<Position> {
        self.open
            .as_ref()
            .map(|open| open.position())
            .or(self.job.positions.peek().copied())
    }

    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>> {
        if self.open.is_none() && self.low_width().is_some() {
            return self.low(round, wanted);
        }
        if self.job.table == Listing::Census {
            return self.count(round.rows.saturating_mul(COUNTING), wanted);
        }
        let (mut small, mut room) = (Vec::new(), round.rows.max(1));
        while let Some(next) = self
            .job
            .positions
            .peek()
            .copied()
            .map(pair_at)
            .filter(|_| self.open.is_none() && self.low_width().is_none())
        {
            match room.checked_sub(self.size(next)) {
                Some(left) => {
                    room = left;
                    small.push(self.begin(next));
                }
                None if small.is_empty() => self.open = Some(self.begin(next)),
                None => break,
            }
            self.job.positions.next();
        }
        if let Some(open) = &mut self.open {
            let (runs, is_over) = open.take(round.rows.max(1), wanted)?;
            self.open.take_if(|_| is_over);
            return Some(runs);
        }
        let whole = small
            .into_par_iter()
            .with_max_len(1)
            .map(|mut open| Some(open.take(u64::MAX, wanted)?.0));
        Some(
            whole
                .collect::<Option<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect(),
        )
    }
}

/// A pair whose search is begun.
trait Open: Send {
    fn position(&self) -> Position;

    /// About so many `rows`, and whether they were the last. The census comes in a run of its own.
    fn take(&mut self, rows: u64, wanted: Wanted) -> Option<(Vec<Run>, bool)>;
}

impl<B: Batches> Open for (Pair, B)
where
    Batch<B::Row>: Rows + 'static,
{
    fn position(&self) -> Position {
        self.0.into()
    }

    fn take(&mut self, rows: u64, wanted: Wanted) -> Option<(Vec<Run>, bool)> {
        let (position, mut runs, mut taken) = (self.position(), Vec::new(), 0);
        while taken < rows {
            let Some(batch) = self.1.next_batch(wanted).ok()? else {
                runs.push(Run::counting(
                    self.1.census().expect("the search is over").into(),
                ));
                return Some((runs, true));
            };
            taken += batch.len() as u64;
            runs.push(Run {
                census: Census::empty(position),
                rows: Box::new(Batch {
                    position,
                    rows: batch,
                }),
            });
        }
        Some((runs, false))
    }
}

#[derive(Debug)]
struct Batch<Row> {
    position: Position,
    rows: Vec<Row>,
}

impl Rows for Batch<Candidate> {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        columns.extend(self.position, self.rows[rows].iter().map(|&row| row.into()));
    }
}

impl Rows for Batch<u128> {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        let (start, rows) = (columns.len(), &self.rows[rows]);
        columns.extend(self.position, rows.iter().map(|row| Key(row.product())));
        let [ab, cd, ef, gh] = columns.factors.each_mut().map(|column| {
            column.resize(start + rows.len(), 0);
            &mut column[start..]
        });
        unpack_factors(pair_at(self.position), rows, ab, cd, ef, gh);
    }
}

impl Rows for Plane {
    fn count(&self) -> usize {
        self.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        columns.extend(self.census.pair.into(), self.rows(rows).map(Key::from));
    }
}
