//! Builds and reads the status of a run.
//!
//! A status is first put together in *positions*, the numbers by which the queue and the store know the rows of the
//! census. In the bisymmetric family a position is an x, but in the general family it is a pair (z,w), and each z
//! has many. People think in x or z, so [`for_people`](v1::StatusReply::for_people) converts a status before it is
//! sent.
//!
//! The *map* of a status is a list of stretches that covers its range in order, each of them done, leased or
//! waiting.

use matoms_search::estimate::cost;
use matoms_search::{Position, Span};
use matoms_store::folder::Manifest;

use crate::v1;

impl v1::Stall {
    /// Says in words why the run makes no progress.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::NoWorkers => "no workers are connected",
            Self::SlowDisk => "the disk is not keeping up with the workers",
            Self::NoResults | Self::Unspecified => "workers are connected but deliver nothing",
        }
    }
}

impl v1::StatusReply {
    /// Returns the status of a folder as far as its manifest tells it, in x or z. `running` says whether a process
    /// is still filling the folder.
    pub fn of_folder(manifest: &Manifest, running: bool) -> Self {
        let range = manifest.range;
        // The complete positions run from the start of the range without a gap, and all others count as missing.
        let complete = manifest.complete();
        let missing = match complete {
            Some(complete) => range.after(complete.last()),
            None => Some(range),
        };
        let state = match missing {
            None => v1::RunState::Complete,
            Some(_) if running => v1::RunState::Running,
            Some(_) => v1::RunState::Stopped,
        };
        let mut map = Vec::new();
        if let Some(span) = complete {
            map.push(stretch(span.into(), v1::StretchState::Done));
        }
        if let Some(span) = missing {
            map.push(stretch(span.into(), v1::StretchState::Waiting));
        }
        let last_complete = complete.map(|span| span.last().0);
        let in_positions = Self {
            state: state.into(),
            level: v1::Level::from(manifest.level).into(),
            range: Some(range.into()),
            // A manifest lists only what is merged, so what is computed and what is merged end at the same place.
            complete_to: last_complete,
            merged_to: last_complete,
            // The share is one of the estimated work, and not of the positions.
            share_done: complete.map_or(0.0, cost) / cost(range),
            map,
            ..Self::default()
        };
        in_positions.for_people()
    }

    /// Turns a status that is in positions into one in x or z, and sets its family. A status without a valid range
    /// is returned as it is.
    pub fn for_people(mut self) -> Self {
        let Some(range) = valid_span(self.range) else {
            return self;
        };
        self.set_family(range.family().into());
        self.complete_to = self
            .complete_to
            .and_then(|end| last_whole_entry(range, end));
        self.merged_to = self.merged_to.and_then(|end| last_whole_entry(range, end));
        self.range = self.range.map(entries_touched);
        for worker in &mut self.workers {
            for lease in &mut worker.leases {
                *lease = entries_touched(*lease);
            }
        }
        for stretch in std::mem::take(&mut self.map) {
            let Some(span) = valid_span(stretch.range) else {
                continue;
            };
            // Each x or z that lies wholly within the stretch gets its state.
            if let Some(whole) = span.rounded_in() {
                self.extend_map(whole.bounds().to, stretch.state());
            }
            // A z that goes on in the next stretch is shown as leased, that is, under way. If there is no such z, the
            // map reaches this far already.
            self.extend_map(span.bounds().to, v1::StretchState::Leased);
        }
        self
    }

    /// Extends the map up to `to` with the given state, by lengthening its last stretch or by adding one. It does
    /// nothing if the map reaches that far already.
    #[doc(hidden)]
    pub fn extend_map(&mut self, to: u32, state: v1::StretchState) {
        let from = match self.map.last().and_then(|last| last.range) {
            Some(last_range) => last_range.to + 1,
            None => self.range.unwrap_or_default().from,
        };
        if to < from {
            return;
        }
        if let Some(last) = self.map.last_mut()
            && last.state == i32::from(state)
            && let Some(last_range) = &mut last.range
        {
            last_range.to = to;
        } else {
            self.map.push(stretch(v1::Range { from, to }, state));
        }
    }

    /// Returns the letter of the entry whose values the ranges give: `x` or `z`.
    pub fn axis(&self) -> &'static str {
        self.family().known().unwrap_or_default().axis()
    }

    /// Counts the workers that are in touch with the coordinator and not shut out.
    pub fn live_workers(&self) -> usize {
        use v1::WorkerState::{Idle, Stalled, Working};

        let states = self.workers.iter().map(v1::WorkerStatus::state);
        states
            .filter(|state| matches!(state, Working | Idle | Stalled))
            .count()
    }
}

fn stretch(range: v1::Range, state: v1::StretchState) -> v1::Stretch {
    v1::Stretch {
        range: Some(range),
        state: state.into(),
    }
}

fn valid_span(range: Option<v1::Range>) -> Option<Span> {
    Span::try_from(range?).ok()
}

/// Converts a range of positions into that of the x or z to which its two ends belong.
fn entries_touched(positions: v1::Range) -> v1::Range {
    v1::Range {
        from: Position(positions.from).place().major,
        to: Position(positions.to).place().major,
    }
}

/// Returns the last x or z of `range` that has no position beyond `end`, if there is one.
fn last_whole_entry(range: Span, end: u32) -> Option<u32> {
    let covered = range.up_to(Position(end))?;
    Some(covered.rounded_in()?.bounds().to)
}
