//! The summary that `run` and `coordinator` print once their range is complete.
//!
//! It gives the totals, what was mended, and which assurances the result has: counted, proved, confirmed and
//! recomputed, as the glossary defines them. Where one is lacking, it names the command that would give it.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use matoms_coordinator::{Counting, Monitor};
use matoms_proto::Overview;
use matoms_search::{Bounds, Span};
use matoms_store::folder::Manifest;
use matoms_text::human;

use crate::options::RunFlags;
use crate::output::stdout;

/// The summary names at most this many stretches of mended blocks, to stay short. The log names every block.
const MOST_STRETCHES: usize = 10;

/// Logs that the range of `manifest` is complete, and prints the summary. `started` is when the command began.
pub fn print(
    manifest: &Manifest,
    monitor: &Monitor,
    flags: &RunFlags,
    started: Instant,
) -> io::Result<()> {
    let seconds = started.elapsed().as_secs_f64();
    let overview = monitor.overview();
    log_completion(manifest.range, &overview, seconds);
    print_totals(manifest, &flags.out, seconds)?;
    print_repairs(monitor, flags.double_check)?;

    let is_proved = overview.standing.assurance.share_proved == 1.0;
    if is_proved {
        print_proof(monitor, &flags.out)?;
    } else {
        print_count(monitor.counting(), &flags.out)?;
    }
    // A proof needs no second machine, so there is nothing to say if it had none.
    let share_confirmed = overview.standing.status.share_confirmed;
    if !is_proved || share_confirmed > 0.0 || flags.double_check {
        print_line("confirmed", confirmation(share_confirmed, is_proved))?;
    }
    let share_recomputed = overview.verdict.share_recomputed;
    if share_recomputed > 0.0 {
        let share = human::percent(share_recomputed);
        print_line("recomputed", format!("{share} by the plain method"))?;
    }
    Ok(())
}

/// One line of the summary, in two columns.
fn print_line(label: &str, text: impl Display) -> io::Result<()> {
    writeln!(stdout(), "  {label:<16}{text}")
}

fn log_completion(range: Span, overview: &Overview, seconds: f64) {
    let Bounds { from, to } = range.bounds();
    tracing::info!(
        event = "complete",
        from,
        to,
        seconds,
        share_confirmed = overview.standing.status.share_confirmed,
        share_counted = overview.standing.assurance.share_counted,
        share_proved = overview.standing.assurance.share_proved,
        share_recomputed = overview.verdict.share_recomputed,
        "{} is complete",
        range.named()
    );
}

/// Prints the headline, the totals, and where the files are.
fn print_totals(manifest: &Manifest, out: &Path, seconds: f64) -> io::Result<()> {
    let words = &manifest.family().about().words;
    let Bounds { from, to } = manifest.range.bounds();
    writeln!(
        stdout(),
        "Classified every {} with {} {from} to {to} in {}.",
        words.matrix,
        words.axis,
        human::duration(seconds)
    )?;

    let totals = manifest.totals();
    print_line("factorizations", human::count(totals.factorizations))?;
    print_line("non-atoms", human::count(totals.non_atoms))?;
    let atoms = human::count(totals.atoms);
    print_line("atoms", format!("{atoms} {}", words.atoms))?;
    print_line("residue", totals.residue)?;
    let size = human::bytes(manifest.bytes());
    let level = manifest.level;
    print_line("files", format!("{out:?} ({size}, level {level})"))
}

/// Prints what the run has mended in the result files, and what a double check came to. To mend a block is to replace
/// stored bytes that were wrong or lost. A double check computes again all that two machines have not confirmed.
fn print_repairs(monitor: &Monitor, is_double_check: bool) -> io::Result<()> {
    let mended = monitor.mended();
    let has_mended = !mended.is_empty();
    if has_mended {
        let stretches = name_stretches(mended);
        print_line(
            "mended",
            format!("{stretches}, which the files had wrong or had lost"),
        )?;
    }
    if monitor.may_have_mended_more() {
        print_line(
            "double check",
            "its note of what it mended before it was interrupted is lost; the log of that time tells",
        )?;
    } else if is_double_check && !has_mended {
        print_line("double check", "nothing to mend")?;
    }
    Ok(())
}

/// Says that all of the range is proved, and whether that rests on the machine that wrote the rows.
fn print_proof(monitor: &Monitor, out: &Path) -> io::Result<()> {
    print_line(
        "proved",
        "no row is missing: all are valid and distinct, and as many as a count by another method",
    )?;
    if monitor.has_rows_unseen() {
        let caveat = format!(
            "that rests on the machine that wrote the rows, until `matoms verify {out:?} --prove` runs on another"
        );
        print_line("", caveat)?;
    }
    Ok(())
}

/// Says of a range that is not proved whether it is at least counted, or why not.
fn print_count(counting: Counting, out: &Path) -> io::Result<()> {
    match counting {
        Counting::Counted => print_line(
            "counted",
            format!(
                "the factorizations add up to their true number; `matoms run --out {out:?} --prove` proves the rest"
            ),
        ),
        Counting::Unknown => print_line(
            "not counted",
            "no count is known for this family, so a missing row shows only in a second computation",
        ),
        Counting::Unwanted => print_line(
            "not counted",
            format!("at --audit 0 that is left to `matoms verify {out:?}`"),
        ),
        // The one case left is `Counting::TooCostly`, but the enum is not exhaustive.
        _ => print_line(
            "not counted",
            format!("it would slow this run down, and is left to `matoms verify {out:?}`"),
        ),
    }
}

/// Says what `share` of a range two machines have confirmed, and how to confirm the rest unless a proof stands for it.
pub fn confirmation(share: f64, is_proved: bool) -> String {
    let remedy = if share < 1.0 && !is_proved {
        "; --double-check with a second machine does the rest"
    } else {
        ""
    };
    format!("{} by two machines{remedy}", human::percent(share))
}

/// Joins the blocks that touch or overlap into stretches, and names those in one line.
fn name_stretches(mut blocks: Vec<Span>) -> String {
    blocks.sort();
    let mut names = Vec::new();
    // A stretch goes on for as long as the next block starts no later than just after the last position of the one
    // before it. Its `hull` reaches from its first block to its last.
    for touching in blocks.chunk_by(|left, right| left.last().next() >= right.first()) {
        let stretch = touching[0].hull(touching[touching.len() - 1]);
        // The bisymmetric family has one axis, x, which is named only before the first stretch. In the general family a
        // stretch may be one of z or of pairs (z,w), so each says which.
        let has_one_axis = stretch.family().about().axes.len() == 1;
        if has_one_axis && !names.is_empty() {
            names.push(stretch.to_string());
        } else {
            names.push(stretch.named());
        }
    }
    if names.len() > MOST_STRETCHES {
        let more = names.len() - MOST_STRETCHES;
        names.truncate(MOST_STRETCHES);
        names.push(format!("and {more} more stretches that the log names"));
    }
    names.join(", ")
}
