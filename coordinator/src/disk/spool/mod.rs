//! The spool holds the computations that are accepted and not yet merged.
//!
//! They come in three forms. An uploaded block of rows is a file of its own, in `files`. A part that a worker has
//! written stays in that worker's files, in `parts`. All else is small, and is a record in the `journal` of its part: a
//! block of level `counts`, a mere digest, or the description of a written part. A [`FileId`] names the bytes in any of
//! these forms.
//!
//! Each computation is written before it is acknowledged, so `kill -9` loses none. Most are merged within a second, and
//! syncing them first would double the load on the disk. So they are synced only if they are still here after
//! [`SYNC_DELAY`].

mod files;
mod incoming;
mod journal;
mod loading;
mod parts;
mod record;
mod released;
mod summed;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use matoms_search::Span;
use matoms_store::evidence::Kind;
use matoms_store::folder::nfs::{self, Purpose};
use matoms_store::folder::{
    Fence, WORK, Writable, is_gone, remove_file, sync_content, sync_folder,
};
use matoms_store::threads::locked;
use matoms_store::{Grid, IoContext, Result};

pub use self::files::warn_of_damage;
use self::files::{Files, Footer};
pub use self::incoming::Incoming;
use self::journal::Journal;
pub use self::loading::unmerged;
use self::parts::Parts;
pub use self::parts::{PROBE_LEASE, WrittenPart};
pub use self::record::Record;
pub use self::summed::{Checksum, Sum, Summed};
use crate::queue::{FileId, LeaseId, Vote};

/// How long a computation may stay unsynced. It is about as much work as a power cut can undo.
pub const SYNC_DELAY: Duration = Duration::from_secs(2);

/// Where the bytes of a computation are, unless they are in the journal.
#[derive(Clone)]
pub enum Location {
    /// They are in a file of their own, and have this checksum.
    Upload(Checksum),
    /// They are in the files of a part that a worker has written.
    WrittenPart(Arc<WrittenPart>),
}

pub struct Spool {
    pub grid: Grid,
    /// The folder of the uploads and the journals.
    folder: PathBuf,
    /// This is passed before anything is accepted. It fails if another process has taken the results folder over.
    fence: Fence,
    pub files: Files,
    pub journal: Journal,
    pub parts: Parts,
    /// Where the bytes of each computation are, except for those in a journal.
    locations: Mutex<HashMap<FileId, Location>>,
    /// The files with writes that are not synced, each with the time of the first such write.
    unsynced: Mutex<HashMap<PathBuf, Instant>>,
    /// Every write is synced at once, since a file has turned out damaged.
    syncs_everything: AtomicBool,
}

/// A random id for new bytes. It is never 0, which stands for the result files.
pub fn new_file_id() -> FileId {
    FileId(rand::random_range(1..=u64::MAX))
}

/// The folder of the uploads and the journals, within the results folder `root`.
fn blocks_folder(root: &Path) -> PathBuf {
    root.join(WORK).join("blocks")
}

/// Syncs a file, unless it has been merged and deleted meanwhile.
fn sync_if_present(path: &Path) -> Result<()> {
    let synced = nfs::open(path, Purpose::Read).and_then(|file| sync_content(&file));
    match synced {
        Err(error) if is_gone(&error) => Ok(()),
        synced => synced.doing("write", path),
    }
}

impl Spool {
    /// Creates the folders of the spool. What they hold from earlier runs is read by [`load`](Self::load).
    pub fn open(writable: &Writable) -> Result<Self> {
        let folder = blocks_folder(&writable.folder.root);
        let grid = writable.folder.manifest.grid();
        std::fs::create_dir_all(&folder).doing("write", &folder)?;
        Ok(Self {
            grid,
            files: Files::new(folder.clone(), writable.aside.clone(), grid.level),
            journal: Journal::new(folder.clone(), writable.aside.clone()),
            parts: Parts::open(writable.disks(), grid.level)?,
            folder,
            fence: writable.fence(),
            locations: Mutex::default(),
            unsynced: Mutex::default(),
            syncs_everything: AtomicBool::new(false),
        })
    }

    /// Where the bytes with this id are. It is `None` if they are in a journal or in the result files, or are deleted.
    pub fn locate(&self, file: FileId) -> Option<Location> {
        locked(&self.locations).get(&file).cloned()
    }

