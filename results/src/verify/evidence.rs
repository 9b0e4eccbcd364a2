//! The summary of a verification for others to read, which `verify --json` prints and `publish` keeps as
//! `evidence.json`.
//!
//! It restates the [`Findings`] as plain data. It claims no assurance for a folder that is not intact, whatever is on
//! record.
//!
//! A *share of the work* weighs each x, or each pair (z,w), by the estimated cost of searching it. A *share of the
//! positions* counts them all alike. The *plain method* is the slow, independent search by which results are
//! recomputed.

use std::path::Path;

use matoms_search::estimate::share;
use matoms_search::{Bounds, Family, Span};
use matoms_store::count::Miscount;
use matoms_store::evidence::{Record, Verdict};
use serde::Serialize;

use super::Findings;
use crate::folder::{Sha256, Totals, results_in};
use crate::{Fault, Level};

/// What a verification has established about a folder.
///
/// All shares are of the range that the folder's run was asked for. They are 1 only for all of that range, and 0 unless
/// the folder is intact. They include what is on record from earlier runs and verifications.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// Whether the folder has no damage and no doubt, after any repair.
    pub intact: bool,
    /// Whether the splits of `checked` were counted just now, and add up to the true number.
    pub counted: bool,
    /// The share of the work whose rows are proved complete.
    pub proved: f64,
    /// The share of the work for which two machines have computed the same bytes.
    pub confirmed: f64,
    /// The share of the positions that the plain method has searched again.
    pub recomputed: f64,
    /// The names of the machines that have taken part in confirming it.
    pub machines: Vec<String>,
    /// The hash of the manifest, which identifies the very files that all this is about.
    pub manifest_sha256: Option<Sha256>,
    /// The build of the program that has checked them.
    pub build: String,
    /// The damage that was found, including any that a repair has mended since.
    pub faults: Vec<Flaw>,
    /// The x whose number of factorizations was wrong.
    pub miscounts: Vec<Miscount>,
    /// The family of the folder. This, `level` and `range` are missing if the manifest cannot be read.
    pub family: Option<Family>,
    /// How much the folder stores.
    pub level: Option<Level>,
    /// The range that the folder's run was asked for.
    pub range: Option<Bounds>,
    /// The range that was checked. That is what is complete of `range`, or the stretch of it that the verification was
    /// limited to.
    pub checked: Option<Bounds>,
    /// The stretch that is proved. Of several, it is the one that was proved just now, or else the longest.
    pub proved_range: Option<Bounds>,
    /// The totals of all that is complete, whether or not it was checked.
    pub totals: Option<Totals>,
    /// What this verification alone has established.
    pub checked_now: CheckedNow,
    /// The machines that have proved any of it.
    pub provers: Vec<String>,
    /// The share of the work whose proof rests on the machine that wrote the rows.
    pub proved_by_writer: f64,
    /// Who has done what, and where. matoms reads it back from a published folder.
    pub record: Record,
}

/// The shares of [`Evidence`], without what is on record from before.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct CheckedNow {
    /// The share of the work that this verification has proved.
    pub proved: f64,
    /// The share of the positions that it has searched again by the plain method.
    pub recomputed: f64,
}

/// A damaged file, described for people.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Flaw {
    /// The path of the file, relative to the folder.
    pub path: String,
    /// What is wrong with it.
    pub fault: String,
}

/// Picks the one proved stretch to name: the one in which `proved_now` starts, or else the longest.
fn proved_range(verdict: &Verdict, proved_now: Option<Span>) -> Option<Span> {
    if let Some(span) = proved_now
        && let Some(stretch) = verdict.proved.stretch_around(span.first())
    {
        return Some(stretch);
    }
    verdict
        .proved
        .stretches()
        .max_by_key(|stretch| stretch.width())
}

impl Evidence {
    /// Sums up the `findings` about the folder `root`. `build` names the program that has checked it.
    pub fn new(root: &Path, findings: &Findings, build: &str) -> Self {
        let root = results_in(root);
        let report = &findings.report;
        let manifest = report.manifest.as_ref();
        let range = manifest.map(|manifest| manifest.range);
        let flaw = |path: &Path, fault: &Fault| Flaw {
            path: path
                .strip_prefix(&root)
                .unwrap_or(path)
                .to_string_lossy()
                .into(),
            fault: fault.to_string(),
        };
        let mut evidence = Self {
            intact: findings.is_intact,
            counted: findings.is_counted,
            proved: 0.0,
            confirmed: 0.0,
            recomputed: 0.0,
            machines: Vec::new(),
            manifest_sha256: findings.manifest_sha256,
            build: build.into(),
            faults: report
                .damage
                .iter()
                .map(|damage| flaw(&damage.path, &damage.fault))
                .collect(),
            miscounts: findings.miscounts.clone(),
            family: range.map(Span::family),
            level: manifest.map(|manifest| manifest.level),
            range: range.map(Span::bounds),
            // Only whole values of z are named, so one that was checked for just some of its w is left out.
            checked: findings
                .checked
                .and_then(Span::rounded_in)
                .map(Span::bounds),
            proved_range: None,
            totals: manifest.map(|manifest| manifest.totals()),
            checked_now: CheckedNow::default(),
            provers: Vec::new(),
            proved_by_writer: 0.0,
            record: Record::default(),
        };
        if findings.is_intact
            && let Some(range) = range
        {
            evidence.add_assurances(findings, range);
        }
        evidence
    }

    /// Fills in how much of `range` is proved, confirmed and recomputed, and by whom.
    fn add_assurances(&mut self, findings: &Findings, range: Span) {
        let verdict = &findings.verdict;
        let shares = verdict.shares(range);
        self.proved = shares.proved;
        self.proved_by_writer = shares.proved_by_writer;
        self.confirmed = shares.confirmed;
        self.recomputed = shares.recomputed;
        self.machines = verdict.machines.iter().cloned().collect();
        self.provers = verdict.provers.iter().cloned().collect();
        self.proved_range = proved_range(verdict, findings.proved).map(Span::bounds);
        self.record = findings.record.clone();
        // What was checked just now counts only as far as the verdict accepts it. If this machine is shut out, its
        // checks establish nothing.
        let proved_now = findings
            .proved
            .into_iter()
            .flat_map(|span| verdict.proved.within(span));
        let recomputed_now = findings.report.recomputed as f64 / f64::from(range.width());
        self.checked_now = CheckedNow {
            proved: share(proved_now, range),
            recomputed: recomputed_now.min(shares.recomputed),
        };
    }
}
