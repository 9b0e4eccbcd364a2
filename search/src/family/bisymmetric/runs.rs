//! Searches consecutive x of the bisymmetric family, a round at a time.
//!
//! Each x is a sequence of steps: its *windows*, which are the ranges of y that the sieve searches at a time, and then
//! a closing step for the y above its *bound*, the largest y that a non-atom can have. A round takes the next steps
//! until they are enough work, runs them side by side, and returns one run of rows for each, in order.

use std::iter::Peekable;
use std::ops::Range;

use rayon::prelude::*;

use super::atoms::Atoms;
use super::bounds::{atoms_above, bound, only};
use crate::family::query::Listing;
use crate::family::runs::{Round, Rows, Run, SearchSpec, Source, Wanted};
use crate::{Census, Columns, NonAtoms, Position, Sieve, SortedRows, Task};

/// What a step costs whatever it finds, as a number of rows.
const STEP_ROWS: u64 = 64;
/// A round that only counts holds no rows, so it is this many times as long as others. Its threads then lose little in
/// waiting for the last of them.
const COUNTING_ROUND_FACTOR: u64 = 32;

#[derive(Clone, Copy)]
enum Step {
    Window(Task),
    /// The last step of an x, for all y above its bound.
    Close(Position),
}

/// A search under way.
struct Windows<Steps: Iterator> {
    sieve: Sieve,
    table: Listing,
    max_y: Option<u64>,
    /// The steps that no round has taken yet.
    steps: Peekable<Steps>,
}

/// Starts the search.
pub fn search(spec: SearchSpec) -> Box<dyn Source> {
    let SearchSpec {
        kernel,
        table,
        max_y,
        positions,
    } = spec;
    let steps = positions.flat_map(move |position| {
        let ys = 0..=max_y.unwrap_or(u64::MAX);
        let tasks: Vec<_> = match table {
            Listing::Census => Task::counting(only(position), ys).collect(),
            _ => Task::sorting(only(position), ys).collect(),
        };
        tasks
            .into_iter()
            .map(Step::Window)
            .chain([Step::Close(position)])
    });
    Box::new(Windows {
        sieve: Sieve { kernel },
        table,
        max_y,
        steps: steps.peekable(),
    })
}

/// What a round still has to take. It goes on until it has had both enough windows and enough rows.
struct Quota {
    windows: u64,
    rows: u64,
}

impl Quota {
    fn new(round: Round, table: Listing) -> Self {
        let factor = if table == Listing::Census {
            COUNTING_ROUND_FACTOR
        } else {
            1
        };
        Self {
            windows: round.threads as u64 * factor,
            rows: round.rows.saturating_mul(factor),
        }
    }

    /// Whether the round takes `step`. A closing step is always taken, since it is little work, and leaving it to the
    /// next round would hold its census back.
    fn admits(&self, step: &Step) -> bool {
        self.windows > 0 || self.rows > 0 || matches!(step, Step::Close(_))
    }

    /// Takes the work of `step` off the quota.
    fn spend_on(&mut self, step: Step) {
        let mut rows = STEP_ROWS;
        if let Step::Window(task) = step {
            self.windows = self.windows.saturating_sub(1);
            // A window at the lowest y takes about x steps to set up, however few rows it has.
            rows += task.expected_rows().max(task.x().into());
        }
        self.rows = self.rows.saturating_sub(rows);
    }
}

impl<Steps: Iterator<Item = Step> + Send> Source for Windows<Steps> {
    fn upcoming(&mut self) -> Option<Position> {
        self.steps.peek().map(|step| match *step {
            Step::Window(task) => Position(task.x()),
            Step::Close(position) => position,
        })
    }

    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>> {
        let Self {
            sieve,
            table,
            max_y,
            ..
        } = *self;
        let mut quota = Quota::new(round, table);
        let steps = std::iter::from_fn(|| {
            let step = self.steps.next_if(|step| quota.admits(step))?;
            quota.spend_on(step);
            Some(step)
        });
        let run = |step| match step {
            Step::Window(task) => window(sieve, &task, table),
            // Without `max_y`, no y above the bound is asked for, which 0 says too.
            Step::Close(position) => close(position, table, max_y.unwrap_or(0)),
        };
        // Each thread takes its next step from the iterator itself, so that none waits until all steps of the round are
        // listed. The runs then come in any order, so they are numbered.
        let numbered = steps
            .enumerate()
            .par_bridge()
            .map(|(at, step)| wanted().then(|| (at, run(step))));
        let mut runs = numbered.collect::<Option<Vec<_>>>()?;
        runs.sort_by_key(|&(at, _)| at);
        Some(runs.into_iter().map(|(_, run)| run).collect())
    }
}

/// Searches one window for the rows of `table`.
pub(crate) fn window(sieve: Sieve, task: &Task, table: Listing) -> Run {
    match table {
        Listing::Factorizations => {
            let rows = sieve.sorted_rows(task);
            Run {
                census: *rows.census(),
                rows: Box::new(rows),
            }
        }
        Listing::NonAtoms => {
            let rows = sieve.non_atoms(task);
            Run {
                census: *rows.census(),
                rows: Box::new(rows),
            }
        }
        Listing::Atoms => {
            let rows = sieve.non_atoms(task);
            let mut columns = Columns::default();
            rows.unpack(0..rows.len(), &mut columns);
            let atoms = Atoms::new(task.x(), task.ys().start..=task.ys().end - 1, columns.y);
            Run {
                census: *rows.census(),
                rows: Box::new(atoms),
            }
        }
        Listing::Census => Run::counting(sieve.count(task)),
    }
}

/// The last run of an x. Above its bound, every coprime y up to `max_y` gives an atom.
fn close(position: Position, table: Listing, max_y: u64) -> Run {
    let census = Census {
        atoms: atoms_above(position, max_y),
        ..Census::empty(position)
    };
    if table != Listing::Atoms || census.atoms == 0 {
        return Run::counting(census);
    }
    let first = bound(position).max(position.0.into()) + 1;
    Run {
        census,
        rows: Box::new(Atoms::new(position.0, first..=max_y, Vec::new())),
    }
}

impl Rows for SortedRows {
    fn count(&self) -> usize {
        self.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        self.unpack(rows, columns);
    }
}

impl Rows for NonAtoms {
    fn count(&self) -> usize {
        self.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        self.unpack(rows, columns);
    }
}
