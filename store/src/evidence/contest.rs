//! Which machines are wrong, and which bytes contradict each other. Nothing here does I/O.

use std::collections::BTreeSet;

use matoms_search::Span;
use matoms_text::Label;

use super::fact::{Attestation, BlockBytes, Refutation};
use super::notes::{Attested, Notes};
use crate::Grid;
use crate::folder::Part;
use crate::method::Method;

impl Notes {
    /// Whether the attester answers for every byte. One who has read stored splits does not say that none is missing,
    /// and the plain method gives a census and no rows.
    fn vouches_for_all(&self, attested: &Attested) -> bool {
        match attested.method {
            Method::Search => true,
            Method::Writing | Method::Proof => !self.kind().stores_splits(),
            Method::Plain => !self.kind().stores_rows(),
        }
    }

    fn answers_for(&self, attested: &Attested, refutation: &Refutation) -> bool {
        attested.digest == refutation.bytes.digest
            && attested.stretch.covers(refutation.stretch)
            && self.vouches_for_all(attested)
    }

    /// The names that are shut out, with those of all who attest refuted bytes.
    pub fn shut_out(&self) -> BTreeSet<Label> {
        let mut names = self.shut_out.clone();
        for refutation in self.refutations() {
            for attested in self.attested(refutation.bytes.block) {
                if self.answers_for(attested, refutation) {
                    names.extend(self.attester(attested.attester).name().cloned());
                }
            }
        }
        names
    }

    /// What trusted machines have computed for the whole block, and nobody has refuted.
    fn standing<'a>(
        &'a self,
        block: Span,
        shut_out: &'a BTreeSet<Label>,
    ) -> impl Iterator<Item = &'a Attested> {
        self.attested(block).iter().filter(move |attested| {
            attested.stretch == block
                && self.vouches_for_all(attested)
                && self.attester(attested.attester).is_trusted(shut_out)
                && self
                    .refutation(BlockBytes {
                        block,
                        digest: attested.digest,
                    })
                    .is_none()
        })
    }

    /// Whether trusted machines attest other bytes for this block.
    pub(super) fn contradicts(&self, bytes: BlockBytes, shut_out: &BTreeSet<Label>) -> bool {
        let all = self.attested(bytes.block);
        if all.iter().all(|attested| attested.digest == bytes.digest) {
            return false;
        }
        // A digest without a level may be of another one, so it yields to any trusted attestation that has a level.
        let is_seconded = all.iter().any(|attested| {
            attested.digest == bytes.digest
                && attested.names_level
                && attested.stretch == bytes.block
                && self.attester(attested.attester).is_trusted(shut_out)
        });
        let mut others = self
            .standing(bytes.block, shut_out)
            .filter(|other| other.digest != bytes.digest);
        others.any(|other| other.names_level || !is_seconded)
    }

    /// The other bytes that trusted machines surely meant for this block at this level. If `bytes` are right,
    /// these are wrong.
    pub fn rivals(&self, bytes: BlockBytes, shut_out: &BTreeSet<Label>) -> Vec<BlockBytes> {
        let mut rivals = Vec::new();
        for other in self.standing(bytes.block, shut_out) {
            let rival = BlockBytes {
                digest: other.digest,
                ..bytes
            };
            if other.names_level && rival != bytes && !rivals.contains(&rival) {
                rivals.push(rival);
            }
        }
        rivals
    }

    /// The computations of a whole block that a coordinator should weigh, if its files hold `bytes`. They include
    /// those of machines that are shut out.
    pub fn computations(&self, bytes: BlockBytes) -> impl Iterator<Item = Attestation> {
        let relevant = self.attested(bytes.block).iter().filter(move |attested| {
            attested.stretch == bytes.block
                && self.vouches_for_all(attested)
                && (attested.names_level || attested.digest == bytes.digest)
        });
        relevant.map(move |attested| {
            let attester = self.attester(attested.attester).clone();
            Attestation::new(
                attester,
                attested.method,
                BlockBytes {
                    digest: attested.digest,
                    ..bytes
                },
            )
        })
    }

    /// The positions of a block for which a trusted machine attests `method`, whichever bytes it had.
    pub fn work_on(
        &self,
        block: Span,
        method: Method,
        shut_out: &BTreeSet<Label>,
    ) -> impl Iterator<Item = Span> {
        let done = self.attested(block).iter().filter(move |attested| {
            attested.method == method && self.attester(attested.attester).is_trusted(shut_out)
        });
        done.map(|attested| attested.stretch)
    }

    /// Whether a trusted machine attests a proof of all of these bytes.
    pub fn has_proof(&self, bytes: BlockBytes, shut_out: &BTreeSet<Label>) -> bool {
        self.attested(bytes.block).iter().any(|attested| {
            attested.method.is_proof()
                && attested.digest == bytes.digest
                && attested.stretch == bytes.block
                && self.attester(attested.attester).is_trusted(shut_out)
        })
    }

    /// Whether it is on record who has computed these bytes.
    pub fn has_maker(&self, bytes: BlockBytes) -> bool {
        self.computations(bytes)
            .any(|computation| computation.bytes == bytes)
    }

    /// Whether some bytes are refuted that nobody answers for. All else that nobody attests may have the same maker.
    pub fn has_unknown_culprit(&self) -> bool {
        self.refutations().any(|refutation| {
            let mut attested = self.attested(refutation.bytes.block).iter();
            !attested.any(|attested| self.answers_for(attested, refutation))
        })
    }

    /// Whether a machine that is shut out attests any bytes for this block.
    pub fn is_touched(&self, block: Span, shut_out: &BTreeSet<Label>) -> bool {
        let mut attesters = self
            .attested(block)
            .iter()
            .map(|attested| self.attester(attested.attester));
        attesters.any(|attester| !attester.is_trusted(shut_out))
    }

    fn blocks_of(&self, grid: Grid, part: &Part) -> impl Iterator<Item = Span> + use<> {
        Grid {
            span: part.range,
            ..grid
        }
        .blocks(part.range)
    }

    /// Whether anybody attests any bytes for a block of `part`.
    pub(super) fn mentions(&self, grid: Grid, part: &Part) -> bool {
        self.blocks_of(grid, part)
            .any(|block| !self.attested(block).is_empty())
    }

    /// For a part without a tie: whether the notes give cause to fear that its files hold wrong bytes.
    pub(super) fn is_contested(&self, grid: Grid, part: &Part, shut_out: &BTreeSet<Label>) -> bool {
        let had_other_files = self.has_ties(part.range);
        self.blocks_of(grid, part).any(|block| {
            let all = self.attested(block);
            let is_untrusted =
                |attested: &Attested| !self.attester(attested.attester).is_trusted(shut_out);
            self.has_refutations(block)
                || had_other_files && !all.is_empty()
                || all.iter().any(|attested| attested.digest != all[0].digest)
                || !all.is_empty() && all.iter().all(is_untrusted)
        })
    }
}
