//! Cuts a range into blocks and parts.
//!
//! The cuts depend only on the family, the level and the ends of the range, and not on who computes the range or how
//! often a run was stopped. That is why any two runs over the same range write the same files.

use matoms_search::{Position, Span};

use crate::Level;

/// The cuts of one range at one level.
///
/// A *block* is searched and checked in one piece; a *part* is a run of blocks that share their files. Given only a
/// position and the level, the family says which block and which part lie around it. Both are then clipped to the
/// range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    /// The level. At level `counts`, which stores no rows, blocks are wider.
    pub level: Level,
    /// The range that is cut.
    pub span: Span,
}

impl Grid {
    /// The block that holds `position`, if the range does.
    pub fn block_of(self, position: Position) -> Option<Span> {
        if !self.span.holds(position) {
            return None;
        }
        let unclipped = self.span.rules().block_at(position, self.has_rows());
        self.span.overlap(unclipped)
    }

    /// The part that holds `position`, if the range does.
    pub fn part_of(self, position: Position) -> Option<Span> {
        if !self.span.holds(position) {
            return None;
        }
        let unclipped = self.span.rules().part_at(position, self.has_rows());
        self.span.overlap(unclipped)
    }

    fn has_rows(self) -> bool {
        self.level.row_table().is_some()
    }

    /// The blocks that meet `span`, in order. There are none unless `span` starts within the range.
    pub fn blocks(self, span: Span) -> impl Iterator<Item = Span> {
        std::iter::successors(self.block_of(span.first()), move |block| {
            self.block_of(block.last().next())
        })
        .take_while(move |block| block.first() <= span.last())
    }

    /// All parts, in order.
    pub fn parts(self) -> impl Iterator<Item = Span> {
        std::iter::successors(self.part_of(self.span.first()), move |part| {
            self.part_of(part.last().next())
        })
    }

    /// Whether `span` is one whole block.
    pub fn is_block(self, span: Span) -> bool {
        self.block_of(span.first()) == Some(span)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_tiles(grid: Grid) {
        let mut next = grid.span.first();
        for part in grid.parts() {
            for block in grid.blocks(part) {
                assert_eq!(block.first(), next);
                assert!(part.covers(block));
                for x in block.iter() {
                    assert_eq!(grid.block_of(x), Some(block));
                    assert_eq!(grid.part_of(x), Some(part));
                }
                next = block.last().next();
            }
        }
        assert_eq!(next, grid.span.last().next());
    }

    #[test]
    fn blocks_tile_parts_and_parts_tile_the_range_around_every_power_of_two() {
        for level in Level::ALL {
            // The widths of blocks and parts change only at powers of two, and 2²⁶ is the last one below `MAX_X`.
            for exponent in 0..=26 {
                let power = 1_u32 << exponent;
                // Each side is longer than the widest part, which has 4096 x. The odd lengths put the ends of the range
                // off the family's cuts, so that clipping is tested too.
                let span = Span::new(power.saturating_sub(5003).max(1), power + 5001).unwrap();
                assert_tiles(Grid { level, span });
            }
        }
    }
}
