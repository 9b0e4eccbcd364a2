//! The locked results folder, together with the verdict on it.
//!
//! The verdict follows from the facts on record, and says among other things which parts are in doubt. The manifest
//! must not go on claiming those. So after new facts, [`Results::mark_doubts`] marks them there as `suspect`.

use std::collections::BTreeSet;

use matoms_proto::Overview;
use matoms_search::Span;
use matoms_store::evidence::{Assessment, Attester, Cause, Notes};
use matoms_store::folder::{Manifest, Writable};
use matoms_store::{Fault, Result};

use super::attesting::prove_small_folder;
use super::ledger::Ledger;

pub struct Results {
    pub writable: Writable,
    /// The facts on record, and the verdict that follows from them.
    pub evidence: Assessment,
    /// The name and the build under which this coordinator attests its own checks.
    pub attester: Attester,
    /// The parts that nobody attests have been put in doubt, since bytes of an unknown maker were refuted. That is done
    /// only once in a run.
    has_doubted_the_unattested: bool,
}

impl Results {
    /// Reads the facts on record and adds them to `notes`, which have what the ledger attests. Afterwards the manifest
    /// claims nothing that is in doubt, and the ledger has every machine that is shut out.
    pub fn open(
        writable: Writable,
        notes: Notes,
        ledger: &Ledger,
        attester: Attester,
    ) -> Result<Self> {
        let mut evidence = Assessment::beside_ledger(&writable.folder, notes)?;
        for &part in writable.absent() {
            evidence.note_damage(part, Cause::Damaged(Fault::Missing));
        }
        // This checks the stored splits that nobody attests, if they can be read quickly.
        prove_small_folder(&mut evidence, &writable.folder, &attester)?;
        // This logs if some parts were too large to be matched with what an earlier release noted of them.
        evidence.warn_of_untied();
        let mut results = Self {
            writable,
            evidence,
            attester,
            has_doubted_the_unattested: false,
        };
        results.mark_doubts()?;
        ledger.record_shut_outs(&results.evidence.verdict().shut_out)?;
        Ok(results)
    }

    pub fn manifest(&self) -> &Manifest {
        &self.writable.folder.manifest
    }

    /// The totals of the result files, and the shares of them that are counted, proved and confirmed.
    pub fn overview(&self) -> Overview {
        Overview::new(self.manifest(), self.evidence.verdict())
    }

    /// Has the manifest stop claiming the parts that hold `spans`.
    pub fn doubt(&mut self, spans: &[Span]) -> Result<()> {
        self.writable.doubt(spans)?;
        for &span in spans {
            // The verdict depends on the manifest, so it must judge the span again.
            self.evidence.reconsider(span);
        }
        Ok(())
    }

    /// Saves the new facts, brings the verdict up to date, and marks the parts that it newly has in doubt. Returns
    /// those.
    pub fn mark_doubts(&mut self) -> Result<Vec<Span>> {
        self.evidence.save()?;
        self.evidence.revise(&self.writable.folder)?;

        let mut doubted = self.doubted_parts();
        // If it is not on record who computed some refuted bytes, all else that nobody attests may have the same maker.
        if !self.has_doubted_the_unattested && self.evidence.notes().has_unknown_culprit() {
            doubted.extend(self.unattested_parts());
            self.has_doubted_the_unattested = true;
        }
        let newly_doubted: Vec<Span> = doubted
            .into_iter()
            .filter(|&part| self.is_claimed(part))
            .collect();
        if !newly_doubted.is_empty() {
            self.doubt(&newly_doubted)?;
            self.evidence.revise(&self.writable.folder)?;
        }
        Ok(newly_doubted)
    }

    /// The parts that the verdict has in doubt, except for those with a missing file. That may only be away for a
    /// moment, so the manifest does not condemn it.
    fn doubted_parts(&self) -> BTreeSet<Span> {
        let verdict = self.evidence.verdict();
        // A part in doubt has at least one doubt, and the most telling comes first.
        let is_missing = |part| verdict.doubts_of(part)[0].cause == Cause::Damaged(Fault::Missing);
        verdict
            .doubted_parts()
            .filter(|&part| !is_missing(part))
            .collect()
    }

    /// The listed parts that trusted machines have neither computed nor proved in full.
    fn unattested_parts(&self) -> impl Iterator<Item = Span> {
        let verdict = self.evidence.verdict();
        let parts = self.manifest().parts.iter().map(|part| part.range);
        parts.filter(|&part| !verdict.accounts_for(part))
    }

    /// Whether the manifest lists the part, and not as `suspect`.
    fn is_claimed(&self, part: Span) -> bool {
        self.manifest()
            .part_of(part.first())
            .is_some_and(|part| !part.suspect)
    }
}
