//! What `verify` prints for people.
//!
//! Damage comes first, and if any is left the text ends with the flags that repair it. Of an intact folder it tells
//! the extent, and then the assurances: counted, proved, confirmed and recomputed, as the glossary defines them. Each
//! sentence claims only what was verified, and says whether that was just now or is on record from earlier.
//!
//! The `verdict` of the findings is what holds by this check and by the record together. A *doubt* in it is a stretch
//! whose stored bytes cannot be relied on, with the cause of that.

use std::collections::BTreeSet;
use std::io::{self, Write};

use matoms_results::folder::{Manifest, Moved};
use matoms_results::verify::{Damage, Findings};
use matoms_results::{Fault, Level};
use matoms_search::Span;
use matoms_store::evidence::Cause;
use matoms_text::human;

use super::summary::confirmation;
use crate::verification::{Checked, Settings};

/// The text names at most this many x whose count is wrong, so that it stays readable. The JSON names them all.
const MOST_MISCOUNTS: usize = 1000;
/// The text explains at most this many doubts. The files that they concern are all named as damaged anyway.
const MOST_DOUBTS: usize = 10;

/// Prints the findings of `checked`. `settings` are the flags that they were found with.
pub fn print(settings: &Settings, checked: &Checked, output: &mut impl Write) -> io::Result<()> {
    let findings = &checked.findings;
    print_damage(findings, output)?;
    let manifest = match &findings.report.manifest {
        Some(manifest) if findings.is_intact => manifest,
        _ => return print_how_to_repair(settings, checked, output),
    };
    print_repairs(findings, output)?;
    print_extent(manifest, findings, output)?;
    print_recomputation(manifest, checked, output)?;

    // If no x is complete yet, nothing was checked, and there are no assurances to tell of.
    let Some(span) = findings.checked else {
        return Ok(());
    };
    if findings.is_counted {
        print_proof(findings, span, output)?;
    } else {
        print_why_not_counted(findings, span, output)?;
        print_meaning_of_intact(manifest.level, findings, span, output)?;
    }
    print_record(manifest, checked, output)?;
    // `within` is set if `--from` or `--to` have limited the check to a stretch.
    let is_whole_folder = checked.depth.within.is_none();
    if is_whole_folder {
        print_confirmation(findings, span, output)?;
    }
    Ok(())
}

/// The names of machines, each in quotes, with commas between them.
fn quoted(names: &BTreeSet<String>) -> String {
    let names: Vec<_> = names.iter().map(|name| format!("{name:?}")).collect();
    names.join(", ")
}

/// Lists the damaged files, the x whose count is wrong, the doubts, and the machines that are shut out.
fn print_damage(findings: &Findings, output: &mut impl Write) -> io::Result<()> {
    for Damage { path, fault } in &findings.report.damage {
        writeln!(output, "damaged {path:?}: {fault}")?;
    }
    for miscount in findings.miscounts.iter().take(MOST_MISCOUNTS) {
        writeln!(output, "miscounted: {miscount}")?;
    }
    if findings.miscounts.len() > MOST_MISCOUNTS {
        let more = findings.miscounts.len() - MOST_MISCOUNTS;
        writeln!(
            output,
            "miscounted: {} more x, which --json lists",
            human::count(more as u64)
        )?;
    }
    // These causes concern what a machine has computed, which the list of damaged files does not explain.
    let doubts_to_explain = findings.verdict.doubts().filter(|doubt| {
        matches!(
            doubt.cause,
            Cause::Refuted(_) | Cause::Contradicted | Cause::ShutOut
        )
    });
    for doubt in doubts_to_explain.take(MOST_DOUBTS) {
        writeln!(output, "in doubt: {}: {}", doubt.span.named(), doubt.cause)?;
    }
    if !findings.report.damage.is_empty() {
        for name in &findings.verdict.shut_out {
            writeln!(output, "shut out: {name}")?;
        }
    }
    Ok(())
}

