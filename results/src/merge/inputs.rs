//! The folders that a merge joins, and which of them supplies which positions.
//!
//! Only the range for which a folder is complete is taken from it. Those ranges may overlap, but together they must
//! leave no gap. All folders must be of one family, and must store at least what the joined folder is to store.
//!
//! A *position* is an x, or in the general family a pair (z,w).

use std::path::Path;

use matoms_search::{Census, Span};

use super::error::{Error, Result};
use crate::folder::{Folder, PART_LIMIT, Part};
use crate::paths::lies_in;
use crate::{Grid, Level};

/// Some consecutive positions of one part of one folder.
#[derive(Clone, Copy)]
pub struct Excerpt<'a> {
    pub folder: &'a Folder,
    pub part: &'a Part,
    /// The positions, which lie within the range of `part`.
    pub span: Span,
}

impl Excerpt<'_> {
    /// Reads the census of these positions.
    pub fn census(&self) -> Result<Vec<Census>> {
        let mut census = self.folder.census(self.part)?;
        census.retain(|census| self.span.holds(census.position()));
        Ok(census)
    }
}

/// One folder to join.
struct Input {
    folder: Folder,
    /// The whole x or z for which the folder is complete.
    complete: Span,
}

/// Folders that are known to fit together.
pub struct Inputs {
    /// They are sorted by their complete ranges.
    inputs: Vec<Input>,
    /// The level and the range of the joined folder.
    pub grid: Grid,
}

impl Inputs {
    /// Checks that `folders` can be joined at the level `keep`, or else at the lowest of their levels. It reads nothing
    /// but their manifests. A folder that is not complete for any x or z supplies nothing.
    pub fn new(folders: &[Folder], keep: Option<Level>) -> Result<Self> {
        let level = choose_level(folders, keep)?;
        let mut inputs = Vec::new();
        for folder in folders {
            // A z that is complete for only some of its w is left out.
            if let Some(complete) = folder.manifest.complete().and_then(Span::rounded_in) {
                let folder = folder.clone();
                inputs.push(Input { folder, complete });
            }
        }
        inputs.sort_by_key(|input| input.complete);
        let span = united_range(&inputs, level)?;
        let grid = Grid { level, span };
        // A manifest has room for only so many parts.
        if grid.parts().nth(PART_LIMIT).is_some() {
            return Err(Error::TooLarge(span, level));
        }
        Ok(Self { inputs, grid })
    }

    /// All that the folders have of `span`, folder by folder. Where folders overlap, a position is in several excerpts.
    pub fn excerpts(&self, span: Span) -> Vec<Excerpt<'_>> {
        let mut excerpts = Vec::new();
        for Input { folder, complete } in &self.inputs {
            let Some(supplied) = complete.overlap(span) else {
                continue;
            };
            for part in folder.manifest.parts_meeting(supplied) {
                if let Some(span) = part.range.overlap(supplied) {
                    excerpts.push(Excerpt { folder, part, span });
                }
            }
        }
        excerpts
    }

    /// Excerpts that hold each position of `span` exactly once, in order. Where folders overlap, the first supplies it.
    pub fn cover(&self, span: Span) -> Vec<Excerpt<'_>> {
        let mut cover = Vec::new();
        let mut first_uncovered = span.first();
        // The folders are in the order of their starts and leave no gap, so no excerpt starts above `first_uncovered`.
        for excerpt in self.excerpts(span) {
            if let Some(span) = excerpt.span.onwards(first_uncovered) {
                first_uncovered = span.last().next();
                cover.push(Excerpt { span, ..excerpt });
            }
        }
        cover
    }

    /// Reads the census of `span` from the folders that [cover](Self::cover) it.
    pub fn census(&self, span: Span) -> Result<Vec<Census>> {
        let mut census = Vec::new();
        for excerpt in self.cover(span) {
            census.extend(excerpt.census()?);
        }
        Ok(census)
    }
}

/// The level of the joined folder. It fails if the folders differ in their family, or if one stores less than `keep`.
fn choose_level(folders: &[Folder], keep: Option<Level>) -> Result<Level> {
    let lowest = folders
        .iter()
        .max_by_key(|folder| steps_below_highest(folder.manifest.level))
        .ok_or(Error::Nothing)?;
    let family = lowest.manifest.family();
    if let Some(other) = folders
        .iter()
        .find(|folder| folder.manifest.family() != family)
    {
        return Err(Error::Families {
            folders: [lowest.root.clone(), other.root.clone()],
            families: [family, other.manifest.family()],
        });
    }
    let lowest_level = lowest.manifest.level;
    let level = keep.unwrap_or(lowest_level);
    if steps_below_highest(level) < steps_below_highest(lowest_level) {
        return Err(Error::LevelTooHigh {
            folder: lowest.root.clone(),
            has: lowest_level,
            asked: level,
        });
    }
    Ok(level)
}

/// How many levels store more than `level` does.
fn steps_below_highest(level: Level) -> usize {
    Level::ALL
        .iter()
        .take_while(|&&higher| higher != level)
        .count()
}

/// The range that the sorted `inputs` cover together. It fails at the first gap, and `level` is for that message.
fn united_range(inputs: &[Input], level: Level) -> Result<Span> {
    let mut united = inputs.first().ok_or(Error::Nothing)?.complete;
    for input in inputs {
        let extended = united.hull(input.complete);
        if let Some(added) = extended.after(united.last())
            && let Some(gap) = added.before(input.complete.first())
        {
            return Err(Error::Gap(gap, level));
        }
        united = extended;
    }
    Ok(united)
}

/// Fails if `out` is one of `folders` or lies inside one, since writing there would change that folder.
pub fn check_out_lies_apart(folders: &[Folder], out: &Path) -> Result<()> {
    for Folder { root, .. } in folders {
        if lies_in(out, root)? {
            return Err(Error::IntoInput {
                out: out.to_owned(),
                folder: root.clone(),
            });
        }
    }
    Ok(())
}
