//! Gathers what the verdict needs from the disk, keeps it up to date, and puts new facts on record.

use std::path::Path;

use matoms_search::Span;
use rayon::prelude::*;

use super::fact::{Fact, Refutation, Tie};
use super::judging::Seen;
use super::note_files::{NoteFiles, released_counts};
use super::notes::Notes;
use super::positions::Positions;
use super::published::{self, Record};
use super::verdict::{Cause, Verdict};
use crate::error::unless_denied;
use crate::folder::{
    Folder, Manifest, Part, QUICK_READ, Snapshot, Totals, finding, published_evidence,
};
use crate::kind::Kind;
use crate::ledger::{LedgerLine, Scan, ledger_path};
use crate::{Error, Fault, Level, Result, count, record};

/// The notes of one folder, and their verdict on its manifest.
///
/// Every method that takes the folder leaves the verdict true of that manifest. Nothing is written but by
/// [`save`](Self::save).
#[derive(Debug)]
pub struct Assessment {
    notes: Notes,
    files: NoteFiles,
    seen: Seen,
    verdict: Verdict,
    /// Where the verdict is out of date.
    changed: Positions,
    unsaved: Vec<Fact>,
    /// The parts that the notes may speak of, and that were too large to read.
    untied: Positions,
}

/// On all threads of the current pool if there is one, and else on this thread alone.
fn each_part<'a, T: Send>(
    parts: &[&'a Part],
    work: impl Fn(&Part) -> T + Sync,
) -> Vec<(&'a Part, T)> {
    if rayon::current_thread_index().is_some() {
        parts.par_iter().map(|&part| (part, work(part))).collect()
    } else {
        parts.iter().map(|&part| (part, work(part))).collect()
    }
}

impl Assessment {
    /// Reads all notes of the folder. Its manifest must have been read before, since a run writes its notes first.
    pub fn read(folder: &Folder) -> Result<Self> {
        let mut notes = Notes::new(Kind::of(folder.manifest.grid()));
        let scan = Scan::with(&folder.root, |_, _, line| notes.add_ledger_line(line));
        let mut has_lost_a_name = false;
        if let Some(scan) = unless_denied(scan)? {
            has_lost_a_name = scan.shut_outs.has_lost_a_name();
            // The last line may be just on its way.
            if has_lost_a_name || scan.damaged.iter().any(|place| place.end < scan.len) {
                let records = scan.damaged.len() + scan.shut_outs.damaged_copies;
                let consequence =
                    "what rests on them is not confirmed; the next run computes it again";
                record::warn(&ledger_path(&folder.root), records, consequence);
            }
            notes.shut_out.extend(scan.index.shut_out);
        }
        let mut assessment = Self::gather(folder, notes)?;
        if has_lost_a_name {
            assessment.notes.forget_attestations();
        }
        assessment.judge_all(folder)?;
        Ok(assessment)
    }

    /// For a coordinator, which has read the ledger into `notes` itself.
    pub fn beside_ledger(folder: &Folder, notes: Notes) -> Result<Self> {
        let mut assessment = Self::gather(folder, notes)?;
        assessment.judge_all(folder)?;
        Ok(assessment)
    }

    fn gather(folder: &Folder, mut notes: Notes) -> Result<Self> {
        let mut files = NoteFiles::new(&folder.root, notes.kind());
        files.read_news(|fact| {
            notes.add(&fact);
        })?;
        for count in released_counts(&folder.root)? {
            notes.add(&Fact::Count(count));
        }
        if let Some(path) = published_evidence(&folder.root) {
            published::read(&path, &folder.manifest, &mut notes)?;
        }
        Ok(Self {
            notes,
            files,
            seen: Seen::default(),
            verdict: Verdict::default(),
            changed: Positions::default(),
            unsaved: Vec::new(),
            untied: Positions::default(),
        })
    }

    fn judge_all(&mut self, folder: &Folder) -> Result<()> {
        self.read_findings(folder)?;
        self.tie_what_is_due(folder)?;
        self.changed.insert(folder.manifest.range);
        self.revise(folder)
    }

