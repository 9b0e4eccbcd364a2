use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use matoms_proto::human;
use matoms_results::verify::{Damage, Options, verify};

use crate::exit::Exit;
use crate::options::{self, Cores};

#[derive(clap::Args)]
pub struct Args {
    /// The results folder
    dir: PathBuf,
    /// Search this share of the x again, by a method that shares no code with the sieve and is far slower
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
    let report = verify(
        &args.cores.pool()?,
        &args.dir,
        Options { recompute: args.recompute, repair: args.repair, seed: seed.into() },
        tell,
    )?;

    let mut output = io::stdout();
    for Damage { path, fault } in &report.damage {
        writeln!(output, "damaged {path:?}: {fault}")?;
    }
    let Some(manifest) = report.manifest.filter(|_| args.repair || report.damage.is_empty()) else {
        writeln!(output, "{} file(s) are damaged; --repair restores them.", report.damage.len())?;
        return Ok(Exit::Failure);
    };
    if !report.damage.is_empty() {
        writeln!(output, "{} file(s) were repaired.", report.damage.len())?;
    }
    if report.inferred {
        writeln!(
            output,
            "Without the manifest, the level and range below are inferred from the files that were left."
        )?;
    }
    let totals = manifest.totals();
    match manifest.complete() {
        Some(span) => {
            let (factorizations, non_atoms) = (human::count(totals.factorizations), human::count(totals.non_atoms));
            writeln!(
                output,
                "x = {span} is intact at level {}: {factorizations} factorizations of {non_atoms} non-atoms.",
                manifest.level
            )?;
        }
        None => writeln!(output, "The manifest is intact, and no x is complete yet.")?,
    }
    if manifest.complete() != Some(manifest.range) {
        writeln!(output, "The run is unfinished: it was asked for x = {}.", manifest.range)?;
    }
    if report.recomputed > 0 {
        writeln!(
            output,
            "{} x were searched again by the divisor table, and agree (--seed {seed}).",
            human::count(report.recomputed as u64)
        )?;
    }
    Ok(Exit::Done)
}
