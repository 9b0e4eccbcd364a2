//! Computes again the parts that are damaged or in doubt, and moves stray files out of the results.
//!
//! A repair goes in rounds, with a pass of the verification after each. There may be several, because refuting a block
//! can shut a machine out, which puts more parts in doubt. No part is computed twice, so the rounds end. The folder is
//! locked throughout, and the manifest stops claiming a part before its files are replaced, so an interrupted repair
//! leaves a valid folder.
//!
//! A *pass* is one check of the whole folder, or of the range that was asked for. A block is *refuted* if it has its
//! hash and still fails a check, and so was computed wrongly. A *stray* is a result file that the manifest does not
//! list. A part that the manifest marks as *suspect* counts as missing. The *plain method* is the slow, independent
//! search by which results are recomputed.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use matoms_search::estimate::cost;
use matoms_search::{Sieve, Span};
use matoms_store::evidence::{Cause, Method, Verdict};
use matoms_text::human;
use rayon::ThreadPool;
use rayon::prelude::*;

use super::guess::guess_grid;
use super::instructions::Instructions;
use super::outcome::{Outcome, Passed};
use super::recorder::Recorder;
use super::strays;
use crate::block::compute;
use crate::folder::{Folder, Lock, Manifest, Moved, Part, Writable};
use crate::plan::{Plan, free_space};
use crate::progress::Stage;
use crate::relay::{Tracker, stopped};
use crate::{Error, Grid, IoContext, Level, Result, Table};

/// The state of one repair, over all its rounds.
pub struct Repair<'a> {
    pool: &'a ThreadPool,
    pub instructions: &'a Instructions,
    pub tracker: &'a dyn Tracker,
    /// The folder's lock, until the first round hands it over to `writable`.
    lock: Option<Lock>,
    /// The folder opened for writing. Opening it changes the folder, so that waits until there is something to mend.
    writable: Option<Writable>,
    /// The ranges of the parts that this repair has computed.
    computed: BTreeSet<Span>,
    /// The stray files that were moved aside.
    moved: Vec<Moved>,
}

impl<'a> Repair<'a> {
    /// Prepares to repair the folder that `lock` is held on.
    pub fn new(
        pool: &'a ThreadPool,
        instructions: &'a Instructions,
        tracker: &'a dyn Tracker,
        lock: Lock,
    ) -> Self {
        Self {
            pool,
            instructions,
            tracker,
            lock: Some(lock),
            writable: None,
            computed: BTreeSet::new(),
            moved: Vec::new(),
        }
    }

    /// Restores a folder whose manifest is lost or cannot be read. Without the manifest's hashes no file can be
    /// trusted, so it makes a manifest in which every part is suspect, and computes them all.
    pub fn rebuild(&mut self, root: &Path, passed: &mut Passed) -> Result<()> {
        let grid = guess_grid(root)?.ok_or_else(|| Error::NoManifest(root.to_owned()))?;
        let parts = grid
            .parts()
            .map(|range| Part::unknown(grid.level, range))
            .collect();
        let folder = Folder {
            root: root.to_owned(),
            manifest: Manifest {
                level: grid.level,
                range: grid.span,
                parts,
            },
        };
        self.compute_parts(folder, &BTreeSet::new(), passed)
    }

    /// Does one round: it mends the damage that a pass over `folder` has found, or prepares the next pass to settle it.
    /// It fails if the damage is of a kind that another round would not mend either.
    pub fn mend(&mut self, folder: Folder, outcome: &Outcome, passed: &mut Passed) -> Result<()> {
        let verdict = &outcome.verdict;
        self.check_this_machine_is_trusted(verdict, &folder.root)?;

        let mut broken: BTreeSet<_> = outcome.broken.keys().copied().collect();
        let mut has_new_dispute = false;
        // Computing a part a second time would give the same bytes, so these are settled in another way, or not at all.
        for &part in broken.intersection(&self.computed) {
            open_dispute(part, outcome, passed)?;
            has_new_dispute = true;
        }
        if outcome.has_unknown_culprit {
            // Whoever computed the wrong block may have computed any part that no trusted machine accounts for.
            let parts = folder.manifest.parts.iter().map(|part| part.range);
            broken.extend(parts.filter(|&part| !verdict.accounts_for(part)));
        }

        let due = &broken - &self.computed;
        let is_first_round = self.writable.is_none();
        if !is_first_round && due.is_empty() && !has_new_dispute {
            // Only strays or the manifest can be wrong. The first round put those right, so somebody else writes here.
            let damage = outcome.damage().next().expect("only damage is mended");
            return Err(damage.fault.at(&damage.path));
        }
        self.compute_parts(folder, &due, passed)
    }

