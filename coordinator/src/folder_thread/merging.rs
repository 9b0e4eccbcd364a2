//! Merges a batch of parts into the result files. The queue sends a part once all its blocks are *settled*: their
//! computations, called *votes*, leave no doubt of their bytes. Until the merge those bytes wait in the *spool*, the
//! store of accepted computations in `.work/`.
//!
//! The files of all parts are built side by side. Then they are renamed into place and listed in the manifest, in
//! order, up to the first part whose bytes turn out to be lost, or that was cut short because the run stops. A failure
//! of the disk instead ends the merge at once: earlier parts may be in place then, but are not listed, so they count
//! for nothing.
//!
//! The disk is written in this order: the result files; the *evidence*, which is the facts on record about their bytes;
//! the manifest; the ledger; and last the deletion from the spool. So a crash leaves each part listed, or with its
//! votes still in the spool. And whoever finds a part listed also finds its *tie*, the fact that says which blocks, by
//! their hashes, its files hold. Without that, the files would have to be read to see which attestations are about
//! them.

use matoms_search::Span;
use matoms_store::Result;
use matoms_store::evidence::Fact;
use matoms_store::folder::{Manifest, Part};
use matoms_store::ledger::LedgerLine;
use rayon::prelude::*;

use super::FolderThread;
use crate::disk::assemble::{Assembled, assemble};
use crate::disk::attesting::{is_proved_by_reading, proof_of, refute_overruled_bytes};
use crate::disk::splice::{Halt, MergeContext};
use crate::queue::{FileId, Loss, Merge};

impl FolderThread {
    /// Carries out the batch, and tells the queue which parts are merged, and whether the next one has lost its bytes.
    pub(super) fn merge(&mut self, merges: &[Merge]) -> Result<()> {
        let outcomes = self.assemble_all(merges);
        // Building the files takes long, and another process may have taken the folder over meanwhile.
        self.results.writable.check_lock()?;

        let mut changed_parts = Vec::new();
        let mut in_place = 0;
        let mut loss = None;
        for (merge, outcome) in merges.iter().zip(outcomes) {
            match outcome {
                Ok(assembled) => {
                    changed_parts.extend(self.put_in_place(merge, assembled)?);
                    in_place += 1;
                }
                Err(Halt::Lost(lost)) => {
                    loss = Some(lost);
                    break;
                }
                Err(Halt::Stopped) => break,
                Err(Halt::Failed(error)) => return Err(error),
            }
        }

        let merged = &merges[..in_place];
        self.list(merged, changed_parts)?;
        if let Some(Loss::File(..)) = loss {
            let failed = &merges[in_place];
            // A file of the spool was damaged. The cause may be a full disk, which a network file system may report
            // only to a sync. With every write synced, that stops the run instead of losing blocks again and again.
            self.hub.spool.sync_everything_from_now_on();
            // The damage may be in the part's journal, the file to which its small deliveries are appended. A torn line
            // must go before the block is delivered again, or the new line would be glued to it.
            self.hub.spool.journal.repair_part(failed.part)?;
        }
        self.report_to_queue(merged, |queue, now| {
            // The queue knows the order of the batch, so each call stands for its next part.
            for _ in merged {
                queue.handle_merged(now);
            }
            if let Some(loss) = loss {
                queue.handle_merge_failed(now, loss);
            }
        })
    }

    /// Gets the files of all parts ready on the hub's pool, and returns the outcomes in the order of `merges`.
    fn assemble_all(&self, merges: &[Merge]) -> Vec<Result<Assembled, Halt>> {
        let hub = &self.hub;
        let context = MergeContext {
            writable: &self.results.writable,
            spool: &hub.spool,
            stop: &hub.stop,
        };
        hub.pool.install(|| {
            merges
                .par_iter()
                // Parts differ much in size, so each is a job of its own.
                .with_max_len(1)
                .map(|merge| assemble(context, hub.checks, merge))
                .collect()
        })
    }

