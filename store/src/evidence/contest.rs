//! Which machines are wrong, and which bytes contradict each other. Nothing here does I/O.
//!
//! Results are deterministic, so of two different digests for one block at least one is wrong. A machine is to blame
//! only for bytes that it has *computed*: one that merely read and checked stored rows could not have seen that some
//! are missing. A machine is *trusted* unless its name is among those that the caller passes as `shut_out`. A machine
//! without a name, as a coordinator may be, is therefore always trusted, even if it is to blame.

use std::collections::BTreeSet;

use matoms_search::Span;
use matoms_text::Label;

use super::fact::{Attestation, BlockBytes, Refutation};
use super::notes::{Attested, Notes};
use crate::folder::Part;
use crate::method::Method;
use crate::{Grid, Level};

impl Notes {
    /// Whether the attester has computed every byte of its stretch. Where splits are stored, `Proof` and `Writing` say
    /// only that they were checked, and the search that found them is attested apart. At the other levels there are no
    /// splits to read, so a proof finds them itself and makes the block from them. `Writing` is not meant for those
    /// levels, and just goes with `Proof`. The plain method gives a census and no rows, so it computes all only at
    /// level `counts`.
    fn has_computed_all(&self, attested: &Attested) -> bool {
        match attested.method {
            Method::Search => true,
            Method::Writing | Method::Proof => !self.kind().stores_splits(),
            Method::Plain => !self.kind().stores_rows(),
        }
    }

    fn is_trusted(&self, attested: &Attested, shut_out: &BTreeSet<Label>) -> bool {
        self.attester(attested.attester).is_trusted(shut_out)
    }

    /// Whether the attester has computed the very bytes and positions that `refutation` has found wrong.
    fn is_to_blame(&self, attested: &Attested, refutation: &Refutation) -> bool {
        attested.digest == refutation.bytes.digest
            && attested.stretch.covers(refutation.stretch)
            && self.has_computed_all(attested)
    }

    /// The names that are shut out: those that are so explicitly, and those of all who have computed refuted bytes.
    pub fn shut_out(&self) -> BTreeSet<Label> {
        let mut names = self.shut_out.clone();
        for refutation in self.refutations() {
            for attested in self.attested(refutation.bytes.block) {
                if self.is_to_blame(attested, refutation) {
                    names.extend(self.attester(attested.attester).name().cloned());
                }
            }
        }
        names
    }

