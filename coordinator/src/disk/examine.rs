//! Examines a listed part: hashes its files block by block, and collects the computations that are on record for each.
//!
//! The queue decides from that which blocks must be computed again. The aim is to name as few as is safe. Where the
//! record cannot be trusted, the votes of a block are weakened, so that it takes one more computation to settle it.

use std::collections::BTreeSet;

use matoms_search::Span;
use matoms_store::evidence::{Assessment, BlockBytes, Cause, Tie};
use matoms_store::folder::{Folder, Part, PartReader};
use matoms_store::ledger::{Vote, may_be_misspelt};
use matoms_store::{Error, Grid, Result};
use matoms_text::Label;
use tokio_util::sync::CancellationToken;

use super::ledger::{LastEntry, Ledger};
use super::results::Results;
use super::spool::warn_of_damage;
use crate::queue::{Listed, backs};

#[derive(Default)]
pub struct Examined {
    /// Every block that the part is listed with, in order.
    pub blocks: Vec<Listed>,
    /// The blocks whose very bytes a check has refuted.
    pub refuted: Vec<Span>,
    /// The note of which blocks, by their digests, the files hold. It is `None` unless they are whole.
    pub tie: Option<Tie>,
}

/// One block as it was read from files that have their hashes.
#[derive(Clone, Copy)]
struct Stored {
    bytes: BlockBytes,
    /// The files have as many rows as the block's census says. Right hashes do not show that: they prove only that the
    /// files are as they were listed, and a part may have been listed without this test.
    has_rows_of_census: bool,
}

/// Examines the listed part in which `range` starts. If `stop` fires meanwhile, the result is incomplete.
pub fn examine(
    results: &Results,
    ledger: &Ledger,
    stop: &CancellationToken,
    range: Span,
) -> Result<Examined> {
    let manifest = results.manifest();
    let evidence = &results.evidence;
    let mut examined = Examined::default();
    let Some(part) = manifest.part_of(range.first()) else {
        return Ok(examined);
    };
    // Of damaged files no block counts as stored, so each gets no digest below.
    let all_stored = match read_blocks(&results.writable.folder, part, stop) {
        Err(Error::Damaged { path, fault }) => {
            warn_of_damage(&path, fault);
            Vec::new()
        }
        all_stored => all_stored?,
    };
    // `range` is the part as this run cuts it, and `part.range` may end sooner. The ledger goes by the start, which
    // they share.
    let mut entries = ledger.last_entries(range)?;
    let shut_out = ledger.shut_out();

    // If the range has been extended since the part was listed, its last block may be shorter than it would be today.
    let grid_when_listed = Grid {
        level: manifest.level,
        span: part.range,
    };
    for (index, block) in grid_when_listed.blocks(part.range).enumerate() {
        let stored = all_stored.get(index).copied();
        let entry = entries.remove(&block).unwrap_or_default();
        // A line of the ledger that lacks a *seal*, which is a hash of itself, can be damaged unnoticed. So it may have
        // the name of a machine that is shut out, with one byte of it changed.
        let may_hide_culprit =
            part.suspect && !entry.is_sealed && may_be_misspelt(&entry.votes, &shut_out);
        let is_refuted =
            stored.is_some_and(|stored| evidence.notes().refutation(stored.bytes).is_some());
        let mut listed = Listed {
            block,
            digest: stored.map(|stored| stored.bytes.digest),
            // The manifest *vouches* for the block. The queue then believes its bytes without asking for votes, unless
            // they are refuted or a double check wants them confirmed.
            vouched: !part.suspect && stored.is_some_and(|stored| stored.has_rows_of_census),
            rechecked: entry.is_of_this_double_check,
            votes: votes_on_record(entry, stored, evidence),
        };
        if is_refuted {
            examined.refuted.push(block);
        }
        if is_refuted || may_hide_culprit {
            weaken_votes(&mut listed);
        }
        examined.blocks.push(listed);
    }

    let is_whole = all_stored.len() == examined.blocks.len()
        && all_stored.iter().all(|stored| stored.has_rows_of_census);
    if is_whole {
        let digests = all_stored.iter().map(|stored| stored.bytes.digest);
        examined.tie = Some(Tie::read(part, digests.collect()));
    }
    if part.suspect && !is_doubt_narrowed(results, part, &examined.blocks, &shut_out) {
        for listed in &mut examined.blocks {
            weaken_votes(listed);
        }
    }
    Ok(examined)
}

/// Hashes each block of a listed part. It returns only the first blocks if `stop` fires.
fn read_blocks(folder: &Folder, part: &Part, stop: &CancellationToken) -> Result<Vec<Stored>> {
    let files = PartReader::at(folder.manifest.level, part, &part.paths(&folder.root))?;
    let mut stored = Vec::new();
    for block in files.blocks() {
        if stop.is_cancelled() {
            break;
        }
        let digest = files.digest(block)?;
        stored.push(Stored {
            bytes: BlockBytes { block, digest },
            has_rows_of_census: files.has_rows_of_census(block),
        });
    }
    Ok(stored)
}

/// The votes of the block's last entry in the ledger, and any other computation of its stored bytes that is attested.
fn votes_on_record(entry: LastEntry, stored: Option<Stored>, evidence: &Assessment) -> Vec<Vote> {
    // Files that lack the rows of their census give the digest that the block has at level `counts`. No worker has
    // delivered that at this level, so nothing on record is matched with it.
    let stored_bytes = match stored {
        Some(stored) if stored.has_rows_of_census => Some(stored.bytes),
        _ => None,
    };
    let mut votes = entry.votes;
    if !entry.names_level {
        // The entry is of an earlier release, and may be about another level, where the block has other bytes. So a
        // vote for other bytes proves nothing against anybody.
        votes.retain(|vote| stored_bytes.is_some_and(|bytes| bytes.digest == vote.digest));
    }
    let Some(stored_bytes) = stored_bytes else {
        return votes;
    };
    for attestation in evidence.notes().computations(stored_bytes) {
        let digest = attestation.bytes.digest;
        let attester = attestation.attester;
        let is_known = votes
            .iter()
            .any(|vote| vote.by == attester.by && vote.digest == digest);
        if !is_known {
            votes.push(Vote {
                by: attester.by,
                build: attester.build,
                digest,
                audit: false,
                file: None,
            });
        }
    }
    votes
}

/// Whether the doubt of this part can be pinned on certain blocks, or comes only from its having been taken back into
/// the manifest. Its other blocks can then be believed. Otherwise any block may be the wrong one: the record names
/// damage to the files as a whole, or has lost the cause.
fn is_doubt_narrowed(
    results: &Results,
    part: &Part,
    blocks: &[Listed],
    shut_out: &BTreeSet<Label>,
) -> bool {
    // A finding of damage does not say in which block it was.
    let doubts = results.evidence.verdict().doubts_of(part.range);
    if doubts
        .iter()
        .any(|doubt| doubt.cause == Cause::FoundDamaged)
    {
        return false;
    }
    // The doubt is pinned on a block that is damaged, or whose votes do not settle it on the stored bytes.
    let is_a_cause = |listed: &Listed| match listed.digest {
        Some(digest) => !backs(&listed.votes, digest, shut_out),
        None => true,
    };
    blocks.iter().any(is_a_cause) || results.writable.was_taken_back(part.range)
}

/// Leaves the stored bytes of the block with so few votes that they need one more computation.
fn weaken_votes(listed: &mut Listed) {
    if let Some(digest) = listed.digest {
        let votes = std::mem::take(&mut listed.votes);
        listed.votes = Vote::in_doubt(votes, digest);
    }
}
