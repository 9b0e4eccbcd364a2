//! A folder opened for writing, by one process at a time.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use matoms_search::{Bounds, Span};

use super::Folder;
use super::claim::Fence;
use super::disks::{Disks, Moved, can_rename, clear_probes, fresh_drafts};
use super::durable::{Draft, sync_folder};
use super::finding;
use super::lock::Lock;
use super::manifest::{Manifest, Part};
use super::names::{MANIFEST, WORK, is_clutter, remove_file, table_files};
use super::part_reader::PartReader;
use super::part_writer::PartWriter;
use super::snapshot::Snapshot;
use super::supplement::{self, Supplement};
use super::survey::{Survey, survey};
use super::{access, reclaim};
use crate::threads::locked;
use crate::{Error, Fault, Grid, IoContext, Result, Table};

/// The manifest is written again once its supplement has this share of the parts. So each part
/// pays for writing 32 entries, however many there are.
const LAG: usize = 32;

/// A locked folder.
#[derive(Debug)]
pub struct Writable {
    /// With the parts that are listed so far.
    pub folder: Folder,
    /// Where drafts are written.
    pub aside: PathBuf,
    disks: Disks,
    survey: Survey,
    /// The parts whose files the manifest lacked, while they are in doubt.
    taken_back: Vec<Span>,

    /// The files that made way when the folder was opened.
    moved: Vec<Moved>,
    /// `None` until this process has written the manifest.
    supplement: Mutex<Option<Supplement>>,
    lock: Lock,
}

impl Writable {
    /// The manifest that `root` has, unless the folder cannot take `grid`. Touches nothing.
    pub fn inspect(root: &Path, grid: Grid) -> Result<Option<Manifest>> {
        let manifest = Snapshot::read_at(root)?.map(|snapshot| snapshot.folder.manifest);
        Self::admit(root, grid, manifest.as_ref()).map(|()| manifest)
    }

    fn admit(root: &Path, grid: Grid, manifest: Option<&Manifest>) -> Result<()> {
        let folder = root.to_owned();
        let Some(manifest) = manifest else {
            if table_files(root)?.iter().any(|file| file.part.is_some()) {
                return Err(Fault::Missing.at(&root.join(MANIFEST)));
            }
            // A table's folder may be made ahead, as a link to another disk.
            let is_prepared = |name: &Path| {
                grid.level
                    .tables()
                    .any(|table| name == Path::new(table.name()))
                    && first_foreign(&root.join(name), |_| false).is_ok_and(|entry| entry.is_none())
            };
            return first_foreign(root, is_prepared)?
                .map_or(Ok(()), |entry| Err(Error::Foreign { folder, entry }));
        };
        if manifest.level != grid.level && manifest.family() == grid.span.family() {
            Err(Error::OtherLevel {
                folder,
                has: manifest.level,
                asked: grid.level,
            })
        } else if manifest.range.first() != grid.span.first() {
            Err(Error::OtherStart {
                folder,
                has: manifest.range.first().0,
                asked: grid.span.first().0,
            })
        } else {
            Ok(())
        }
    }

    /// Creates, resumes or extends `root`. Its range ends where `grid` does, or where the finished
    /// files do if that is higher.
    pub fn open(root: &Path, grid: Grid) -> Result<Self> {
        Self::inspect(root, grid)?;
        access::check_access(root, grid.level)?;
        let lock = Lock::acquire(root)?;
        // Another process may have written between the first look and the lock.
        let snapshot = Snapshot::read_at(root)?;
        let (before, supplemented) = snapshot
            .map(|snapshot| (snapshot.folder.manifest, snapshot.supplemented))
            .unzip();
        Self::admit(root, grid, before.as_ref())?;
        let parts = before
            .as_ref()
            .map_or(Vec::new(), |manifest| manifest.parts.clone());
        let range = parts
            .last()
            .map_or(grid.span, |last| grid.span.hull(last.range).rounded_out());
        let mut manifest = Manifest {
            level: grid.level,
            range,
            parts,
        };
        let survey = survey(root, &mut manifest, &supplemented.unwrap_or_default())?;
        let changed = before.as_ref() != Some(&manifest);
        Ok(Self {
            survey,
            ..Self::adopt(lock, manifest, changed)?
        })
    }

