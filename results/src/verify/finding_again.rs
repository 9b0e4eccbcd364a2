//! The two stages of a pass that search again: the proof, and the recomputation by the plain method.
//!
//! A folder that does not store its splits is proved by finding them again, checking each, and comparing them with what
//! it does store. The plain method is a slow search that shares no code with the usual one, and it is run on a sample
//! of the positions. Both take long, so each block is attested as soon as it has passed, and an interruption loses
//! little.
//!
//! A *position* is an x, or a pair (z,w). A *sound* part is one in which this pass has found nothing wrong so far.
//! Every comparison runs in `check_twice`, which repeats one that fails, so that a momentary fault of this machine does
//! not condemn a right block. `judge` then puts a wrong block on record, and returns whether the block has passed.

use std::collections::BTreeSet;
use std::io;

use matoms_search::estimate::cost;
use matoms_search::{Position, Span};
use matoms_store::evidence::{BlockBytes, Method, Positions, check_twice};
use matoms_store::threads::locked;
use rayon::prelude::*;

use super::findings::collect_damage;
use super::pass::Pass;
use crate::block::prove;
use crate::folder::{Part, PartReader};
use crate::progress::Stage;
use crate::{Error, Fault, Level, Result};

impl Pass<'_> {
    /// Proves the range that the instructions name, except for what an earlier pass has proved. A folder that stores
    /// its splits needs nothing here, since the first stage has checked them all.
    pub fn prove(&self) -> Result<()> {
        let level = self.folder.manifest.level;
        let Some(wanted) = self.instructions.depth.prove else {
            return Ok(());
        };
        if level == Level::Factorizations {
            return Ok(());
        }
        let due = locked(&self.passed).proved.lacking(wanted);
        self.for_each_block(Stage::Proving, &due, |part, files, bytes| {
            // A census can be proved one x at a time, but stored non-atoms are compared a whole block at a time.
            let stretches = match level {
                Level::Counts => due.within(bytes.block).collect(),
                _ => vec![bytes.block],
            };
            for stretch in stretches {
                let proved = self.prove_stretch(files, stretch);
                if self.judge(part, bytes, proved)? {
                    self.note_proof(bytes, stretch);
                }
            }
            Ok(())
        })
    }

    /// Finds the splits of `stretch` again, and compares them with `files`. It fails with damage if the files are
    /// wrong, and with another error if this machine turns out to be at fault.
    fn prove_stretch(&self, files: &PartReader, stretch: Span) -> Result<()> {
        let prove_span = |span| {
            self.tracker.go_on()?;
            let proved = check_twice(|| prove(files, span));
            self.tracker.advance(cost(span));
            proved
        };
        let proved = match self.folder.manifest.level {
            Level::Counts => stretch
                .iter()
                .filter_map(Span::only)
                .par_bridge()
                .try_for_each(prove_span),
            _ => prove_span(stretch),
        };
        // If this machine's search loses splits, even a right census fails its proof. So the census is blamed only if
        // the plain method does not confirm it.
        if let Err(Error::Damaged {
            path,
            fault: Fault::Census(x),
        }) = &proved
            && files.recheck(Position(*x)).is_ok()
        {
            let cause =
                format!("this machine's search and its plain method differ at x = {x}; test it");
            return Err(Error::Io {
                action: "prove",
                path: path.clone(),
                cause: io::Error::other(cause),
            });
        }
        proved
    }

    /// Searches the positions of `sample` by the plain method, except for those that an earlier pass has searched, and
    /// compares the results with the files.
    pub fn recompute(&self, sample: &BTreeSet<Position>) -> Result<()> {
        let mut due: Positions = sample.iter().copied().filter_map(Span::only).collect();
        for done in locked(&self.passed).recomputed.stretches() {
            due.remove(done);
        }
        self.for_each_block(Stage::Recomputing, &due, |part, files, bytes| {
            let positions: Vec<_> = due.within(bytes.block).flat_map(Span::iter).collect();
            let recomputed = positions.into_par_iter().try_for_each(|position| {
                self.tracker.go_on()?;
                // `recheck` is the plain method. It compares only the census, as the first stage has checked the rows
                // against that.
                let rechecked = check_twice(|| files.recheck(position));
                self.tracker.advance(Span::only(position).map_or(0.0, cost));
                rechecked
            });
            if self.judge(part, bytes, recomputed)? {
                for stretch in due.within(bytes.block) {
                    self.recorder.attest(Method::Plain, bytes, stretch);
                    locked(&self.passed).recomputed.insert(stretch);
                }
            }
            Ok(())
        })
    }

    /// Runs one `stage`, by calling `work` for each block of the sound parts that has a position of `due`. The blocks
    /// are worked on side by side, and the low ones start first. A part that can no longer be opened is reported as
    /// damaged.
    fn for_each_block(
        &self,
        stage: Stage,
        due: &Positions,
        work: impl Fn(&Part, &PartReader, BlockBytes) -> Result<()> + Sync,
    ) -> Result<()> {
        let mut parts = self.sound_parts();
        parts.retain(|part| due.meets(part.range));
        let stretches = parts.iter().flat_map(|part| due.within(part.range));
        self.tracker.start(stage, stretches.map(cost).sum());
        let work_on_part = |part: &Part| {
            let mut damage = Vec::new();
            let Some(files) = collect_damage(self.folder.read(part), &mut damage)? else {
                self.report(part, damage.remove(0));
                return Ok(());
            };
            // This gets the hash of each block, by which attestations and refutations name it.
            let blocks = self.recorder.tie(part, &files)?.into_iter();
            blocks
                .filter(|bytes| due.meets(bytes.block))
                .par_bridge()
                .try_for_each(|bytes| work(part, &files, bytes))
        };
        parts.into_iter().par_bridge().try_for_each(work_on_part)?;
        // One block of a part may have passed after another was found wrong. That says nothing of the part that will
        // replace it, and is forgotten.
        let mut passed = locked(&self.passed);
        for part in self.asked_parts() {
            if !passed.parts.contains_key(&part.range) {
                passed.forget(part.range);
            }
        }
        Ok(())
    }
}
