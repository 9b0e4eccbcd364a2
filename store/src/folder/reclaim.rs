//! Takes result files back in that the manifest does not list.
//!
//! Such files are left by a crash between renaming and listing a part, or when an older manifest is put back. They may
//! hold hours of work, so none is deleted. Those that continue the listed parts and pass the checks are listed again,
//! and the caller moves the others aside.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use matoms_search::Span;
use serde::{Deserialize, Serialize};

use super::durable::Draft;
use super::listing::remove_file;
use super::manifest::{FileEntry, Manifest, Part, Totals};
use super::names::{TableFile, WORK, file_path, table_files};
use super::part_reader::PartReader;
use crate::record::{self, Line};
use crate::{Error, Grid, Level, Result};

/// The files in the level's tables that are named like result files, and that `manifest` does not list.
pub fn unlisted(root: &Path, manifest: &Manifest) -> Result<Vec<TableFile>> {
    let is_listed = |range: Span| {
        manifest
            .part_of(range.first())
            .is_some_and(|part| part.range == range)
    };
    let mut files = table_files(root)?;
    files.retain(|file| manifest.level.tables().any(|table| table == file.table));
    files.retain(|file| file.part.is_some_and(|range| !is_listed(range)));
    Ok(files)
}

/// Adds to `manifest` the unlisted parts that go on where it ends and pass the checks, and widens its range to hold
/// them. It stops at the first part that is damaged. Returns the ranges of the added parts.
pub fn take_back(root: &Path, manifest: &mut Manifest) -> Result<Vec<Span>> {
    let mut taken = Vec::new();
    for range in unlisted_ranges(root, manifest)? {
        if range.family() != manifest.family() {
            continue;
        }
        // A range of the general family ends with the last pair of a z, so it is rounded out to that.
        let widened = manifest.range.hull(range).rounded_out();
        if !is_next_part(manifest, widened, range) {
            continue;
        }
        let part = match read_and_check(root, manifest.level, range) {
            Ok(part) => part,
            Err(Error::Damaged { .. }) => break,
            Err(error) => return Err(error),
        };
        manifest.put(part);
        manifest.range = widened;
        taken.push(range);
    }
    Ok(taken)
}

/// The ranges in the names of the unlisted files, in order. Of several that start alike, only the longest is kept.
fn unlisted_ranges(root: &Path, manifest: &Manifest) -> Result<Vec<Span>> {
    let mut by_start = BTreeMap::new();
    // The files are sorted by name, so a longer range comes later, and replaces a shorter one.
    for file in unlisted(root, manifest)? {
        if let Some(range) = file.part {
            by_start.insert(range.first(), range);
        }
    }
    Ok(by_start.into_values().collect())
}

/// Whether `range` is the part that holds the first unlisted position, once the manifest's range is `widened`. It may
/// stop short of the grid's cut, and may replace a last part that stopped shorter still.
fn is_next_part(manifest: &Manifest, widened: Span, range: Span) -> bool {
    let first_unlisted = match manifest.listed() {
        Some(listed) => listed.last().next(),
        None => manifest.range.first(),
    };
    if widened.first() != manifest.range.first() || range.last() < first_unlisted {
        return false;
    }
    let grid = Grid {
        level: manifest.level,
        span: widened,
    };
    grid.part_of(first_unlisted)
        .is_some_and(|cut| cut.up_to(range.last()) == Some(range))
}

/// Hashes the files for `range`, checks each of their blocks, and returns what the manifest is to list for them.
fn read_and_check(root: &Path, level: Level, range: Span) -> Result<Part> {
    let mut files = Vec::new();
    for table in level.tables() {
        files.push(FileEntry::of(root, file_path(table, range))?);
    }
    // Below level `factorizations` the checks cannot test all of the census against the rows, and the manifest's hash,
    // which would vouch for it, is lost. So such a part is `suspect` until the ledger or a computation agrees with it.
    let mut part = Part {
        range,
        suspect: level != Level::Factorizations,
        totals: Totals::default(),
        files,
    };
    let reader = PartReader::at(level, &part, &part.paths(root))?;
    for block in reader.blocks() {
        reader.check(block, rand::random())?;
    }
    part.totals = Totals::of(reader.census(range));
    Ok(part)
}

/// The record in `.work/taken-back`. It lists the parts that are `suspect` for no other reason than that they were
/// taken back. Without it, a crash would make them look like parts that must be computed again.
#[derive(Serialize, Deserialize)]
struct Note {
    parts: Vec<Span>,
}

fn note_path(root: &Path) -> PathBuf {
    root.join(WORK).join("taken-back")
}

/// Adds the parts that were just `taken` back to the note, and drops those that are not `suspect` in `manifest`.
/// Returns the parts of the new note, in order. `aside` is the folder in which the note is written before it is renamed
/// into place.
pub fn update_note(
    root: &Path,
    aside: &Path,
    manifest: &Manifest,
    taken: &[Span],
) -> Result<Vec<Span>> {
    let mut parts = Vec::new();
    // A line counts only if its checksum, the seal, is right.
    for line in record::read::<Note>(&note_path(root))? {
        if let Line::Sealed(earlier) = line {
            parts.extend(earlier.parts);
        }
    }
    parts.extend_from_slice(taken);
    parts.retain(|range| {
        manifest
            .part_of(range.first())
            .is_some_and(|part| part.suspect)
    });
    parts.sort_unstable();

    let note = Note { parts };
    if note.parts.is_empty() {
        delete_note(root)?;
    } else {
        Draft::new(aside)?.commit_bytes(&record::seal(&note), &note_path(root))?;
    }
    Ok(note.parts)
}

pub fn delete_note(root: &Path) -> Result<()> {
    remove_file(&note_path(root))
}
