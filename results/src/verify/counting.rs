//! The second stage of a pass, which compares the census with the true number of splits.
//!
//! That number is counted by a method that needs no search, for a whole stretch of x at a time. If a stretch differs,
//! it is narrowed down to the wrong x, and their blocks are refuted. Only the bisymmetric family has such a count.
//!
//! To *refute* a block is to put on record that it was computed wrongly. A *sound* part is one in which this pass has
//! found nothing wrong so far. [`Minima`] is a range of x, which a range of the general family cannot be turned into.

use std::path::PathBuf;

use matoms_search::{Minima, Span};
use matoms_store::count::{self, Miscount};
use matoms_store::evidence::{Count, Fact, Positions};
use matoms_store::threads::locked;

use super::findings::Damage;
use super::pass::Pass;
use crate::folder::Part;
use crate::progress::Stage;
use crate::relay::stopped;
use crate::{Error, Fault, Result};

impl Pass<'_> {
    /// Counts the parts that have passed their checks, and returns the x whose census is wrong.
    pub fn count(&self) -> Result<Vec<Miscount>> {
        let stretches = self.stretches_to_count();
        let uncounted = stretches
            .iter()
            .filter(|&&minima| self.known_count(minima).is_none());
        let total_work = uncounted.copied().map(count::cost).sum();
        self.tracker.start(Stage::Counting, total_work);
        let mut miscounts = Vec::new();
        for minima in stretches {
            match self.count_stretch(minima) {
                Ok(found) => miscounts.extend(found),
                Err(Error::Damaged { path, fault }) => {
                    self.report_changed_census(Damage { path, fault })?
                }
                Err(error) => return Err(error),
            }
        }
        self.refute_miscounts(&miscounts);
        Ok(miscounts)
    }

    /// The stretches of x that each get one count. Together they are the asked positions of the sound parts. There are
    /// none in a quick verification, or in the general family.
    fn stretches_to_count(&self) -> Vec<Minima> {
        let depth = self.instructions.depth;
        if depth.quick {
            return Vec::new();
        }
        let Some(asked) = self.asked_span() else {
            return Vec::new();
        };
        let sound: Positions = self.sound_parts().iter().map(|part| part.range).collect();
        // The stretch that is to be proved gets a count of its own. In a joint count, too many splits beside it might
        // make up for too few within it.
        let to_prove = depth.prove.and_then(|prove| prove.overlap(asked));
        let middle = to_prove.unwrap_or(asked);
        let sections = [
            asked.before(middle.first()),
            Some(middle),
            asked.after(middle.last()),
        ];
        sections
            .into_iter()
            .flatten()
            .flat_map(|section| sound.within(section))
            .filter_map(Span::minima)
            .collect()
    }

    /// The true number of splits of `minima`, if an earlier pass has counted it.
    fn known_count(&self, minima: Minima) -> Option<u64> {
        locked(&self.passed).counts.get(&minima.span()).copied()
    }

    /// Returns the x of one stretch whose census is wrong. If there is none, the count goes on record.
    fn count_stretch(&self, minima: Minima) -> Result<Vec<Miscount>> {
        let range = minima.span();
        let advance = |work| self.tracker.advance(work);
        let actual = match self.known_count(minima) {
            Some(known) => known,
            None => count::actual(minima, &advance).ok_or_else(stopped)?,
        };
        locked(&self.passed).counts.insert(range, actual);
        // `usize::MAX` asks for all wrong x that can be found, since each of their blocks is to be refuted.
        let miscounts = count::compare(self.folder, minima, actual, usize::MAX, &advance)?
            .ok_or_else(stopped)?;
        if miscounts.is_empty() {
            let count = Count {
                range,
                factorizations: actual,
            };
            self.recorder
                .with(|assessment| assessment.note(Fact::Count(count)));
        }
        Ok(miscounts)
    }

    /// Reports a census file that had passed its check, but was damaged when the count read it again. It fails with
    /// `damage` if that is not about the census of an asked part.
    fn report_changed_census(&self, damage: Damage) -> Result<()> {
        let mut parts = self.asked_parts().iter();
        let Some(part) = parts.find(|part| self.census_path(part) == damage.path) else {
            return Err(damage.fault.at(&damage.path));
        };
        self.report(part, damage);
        Ok(())
    }

    /// Refutes each block that has a wrong x, by the first such x, and reports its part.
    fn refute_miscounts(&self, miscounts: &[Miscount]) {
        let mut refutations = Vec::new();
        let mut refuted_blocks = Positions::default();
        for position in miscounts.iter().map(|miscount| miscount.position()) {
            // An earlier x has refuted this block already.
            if refuted_blocks.stretch_around(position).is_some() {
                continue;
            }
            let part = self
                .folder
                .manifest
                .part_of(position)
                .expect("only listed parts are counted");
            let fault = Fault::census(position);
            if let Some(bytes) = self.recorder.bytes_at(position) {
                refuted_blocks.insert(bytes.block);
                refutations.push(self.recorder.refutation(bytes, &fault));
            }
            let path = self.census_path(part);
            self.report(part, Damage { path, fault });
        }
        self.recorder
            .with(|assessment| assessment.refute_all(refutations));
    }

    /// The path of the census of `part`, which is always its first file.
    fn census_path(&self, part: &Part) -> PathBuf {
        self.folder.root.join(&part.files[0].path)
    }
}
