//! Copies a part that one of the folders has with just the range and the level that the joined folder needs.
//!
//! The files are copied and never linked, because a change to either folder must not reach the other. Where the file
//! system can share their contents until one changes, the system's copy does so by itself.

use std::io;

use super::error::Result;
use super::inputs::Excerpt;
use crate::folder::{
    FileEntry, Folder, Part, PartReader, Totals, Writable, open_listed, sync_file,
};
use crate::{Error, IoContext, Table};

/// Copies the files of `excerpt`, which is a whole part, into `out`. Returns the part as `out` should list it, with
/// totals that are added up from its census anew.
pub fn copy_part(excerpt: Excerpt, out: &Writable) -> Result<Part> {
    let level = out.folder.manifest.level;
    let totals = Totals::of(&excerpt.census()?);
    // No row is read in a copy. This at least checks that the files are laid out as matoms writes them, and have as
    // many rows as their census says.
    PartReader::check_frame(
        level,
        excerpt.part,
        &excerpt.part.paths(&excerpt.folder.root),
    )?;
    for (table, entry) in level.tables().zip(&excerpt.part.files) {
        copy_file(excerpt.folder, table, entry, out)?;
    }
    Ok(Part {
        totals,
        ..excerpt.part.clone()
    })
}

/// Copies one file of `table` from `folder` to a draft, which is a temporary file in `out`, checks the draft's hash,
/// and renames it into place.
fn copy_file(folder: &Folder, table: Table, entry: &FileEntry, out: &Writable) -> Result<()> {
    let target_path = out.folder.root.join(&entry.path);
    let source = open_listed(&folder.root.join(&entry.path))?;
    let draft = out.disks().draft(table)?;
    io::copy(&mut &source, &mut draft.file()).doing("write", &target_path)?;
    sync_file(draft.file()).doing("write", &target_path)?;

    // If the copy has its hash, both the original and the copying were sound.
    match entry.open_at(draft.path()) {
        Ok(_) => {}
        Err(Error::Damaged { fault, .. }) => {
            // The original is blamed if it fails the same check, and otherwise the copy.
            entry.open(&folder.root)?;
            return Err(fault.at(&target_path).into());
        }
        Err(error) => return Err(error.into()),
    }
    out.disks().place(table, draft.path(), entry)?;
    Ok(())
}
