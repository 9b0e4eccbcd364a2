//! Describes the queue for `matoms status`, the log and the live page. Nothing here changes the queue.

use std::time::Duration;

use matoms_proto::v1::{self, StretchState, WorkerState};
use matoms_search::Span;
use matoms_search::estimate::cost;
use matoms_store::evidence::{Method, Positions};

use super::Queue;
use super::need::Need;
use super::slot::Slot;
use super::worker::{Presence, Worker, WorkerId};

/// The *map* shows which stretches of the range are done, leased or waiting. It tells no more than this many stretches
/// apart, so that the status fits into a message. The open blocks beyond them show as leased.
const MOST_STRETCHES: usize = 2000;

impl Queue {
    /// The status of the run, with ranges in positions. The rate, the time left and whether the run has stopped
    /// advancing are left out, since they take a history that the queue does not keep.
    pub fn status(&self, now: Duration) -> v1::StatusReply {
        let state = if self.is_done() {
            v1::RunState::Complete
        } else {
            v1::RunState::Running
        };
        let mut workers: Vec<_> = self
            .workers
            .iter()
            .map(|(&id, worker)| worker_status(now, id, worker))
            .collect();
        workers.sort_by(|left, right| left.name.cmp(&right.name));

        let mut status = v1::StatusReply {
            state: state.into(),
            level: v1::Level::from(self.board.grid.level).into(),
            range: Some(self.board.grid.span.into()),
            complete_to: self.complete_to(),
            merged_to: self.merged_to(),
            share_done: self.share_done(),
            elapsed_seconds: now.as_secs_f64(),
            counters: Some(self.counters),
            workers,
            ..Default::default()
        };
        self.draw_map(&mut status);
        status
    }

    /// The last position up to which every block is settled and beyond doubt.
    fn complete_to(&self) -> Option<u32> {
        let mut unsettled = self.board.blocks_where(|slot| !slot.need.is_settled());
        self.last_position_before(unsettled.next())
    }

    /// The last position up to which every block is in the result files and beyond doubt.
    fn merged_to(&self) -> Option<u32> {
        let lowest_open_part = self.board.parts.keys().next().copied();
        let before_open_parts = self.last_position_before(lowest_open_part);
        // An open part may be partly listed, as the last one of a range that is being extended is. `None` is less than
        // any position.
        before_open_parts.max(self.end_of_undoubted_listing())
    }

    /// The last position that lies before `unfinished`, before the first part that was never opened, and before all
    /// parts in doubt. It is `None` if one of them starts the range.
    fn last_position_before(&self, unfinished: Option<Span>) -> Option<u32> {
        let range = self.board.grid.span;
        let obstacles = [unfinished, self.board.frontier, self.doubts.spans().min()];
        let finished = match obstacles.into_iter().flatten().min() {
            Some(lowest) => range.before(lowest.first())?,
            None => range,
        };
        Some(finished.last().0)
    }

    /// The last listed position, unless nothing is listed, or something listed is in doubt or being computed again.
    fn end_of_undoubted_listing(&self) -> Option<u32> {
        let listed_to = self.board.listed_to;
        if !self.board.grid.span.holds(listed_to) || self.doubts.spans().next().is_some() {
            return None;
        }
        for (block, slot) in self.board.slots() {
            if block.last() > listed_to {
                break;
            }
            if slot.need != Need::Nothing {
                return None;
            }
        }
        Some(listed_to.0)
    }

    /// The share of the work of all methods that is done. A position whose proof is owed counts as not done, even if it
    /// is searched.
    fn share_done(&self) -> f64 {
        let range = self.board.grid.span;
        let cost_of = |positions: &Positions| positions.within(range).map(cost).sum::<f64>();
        let owed_at_start = &self.options.owed;

        // Every position is searched or proved, and some are recomputed by the plain method besides.
        let main_weight = if owed_at_start.proof.is_empty() {
            1.0
        } else {
            self.weights.of(Method::Proof).max(1.0)
        };
        let plain_weight = self.weights.of(Method::Plain);

        let mut unfinished = self.owed.proof.clone();
        unfinished.extend(self.board.unsettled());
        unfinished.extend(self.doubts.spans());

        let all = main_weight * cost(range) + plain_weight * cost_of(&owed_at_start.plain);
        let left = main_weight * cost_of(&unfinished) + plain_weight * cost_of(&self.owed.plain);
        (1.0 - left / all).clamp(0.0, 1.0)
    }

    /// Fills in the map, which divides the range into stretches that are done, leased or waiting.
    fn draw_map(&self, status: &mut v1::StatusReply) {
        let mut open = Vec::new();
        for span in self.doubts.spans() {
            open.push((span, StretchState::Waiting));
        }
        for (block, slot) in self.board.slots() {
            open.push((block, block_state(slot)));
        }
        open.sort_by_key(|&(span, _)| span);

        // Whatever lies before the frontier and is not open is done.
        for (span, state) in open {
            extend_bounded_map(status, span.first().0 - 1, StretchState::Done);
            extend_bounded_map(status, span.last().0, state);
        }
        let end_of_range = self.board.grid.span.last().0;
        let before_frontier = match self.board.frontier {
            Some(frontier) => frontier.first().0 - 1,
            None => end_of_range,
        };
        status.extend_map(before_frontier, StretchState::Done);
        status.extend_map(end_of_range, StretchState::Waiting);
    }
}

/// Extends the map up to the position `to` with `state`, or as leased if the map has too many stretches already.
fn extend_bounded_map(status: &mut v1::StatusReply, to: u32, state: StretchState) {
    if status.map.len() < MOST_STRETCHES {
        status.extend_map(to, state);
    } else {
        status.extend_map(to, StretchState::Leased);
    }
}

fn block_state(slot: &Slot) -> StretchState {
    if slot.need.is_settled() {
        StretchState::Done
    } else if slot.holders.is_empty() && !slot.awaits_ruling {
        StretchState::Waiting
    } else {
        StretchState::Leased
    }
}

fn worker_status(now: Duration, id: WorkerId, worker: &Worker) -> v1::WorkerStatus {
    let factorizations_per_second = if worker.is_present() {
        worker.speed.factorizations_per_second()
    } else {
        0.0
    };
    // Each lease shows as one range, from its first block to its last.
    let mut leases = Vec::new();
    for lease in worker.leases.values() {
        if let Some(first) = lease.blocks.first()
            && let Some(last) = lease.blocks.last()
        {
            leases.push(first.hull(*last).into());
        }
    }
    v1::WorkerStatus {
        id: format!("{:016x}", id.0),
        name: worker.profile.name.as_str().into(),
        build: worker.profile.build.as_str().into(),
        threads: worker.profile.threads,
        state: worker_state(worker).into(),
        factorizations_per_second,
        leases,
        seconds_since_seen: now.saturating_sub(worker.last_seen).as_secs_f64(),
        blocks: worker.blocks_delivered,
        writes: worker.writes,
    }
}

fn worker_state(worker: &Worker) -> WorkerState {
    match worker.presence {
        Presence::ShutOut => WorkerState::ShutOut,
        Presence::Lost => WorkerState::Lost,
        Presence::Greeted | Presence::Live => {
            if worker.is_stalled {
                WorkerState::Stalled
            } else if worker.leases.is_empty() {
                WorkerState::Idle
            } else {
                WorkerState::Working
            }
        }
    }
}
