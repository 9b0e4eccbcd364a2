//! Recovers from a damaged ledger at the start of a run.
//!
//! A damaged line may have been the entry of a block, and then that block is in doubt. It may also have named a machine
//! that is shut out. Those names are also kept in a second file, the *copy*. If that cannot rule it out, every block is
//! in doubt. The doubt is marked in the manifest first, and the damage is taken out of the ledger afterwards. So a
//! crash at any point leaves either the doubt or its cause on disk.

use std::io::{BufWriter, Write};
use std::path::Path;

use matoms_search::{Position, Span};
use matoms_store::folder::nfs::{self, Purpose};
use matoms_store::folder::{Draft, Manifest, Writable, sync_content};
use matoms_store::ledger::{Entry, LedgerLine, Scan, Vote, ledger_path};
use matoms_store::{IoContext, Result, evidence, record};
use rangemap::RangeSet;

use super::spool::Spool;

/// No entry of a block has fewer bytes than this. It bounds the number of entries that a damaged stretch may have held.
const SHORTEST_ENTRY: u64 = 200;

/// Deals with whatever damage `scan` has found. Returns whether the ledger has changed, so that it must be read again.
pub fn recover(writable: &mut Writable, spool: &Spool, scan: &Scan) -> Result<bool> {
    let path = ledger_path(&writable.folder.root);
    let names = &scan.shut_outs;
    let has_lost_a_name = names.has_lost_a_name();
    // `is_uncopied` is the milder case: no name is known to be lost, but the copy cannot vouch that it has them all.
    if has_lost_a_name || names.is_uncopied(path.exists(), &writable.folder.manifest) {
        discard_spool(spool, &path)?;
    }

    if has_lost_a_name {
        doubt_everything(writable, scan)?;
        Ok(true)
    } else if !scan.damaged.is_empty() {
        doubt_blocks_without_entries(writable, scan)?;
        Ok(true)
    } else {
        Ok(false)
    }
}

/// Deletes the computations that are not merged, since a machine that is shut out may have made them.
fn discard_spool(spool: &Spool, path: &Path) -> Result<()> {
    let had_computations = spool.delete_all()?;
    if had_computations {
        tracing::warn!(
            event = "damaged",
            path = %path.display(),
            "{path:?} does not prove who is shut out, so what was not yet merged is computed again"
        );
    }
    Ok(())
}

/// Puts all parts in doubt, forgets all attestations, and rewrites the ledger so that no entry settles its block.
fn doubt_everything(writable: &mut Writable, scan: &Scan) -> Result<()> {
    record::warn(
        &ledger_path(&writable.folder.root),
        scan.damaged.len() + scan.shut_outs.damaged_copies,
        "a machine may be shut out whose name is lost, so every block is computed again",
    );
    writable.doubt(&[writable.folder.manifest.range])?;
    evidence::forget_all(&writable.folder.root)?;
    rewrite(writable, Entries::Weakened)
}

/// Puts the blocks in doubt whose entries may have been in the damaged lines, and takes those lines out.
fn doubt_blocks_without_entries(writable: &mut Writable, scan: &Scan) -> Result<()> {
    let path = ledger_path(&writable.folder.root);
    record::warn(
        &path,
        scan.damaged.len(),
        "they confirm nothing, and a block that has no other is computed again",
    );
    let doubted = blocks_with_lost_entries(&writable.folder.manifest, scan);
    writable.doubt(&doubted)?;

    match &scan.damaged[..] {
        // A full disk tears the last line, and has no room for a new file. So that line is cut off in place.
        [last] if last.end == scan.len => truncate(&path, last.start).doing("write", &path),
        _ => rewrite(writable, Entries::Unchanged),
    }
}

fn truncate(path: &Path, len: u64) -> std::io::Result<()> {
    let file = nfs::open(path, Purpose::Overwrite)?;
    file.set_len(len)?;
    sync_content(&file)
}

/// The listed blocks that have no entry, and may have had one in the damaged lines. `scan` must have found some.
fn blocks_with_lost_entries(manifest: &Manifest, scan: &Scan) -> Vec<Span> {
    let Some(listed) = manifest.listed() else {
        return Vec::new();
    };
    let mut recorded = RangeSet::<Position>::new();
    // Judging with a judge that always agrees lists every run of blocks that has an entry.
    for (run, _) in scan.index.judge(|_| true) {
        recorded.insert(run.first()..run.last().next());
    }
    let mut unrecorded: Vec<Span> = manifest
        .grid()
        .blocks(listed)
        .filter(|block| !recorded.contains(&block.first()))
        .collect();

    // A folder may be older than its ledger, and then its first blocks never had entries. So of the blocks before the
    // first intact entry, only the last few are suspected: as many as the damage could have held.
    let before_first_entry = match recorded.first() {
        Some(first) => unrecorded.partition_point(|block| block.first() < first.start),
        None => unrecorded.len(),
    };
    let never_recorded = before_first_entry.saturating_sub(most_entries_lost_at_start(scan));
    unrecorded.split_off(never_recorded)
}

/// An upper bound on the number of entries that are lost before the first intact one.
fn most_entries_lost_at_start(scan: &Scan) -> usize {
    let is_start_damaged = scan.damaged[0].start == 0;
    if !is_start_damaged {
        return 0;
    }
    let damaged_bytes: u64 = scan.damaged.iter().map(|line| line.end - line.start).sum();
    damaged_bytes.div_ceil(SHORTEST_ENTRY) as usize
}

/// What a rewrite does to the intact entries of blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entries {
    Unchanged,
    /// Each keeps so few votes that its block needs one more computation.
    Weakened,
}

/// Replaces the ledger with one that lacks the damaged lines.
fn rewrite(writable: &Writable, entries: Entries) -> Result<()> {
    let path = ledger_path(&writable.folder.root);
    let mut draft = BufWriter::new(Draft::new(&writable.aside)?);
    record::lines(&path, |_, line| match rewritten_line(line, entries) {
        Some(line) => draft.write_all(&line).doing("write", &path),
        None => Ok(()),
    })?;
    let draft = draft
        .into_inner()
        .map_err(|failure| failure.into_error())
        .doing("write", &path)?;
    draft.commit(&path)
}

/// What becomes of one line in a rewrite. A damaged line gives `None`.
fn rewritten_line(bytes: &[u8], entries: Entries) -> Option<Vec<u8>> {
    let mut line = record::open::<LedgerLine>(bytes).ok()?;
    if entries == Entries::Weakened
        && let Entry::Merged {
            digest,
            computations,
            ..
        } = &mut line.entry
    {
        *computations = Vote::in_doubt(std::mem::take(computations), *digest);
        return Some(record::seal(&line));
    }
    // The line is copied as it is. One without a *seal*, which is a hash of itself, gets none, since that would vouch
    // for it.
    Some([bytes.trim_ascii_end(), b"\n"].concat())
}