    /// Takes `manifest` as the truth about a locked folder, and writes it if it has `changed`.
    /// Result files that it lacks are taken back in, or else set aside.
    pub fn adopt(lock: Lock, mut manifest: Manifest, changed: bool) -> Result<Self> {
        let root = lock.root.clone();
        let aside = fresh_drafts(&root.join(WORK))?;
        clear_probes(&root)?;
        let taken = reclaim::take_back(&root, &mut manifest)?;
        if let Some(range) = taken.iter().copied().reduce(Span::hull) {
            let (parts, Bounds { from, to }, range) = (taken.len(), range.bounds(), range.named());
            tracing::warn!(
                event = "taken-back",
                parts,
                from,
                to,
                "the manifest lacked the files of {range}; they pass the checks, and are taken back in"
            );
        }
        let taken_back = reclaim::note(&root, &aside, &manifest, &taken)?;
        let (folder, disks) = (
            Folder {
                root: root.clone(),
                manifest,
            },
            Disks::survey(&root)?,
        );
        let (survey, moved, supplement) = Default::default();
        let mut writable = Self {
            folder,
            aside,
            disks,
            survey,
            taken_back,
            moved,
            supplement,
            lock,
        };
        // The manifest comes first: without it, files in the folders of the tables would be foreign.
        if changed || !taken.is_empty() || supplement::path(&root).exists() {
            writable.save()?;
        }

        for table in writable.folder.manifest.level.tables() {
            fs::create_dir_all(root.join(table.name())).doing("write in", &root)?;
        }
        sync_folder(&root)?;
        writable.disks = Disks::survey(&root)?;
        for file in reclaim::unlisted(&root, &writable.folder.manifest)? {
            let reason = "is not in the manifest, and cannot be taken back in";
            writable
                .moved
                .push(writable.disks.set_aside(file.table, &file.path, reason)?);
        }
        Ok(writable)
    }

    #[doc(hidden)]
    pub fn disks(&self) -> &Disks {
        &self.disks
    }

    /// The listed parts with a file that was missing when the folder was opened.
    pub fn absent(&self) -> &[Span] {
        &self.survey.absent
    }

    /// The parts whose totals were corrected when the folder was opened.
    pub fn corrected(&self) -> &[Span] {
        &self.survey.corrected
    }

    /// Whether the part is `suspect` only because the manifest lacked it.
    pub fn was_taken_back(&self, part: Span) -> bool {
        self.taken_back.binary_search(&part).is_ok()
    }

    /// Has the manifest stop claiming the parts that hold `spans`.
    pub fn doubt(&mut self, spans: &[Span]) -> Result<()> {
        let (parts, mut is_news) = (&mut self.folder.manifest.parts, false);
        for span in spans {
            let first = parts.partition_point(|part| part.range.last() < span.first());
            for part in parts[first..]
                .iter_mut()
                .take_while(|part| part.range.first() <= span.last())
            {
                is_news |= !std::mem::replace(&mut part.suspect, true);
            }
        }
        if is_news { self.save() } else { Ok(()) }
    }

    /// The files that opening it has set aside.
    pub fn moved(&self) -> &[Moved] {
        &self.moved
    }

    /// Fails if another process has taken the folder over.
    pub fn check_lock(&self) -> Result<()> {
        self.lock.check()
    }

    /// For all else that writes in the folder on behalf of this process.
    #[doc(hidden)]
    pub fn fence(&self) -> Fence {
        self.lock.fence()
    }

