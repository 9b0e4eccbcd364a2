//! `.work/finding-…`: notes that a part's files were not what the manifest says.
//!
//! When a command such as `verify` finds a file damaged, it leaves a *finding*, so that later commands doubt the part
//! without hashing it again. Damaged bytes have no known hash, so a finding names them by when their files were last
//! changed. It ends when they are written again or put back from a backup, and it blames no machine. Each finding has a
//! file of its own, since `verify` holds no lock.
//!
//! Release 0.1.1 also left findings for files that had their hashes and failed a check. These have no times. They say
//! instead how to repeat that check, and they end when the part is computed again and passes it.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use matoms_search::{Position, Span};
use serde::{Deserialize, Serialize};

use super::durable::Draft;
use super::listing::{entries, remove_file};
use super::manifest::{FileEntry, Manifest, Part};
use super::names::WORK;
use super::readable::Folder;
use crate::error::unless_denied;
use crate::record::{self, Line};
use crate::{IoContext, Result};

const PREFIX: &str = "finding-";

/// Describes the files of a part as they were before a check. It is put on the disk if the check finds them damaged.
#[doc(hidden)]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    /// The part's files, as the manifest listed them.
    files: Vec<FileEntry>,
    /// In a finding without times, the seed of the random checks that failed.
    pub(crate) seed: u64,
    /// In a finding without times, the position whose census was wrong, if that was the fault.
    pub(crate) position: Option<u32>,
    /// When each file was last changed, in nanoseconds. It is `None` in a finding without times.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) changed: Option<Vec<Option<i128>>>,
}

/// The `ctime` of each file in nanoseconds, which no backup tool can set back. It is `None` for a missing file.
fn change_times(root: &Path, files: &[FileEntry]) -> Vec<Option<i128>> {
    let time = |file: &FileEntry| {
        let metadata = root.join(&file.path).metadata().ok()?;
        Some(i128::from(metadata.ctime()) * 1_000_000_000 + i128::from(metadata.ctime_nsec()))
    };
    files.iter().map(time).collect()
}

impl Finding {
    /// Notes the present state of the files of `part`. Call it before they are read: afterwards it might name right
    /// files that have just replaced the damaged ones.
    pub fn before_reading(root: &Path, part: &Part) -> Self {
        Self {
            files: part.files.clone(),
            seed: 0,
            position: None,
            changed: Some(change_times(root, &part.files)),
        }
    }

    /// Writes the finding into the folder `root`, for the part `range`.
    pub fn keep(&self, root: &Path, range: Span) -> Result<()> {
        let work = root.join(WORK);
        std::fs::create_dir_all(&work).doing("write in", root)?;
        let name = format!(
            "{PREFIX}{:09}-{:08x}",
            range.first().0,
            rand::random::<u32>()
        );
        Draft::new(&work)?.commit_bytes(&record::seal(self), &work.join(name))
    }

    /// Deletes the findings about the parts for which `is_whole` returns true, because their files have just been found
    /// to have their hashes. That does not answer a finding without times, or a damaged one, so those stay. Returns the
    /// parts that had findings, all of which are now answered, even if one could not be deleted.
    pub fn withdraw(folder: &Folder, is_whole: impl Fn(&Part) -> bool) -> Result<Vec<Span>> {
        let mut cleared = Vec::new();
        let mut still_doubted = Vec::new();
        for file in read_all(&folder.root)? {
            let Some(part) = file.doubted_part(&folder.root, &folder.manifest) else {
                continue;
            };
            if !is_whole(part) {
                continue;
            }
            if file.finding.as_ref().is_some_and(Self::has_times) {
                // In a folder that cannot be written, the finding stays for the next reader.
                let _ = file.delete();
                cleared.push(part.range);
            } else {
                still_doubted.push(part.range);
            }
        }
        cleared.retain(|part| !still_doubted.contains(part));
        Ok(cleared)
    }

    fn has_times(&self) -> bool {
        self.changed.is_some()
    }

    /// Whether the finding still applies to `part`, which starts where the part of the finding did.
    fn applies_to(&self, root: &Path, part: &Part) -> bool {
        let has_same_files = self.files == part.files;
        if let Some(times) = &self.changed {
            return has_same_files && *times == change_times(root, &part.files);
        }
        // A longer part, whose files have other names, may have taken the wrong blocks over as they were.
        let has_other_range = self
            .files
            .first()
            .is_some_and(|file| file.path != part.files[0].path);
        has_same_files || has_other_range
    }

    /// Repeats on `part` the checks whose failure a finding without times records.
    fn repeat_checks(&self, folder: &Folder, part: &Part) -> Result<()> {
        let reader = folder.read(part)?;
        for block in reader.blocks() {
            // `verify` derives the seed of each block in this way, so the same random checks are made.
            reader.check(block, self.seed ^ u64::from(block.first().0))?;
        }
        if let Some(position) = self.position {
            reader.recheck(Position(position))?;
        }
        Ok(())
    }
}

/// A finding as it lies on the disk.
#[derive(Debug)]
pub(crate) struct FindingFile {
    path: PathBuf,
    /// The first position of its part, which is in the file's name.
    part_start: Position,
    /// `None` if the file is damaged or may not be read. Its name still puts the part in doubt.
    finding: Option<Finding>,
}

impl FindingFile {
    /// The part of `manifest` that the finding puts in doubt, or `None` if it is out of date.
    pub fn doubted_part<'a>(&self, root: &Path, manifest: &'a Manifest) -> Option<&'a Part> {
        let part = manifest.part_of(self.part_start)?;
        if part.range.first() != self.part_start {
            return None;
        }
        match &self.finding {
            Some(finding) if !finding.applies_to(root, part) => None,
            _ => Some(part),
        }
    }

    /// Whether the finding is about one of `parts`, which have been computed again. For a finding without times, it
    /// fails if the new part does not pass the check that the old one failed.
    pub fn is_settled_by(&self, folder: &Folder, parts: &[Part]) -> Result<bool> {
        let is_its_part = |part: &&Part| part.range.first() == self.part_start && !part.suspect;
        let Some(part) = parts.iter().find(is_its_part) else {
            return Ok(false);
        };
        if let Some(finding) = &self.finding
            && !finding.has_times()
        {
            finding.repeat_checks(folder, part)?;
        }
        Ok(true)
    }

    pub fn delete(self) -> Result<()> {
        remove_file(&self.path)
    }
}

/// Reads all findings of the results folder `root`. A user who may not list its `.work` finds none.
pub(crate) fn read_all(root: &Path) -> Result<Vec<FindingFile>> {
    let mut found = Vec::new();
    for entry in unless_denied(entries(&root.join(WORK)))?.unwrap_or_default() {
        let Some(part_start) = part_start_in(&entry.name) else {
            continue;
        };
        let lines = unless_denied(record::read(&entry.path))?.unwrap_or_default();
        // Only a line whose checksum, the seal, is right is believed.
        let finding = lines.into_iter().find(Line::is_sealed).and_then(Line::ok);
        // A file that reads as empty may have been withdrawn by another process just now.
        if finding.is_some() || entry.path.exists() {
            found.push(FindingFile {
                path: entry.path,
                part_start,
                finding,
            });
        }
    }
    Ok(found)
}

/// The position in a name that [`Finding::keep`] has made, or `None` for any other name.
fn part_start_in(name: &str) -> Option<Position> {
    let (number, _random) = name.strip_prefix(PREFIX)?.split_once('-')?;
    number.parse().ok().map(Position)
}
