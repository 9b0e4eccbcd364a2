//! The board is the table of open blocks, with one `Slot` for the state of each, and with indexes that say which of
//! them wait for a worker, which are leased, and which parts are ready to be merged.
//!
//! Blocks are opened and closed a whole part at a time. Every block of the range that is not open is either in the
//! result files, or at or beyond the *frontier*, which is the first part that was never opened. A listed part is opened
//! again if it is in doubt. The indexes stay right because every change of a slot goes through [`Board::update`].

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use matoms_search::{Position, Span};
use matoms_store::Grid;

use super::need::Need;
use super::slot::Slot;

/// How many blocks of an open part are in each of two conditions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BlockCounts {
    /// The blocks that keep the part from being merged.
    pub unsettled: usize,
    /// The blocks for which the bytes of a computation wait on disk, in the spool.
    pub spooled: usize,
}

impl BlockCounts {
    /// What one block adds to the counts of its part.
    fn of(slot: &Slot) -> Self {
        let mut counts = Self::default();
        // A ruling, which is the coordinator's own computation of the block, may yet overturn the votes.
        if !slot.need.is_settled() || slot.awaits_ruling {
            counts.unsettled = 1;
        }
        if slot.votes.iter().any(|vote| vote.file.is_some()) {
            counts.spooled = 1;
        }
        counts
    }
}

#[derive(Debug)]
pub struct Board {
    pub grid: Grid,
    /// The slot of every block of every open part.
    slots: BTreeMap<Span, Slot>,
    /// The open parts.
    pub parts: BTreeMap<Span, BlockCounts>,
    /// The open parts with no unsettled block.
    pub ready: BTreeSet<Span>,
    /// The number of spooled blocks in the parts that are not listed.
    pub spooled: usize,
    /// The blocks that need a worker, and have no holder but stalled ones. A *holder* has the block in a lease.
    pub waiting: BTreeSet<Span>,
    /// The blocks that have a holder that is not stalled.
    pub leased: BTreeSet<Span>,
    /// The end of the listed parts, or one less than the start of the range.
    pub listed_to: Position,
    /// The first part that was never opened, and is not listed in full.
    pub frontier: Option<Span>,
}

/// Adds `span` to an index or removes it, if its membership has changed.
fn update_index(index: &mut BTreeSet<Span>, span: Span, was_member: bool, is_member: bool) {
    if is_member && !was_member {
        index.insert(span);
    } else if was_member && !is_member {
        index.remove(&span);
    }
}

impl Board {
    /// A board with no open part.
    pub fn new(grid: Grid, listed_to: Position) -> Self {
        Self {
            grid,
            slots: BTreeMap::new(),
            parts: BTreeMap::new(),
            ready: BTreeSet::new(),
            spooled: 0,
            waiting: BTreeSet::new(),
            leased: BTreeSet::new(),
            listed_to,
            frontier: grid.part_of(listed_to.next()),
        }
    }

    /// Whether the level stores rows, and not only the census.
    pub fn has_rows(&self) -> bool {
        self.grid.level.row_table().is_some()
    }

    /// The slot of a block, or `None` if it is not open.
    pub fn slot(&self, block: Span) -> Option<&Slot> {
        self.slots.get(&block)
    }

    /// All open blocks with their slots, in order.
    pub fn slots(&self) -> impl Iterator<Item = (Span, &Slot)> {
        self.slots.iter().map(|(&block, slot)| (block, slot))
    }

    /// Whether the block is open for its own sake, and not merely because another block of its listed part is.
    pub fn needs_anything(&self, block: Span) -> bool {
        self.slot(block)
            .is_some_and(|slot| slot.need != Need::Nothing)
    }

    /// The part in which `block` starts. It panics if that is outside the range.
    pub fn part_of(&self, block: Span) -> Span {
        self.grid
            .part_of(block.first())
            .expect("a block lies in the range")
    }

    /// The positions of the range that are listed, if any are.
    pub fn listed(&self) -> Option<Span> {
        self.grid.span.up_to(self.listed_to)
    }

    /// The open parts that reach beyond the listed ones, in order.
    pub fn unlisted_parts(&self) -> impl Iterator<Item = (&Span, &BlockCounts)> {
        let first_unlisted = self.grid.part_of(self.listed_to.next());
        first_unlisted
            .into_iter()
            .flat_map(|first| self.parts.range(first..))
    }

    /// Opens the part that holds `block`, and every part from the frontier up to it.
    pub fn open(&mut self, block: Span, now: Duration) {
        while let Some(part) = self.frontier
            && part.first() <= block.first()
        {
            self.frontier = self.grid.part_of(part.last().next());
            self.open_part(part, now);
        }
        self.open_part(self.part_of(block), now);
    }