    /// Writes the whole manifest, so that no supplement is needed.
    pub fn save(&self) -> Result<()> {
        let Folder { root, manifest } = &self.folder;
        let bytes = manifest.to_bytes();
        self.fence().pass()?;
        let draft = Draft::new(if can_rename(&self.aside, root)? {
            &self.aside
        } else {
            root
        })?;
        // Whoever takes over from now on deletes the draft, so it cannot land on their manifest.
        self.lock.check()?;
        draft.commit_bytes(&bytes, &root.join(MANIFEST))?;
        *locked(&self.supplement) = Some(Supplement::after(root, &bytes)?);
        Ok(())
    }

    /// Writes the manifest if it lacks any listed part.
    pub fn flush(&self) -> Result<()> {
        let lags = locked(&self.supplement)
            .as_ref()
            .is_some_and(|supplement| supplement.parts > 0);
        if lags { self.save() } else { Ok(()) }
    }

    /// Starts the files of a part of its grid.
    pub fn write_part(&self, range: Span) -> Result<PartWriter> {
        PartWriter::new(&self.disks, self.folder.manifest.level, range)
    }

    /// Lists a part on the caller's word, without a look at its files, and writes the manifest.
    pub fn publish(&mut self, part: Part) -> Result<()> {
        self.enter(vec![part])?;
        self.flush()
    }

    /// Lists parts whose files are in place. Each is next in order, or takes the place of one that
    /// starts where it does. They survive a crash, but `manifest.json` may lack them until a
    /// [`flush`](Self::flush). It fails if a part has other numbers of rows than its census says.
    pub fn list(&mut self, parts: Vec<Part>) -> Result<()> {
        let Folder { root, manifest } = &self.folder;
        if manifest.level.row_table().is_some() {
            for part in parts.iter().filter(|part| !part.suspect) {
                PartReader::check_frame(manifest.level, part, &part.paths(root))?;
            }
        }
        self.enter(parts)
    }

    fn enter(&mut self, parts: Vec<Part>) -> Result<()> {
        let mut settled = Vec::new();
        for kept in finding::read_all(&self.folder.root)? {
            if kept.is_settled_by(&self.folder, &parts)? {
                settled.push(kept);
            }
        }
        let Folder { root, manifest } = &mut self.folder;
        manifest
            .level
            .tables()
            .try_for_each(|table: Table| sync_folder(&root.join(table.name())))?;
        let (mut outdated, mut corrects) = (Vec::new(), false);
        for part in &parts {
            let Some(old) = manifest.put(part.clone()) else {
                continue;
            };
            corrects |= !old.suspect && old != *part;
            outdated.extend(
                old.files
                    .into_iter()
                    .filter(|_| old.range != part.range)
                    .map(|file| root.join(file.path)),
            );
        }
        let room = manifest.parts.len() / LAG;
        self.lock.check()?;
        // `manifest.json` by itself must never name a file that has changed or gone.
        let appended = match &mut *locked(&self.supplement) {
            Some(supplement)
                if supplement.parts + parts.len() < room && !corrects && outdated.is_empty() =>
            {
                supplement.append(&parts).map(|()| true)?
            }
            _ => false,
        };
        if !appended {
            self.save()?;
        }
        // Their rows are all in the longer part that took their place.
        outdated.iter().try_for_each(|path| remove_file(path))?;
        let had_any = !self.taken_back.is_empty();
        self.taken_back
            .retain(|range| parts.iter().all(|part| part.range.first() != range.first()));
        if had_any && self.taken_back.is_empty() {
            reclaim::forget(&self.folder.root)?;
        }
        settled
            .into_iter()
            .try_for_each(finding::FindingFile::delete)
    }
}

/// The first entry of `folder` that is neither clutter nor `allowed`.
fn first_foreign(folder: &Path, allowed: impl Fn(&Path) -> bool) -> Result<Option<PathBuf>> {
    let mut names = match folder.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        entries => entries
            .doing("write in", folder)?
            .flatten()
            .map(|entry| PathBuf::from(entry.file_name())),
    };
    Ok(names.find(|name| !is_clutter(&name.to_string_lossy()) && !allowed(name)))
}
