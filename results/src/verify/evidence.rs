//! What a verification has established, as `verify --json` prints it and `publish` keeps it.

use std::path::Path;

use matoms_search::estimate::cost;
use matoms_search::{Bounds, Family, Span};
use matoms_store::count::Miscount;
use serde::Serialize;

use super::Findings;
use crate::folder::{FileEntry, MANIFEST, Sha256, Totals};
use crate::{Fault, Level};

/// Shares are of the range that the folder was asked for. They are 1 only for all of it, and 0 unless it is intact.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// After any repair.
    pub intact: bool,
    /// The factorizations of `checked` add up to the true number.
    pub counted: bool,
    pub proved: f64,
    pub confirmed: f64,
    pub recomputed: f64,
    /// Those that confirm.
    pub machines: Vec<String>,
    pub manifest_sha256: Option<Sha256>,
    pub build: String,
    pub faults: Vec<Flaw>,
    pub miscounts: Vec<Miscount>,
    pub family: Option<Family>,
    pub level: Option<Level>,
    pub range: Option<Bounds>,
    /// What is complete of the range, or the stretch of that which was asked for.
    pub checked: Option<Bounds>,
    /// The stretch that the share `proved` is of.
    pub proved_range: Option<Bounds>,
    /// Of all that is complete.
    pub totals: Option<Totals>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Flaw {
    /// Relative to the folder.
    pub path: String,
    pub fault: String,
}

/// By cost.
fn share(span: Option<Span>, range: Span) -> f64 {
    span.map_or(0.0, |span| if span == range { 1.0 } else { (cost(span) / cost(range)).clamp(1e-12, 1.0 - 1e-12) })
}

impl Evidence {
    /// It has no word of machines yet. `build` names the program that has checked the folder `root`.
    pub fn new(root: &Path, findings: &Findings, build: &str) -> Self {
        let (report, intact) = (&findings.report, findings.is_intact);
        let (manifest, flaw) = (report.manifest.as_ref(), |path: &Path, fault: &Fault| Flaw {
            path: path.strip_prefix(root).unwrap_or(path).to_string_lossy().into(),
            fault: fault.to_string(),
        });
        let range = manifest.map(|manifest| manifest.range);
        let of_range = |share: &dyn Fn(Span) -> f64| range.filter(|_| intact).map_or(0.0, share);
        Self {
            intact,
            counted: intact && findings.is_counted,
            proved: of_range(&|range| share(findings.proved, range)),
            confirmed: 0.0,
            recomputed: of_range(&|range| report.recomputed as f64 / f64::from(range.width())),
            machines: Vec::new(),
            manifest_sha256: FileEntry::of(root, MANIFEST.into()).ok().map(|entry| entry.sha256),
            build: build.into(),
            faults: report.damage.iter().map(|damage| flaw(&damage.path, &damage.fault)).collect(),
            miscounts: findings.miscounts.clone(),
            family: range.map(Span::family),
            level: manifest.map(|manifest| manifest.level),
            range: range.map(Span::bounds),
            checked: findings.checked.and_then(Span::rounded_in).map(Span::bounds),
            proved_range: findings.proved.map(Span::bounds),
            totals: manifest.map(|manifest| manifest.totals()),
        }
    }
}
