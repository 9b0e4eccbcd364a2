//! Bounds the finished blocks that wait on disk.
//!
//! Parts are merged in order, so one late block makes all later ones wait. The *backlog* is the number of finished
//! blocks beyond the next part to merge. While it is over its limit, no more parts are opened, and new work is kept
//! near that part.

use matoms_search::Position;
use matoms_store::Level;

use super::Queue;
use super::worker::LEASES_PER_WORKER;

/// A limit that lies beyond every position, and so is none.
pub(super) const NO_LIMIT: Position = Position(u32::MAX);

/// This many blocks with rows may always wait. More would ride out longer delays, and take more of the disk.
const BLOCKS_WITH_ROWS: usize = 64;
/// At level `counts` blocks are small, so this many may always wait.
const BLOCKS_WITHOUT_ROWS: usize = 1024;
/// Each block that is leased at the moment allows this many more, so that a large cluster is not held back.
const BLOCKS_PER_LEASED_BLOCK: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Backlog {
    /// The end of the first open part that is neither listed nor being merged, or [`NO_LIMIT`] if there is none.
    pub next_part_end: Position,
    /// The finished blocks beyond that part, as a share of those that may wait.
    fill: f64,
}

impl Backlog {
    /// From here on, faster workers also take on the blocks that hold up the next merge.
    pub fn is_over_half_full(self) -> bool {
        self.fill > 0.5
    }

    pub fn is_over_limit(self) -> bool {
        self.fill > 1.0
    }
}

impl Queue {
    /// Measures the backlog as it is now.
    pub(super) fn backlog(&self) -> Backlog {
        // Start from all unlisted blocks whose bytes are on disk. Then take away those of the parts that are being
        // merged, and those of the next part.
        let mut waiting = self.board.spooled;
        let mut next_part_end = NO_LIMIT;
        for (part, counts) in self.board.unlisted_parts() {
            waiting -= counts.spooled;
            if !self.merging.contains(part) {
                next_part_end = part.last();
                break;
            }
        }
        let always_allowed = if self.board.grid.level == Level::Counts {
            BLOCKS_WITHOUT_ROWS
        } else {
            BLOCKS_WITH_ROWS
        };
        let allowed = always_allowed + BLOCKS_PER_LEASED_BLOCK * self.board.leased.len();
        Backlog {
            next_part_end,
            fill: waiting as f64 / allowed as f64,
        }
    }

    /// The last position at which new work may start.
    ///
    /// While the backlog is over its limit, that is only as far as gives every worker its leases. The next part alone
    /// would leave most workers idle, and a long gap that stuck workers have left would close only part by part.
    pub(super) fn limit_for_new_work(&self, backlog: Backlog) -> Position {
        if !backlog.is_over_limit() {
            return NO_LIMIT;
        }
        let Some(part) = self.board.grid.part_of(backlog.next_part_end) else {
            return NO_LIMIT;
        };
        let Some(block) = self.board.grid.block_of(backlog.next_part_end) else {
            return NO_LIMIT;
        };
        // A lease of a worker that writes its own files is a part, and one of a worker that uploads is at least a
        // block.
        let parts_for_writers = (LEASES_PER_WORKER * self.headcount.writers) as u32;
        let blocks_for_streamers = (LEASES_PER_WORKER * self.headcount.streamers) as u32;
        let positions = parts_for_writers * part.width() + blocks_for_streamers * block.width();
        // The widths of the next part and of its last block stand for those of the ones that follow.
        let limit = Position(part.first().0 + positions - 1);
        backlog.next_part_end.max(limit)
    }

    /// Whether the run is waiting for a merge: one is under way, and the backlog is over its limit or nothing is
    /// leased.
    pub fn waits_for_disk(&self) -> bool {
        !self.merging.is_empty() && (self.backlog().is_over_limit() || self.board.leased.is_empty())
    }
}
