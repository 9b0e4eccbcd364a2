use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use matoms_coordinator::Evidence;
use matoms_results::folder::{Manifest, Moved};
use matoms_results::verify::{Damage, Findings, Options, examine};
use matoms_results::{Fault, Level};
use matoms_search::Span;
use matoms_search::family::Words;
use matoms_text::human;

use super::summary::confirmation;
use crate::exit::Exit;
use crate::options::{self, Cores};

#[derive(clap::Args)]
pub struct Args {
    /// The results folder
    dir: PathBuf,
    /// Search this share of the x or (z,w) again, by a method that shares no code with the search and is far slower
    #[arg(long, value_name = "FRACTION", value_parser = options::fraction, default_value = "0")]
    recompute: f64,
    /// Compute damaged parts again
    #[arg(long)]
    repair: bool,
    /// Picks the sample [default: random]
    #[arg(long)]
    seed: Option<u32>,
    #[command(flatten)]
    cores: Cores,
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let seed = args.seed.unwrap_or_else(rand::random);
    let progress = Mutex::new((0_u32, Instant::now()));
    let tell = |_| {
        let Ok(mut progress) = progress.lock() else { return };
        let (parts, told) = &mut *progress;
        *parts += 1;
        if told.elapsed() > Duration::from_secs(5) {
            *told = Instant::now();
            tracing::info!(event = "verifying", parts, "{parts} parts are checked");
        }
    };
    let (options, evidence) =
        (Options { recompute: args.recompute, repair: args.repair, seed: seed.into() }, Evidence::read(&args.dir)?);
    let findings = examine(&args.cores.pool()?, &args.dir, options, tell, |files, block| evidence.look(files, block))?;

    let (mut output, report) = (crate::output::verdict_output(), &findings.report);
    for Damage { path, fault } in &report.damage {
        writeln!(output, "damaged {path:?}: {fault}")?;
    }
    let Some(manifest) = report.manifest.as_ref().filter(|_| args.repair || report.damage.is_empty()) else {
        let sample = if findings.is_forgotten {
            format!(" --recompute {} --seed {seed}", args.recompute)
        } else {
            String::new()
        };
        writeln!(output, "{} file(s) are damaged; --repair{sample} restores them.", report.damage.len())?;
        return Ok(Exit::Failure);
    };
    print_repairs(&findings, &mut output)?;
    print_extent(manifest, findings.is_live, &mut output)?;
    if report.recomputed > 0 {
        let count = human::count(report.recomputed as u64);
        let Words { positions, reference, .. } = manifest.family().about().words;
        writeln!(output, "{count} {positions} were searched again by {reference}, and agree (--seed {seed}).")?;
    }
    if let Some(complete) = manifest.complete() {
        print_meaning(manifest.level, report.recomputed, complete, &mut output)?;
        match evidence.share(complete) {
            Some(share) => writeln!(output, "Confirmed: {}.", confirmation(share))?,
            None => writeln!(output, "Confirmed: {}. No ledger tells who computed it.", confirmation(0.0))?,
        }
        let machines: Vec<_> = evidence.machines().iter().map(|name| format!("{name:?}")).collect();
        if !machines.is_empty() {
            writeln!(output, "That counts these machines, which go by their names: {}.", machines.join(", "))?;
        }
    }
    Ok(Exit::Done)
}

fn print_repairs(Findings { report, moved, .. }: &Findings, output: &mut impl Write) -> io::Result<()> {
    let (strays, repaired): (Vec<_>, Vec<_>) = report.damage.iter().partition(|damage| damage.fault == Fault::Stray);
    for Moved { from, to } in moved {
        writeln!(output, "moved {from:?} aside, to {to:?}")?;
    }
    let taken = strays.iter().filter(|stray| moved.iter().all(|moved| moved.from != stray.path)).count();
    for (count, fate) in [(repaired.len(), "repaired"), (taken, "taken back in"), (moved.len(), "moved aside")] {
        if count > 0 {
            writeln!(output, "{count} file(s) were {fate}.")?;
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

fn print_extent(manifest: &Manifest, is_live: bool, output: &mut impl Write) -> io::Result<()> {
    let (totals, level) = (manifest.totals(), manifest.level);
    let (factorizations, non_atoms) = (human::count(totals.factorizations), human::count(totals.non_atoms));
    match manifest.complete() {
        Some(span) => writeln!(
            output,
            "{} is intact at level {level}: {factorizations} factorizations of {non_atoms} non-atoms.",
            span.named()
        )?,
        None => writeln!(output, "The manifest is intact, and no {} is complete yet.", manifest.family().axis())?,
    }
    if manifest.complete() != Some(manifest.range) {
        writeln!(output, "The run is unfinished: it was asked for {}.", manifest.range.named())?;
    }
    if is_live {
        writeln!(output, "A run is writing to the folder; what it had not listed at the start was left out.")?;
    }
    Ok(())
}

/// What "intact" does not say.
fn print_meaning(level: Level, recomputed: usize, complete: Span, output: &mut impl Write) -> io::Result<()> {
    let checked = match level {
        Level::Factorizations => "every row multiplies out",
        Level::NonAtoms => "the rows agree with the census",
        Level::Counts => "the census is consistent; a wrong count can pass",
    };
    let (axis, positions) = (complete.family().axis(), complete.family().about().words.positions);
    let searched = match recomputed {
        0 => format!("No {axis} was recomputed; --recompute does that"),
        all if all == complete.width() as usize => return Ok(()),
        _ => format!("The other {positions} were not recomputed"),
    };
    writeln!(output, "Intact means that the hashes match and {checked}. {searched}.")
}
