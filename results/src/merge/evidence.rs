//! Carries the evidence of the folders over to the joined one.
//!
//! The joined folder has at each position just what every folder has there, or what follows from that at a lower
//! level. So whatever a machine has attested of a folder's positions holds of the new bytes too, however they are cut.
//!
//! A folder's *assessment* holds the facts that are on record about it, and the *verdict* that follows from them. An
//! attestation names a block by its hash, while a manifest has only the hashes of whole files. A *tie* is the fact that
//! links the two: it says which blocks some files hold.

use std::collections::BTreeSet;

use matoms_search::Span;
use matoms_store::evidence::{Assessment, Attestation, Fact, Tie, Work};
use matoms_text::Label;

use crate::Result;
use crate::folder::{Folder, Part};

/// All that the folders have on record about the positions that are taken from them.
pub struct InputEvidence {
    /// The assessment of each folder.
    assessments: Vec<Assessment>,
    /// Which machine has attested which of the taken positions, and by which method.
    work: Vec<Work>,
    /// The machines that are shut out in any of the folders. They count as shut out in all.
    shut_out: BTreeSet<Label>,
}

impl InputEvidence {
    /// Reads the evidence of `folders`. It fails if anything that would be taken from them is in doubt, which includes
    /// work by a machine that another of the folders has shut out.
    pub fn gather(folders: &[Folder]) -> Result<Self> {
        let mut assessments = Vec::new();
        let mut shut_out = BTreeSet::new();
        for folder in folders {
            let mut assessment = Assessment::read(folder)?;
            // Reading an assessment leaves large parts without a tie, and their attestations could then not be matched.
            assessment.tie_all(folder)?;
            shut_out.extend(assessment.verdict().shut_out.iter().cloned());
            assessments.push(assessment);
        }
        let mut work = Vec::new();
        for (folder, assessment) in folders.iter().zip(&mut assessments) {
            // A merge takes the whole x or z for which a folder is complete.
            let Some(taken) = folder.manifest.complete().and_then(Span::rounded_in) else {
                continue;
            };
            for name in &shut_out {
                assessment.note(Fact::ShutOut(name.clone()));
            }
            // The verdict is worked out anew, now with the machines that the other folders have shut out.
            assessment.revise(folder)?;
            check_beyond_doubt(folder, assessment, taken)?;
            for mut attested in assessment.record(&folder.manifest).work {
                attested.stretches = attested.stretches.within(taken).collect();
                work.push(attested);
            }
        }
        Ok(Self {
            assessments,
            work,
            shut_out,
        })
    }

    /// A fact for each machine that is shut out, for the record of the joined folder.
    pub fn shut_outs(&self) -> impl Iterator<Item = Fact> {
        self.shut_out.iter().cloned().map(Fact::ShutOut)
    }

    /// The facts to record about a `part` of the joined folder `out`. They are the attestations, cut to fit its blocks,
    /// and the tie that says which blocks its files hold. A part that nobody has attested gets no facts.
    pub fn facts_about(&self, out: &Folder, part: &Part) -> Result<Vec<Fact>> {
        let work_in_part: Vec<_> = self
            .work
            .iter()
            .filter(|work| work.stretches.meets(part.range))
            .collect();
        if work_in_part.is_empty() {
            return Ok(Vec::new());
        }
        // If a folder has the very same files, its tie holds here too, and the part need not be read.
        let known_tie = self
            .assessments
            .iter()
            .find_map(|assessment| assessment.notes().tie(part));
        let tie = match known_tie {
            Some(tie) => tie.clone(),
            None => Tie::read(part, out.read(part)?.digests()?),
        };
        let mut facts = Vec::new();
        for bytes in tie.blocks(out.manifest.level) {
            for work in &work_in_part {
                for stretch in work.stretches.within(bytes.block) {
                    facts.push(Fact::Attestation(Attestation {
                        attester: work.attester.clone(),
                        method: work.method,
                        bytes,
                        stretch,
                    }));
                }
            }
        }
        facts.push(Fact::Tie(tie));
        Ok(facts)
    }
}

/// Fails if `assessment` has any part of `span` as damaged or in doubt. The error names the first such file.
pub fn check_beyond_doubt(folder: &Folder, assessment: &Assessment, span: Span) -> Result<()> {
    // The doubts are marked in a copy of the manifest, which then refuses to give out the marked parts.
    let mut marked = folder.clone();
    assessment.verdict().mark(&mut marked.manifest);
    let _ = marked.parts(span)?;
    Ok(())
}
