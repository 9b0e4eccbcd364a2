//! A folder opened for writing, by one process at a time.
//!
//! Opening a folder locks it and repairs what a crash may have left: drafts are deleted, damaged parts are marked, and
//! files that the manifest lacks are taken back in or moved aside. From then on the caller writes the files of parts,
//! and lists them. A file is always synced and in place before it is listed, so the folder is valid at every moment.
//!
//! Rewriting a long manifest for each part would be slow. So new parts are mostly appended to its *supplement*, a file
//! in `.work` that readers add to the manifest. A *draft* is a file under a temporary name, and a *finding* is a note
//! by which an earlier command has marked a part's files as damaged.
//!
//! A part that is *taken back* has passed the checks of its blocks. But below level `factorizations` those cannot test
//! all of the census, and the hash that the manifest had for it is lost. So there it is listed as `suspect`, until the
//! ledger or a new computation agrees with it.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use matoms_search::{Bounds, Span};

use super::claim::Fence;
use super::disks::{Disks, Moved, can_rename, clear_probes, fresh_drafts};
use super::durable::{Draft, sync_folder};
use super::finding::{self, FindingFile};
use super::listing::remove_file;
use super::lock::Lock;
use super::manifest::{Manifest, Part};
use super::manifest_file::{ManifestFile, Supplemented};
use super::names::{MANIFEST, WORK, is_clutter, table_files};
use super::part_reader::PartReader;
use super::part_writer::PartWriter;
use super::readable::Folder;
use super::supplement::{self, Supplement};
use super::survey::{Survey, survey};
use super::{access, reclaim};
use crate::threads::locked;
use crate::{Error, Fault, Grid, IoContext, Result};

/// The supplement must hold fewer than 1/32 of all parts, or else the whole manifest is written again. That happens
/// once in about n/32 new parts for a manifest of n, so each part costs about 32 written entries, whatever n is.
const PARTS_PER_SUPPLEMENTED: usize = 32;

/// A locked folder.
#[derive(Debug)]
pub struct Writable {
    /// The folder, whose manifest has all parts that are listed so far.
    pub folder: Folder,
    /// The folder in which drafts are written.
    pub aside: PathBuf,
    disks: Disks,
    survey: Survey,
    /// The parts that were taken back in and are still `suspect` for that reason, in order.
    taken_back: Vec<Span>,
    /// The files that were moved aside when the folder was opened.
    moved: Vec<Moved>,
    /// `None` until this process has written the manifest.
    supplement: Mutex<Option<Supplement>>,
    lock: Lock,
}

/// What new parts have replaced in the manifest.
#[derive(Default)]
struct Replaced {
    /// Whether a part that was not `suspect` has changed.
    has_claimed_part: bool,
    /// The files of the parts that gave way to a part with another range.
    outdated_files: Vec<PathBuf>,
}

impl Writable {
    /// Returns the manifest of `root`, if it has one, and fails if the folder cannot take the results of `grid`.
    /// Nothing is locked or written.
    pub fn inspect(root: &Path, grid: Grid) -> Result<Option<Manifest>> {
        let manifest = ManifestFile::read(root)?.map(|file| file.manifest);
        check_suits(root, grid, manifest.as_ref())?;
        Ok(manifest)
    }

    /// Creates, resumes or extends `root`. Its range ends where `grid` does, or where the finished
    /// files do if that is higher.
    pub fn open(root: &Path, grid: Grid) -> Result<Self> {
        Self::inspect(root, grid)?;
        access::check_access(root, grid.level)?;
        let lock = Lock::acquire(root)?;
        // Another process may have written between the first look and the lock.
        let (earlier, supplemented) = match ManifestFile::read(root)? {
            Some(file) => (Some(file.manifest), file.supplemented),
            None => (None, Supplemented::default()),
        };
        check_suits(root, grid, earlier.as_ref())?;

        let mut manifest = continued(earlier.as_ref(), grid);
        // This compares the parts with their files, and marks those that are damaged.
        let survey = survey(root, &mut manifest, &supplemented)?;
        let changed = earlier.as_ref() != Some(&manifest);
        let mut writable = Self::adopt(lock, manifest, changed)?;
        writable.survey = survey;
        Ok(writable)
    }

