//! The deprecated ways to verify a folder. They report through callbacks, which the threads of the pool call directly.
//!
//! A verification goes through *stages*, such as checking the files, and the *count*, which works out the true number
//! of splits. Its `Depth` says which checks it makes.

use std::path::Path;
use std::sync::Mutex;

use matoms_search::Span;
use matoms_search::family::Wanted;
use matoms_store::evidence::Attester;
use matoms_store::ledger::Voter;
use matoms_store::threads::locked;
use rayon::ThreadPool;

use crate::Result;
use crate::folder::PartReader;
use crate::progress::Stage;
use crate::relay::Tracker;
use crate::verify::{Depth, Findings, Instructions, Options, Report, check_tracked};

/// Does what [`examine`] does, and returns only the report.
#[deprecated(note = "use `verify::check`")]
pub fn verify(
    pool: &ThreadPool,
    root: &Path,
    options: Options,
    progress: impl Fn(Span) + Sync,
) -> Result<Report> {
    examine(pool, root, options, progress, |_, _| ()).map(|findings| findings.report)
}

/// Verifies the folder `root` to the default depth. `progress` gets each part once it is checked, and `passed` each
/// block that has passed.
#[deprecated(note = "use `verify::check`")]
pub fn examine(
    pool: &ThreadPool,
    root: &Path,
    options: Options,
    progress: impl Fn(Span) + Sync,
    passed: impl Fn(&PartReader, Span) + Sync,
) -> Result<Findings> {
    let report_parts = |step| {
        if let Step::Part(part) = step {
            progress(part)
        }
    };
    let always_wanted = || true;
    examine_to(
        pool,
        root,
        options,
        Depth::default(),
        report_parts,
        passed,
        &always_wanted,
    )
}

/// A piece of work that a verification has just finished.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[deprecated(note = "use `progress::Progress`")]
pub enum Step {
    /// The files of this part were checked.
    Part(Span),
    /// About this further share of the count was done.
    Count(f64),
}

/// A tracker that passes what it hears on to the caller's callbacks.
struct Callbacks<'a> {
    progress: &'a (dyn Fn(Step) + Sync),
    passed: &'a (dyn Fn(&PartReader, Span) + Sync),
    wanted: Wanted<'a>,
    /// The total work of the count during that stage, and `None` during any other.
    counting: Mutex<Option<f64>>,
}

impl Tracker for Callbacks<'_> {
    fn start(&self, stage: Stage, work: f64) {
        *locked(&self.counting) = if stage == Stage::Counting {
            Some(work)
        } else {
            None
        };
    }

    // The callback hears of work only during the count, as a share of it. The answer says whether to go on.
    fn advance(&self, work: f64) -> bool {
        let counting = *locked(&self.counting);
        if work > 0.0
            && let Some(total) = counting
        {
            (self.progress)(Step::Count(work / total));
        }
        (self.wanted)()
    }

    fn has_checked(&self, part: Span) {
        (self.progress)(Step::Part(part));
    }

    fn has_passed(&self, files: &PartReader, block: Span) {
        (self.passed)(files, block);
    }
}

/// Verifies the folder `root` to this `depth`, and stops once `wanted` returns `false`. What it finds goes on record
/// without the name of a machine.
#[deprecated(note = "use `verify::check`")]
pub fn examine_to(
    pool: &ThreadPool,
    root: &Path,
    options: Options,
    depth: Depth,
    progress: impl Fn(Step) + Sync,
    passed: impl Fn(&PartReader, Span) + Sync,
    wanted: Wanted,
) -> Result<Findings> {
    // The record says who has checked. `Voter::Coordinator` is the one such name that is no machine's.
    let build = env!("CARGO_PKG_VERSION")
        .parse()
        .expect("a version is a label");
    let instructions = Instructions {
        options,
        depth,
        attester: Attester {
            by: Voter::Coordinator,
            build,
        },
    };
    let callbacks = Callbacks {
        progress: &progress,
        passed: &passed,
        wanted,
        counting: Mutex::default(),
    };
    pool.install(|| check_tracked(pool, root, &instructions, &callbacks))
}
