//! What the folder thread does once a second, since the folder can change without any task: workers leave drafts
//! behind, other processes put findings on record, and a disk that was missing is mounted.

use std::cell::LazyCell;

use matoms_search::Span;
use matoms_store::Result;
use matoms_store::folder::Folder;

use super::FolderThread;
use crate::disk::spool::PROBE_LEASE;

impl FolderThread {
    /// Deletes stale drafts, takes in what other processes have put on record, and has the queue examine the parts
    /// whose files are back.
    pub(super) fn do_upkeep(&mut self) -> Result<()> {
        self.results.writable.check_lock()?;
        self.delete_drafts_of_ended_leases()?;
        let folder = &self.results.writable.folder;
        self.results.evidence.catch_up(folder)?;

        let reappeared = self.take_reappeared_parts();
        self.report_to_queue(&[], |queue, now| {
            if !reappeared.is_empty() {
                queue.handle_second_look(now, &reappeared);
            }
        })?;
        self.hub.set_folder_overview(self.results.overview());
        Ok(())
    }

    /// Deletes the unfinished files of workers whose leases have ended, since nobody will accept those.
    fn delete_drafts_of_ended_leases(&self) -> Result<()> {
        // The queue is asked only when a draft has been found. Asked earlier, it could miss a lease that is granted
        // meanwhile.
        let live_leases = LazyCell::new(|| self.hub.with_queue(|queue, _| queue.leases()));
        // A probe is the file by which a worker shows that it sees the folder, before it has a lease. It is deleted by
        // its worker, or else at the end.
        let is_live = |lease| lease == PROBE_LEASE || live_leases.contains(&lease);
        self.hub.spool.parts.delete_drafts_unless(is_live)
    }

    /// Removes the parts whose files are back from the list of absent ones, and returns them.
    fn take_reappeared_parts(&mut self) -> Vec<Span> {
        let folder = &self.results.writable.folder;
        // Files come back as a disk does, all at once. So while the last part is missing, the others are not looked
        // for.
        match self.absent_parts.last() {
            Some(&last) if has_all_files(folder, last) => self
                .absent_parts
                .extract_if(.., |part| has_all_files(folder, *part))
                .collect(),
            _ => Vec::new(),
        }
    }
}

/// Whether the part is listed, and all its files exist.
fn has_all_files(folder: &Folder, range: Span) -> bool {
    let Some(part) = folder.manifest.part_of(range.first()) else {
        return false;
    };
    part.paths(&folder.root).iter().all(|path| path.exists())
}
