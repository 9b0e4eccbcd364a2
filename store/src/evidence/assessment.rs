//! Gathers what the verdict needs from the disk, keeps it up to date, and puts new facts on record.
//!
//! This is the I/O around [`judging`](super::judging). An [`Assessment`] reads the ledger, the evidence files and the
//! findings of a folder; a *finding* says that an earlier command found a part's files damaged. It remembers which
//! positions each new fact concerns, so that only their parts are judged again.
//!
//! The notes name blocks by their digests, while the manifest names files by their hashes. A [`Tie`] says which blocks
//! the files with given hashes hold. Where the notes speak of a part that has none, its files are read to make one.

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
use crate::ledger::{LedgerLine, Scan};
use crate::{Error, Fault, Level, Result, count};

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
    /// The facts that were noted and are not yet written.
    unsaved: Vec<Fact>,
    /// The parts without a tie that the notes speak of, and that were too large to read.
    untied: Positions,
}

/// Calls `work` for each part, and returns each with its result. It uses all threads of the current rayon pool if there
/// is one, and else this thread alone.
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
    /// Reads all notes of the folder. Its manifest must have been read before. A run writes its notes before it lists a
    /// part, so in this order no listed part lacks its notes.
    pub fn read(folder: &Folder) -> Result<Self> {
        let mut notes = Notes::new(Kind::of(folder.manifest.grid()));
        let scan = Scan::with(&folder.root, |_, _, line| notes.add_ledger_line(line));
        // A user who may not read `.work` gets no scan, and simply knows less.
        let mut has_lost_a_name = false;
        if let Some(scan) = unless_denied(scan)? {
            scan.warn_of_damage(&folder.root);
            has_lost_a_name = scan.shut_outs.has_lost_a_name();
            notes.shut_out.extend(scan.index.shut_out);
        }
        let mut assessment = Self::gather(folder, notes)?;
        // Damage has lost the name of a machine that is shut out, so any attestation might be that machine's.
        if has_lost_a_name {
            assessment.notes.forget_attestations();
        }
        assessment.judge_all(folder)?;
        Ok(assessment)
    }

    /// Like [`read`](Self::read), for a coordinator, which has read the ledger into `notes` itself.
    pub fn beside_ledger(folder: &Folder, notes: Notes) -> Result<Self> {
        let mut assessment = Self::gather(folder, notes)?;
        assessment.judge_all(folder)?;
        Ok(assessment)
    }

    /// Adds to `notes` all that is on record outside the ledger. The verdict is still empty.
    fn gather(folder: &Folder, mut notes: Notes) -> Result<Self> {
        let mut files = NoteFiles::new(&folder.root, notes.kind());
        files.read_news(|fact| {
            notes.add(&fact);
        })?;
        // Release 0.1.1 kept its counts in a file of their own, and a published folder has its record beside it.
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

    /// Makes the first verdict, on the whole range.
    fn judge_all(&mut self, folder: &Folder) -> Result<()> {
        self.read_findings(folder)?;
        self.tie_what_is_due(folder)?;
        self.changed.insert(folder.manifest.range);
        self.revise(folder)
    }

    /// Makes ties for the parts that the notes speak of and that have none, as happens with the parts of earlier
    /// releases. A part is always read if the notes suggest that it may be wrong, or if it is only a census. Other
    /// parts are read up to [`QUICK_READ`] bytes in all, and the rest are noted as `untied`.
    fn tie_what_is_due(&mut self, folder: &Folder) -> Result<()> {
        let level = folder.manifest.level;
        let shut_out = self.notes.shut_out();
        let mut due = Vec::new();
        let mut bytes_left = QUICK_READ;
        for part in &folder.manifest.parts {
            // A suspect part is in doubt whatever its files hold, so reading it would gain nothing.
            if part.suspect || self.notes.tie(part).is_some() {
                continue;
            }
            if self.notes.is_contested(level, part, &shut_out) {
                due.push(part);
            } else if self.notes.mentions(level, part) {
                let bytes = part
                    .files
                    .iter()
                    .fold(0, |sum, file| file.bytes.saturating_add(sum));
                if level == Level::Counts || bytes <= bytes_left {
                    bytes_left = bytes_left.saturating_sub(bytes);
                    due.push(part);
                } else {
                    self.untied.insert(part.range);
                }
            }
        }
        self.tie(folder, &due)
    }

    /// Reads the files of `parts`, and notes for each its tie, or that it is damaged.
    fn tie(&mut self, folder: &Folder, parts: &[&Part]) -> Result<()> {
        for (part, digests) in each_part(parts, |part| folder.read(part)?.digests()) {
            match unless_denied(digests) {
                Ok(Some(digests)) => self.note(Fact::Tie(Tie::read(part, digests))),
                // This user may not read the files, so the part stays without a tie.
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

    /// Makes the ties of the parts that were too large to read at first, however long that takes.
    pub fn tie_all(&mut self, folder: &Folder) -> Result<()> {
        let untied = std::mem::take(&mut self.untied);
        let parts: Vec<_> = untied
            .stretches()
            .flat_map(|span| folder.manifest.parts_meeting(span))
            .collect();
        self.tie(folder, &parts)?;
        self.revise(folder)
    }

    /// Notes the damage that findings on the disk record, unless the part is known to be damaged already. A finding
    /// that is out of date is passed over.
    fn read_findings(&mut self, folder: &Folder) -> Result<()> {
        for file in finding::read_all(&folder.root)? {
            if let Some(part) = file.doubted_part(&folder.root, &folder.manifest)
                && !self.seen.damaged.contains_key(&part.range)
            {
                self.note_damage(part.range, Cause::FoundDamaged);
            }
        }
        Ok(())
    }

    /// Checks the files of each part that is not suspect and for which `is_asked` returns true, as far as that needs no
    /// rows, and puts the parts in doubt whose files are not those of the manifest.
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
        for (part, outcome) in each_part(&parts, |part| check_without_rows(folder, part)) {
            match outcome {
                Err(Error::Damaged { fault, .. }) => {
                    self.note_damage(part.range, Cause::Damaged(fault))
                }
                outcome => outcome?,
            }
        }
        self.revise(folder)
    }

    /// Notes that the files of the part with this range are not as they are listed.
    pub fn note_damage(&mut self, part: Span, cause: Cause) {
        self.seen.damaged.insert(part, cause);
        self.changed.insert(part);
    }

    /// Has these positions judged again, because the manifest says something new of them.
    pub fn reconsider(&mut self, span: Span) {
        self.changed.insert(span);
    }

    /// Forgets any damage of this part, because its files were just written or found whole.
    pub fn renew(&mut self, part: Span) {
        // Parts are matched by their start, since the last part of a range gets a new end when the range grows.
        self.seen
            .damaged
            .retain(|known, _| known.first() != part.first());
        self.untied.remove(part);
        self.changed.insert(part);
    }

    /// Adds a fact to the notes, and marks the positions that it concerns as changed. Returns whether it is new.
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

    /// Notes a refutation. It also notes each machine that is thereby shut out, so that the machine stays out even if
    /// its attestations get lost.
    pub fn refute(&mut self, refutation: Refutation) {
        self.refute_all(vec![refutation]);
    }

    /// Like [`refute`](Self::refute), for several refutations at once.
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

    /// A count may start or end within a part. For each count that meets a change, this reads from the census how many
    /// splits such a part has within the count's range, and keeps that for the verdict, which does no I/O. For whole
    /// parts the manifest has the totals.
    fn add_up_cut_parts(&mut self, folder: &Folder) -> Result<()> {
        for count in self.notes.counts() {
            if !self.changed.meets(count.range) {
                continue;
            }
            let parts = folder.manifest.parts_meeting(count.range);
            for part in parts.first().into_iter().chain(parts.last()) {
                let Some(stretch) = part.range.overlap(count.range) else {
                    continue;
                };
                // A part's first file is its census. Under its hash, a sum cannot outlive the file that it is of.
                let key = (part.files[0].sha256, stretch);
                if stretch == part.range || self.seen.sums.contains_key(&key) {
                    continue;
                }
                match count::stated(folder, stretch) {
                    Ok(sum) => {
                        self.seen.sums.insert(key, sum);
                    }
                    // Without a sum, the count does not agree.
                    Err(Error::Damaged { .. }) => {}
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(())
    }

    /// All facts on record, also those about bytes that the folder does not have.
    pub fn notes(&self) -> &Notes {
        &self.notes
    }

    /// The verdict, as of the last call of a method that takes the folder.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// What is on record about the files of `manifest`, in the form in which it leaves the folder.
    pub fn record(&self, manifest: &Manifest) -> Record {
        Record::of(manifest, &self.notes, &self.verdict)
    }
}

/// Fails unless the census of `part` has its listed hash and totals, and the file of rows its listed size.
fn check_without_rows(folder: &Folder, part: &Part) -> Result<()> {
    if Totals::of(&folder.census(part)?) != part.totals {
        return Err(Fault::WRONG_TOTALS.at(&folder.root));
    }
    // The first file is the census. A file of another size cannot have its hash, so that is the fault.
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
        let assessment = Assessment::read(&folder)?;
        assessment.verdict.mark(&mut folder.manifest);
        Ok(folder)
    }
}

impl Manifest {
    /// The manifest that [`Folder::open`] gives, or `None` if `root` has no manifest.
    pub fn read(root: &Path) -> Result<Option<Self>> {
        match Folder::open(root) {
            Err(Error::NoManifest(_)) => Ok(None),
            opened => opened.map(|folder| Some(folder.manifest)),
        }
    }
}
