//! Leaves the folder in order at the end of a run, whether its range is complete or not.
//!
//! The queue may be done and yet not know all. So the verdict, which follows from all facts on record, is asked once
//! more. If it has a part in doubt, or lacks a check that the run was asked for, the run ends with an error and does
//! not claim to be complete. The same command goes on from there.

use matoms_store::folder::{Manifest, file_path};
use matoms_store::{Fault, IoContext, Result, Table};

use super::FolderThread;
use crate::disk::attesting::prove_small_folder;

impl FolderThread {
    /// Writes the manifest in full, tidies up, and returns the manifest.
    pub(super) fn finish(mut self) -> Result<Manifest> {
        self.results.writable.check_lock()?;
        self.results.writable.flush()?;
        let is_done = self.hub.with_queue(|queue, _| queue.is_done());
        if is_done {
            // These are kept only so that an unfinished run can be resumed.
            self.hub.spool.clear()?;
            self.hub.ledger.double_check.end()?;
        }
        // This removes the workers' unfinished files, and then the working folders that are empty.
        self.hub.spool.parts.close()?;
        self.results.writable.disks().tidy();

        let folder = &self.results.writable.folder;
        // Other processes, such as `matoms verify`, may have put facts on record since the last look.
        self.results.evidence.catch_up(folder)?;
        if is_done {
            self.replace_proofs_of_shut_out_machines()?;
        }
        self.results.mark_doubts()?;
        self.hub.set_folder_overview(self.results.overview());
        if is_done {
            self.check_that_nothing_is_in_doubt()?;
            self.check_that_goals_are_met()?;
        }
        Ok(self.results.writable.folder.manifest)
    }

    /// A machine that is shut out may have written splits that stay, because others have computed the same. But its
    /// check of them no longer counts, so they are not proved. In a small folder, the coordinator checks them again
    /// itself.
    fn replace_proofs_of_shut_out_machines(&mut self) -> Result<()> {
        let evidence = &mut self.results.evidence;
        if evidence.verdict().shut_out.is_empty() {
            return Ok(());
        }
        let folder = &self.results.writable.folder;
        let coordinator = &self.results.attester;
        self.hub
            .pool
            .install(|| prove_small_folder(evidence, folder, coordinator))
    }

    /// Another process may have found a fault at the last moment.
    fn check_that_nothing_is_in_doubt(&self) -> Result<()> {
        let Some(part) = self.results.evidence.verdict().doubted_parts().next() else {
            return Ok(());
        };
        let root = &self.results.writable.folder.root;
        let census = root.join(file_path(Table::Census, part));
        Err(Fault::Suspect.at(&census))
    }

    /// Fails unless all that `--prove` and `--recompute` have asked for is on record.
    fn check_that_goals_are_met(&self) -> Result<()> {
        let folder = &self.results.writable.folder;
        let verdict = self.results.evidence.verdict();
        if self.goals.are_met(folder.manifest.range, verdict) {
            return Ok(());
        }
        let cause = "a machine that had checked some of it was shut out at the last moment; the same command goes on";
        Err(std::io::Error::other(cause)).doing("finish the checks of", &folder.root)
    }
}
