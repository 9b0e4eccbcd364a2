//! The rows of consecutive x: the windows of a round side by side.

use std::iter::Peekable;
use std::ops::Range;

use rayon::prelude::*;

use super::atoms::Atoms;
use super::bounds::{atoms_above, bound, only};
use crate::family::query::Listing;
use crate::family::runs::{Round, Rows, Run, SearchSpec, Source, Wanted};
use crate::{Census, Columns, NonAtoms, Position, Sieve, SortedRows, Task};

/// What a step costs whatever it finds, in rows.
const STEP_ROWS: u64 = 64;
/// A round that only counts is so many times as long. Its threads then lose little in waiting for the last.
const COUNTING: u64 = 32;

#[derive(Clone, Copy)]
enum Step {
    Window(Task),
    /// The last step of an x, for all y above its bound.
    Close(Position),
}

struct Windows<Steps: Iterator> {
    sieve: Sieve,
    table: Listing,
    max_y: Option<u64>,
    steps: Peekable<Steps>,
}

pub fn search(
    SearchSpec {
        kernel,
        table,
        max_y,
        positions,
    }: SearchSpec,
) -> Box<dyn Source> {
    let steps = positions.flat_map(move |position| {
        let (x, ys) = (only(position), 0..=max_y.unwrap_or(u64::MAX));
        let tasks: Vec<_> = match table {
            Listing::Census => Task::counting(x, ys).collect(),
            _ => Task::sorting(x, ys).collect(),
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

impl<Steps: Iterator<Item = Step> + Send> Source for Windows<Steps> {
    fn upcoming(&mut self) -> Option<Position> {
        self.steps.peek().map(|step| match *step {
            Step::Window(task) => Position(task.x()),
            Step::Close(position) => position,
        })
    }

    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>> {
        let (sieve, table, max_y) = (self.sieve, self.table, self.max_y);
        let length = if table == Listing::Census {
            COUNTING
        } else {
            1
        };
        let (mut windows, mut rows) = (
            round.threads as u64 * length,
            round.rows.saturating_mul(length),
        );
        let steps = std::iter::from_fn(|| {
            // Closing an x is free, and waiting for the next round would hold its census back.
            let step = self
                .steps
                .next_if(|step| windows > 0 || rows > 0 || matches!(step, Step::Close(_)))?;
            let cost = match step {
                Step::Window(task) => {
                    windows = windows.saturating_sub(1);
                    // A window at the lowest gaps walks about x progressions, however few rows it has.
                    task.expected_rows().max(task.x().into())
                }
                Step::Close(_) => 0,
            };
            rows = rows.saturating_sub(cost + STEP_ROWS);
            Some(step)
        });
        let run = |step| match step {
            Step::Window(task) => window(sieve, &task, table),
            Step::Close(position) => close(position, table, max_y.unwrap_or(0)),
        };
        // Each thread cuts its next window itself, so that none waits while a whole round is cut.
        let numbered = steps
            .enumerate()
            .par_bridge()
            .map(|(at, step)| wanted().then(|| (at, run(step))));
        let mut runs = numbered.collect::<Option<Vec<_>>>()?;
        runs.sort_by_key(|&(at, _)| at);
        Some(runs.into_iter().map(|(_, run)| run).collect())
    }
}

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
            let (rows, mut columns) = (sieve.non_atoms(task), Columns::default());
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
