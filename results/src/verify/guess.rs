//! Guesses the level and the range of a folder whose manifest is lost, from the names of its files.
//!
//! The name of a result file tells its table and the range of its part. Some files may be left over from another run,
//! so the family and the level are those that explain the most files.

use std::path::Path;

use matoms_search::{Family, Span};

use crate::folder::{TableFile, table_files};
use crate::{Grid, Level, Result};

/// The level and the range that the files in `root` suggest, or `None` if no file is named like a part. Together they
/// are a *grid*, which decides where the parts are cut.
pub fn guess_grid(root: &Path) -> Result<Option<Grid>> {
    let files = table_files(root)?;
    let Some(span) = guess_span(&files) else {
        return Ok(None);
    };
    let grids = Level::ALL.into_iter().map(|level| Grid { level, span });
    // Of equally good levels `max_by_key` takes the last, which in reverse order is the one that stores the most.
    Ok(grids
        .rev()
        .max_by_key(|&grid| Support::of(grid, &files, root)))
}

/// The smallest range of whole x or z that covers the files of the family that has the most.
fn guess_span(files: &[TableFile]) -> Option<Span> {
    let parts_of = |family: Family| {
        let parts = files.iter().filter_map(|file| file.part);
        parts.filter(move |part| part.family() == family)
    };
    let family = Family::ALL
        .iter()
        .copied()
        .max_by_key(|&family| parts_of(family).count())?;
    let hull = parts_of(family).reduce(Span::hull)?;
    Some(hull.rounded_out())
}

/// How well a level explains what is in a folder. More is better, and each field only breaks ties of those before it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Support {
    /// How many files are of the level's tables, and are cut as that level cuts its parts.
    matching_files: usize,
    /// If the census alone explains as many files as a higher level does, nothing shows that more was stored.
    is_counts: bool,
    /// Whether the level's table of rows has a folder. That comes last, since such a folder may have been made in
    /// advance, or be left over.
    has_folder_of_rows: bool,
}

impl Support {
    fn of(grid: Grid, files: &[TableFile], root: &Path) -> Self {
        let level = grid.level;
        let is_part_of_grid = |part: Span| grid.part_of(part.first()) == Some(part);
        let matching = files
            .iter()
            .filter(|file| level.tables().any(|table| table == file.table))
            .filter(|file| file.part.is_some_and(is_part_of_grid));
        Self {
            matching_files: matching.count(),
            is_counts: level == Level::Counts,
            has_folder_of_rows: level
                .row_table()
                .is_some_and(|table| root.join(table.name()).is_dir()),
        }
    }
}
