//! The state that the stages of one pass share.
//!
//! The stages are methods of [`Pass`], in the modules `checking`, `counting`, `finding_again` and `doubts`, and run in
//! that order. Each spreads its work over the threads of the current pool, so whatever they change is behind a lock. A
//! part in which one stage has found damage is skipped by the count, the proof and the plain method.
//!
//! A *pass* is one check of a folder as one version of its manifest describes it. A *position* is an x, or a pair
//! (z,w). The *plain method* is the slow, independent search by which results are recomputed.

use std::collections::BTreeMap;
use std::sync::Mutex;

use matoms_search::Span;
use matoms_store::threads::locked;

use super::findings::Damage;
use super::instructions::Instructions;
use super::outcome::Passed;
use super::recorder::Recorder;
use crate::Result;
use crate::folder::{Folder, Part};
use crate::relay::Tracker;

/// One pass over one snapshot of a folder.
pub struct Pass<'a> {
    pub folder: &'a Folder,
    pub instructions: &'a Instructions,
    /// The stages report their progress to this, and learn from it whether to go on.
    pub tracker: &'a dyn Tracker,
    /// This saves what the pass finds to the folder's record, and tells what is on record already.
    pub recorder: Recorder<'a>,
    /// What this pass and earlier ones have found right.
    pub passed: Mutex<&'a mut Passed>,
    /// The damage that this pass has found in each part, by the part's range.
    pub broken: Mutex<BTreeMap<Span, Vec<Damage>>>,
}

impl<'a> Pass<'a> {
    /// Starts a pass by reading what is on record about `folder`.
    pub fn new(
        folder: &'a Folder,
        instructions: &'a Instructions,
        tracker: &'a dyn Tracker,
        passed: &'a mut Passed,
    ) -> Result<Self> {
        // What an earlier pass could not write to the folder counts as if it were on record.
        let unsaved = std::mem::take(&mut passed.unsaved);
        Ok(Self {
            folder,
            instructions,
            tracker,
            recorder: Recorder::open(folder, &instructions.attester, unsaved)?,
            passed: Mutex::new(passed),
            broken: Mutex::default(),
        })
    }

    /// The listed positions that the instructions ask to check.
    pub fn asked_span(&self) -> Option<Span> {
        self.instructions.span_to_check(&self.folder.manifest)
    }

    /// The parts that have any of those positions.
    pub fn asked_parts(&self) -> &'a [Part] {
        match self.asked_span() {
            Some(asked) => self.folder.manifest.parts_meeting(asked),
            None => &[],
        }
    }

    /// The [asked parts](Self::asked_parts) in which this pass has found nothing wrong so far.
    pub fn sound_parts(&self) -> Vec<&'a Part> {
        let broken = locked(&self.broken);
        self.asked_parts()
            .iter()
            .filter(|part| !broken.contains_key(&part.range))
            .collect()
    }

    /// Returns whether the files of `part` have passed their checks, in this pass or an earlier one.
    pub fn has_passed(&self, part: &Part) -> bool {
        locked(&self.passed).parts.contains_key(&part.range)
    }

    /// Marks `part` as broken, and forgets whatever it had passed. Only the first damage of each file is kept.
    pub fn report(&self, part: &Part, damage: Damage) {
        locked(&self.passed).forget(part.range);
        let mut broken = locked(&self.broken);
        let known = broken.entry(part.range).or_default();
        if known.iter().all(|other| other.path != damage.path) {
            known.push(damage);
        }
    }
}
