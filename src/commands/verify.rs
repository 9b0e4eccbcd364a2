//! `matoms verify`: checks a results folder, proves that no row is missing, and repairs it.
//!
//! The checks are run by `crate::verification`, which the Python module uses too. This module has the flags, shows the
//! progress, and prints the findings: as text through `verify_text`, or as JSON. Damage gives exit status 1.

use std::io::Write;
use std::path::PathBuf;

use indicatif::ProgressBar;
use matoms_results::verify::Evidence;
use rayon::ThreadPool;

use super::progress_display::ProgressDisplay;
use super::verify_text;
#[allow(deprecated)]
pub use crate::compat::{verify_main as main, verify_run as run};
use crate::exit::Exit;
use crate::options::{self, Cores, Machine, Within};
pub use crate::verification::Scope;
use crate::verification::Settings;

#[derive(clap::Args)]
pub struct Args {
    /// The results folder, or a published one
    pub dir: PathBuf,
    /// Leave the count out; a missing row can then pass
    #[arg(long, conflicts_with = "prove")]
    quick: bool,
    /// Prove a folder that does not store its factorizations, by finding and checking them; --from and --to share that out
    #[arg(long)]
    prove: bool,
    #[command(flatten)]
    within: Within,
    /// Search this share of the x or (z,w) again, by a method that shares no code with the search and is far slower
    #[arg(long, value_name = "FRACTION", value_parser = options::fraction, default_value = "0")]
    recompute: f64,
    /// Compute damaged parts again
    #[arg(long)]
    pub repair: bool,
    /// Picks the sample [default: random]
    #[arg(long)]
    seed: Option<u32>,
    /// Print the evidence as one line of JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub cores: Cores,
    #[command(flatten)]
    machine: Machine,
}

impl Args {
    fn settings(&self) -> Settings {
        Settings {
            dir: self.dir.clone(),
            quick: self.quick,
            prove: self.prove,
            within: Within {
                from: self.within.from,
                to: self.within.to,
            },
            recompute: self.recompute,
            repair: self.repair,
            seed: self.seed,
        }
    }
}

/// Runs the command, and shows its progress on `bar` if there is one.
pub fn with_bar(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let pool = args.cores.pool()?;
    let evidence = run_with_bar(&args, Scope::Stretch, &pool, bar)?;
    Ok(Exit::done_if(evidence.intact))
}

/// Verifies the folder, prints the findings, and returns the evidence. `publish` starts with this too.
pub fn run_with_bar(
    args: &Args,
    scope: Scope,
    pool: &ThreadPool,
    bar: Option<ProgressBar>,
) -> anyhow::Result<Evidence> {
    let settings = args.settings();
    let display = ProgressDisplay::new(bar);
    let checked = settings.check(scope, args.machine.name(), pool, &mut display.watch())?;
    drop(display);
    let mut output = crate::output::verdict_output();
    if args.json {
        writeln!(output, "{}", serde_json::to_string(&checked.evidence)?)?;
    } else {
        verify_text::print(&settings, &checked, &mut output)?;
    }
    Ok(checked.evidence)
}
