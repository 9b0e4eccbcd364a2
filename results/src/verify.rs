//! Checks a folder offline, and repairs it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use matoms_search::{Sieve, Span, reference};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rayon::ThreadPool;
use rayon::prelude::*;

use crate::block::{Checker, compute};
use crate::folder::{Folder, Lock, MANIFEST, Manifest, Part, Totals, WORK, Writable, table_files};
use crate::{Error, Fault, Grid, IoContext, Level, Result};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The share of the x that are searched again by the divisor table.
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
    /// How many x were searched again.
    pub recomputed: usize,
    /// The manifest was lost, and its level and range were read off the names of the files.
    pub inferred: bool,
}

/// Sets damage aside, and lets other errors through.
fn note<T>(result: Result<T>, damage: &mut Vec<Damage>) -> Result<Option<T>> {
    match result {
        Err(Error::Damaged { path, fault }) => {
            damage.push(Damage { path, fault });
            Ok(None)
        }
        result => result.map(Some),
    }
}

/// Checks `root`. With `repair`, success means that all damage in the report is mended.
/// `progress` hears of each part that is finished.
pub fn verify(pool: &ThreadPool, root: &Path, options: Options, progress: impl Fn(Span) + Sync) -> Result<Report> {
    let mut damage = Vec::new();
    let listed = read_manifest(root, &mut damage)?;
    // Only a results folder gets a lock; and the manifest may change until it is held.
    let lock = options.repair.then(|| Lock::acquire(root)).transpose()?;
    let listed = if lock.is_some() { read_manifest(root, &mut Vec::new())? } else { listed };
    let Some(manifest) = listed else {
        let manifest = lock.map(|lock| rebuild(pool, root, lock, options.seed)).transpose()?;
        return Ok(Report { manifest, damage, recomputed: 0, inferred: true });
    };

    let folder = Folder { root: root.to_owned(), manifest };
    let sample = sample(&folder.manifest, options);
    let check = |part: &Part| check_part(&folder, part, &sample, options.seed).inspect(|_| progress(part.range));
    let found: Vec<_> =
        pool.install(|| folder.manifest.parts.par_iter().with_max_len(1).map(check).collect::<Result<_>>())?;
    let broken: Vec<_> = folder
        .manifest
        .parts
        .iter()
        .zip(&found)
        .filter(|(_, found)| !found.is_empty())
        .map(|(part, _)| part.range)
        .collect();
    damage.extend(found.into_iter().flatten());
    let strays = strays(&folder)?;
    damage.extend(strays.iter().map(|path| Damage { path: path.clone(), fault: Fault::Stray }));

    let Some(lock) = lock.filter(|_| !damage.is_empty()) else {
        return Ok(Report { manifest: Some(folder.manifest), damage, recomputed: sample.len(), inferred: false });
    };
    set_aside(root, &strays)?;
    let mut writable = Writable::adopt(lock, folder.manifest, true)?;
    for range in broken {
        let part = compute_part(pool, &writable, range, options.seed)?;
        if let Some(Damage { path, fault }) =
            pool.install(|| check_part(&writable.folder, &part, &sample, options.seed))?.pop()
        {
            return Err(fault.at(&path));
        }
        writable.publish(part)?;
    }
    Ok(Report { manifest: Some(writable.folder.manifest), damage, recomputed: sample.len(), inferred: false })
}

fn read_manifest(root: &Path, damage: &mut Vec<Damage>) -> Result<Option<Manifest>> {
    let path = root.join(MANIFEST);
    match note(Manifest::read(root), damage)? {
        Some(Some(manifest)) => {
            if std::fs::read(&path).doing("read", &path)? != manifest.to_bytes() {
                damage.push(Damage { path, fault: Fault::Malformed("it was edited or saved in another form") });
            }
            return Ok(Some(manifest));
        }
        Some(None) if guess_grid(root)?.is_none() => return Err(Error::NoManifest(root.to_owned())),
        Some(None) => damage.push(Damage { path, fault: Fault::Missing }),
        None => {}
    }
    Ok(None)
}

/// The x to search again: each with the same chance, and one at least if any are asked for.
fn sample(manifest: &Manifest, options: Options) -> BTreeSet<u32> {
    let Some(span) = manifest.complete() else { return BTreeSet::new() };
    let width = span.width() as usize;
    let count = ((options.recompute * width as f64).ceil() as usize).min(width);
    let indices = rand::seq::index::sample(&mut SmallRng::seed_from_u64(options.seed), width, count);
    indices.into_iter().map(|index| span.from() + index as u32).collect()
}

