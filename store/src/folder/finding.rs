//! `.work/finding-…`: a part whose files were not what the manifest says.
//!
//! Nobody can name such bytes by a hash, so a finding names them by when their files were last changed. It ends when
//! they are written again or put back from a backup. It blames no machine. Each has a file of its own, since `verify`
//! holds no lock.
//!
//! Release 0.1.1 also left findings, without those times, for files that had their hashes and failed a check.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use matoms_search::{Position, Span};
use serde::{Deserialize, Serialize};

use super::Folder;
use super::durable::Draft;
use super::manifest::{FileEntry, Manifest, Part};
use super::names::{WORK, entries, remove_file};
use crate::error::unless_denied;
use crate::record::{self, Line};
use crate::{IoContext, Result};

const PREFIX: &str = "finding-";

/// The files of a part as they were before a check, which is kept if the check finds them damaged.
#[doc(hidden)]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    files: Vec<FileEntry>,
    /// Of the random checks, in a finding without times.
    pub(crate) seed: u64,
    /// The position whose census was wrong, likewise.
    pub(crate) position: Option<u32>,
    /// When each file was last changed, in nanoseconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) changed: Option<Vec<Option<i128>>>,
}

fn changed(root: &Path, files: &[FileEntry]) -> Vec<Option<i128>> {
    let time = |file: &FileEntry| {
        let metadata = root.join(&file.path).metadata().ok()?;
        Some(i128::from(metadata.ctime()) * 1_000_000_000 + i128::from(metadata.ctime_nsec()))
    };
    files.iter().map(time).collect()
}

impl Finding {
    /// To be taken before the files are read. Else it might name right files that have just replaced the damaged ones.
    pub fn before_reading(root: &Path, part: &Part) -> Self {
        Self {
            files: part.files.clone(),
            seed: 0,
            position: None,
            changed: Some(changed(root, &part.files)),
        }
    }

    /// Leaves the finding in the folder `root`, for the part `range`.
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

    /// Deletes the findings of damage in the parts that have just been found whole, and returns those parts.
    pub fn withdraw(folder: &Folder, is_whole: impl Fn(&Part) -> bool) -> Result<Vec<Span>> {
        let mut cleared = Vec::new();
        let mut standing = Vec::new();
        for kept in read_all(&folder.root)? {
            let Some(part) = kept
                .doubted_part(&folder.root, &folder.manifest)
                .filter(|part| is_whole(part))
            else {
                continue;
            };
            if kept
                .finding
                .is_some_and(|finding| finding.changed.is_some())
            {
                // In a folder that cannot be written, it stays for the next reader.
                let _ = remove_file(&kept.path);
                cleared.push(part.range);
            } else {
                standing.push(part.range);
            }
        }
        cleared.retain(|part| !standing.contains(part));
        Ok(cleared)
    }
}

/// The file of a finding.
#[derive(Debug)]
pub(crate) struct FindingFile {
    path: PathBuf,
    /// Where its part starts.
    from: Position,
    /// `None` if it is damaged. Its name still puts the part in doubt.
    finding: Option<Finding>,
}

impl FindingFile {
    /// The part against which it still stands.
    pub fn doubted_part<'a>(&self, root: &Path, manifest: &'a Manifest) -> Option<&'a Part> {
        let part = manifest
            .part_of(self.from)
            .filter(|part| part.range.first() == self.from)?;
        let Some(finding) = &self.finding else {
            return Some(part);
        };
        let stands = match &finding.changed {
            Some(times) => finding.files == part.files && *times == changed(root, &part.files),
            // A longer part may have taken the wrong blocks over as they were.
            None => {
                finding.files == part.files
                    || finding
                        .files
                        .first()
                        .is_some_and(|file| file.path != part.files[0].path)
            }
        };
        stands.then_some(part)
    }

    /// Whether it is about one of `parts`, which have been computed again. It fails if that one has the same fault.
    pub fn is_settled_by(&self, folder: &Folder, parts: &[Part]) -> Result<bool> {
        let Some(part) = parts
            .iter()
            .find(|part| part.range.first() == self.from && !part.suspect)
        else {
            return Ok(false);
        };
        if let Some(Finding {
            seed,
            position,
            changed: None,
            ..
        }) = self.finding
        {
            let reader = folder.read(part)?;
            for block in reader.blocks() {
                reader.check(block, seed ^ u64::from(block.first().0))?;
            }
            position.map_or(Ok(()), |position| reader.recheck(Position(position)))?;
        }
        Ok(true)
    }

    pub fn delete(self) -> Result<()> {
        remove_file(&self.path)
    }
}

pub(crate) fn read_all(root: &Path) -> Result<Vec<FindingFile>> {
    let start_in = |name: &str| name.strip_prefix(PREFIX)?.split_once('-')?.0.parse().ok();
    let mut found = Vec::new();
    for entry in unless_denied(entries(&root.join(WORK)))?.unwrap_or_default() {
        let Some(from) = start_in(&entry.name) else {
            continue;
        };
        let lines = unless_denied(record::read(&entry.path))?.unwrap_or_default();
        let finding = lines.into_iter().find(Line::is_sealed).and_then(Line::ok);
        // Another process may have withdrawn it just now.
        if finding.is_some() || entry.path.exists() {
            found.push(FindingFile {
                path: entry.path,
                from: Position(from),
                finding,
            });
        }
    }
    Ok(found)
}