    /// Fails if some results are in doubt because their machine is shut out, and this machine is not trusted either.
    /// Computing them here would then settle nothing.
    fn check_this_machine_is_trusted(&self, verdict: &Verdict, root: &Path) -> Result<()> {
        let has_work_of_shut_out_machine =
            verdict.doubts().any(|doubt| doubt.cause == Cause::ShutOut);
        if has_work_of_shut_out_machine && !self.instructions.attester.is_trusted(&verdict.shut_out)
        {
            let cause = "this machine has computed wrong results and is shut out; test it, then give it another --name";
            return Err(io::Error::other(cause)).doing("repair", root);
        }
        Ok(())
    }

    /// Computes the parts with the ranges in `broken`, and any that the manifest marks as suspect. In the first round
    /// it also rewrites the manifest, and moves stray files aside.
    fn compute_parts(
        &mut self,
        folder: Folder,
        broken: &BTreeSet<Span>,
        passed: &mut Passed,
    ) -> Result<()> {
        let is_due = |part: &&Part| part.suspect || broken.contains(&part.range);
        check_room(
            &folder.root,
            folder.manifest.level,
            folder.manifest.parts.iter().filter(is_due),
        )?;
        if let Some(lock) = self.lock.take() {
            // The manifest on the disk may be the very thing that is damaged.
            let must_write_manifest = true;
            let writable = Writable::adopt(lock, folder.manifest, must_write_manifest)?;
            self.moved = set_strays_aside(&writable)?;
            self.writable = Some(writable);
        }
        let writable = self.writable.as_mut().expect("it has taken the lock over");
        // Opening the folder may have taken unlisted files back in. Such a part may have replaced a shorter one, and may
        // be in doubt itself, so the parts are picked from the new manifest.
        let parts = writable.folder.manifest.parts.iter();
        let due: Vec<_> = parts.filter(is_due).map(|part| part.range).collect();
        // They are marked in the manifest first. If the repair is interrupted, the next one goes on with the same parts.
        writable.doubt(&due)?;

        // The recorder borrows its folder, so it gets a copy that stays as it is while the new parts are listed.
        let folder_before = writable.folder.clone();
        let unsaved = std::mem::take(&mut passed.unsaved);
        let recorder = Recorder::open(&folder_before, &self.instructions.attester, unsaved)?;
        self.tracker
            .start(Stage::Repairing, due.iter().copied().map(cost).sum());
        for range in due {
            let part = compute_part(self.pool, writable, range, self.tracker)?;
            check_and_attest(&writable.folder, &part, &recorder)?;
            writable.list(vec![part])?;
            self.computed.insert(range);
        }
        passed.unsaved = recorder.close().assessment.into_unsaved();
        // A newly listed part may be only in the manifest's supplement so far, and this puts it into the manifest
        // itself.
        writable.flush()
    }

    /// Ends the repair and releases the folder. Returns the stray files that were moved aside.
    pub fn finish(self) -> Vec<Moved> {
        if let Some(writable) = &self.writable {
            // This removes the empty folders in which drafts were written.
            writable.disks().tidy();
        }
        self.moved
    }
}

