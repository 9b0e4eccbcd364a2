//! The table `heights`, which counts the matrices, non-atoms and atoms with each *height*, or largest entry.
//!
//! Only the non-atoms have to be found, and [`formulas`] supplies the rest of a row. Without a folder, each height is
//! searched by itself, so a range costs only its own heights, and the rows come as they are found. A folder is ordered
//! by the smaller entries instead, so it has to be read up to the last height before the first row is known.
//!
//! In the general family the search and a folder have only matrices in *normal form*, `[[w,x],[y,z]]` with w ≤ z < x ≤
//! y. Each stands for all *candidates*, the matrices that need a search, that exchanging rows, exchanging columns and
//! transposing make of it.

mod bisymmetric;
mod formulas;
mod general;

use std::ops::Range;
use std::sync::Arc;

use matoms_search::general::{Candidate, Pair};
use matoms_search::{Bounds, Columns, Family, Key, Query};

use self::bisymmetric::LeftFactors;
use self::formulas::{prime_factors, row};
use self::general::{Height, Tables};
use super::request::Request;
use super::subject::HEIGHTS;
use crate::Error;
use crate::list::{Batch, Progress, Result, Sink, Source, Watch, map_in_order};
use crate::progress::Stage;

/// About how many matrices one job of a search looks at. That takes a few milliseconds.
const MATRICES_PER_JOB: u32 = 1 << 21;
/// How many rows one job completes from the counts of a folder. A general row factors every number up to its height,
/// so even this step is worth sharing out.
const ROWS_PER_JOB: usize = 64;
/// The work of all bisymmetric heights up to h grows about like h to this power. It only moves a progress bar.
const BISYMMETRIC_WORK_EXPONENT: i32 = 2;
/// The same exponent for the general family.
const GENERAL_WORK_EXPONENT: i32 = 4;

/// Hands `sink` the row of each height in the range of `request`.
pub fn stream(source: Source, request: &Request, watch: Watch, sink: Sink) -> Result<()> {
    if source.has_folder() {
        return read_folder(source, request, watch, sink);
    }
    match request.family {
        Family::Bisymmetric => search_bisymmetric(source, request.range, watch, sink),
        Family::General => search_general(source, request.range, watch, sink),
    }
}

/// Searches bisymmetric heights. One height is quick, so each job takes several consecutive ones.
fn search_bisymmetric(source: Source, range: Bounds, watch: Watch, sink: Sink) -> Result<()> {
    let factors = Arc::new(LeftFactors::up_to(range.to));
    let produce = |start_job: &mut dyn FnMut(Bounds) -> Result<()>| {
        let mut from = range.from;
        while from <= range.to {
            // The height h has about h matrices. A job has at most √MATRICES_PER_JOB further heights, so the divisor is
            // at least its largest height.
            let further_heights = MATRICES_PER_JOB / (from + MATRICES_PER_JOB.isqrt());
            let to = range.to.min(from + further_heights);
            start_job(Bounds { from, to })?;
            from = to + 1;
        }
        Ok(())
    };
    let search = move |heights: Bounds| {
        let rows = (heights.from..=heights.to).map(|y| {
            let non_atoms = factors.non_atoms(y, &prime_factors(y.into()));
            row(Family::Bisymmetric, y.into(), non_atoms)
        });
        (heights, Batch::of_rows(rows, HEIGHTS.len()))
    };
    map_in_order(source.pool, produce, search, |(heights, rows)| {
        sink(rows)?;
        // The 1.0 says that all of the last height is done.
        report(watch, range, heights.to, 1.0, BISYMMETRIC_WORK_EXPONENT)
    })
}

/// One job of a general search: the matrices with the height `y` whose normal form has one of `zs`.
struct Slice {
    y: u32,
    zs: Range<u32>,
    /// What all jobs of that height share.
    height: Arc<Height>,
}

/// Searches general heights. A large height takes many seconds, so each is divided among several jobs.
fn search_general(source: Source, range: Bounds, watch: Watch, sink: Sink) -> Result<()> {
    let tables = Arc::new(Tables::up_to(range.to));
    let produce = |start_job: &mut dyn FnMut(Slice) -> Result<()>| {
        for y in range.from..=range.to {
            let height = Arc::new(Height::new(y, tables.clone()));
            // One z has fewer than y² matrices, one for each w and x.
            let zs_per_job = MATRICES_PER_JOB.div_ceil(y * y);
            // The height 1 has no z, and gets its row from an empty slice.
            for first in (1..y.max(2)).step_by(zs_per_job as usize) {
                let zs = first..y.min(first + zs_per_job);
                let height = height.clone();
                start_job(Slice { y, zs, height })?;
            }
        }
        Ok(())
    };
    let search = |slice: Slice| {
        let non_atoms = slice.height.non_atoms(slice.zs.clone());
        (slice, non_atoms)
    };
    let mut non_atoms_of_height = 0;
    map_in_order(source.pool, produce, search, |(slice, non_atoms)| {
        let Slice { y, zs, .. } = slice;
        non_atoms_of_height += non_atoms;
        let is_last_slice = zs.end == y;
        if is_last_slice {
            let row = row(Family::General, y.into(), non_atoms_of_height);
            non_atoms_of_height = 0;
            sink(Batch::of_rows([row].into_iter(), HEIGHTS.len()))?;
        }
        let share_of_height = f64::from(zs.end) / f64::from(y);
        report(watch, range, y, share_of_height, GENERAL_WORK_EXPONENT)
    })
}

