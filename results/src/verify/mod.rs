//! Checks a folder offline, and repairs it.

mod checking;
mod counting;
mod evidence;
mod repair;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use matoms_search::Span;
use matoms_store::count::{self, Miscount};
use rayon::ThreadPool;
use rayon::prelude::*;

use self::checking::{Checks, note};
pub use self::evidence::Evidence;
use crate::folder::{Folder, Lock, MANIFEST, Manifest, Moved, Part, PartReader, TableFile, table_files};
use crate::{Error, Fault, IoContext, Level, Result};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The share of the positions that are searched again, by a slow method of its own.
    pub recompute: f64,
    pub repair: bool,
    /// Picks that sample, and the random checks.
    pub seed: u64,
}

/// How far a verification goes. By default it checks all files, and counts.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Depth {
    /// Leaves the count out.
    pub quick: bool,
    /// Where the factorizations are found again, if the folder does not store them.
    pub prove: Option<Span>,
    /// Leaves out whatever lies elsewhere.
    pub within: Option<Span>,
}

impl Depth {
    fn counts(self, range: Span) -> bool {
        !self.quick && count::is_known(range.family())
    }
}

/// What was just finished.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Step {
    Part(Span),
    /// About this share of the count.
    Count(f64),
}

/// A file that is not as it should be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    pub path: PathBuf,
    pub fault: Fault,
}

#[derive(Clone, Debug)]
pub struct Report {
    /// The manifest after any repair, unless it cannot be read.
    pub manifest: Option<Manifest>,
    pub damage: Vec<Damage>,
    /// How many positions were searched again.
    pub recomputed: usize,
    /// The manifest was lost, and its level and range were read off the names of the files.
    pub inferred: bool,
}

/// A [`Report`], and what it leaves unsaid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Findings {
    pub report: Report,
    /// A run is writing to the folder. What that has not listed yet was left out.
    pub is_live: bool,
    /// The strays that a repair has moved aside. It has taken the others back in.
    pub moved: Vec<Moved>,
    /// A finding could not be left in the folder, so a repair needs the same options to find it again.
    pub is_forgotten: bool,
    /// There is no damage, or all of it is mended.
    pub is_intact: bool,
    /// The complete positions that were looked at, and whether their factorizations add up to the true number.
    pub checked: Option<Span>,
    pub is_counted: bool,
    /// Those of them whose census and rows are proved.
    pub proved: Option<Span>,
    /// The x whose count was wrong. The report has the first of each part.
    pub miscounts: Vec<Miscount>,
}

/// Checks `root`. With `repair`, success means that all damage in the report is mended.
/// `progress` hears of each part that is finished.
pub fn verify(pool: &ThreadPool, root: &Path, options: Options, progress: impl Fn(Span) + Sync) -> Result<Report> {
    examine(pool, root, options, progress, |_, _| ()).map(|findings| findings.report)
}

/// Like [`verify`]. `passed` is shown each block that passes the checks.
pub fn examine(
    pool: &ThreadPool,
    root: &Path,
    options: Options,
    progress: impl Fn(Span) + Sync,
    passed: impl Fn(&PartReader, Span) + Sync,
) -> Result<Findings> {
    let tell = |step| {
        if let Step::Part(part) = step {
            progress(part)
        }
    };
    examine_to(pool, root, options, Depth::default(), tell, passed)
}

