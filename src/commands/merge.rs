//! `matoms merge`: joins results folders into the folder of their united range.
//!
//! The work is in `matoms_results::merge`. This module opens the folders, warns of those that are unfinished, and
//! prints what the new folder holds and which assurances it has.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use matoms_results::Level;
use matoms_results::folder::{Folder, Snapshot};
use matoms_results::merge::{Report, join};
use matoms_results::progress::Watch;
use matoms_search::Span;
use matoms_text::human;

use super::progress_display::ProgressDisplay;
use crate::exit::{Exit, bad_input};
use crate::options::{Cores, one_of};

#[derive(clap::Args)]
pub struct Args {
    /// The results folders, in any order; their ranges must touch or overlap
    #[arg(required = true, value_name = "DIR")]
    pub(crate) dirs: Vec<PathBuf>,
    /// The folder to write; the same command resumes it
    #[arg(long, value_name = "NEW")]
    pub(crate) out: PathBuf,
    /// How much to store [default: the lowest level among the folders]
    #[arg(long, value_name = "LEVEL", value_parser = one_of(&Level::ALL, Level::name))]
    pub(crate) keep: Option<Level>,
    #[command(flatten)]
    pub(crate) cores: Cores,
}

impl Args {
    fn open_folders(&self) -> matoms_results::Result<Vec<Folder>> {
        let mut folders = Vec::new();
        for dir in &self.dirs {
            folders.push(Snapshot::read(dir)?.folder);
        }
        Ok(folders)
    }

    /// Writes the new folder from `folders`.
    fn merge(&self, folders: &[Folder], watch: Watch) -> anyhow::Result<Report> {
        let pool = self.cores.pool()?;
        match join(&pool, folders, &self.out, self.keep, watch) {
            Ok(report) => Ok(report),
            Err(error) if error.is_bad_input() => Err(bad_input(error)),
            Err(error) => Err(error.into()),
        }
    }

    /// Does what the command does, and prints nothing.
    pub(crate) fn merge_quietly(&self, watch: Watch) -> anyhow::Result<Report> {
        self.merge(&self.open_folders()?, watch)
    }
}

pub fn main(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let folders = args.open_folders()?;
    for folder in &folders {
        warn_if_unfinished(folder);
    }
    let display = ProgressDisplay::new(bar);
    let report = args.merge(&folders, &mut display.watch())?;
    drop(display);
    print_report(&mut crate::output::stdout(), &args.out, &report)?;
    Ok(Exit::Done)
}

/// Of a folder whose run is unfinished, only the complete beginning is merged. This logs how much that is.
fn warn_if_unfinished(Folder { root, manifest }: &Folder) {
    if manifest.complete() == Some(manifest.range) {
        return;
    }
    // In the general family, `rounded_in` leaves out a z of which only some pairs (z,w) are complete.
    let taken = match manifest.complete().and_then(Span::rounded_in) {
        Some(span) => format!("only {}", span.named()),
        None => "nothing".into(),
    };
    tracing::warn!(
        event = "unfinished",
        "{root:?} is unfinished: of {}, {taken} is taken",
        manifest.range.named()
    );
}

/// Prints what the new folder `out` holds, how it was checked, and how its parts came about.
fn print_report(output: &mut impl Write, out: &Path, report: &Report) -> io::Result<()> {
    let manifest = &report.manifest;
    let totals = manifest.totals();
    writeln!(
        output,
        "{out:?} has {} at level {}: {} factorizations of {} non-atoms.",
        manifest.range.named(),
        manifest.level,
        human::count(totals.factorizations),
        human::count(totals.non_atoms)
    )?;
    if report.shared > 0 {
        writeln!(
            output,
            "The folders overlap in {} {}, and agree there.",
            human::count(report.shared),
            manifest.family().about().words.positions
        )?;
    }
    if report.is_counted {
        writeln!(
            output,
            "Counted: the factorizations add up to their true number."
        )?;
    } else {
        writeln!(output, "Not counted: no count is known for this family.")?;
    }
    let shares = &report.shares;
    if shares.proved > 0.0 || shares.confirmed > 0.0 || shares.recomputed > 0.0 {
        writeln!(
            output,
            "On record, carried over: {} proved, {} confirmed, {} recomputed.",
            human::percent(shares.proved),
            human::percent(shares.confirmed),
            human::percent(shares.recomputed)
        )?;
    }
    writeln!(
        output,
        "Parts: {} copied, {} written anew, {} already there.",
        report.copied, report.written, report.kept
    )
}
