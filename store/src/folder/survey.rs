//! Compares a manifest with the files, when a folder is opened for writing.
//!
//! Hashing a large folder on every start would take hours. So a file of rows is hashed only if it has changed its size,
//! or was written after it was listed; `verify` does the rest. A small folder is hashed whole. Every census is read,
//! since the totals come from there, and is compared with the footer of its rows.

use std::path::Path;
use std::time::SystemTime;

use matoms_search::Span;

use super::listing::modified;
use super::manifest::{FileEntry, Manifest, Part, Totals};
use super::manifest_file::Supplemented;
use super::names::MANIFEST;
use super::part_reader::PartReader;
use super::supplement;
use crate::{Error, Fault, Level, Result, record};

/// So many bytes can be read and hashed in about a second. A folder up to this size is hashed whole.
pub const QUICK_READ: u64 = 1 << 30;

/// What the comparison has found, apart from damage.
#[derive(Debug, Default)]
pub struct Survey {
    /// The listed parts whose files were not there. They may be away only for a moment, so they are not marked as
    /// `suspect`.
    pub absent: Vec<Span>,
    /// The parts whose totals were not those of their census.
    pub corrected: Vec<Span>,
}

/// Marks the damaged parts of `manifest` as `suspect`, and corrects wrong totals. Nothing is written. `supplemented`
/// says what became of the records of the supplement, which lists the parts that are newer than `manifest.json`.
pub fn survey(root: &Path, manifest: &mut Manifest, supplemented: &Supplemented) -> Result<Survey> {
    if supplemented.unused > 0 {
        record::warn(
            &supplement::path(root),
            supplemented.unused,
            "their parts are checked or computed again",
        );
    }
    // A file that was written after this time has changed since it was listed.
    let last_listing = modified(&root.join(MANIFEST)).max(modified(&supplement::path(root)));
    let is_small = manifest.bytes() <= QUICK_READ;
    let mut survey = Survey::default();
    for part in manifest.parts.iter_mut().filter(|part| !part.suspect) {
        // A record without a seal, its checksum, may have a damaged hash in it, which only hashing the file shows.
        let must_hash = is_small || supplemented.unsealed.contains(&part.range);
        let trusted_until = if must_hash { None } else { last_listing };
        match read_totals(root, manifest.level, part, trusted_until) {
            Ok(totals) if totals == part.totals => {}
            Ok(totals) => {
                warn_of_wrong_totals(part.range);
                part.totals = totals;
                survey.corrected.push(part.range);
            }
            Err(Error::Damaged {
                fault: Fault::Missing,
                ..
            }) => survey.absent.push(part.range),
            Err(Error::Damaged { .. }) => part.suspect = true,
            Err(error) => return Err(error),
        }
    }
    Ok(survey)
}

fn warn_of_wrong_totals(part: Span) {
    let bounds = part.bounds();
    let range = part.named();
    tracing::warn!(
        event = "totals",
        from = bounds.from,
        to = bounds.to,
        "the totals listed for {range} were not those of its census, and are corrected"
    );
}

/// Opens the files of `part`, and adds up its census. The file of rows is not hashed if it has its listed size and was
/// last written by `trusted_until`. With `None` it is always hashed.
fn read_totals(
    root: &Path,
    level: Level,
    part: &Part,
    trusted_until: Option<SystemTime>,
) -> Result<Totals> {
    let is_untouched = |file: &FileEntry| {
        let Ok(metadata) = root.join(&file.path).metadata() else {
            return false;
        };
        metadata.len() == file.bytes && metadata.modified().ok() <= trusted_until
    };
    let paths = part.paths(root);
    let files_of_rows = &part.files[1..];
    let reader = if files_of_rows.iter().all(is_untouched) {
        PartReader::unhashed(level, part, &paths)?
    } else {
        PartReader::at(level, part, &paths)?
    };
    reader.check_row_groups()?;
    Ok(Totals::of(reader.census(part.range)))
}
