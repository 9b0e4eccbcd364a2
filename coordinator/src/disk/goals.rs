//! What `--prove` and `--recompute` ask of a folder, and how much of that is still owed.
//!
//! For the parts that the manifest *claims*, which are listed and not in doubt, the verdict on the folder says which
//! checks have been made. It is silent about the rest of the range. There, a check counts as made if any trusted
//! machine attests it, as after a run that was killed before its merges. The attested bytes are presumed to be the
//! right ones; if they are not, that shows once their part is merged.

use matoms_search::Span;
use matoms_store::evidence::{Method, Positions, Verdict};
use matoms_store::folder::Manifest;
use matoms_store::{Grid, Level};
use rand::seq::SliceRandom;

use super::results::Results;
use crate::queue::Owed;

pub struct Goals {
    level: Level,
    /// All of the range is to be proved.
    proves: bool,
    /// The positions that are to be recomputed: those that are already, and random blocks beside them.
    sample: Positions,
    /// The positions outside the claimed parts that were recomputed before this run.
    recomputed_unclaimed: Positions,
}

impl Goals {
    /// `share_to_recompute` is a share of the positions, from 0 to 1. This draws the random sample.
    pub fn new(results: &Results, proves: bool, share_to_recompute: f64) -> Self {
        let manifest = results.manifest();
        let mut goals = Self {
            level: manifest.level,
            proves,
            sample: Positions::default(),
            recomputed_unclaimed: Positions::default(),
        };
        if share_to_recompute > 0.0 {
            goals.recomputed_unclaimed = attested_but_unclaimed(results, Method::Plain);
            let mut recomputed = goals.recomputed_unclaimed.clone();
            recomputed.extend(results.evidence.verdict().recomputed.stretches());
            goals.sample = add_random_blocks(manifest.grid(), recomputed, share_to_recompute);
        }
        goals
    }

    /// Whether the run neither proves nor recomputes.
    pub fn are_none(&self) -> bool {
        !self.proves && self.sample.is_empty()
    }

    /// The checks that these listed parts are still owed.
    pub fn owed_by(&self, parts: &[Span], verdict: &Verdict) -> Owed {
        let mut owed = Owed::default();
        for &part in parts {
            if self.proves {
                // `checked` is where a proof is attested. The check that a worker makes as it writes does not count.
                owed.proof.extend(verdict.checked.lacking(part).stretches());
            }
            // Stored splits are read back even if their writer has proved them. At the other levels, any proof will do.
            if self.level != Level::Factorizations {
                for stretch in verdict.proved.within(part) {
                    owed.proof.remove(stretch);
                }
            }
            for sampled in self.sample.within(part) {
                let lacking = verdict.recomputed.lacking(sampled);
                owed.plain.extend(lacking.stretches());
            }
        }
        owed
    }

    /// The checks that the whole range is owed. `results` must be as they were when the goals were made.
    pub fn owed_at_the_start(&self, results: &Results) -> Owed {
        if self.are_none() {
            return Owed::default();
        }
        let manifest = results.manifest();
        let verdict = results.evidence.verdict();
        let claimed: Vec<Span> = manifest.claimed().collect();
        let unclaimed = unclaimed(manifest);

        let mut owed = self.owed_by(&claimed, verdict);
        for stretch in unclaimed.stretches() {
            for sampled in self.sample.within(stretch) {
                let lacking = self.recomputed_unclaimed.lacking(sampled);
                owed.plain.extend(lacking.stretches());
            }
        }
        if !self.proves {
            return owed;
        }

        let proved_unclaimed = attested_but_unclaimed(results, Method::Proof);
        for stretch in unclaimed.stretches() {
            let lacking = proved_unclaimed.lacking(stretch);
            owed.proof.extend(lacking.stretches());
        }
        // Splits that only the machine that wrote them has checked are offered to other machines for a proof, once in
        // each run. That is pointless if this run has only its own machine, and that is among the provers already.
        let is_known_prover = match results.attester.machine() {
            Some(machine) => verdict.provers.contains(machine),
            None => false,
        };
        if !is_known_prover {
            owed.proof.extend(verdict.proved_by_writer.stretches());
        }
        owed
    }

    /// Whether all of the sample is recomputed, and all of `range` is proved if that was asked for.
    pub fn are_met(&self, range: Span, verdict: &Verdict) -> bool {
        let is_recomputed = self
            .sample
            .stretches()
            .all(|stretch| verdict.recomputed.covers(stretch));
        is_recomputed && (!self.proves || verdict.proved.covers(range))
    }
}

/// Adds random blocks to `sample`, until it has this `share` of the positions of the range.
fn add_random_blocks(grid: Grid, mut sample: Positions, share: f64) -> Positions {
    let wanted = (share * f64::from(grid.span.width())).ceil() as u32;
    let mut lacking = wanted.saturating_sub(sample.number_within(grid.span));
    let mut blocks: Vec<Span> = grid.blocks(grid.span).collect();
    blocks.shuffle(&mut rand::rng());
    for block in blocks {
        if lacking == 0 {
            break;
        }
        let new_positions = block.width() - sample.number_within(block);
        lacking = lacking.saturating_sub(new_positions);
        sample.insert(block);
    }
    sample
}

/// The positions of the range that are not listed, or are listed as in doubt.
fn unclaimed(manifest: &Manifest) -> Positions {
    let claimed: Positions = manifest.claimed().collect();
    claimed.lacking(manifest.range)
}

/// The positions outside the claimed parts for which a trusted machine attests `method`, whichever bytes it had.
fn attested_but_unclaimed(results: &Results, method: Method) -> Positions {
    let manifest = results.manifest();
    let notes = results.evidence.notes();
    let shut_out = &results.evidence.verdict().shut_out;
    let mut attested = Positions::default();
    for stretch in unclaimed(manifest).stretches() {
        for block in manifest.grid().blocks(stretch) {
            attested.extend(notes.work_on(block, method, shut_out));
        }
    }
    attested
}
