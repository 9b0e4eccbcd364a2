//! Rows out of the sieve, held against a folder's census where there is one.

use std::ops::RangeInclusive;
use std::sync::Arc;

use matoms_search::family::{Detail, Rows, Run};
use matoms_search::{Census, Columns, Sieve, Span, Task};
use rayon::ThreadPool;

use super::Result;
use super::batch::{BATCH_ROWS, Batch, Content, slices};
use super::pipeline::Pipeline;
use super::progress::Meter;
use super::query::{Listing, Query, bound};
use super::witness::Witness;
use crate::folder::Folder;

/// A job has steps for about this many rows, so that handing it to a thread costs next to nothing.
const JOB_ROWS: u64 = 1 << 17;
/// What a step costs whatever it finds, in rows.
const STEP_ROWS: u64 = 64;

#[derive(Clone, Copy)]
enum Step {
    /// A window that is asked for.
    Search(Task),
    /// A window above `max_y`. It is counted only since a folder's census covers it too.
    Complete(Task),
    /// The last step of an x.
    Close(u32),
}

/// What a step finds, for the listing.
enum Found {
    Nothing,
    Rows(Arc<dyn Rows>),
    /// The y of the non-atoms.
    Exceptions(Arc<Vec<u64>>),
}

struct Done {
    step: Step,
    census: Census,
    found: Found,
}

impl Step {
    fn all(query: Query, x: u32, checked: bool) -> impl Iterator<Item = Self> {
        let (span, top) = (Span::new(x, x).expect("x is of a span"), query.top(x));
        let counting = (query.table == Listing::Census).then(|| Task::for_counting_within(span, 0..=top));
        let sorting = (query.table != Listing::Census).then(|| Task::for_sorting_within(span, 0..=top));
        let rest = checked.then(|| Task::for_counting_within(span, top.saturating_add(1)..=u64::MAX));
        let asked = counting.into_iter().flatten().chain(sorting.into_iter().flatten());
        asked.map(Self::Search).chain(rest.into_iter().flatten().map(Self::Complete)).chain([Self::Close(x)])
    }

    fn cost(self) -> u64 {
        match self {
            // A window at the lowest gaps walks about x progressions, however few rows it has.
            Self::Search(task) | Self::Complete(task) => task.expected_rows().max(task.x().into()) + STEP_ROWS,
            Self::Close(_) => STEP_ROWS,
        }
    }

    fn run(self, table: Listing) -> Done {
        let sieve = Sieve::default();
        let (census, found) = match (self, table) {
            (Self::Close(x), _) => (Census { x, ..Census::default() }, Found::Nothing),
            (Self::Complete(task), _) | (Self::Search(task), Listing::Census) => (sieve.count(&task), Found::Nothing),
            (Self::Search(task), _) => {
                let detail = if table == Listing::Factorizations { Detail::Factorizations } else { Detail::NonAtoms };
                let Run { census, rows } = Run::of(sieve, &task, detail);
                (census, if table == Listing::Atoms { exceptions(&*rows) } else { Found::Rows(rows.into()) })
            }
        };
        Done { step: self, census, found }
    }
}

fn exceptions(rows: &dyn Rows) -> Found {
    let mut columns = Columns::default();
    rows.unpack(0..rows.count(), &mut columns);
    Found::Exceptions(columns.y.into())
}

/// Takes the finished jobs in order, and makes batches of them.
struct Collector<'a, 'b> {
    query: Query,
    witness: Option<Witness<'a>>,
    meter: &'a mut Meter<'b>,
    sink: &'a mut dyn FnMut(Batch) -> Result<()>,
    /// Of the x at hand: the windows that are asked for, and the others.
    asked: Census,
    rest: Census,
}

impl Collector<'_, '_> {
    fn take(&mut self, job: Option<Vec<Done>>) -> Result<()> {
        let Some(job) = job else { return Ok(self.meter.repeat()?) };
        // All of a job is checked before any of it goes out.
        let mut closed = Vec::new();
        for Done { step, census, .. } in &job {
            (self.asked.x, self.rest.x) = (census.x, census.x);
            match step {
                Step::Search(_) => self.asked.absorb(census),
                Step::Complete(_) => self.rest.absorb(census),
                Step::Close(x) => {
                    let (asked, mut whole) = (std::mem::take(&mut self.asked), std::mem::take(&mut self.rest));
                    whole.absorb(&asked);
                    self.witness.as_mut().map_or(Ok(()), |witness| witness.confirm(&whole))?;
                    closed.push(asked.with_atoms_up_to(self.query.top(*x)));
                }
            }
        }
        if self.query.table == Listing::Census && !closed.is_empty() {
            (self.sink)(Batch(Content::Census(closed)))?;
        }
        job.into_iter().try_for_each(|done| self.emit(done))
    }

    fn emit(&mut self, Done { step, census: Census { x, .. }, found }: Done) -> Result<()> {
        let ys = match step {
            Step::Search(task) | Step::Complete(task) => task.ys().start..=task.ys().end - 1,
            Step::Close(_) => bound(x).max(x.into()) + 1..=self.query.top(x),
        };
        self.meter.reach(x, *ys.start())?;
        match (found, step, self.query.table) {
            (Found::Rows(rows), ..) => {
                slices(0..rows.count()).try_for_each(|range| (self.sink)(Batch(Content::Found(rows.clone(), range))))
            }
            (Found::Exceptions(non_atoms), ..) => self.emit_atoms(x, ys, &non_atoms),
            // Above the bound, every coprime y is an atom.
            (Found::Nothing, Step::Close(_), Listing::Atoms) => self.emit_atoms(x, ys, &Arc::default()),
            (Found::Nothing, ..) => Ok(()),
        }
    }

    fn emit_atoms(&mut self, x: u32, ys: RangeInclusive<u64>, non_atoms: &Arc<Vec<u64>>) -> Result<()> {
        for first in ys.clone().step_by(BATCH_ROWS) {
            self.meter.reach(x, first)?;
            let ys = first..=first.saturating_add(BATCH_ROWS as u64 - 1).min(*ys.end());
            (self.sink)(Batch(Content::Atoms { x, ys, non_atoms: non_atoms.clone() }))?;
        }
        Ok(())
    }
}

/// Streams the rows of `xs`, which rise and lie within the query's span.
pub(super) fn stream(
    folder: Option<&Folder>,
    pool: Option<&ThreadPool>,
    query: Query,
    xs: impl Iterator<Item = u32>,
    meter: &mut Meter,
    sink: &mut dyn FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let witness = folder.map(Witness::new);
    let mut collector = Collector { query, witness, meter, sink, asked: Census::default(), rest: Census::default() };
    // Counts take no room while they wait, and sorted rows up to 32 MiB for each job.
    let mut pipeline = Pipeline::new(pool, if query.table == Listing::Census { 32 } else { 2 });
    let mut steps = xs.flat_map(|x| Step::all(query, x, folder.is_some())).peekable();
    while steps.peek().is_some() {
        let (mut job, mut cost) = (Vec::new(), 0);
        // Closing an x is free, and waiting for the next job would hold its census back.
        while let Some(step) = steps.next_if(|step| cost < JOB_ROWS || matches!(step, Step::Close(_))) {
            cost += step.cost();
            job.push(step);
        }
        pipeline.push(move || job.iter().map(|step| step.run(query.table)).collect(), |job| collector.take(job))?;
    }
    pipeline.finish(|job| collector.take(job))
}