/// Tells `watch` that the heights of `range` below `y` are done, and so is this share of `y` itself.
fn report(
    watch: Watch,
    range: Bounds,
    y: u32,
    share_of_height: f64,
    work_exponent: i32,
) -> Result<()> {
    let work_before_range = f64::from(range.from - 1).powi(work_exponent);
    let work_up_to = |height: f64| height.powi(work_exponent) - work_before_range;
    let share = work_up_to(f64::from(y - 1) + share_of_height) / work_up_to(range.to.into());
    watch(Progress::new(Stage::Listing, share).at("height", y)).map_err(Error::Output)?;
    Ok(())
}

/// The numbers of non-atoms with some consecutive heights.
struct Counts {
    first_height: u64,
    non_atoms: Vec<u64>,
}

impl Counts {
    /// Counts so many more `non_atoms` with this `height`, unless that is below the first.
    fn add(&mut self, height: u64, non_atoms: u64) {
        if let Some(index) = height.checked_sub(self.first_height) {
            self.non_atoms[index as usize] += non_atoms;
        }
    }

    /// Completes the row of each height.
    fn into_rows(self, family: Family) -> Batch {
        let rows = (self.first_height..)
            .zip(self.non_atoms)
            .map(|(height, non_atoms)| row(family, height, non_atoms));
        Batch::of_rows(rows, HEIGHTS.len())
    }
}

/// Counts the non-atoms of a folder by their height, and then has the pool complete the rows.
fn read_folder(source: Source, request: &Request, watch: Watch, sink: Sink) -> Result<()> {
    let Bounds { from, to } = request.range;
    let mut counts = Counts {
        first_height: from.into(),
        non_atoms: vec![0; (to - from + 1) as usize],
    };
    // There is no query if the range ends at 1, a height without any non-atom to read.
    if let Some(query) = request.query {
        count_non_atoms(source, query, watch, &mut counts)?;
    }
    let produce = |start_job: &mut dyn FnMut(Counts) -> Result<()>| {
        let first_heights = (counts.first_height..).step_by(ROWS_PER_JOB);
        for (first_height, non_atoms) in first_heights.zip(counts.non_atoms.chunks(ROWS_PER_JOB)) {
            let non_atoms = non_atoms.to_vec();
            start_job(Counts {
                first_height,
                non_atoms,
            })?;
        }
        Ok(())
    };
    let family = request.family;
    map_in_order(
        source.pool,
        produce,
        move |counts: Counts| counts.into_rows(family),
        sink,
    )
}

/// Adds the non-atoms of `query` to `counts`. The height of each is its y.
fn count_non_atoms(source: Source, query: Query, watch: Watch, counts: &mut Counts) -> Result<()> {
    let mut rows = Columns::default();
    source.stream(query, watch, |batch| {
        rows.clear();
        batch.append_to(&mut rows);
        for (position, range) in rows.by_position(0..rows.len()) {
            // A position stands for x, or in the general family for a pair (z,w). The column `y` holds the keys, which
            // are the rest of each matrix: its y, or its x and y packed into one number.
            let keys = &rows.y[range];
            if let Some(pair) = position.pair() {
                for &key in keys {
                    let candidate = Candidate::from(Key(key));
                    counts.add(candidate.y.into(), count_forms(pair, candidate));
                }
            } else {
                for &y in keys {
                    counts.add(y, 1);
                }
            }
        }
        Ok(())
    })
}

/// How many candidates have the normal form with these entries. Either diagonal can be the large one, and the entries
/// of each diagonal have two orders unless they are equal.
fn count_forms(pair: Pair, candidate: Candidate) -> u64 {
    let orders_of_small_diagonal = if pair.w() == pair.z() { 1 } else { 2 };
    let orders_of_large_diagonal = if candidate.x == candidate.y { 1 } else { 2 };
    2 * orders_of_small_diagonal * orders_of_large_diagonal
}