    /// The computations of the whole block by trusted machines, except those whose bytes are refuted.
    fn unrefuted_computations<'a>(
        &'a self,
        block: Span,
        shut_out: &'a BTreeSet<Label>,
    ) -> impl Iterator<Item = &'a Attested> {
        self.attested(block).iter().filter(move |attested| {
            let bytes = BlockBytes {
                block,
                digest: attested.digest,
            };
            attested.stretch == block
                && self.has_computed_all(attested)
                && self.is_trusted(attested, shut_out)
                && self.refutation(bytes).is_none()
        })
    }

    /// Whether a trusted machine has computed other bytes for this block, which nobody has refuted.
    pub(super) fn contradicts(&self, bytes: BlockBytes, shut_out: &BTreeSet<Label>) -> bool {
        let all = self.attested(bytes.block);
        if all.iter().all(|attested| attested.digest == bytes.digest) {
            return false;
        }
        // Releases up to 0.1.1 did not note the level of a digest, so a different one of theirs may be right for
        // another level. It does not count if a trusted attestation with a level seconds `bytes`.
        let is_seconded = all.iter().any(|attested| {
            attested.digest == bytes.digest
                && attested.names_level
                && attested.stretch == bytes.block
                && self.is_trusted(attested, shut_out)
        });
        let mut others = self
            .unrefuted_computations(bytes.block, shut_out)
            .filter(|other| other.digest != bytes.digest);
        others.any(|other| other.names_level || !is_seconded)
    }

    /// The other bytes that trusted machines have computed for this block, surely at this level, and that nobody has
    /// refuted. If `bytes` are right, these are wrong.
    pub fn rivals(&self, bytes: BlockBytes, shut_out: &BTreeSet<Label>) -> Vec<BlockBytes> {
        let mut rivals = Vec::new();
        for other in self.unrefuted_computations(bytes.block, shut_out) {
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

    /// The computations of a whole block that a coordinator should weigh as votes, if its files hold `bytes`. They
    /// include those of machines that are shut out. Another digest counts only if it is known to be of this level.
    pub fn computations(&self, bytes: BlockBytes) -> impl Iterator<Item = Attestation> {
        let relevant = self.attested(bytes.block).iter().filter(move |attested| {
            attested.stretch == bytes.block
                && self.has_computed_all(attested)
                && (attested.names_level || attested.digest == bytes.digest)
        });
        relevant.map(move |attested| {
            let attester = self.attester(attested.attester).clone();
            let computed = BlockBytes {
                digest: attested.digest,
                ..bytes
            };
            Attestation::new(attester, attested.method, computed)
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
            attested.method == method && self.is_trusted(attested, shut_out)
        });
        done.map(|attested| attested.stretch)
    }

    /// Whether a trusted machine attests a proof of all of these bytes. Both `Proof` and `Writing` are proofs, since
    /// both check every split.
    pub fn has_proof(&self, bytes: BlockBytes, shut_out: &BTreeSet<Label>) -> bool {
        self.attested(bytes.block).iter().any(|attested| {
            attested.method.is_proof()
                && attested.digest == bytes.digest
                && attested.stretch == bytes.block
                && self.is_trusted(attested, shut_out)
        })
    }

    /// Whether it is on record who has computed these bytes.
    pub fn has_maker(&self, bytes: BlockBytes) -> bool {
        self.computations(bytes)
            .any(|computation| computation.bytes == bytes)
    }

    /// Whether some bytes are refuted of which it is not on record who computed them. That machine may also have
    /// computed anything else that nobody attests. A maker without a name counts as on record, although it cannot be
    /// shut out.
    pub fn has_unknown_culprit(&self) -> bool {
        self.refutations().any(|refutation| {
            let mut attested = self.attested(refutation.bytes.block).iter();
            !attested.any(|attested| self.is_to_blame(attested, refutation))
        })
    }

    /// Whether a machine that is shut out attests any bytes for this block.
    pub fn is_touched(&self, block: Span, shut_out: &BTreeSet<Label>) -> bool {
        self.attested(block)
            .iter()
            .any(|attested| !self.is_trusted(attested, shut_out))
    }

    /// Whether anybody attests any bytes for a block of `part`, whose files are of this `level`.
    pub(super) fn mentions(&self, level: Level, part: &Part) -> bool {
        blocks_of(level, part).any(|block| !self.attested(block).is_empty())
    }

    /// Whether the notes give cause to fear that the files of `part` hold wrong bytes. This is for a part without a
    /// tie, the note that says which digests its files hold. A contested part is in doubt until its files are read.
    ///
    /// It is contested if, for some block, a digest is possible that would put it in doubt: the block has a refutation,
    /// or its attestations differ, or all are by machines that are shut out, or they may be about other files. A block
    /// of which the notes say nothing cannot conflict with them, whatever it holds.
    pub(super) fn is_contested(
        &self,
        level: Level,
        part: &Part,
        shut_out: &BTreeSet<Label>,
    ) -> bool {
        // `part` has no tie, so a tie for its range is about files with other hashes. Results are deterministic, so
        // those files and these cannot both be right. If the attestations are about those, they contradict these,
        // however well they agree with each other.
        let had_other_files = self.has_ties(part.range);
        blocks_of(level, part).any(|block| {
            if self.has_refutations(block) {
                return true;
            }
            let all = self.attested(block);
            let Some(first) = all.first() else {
                return false;
            };
            let digests_differ = all.iter().any(|attested| attested.digest != first.digest);
            let none_is_trusted = || {
                !all.iter()
                    .any(|attested| self.is_trusted(attested, shut_out))
            };
            had_other_files || digests_differ || none_is_trusted()
        })
    }
}

/// The blocks of `part`. Where they are cut depends on the `level`.
fn blocks_of(level: Level, part: &Part) -> impl Iterator<Item = Span> + use<> {
    let span = part.range;
    Grid { level, span }.blocks(span)
}