    /// Keeps a block that has passed its checks. Returns the vote, with the id of its bytes filled in.
    pub fn keep(
        &self,
        incoming: Incoming,
        block: Span,
        lease: LeaseId,
        vote: Vote,
    ) -> Result<Vote> {
        self.fence.pass()?;
        let file = new_file_id();
        // Only a block with rows has a checksum, and a file.
        if let Some(checksum) = incoming.checksum() {
            let footer = Footer {
                level: self.grid.level,
                block,
                lease,
                vote: vote.clone(),
            };
            let path = self.files.keep(incoming, footer, file)?;
            locked(&self.locations).insert(file, Location::Upload(checksum));
            self.sync_now_or_later(path, vote.audit)?;
        } else {
            self.record(Record {
                file: Some(file.0),
                census: incoming.census().unwrap_or_default().to_vec(),
                ..Record::of_votes(lease, vec![(block, vote.clone())])
            })?;
        }
        Ok(Vote {
            file: Some(file),
            ..vote
        })
    }

    /// Appends a record to the journal of the part that its votes are about.
    pub fn record(&self, mut record: Record) -> Result<()> {
        record.kind = Some(Kind::of(self.grid));
        let Some((first_block, _)) = record.votes.first() else {
            return Ok(());
        };
        let Some(part) = self.grid.part_of(first_block.first()) else {
            return Ok(());
        };
        self.fence.pass()?;
        self.note_written_part(&record, false);
        let path = self.journal.append(part, &record)?;
        let is_picked_for_audit = record.votes.iter().any(|(_, vote)| vote.audit);
        self.sync_now_or_later(path, is_picked_for_audit)
    }

    /// If the record is of a part that a worker has written, notes where that part's files are. `is_restored` says that
    /// the record is from an earlier run.
    fn note_written_part(&self, record: &Record, is_restored: bool) {
        if let Some(file) = record.file_id()
            && let Some(part) = &record.part
        {
            let written = WrittenPart {
                part: part.clone(),
                digests: record.votes.iter().map(|(_, vote)| vote.digest).collect(),
                paths: self.parts.kept_paths(file),
                is_restored,
            };
            locked(&self.locations).insert(file, Location::WrittenPart(Arc::new(written)));
        }
    }

    /// Syncs a file that was just written, or leaves that to [`sync_overdue`](Self::sync_overdue).
    fn sync_now_or_later(&self, path: PathBuf, is_picked_for_audit: bool) -> Result<()> {
        // If a power cut lost the block that was picked for an audit, the other blocks of its worker could stand
        // unaudited.
        if is_picked_for_audit || self.syncs_everything.load(Ordering::Relaxed) {
            sync_if_present(&path)?;
            return sync_folder(&self.folder);
        }
        locked(&self.unsynced)
            .entry(path)
            .or_insert_with(Instant::now);
        Ok(())
    }

    /// Call this once a file of the spool has turned out damaged. The cause may be a full disk, which a network file
    /// system may report only to a sync.
    pub fn sync_everything_from_now_on(&self) {
        self.syncs_everything.store(true, Ordering::Relaxed);
    }

    /// Syncs the files that have been unsynced for [`SYNC_DELAY`].
    pub fn sync_overdue(&self) -> Result<()> {
        let overdue: Vec<PathBuf> = locked(&self.unsynced)
            .extract_if(|_, since| since.elapsed() >= SYNC_DELAY)
            .map(|(path, _)| path)
            .collect();
        if overdue.is_empty() {
            return Ok(());
        }
        for path in &overdue {
            sync_if_present(path)?;
        }
        sync_folder(&self.folder)
    }

    /// Deletes the files with this id. Bytes in a journal stay until that is deleted as a whole.
    pub fn delete(&self, block: Span, file: FileId) -> Result<()> {
        let location = locked(&self.locations).remove(&file);
        match location {
            Some(Location::Upload(_)) => remove_file(&self.files.path(block, file)),
            Some(Location::WrittenPart(written)) => written.delete(),
            None => Ok(()),
        }
    }

    /// Deletes what is left of a range that is complete. What only a longer range could use stays.
    pub fn clear(&self) -> Result<()> {
        let locations = std::mem::take(&mut *locked(&self.locations));
        for (path, file) in self.files.all()? {
            // An upload beyond this range was not loaded, so it has no location.
            if locations.contains_key(&file) {
                remove_file(&path)?;
            }
        }
        for location in locations.values() {
            if let Location::WrittenPart(written) = location
                && self.grid.span.covers(written.part.range)
            {
                written.delete()?;
            }
        }
        self.journal.clear(self.grid.span)
    }

    /// Deletes all uploads and journals, before any is loaded. Returns whether there was one.
    pub fn delete_all(&self) -> Result<bool> {
        let mut paths = Vec::new();
        paths.extend(self.files.all()?.into_iter().map(|(path, _)| path));
        paths.extend(self.journal.all()?.into_iter().map(|(path, _)| path));
        if paths.is_empty() {
            return Ok(false);
        }
        for path in &paths {
            remove_file(path)?;
        }
        sync_folder(&self.folder)?;
        Ok(true)
    }
}