/// Like [`examine`], as far as `depth` says.
pub fn examine_to(
    pool: &ThreadPool,
    root: &Path,
    options: Options,
    depth: Depth,
    progress: impl Fn(Step) + Sync,
    passed: impl Fn(&PartReader, Span) + Sync,
) -> Result<Findings> {
    let mut damage = Vec::new();
    let listed = read_manifest(root, &mut damage)?;
    // Only a results folder gets a lock; and the manifest may change until it is held.
    let lock = options.repair.then(|| Lock::acquire(root)).transpose()?;
    let listed = if lock.is_some() { read_manifest(root, &mut Vec::new())? } else { listed };
    let report = Report { manifest: None, damage, recomputed: 0, inferred: listed.is_none() };
    let (moved, miscounts, checked, proved) = Default::default();
    let [is_live, is_forgotten, is_intact, is_counted] = [false; 4];
    let mut findings =
        Findings { report, is_live, moved, is_forgotten, is_intact, is_counted, miscounts, checked, proved };

    // A stretch that was asked for may lie beyond a part that is in doubt.
    let asked = |manifest: &Manifest| match depth.within {
        Some(within) => manifest.range.clip(1, manifest.parts.last()?.range.to())?.overlap(within),
        None => manifest.complete(),
    };
    let count = |folder: &Folder, is_due: &dyn Fn(&Part) -> bool| {
        let (range, parts) = (folder.manifest.range, folder.manifest.parts.iter().filter(|part| is_due(part)));
        let Some(span) = range.overlap(depth.within.unwrap_or(range)).filter(|_| depth.counts(range)) else {
            return Ok(Vec::new());
        };
        let (parts, cost) = (parts.collect::<Vec<_>>(), count::cost(span));
        let watch = |step: f64| {
            progress(Step::Count(step / cost));
            true
        };
        // A stretch that is to be proved has a count of its own, since errors beside it might cancel its lack.
        let own = depth.prove.and_then(|prove| prove.overlap(span)).unwrap_or(span);
        let stretches =
            [span.clip(1, own.from() - 1), Some(own), span.clip(own.to() + 1, u32::MAX)].into_iter().flatten();
        let found = stretches.map(|stretch| pool.install(|| counting::miscounts(folder, &parts, stretch, &watch)));
        found.collect::<Result<Vec<_>>>().map(|found| found.concat())
    };

    let checks = Checks::new(listed.as_ref().and_then(asked), options, depth, &passed);
    let (repaired, sound) = match (listed, lock) {
        (None, None) => return Ok(findings),
        (None, Some(lock)) => (repair::rebuild(pool, root, lock, &checks)?, BTreeSet::new()),
        (Some(manifest), lock) => {
            let folder = Folder { root: root.to_owned(), manifest };
            let is_asked = |part: &Part| depth.within.is_none_or(|within| within.overlap(part.range).is_some());
            let check = |part: &Part| match is_asked(part) {
                true => checks.of_part(&folder, part).inspect(|_| progress(Step::Part(part.range))),
                false => Ok(Vec::new()),
            };
            let parts = &folder.manifest.parts;
            let mut found: Vec<_> =
                pool.install(|| parts.par_iter().with_max_len(1).map(check).collect::<Result<_>>())?;
            let those = |found: &[Vec<Damage>], are_sound: bool| -> BTreeSet<Span> {
                parts
                    .iter()
                    .zip(found)
                    .filter(|(_, found)| found.is_empty() == are_sound)
                    .map(|(part, _)| part.range)
                    .collect()
            };
            let (readable, unreadable) = (those(&found, true), those(&found, false));
            findings.miscounts = count(&folder, &|part| readable.contains(&part.range))?;
            for (part, found) in parts.iter().zip(&mut found) {
                found.extend(counting::damage(&folder, part, &findings.miscounts));
            }
            let mut strays = strays(&folder)?;
            findings.is_live = lock.is_none() && excuse_a_run(&folder, &mut found, &mut strays)?;
            findings.is_forgotten = !checks.remember(&folder, &found);
            let (sound, broken, damage) = (those(&found, true), those(&found, false), &mut findings.report.damage);
            damage.extend(found.into_iter().flatten());
            damage.extend(strays.iter().map(|file| Damage { path: file.path.clone(), fault: Fault::Stray }));
            findings.report.recomputed = checks.sample.len();
            match lock.filter(|_| !damage.is_empty()) {
                Some(lock) => (repair::repair(pool, root, lock, folder.manifest, broken, &checks)?, sound),
                None => {
                    // A part that a run has replaced meanwhile is no damage, but neither was it counted.
                    let span = asked(&folder.manifest);
                    let has_gaps = unreadable.iter().any(|part| span.is_some_and(|span| span.overlap(*part).is_some()));
                    let (is_intact, is_whole) = (damage.is_empty(), !has_gaps && findings.miscounts.is_empty());
                    return Ok(findings.concluded(folder.manifest, span, depth, is_intact, is_whole));
                }
            }
        }
    };

    let folder = Folder { root: root.to_owned(), manifest: repaired.manifest };
    let miscounts = count(&folder, &|part| !sound.contains(&part.range))?;
    let found: Vec<_> = folder
        .manifest
        .parts
        .iter()
        .map(|part| counting::damage(&folder, part, &miscounts).into_iter().collect())
        .collect();
    checks.remember(&folder, &found);
    if let Some(Damage { path, fault }) = found.into_iter().flatten().next() {
        return Err(fault.at(&path));
    }
    findings.moved = repaired.moved;
    let span = asked(&folder.manifest);
    Ok(findings.concluded(folder.manifest, span, depth, true, true))
}