/// Says how many files are damaged, and with which flags `verify` restores them.
fn print_how_to_repair(
    settings: &Settings,
    checked: &Checked,
    output: &mut impl Write,
) -> io::Result<()> {
    let mut flags = "--repair".to_owned();
    // If the findings could not be put on record, the repair must find them again by the same checks.
    if checked.findings.is_forgotten {
        if settings.prove {
            flags += " --prove";
        }
        flags += &format!(
            " --recompute {} --seed {}",
            settings.recompute, checked.seed
        );
    }
    let count = checked.findings.report.damage.len();
    writeln!(
        output,
        "{count} file(s) are damaged; {flags} restores them."
    )
}

/// Says what a repair has done. The folder is intact by now, so all the damage in the report is mended.
fn print_repairs(findings: &Findings, output: &mut impl Write) -> io::Result<()> {
    let Findings { report, moved, .. } = findings;
    for Moved { from, to } in moved {
        writeln!(output, "moved {from:?} aside, to {to:?}")?;
    }

    let mut repaired = 0;
    let mut taken_back = 0;
    for damage in &report.damage {
        // A stray is a file that the manifest did not list. It was either moved aside or taken back into the manifest.
        if damage.fault != Fault::Stray {
            repaired += 1;
        } else if moved.iter().all(|moved| moved.from != damage.path) {
            taken_back += 1;
        }
    }
    for (count, action) in [
        (repaired, "repaired"),
        (taken_back, "taken back in"),
        (moved.len(), "moved aside"),
    ] {
        if count > 0 {
            writeln!(output, "{count} file(s) were {action}.")?;
        }
    }
    if report.inferred {
        writeln!(
            output,
            "Without the manifest, the level and range below are inferred from the files that were left."
        )?;
    }
    Ok(())
}

/// Says which range is intact, and whether the run that fills the folder is unfinished or still under way.
fn print_extent(
    manifest: &Manifest,
    findings: &Findings,
    output: &mut impl Write,
) -> io::Result<()> {
    let level = manifest.level;
    let totals = manifest.totals();
    let factorizations = human::count(totals.factorizations);
    let non_atoms = human::count(totals.non_atoms);
    match findings.checked {
        Some(span) if Some(span) != manifest.complete() => {
            writeln!(
                output,
                "{} is intact at level {level}; the rest of the folder was not looked at.",
                span.named()
            )?;
        }
        Some(span) => writeln!(
            output,
            "{} is intact at level {level}: {factorizations} factorizations of {non_atoms} non-atoms.",
            span.named()
        )?,
        None => writeln!(
            output,
            "The manifest is intact, and no {} is complete yet.",
            manifest.family().axis()
        )?,
    }
    if manifest.complete() != Some(manifest.range) {
        writeln!(
            output,
            "The run is unfinished: it was asked for {}.",
            manifest.range.named()
        )?;
    }
    if findings.is_live {
        writeln!(
            output,
            "A run is writing to the folder; what it had not listed at the start was left out."
        )?;
    }
    Ok(())
}

/// Says how many positions `--recompute` has searched again just now, if any.
fn print_recomputation(
    manifest: &Manifest,
    checked: &Checked,
    output: &mut impl Write,
) -> io::Result<()> {
    let recomputed = checked.findings.report.recomputed;
    if recomputed == 0 {
        return Ok(());
    }
    let words = &manifest.family().about().words;
    writeln!(
        output,
        "{} {} were searched again by {}, and agree (--seed {}).",
        human::count(recomputed as u64),
        words.positions,
        words.reference,
        checked.seed
    )
}

/// Says that the range `checked` was counted, and whether it was also proved just now.
fn print_proof(findings: &Findings, checked: Span, output: &mut impl Write) -> io::Result<()> {
    writeln!(
        output,
        "Counted: the factorizations add up to their true number, which was found without a search."
    )?;
    let verdict = &findings.verdict;
    match findings.proved {
        Some(span) if verdict.proved.covers(span) => writeln!(
            output,
            "Proved: for {}, the factorizations are valid, distinct and as many as that. So none is missing, and every other coprime [x,y] is an atom.",
            span.named()
        ),
        Some(_) => writeln!(
            output,
            "Not proved just now: this machine is shut out, so its checks do not count."
        ),
        // An earlier proof covers it, of which `print_record` tells.
        None if verdict.proved.covers(checked) => Ok(()),
        None => writeln!(
            output,
            "Not proved: the non-atoms rest on the search; --prove finds and checks their factorizations."
        ),
    }
}