fn check_part(folder: &Folder, part: &Part, sample: &BTreeSet<u32>, seed: u64) -> Result<Vec<Damage>> {
    let mut damage = Vec::new();
    let Some(reader) = note(folder.read(part), &mut damage)? else {
        // The reader stops at the first bad file; the other may be bad too.
        if let [_, rows] = &part.files[..] {
            note(rows.open(&folder.root), &mut damage)?;
            damage.dedup();
        }
        return Ok(damage);
    };
    let census_path = folder.root.join(&part.files[0].path);
    let grid = Grid { level: folder.manifest.level, span: part.range };
    let check_block = |block: Span| {
        let mut checker = Checker::new(grid.level, block, seed ^ u64::from(block.from()));
        for group in reader.groups(block) {
            checker.group(&group?).map_err(|fault| fault.at(&reader.path))?;
        }
        checker.finish(reader.census(block)).map_err(|fault| match fault {
            Fault::Census(_) => fault.at(&census_path),
            _ => fault.at(&reader.path),
        })
    };
    // Every row is a factorization and none is repeated, so an equal count means equal rows.
    let search_again =
        |&x: &u32| match reader.census(part.range)[(x - part.range.from()) as usize] == reference::census(x) {
            true => Ok(()),
            false => Err(Fault::Census(x).at(&census_path)),
        };
    let checks = || {
        if part.suspect {
            return Err(Fault::Suspect.at(&reader.path));
        }
        grid.blocks(part.range).par_bridge().try_for_each(check_block)?;
        if reader.census(part.range).iter().map(Totals::from).sum::<Totals>() != part.totals {
            return Err(Fault::Malformed("a part's totals are not those of its census").at(&folder.root.join(MANIFEST)));
        }
        sample.range(part.range.xs()).par_bridge().try_for_each(search_again)
    };
    note(checks(), &mut damage)?;
    Ok(damage)
}

fn strays(folder: &Folder) -> Result<Vec<PathBuf>> {
    let files = folder.manifest.parts.iter().flat_map(|part| &part.files);
    let listed: BTreeSet<_> = files.map(|file| folder.root.join(&file.path)).collect();
    Ok(table_files(&folder.root)?.into_iter().map(|file| file.path).filter(|path| !listed.contains(path)).collect())
}

/// Stray files may be somebody's own, so they are moved and not deleted.
fn set_aside(root: &Path, strays: &[PathBuf]) -> Result<()> {
    for path in strays {
        let work = root.join(WORK);
        let shelter = tempfile::Builder::new().prefix("stray-").tempdir_in(&work).doing("write in", &work)?.keep();
        std::fs::rename(path, shelter.join(path.file_name().unwrap_or_default())).doing("move", path)?;
        // This fails unless the folder is empty now; those of the level are made again.
        let _ = path.parent().map(std::fs::remove_dir);
    }
    Ok(())
}

fn compute_part(pool: &ThreadPool, writable: &Writable, range: Span, seed: u64) -> Result<Part> {
    let grid = Grid { level: writable.folder.manifest.level, span: range };
    let (mut writer, mut census) = (writable.write_part(range)?, Vec::new());
    let (root, mut random) = (&writable.folder.root, SmallRng::seed_from_u64(seed));
    for block in grid.blocks(range) {
        let mut checker = Checker::new(grid.level, block, random.random());
        let emit = |group| checker.group(&group).map_err(|fault| fault.at(root)).and_then(|()| writer.group(&group));
        let found = compute(pool, Sieve::default(), grid.level, block, || true, emit)?.unwrap_or_default();
        checker.finish(&found).map_err(|fault| fault.at(root))?;
        census.extend(found);
    }
    writer.commit(&census)
}

/// The level and range that the names of the files show.
fn guess_grid(root: &Path) -> Result<Option<Grid>> {
    let span = table_files(root)?.iter().filter_map(|file| file.part).reduce(Span::hull);
    let level =
        Level::ALL.into_iter().find(|level| level.row_table().is_none_or(|table| root.join(table.name()).is_dir()));
    Ok(level.zip(span).map(|(level, span)| Grid { level, span }))
}

/// Without a manifest no file can be trusted, so every part is computed again.
fn rebuild(pool: &ThreadPool, root: &Path, lock: Lock, seed: u64) -> Result<Manifest> {
    let grid = guess_grid(root)?.ok_or_else(|| Error::NoManifest(root.to_owned()))?;
    let parts = grid.parts().map(|range| Part::unknown(grid.level, range)).collect();
    let mut writable = Writable::adopt(lock, Manifest { level: grid.level, range: grid.span, parts }, true)?;
    for range in grid.parts() {
        let part = compute_part(pool, &writable, range, seed)?;
        writable.publish(part)?;
    }
    Ok(writable.folder.manifest)
}
