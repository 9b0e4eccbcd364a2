//! Joins folders into the folder that one run over their united range would have written.
//!
//! Nothing is searched. First the folders are compared wherever they overlap, and their splits are counted, so that
//! nothing is written if they are wrong. Then each part of the joined folder is made. It is copied if some folder has
//! exactly that part, and is otherwise written anew from the folders' rows. A merge that was interrupted can be
//! repeated, and then keeps the parts that it had finished. The folders themselves are never changed.
//!
//! A *position* is an x, or in the general family a pair (z,w). A folder's *grid* is its level and its range, which
//! decide where its parts are cut.

mod copy;
mod counting;
mod error;
mod evidence;
mod inputs;
mod overlap;
mod recut;

use std::path::Path;

use matoms_search::{Span, estimate};
use matoms_store::evidence::{Assessment, Count, Fact, Shares};
use rayon::ThreadPool;
use rayon::prelude::*;

pub use self::error::{Error, Result};
use self::evidence::{InputEvidence, check_beyond_doubt};
use self::inputs::{Excerpt, Inputs};
use crate::Level;
#[allow(deprecated)]
pub use crate::compat::merge::merge;
use crate::folder::{Folder, Manifest, Part, Writable};
pub use crate::progress::Stage;
use crate::progress::Watch;
use crate::relay::{Tracker, relay};

/// The parts are worked on in rounds, with this many for each thread. New parts are listed in the manifest after each
/// round, so longer rounds keep the threads busier, and lose more work in an interruption.
const PARTS_PER_THREAD: usize = 4;

/// What a merge has done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The manifest of the joined folder.
    pub manifest: Manifest,
    /// How many positions are in more than one folder. The folders agree on all of them.
    pub shared: u32,
    /// How many parts were copied whole.
    pub copied: usize,
    /// How many parts were written anew.
    pub written: usize,
    /// How many parts were kept from an earlier attempt.
    pub kept: usize,
    /// Whether the splits were counted, and add up to their true number. Only the general family has no count.
    pub is_counted: bool,
    /// What holds of the joined folder, by the evidence that came with the folders.
    pub shares: Shares,
}

/// How a part of the joined folder came about.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// An earlier attempt had made it.
    Kept,
    Copied,
    Written,
}

/// A part of the joined folder whose files are in place.
struct MadePart {
    part: Part,
    origin: Origin,
}

/// What was established about the folders before anything is written.
struct Checked {
    /// How many positions are in more than one folder.
    shared: u32,
    /// The true number of splits, which the folders agree with. The general family has none.
    count: Option<Count>,
    evidence: InputEvidence,
}

/// Joins the complete ranges of `folders` into the folder `out`, and carries their evidence over. The level of `out` is
/// `keep`, or else the lowest of their levels.
pub fn join(
    pool: &ThreadPool,
    folders: &[Folder],
    out: &Path,
    keep: Option<Level>,
    watch: Watch,
) -> Result<Report> {
    inputs::check_out_lies_apart(folders, out)?;
    let inputs = Inputs::new(folders, keep)?;
    relay(pool, watch, |tracker| {
        let checked = check(folders, &inputs, out, tracker)?;
        let writable = Writable::open(out, inputs.grid)?;
        // Opening keeps the finished parts that `out` has, and its range is longer if they reach beyond the joined one.
        if writable.folder.manifest.range != inputs.grid.span {
            return Err(occupied(out, &inputs));
        }
        write(&inputs, &checked, writable, tracker)
    })?
}

/// The error for an `out` that holds other results than those of `inputs`.
fn occupied(out: &Path, inputs: &Inputs) -> Error {
    Error::Occupied {
        out: out.to_owned(),
        span: inputs.grid.span,
    }
}

/// Checks that the folders agree, are counted right and are beyond doubt, and that `out` holds nothing else.
fn check(
    folders: &[Folder],
    inputs: &Inputs,
    out: &Path,
    tracker: &dyn Tracker,
) -> Result<Checked> {
    // This reads the manifest of `out`, if there is one, without locking or writing anything.
    let earlier_manifest = match Writable::inspect(out, inputs.grid) {
        Err(crate::Error::OtherStart { .. }) => return Err(occupied(out, inputs)),
        inspected => inspected?,
    };
    let shared = compare_overlaps(inputs, tracker)?;
    if let Some(manifest) = earlier_manifest {
        let root = out.to_owned();
        if !could_be_earlier_attempt(&Folder { root, manifest }, inputs)? {
            return Err(occupied(out, inputs));
        }
    }
    // Only a range of minimum entries, and so only the bisymmetric family, can be counted.
    let count = match inputs.grid.span.minima() {
        Some(minima) => Some(counting::check(inputs, minima, tracker)?),
        None => None,
    };
    let evidence = InputEvidence::gather(folders)?;
    Ok(Checked {
        shared,
        count,
        evidence,
    })
}

/// The ranges of the parts of the joined folder, divided into rounds.
fn rounds(inputs: &Inputs) -> Vec<Vec<Span>> {
    let parts: Vec<_> = inputs.grid.parts().collect();
    parts
        .chunks(PARTS_PER_THREAD * rayon::current_num_threads())
        .map(<[Span]>::to_vec)
        .collect()
}

