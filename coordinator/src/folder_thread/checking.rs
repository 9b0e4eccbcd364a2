//! The tasks that look at parts which are listed already: examinations, reviews and counts.
//!
//! Whatever a review or a count puts in doubt is marked in the manifest before the queue hears of it. So a crash cannot
//! leave the folder claiming a block that is known to be in doubt.
//!
//! An *examination* hashes the files of a part, and looks up who has computed them. A *review* finds the blocks that
//! rest on a machine which is shut out. A *count* compares the number of splits in a stretch with the true number.

use std::collections::BTreeSet;

use matoms_search::Span;
use matoms_store::Result;
use matoms_store::evidence::{Assessment, Fact, Tie};
use matoms_store::folder::{Folder, Manifest};
use matoms_text::Label;
use rayon::prelude::*;

use super::FolderThread;
use crate::counter::CountRequest;
use crate::disk::examine::examine;
use crate::disk::ledger::shut_out_line;
use crate::disk::results::Results;
use crate::hub::Hub;
use crate::hub::news::News;
use crate::hub::task::CountOutcome;

impl FolderThread {
    /// Examines the parts side by side, and notes for each its *tie*: the fact that says which blocks its files were
    /// found to hold.
    pub(super) fn examine(&mut self, parts: &[Span]) -> Result<()> {
        let hub = &self.hub;
        let results = &self.results;
        let ties: Vec<Option<Tie>> = hub.pool.install(|| {
            parts
                .par_iter()
                .map(|&part| examine_and_report(hub, results, part))
                .collect::<Result<_>>()
        })?;
        for tie in ties.into_iter().flatten() {
            self.results.evidence.note(Fact::Tie(tie));
        }
        Ok(())
    }

    /// Records that these machines are shut out, and puts the merged blocks that rest on them in doubt.
    pub(super) fn review(&mut self, shut_out: &BTreeSet<Label>) -> Result<()> {
        let mut doubted = self.hub.ledger.review(shut_out, self.results.manifest())?;

        // The ledger has just recorded the names. The verdict must know them too before it is asked below.
        let evidence = &mut self.results.evidence;
        for name in shut_out {
            evidence.note_ledger_line(&shut_out_line(name));
        }
        evidence.revise(&self.results.writable.folder)?;
        // The ledger has only the votes of runs in this folder. The evidence also has what `matoms verify` has checked
        // and what `matoms merge` has brought from other folders, and that may clear a block.
        doubted.retain(|&block| !vouches_for(evidence, block, shut_out));

        self.results.doubt(&doubted)?;
        self.report_to_queue(&[], |queue, now| queue.handle_review(now, &doubted))
    }

    /// Sends the counter the stretch, with a copy of what the manifest says of it. The answer comes back as a task.
    pub(super) fn request_count(&self, stretch: Span) {
        let whole = &self.results.writable.folder;
        let folder = Folder {
            root: whole.root.clone(),
            manifest: Manifest {
                parts: whole.manifest.parts_meeting(stretch).to_vec(),
                ..whole.manifest
            },
        };
        // The counter is gone only once the run is ending.
        let _ = self.to_counter.send(CountRequest { stretch, folder });
    }

    /// Puts a count that agrees on record, or else puts the blocks in doubt that it refutes or could not read.
    pub(super) fn act_on_count(&mut self, outcome: CountOutcome) -> Result<()> {
        if let Some(count) = outcome.agreeing {
            self.results.evidence.note(Fact::Count(count));
        }
        let grid = self.hub.spool.grid;
        let mut wrong_blocks: Vec<Span> = outcome
            .miscounts
            .iter()
            .filter_map(|miscount| grid.block_of(miscount.position()))
            .collect();
        // The wrong x come in order, so those of one block are neighbours.
        wrong_blocks.dedup();
        if let Some(&first) = outcome.miscounts.first() {
            let blocks = wrong_blocks.len();
            self.hub.log(News::Miscounted { first, blocks });
        }

        let unreadable = outcome.unreadable_part.as_slice();
        self.results.doubt(&[&wrong_blocks, unreadable].concat())?;
        self.report_to_queue(&[], |queue, now| {
            queue.handle_counted(now, &wrong_blocks, unreadable);
        })
    }
}

/// Examines one part, and tells the queue at once, so that workers can start on it while other parts are still read.
/// Returns the part's tie if its files are whole.
fn examine_and_report(hub: &Hub, results: &Results, part: Span) -> Result<Option<Tie>> {
    let examined = examine(results, &hub.ledger, &hub.stop, part)?;
    // An examination that was cut short would make good blocks look damaged.
    if !hub.stop.is_cancelled() {
        hub.with_queue(|queue, now| {
            // This comes first, since `handle_examined` sends the blocks that are noted here to the referee.
            queue.handle_refuted(&examined.refuted);
            queue.handle_examined(now, part, examined.blocks);
        });
    }
    Ok(examined.tie)
}

/// Whether the evidence shows that `block` does not rest on the machines that are shut out.
fn vouches_for(evidence: &Assessment, block: Span, shut_out: &BTreeSet<Label>) -> bool {
    let verdict = evidence.verdict();
    let is_by_others_alone =
        verdict.computed.covers(block) && !evidence.notes().is_touched(block, shut_out);
    is_by_others_alone || verdict.proved.covers(block) || verdict.confirmed.covers(block)
}