    /// Takes `manifest` as the truth about a locked folder, and writes it if it has `changed`.
    /// Result files that it lacks are taken back in, or else set aside.
    pub fn adopt(lock: Lock, mut manifest: Manifest, changed: bool) -> Result<Self> {
        let root = lock.root.clone();
        let aside = fresh_drafts(&root.join(WORK))?;
        clear_probes(&root)?;
        let taken = reclaim::take_back(&root, &mut manifest)?;
        warn_of_taken_back(&taken);
        // The note is written before the manifest, so that after a crash it is still known why these parts are
        // `suspect`.
        let taken_back = reclaim::update_note(&root, &aside, &manifest, &taken)?;
        let mut writable = Self {
            folder: Folder {
                root: root.clone(),
                manifest,
            },
            aside,
            disks: Disks::detect(&root)?,
            survey: Survey::default(),
            taken_back,
            moved: Vec::new(),
            supplement: Mutex::new(None),
            lock,
        };
        // The manifest comes first: without it, the folders of the tables would look like somebody else's. Saving also
        // takes in a supplement that an earlier run has left.
        if changed || !taken.is_empty() || supplement::path(&root).exists() {
            writable.save()?;
        }
        writable.create_table_folders()?;
        writable.set_aside_unlisted()?;
        Ok(writable)
    }

    fn create_table_folders(&mut self) -> Result<()> {
        let Folder { root, manifest } = &self.folder;
        for table in manifest.level.tables() {
            fs::create_dir_all(root.join(table.name())).doing("write in", root)?;
        }
        sync_folder(root)?;
        // The first detection has skipped the tables that had no folder yet.
        self.disks = Disks::detect(root)?;
        Ok(())
    }

    /// Moves the result files that the manifest still does not list into `.work`.
    fn set_aside_unlisted(&mut self) -> Result<()> {
        let reason = "is not in the manifest, and cannot be taken back in";
        for file in reclaim::unlisted(&self.folder.root, &self.folder.manifest)? {
            let moved = self.disks.set_aside(file.table, &file.path, reason)?;
            self.moved.push(moved);
        }
        Ok(())
    }

    /// Where the drafts of each table go.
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

    /// Marks the parts that meet `spans` as `suspect`, and writes the manifest if that changes it.
    pub fn doubt(&mut self, spans: &[Span]) -> Result<()> {
        let mut has_changed = false;
        for &span in spans {
            for part in self.folder.manifest.parts_meeting_mut(span) {
                if !part.suspect {
                    part.suspect = true;
                    has_changed = true;
                }
            }
        }
        if has_changed {
            self.save()?;
        }
        Ok(())
    }

    /// The files that were moved aside when the folder was opened.
    pub fn moved(&self) -> &[Moved] {
        &self.moved
    }

    /// Fails if another process has taken the folder over.
    pub fn check_lock(&self) -> Result<()> {
        self.lock.check()
    }

    /// Lets other threads that write in the folder make the check of [`check_lock`](Self::check_lock).
    #[doc(hidden)]
    pub fn fence(&self) -> Fence {
        self.lock.fence()
    }

    /// Writes the whole manifest, so that no supplement is needed.
    pub fn save(&self) -> Result<()> {
        let Folder { root, manifest } = &self.folder;
        let bytes = manifest.to_bytes();
        // A writer that has been taken for dead must not even make the trial rename, which is needed because `.work`
        // may be on another disk.
        self.fence().pass()?;
        let draft = if can_rename(&self.aside, root)? {
            Draft::new(&self.aside)?
        } else {
            Draft::new(root)?
        };
        // The lock is checked once the draft exists. Whoever takes over after this check deletes the draft, so that it
        // cannot replace their manifest. That protection has a gap if the draft is in `root` itself, where a new writer
        // deletes only empty drafts: one that is filled by then can still be renamed.
        self.lock.check()?;
        draft.commit_bytes(&bytes, &root.join(MANIFEST))?;
        let supplement = Supplement::after(root, &bytes)?;
        *locked(&self.supplement) = Some(supplement);
        Ok(())
    }