/// Deals with a `part` that is broken although this repair has computed it. If that is because a trusted machine
/// attests other bytes, the next pass is told to let the plain method decide. If it has had that chance already, or if
/// the cause is another, the repair fails with the part's damage.
fn open_dispute(part: Span, outcome: &Outcome, passed: &mut Passed) -> Result<()> {
    let doubts = outcome.verdict.doubts_of(part);
    let has_new_contradiction = doubts
        .iter()
        .any(|doubt| doubt.cause == Cause::Contradicted && !passed.disputed.covers(doubt.span));
    if !has_new_contradiction {
        let damage = &outcome.broken[&part][0];
        return Err(damage.fault.clone().at(&damage.path));
    }
    passed
        .disputed
        .extend(doubts.iter().map(|doubt| doubt.span));
    Ok(())
}

/// Moves all stray files out of the tables, and returns them along with those that opening the folder has moved. They
/// may be somebody's own files, so they are not deleted.
fn set_strays_aside(writable: &Writable) -> Result<Vec<Moved>> {
    let level = writable.folder.manifest.level;
    let mut moved = writable.moved().to_vec();
    for file in strays::all(&writable.folder)? {
        moved.push(
            writable
                .disks()
                .set_aside(file.table, &file.path, "is not in the manifest")?,
        );
        let is_table_of_the_level = level.tables().any(|table| table == file.table);
        if !is_table_of_the_level && let Some(table_folder) = file.path.parent() {
            // The folder of that table is not needed. Removing it fails until its last file is gone.
            let _ = std::fs::remove_dir(table_folder);
        }
    }
    Ok(moved)
}

/// Searches the part `range` block by block, and writes its files. It does not list them in the manifest.
fn compute_part(
    pool: &ThreadPool,
    writable: &Writable,
    range: Span,
    tracker: &dyn Tracker,
) -> Result<Part> {
    let grid = Grid {
        level: writable.folder.manifest.level,
        span: range,
    };
    let mut writer = writable.write_part(range)?;
    let mut census = Vec::new();
    for block in grid.blocks(range) {
        // Adding no work only asks whether to go on.
        let is_wanted = || tracker.advance(0.0);
        let found = compute(
            pool,
            Sieve::default(),
            grid.level,
            block,
            is_wanted,
            |group| writer.group(&group),
        )?;
        census.extend(found.ok_or_else(stopped)?);
        tracker.advance(cost(block));
    }
    writer.commit(&census)
}

/// Reads the new files of `part` back before they are listed, checks their blocks, and records that this machine has
/// searched them. It fails if a block has the very bytes that were refuted before.
fn check_and_attest(folder: &Folder, part: &Part, recorder: &Recorder) -> Result<()> {
    let files = folder.read(part)?;
    // This gets the hash of each block, by which attestations and refutations name it.
    let blocks = recorder.tie(part, &files)?;
    blocks
        .par_iter()
        .try_for_each(|bytes| files.check(bytes.block, rand::random()))?;
    for bytes in blocks {
        recorder.with(|assessment| assessment.notes().check_unrefuted(bytes, &folder.root))?;
        recorder.attest(Method::Search, bytes, bytes.block);
    }
    Ok(())
}

/// Fails unless the disk has room to compute `parts`. A part with a missing file needs its full size. The others
/// replace their files one after another, so only the largest of them needs extra room while it is written.
fn check_room<'a>(root: &Path, level: Level, parts: impl Iterator<Item = &'a Part>) -> Result<()> {
    let mut missing_bytes = 0;
    let mut largest_replacement = 0;
    for part in parts {
        let span = part.range;
        let bytes = Plan::new(Grid { level, span }).bytes;
        if part.files.iter().all(|file| root.join(&file.path).exists()) {
            largest_replacement = largest_replacement.max(bytes);
        } else {
            missing_bytes += bytes;
        }
    }
    let needed = missing_bytes + largest_replacement;
    // The largest table may lie on a disk of its own.
    let largest_table = level.row_table().unwrap_or(Table::Census);
    let free = free_space(&root.join(largest_table.name()))?;
    if needed <= free {
        return Ok(());
    }
    let needed = human::bytes(needed);
    let free = human::bytes(free);
    let cause = format!("at level {level} that takes about {needed}, and the disk has {free} free");
    Err(io::Error::new(io::ErrorKind::StorageFull, cause)).doing("repair", root)
}