/// Says why the range `checked` was not counted: its family has no count, or `--quick` was given.
fn print_why_not_counted(
    findings: &Findings,
    checked: Span,
    output: &mut impl Write,
) -> io::Result<()> {
    let is_bisymmetric = checked.minima().is_some();
    if !is_bisymmetric {
        writeln!(
            output,
            "Not counted, and so not proved: no count is known for this family."
        )?;
    } else if findings.verdict.proved.covers(checked) {
        writeln!(
            output,
            "Not counted or proved just now: --quick leaves that out."
        )?;
    } else {
        writeln!(
            output,
            "Not counted, and so not proved: --quick leaves that out."
        )?;
    }
    Ok(())
}

/// Says how little "intact" promises without a count. It says nothing if all of `checked` was recomputed just now.
fn print_meaning_of_intact(
    level: Level,
    findings: &Findings,
    checked: Span,
    output: &mut impl Write,
) -> io::Result<()> {
    let meaning = match level {
        Level::Factorizations => "every row multiplies out",
        Level::NonAtoms => "the rows agree with the census",
        Level::Counts => "the census is consistent; a wrong count can pass",
    };
    let family = checked.family();
    let not_recomputed = match findings.report.recomputed {
        0 => format!(
            "No {} was recomputed just now; --recompute does that",
            family.axis()
        ),
        all if all == checked.width() as usize => return Ok(()),
        _ => format!(
            "The other {} were not recomputed just now",
            family.about().words.positions
        ),
    };
    writeln!(
        output,
        "Intact means that the hashes match and {meaning}. {not_recomputed}."
    )
}

/// Tells of the proofs and recomputations that are on record from earlier runs and checks, beyond those of just now.
fn print_record(manifest: &Manifest, checked: &Checked, output: &mut impl Write) -> io::Result<()> {
    let evidence = &checked.evidence;
    if evidence.proved > evidence.checked_now.proved {
        let share = human::percent(evidence.proved);
        let provers = quoted(&checked.findings.verdict.provers);
        writeln!(
            output,
            "On record for these very bytes: {share} of the work is proved, by {provers}."
        )?;
    }
    if evidence.proved_by_writer > 0.0 {
        writeln!(
            output,
            "For {} of the work, the proof rests on the machine that wrote the rows; `verify --prove` on another one mends that.",
            human::percent(evidence.proved_by_writer)
        )?;
    }
    if evidence.recomputed > evidence.checked_now.recomputed {
        let words = &manifest.family().about().words;
        let positions = words.positions;
        let reference = words.reference;
        let share = human::percent(evidence.recomputed);
        writeln!(
            output,
            "On record for these very bytes: {share} of the {positions} are recomputed by {reference}."
        )?;
    }
    Ok(())
}

/// Says what share of the range `checked` two machines have confirmed, and names the machines.
fn print_confirmation(
    findings: &Findings,
    checked: Span,
    output: &mut impl Write,
) -> io::Result<()> {
    let verdict = &findings.verdict;
    let share = verdict.confirmed.share_by_work(checked);
    let text = confirmation(share, verdict.proved.covers(checked));
    // `computed` has the positions that a trusted machine is on record as having computed.
    let remark = if verdict.computed.is_empty() {
        " No ledger tells who computed it."
    } else {
        ""
    };
    writeln!(output, "Confirmed: {text}.{remark}")?;
    if !verdict.machines.is_empty() {
        writeln!(
            output,
            "That counts these machines, which go by their names: {}.",
            quoted(&verdict.machines)
        )?;
    }
    Ok(())
}