    /// Notes what is known of a part's bytes, and moves its files to their final names. Returns the part's entry for
    /// the manifest, or `None` if the manifest has that very entry already.
    fn put_in_place(&mut self, merge: &Merge, assembled: Assembled) -> Result<Option<Part>> {
        let writable = &self.results.writable;
        let manifest = &writable.folder.manifest;
        let evidence = &mut self.results.evidence;
        let coordinator = &self.results.attester;

        for settled in &merge.blocks {
            // If the coordinator had to compute the block itself to end a dispute, the bytes that lost are put on
            // record as wrong.
            refute_overruled_bytes(evidence, &writable.folder, settled, &assembled, coordinator)?;
            // Where the splits are stored, each was checked on its way in, and with the count that proves the block. So
            // the record says who made that check.
            if is_proved_by_reading(manifest)
                && let Some(proof) = proof_of(settled, &self.hub.spool, coordinator)
            {
                evidence.note(Fact::Attestation(proof));
            }
        }
        if let Some(tie) = assembled.tie {
            evidence.note(Fact::Tie(tie));
        }

        let part = assembled.part;
        // The run names at its end what it has mended. That is noted before the old files are replaced, since nothing
        // shows afterwards that they were wrong.
        let mended = mended_spans(manifest, merge, &part);
        self.hub.ledger.double_check.note_mended(mended)?;
        let disks = writable.disks();
        disks.place_part(manifest.level, &part, &assembled.drafts)?;

        if manifest.part_of(part.range.first()) == Some(&part) {
            Ok(None)
        } else {
            Ok(Some(part))
        }
    }

    /// Lists the `merged` parts, whose files are in place, in the manifest and the ledger, and then deletes their
    /// computations from the spool. `changed_parts` are their new entries for the manifest.
    fn list(&mut self, merged: &[Merge], changed_parts: Vec<Part>) -> Result<()> {
        self.results.evidence.save()?;
        if !changed_parts.is_empty() {
            self.results.writable.list(changed_parts)?;
        }
        self.add_to_ledger(merged)?;
        for merge in merged {
            self.delete_from_spool(merge)?;
            // The part's files are whole now, so any damage or absence that was noted of the old ones is forgotten.
            self.results.evidence.renew(merge.part);
            self.absent_parts
                .retain(|part| part.first() != merge.part.first());
        }
        Ok(())
    }

    /// Writes a line with the votes of each merged block, and tells the evidence of it.
    fn add_to_ledger(&mut self, merged: &[Merge]) -> Result<()> {
        let evidence = &mut self.results.evidence;
        // Each line names the level and the family of the run, since a block has other bytes at another level.
        let kind = Some(evidence.notes().kind());
        let mut lines = Vec::new();
        for settled in merged.iter().flat_map(|merge| &merge.blocks) {
            let entry = settled.into();
            lines.push(LedgerLine { entry, kind });
        }
        self.hub.ledger.append(&lines)?;
        for line in &lines {
            evidence.note_ledger_line(line);
        }
        Ok(())
    }

    /// Deletes all computations of a part that is listed: those with files of their own, and then the journal that has
    /// the others.
    fn delete_from_spool(&self, merge: &Merge) -> Result<()> {
        let spool = &self.hub.spool;
        for settled in &merge.blocks {
            for file in settled.votes.iter().filter_map(|vote| vote.file) {
                spool.delete(settled.block, file)?;
            }
        }
        spool.journal.delete(merge.part)
    }
}

/// What this merge mends: the blocks that the listed files have wrong or have lost, or else the whole part if only its
/// totals in the manifest were wrong. `manifest` does not have the `new` entry yet.
///
/// A block's `file` says where its settled bytes are. Unless that is `FileId::LISTED`, which stands for the present
/// result files, those do not hold them.
fn mended_spans(manifest: &Manifest, merge: &Merge, new: &Part) -> Vec<Span> {
    let Some(listed) = manifest.part_of(merge.part.first()) else {
        return Vec::new();
    };
    if listed.files == new.files && listed.totals != new.totals {
        return vec![new.range];
    }
    merge
        .blocks
        .iter()
        .filter(|settled| settled.file != FileId::LISTED && listed.range.covers(settled.block))
        .map(|settled| settled.block)
        .collect()
}
