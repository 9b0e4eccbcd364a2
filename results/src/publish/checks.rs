//! Words the list "What was checked" of a publication.
//!
//! There is one item for each assurance: intact, counted, proved, confirmed and recomputed. An item claims only what
//! the evidence has, and it says whether the check was made while publishing, or was on record from before.
//!
//! A *share of the work* weighs each x, or each pair (z,w), by the estimated cost of searching it, and is exactly 1
//! only for the whole range. The *plain method* is the slow, independent search by which results are recomputed.

use matoms_search::{Bounds, Family};
use matoms_text::human;

use crate::Level;
use crate::folder::Manifest;
use crate::verify::Evidence;

/// The text names at most this many machines, to stay readable. Beyond that it refers to `evidence.json`.
const MOST_NAMED_MACHINES: usize = 8;

/// The items of the list, as plain text. They include the names of machines, which users choose, so the caller must
/// escape them.
pub fn checks(manifest: &Manifest, evidence: &Evidence) -> Vec<String> {
    let mut checks = vec![
        intact(evidence),
        counted(manifest, evidence),
        proved(manifest, evidence),
    ];
    if evidence.confirmed > 0.0 {
        checks.push(format!(
            "Confirmed: two machines attest the same bytes for {} of the work. evidence.json names the {} that took part.",
            human::percent(evidence.confirmed),
            evidence.machines.len()
        ));
    }
    if evidence.recomputed > 0.0 {
        checks.push(recomputed(manifest, evidence));
    }
    checks
}

/// The item on the hashes and the checks of the files, which mentions any repair.
fn intact(evidence: &Evidence) -> String {
    let mut text =
        "Intact: every file has its hash, and passes the checks of its level.".to_owned();
    if !evidence.faults.is_empty() {
        text += &format!(
            " Before that, {} file(s) were found damaged or in doubt and were repaired; evidence.json lists them.",
            evidence.faults.len()
        );
    }
    text
}

/// The item that says whether the splits were compared with their true number.
fn counted(manifest: &Manifest, evidence: &Evidence) -> String {
    const COUNTED: &str = "the splits add up to their true number, which a method that shares nothing with the search has counted.";
    if evidence.counted {
        format!("Counted: {COUNTED}")
    } else if manifest.family() == Family::General {
        "Not counted: no count is known for this family, so nothing proves that no row is missing."
            .into()
    } else if evidence.proved == 1.0 {
        // A proof includes a count, so one must be on record.
        format!("Counted, on record from before publishing: {COUNTED}")
    } else if evidence.proved > 0.0 {
        "Not counted again: the count was left out, and is on record for the stretches that are proved.".into()
    } else {
        "Not counted: the count was left out, so nothing proves that no row is missing.".into()
    }
}

/// The item that says how much is proved, when, and by whom.
fn proved(manifest: &Manifest, evidence: &Evidence) -> String {
    let Some(Bounds { from, to }) = evidence.proved_range else {
        return "Not proved: the number of non-atoms rests on the search.".into();
    };
    let mut text = if evidence.proved == 1.0 {
        let rows = match manifest.level {
            Level::Factorizations => "that is stored",
            _ => "was found, and each",
        };
        format!(
            "Proved: each split {rows} multiplies out, is canonical and differs from all others. They are as many as \
             there are, so they are all, and the non-atoms were recounted from them."
        )
    } else if is_one_stretch(manifest, evidence, from, to) {
        format!(
            "Proved for x = {from}..{to} only; elsewhere the number of non-atoms rests on the search."
        )
    } else {
        format!(
            "Proved for {} of the work only, x = {from}..{to} among it; elsewhere the number of non-atoms rests on the search.",
            human::percent(evidence.proved)
        )
    };
    text += when_it_was_done(evidence.checked_now.proved, evidence.proved);
    text += &match &evidence.provers[..] {
        names if names.len() <= MOST_NAMED_MACHINES => {
            format!(" The proof is by {}.", names.join(", "))
        }
        names => format!(
            " The proof is by {} machines, which evidence.json names.",
            names.len()
        ),
    };
    if evidence.proved_by_writer > 0.0 {
        text += &format!(
            " For {} of the work it rests on the machine that wrote the rows, since no other has checked them.",
            human::percent(evidence.proved_by_writer)
        );
    }
    text
}

/// Returns whether the range `from..=to` is all that is proved, which it is if it has the whole proved share of the
/// work.
fn is_one_stretch(manifest: &Manifest, evidence: &Evidence, from: u32, to: u32) -> bool {
    let stretch = manifest.family().range(from, to).ok();
    matoms_search::estimate::share(stretch, manifest.range) == evidence.proved
}

/// The item that says how much the plain method has searched again, and when.
fn recomputed(manifest: &Manifest, evidence: &Evidence) -> String {
    let words = &manifest.family().about().words;
    format!(
        "Recomputed: {} of the {} were searched again by {}, and agree with these files.{}",
        human::percent(evidence.recomputed),
        words.positions,
        words.reference,
        when_it_was_done(evidence.checked_now.recomputed, evidence.recomputed)
    )
}

/// The sentence that says when a check was made. It covers the share `all` of the folder, of which `share_now` was
/// checked while publishing.
fn when_it_was_done(share_now: f64, all: f64) -> &'static str {
    if share_now >= all {
        " That was done as this folder was published."
    } else if share_now > 0.0 {
        " Some of that was done as this folder was published, and the rest was on record for these very bytes."
    } else {
        " That was on record for these very bytes, and was not repeated as this folder was published."
    }
}
