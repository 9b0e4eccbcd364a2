//! The files of the parts that workers write, in `.work/parts/`.
//!
//! A worker writes *drafts*, one for each table. A draft has a name that is new each time, and that the coordinator
//! looks up only once the worker has closed the file. So no cache of NFS can hold an older answer. The coordinator
//! renames the drafts that it accepts to `kept-ID.TABLE`, which puts them out of the worker's reach. Tables may lie on
//! different disks, and a file cannot be renamed across disks, so each disk has such a folder.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use matoms_store::block::Digest;
use matoms_store::folder::{Disks, DraftName, Entry, Part, remove_file, remove_litter};
use matoms_store::{IoContext, Level, Result, Table};

use crate::queue::{FileId, LeaseId};

/// The start of the name of a file that the coordinator has taken over.
const KEPT_PREFIX: &str = "kept-";
/// A worker that has no lease yet shows with *probes*, which are drafts of this lease, that both sides see one folder.
pub const PROBE_LEASE: LeaseId = LeaseId(0);

/// A part that a worker has written, and that the coordinator has taken over.
pub struct WrittenPart {
    /// Its entry for the manifest.
    pub part: Part,
    /// The digest of each block, in order.
    pub digests: Vec<Digest>,
    /// Where its files are, one for each table.
    pub paths: Vec<PathBuf>,
    /// An earlier coordinator took it in, and anything may have happened to it since.
    pub is_restored: bool,
}

impl WrittenPart {
    pub(super) fn delete(&self) -> Result<()> {
        for path in &self.paths {
            remove_file(path)?;
        }
        Ok(())
    }
}

pub struct Parts {
    /// The results folder.
    root: PathBuf,
    /// The folder for each table of the level, relative to `root`. Several tables may have the same.
    folders: Vec<(Table, PathBuf)>,
}

impl Parts {
    /// Creates the folders.
    pub(super) fn open(disks: &Disks, level: Level) -> Result<Self> {
        let folders = level
            .tables()
            .map(|table| (table, disks.work(table).join("parts")))
            .collect();
        let parts = Self {
            root: disks.root.clone(),
            folders,
        };
        for folder in parts.distinct_folders() {
            fs::create_dir_all(&folder).doing("write", &folder)?;
        }
        Ok(parts)
    }

    /// The folder for each table, relative to the results folder, which a worker may have mounted elsewhere.
    pub fn relative_folders(&self) -> impl Iterator<Item = &Path> {
        self.folders.iter().map(|(_, folder)| folder.as_path())
    }

    /// The full path of each folder, once.
    fn distinct_folders(&self) -> BTreeSet<PathBuf> {
        self.relative_folders()
            .map(|folder| self.root.join(folder))
            .collect()
    }

    /// The paths of the drafts with this name, one for each table.
    pub fn draft_paths(&self, name: DraftName) -> Vec<PathBuf> {
        self.paths(|table| name.of(table))
    }

    /// The paths of the files that were taken over under this id, one for each table.
    pub fn kept_paths(&self, file: FileId) -> Vec<PathBuf> {
        self.paths(|table| format!("{KEPT_PREFIX}{:016x}.{table}", file.0))
    }

    fn paths(&self, name_for: impl Fn(Table) -> String) -> Vec<PathBuf> {
        self.folders
            .iter()
            .map(|(table, folder)| self.root.join(folder).join(name_for(*table)))
            .collect()
    }

    /// Whether all files with this id exist.
    pub(super) fn has(&self, file: FileId) -> bool {
        self.kept_paths(file).iter().all(|path| path.exists())
    }

    /// Opens each folder, which makes NFS forget that it lacked a name a moment ago.
    pub fn refresh(&self) -> Result<()> {
        for folder in self.distinct_folders() {
            folder.read_dir().doing("list", &folder)?;
        }
        Ok(())
    }

    /// Takes a worker's drafts over, by renaming them to the paths of `file`.
    pub fn take_over(&self, name: DraftName, file: FileId) -> Result<()> {
        for (draft, kept) in self.draft_paths(name).iter().zip(self.kept_paths(file)) {
            fs::rename(draft, kept).doing("take", draft)?;
        }
        Ok(())
    }

    /// Deletes the drafts of all leases but those that are live. `is_live` is asked only after a folder has been read,
    /// so that it can know of every lease that has a draft there.
    pub fn delete_drafts_unless(&self, is_live: impl Fn(LeaseId) -> bool) -> Result<()> {
        let is_litter = |entry: &Entry| match DraftName::lease_in(&entry.name) {
            Some(lease) => !is_live(LeaseId(lease)),
            None => false,
        };
        for folder in self.distinct_folders() {
            remove_litter(&folder, is_litter)?;
        }
        Ok(())
    }

    fn delete_all_drafts(&self) -> Result<()> {
        self.delete_drafts_unless(|_| false)
    }

    /// Deletes all drafts, and the files that were taken over but are not wanted.
    pub(super) fn clear(&self, is_wanted: impl Fn(FileId) -> bool) -> Result<()> {
        let is_litter = |entry: &Entry| match kept_id_in(&entry.name) {
            Some(file) => !is_wanted(file),
            None => false,
        };
        for folder in self.distinct_folders() {
            remove_litter(&folder, is_litter)?;
        }
        self.delete_all_drafts()
    }

    /// Deletes all drafts, and then the folders if they are empty. A worker that wakes after the run has nowhere to
    /// write.
    pub fn close(&self) -> Result<()> {
        self.delete_all_drafts()?;
        for folder in self.distinct_folders() {
            // This fails for a folder that still has files which a later run can use.
            let _ = fs::remove_dir(folder);
        }
        Ok(())
    }
}

/// Parses the id in a name of the form `kept-ID.TABLE`, which has 16 hexadecimal digits.
fn kept_id_in(name: &str) -> Option<FileId> {
    let digits = name.strip_prefix(KEPT_PREFIX)?.get(..16)?;
    u64::from_str_radix(digits, 16).ok().map(FileId)
}
