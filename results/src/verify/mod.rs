//! Checks a folder offline, and repairs it.

mod checking;
mod repair;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use matoms_search::Span;
use rayon::ThreadPool;
use rayon::prelude::*;

use self::checking::{Checks, note};
use crate::folder::{Folder, Lock, MANIFEST, Manifest, Moved, Part, PartReader, TableFile, table_files};
use crate::{Error, Fault, IoContext, Result};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The share of the positions that are searched again, by a slow method of its own.
    pub recompute: f64,
    pub repair: bool,
    /// Picks that sample, and the random checks.
    pub seed: u64,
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
    let mut damage = Vec::new();
    let listed = read_manifest(root, &mut damage)?;
    // Only a results folder gets a lock; and the manifest may change until it is held.
    let lock = options.repair.then(|| Lock::acquire(root)).transpose()?;
    let listed = if lock.is_some() { read_manifest(root, &mut Vec::new())? } else { listed };
    let Some(manifest) = listed else {
        let checks = Checks::new(None, options, &passed);
        let rebuilt = lock.map(|lock| repair::rebuild(pool, root, lock, &checks)).transpose()?;
        let (manifest, moved) =
            rebuilt.map_or((None, Vec::new()), |repaired| (Some(repaired.manifest), repaired.moved));
        let report = Report { manifest, damage, recomputed: 0, inferred: true };
        return Ok(Findings { report, is_live: false, moved, is_forgotten: false });
    };

    let checks = Checks::new(manifest.complete(), options, &passed);
    let folder = Folder { root: root.to_owned(), manifest };
    let check = |part: &Part| checks.of_part(&folder, part).inspect(|_| progress(part.range));
    let mut found: Vec<_> =
        pool.install(|| folder.manifest.parts.par_iter().with_max_len(1).map(check).collect::<Result<_>>())?;
    let mut strays = strays(&folder)?;
    let is_live = lock.is_none() && excuse_a_run(&folder, &mut found, &mut strays)?;
    let is_forgotten = !checks.remember(&folder, &found);
    let parts = folder.manifest.parts.iter().zip(&found);
    let broken = parts.filter(|(_, found)| !found.is_empty()).map(|(part, _)| part.range).collect();
    damage.extend(found.into_iter().flatten());
    damage.extend(strays.iter().map(|file| Damage { path: file.path.clone(), fault: Fault::Stray }));

    let (manifest, moved) = match lock.filter(|_| !damage.is_empty()) {
        Some(lock) => repair::repair(pool, root, lock, folder.manifest, broken, &checks)
            .map(|repaired| (repaired.manifest, repaired.moved))?,
        None => (folder.manifest, Vec::new()),
    };
    let report = Report { manifest: Some(manifest), damage, recomputed: checks.sample.len(), inferred: false };
    Ok(Findings { report, is_live, moved, is_forgotten })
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