    /// Gives each block of `part` a slot, unless the part is open. A listed block starts out needing nothing.
    fn open_part(&mut self, part: Span, now: Duration) {
        if self.parts.contains_key(&part) {
            return;
        }
        self.parts.insert(part, BlockCounts::default());
        // The part starts with no unsettled block. `update` below takes it out of `ready` if a block needs work.
        self.ready.insert(part);
        for block in self.grid.blocks(part) {
            let slot = Slot {
                need: Need::Nothing,
                since: now,
                ..Slot::default()
            };
            self.slots.insert(block, slot);
            if block.last() > self.listed_to {
                self.update(block, |slot| slot.need = Need::Compute);
            }
        }
    }

    /// Forgets the slots of a part that is merged, and notes that it is listed.
    pub fn close(&mut self, part: Span) {
        if let Some(counts) = self.parts.remove(&part)
            && part.last() > self.listed_to
        {
            self.spooled -= counts.spooled;
        }
        self.ready.remove(&part);
        for block in self.grid.blocks(part) {
            self.slots.remove(&block);
        }
        self.listed_to = self.listed_to.max(part.last());
    }

    /// Changes the slot of an open block, and brings the counts and indexes up to date. Returns what `change` returns.
    pub fn update<T>(&mut self, block: Span, change: impl FnOnce(&mut Slot) -> T) -> T {
        let part = self.part_of(block);
        let counts = self.parts.get_mut(&part).expect("an open part");
        let slot = self.slots.get_mut(&block).expect("an open block");

        let before = BlockCounts::of(slot);
        let was_waiting = slot.is_waiting();
        let was_leased = slot.is_leased();
        let was_ready = counts.unsettled == 0;

        let result = change(slot);

        let after = BlockCounts::of(slot);
        counts.unsettled = counts.unsettled + after.unsettled - before.unsettled;
        counts.spooled = counts.spooled + after.spooled - before.spooled;
        if part.last() > self.listed_to {
            self.spooled = self.spooled + after.spooled - before.spooled;
        }
        update_index(&mut self.waiting, block, was_waiting, slot.is_waiting());
        update_index(&mut self.leased, block, was_leased, slot.is_leased());
        update_index(&mut self.ready, part, was_ready, counts.unsettled == 0);
        result
    }

    /// The positions from the frontier to the end of the range.
    fn unopened(&self) -> Option<Span> {
        let frontier = self.frontier?;
        Some(self.grid.span.onwards(frontier.first()).unwrap_or(frontier))
    }

    /// The open blocks that are not settled, and then the rest of the range from the frontier on.
    pub fn unsettled(&self) -> impl Iterator<Item = Span> {
        self.blocks_where(|slot| !slot.need.is_settled())
            .chain(self.unopened())
    }

    /// The open blocks whose slots meet `condition`, in order.
    pub fn blocks_where(&self, condition: impl Fn(&Slot) -> bool) -> impl Iterator<Item = Span> {
        self.slots()
            .filter(move |(_, slot)| condition(slot))
            .map(|(block, _)| block)
    }

    /// Panics if an invariant of the board is broken.
    pub fn sanity_check(&self) {
        self.check_indexes();
        self.check_counts();
        self.check_that_no_position_is_skipped();
    }

    fn check_indexes(&self) {
        let blocks_of_open_parts = self.parts.keys().flat_map(|&part| self.grid.blocks(part));
        assert!(blocks_of_open_parts.eq(self.slots.keys().copied()));

        let waiting = self.blocks_where(Slot::is_waiting);
        assert!(waiting.eq(self.waiting.iter().copied()));

        let leased = self.blocks_where(Slot::is_leased);
        assert!(leased.eq(self.leased.iter().copied()));

        let ready = self
            .parts
            .iter()
            .filter(|(_, counts)| counts.unsettled == 0)
            .map(|(part, _)| part);
        assert!(ready.eq(&self.ready));
    }

    fn check_counts(&self) {
        for (&part, counts) in &self.parts {
            let mut expected = BlockCounts::default();
            for block in self.grid.blocks(part) {
                let of_block = BlockCounts::of(&self.slots[&block]);
                expected.unsettled += of_block.unsettled;
                expected.spooled += of_block.spooled;
            }
            assert_eq!(*counts, expected);
        }
        let spooled = self.unlisted_parts().map(|(_, counts)| counts.spooled);
        assert_eq!(self.spooled, spooled.sum::<usize>());
    }

    /// Every part before the frontier is listed or open, and only a listed block needs nothing.
    fn check_that_no_position_is_skipped(&self) {
        for part in self.grid.parts() {
            if self
                .frontier
                .is_some_and(|frontier| part.first() >= frontier.first())
            {
                break;
            }
            assert!(part.last() <= self.listed_to || self.parts.contains_key(&part));
        }
        for block in self.blocks_where(|slot| slot.need == Need::Nothing) {
            assert!(block.last() <= self.listed_to);
        }
    }
}
