//! The last stage of a pass, which weighs what the pass has found together with all else that is on record.
//!
//! A part whose files have passed every check may still be *in doubt* by the record. Its bytes may have been refuted,
//! two machines may attest different bytes for it, or it may rest on a machine that is shut out. This stage settles the
//! doubts that the pass can settle, and reports the remaining ones as damage.
//!
//! Bytes are *refuted* if a check has shown that they were computed wrongly. The folder's *assessment* holds all that
//! is on record, and the *verdict* that follows from it.

use matoms_search::Span;
use matoms_store::evidence::{BlockBytes, Cause, Doubt, Refutation};
use matoms_store::threads::locked;

use super::findings::Damage;
use super::pass::Pass;
use crate::folder::{Finding, Part};
use crate::{Fault, Result};

impl Pass<'_> {
    /// Brings the verdict up to date with the findings of this pass, and with what other processes have recorded.
    pub fn update_verdict(&self) -> Result<()> {
        let folder = self.folder;
        let asked = self.asked_span();
        let is_not_asked =
            |part: &Part| asked.is_none_or(|asked| asked.overlap(part.range).is_none());
        self.recorder.with(|assessment| {
            // Another process may have refuted something meanwhile.
            assessment.catch_up(folder)?;
            // The verdict covers the whole folder, so the parts that were not read get a quick look at least.
            assessment.look_at_files(folder, is_not_asked)
        })?;
        // An earlier note that a part is damaged no longer holds if the part has just passed. `withdraw` deletes such
        // notes from the disk, and `renew` makes the assessment forget them too.
        for range in Finding::withdraw(folder, |part| self.has_passed(part))? {
            self.recorder.with(|assessment| assessment.renew(range));
        }
        self.settle_contradictions();
        // This works the verdict out anew for all that has changed.
        self.recorder.with(|assessment| assessment.revise(folder))
    }

    /// Goes through the blocks for which machines attest different bytes. If this verification has shown that the
    /// folder's bytes are right, the others are wrong, and are refuted.
    fn settle_contradictions(&self) {
        let contradicted_blocks: Vec<Span> = self.recorder.with(|assessment| {
            let doubts = assessment.verdict().doubts();
            doubts
                .filter(|doubt| doubt.cause == Cause::Contradicted)
                .map(|doubt| doubt.span)
                .collect()
        });
        for block in contradicted_blocks {
            if let Some(bytes) = self.recorder.bytes_at(block.first())
                && self.is_shown_right(block)
            {
                self.refute_rivals(block, bytes);
            }
        }
    }

    /// Returns whether this verification has recomputed all of `block`, or has both checked all its splits and counted
    /// them.
    fn is_shown_right(&self, block: Span) -> bool {
        let depth = self.instructions.depth;
        let is_counted = !depth.quick && depth.within.is_none_or(|within| within.covers(block));
        let passed = locked(&self.passed);
        passed.recomputed.covers(block) || (is_counted && passed.proved.covers(block))
    }

    /// Refutes all bytes other than the `right` ones that trusted machines attest for `block`.
    fn refute_rivals(&self, block: Span, right: BlockBytes) {
        self.recorder.with(|assessment| {
            let rivals = assessment
                .notes()
                .rivals(right, &assessment.verdict().shut_out);
            for bytes in rivals {
                assessment.refute(Refutation {
                    attester: self.instructions.attester.clone(),
                    bytes,
                    stretch: block,
                    check: "other bytes are proved or recomputed".into(),
                });
            }
        });
    }

    /// Returns whether the folder has refuted bytes for which no machine is on record as having computed them. The
    /// faulty machine then cannot be shut out, so a repair has to distrust more than those bytes.
    pub fn has_refuted_bytes_without_maker(&self) -> bool {
        for part in self.asked_parts() {
            for doubt in self.asked_doubts(part) {
                if matches!(doubt.cause, Cause::Refuted(_))
                    && let Some(bytes) = self.recorder.bytes_at(doubt.span.first())
                    && !self
                        .recorder
                        .with(|assessment| assessment.notes().has_maker(bytes))
                {
                    return true;
                }
            }
        }
        false
    }

    /// Marks each part that is in doubt as broken, unless some damage is known of it already. The damage names its
    /// last file, which is that of its rows if it has any.
    pub fn report_doubts(&self) {
        for part in self.asked_parts() {
            if self.asked_doubts(part).is_empty() {
                continue;
            }
            let last_file = &part.files[part.files.len() - 1];
            let damage = Damage {
                path: self.folder.root.join(&last_file.path),
                fault: Fault::Suspect,
            };
            locked(&self.broken)
                .entry(part.range)
                .or_insert(vec![damage]);
        }
    }

    /// The doubts about `part` that concern positions which the instructions ask to check.
    fn asked_doubts(&self, part: &Part) -> Vec<Doubt> {
        let mut doubts = self
            .recorder
            .with(|assessment| assessment.verdict().doubts_of(part.range).to_vec());
        if !doubts.is_empty() {
            let asked = self.asked_span();
            doubts.retain(|doubt| asked.is_some_and(|asked| asked.overlap(doubt.span).is_some()));
        }
        doubts
    }
}
