//! Estimates how far a listing has come, and reports that to its [`Watch`].
//!
//! Positions differ widely in cost, so the share that is done goes by the family's estimate of their work. The range
//! is divided into steps, and every position of a step is taken to cost as much as the first. The estimate only moves
//! a progress bar, and never changes a row.
//!
//! A *position* is an x, or a pair (z,w), and a *key* names one matrix of a position. The family's `progress` estimates
//! the work at one position up to a key.

use matoms_search::{Key, Position, Query};

use crate::progress::{Progress, Stage, Watch};
use crate::{Error, Result};

/// A key beyond those of all matrices. To have reached it is to have finished its position.
pub(super) const END_OF_POSITION: Key = Key(u64::MAX);
/// The most steps into which the range is divided. That is as fine as the tenths of a percent that a bar shows.
const STEPS: u32 = 1024;

/// The progress of one query.
pub(super) struct Meter<'a> {
    query: Query,
    positions_per_step: usize,
    /// Entry i is the work of all steps before step i, and the last entry is the total.
    work_before: Vec<f64>,
    /// What was reported last. The share never falls below it.
    latest: Progress,
    watch: Watch<'a>,
}

impl<'a> Meter<'a> {
    pub fn new(query: Query, watch: Watch<'a>) -> Self {
        // The positions beyond the bound on y have no matrices, and count as no work.
        let span = query.inhabited().unwrap_or(query.span);
        let width = span.width() as usize;
        let positions_per_step = span.width().div_ceil(STEPS) as usize;
        let mut work_before = vec![0.0];
        let mut total = 0.0;
        for start in (0..width).step_by(positions_per_step) {
            let first = Position(span.first().0 + start as u32);
            let positions = positions_per_step.min(width - start);
            total += positions as f64 * span.rules().progress(query, first, END_OF_POSITION);
            work_before.push(total);
        }
        let latest =
            Progress::new(Stage::Listing, 0.0).at(span.family().axis(), span.bounds().from);
        Self {
            query,
            positions_per_step,
            work_before,
            latest,
            watch,
        }
    }

    /// Reports that everything before the matrix with this `position` and `key` is done.
    pub fn reach(&mut self, position: Position, key: Key) -> Result<()> {
        let rules = self.query.span.rules();
        let index = self.query.span.index(position);
        let step_count = self.work_before.len() - 1;
        // A position beyond the bound on y may lie past the last step, and then all work counts as done.
        let step = (index / self.positions_per_step).min(step_count);
        let index_in_step = index % self.positions_per_step;

        let first_of_step = Position(position.0 - index_in_step as u32);
        let work_per_position = rules.progress(self.query, first_of_step, END_OF_POSITION);
        let work_in_position = rules.progress(self.query, position, key);
        let done =
            self.work_before[step] + index_in_step as f64 * work_per_position + work_in_position;
        let total = self.work_before[step_count];

        self.latest.share = (done / total).min(1.0).max(self.latest.share);
        // That is the x or the z of the position.
        self.latest.x = position.place().major;
        self.repeat()
    }

    /// Reports the latest progress again, which gives the watch a chance to stop the work during a long wait.
    pub fn repeat(&mut self) -> Result<()> {
        (self.watch)(self.latest).map_err(Error::Output)
    }
}