impl Findings {
    fn concluded(
        mut self,
        manifest: Manifest,
        checked: Option<Span>,
        depth: Depth,
        is_intact: bool,
        is_whole: bool,
    ) -> Self {
        let counted = checked.filter(|_| is_intact && is_whole && depth.counts(manifest.range));
        self.proved = counted
            .and_then(|all| if manifest.level == Level::Factorizations { counted } else { all.overlap(depth.prove?) });
        (self.is_intact, self.is_counted, self.checked, self.report.manifest) =
            (is_intact, counted.is_some(), checked, Some(manifest));
        self
    }
}

/// Drops the findings that a run explains: it puts files in place before it lists them, and replaces
/// parts that were cut short or are in doubt. Returns whether one is or was at work.
fn excuse_a_run(folder: &Folder, found: &mut [Vec<Damage>], strays: &mut Vec<TableFile>) -> Result<bool> {
    let is_running = Lock::is_held(&folder.root);
    let now = Folder::open(&folder.root)?.manifest;
    for (part, damage) in folder.manifest.parts.iter().zip(found) {
        let successor = now.part_at(part.range.from());
        if successor.is_some_and(|longer| longer.range != part.range) && !part.suspect {
            // It has taken the blocks over as they were.
            damage.retain(|damage| damage.fault != Fault::Missing);
        } else if successor != Some(part) || is_running && part.suspect {
            damage.clear();
        }
    }
    strays.retain(|file| {
        let Some(span) = file.part.filter(|_| now.level.tables().any(|table| table == file.table)) else { return true };
        let is_listed = now.part_at(span.from()).is_some_and(|part| part.range == span);
        let is_due = now.grid().part_at(span.from()).is_some_and(|part| part.from() == span.from());
        !(is_listed || is_running && is_due)
    });
    Ok(is_running || now != folder.manifest)
}

fn read_manifest(root: &Path, damage: &mut Vec<Damage>) -> Result<Option<Manifest>> {
    let path = root.join(MANIFEST);
    match note(Manifest::read(root), damage)? {
        Some(Some(manifest)) => {
            let bytes = std::fs::read(&path).doing("read", &path)?;
            if Manifest::parse(&bytes, &path)?.to_bytes() != bytes {
                damage.push(Damage { path, fault: Fault::Malformed("it was edited or saved in another form") });
            }
            return Ok(Some(manifest));
        }
        Some(None) if repair::guess_grid(root)?.is_none() => return Err(Error::NoManifest(root.to_owned())),
        Some(None) => damage.push(Damage { path, fault: Fault::Missing }),
        None => {}
    }
    Ok(None)
}

fn strays(folder: &Folder) -> Result<Vec<TableFile>> {
    let files = folder.manifest.parts.iter().flat_map(|part| &part.files);
    let listed: BTreeSet<_> = files.map(|file| folder.root.join(&file.path)).collect();
    Ok(table_files(&folder.root)?.into_iter().filter(|file| !listed.contains(&file.path)).collect())
}
