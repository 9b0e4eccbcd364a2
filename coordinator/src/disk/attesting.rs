//! The facts that a coordinator puts on record beside the votes of its ledger.
//!
//! The ledger says who has computed a block. These facts say who has checked its stored splits, which with a count
//! makes them proved, and which bytes are known to be wrong. In each function, `coordinator` is the name under which
//! this process attests.

use matoms_search::Span;
use matoms_store::evidence::{
    Assessment, Attestation, Attester, BlockBytes, Fact, Method, Refutation, Tie, check_twice,
};
use matoms_store::folder::{Folder, Manifest, Part, PartReader, QUICK_READ};
use matoms_store::ledger::Voter;
use matoms_store::{Error, Level, Result};
use rayon::prelude::*;

use super::assemble::Assembled;
use super::spool::{Location, Spool};
use crate::queue::{FileId, Settled};

/// Whether the folder stores the splits of a family that has a count. The checks of a block and the count then prove
/// it.
pub fn is_proved_by_reading(manifest: &Manifest) -> bool {
    manifest.level == Level::Factorizations && manifest.range.minima().is_some()
}

/// Attests who has checked the splits of a block that is new to the result files. For any other block it returns
/// `None`.
///
/// A worker that writes checks its own rows, and the coordinator checks an upload. But if the upload comes from the
/// coordinator's own machine, that check is no more independent than a writer's, and is attested as one.
pub fn proof_of(settled: &Settled, spool: &Spool, coordinator: &Attester) -> Option<Attestation> {
    if settled.file == FileId::LISTED {
        return None;
    }
    let author = settled
        .votes
        .iter()
        .find(|vote| vote.file == Some(settled.file))?;
    let bytes = BlockBytes {
        block: settled.block,
        digest: settled.digest,
    };
    let is_written = matches!(spool.locate(settled.file), Some(Location::WrittenPart(_)));
    let is_from_this_machine = coordinator.name().is_some() && author.by == coordinator.by;
    if is_written || is_from_this_machine {
        Some(Attestation::new(author.into(), Method::Writing, bytes))
    } else {
        Some(Attestation::new(coordinator.clone(), Method::Proof, bytes))
    }
}

/// If the block was settled by a *ruling*, which is the coordinator's own computation, refutes all other bytes that are
/// on record for it, so that they are known if they ever come back. It fails if the bytes of the ruling have been
/// refuted themselves.
pub fn refute_overruled_bytes(
    evidence: &mut Assessment,
    folder: &Folder,
    settled: &Settled,
    assembled: &Assembled,
    coordinator: &Attester,
) -> Result<()> {
    let is_ruling = settled
        .votes
        .iter()
        .any(|vote| vote.by == Voter::Coordinator && vote.digest == settled.digest);
    if !is_ruling {
        return Ok(());
    }
    let block = settled.block;
    let right = BlockBytes {
        block,
        digest: settled.digest,
    };
    evidence.notes().check_unrefuted(right, &folder.root)?;

    // These are the other bytes that trusted machines attest, and those that the result files have held so far.
    let mut overruled = evidence.notes().rivals(right, &evidence.verdict().shut_out);
    let listed = listed_bytes(evidence, folder, block);
    if listed != Some(right) {
        overruled.extend(listed);
    }
    for bytes in overruled {
        // A refutation shuts out whoever attests all of its stretch. After `matoms merge`, each end of a listed block
        // may have its own maker, and neither attests all of the block. So the stretch is a wrong position if one can
        // be found.
        let stretch = if listed == Some(bytes) {
            first_difference(folder, assembled, block).unwrap_or(block)
        } else {
            block
        };
        evidence.refute(Refutation {
            attester: coordinator.clone(),
            bytes,
            stretch,
            check: "the coordinator and one more computation have other bytes".into(),
        });
    }
    Ok(())
}

/// What the listed files hold for `block`, if that is on record. The record of which blocks some files hold is called
/// their *tie*.
fn listed_bytes(evidence: &Assessment, folder: &Folder, block: Span) -> Option<BlockBytes> {
    let part = folder.manifest.part_of(block.first())?;
    let tie = evidence.notes().tie(part)?;
    tie.blocks(folder.manifest.level)
        .find(|bytes| bytes.block == block)
}

/// The first position of `block` whose listed census is not the new one, if both can be read.
fn first_difference(folder: &Folder, assembled: &Assembled, block: Span) -> Option<Span> {
    let listed_part = folder.manifest.part_of(block.first())?;
    let listed_census = folder.census(listed_part).ok()?;
    if assembled.drafts.is_empty() {
        return None;
    }
    let level = folder.manifest.level;
    let new_files = PartReader::at(level, &assembled.part, &assembled.drafts).ok()?;
    let differing = new_files
        .census(block)
        .iter()
        .find(|row| !listed_census.contains(row))?;
    Span::only(differing.position())
}

/// Checks the stored splits that nobody attests, as in a folder that has lost its `.work/`. A folder that is too large
/// to be read in about a second is left alone, and so is one that is not proved by its stored splits.
pub fn prove_small_folder(
    evidence: &mut Assessment,
    folder: &Folder,
    coordinator: &Attester,
) -> Result<()> {
    let manifest = &folder.manifest;
    if !is_proved_by_reading(manifest) || manifest.bytes() > QUICK_READ {
        return Ok(());
    }
    let facts_by_part: Vec<Vec<Fact>> = manifest
        .parts
        .par_iter()
        .filter(|part| lacks_only_proof(evidence, manifest.level, part))
        .map(|part| check_part(folder, part, coordinator))
        .collect::<Result<_>>()?;
    for fact in facts_by_part.into_iter().flatten() {
        match fact {
            // Unlike `note`, this also records who is shut out for the refuted bytes.
            Fact::Refutation(refutation) => evidence.refute(refutation),
            fact => evidence.note(fact),
        }
    }
    Ok(())
}

/// Whether the part is not in doubt, but has a block whose splits no trusted machine is known to have checked.
fn lacks_only_proof(evidence: &Assessment, level: Level, part: &Part) -> bool {
    let verdict = evidence.verdict();
    if !verdict.doubts_of(part.range).is_empty() {
        return false;
    }
    let Some(tie) = evidence.notes().tie(part) else {
        return true;
    };
    tie.blocks(level)
        .any(|bytes| !evidence.notes().has_proof(bytes, &verdict.shut_out))
}

/// Checks every block of a part. Returns a proof or a refutation for each, and then the part's tie.
fn check_part(folder: &Folder, part: &Part, coordinator: &Attester) -> Result<Vec<Fact>> {
    let files = match folder.read(part) {
        // Damaged files prove nothing. They refute nothing either, since damage is no mistake of the machine that wrote
        // them.
        Err(Error::Damaged { .. }) => return Ok(Vec::new()),
        files => files?,
    };
    let tie = Tie::read(part, files.digests()?);
    let mut facts = Vec::new();
    for bytes in tie.blocks(folder.manifest.level) {
        // The seed picks the checks that are made at random. A refutation shuts machines out, so the same check must
        // fail twice.
        let seed = bytes.block.first().0.into();
        let attester = coordinator.clone();
        let fact = match check_twice(|| files.check(bytes.block, seed)) {
            Ok(()) => Fact::Attestation(Attestation::new(attester, Method::Proof, bytes)),
            Err(Error::Damaged { fault, .. }) => {
                Fact::Refutation(Refutation::of_fault(attester, bytes, &fault))
            }
            Err(error) => return Err(error),
        };
        facts.push(fact);
    }
    facts.push(Fact::Tie(tie));
    Ok(facts)
}
