//! Where files wait before they are renamed into place, and where they go if they must make way.
//!
//! A *draft* is a file under a temporary name. Drafts are written in `.work/drafts/`, and renamed into their table's
//! folder. But a user may link that folder to another disk, and a rename cannot leave a disk. So such a table gets a
//! `.work` of its own, inside its folder.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::durable::{DRAFT_PREFIX, Draft, share_like};
use super::listing::{remove_file, remove_litter};
use super::manifest::{FileEntry, Part};
use super::names::WORK;
use crate::{Error, IoContext, Level, Result, Table};

/// The folder for drafts within a `.work`.
const DRAFTS: &str = "drafts";

/// A file that was taken out of the results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Moved {
    /// Where it was.
    pub from: PathBuf,
    /// Where it is now.
    pub to: PathBuf,
}

/// Knows which `.work` serves each table of a results folder.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Disks {
    /// The results folder.
    pub root: PathBuf,
    /// The tables that are not on the disk of `.work`.
    on_other_disks: Vec<Table>,
}

/// Tries whether a file can be renamed from one folder into another. Device numbers do not tell, since
/// two mounts of one disk share theirs.
pub fn can_rename(from: &Path, to: &Path) -> Result<bool> {
    let probe = to.join(format!("{DRAFT_PREFIX}probe"));
    match Draft::new(from)?.place(&probe) {
        Ok(()) => {
            remove_file(&probe)?;
            Ok(true)
        }
        Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::CrossesDevices => Ok(false),
        Err(error) => Err(error),
    }
}

/// Makes the folder for drafts in `work`, deletes any drafts that a crash left there, and returns its path.
pub fn fresh_drafts(work: &Path) -> Result<PathBuf> {
    let drafts = work.join(DRAFTS);
    fs::create_dir_all(&drafts).doing("write", &drafts)?;
    remove_litter(&drafts, |entry| entry.name.starts_with(DRAFT_PREFIX))?;
    Ok(drafts)
}

/// Deletes the empty drafts in `root` itself. A crash leaves one if it comes during a trial whether `root` can be
/// written.
pub fn clear_probes(root: &Path) -> Result<()> {
    let is_empty = |path: &Path| path.metadata().is_ok_and(|metadata| metadata.len() == 0);
    remove_litter(root, |entry| {
        entry.name.starts_with(DRAFT_PREFIX) && is_empty(&entry.path)
    })
}

impl Disks {
    /// Finds out which tables are on another disk than `.work`, and prepares their folders for drafts. Tables without
    /// a folder are skipped.
    pub(super) fn detect(root: &Path) -> Result<Self> {
        let mut disks = Self {
            root: root.to_owned(),
            on_other_disks: Vec::new(),
        };
        let drafts = root.join(WORK).join(DRAFTS);
        for table in Table::ALL {
            let folder = root.join(table.name());
            if folder.is_dir() && !can_rename(&drafts, &folder)? {
                disks.on_other_disks.push(table);
                fresh_drafts(&root.join(disks.work(table)))?;
            }
        }
        Ok(disks)
    }

    /// The `.work` on the disk of a table, relative to the results folder.
    pub fn work(&self, table: Table) -> PathBuf {
        if self.on_other_disks.contains(&table) {
            Path::new(table.name()).join(WORK)
        } else {
            WORK.into()
        }
    }

    /// A draft that can be renamed into the folder of `table`.
    pub fn draft(&self, table: Table) -> Result<Draft> {
        Draft::new(&self.root.join(self.work(table)).join(DRAFTS))
    }

    /// Moves a file of a table into a new folder `stray-…` in `.work`, and logs that. `reason` follows the path in
    /// that message, as "is replaced by a new computation" does.
    pub fn set_aside(&self, table: Table, path: &Path, reason: &str) -> Result<Moved> {
        let work = self.root.join(self.work(table));
        let new_folder = work
            .join(format!("stray-{:08x}", rand::random::<u32>()))
            .join(table.name());
        fs::create_dir_all(&new_folder).doing("write in", &work)?;
        let to = new_folder.join(path.file_name().unwrap_or_default());
        fs::rename(path, &to).doing("move", path)?;
        tracing::warn!(event = "set-aside", path = %path.display(), to = %to.display(), "{path:?} {reason}; it is moved to {to:?}");
        Ok(Moved {
            from: path.to_owned(),
            to,
        })
    }

    /// Renames a synced draft to the path of `entry`. If a file with the right hash is there already, the draft is
    /// deleted instead. Any other file of that name is set aside.
    pub fn place(&self, table: Table, draft: &Path, entry: &FileEntry) -> Result<()> {
        let path = self.root.join(&entry.path);
        if path.exists() {
            if entry.open(&self.root).is_ok() {
                return remove_file(draft);
            }
            self.set_aside(table, &path, "is replaced by a new computation")?;
        }
        // Colleagues who share the table's folder must be able to use the file, whatever its writer's umask was.
        share_like(draft, &self.root.join(table.name()));
        fs::rename(draft, &path).doing("write", &path)
    }

    /// Renames the drafts of a part's files into place. They count once the part is listed.
    pub fn place_part(&self, level: Level, part: &Part, drafts: &[PathBuf]) -> Result<()> {
        for ((table, draft), entry) in level.tables().zip(drafts).zip(&part.files) {
            self.place(table, draft, entry)?;
        }
        Ok(())
    }

    /// Removes the tables' own `.work` folders if they hold nothing.
    pub fn tidy(&self) {
        for &table in &self.on_other_disks {
            let work = self.root.join(self.work(table));
            // Removing a folder fails unless it is empty, and then it is meant to stay.
            if fs::remove_dir(work.join(DRAFTS)).is_ok() {
                let _ = fs::remove_dir(work);
            }
        }
    }
}