    /// Writes the manifest if some listed part is only in the supplement.
    pub fn flush(&self) -> Result<()> {
        let has_supplement = locked(&self.supplement)
            .as_ref()
            .is_some_and(|supplement| supplement.parts > 0);
        if has_supplement {
            self.save()?;
        }
        Ok(())
    }

    /// Starts the files of a part of the folder's grid.
    pub fn write_part(&self, range: Span) -> Result<PartWriter> {
        PartWriter::new(&self.disks, self.folder.manifest.level, range)
    }

    /// Lists a part on the caller's word, without comparing its rows with its census, and writes the manifest.
    pub fn publish(&mut self, part: Part) -> Result<()> {
        self.list_unchecked(&[part])?;
        self.flush()
    }

    /// Lists parts whose files are in place. Each is next in order, or takes the place of one that starts where it
    /// does. They survive a crash, but `manifest.json` may lack them until a [`flush`](Self::flush). It fails if a part
    /// has other numbers of rows than its census says. A `suspect` part is spared that test, since nothing is built on
    /// it.
    pub fn list(&mut self, parts: Vec<Part>) -> Result<()> {
        let Folder { root, manifest } = &self.folder;
        if manifest.level.row_table().is_some() {
            for part in parts.iter().filter(|part| !part.suspect) {
                PartReader::check_frame(manifest.level, part, &part.paths(root))?;
            }
        }
        self.list_unchecked(&parts)
    }

    /// Lists `parts` on the disk, and only then deletes what they make obsolete.
    fn list_unchecked(&mut self, parts: &[Part]) -> Result<()> {
        let settled_findings = self.findings_settled_by(parts)?;
        // The names of the files must survive a power cut before the manifest lists them.
        for table in self.folder.manifest.level.tables() {
            sync_folder(&self.folder.root.join(table.name()))?;
        }
        let replaced = self.put_in_manifest(parts);
        self.lock.check()?;

        // `manifest.json` by itself must never claim a file that has changed, or name one that is gone.
        let must_rewrite = replaced.has_claimed_part || !replaced.outdated_files.is_empty();
        if must_rewrite || !self.try_supplement(parts)? {
            self.save()?;
        }

        // The rows of these files are all in the longer part that took their place.
        for path in &replaced.outdated_files {
            remove_file(path)?;
        }
        self.forget_taken_back(parts)?;
        for finding in settled_findings {
            finding.delete()?;
        }
        Ok(())
    }

    /// The findings of damage that no longer apply once `parts` are listed.
    fn findings_settled_by(&self, parts: &[Part]) -> Result<Vec<FindingFile>> {
        let mut settled = Vec::new();
        for finding in finding::read_all(&self.folder.root)? {
            if finding.is_settled_by(&self.folder, parts)? {
                settled.push(finding);
            }
        }
        Ok(settled)
    }

    /// Adds `parts` to the manifest in memory.
    fn put_in_manifest(&mut self, parts: &[Part]) -> Replaced {
        let Folder { root, manifest } = &mut self.folder;
        let mut replaced = Replaced::default();
        for part in parts {
            let Some(old) = manifest.put(part.clone()) else {
                continue;
            };
            if !old.suspect && old != *part {
                replaced.has_claimed_part = true;
            }
            if old.range != part.range {
                replaced.outdated_files.extend(old.paths(root));
            }
        }
        replaced
    }

