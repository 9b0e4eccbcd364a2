//! Checks a results folder without a coordinator, puts on record what it finds, and can repair the folder.
//!
//! A verification makes a *pass* over one snapshot of the manifest. The pass checks the files, counts the splits, and
//! finds rows again as far as it is asked to. If it shows damage, another pass follows after each round of repair, or
//! if a run has changed the folder meanwhile. A later pass skips the parts whose very bytes have passed already. What
//! is reported in the end is true of the last snapshot.
//!
//! The *plain method* is the slow, independent search by which results are recomputed. The *verdict* is what follows
//! from all that is on record about the folder: which stretches are proved, confirmed or in doubt, and which machines
//! are shut out. A *stray* is a result file that the manifest does not list.

mod checking;
mod counting;
mod doubts;
mod evidence;
mod finding_again;
mod findings;
mod guess;
mod instructions;
mod outcome;
mod pass;
mod recorder;
mod repair;
mod strays;

use std::collections::BTreeSet;
use std::path::Path;

use matoms_search::{Position, Span};
use matoms_store::threads::locked;
use rayon::ThreadPool;

pub use self::evidence::{CheckedNow, Evidence, Flaw};
use self::findings::collect_damage;
pub use self::findings::{Damage, Findings, Report};
use self::guess::guess_grid;
pub use self::instructions::{Depth, Instructions, Options};
use self::outcome::{Outcome, Passed};
use self::pass::Pass;
use self::repair::Repair;
#[allow(deprecated)]
pub use crate::compat::verify::{Step, examine, examine_to, verify};
use crate::folder::{Lock, MANIFEST, Snapshot, results_in};
use crate::progress::Watch;
use crate::relay::{Tracker, relay};
use crate::{Error, Fault, Level, Result};

/// How often a verification starts over on a folder that has changed under it, before it reports the damage that it
/// sees. A running search changes its folder all the time, so there has to be some limit.
const RETRIES: usize = 3;

/// Verifies `root`, which is a results folder or a published one. Damage is reported in the findings, and is no error.
/// If the instructions ask for a repair, success means that all damage in the report is mended.
pub fn check(
    pool: &ThreadPool,
    root: &Path,
    instructions: &Instructions,
    watch: Watch,
) -> Result<Findings> {
    relay(pool, watch, |tracker| {
        check_tracked(pool, root, instructions, tracker)
    })?
}

/// Does the work of [`check`], and reports to `tracker`. It must be called on a thread of `pool`.
pub(crate) fn check_tracked(
    pool: &ThreadPool,
    root: &Path,
    instructions: &Instructions,
    tracker: &dyn Tracker,
) -> Result<Findings> {
    // A published folder has its results in a subfolder.
    let root = &results_in(root);
    let mut findings = Findings::new();
    let snapshot = read_snapshot(root, &mut findings.report.damage)?;
    if instructions.options.repair {
        // That first read has shown that this is a results folder, so no lock is left in any other. The repair reads
        // the manifest again, since it may change until the lock is held.
        let lock = Lock::acquire(root)?;
        return check_and_repair(
            Repair::new(pool, instructions, tracker, lock),
            root,
            findings,
        );
    }
    match snapshot {
        Some(snapshot) => check_without_repair(root, snapshot, instructions, tracker, findings),
        None => Ok(findings),
    }
}

/// Verifies a folder without locking it, so a run may be writing to it. What looks like damage may then be just a
/// change, and so the check is repeated on the newer manifest.
fn check_without_repair(
    root: &Path,
    mut snapshot: Snapshot,
    instructions: &Instructions,
    tracker: &dyn Tracker,
    mut findings: Findings,
) -> Result<Findings> {
    let mut passed = Passed::default();
    let mut retries = 0;
    loop {
        let mut outcome = run_pass(&snapshot, instructions, tracker, &mut passed)?;
        let is_running = Lock::is_held(root);
        let changed_snapshot = Snapshot::read(root)
            .ok()
            .filter(|later| later.folder.manifest != snapshot.folder.manifest);
        findings.is_live = is_running || changed_snapshot.is_some();
        // Files that a run has put in place since the snapshot are not listed in it, and are no damage.
        let newest_manifest = &changed_snapshot
            .as_ref()
            .unwrap_or(&snapshot)
            .folder
            .manifest;
        outcome
            .strays
            .retain(|file| !strays::is_of_a_run(file, newest_manifest, is_running));

        if let Some(later) = changed_snapshot
            && outcome.has_damage()
            && retries < RETRIES
        {
            snapshot = later;
            retries += 1;
            continue;
        }
        findings.add_damage(&outcome);
        return Ok(findings.concluded(snapshot, instructions, outcome));
    }
}

