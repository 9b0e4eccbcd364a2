//! The tables `determinants` and `candidates`, which go by the absolute determinant and need no family's search.
//!
//! The first counts the candidates of each determinant, and the second lists them. Both work through the range in
//! rounds. A round is a run of consecutive determinants that all threads share, and the next round is computed while
//! the rows of the last one go out.
//!
//! A *candidate* is a general matrix that the paper's simple criteria leave undecided. The module `determinants` of the
//! search lists those of one determinant directly, and decides each of them.

use std::ops::RangeInclusive;

use matoms_search::Bounds;
use matoms_search::family::Wanted;
use matoms_search::general::determinants::{self, Determinant, Judged};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::subject::{CANDIDATES, DETERMINANTS};
use crate::Error;
use crate::list::{Batch, Progress, Result, Sink, Source, Watch};
use crate::pipeline::ahead;
use crate::progress::Stage;

/// How many determinants a round of counting has for each thread. Longer rounds keep the threads busier, and make the
/// rows come less often.
const COUNTED_PER_THREAD: u32 = 512;
/// How many determinants a round of listing has for each thread. They are few, since a round holds all their
/// candidates in memory.
const LISTED_PER_THREAD: u32 = 8;

/// Computes the rows of some consecutive determinants. It returns `None` if they are no longer wanted.
type ComputeRound = fn(RangeInclusive<u32>, Wanted) -> Option<Vec<Batch>>;

/// Streams the table `determinants`.
pub fn stream_counts(source: Source, range: Bounds, watch: Watch, sink: Sink) -> Result<()> {
    stream_in_rounds(source, range, COUNTED_PER_THREAD, count_round, watch, sink)
}

/// Streams the table `candidates`.
pub fn stream_candidates(source: Source, range: Bounds, watch: Watch, sink: Sink) -> Result<()> {
    stream_in_rounds(source, range, LISTED_PER_THREAD, list_round, watch, sink)
}

/// Counts the candidates of each of `dets`, as one batch.
fn count_round(dets: RangeInclusive<u32>, wanted: Wanted) -> Option<Vec<Batch>> {
    // The request has checked the range, so this fails only if the rows are no longer wanted.
    let counts = determinants::census(dets, wanted).ok()?;
    let row = |counts: Determinant| {
        [
            counts.det.into(),
            counts.candidates,
            counts.non_atoms,
            counts.atoms,
        ]
    };
    let batch = Batch::of_rows(counts.into_iter().map(row), DETERMINANTS.len());
    Some(vec![batch])
}

/// Lists the candidates of `dets`, as one batch for each thread.
fn list_round(dets: RangeInclusive<u32>, wanted: Wanted) -> Option<Vec<Batch>> {
    let row = |candidate: Judged| {
        let [z, w, x, y] = candidate.entries;
        [candidate.det, z, w, x, y, candidate.is_atom.into()].map(u64::from)
    };
    let list_from = |first: u32| {
        let last = (first + LISTED_PER_THREAD - 1).min(*dets.end());
        let candidates = determinants::candidates(first..=last, wanted).ok()?;
        Some(Batch::of_rows(
            candidates.into_iter().map(row),
            CANDIDATES.len(),
        ))
    };
    let firsts: Vec<_> = dets.clone().step_by(LISTED_PER_THREAD as usize).collect();
    firsts.into_par_iter().map(list_from).collect()
}

/// Divides `range` into rounds with `per_thread` determinants for each thread, and hands `sink` the rows of each.
fn stream_in_rounds(
    source: Source,
    range: Bounds,
    per_thread: u32,
    compute_round: ComputeRound,
    watch: Watch,
    sink: Sink,
) -> Result<()> {
    let Bounds { from, to } = range;
    let threads = source.pool.map_or(1, ThreadPool::current_num_threads);
    let round_width = per_thread * threads as u32;
    let mut rounds = (from..=to)
        .step_by(round_width as usize)
        .map(move |first| first..=to.min(first + round_width - 1));
    let next_round = move |wanted: Wanted| compute_round(rounds.next()?, wanted);

    // The work up to a determinant grows about as its square.
    let work_up_to = |det: u32| f64::from(det).powi(2) - f64::from(from - 1).powi(2);
    let mut last_done = from - 1;
    // `ahead` computes the rounds on the pool, and calls this closure with each, or with `None` during a long wait.
    ahead(source.pool, next_round, |round| {
        // While a round is still being computed, there is only the progress to repeat.
        if let Some(batches) = round {
            last_done = to.min(last_done + round_width);
            for batch in batches {
                sink(batch)?;
            }
        }
        let share = work_up_to(last_done) / work_up_to(to);
        watch(Progress::new(Stage::Listing, share).at("det", last_done)).map_err(Error::Output)?;
        Ok(())
    })
}