/// Fails if two folders differ at any position. Otherwise it returns how many positions are in more than one.
fn compare_overlaps(inputs: &Inputs, tracker: &dyn Tracker) -> Result<u32> {
    tracker.start(Stage::Comparing, estimate::cost(inputs.grid.span));
    let mut shared = 0;
    for round in rounds(inputs) {
        let shared_by_part = in_parallel(&round, tracker, |range| overlap::compare(inputs, range))?;
        shared += shared_by_part.iter().sum::<u32>();
    }
    Ok(shared)
}

/// Makes all parts of the joined folder. After each round it saves the evidence about them, and then lists them.
fn write(
    inputs: &Inputs,
    checked: &Checked,
    mut writable: Writable,
    tracker: &dyn Tracker,
) -> Result<Report> {
    let span = inputs.grid.span;
    // The assessment is the record of `out`: the facts about its blocks, and the verdict that follows from them.
    let mut assessment = Assessment::read(&writable.folder)?;
    for fact in checked.evidence.shut_outs() {
        assessment.note(fact);
    }
    if let Some(count) = checked.count {
        assessment.note(Fact::Count(count));
    }

    tracker.start(Stage::Writing, estimate::cost(span));
    let mut origins = Vec::new();
    for round in rounds(inputs) {
        let make_with_facts = |range| {
            let made = make_part(inputs, range, &writable)?;
            let facts = checked.evidence.facts_about(&writable.folder, &made.part)?;
            Ok((made, facts))
        };
        let mut new_parts = Vec::new();
        for (MadePart { part, origin }, facts) in in_parallel(&round, tracker, make_with_facts)? {
            for fact in facts {
                assessment.note(fact);
            }
            // The files of this part were just written or found whole, so any damage that was seen in it before is
            // forgotten.
            assessment.renew(part.range);
            origins.push(origin);
            if origin != Origin::Kept {
                new_parts.push(part);
            }
        }
        assessment.save()?;
        writable.list(new_parts)?;
    }
    // Listing may have put parts only into the manifest's supplement, so the whole manifest is written once more.
    writable.save()?;

    // The record that `out` had before may speak against the new bytes. So the verdict is worked out anew, and must
    // have no doubt.
    assessment.revise(&writable.folder)?;
    check_beyond_doubt(&writable.folder, &assessment, span)?;
    let count_of = |origin| origins.iter().filter(|&&other| other == origin).count();
    Ok(Report {
        manifest: writable.folder.manifest.clone(),
        shared: checked.shared,
        copied: count_of(Origin::Copied),
        written: count_of(Origin::Written),
        kept: count_of(Origin::Kept),
        is_counted: checked.count.is_some(),
        shares: assessment.verdict().shares(span),
    })
}

/// Does `work` on all `parts` side by side, and returns the results in their order. If several fail, the error is that
/// of the lowest part, so it does not depend on which thread is fastest.
fn in_parallel<T: Send>(
    parts: &[Span],
    tracker: &dyn Tracker,
    work: impl Fn(Span) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    tracker.go_on()?;
    let work_and_report = |&range: &Span| {
        let result = work(range);
        tracker.advance(estimate::cost(range));
        result
    };
    let results: Vec<_> = parts
        .par_iter()
        .with_max_len(1)
        .map(work_and_report)
        .collect();
    results.into_iter().collect()
}

/// Returns whether an interrupted merge of `inputs` could have left the folder `earlier`. Its parts must lie within
/// their range, and have their census.
fn could_be_earlier_attempt(earlier: &Folder, inputs: &Inputs) -> Result<bool> {
    for part in &earlier.manifest.parts {
        if !inputs.grid.span.covers(part.range) {
            return Ok(false);
        }
        // A part that is suspect or damaged claims nothing, and is written again.
        if !part.suspect
            && let Ok(census) = earlier.census(part)
            && census != inputs.census(part.range)?
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Puts the files of the part `range` in place in `out`, in the cheapest way that is open.
fn make_part(inputs: &Inputs, range: Span, out: &Writable) -> Result<MadePart> {
    if let Some(part) = reusable_part(inputs, range, &out.folder)? {
        return Ok(MadePart {
            part: part.clone(),
            origin: Origin::Kept,
        });
    }
    let level = out.folder.manifest.level;
    let has_same_files =
        |excerpt: &Excerpt| excerpt.part.range == range && excerpt.folder.manifest.level == level;
    match inputs.excerpts(range).into_iter().find(has_same_files) {
        Some(excerpt) => Ok(MadePart {
            part: copy::copy_part(excerpt, out)?,
            origin: Origin::Copied,
        }),
        None => Ok(MadePart {
            part: recut::write_part(inputs, range, out)?,
            origin: Origin::Written,
        }),
    }
}

/// The part `range` as an earlier attempt has left it in `out`, if it can stay. That attempt may have had other
/// folders, so the part is compared with the present ones.
fn reusable_part<'a>(inputs: &Inputs, range: Span, out: &'a Folder) -> Result<Option<&'a Part>> {
    let Some(part) = out.manifest.part_of(range.first()) else {
        return Ok(None);
    };
    if part.range != range || part.suspect {
        return Ok(None);
    }
    let excerpt = Excerpt {
        folder: out,
        part,
        span: range,
    };
    if overlap::agrees(inputs, excerpt)? {
        Ok(Some(part))
    } else {
        Ok(None)
    }
}
