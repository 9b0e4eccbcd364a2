//! The first stage of a pass, which checks the hashes of the files, and then the rows of each block in them.
//!
//! The two kinds of failure are kept apart. A file that is not what the manifest says was damaged after it was written,
//! and no machine is blamed for that. If the file has its hash and a block still fails, the block was computed wrongly.
//! Its bytes are then *refuted*, which counts against the machines that attest them.

use matoms_search::Span;
use matoms_store::evidence::{BlockBytes, Method, check_twice};
use matoms_store::threads::locked;
use rayon::prelude::*;

use super::findings::{Damage, collect_damage};
use super::pass::Pass;
use crate::folder::{Finding, MANIFEST, Part, PartReader, Totals};
use crate::progress::Stage;
use crate::{Error, Fault, Level, Result};

/// The work of checking `part`, which is taken to be the size of its files.
fn work_of(part: &Part) -> f64 {
    part.files.iter().map(|file| file.bytes as f64).sum()
}

/// A part whose files are what the manifest says.
struct OpenPart {
    files: PartReader,
    /// The range and the hash of each block in them.
    blocks: Vec<BlockBytes>,
}

impl Pass<'_> {
    /// Checks the asked parts that have not passed in an earlier pass, side by side.
    pub fn check_parts(&self) -> Result<()> {
        let unchecked: Vec<_> = self
            .asked_parts()
            .iter()
            .filter(|part| !self.has_passed(part))
            .collect();
        let total_work = unchecked.iter().map(|part| work_of(part)).sum();
        self.tracker.start(Stage::Checking, total_work);
        unchecked.par_iter().with_max_len(1).try_for_each(|part| {
            self.tracker.go_on()?;
            self.check_part(part)?;
            self.tracker.advance(work_of(part));
            self.tracker.has_checked(part.range);
            Ok(())
        })
    }

    /// Checks one part, and reports any damage. It fails only for other reasons, such as an I/O error.
    fn check_part(&self, part: &Part) -> Result<()> {
        // A finding is a note that tells later commands of damaged files, which it identifies by when they were last
        // changed. It is prepared before they are read, since afterwards it might describe right files that have just
        // replaced them.
        let finding = Finding::before_reading(&self.folder.root, part);
        let mut damage = Vec::new();
        if let Some(open) = collect_damage(self.open(part), &mut damage)? {
            return self.check_blocks(part, &open);
        }
        // Opening stops at the first bad file. If that was the census, the file of rows may be bad too.
        if let [_census, rows] = &part.files[..] {
            collect_damage(rows.open(&self.folder.root), &mut damage)?;
        }
        // A missing file is not put on record. It may only be away for a while, and every command notices it anyway. A
        // part that the manifest marks as suspect needs no note either, since it is in doubt already.
        let has_bad_file = damage.iter().any(|damage| damage.fault != Fault::Missing);
        if has_bad_file && !part.suspect {
            self.recorder.record_damaged_files(&finding, part);
        }
        for damage in damage {
            self.report(part, damage);
        }
        Ok(())
    }

    /// Opens the files of `part`. It fails with damage if they are not what the manifest says, or if the manifest
    /// itself marks the part as suspect.
    fn open(&self, part: &Part) -> Result<OpenPart> {
        let files = self.folder.read(part)?;
        if part.suspect {
            return Err(Fault::Suspect.at(&files.path));
        }
        if Totals::of(files.census(part.range)) != part.totals {
            return Err(Fault::WRONG_TOTALS.at(&self.folder.root.join(MANIFEST)));
        }
        // This gets the hash of each block, by which attestations and refutations name it.
        let blocks = self.recorder.tie(part, &files)?;
        Ok(OpenPart { files, blocks })
    }

    /// Checks the asked blocks of `part` side by side. The part has passed if all of them have.
    fn check_blocks(&self, part: &Part, open: &OpenPart) -> Result<()> {
        let asked = self.instructions.depth.within.unwrap_or(part.range);
        let have_passed: Vec<bool> = open
            .blocks
            .par_iter()
            .filter(|bytes| asked.overlap(bytes.block).is_some())
            .map(|&bytes| self.check_block(part, &open.files, bytes))
            .collect::<Result<_>>()?;
        let mut passed = locked(&self.passed);
        if have_passed.contains(&false) {
            // Another block may have noted its proof after the bad one was reported. The part will be replaced, so that
            // proof is forgotten too.
            passed.proved.remove(part.range);
        } else {
            passed.parts.insert(part.range, part.clone());
        }
        Ok(())
    }

    /// Checks the census and the rows of one block, and returns whether it has passed.
    fn check_block(&self, part: &Part, files: &PartReader, bytes: BlockBytes) -> Result<bool> {
        self.tracker.go_on()?;
        // Some checks are made on a random sample, which should differ from block to block.
        let seed = self.instructions.options.seed ^ u64::from(bytes.block.first().0);
        // A check that fails is repeated, so that a momentary fault of this machine does not refute a right block.
        let checked = check_twice(|| files.check(bytes.block, seed));
        if !self.judge(part, bytes, checked)? {
            return Ok(false);
        }
        self.tracker.has_passed(files, bytes.block);
        // If bisymmetric splits are stored, that check has covered each of them, which is all that a proof needs apart
        // from the count. Only a bisymmetric range has `minima`.
        let stores_splits = self.folder.manifest.level == Level::Factorizations;
        if stores_splits && part.range.minima().is_some() {
            self.note_proof(bytes, bytes.block);
        }
        Ok(true)
    }

    /// Acts on the result of a check of the block `bytes`, and returns whether it has passed. If the check has found
    /// damage, the bytes are refuted and `part` is reported. Any other error is passed on.
    pub fn judge(&self, part: &Part, bytes: BlockBytes, checked: Result<()>) -> Result<bool> {
        match checked {
            Ok(()) => Ok(true),
            Err(Error::Damaged { path, fault }) => {
                self.recorder.refute(bytes, &fault);
                self.report(part, Damage { path, fault });
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    /// Puts on record that every split of `stretch`, which lies in the block `bytes`, was checked.
    pub fn note_proof(&self, bytes: BlockBytes, stretch: Span) {
        self.recorder.attest(Method::Proof, bytes, stretch);
        locked(&self.passed).proved.insert(stretch);
    }
}
