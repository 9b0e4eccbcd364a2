//! A search of the bisymmetric family whose every split is checked, and whose census is recounted from them.
//!
//! Nothing rests on the search. Splits that pass are true and distinct, and a separate [count](crate::count) of the
//! true number shows that they are all.
//!
//! Each x is searched in *windows*, which are ranges of its y, and a *round* is some windows that are searched side by
//! side. The splits are not kept. Each window's are checked while they are still in the cache, and only its non-atoms
//! may remain.

use std::iter::Peekable;
use std::ops::Range;

use matoms_search::family::{Round, Rows, Run, Wanted};
use matoms_search::{
    Census, Columns, Kernel, Key, Minima, Position, Row, Sieve, Span, Splits, Task,
};
use rayon::prelude::*;

use super::judge::Recount;
use crate::{Fault, Level};

/// The shortest round, which takes the least memory: one window, since it has one thread and asks for no rows.
pub(crate) const ONE_WINDOW: Round = Round {
    threads: 1,
    rows: 0,
};

/// What a round has found.
pub(crate) struct Found {
    /// One run for each window, and an empty one for each end of an x. Their rows are the non-atoms, if those are kept,
    /// and else none.
    pub runs: Vec<Run>,
    /// The census of each position that the round has finished. Only its `atoms` rest on the search. The caller must
    /// run the checks of a census, which test that number against the rest.
    pub finished: Vec<Census>,
}

/// The search of each x is some windows, possibly none, and then its end, which yields its census.
#[derive(Clone, Copy)]
enum Step {
    Window(Task),
    End(Position),
}

impl Step {
    fn position(self) -> Position {
        match self {
            Self::Window(task) => Position(task.x()),
            Self::End(position) => position,
        }
    }
}

/// A search under way, which goes on a round at a time.
pub(crate) struct ProvingSearch {
    sieve: Sieve,
    span: Span,
    keeps_non_atoms: bool,
    steps: Peekable<Box<dyn Iterator<Item = Step> + Send>>,
    /// What the windows of the unfinished x add up to.
    open: Option<Census>,
    /// The last split of all windows so far.
    last: Option<Row>,
}

impl ProvingSearch {
    /// Starts on `span`. The non-atoms are kept only at level `non-atoms`.
    pub fn new(kernel: Kernel, level: Level, span: Span) -> Self {
        let keeps_non_atoms = level == Level::NonAtoms;
        let steps = span
            .iter()
            .flat_map(move |position| steps_of(position, keeps_non_atoms));
        let steps: Box<dyn Iterator<Item = Step> + Send> = Box::new(steps);
        Self {
            sieve: Sieve { kernel },
            span,
            keeps_non_atoms,
            steps: steps.peekable(),
            open: None,
            last: None,
        }
    }

    /// The position of the next run, unless the search is over.
    pub fn upcoming(&mut self) -> Option<Position> {
        self.steps.peek().map(|step| step.position())
    }

    /// Searches and checks one round, on the current pool. Returns `None` if `wanted` says that the work is no longer
    /// needed. A fault is one of this machine's own search.
    pub fn next(&mut self, round: Round, wanted: Wanted) -> Result<Option<Found>, Fault> {
        if self.span.minima().is_none() {
            return Err(Fault::Malformed("only the bisymmetric family has a proof"));
        }
        let steps = self.steps_of_round(round);
        let Self {
            sieve,
            keeps_non_atoms,
            ..
        } = *self;
        let check = |&step: &Step| wanted().then(|| check_step(sieve, step, keeps_non_atoms));
        let checked: Option<Vec<_>> = if round.threads > 1 {
            steps.par_iter().with_max_len(1).map(check).collect()
        } else {
            steps.iter().map(check).collect()
        };
        let Some(checked) = checked else {
            return Ok(None);
        };

        let mut found = Found {
            runs: Vec::new(),
            finished: Vec::new(),
        };
        for (step, checked) in steps.into_iter().zip(checked) {
            let checked = checked?;
            self.follow_on(&checked)?;
            let open = self.open.get_or_insert(Census::empty(step.position()));
            open.absorb(&checked.run.census);
            if let Step::End(_) = step {
                found.finished.extend(self.open.take());
            }
            found.runs.push(checked.run);
        }
        Ok(Some(found))
    }

