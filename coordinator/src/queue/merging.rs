//! Hands settled parts over to be written and listed.
//!
//! Merges start in batches, and the next batch waits until the last has ended. A new part is merged only if it follows
//! the listed ones without a gap. While a part is being merged, its blocks take no more votes.

use std::time::Duration;

use matoms_search::Span;
use matoms_store::ledger::FileId;

use super::Queue;
use super::effect::{Effect, Loss, Merge, Report, Settled};
use super::need::Need;

impl Queue {
    /// Whether the part of `block` is being merged.
    pub(super) fn is_being_merged(&self, block: Span) -> bool {
        !self.merging.is_empty() && self.merging.contains(&self.board.part_of(block))
    }

    /// Starts a batch with the parts that can be listed in a row, up to `Options::merges`. It waits while a batch is
    /// under way, or a review of the ledger, which may put listed blocks in doubt.
    pub(super) fn start_merges(&mut self) {
        if !self.merging.is_empty() || self.reviews > 0 {
            return;
        }
        let mut will_be_listed_to = self.board.listed_to;
        for &part in &self.board.ready {
            let leaves_gap = part.first() > will_be_listed_to.next();
            if leaves_gap || self.merging.len() == self.options.merges {
                break;
            }
            // The part must be examined first.
            if self.doubts.includes(part) {
                continue;
            }
            will_be_listed_to = will_be_listed_to.max(part.last());
            self.merging.insert(part);
            let blocks = self.board.grid.blocks(part);
            let blocks = blocks
                .filter_map(|block| self.settled_block(block))
                .collect();
            self.effects
                .push_back(Effect::Merge(Merge { part, blocks }));
        }
    }

    /// What a merge must know of a settled block. It is `None` if the result files and the ledger both stay as they
    /// are.
    fn settled_block(&self, block: Span) -> Option<Settled> {
        let slot = self.board.slot(block)?;
        let Need::Merge(digest) = slot.need else {
            return None;
        };
        let file = slot
            .file_with(digest, &self.shut_out)
            .expect("a settled block has its bytes");
        // `FileId::LISTED` says that the result files hold the settled bytes already.
        if file == FileId::LISTED && !slot.has_new_vote {
            return None;
        }
        Some(Settled {
            block,
            digest,
            file,
            votes: slot.votes.clone(),
        })
    }

    /// The first of the merges under way is listed, so its part is closed.
    pub fn handle_merged(&mut self, now: Duration) {
        let part = self.merging.pop_first().expect("a merge is under way");
        for block in self.board.grid.blocks(part) {
            let slot = self.board.slot(block).expect("the part is open");
            // The block was listed with other bytes than those on which it is now settled.
            if let Some(listed_before) = slot.listed
                && slot.need != Need::Merge(listed_before)
            {
                self.report(Report::Mended { block });
            }
            self.remember_if_unconfirmed(part, block);
        }
        self.board.close(part);
        // The part's files may have changed, so its splits must be counted again.
        self.counts.invalidate(part);
        self.advance(now);
    }

    /// The first of the merges under way has failed, and the others are called off. What was lost is computed again.
    pub fn handle_merge_failed(&mut self, now: Duration, loss: Loss) {
        let grid = self.board.grid;
        let called_off = std::mem::take(&mut self.merging);
        let failed = *called_off.first().expect("a merge is under way");
        for block in grid.blocks(failed) {
            self.board.update(block, |slot| match loss {
                // The file of a written part holds all of its blocks.
                Loss::File(_, file) => slot.votes.retain(|vote| vote.file != Some(file)),
                // The listed files are damaged, so even the blocks that needed nothing must be assessed again below.
                Loss::Part => {
                    slot.listed = None;
                    slot.need = Need::Compute;
                }
            });
        }
        if let Loss::File(block, file) = loss {
            self.effects.push_back(Effect::Discard(block, file));
        }
        // A machine may have been shut out while these blocks could not change, so all of them are assessed again.
        let affected = called_off
            .into_iter()
            .flat_map(|part| grid.blocks(part))
            .filter(|&block| self.board.needs_anything(block))
            .collect();
        self.settle(now, affected);
    }
}