    /// Reads the files of parts that have no tie, as those of earlier releases have none. A contested part is always
    /// read, and the others only if that is quick.
    fn tie_what_is_due(&mut self, folder: &Folder) -> Result<()> {
        let grid = folder.manifest.grid();
        let shut_out = self.notes.shut_out();
        let mut due = Vec::new();
        let mut bytes_left = QUICK_READ;
        for part in &folder.manifest.parts {
            if part.suspect || self.notes.tie(part).is_some() {
                continue;
            }
            if self.notes.is_contested(grid, part, &shut_out) {
                due.push(part);
            } else if self.notes.mentions(grid, part) {
                let bytes = part
                    .files
                    .iter()
                    .fold(0, |sum, file| file.bytes.saturating_add(sum));
                if grid.level == Level::Counts || bytes <= bytes_left {
                    bytes_left = bytes_left.saturating_sub(bytes);
                    due.push(part);
                } else {
                    self.untied.insert(part.range);
                }
            }
        }
        self.tie(folder, &due)
    }

    fn tie(&mut self, folder: &Folder, parts: &[&Part]) -> Result<()> {
        for (part, digests) in each_part(parts, |part| folder.read(part)?.digests()) {
            match unless_denied(digests) {
                Ok(Some(digests)) => self.note(Fact::Tie(Tie::read(part, digests))),
                Ok(None) => {}
                Err(Error::Damaged { fault, .. }) => {
                    self.note_damage(part.range, Cause::Damaged(fault))
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Logs if some parts were too large to read, so that what an earlier release noted of them does not count yet.
    pub fn warn_of_untied(&self) {
        if let Some(first) = self.untied.stretches().next() {
            tracing::warn!(
                event = "untied",
                "what an earlier release noted of {} counts once `matoms verify` has read those files",
                first.named()
            );
        }
    }

    /// Reads those too.
    pub fn tie_all(&mut self, folder: &Folder) -> Result<()> {
        let untied = std::mem::take(&mut self.untied);
        let parts = untied
            .stretches()
            .flat_map(|span| folder.manifest.parts_meeting(span));
        self.tie(folder, &parts.collect::<Vec<_>>())?;
        self.revise(folder)
    }

    fn read_findings(&mut self, folder: &Folder) -> Result<()> {
        for kept in finding::read_all(&folder.root)? {
            if let Some(part) = kept.doubted_part(&folder.root, &folder.manifest)
                && !self.seen.damaged.contains_key(&part.range)
            {
                self.note_damage(part.range, Cause::FoundDamaged);
            }
        }
        Ok(())
    }

    /// Puts the parts in doubt whose files are not those of the manifest, as far as that shows without reading rows.
    pub fn look_at_files(
        &mut self,
        folder: &Folder,
        is_asked: impl Fn(&Part) -> bool,
    ) -> Result<()> {
        let parts: Vec<_> = folder
            .manifest
            .parts
            .iter()
            .filter(|part| !part.suspect && is_asked(part))
            .collect();
        for (part, looked) in each_part(&parts, |part| look_at(folder, part)) {
            match looked {
                Err(Error::Damaged { fault, .. }) => {
                    self.note_damage(part.range, Cause::Damaged(fault))
                }
                looked => looked?,
            }
        }
        self.revise(folder)
    }

    /// The files of the part with this range are not as they are listed.
    pub fn note_damage(&mut self, part: Span, cause: Cause) {
        self.seen.damaged.insert(part, cause);
        self.changed.insert(part);
    }

    /// The manifest says something new of these positions.
    pub fn reconsider(&mut self, span: Span) {
        self.changed.insert(span);
    }

    /// The files of this part were just written, or found whole.
    pub fn renew(&mut self, part: Span) {
        self.seen
            .damaged
            .retain(|known, _| known.first() != part.first());
        self.untied.remove(part);
        self.changed.insert(part);
    }

    fn add(&mut self, fact: &Fact) -> bool {
        if !self.notes.add(fact) {
            return false;
        }
        match fact {
            Fact::Attestation(attestation) => self.changed.insert(attestation.bytes.block),
            Fact::Refutation(refutation) => self.changed.insert(refutation.bytes.block),
            Fact::Tie(tie) => self.changed.insert(tie.part),
            Fact::Count(count) => self.changed.insert(count.range),
            // The verdict looks at the names every time.
            Fact::ShutOut(_) => {}
        }
        true
    }

    /// Takes a new fact in, and keeps it for the next [`save`](Self::save).
    pub fn note(&mut self, fact: Fact) {
        if self.add(&fact) {
            self.unsaved.push(fact);
        }
    }

    /// Also notes the machines that it shuts out, so that they stay out if their attestations get lost.
    pub fn refute(&mut self, refutation: Refutation) {
        self.refute_all(vec![refutation]);
    }

    /// [`refute`](Self::refute) for each.
    pub fn refute_all(&mut self, refutations: Vec<Refutation>) {
        if refutations.is_empty() {
            return;
        }
        for refutation in refutations {
            self.note(Fact::Refutation(refutation));
        }
        for name in self.notes.shut_out() {
            self.note(Fact::ShutOut(name));
        }
    }

    /// Takes in a line that the caller has appended to the ledger.
    pub fn note_ledger_line(&mut self, line: &LedgerLine) {
        self.notes.add_ledger_line(line);
        self.changed.extend(line.block());
    }

    /// Writes the facts that were noted since the last time.
    pub fn save(&mut self) -> Result<()> {
        if !self.unsaved.is_empty() {
            self.files.write(&self.unsaved)?;
            self.unsaved.clear();
        }
        Ok(())
    }

    /// Hands over the facts that are not saved, as in a folder that cannot be written.
    pub fn into_unsaved(self) -> Vec<Fact> {
        self.unsaved
    }

    /// Reads what other processes have put on record meanwhile.
    pub fn catch_up(&mut self, folder: &Folder) -> Result<()> {
        let mut news = Vec::new();
        self.files.read_news(|fact| news.push(fact))?;
        for fact in &news {
            self.add(fact);
        }
        self.read_findings(folder)?;
        self.revise(folder)
    }

    /// Brings the verdict up to date with all that was noted.
    pub fn revise(&mut self, folder: &Folder) -> Result<()> {
        self.add_up_cut_parts(folder)?;
        let changed = std::mem::take(&mut self.changed);
        self.verdict
            .revise(&folder.manifest, &self.notes, &self.seen, changed);
        Ok(())
    }

    /// The manifest has the totals of whole parts. Where a count ends within one, its census is read.
    fn add_up_cut_parts(&mut self, folder: &Folder) -> Result<()> {
        for count in self
            .notes
            .counts()
            .filter(|count| self.changed.meets(count.range))
        {
            let parts = folder.manifest.parts_meeting(count.range);
            for part in parts.first().into_iter().chain(parts.last()) {
                let Some(stretch) = part.range.overlap(count.range) else {
                    continue;
                };
                let key = (part.files[0].sha256, stretch);
                if stretch == part.range || self.seen.sums.contains_key(&key) {
                    continue;
                }
                match count::stated(folder, stretch) {
                    Ok(sum) => drop(self.seen.sums.insert(key, sum)),
                    Err(Error::Damaged { .. }) => {}
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(())
    }

    /// All that is on record, of any bytes.
    pub fn notes(&self) -> &Notes {
        &self.notes
    }

    /// As of the last call that took the folder.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// What is on record about the files of `manifest`, in the form in which it leaves the folder.
    pub fn record(&self, manifest: &Manifest) -> Record {
        Record::of(manifest, &self.notes, &self.verdict)
    }
}

/// The census has its hash and its totals, and the other file its size.
fn look_at(folder: &Folder, part: &Part) -> Result<()> {
    if Totals::of(&folder.census(part)?) != part.totals {
        return Err(Fault::WRONG_TOTALS.at(&folder.root));
    }
    for file in &part.files[1..] {
        let path = folder.root.join(&file.path);
        match path.metadata() {
            Ok(found) if found.len() == file.bytes => {}
            Ok(_) => return Err(Fault::Hash.at(&path)),
            Err(_) => return Err(Fault::Missing.at(&path)),
        }
    }
    Ok(())
}

impl Folder {
    /// Reads the manifest, and marks every part that is in doubt as `suspect`. A run may be writing meanwhile.
    pub fn open(root: &Path) -> Result<Self> {
        let mut folder = Snapshot::read(root)?.folder;
        Assessment::read(&folder)?
            .verdict
            .mark(&mut folder.manifest);
        Ok(folder)
    }
}

impl Manifest {
    /// That of [`Folder::open`], or `None` if there is no such file.
    pub fn read(root: &Path) -> Result<Option<Self>> {
        match Folder::open(root) {
            Err(Error::NoManifest(_)) => Ok(None),
            opened => opened.map(|folder| Some(folder.manifest)),
        }
    }
}