/// Alternates between passes and rounds of repair, until a pass finds no damage or the repair fails.
fn check_and_repair(mut repair: Repair, root: &Path, mut findings: Findings) -> Result<Findings> {
    let instructions = repair.instructions;
    let mut passed = Passed::default();
    // Any damage of the manifest is in the findings already.
    let has_manifest = read_snapshot(root, &mut Vec::new())?.is_some();
    if !has_manifest {
        findings.report.inferred = true;
        repair.rebuild(root, &mut passed)?;
    }
    loop {
        let snapshot = Snapshot::read(root)?;
        let outcome = run_pass(&snapshot, instructions, repair.tracker, &mut passed)?;
        if !outcome.has_damage() {
            findings.moved = repair.finish();
            return Ok(findings.concluded(snapshot, instructions, outcome));
        }
        findings.add_damage(&outcome);
        repair.mend(snapshot.folder, &outcome, &mut passed)?;
    }
}

/// Makes one pass over `snapshot`. It skips what earlier passes have `passed`, and adds to that.
fn run_pass(
    snapshot: &Snapshot,
    instructions: &Instructions,
    tracker: &dyn Tracker,
    passed: &mut Passed,
) -> Result<Outcome> {
    let folder = &snapshot.folder;
    let mut manifest_damage = Vec::new();
    // A manifest that can be read is still damaged if its bytes are not those that matoms would write for it.
    collect_damage(snapshot.check_form(), &mut manifest_damage)?;
    passed.keep_only_listed(&folder.manifest);
    // The plain method searches a random sample, and the positions that a repair has found to be in dispute.
    let sample = instructions.sample(&folder.manifest);
    let mut to_recompute: BTreeSet<Position> =
        passed.disputed.stretches().flat_map(Span::iter).collect();
    to_recompute.extend(&sample);

    let pass = Pass::new(folder, instructions, tracker, passed)?;
    pass.check_parts()?;
    // A block is proved only if it is both counted and checked split by split. The count comes first, so that each
    // block that `prove` attests is proved at once, even if the verification is interrupted later.
    let miscounts = pass.count()?;
    pass.prove()?;
    pass.recompute(&to_recompute)?;
    pass.update_verdict()?;
    // These two read the verdict, so they come after its update.
    let has_unknown_culprit = pass.has_refuted_bytes_without_maker();
    pass.report_doubts();

    let Pass {
        recorder, broken, ..
    } = pass;
    let recorded = recorder.close();
    let outcome = Outcome {
        manifest_damage,
        broken: std::mem::take(&mut locked(&broken)),
        strays: strays::all(folder)?,
        miscounts,
        has_unknown_culprit,
        sampled: sample.len(),
        is_forgotten: recorded.is_unwritten,
        verdict: recorded.assessment.verdict().clone(),
        record: recorded.assessment.record(&folder.manifest),
    };
    // What could not be written to the folder is kept for the next pass.
    passed.unsaved = recorded.assessment.into_unsaved();
    Ok(outcome)
}

/// Reads the manifest of `root`. If it is damaged, or if it is lost while result files are there, this adds that to
/// `damage` and returns `None`. A folder with neither a manifest nor result files is an error.
fn read_snapshot(root: &Path, damage: &mut Vec<Damage>) -> Result<Option<Snapshot>> {
    match Snapshot::read(root) {
        Err(Error::NoManifest(_)) if guess_grid(root)?.is_some() => {
            damage.push(Damage {
                path: root.join(MANIFEST),
                fault: Fault::Missing,
            });
            Ok(None)
        }
        read => collect_damage(read, damage),
    }
}

impl Findings {
    /// Adds the damage that one pass has found.
    fn add_damage(&mut self, outcome: &Outcome) {
        self.report.damage.extend(outcome.damage());
        self.miscounts.extend(&outcome.miscounts);
    }

    /// Fills in what holds of the folder, from the `outcome` of the last pass and the `snapshot` that it has checked.
    fn concluded(
        mut self,
        snapshot: Snapshot,
        instructions: &Instructions,
        outcome: Outcome,
    ) -> Self {
        self.manifest_sha256 = Some(snapshot.sha256());
        let manifest = snapshot.folder.manifest;
        self.is_intact = !outcome.has_damage();
        self.is_forgotten = outcome.is_forgotten;
        self.checked = instructions.span_to_check(&manifest);
        // Only a range of minimum entries, and so only the bisymmetric family, can be counted.
        let is_countable = self.checked.and_then(Span::minima).is_some();
        self.is_counted = self.is_intact && !instructions.depth.quick && is_countable;
        self.proved = match self.checked {
            // Stored splits are proved by checking and counting them. Any others had to be found again.
            Some(checked) if self.is_counted && manifest.level == Level::Factorizations => {
                Some(checked)
            }
            Some(checked) if self.is_counted => instructions
                .depth
                .prove
                .and_then(|prove| prove.overlap(checked)),
            _ => None,
        };
        self.report.recomputed = outcome.sampled;
        self.report.manifest = Some(manifest);
        self.verdict = outcome.verdict;
        self.record = outcome.record;
        self
    }
}