    /// Takes a window for each thread, and more until they have the round's rows. An end is free, and is never left to
    /// the next round, which would hold back the census of its x.
    fn steps_of_round(&mut self, round: Round) -> Vec<Step> {
        let mut steps = Vec::new();
        let mut windows = 0;
        let mut rows = 0;
        while let Some(&step) = self.steps.peek() {
            if let Step::Window(task) = step {
                if windows >= round.threads && rows >= round.rows {
                    break;
                }
                windows += 1;
                // A window at the lowest y takes the sieve about x steps, however few rows it has, so it counts as at
                // least x rows.
                rows += task.expected_rows().max(task.x().into());
            }
            steps.push(step);
            self.steps.next();
        }
        steps
    }

    /// Checks that the matrices of a window come after all earlier ones. One that was in two windows would count twice.
    fn follow_on(&mut self, checked: &Checked) -> Result<(), Fault> {
        if let (Some(before), Some(first)) = (self.last, checked.first)
            && (before.position, before.key) >= (first.position, first.key)
        {
            return Err(Fault::misplaced(first.position, first.key));
        }
        self.last = checked.last.or(self.last);
        Ok(())
    }
}

/// The steps of one position. One of another family has no windows.
fn steps_of(position: Position, keeps_non_atoms: bool) -> Vec<Step> {
    // Every y is wanted. The tasks end by themselves where the non-atoms of x do.
    let all = 0..=u64::MAX;
    let mut steps: Vec<Step> = match Minima::new(position.0, position.0) {
        // `sorting` and `visiting` differ only in the size of their windows. Rows that are kept take memory, so they
        // get the former, whose largest windows are smaller.
        Ok(x) if keeps_non_atoms => Task::sorting(x, all).map(Step::Window).collect(),
        Ok(x) => Task::visiting(x, all).map(Step::Window).collect(),
        Err(_) => Vec::new(),
    };
    steps.push(Step::End(position));
    steps
}

/// A step whose splits have passed.
struct Checked {
    run: Run,
    /// Its first split and its last, if it has any.
    first: Option<Row>,
    last: Option<Row>,
}

/// Searches a window, checks each of its splits, and holds the search's own census against theirs.
fn check_step(sieve: Sieve, step: Step, keeps_non_atoms: bool) -> Result<Checked, Fault> {
    let position = step.position();
    let mut non_atoms = NonAtoms {
        position,
        ys: Vec::new(),
    };
    let Step::Window(task) = step else {
        let run = Run {
            census: Census::empty(position),
            rows: Box::new(non_atoms),
        };
        return Ok(Checked {
            run,
            first: None,
            last: None,
        });
    };

    let mut recount = Recount::new(task.x());
    // The search cannot be stopped within a window, so the first fault is kept until it returns.
    let mut verdict = Ok(());
    let census = sieve.visit_splits(&task, &mut |splits| {
        if verdict.is_ok() {
            verdict = recount.take(splits);
        }
        if keeps_non_atoms {
            non_atoms.append(splits);
        }
    });
    verdict?;
    // Splits do not show atoms, so the recount has none, and that column is left out of the comparison.
    if recount.census != (Census { atoms: 0, ..census }) {
        return Err(Fault::census(position));
    }
    Ok(Checked {
        run: Run {
            census,
            rows: Box::new(non_atoms),
        },
        first: recount.first,
        last: recount.last,
    })
}

/// The non-atoms of one window.
#[derive(Debug)]
struct NonAtoms {
    position: Position,
    ys: Vec<u64>,
}

impl NonAtoms {
    /// Appends each y of the sorted `splits` that is new.
    fn append(&mut self, splits: Splits) {
        let mut last = self.ys.last().copied().unwrap_or(0);
        let mut len = self.ys.len();
        self.ys.resize(len + splits.offsets.len(), 0);
        // A quarter of the values are repeats, in no pattern, so a branch here would often be mispredicted. Instead every
        // value is written, and the next one overwrites a repeat.
        for &offset in splits.offsets {
            let y = splits.base_y + u64::from(offset);
            self.ys[len] = y;
            len += usize::from(y != last);
            last = y;
        }
        self.ys.truncate(len);
    }
}

impl Rows for NonAtoms {
    fn count(&self) -> usize {
        self.ys.len()
    }

    fn unpack(&self, rows: Range<usize>, columns: &mut Columns) {
        columns.extend(self.position, self.ys[rows].iter().copied().map(Key));
    }
}
