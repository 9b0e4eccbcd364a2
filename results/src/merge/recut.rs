//! Writes a part of the joined folder anew, when no input has that very part to be copied.
//!
//! That happens where the inputs are cut at other positions, or are of a higher level. Their rows are decoded, and cut
//! into the row groups that a search would have made, so the files come out the same as those of one run. Every block
//! then goes through the checks that a worker's block does.
//!
//! A *row group* is the unit in which a Parquet file stores its rows. A *piece* is the stretch that one part of one
//! input supplies.

use matoms_search::{Census, Listing, Span};

use super::error::{Error, Result};
use super::inputs::{Excerpt, Inputs};
use crate::block::{Checker, GroupCutter};
use crate::folder::{Part, PartReader, PartWriter, Writable};
use crate::list::stored;
use crate::{Fault, Level, Table};

/// Writes the files of the part `range` into `out`, from the rows and the census of `inputs`. The part is not yet
/// listed.
pub fn write_part(inputs: &Inputs, range: Span, out: &Writable) -> Result<Part> {
    let excerpts = inputs.cover(range);
    let census = inputs.census(range)?;
    let mut writer = out.write_part(range)?;
    let mut latest = LatestReader::default();
    for block in inputs.grid.blocks(range) {
        let source = BlockSource {
            block,
            excerpts: &excerpts,
            census: &census[range.index(block.first())..=range.index(block.last())],
        };
        source.write(inputs.grid.level, &mut latest, &mut writer)?;
    }
    let part = writer.commit(&census)?;
    // The census was checked in memory, and hashed only afterwards. A bit that flipped in between would be stored under
    // a valid hash, so the census is read back and compared with the inputs once more.
    if out.folder.census(&part)? != inputs.census(range)? {
        let path = out.folder.root.join(&part.files[0].path);
        return Err(Fault::Hash.at(&path).into());
    }
    Ok(part)
}

/// Keeps the files of the latest excerpt open, since the next block most likely needs them too. A part may draw on a
/// thousand folders, so no others are kept.
#[derive(Default)]
struct LatestReader(Option<(Span, PartReader)>);

impl LatestReader {
    /// The open files of `excerpt`.
    fn of(&mut self, excerpt: &Excerpt) -> Result<&PartReader> {
        // The files of another excerpt are closed before the new ones are opened.
        let kept = self.0.take().filter(|(span, _)| *span == excerpt.span);
        let reader = match kept {
            Some((_, reader)) => reader,
            None => excerpt.folder.read(excerpt.part)?,
        };
        let (_, reader) = self.0.insert((excerpt.span, reader));
        Ok(reader)
    }
}

/// What one block is made from.
struct BlockSource<'a> {
    block: Span,
    /// The excerpts of the inputs that cover the whole part, in order.
    excerpts: &'a [Excerpt<'a>],
    /// The census of the block, as the inputs have it.
    census: &'a [Census],
}

impl BlockSource<'_> {
    /// Appends the block's row groups to `writer`, if the level has any, and checks the block.
    fn write(
        &self,
        level: Level,
        latest: &mut LatestReader,
        writer: &mut PartWriter,
    ) -> Result<()> {
        let wrong = |fault| self.wrong(fault);
        // The seed picks the sample for the random checks, which is then the same in every merge.
        let seed = self.block.first().0.into();
        let mut checker = Checker::new(level, self.block, seed);
        if let Some(table) = level.row_table() {
            let mut cutter = GroupCutter::new(self.block.family(), table, self.rows_of(table));
            for excerpt in self.excerpts {
                let Some(span) = excerpt.span.overlap(self.block) else {
                    continue;
                };
                stored::visit(latest.of(excerpt)?, table, span, |rows| {
                    for group in cutter.push(rows).map_err(wrong)? {
                        // Writing hashes the group. The check comes after that, so that a bit which flips in memory
                        // cannot get under a valid hash unseen.
                        writer.group(&group)?;
                        checker.group(&group).map_err(wrong)?;
                    }
                    Ok::<_, Error>(())
                })?;
            }
            cutter.finish().map_err(wrong)?;
        }
        checker.finish(self.census).map_err(wrong)
    }

    /// How many rows of `table` the block has, by its census.
    fn rows_of(&self, table: Table) -> u64 {
        self.census
            .iter()
            .map(|census| Listing::from(table).rows_in(census))
            .fold(0, u64::saturating_add)
    }

    /// The error for a failed check, which names the folders that the block comes from.
    fn wrong(&self, fault: Fault) -> Error {
        let mut folders: Vec<_> = self
            .excerpts
            .iter()
            .filter(|excerpt| excerpt.span.overlap(self.block).is_some())
            .map(|excerpt| excerpt.folder.root.clone())
            .collect();
        folders.dedup();
        Error::Wrong {
            folders,
            block: self.block,
            fault,
        }
    }
}