    /// Appends `parts` to the supplement, if this process has started one and it has room for them. Returns whether it
    /// did.
    fn try_supplement(&self, parts: &[Part]) -> Result<bool> {
        let limit = self.folder.manifest.parts.len() / PARTS_PER_SUPPLEMENTED;
        match &mut *locked(&self.supplement) {
            Some(supplement) if supplement.parts + parts.len() < limit => {
                supplement.append(parts)?;
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    /// Stops counting the newly listed `parts` as taken back, and deletes the note of such parts once none is left.
    fn forget_taken_back(&mut self, parts: &[Part]) -> Result<()> {
        if self.taken_back.is_empty() {
            return Ok(());
        }
        self.taken_back
            .retain(|range| parts.iter().all(|part| part.range.first() != range.first()));
        if self.taken_back.is_empty() {
            reclaim::delete_note(&self.folder.root)?;
        }
        Ok(())
    }
}

/// The manifest for a run over `grid`, with the parts of any `earlier` one. Its range holds all those parts. In the
/// general family it is rounded out to the last pair of a z.
fn continued(earlier: Option<&Manifest>, grid: Grid) -> Manifest {
    let parts = match earlier {
        Some(earlier) => earlier.parts.clone(),
        None => Vec::new(),
    };
    let range = match parts.last() {
        Some(last) => grid.span.hull(last.range).rounded_out(),
        None => grid.span,
    };
    Manifest {
        level: grid.level,
        range,
        parts,
    }
}

fn warn_of_taken_back(taken: &[Span]) {
    let Some(span) = taken.iter().copied().reduce(Span::hull) else {
        return;
    };
    let Bounds { from, to } = span.bounds();
    let range = span.named();
    tracing::warn!(
        event = "taken-back",
        parts = taken.len(),
        from,
        to,
        "the manifest lacked the files of {range}; they pass the checks, and are taken back in"
    );
}

/// Fails unless the folder `root`, which has this `manifest` or none, can take the results of `grid`.
fn check_suits(root: &Path, grid: Grid, manifest: Option<&Manifest>) -> Result<()> {
    let Some(manifest) = manifest else {
        return check_unused(root, grid);
    };
    if manifest.level != grid.level && manifest.family() == grid.span.family() {
        return Err(Error::OtherLevel {
            folder: root.to_owned(),
            has: manifest.level,
            asked: grid.level,
        });
    }
    // Two families have no position in common, so this also catches another family.
    if manifest.range.first() != grid.span.first() {
        return Err(Error::OtherStart {
            folder: root.to_owned(),
            has: manifest.range.first().0,
            asked: grid.span.first().0,
        });
    }
    Ok(())
}

/// Fails if `root`, which has no manifest, holds result files or anything of somebody else's.
fn check_unused(root: &Path, grid: Grid) -> Result<()> {
    if table_files(root)?.iter().any(|file| file.part.is_some()) {
        return Err(Fault::Missing.at(&root.join(MANIFEST)));
    }
    // A table's folder may be made ahead, as a link to another disk.
    let is_empty_table_folder = |name: &Path| {
        let mut tables = grid.level.tables();
        let is_table = tables.any(|table| name == Path::new(table.name()));
        // Within it, nothing but clutter is allowed.
        is_table && matches!(first_foreign(&root.join(name), |_| false), Ok(None))
    };
    match first_foreign(root, is_empty_table_folder)? {
        Some(entry) => Err(Error::Foreign {
            folder: root.to_owned(),
            entry,
        }),
        None => Ok(()),
    }
}

/// The name of the first entry of `folder` that is neither [clutter](is_clutter) nor allowed.
fn first_foreign(folder: &Path, is_allowed: impl Fn(&Path) -> bool) -> Result<Option<PathBuf>> {
    let entries = match folder.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        entries => entries.doing("write in", folder)?,
    };
    for entry in entries.flatten() {
        let name = PathBuf::from(entry.file_name());
        if !is_clutter(&name.to_string_lossy()) && !is_allowed(&name) {
            return Ok(Some(name));
        }
    }
    Ok(None)
}
