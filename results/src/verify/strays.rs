//! Finds *stray* files, which are Parquet files in a folder's tables that its manifest does not list.
//!
//! matoms ignores them, but other programs read a whole table's folder, and would take them for results. So a
//! verification reports them as damage.

use std::collections::BTreeSet;

use crate::Result;
use crate::folder::{Folder, Manifest, TableFile, table_files};

/// All stray files of `folder`.
pub fn all(folder: &Folder) -> Result<Vec<TableFile>> {
    let files = folder.manifest.parts.iter().flat_map(|part| &part.files);
    let listed: BTreeSet<_> = files.map(|file| folder.root.join(&file.path)).collect();
    let mut found = table_files(&folder.root)?;
    found.retain(|file| !listed.contains(&file.path));
    Ok(found)
}

/// Returns whether a file that looked stray is really the work of a run, and so no damage. Either the `newest` manifest
/// lists it by now, or a run is going on and the file starts where one of its parts does. A run puts its files in place
/// before it lists them.
pub fn is_of_a_run(file: &TableFile, newest: &Manifest, is_running: bool) -> bool {
    let is_of_the_level = newest.level.tables().any(|table| table == file.table);
    if !is_of_the_level {
        return false;
    }
    // No run writes a file whose name is not that of a part.
    let Some(span) = file.part else {
        return false;
    };
    let is_listed = newest
        .part_of(span.first())
        .is_some_and(|part| part.range == span);
    let starts_a_part = newest
        .grid()
        .part_of(span.first())
        .is_some_and(|part| part.first() == span.first());
    is_listed || (is_running && starts_a_part)
}
