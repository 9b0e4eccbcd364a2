//! `matoms run`: searches a range on this machine, and stores it in a folder.
//!
//! [`run::fill`] does the work. This module turns the flags into its settings, draws the progress bar, stops the run on
//! a signal, and prints the summary once the range is complete.

use std::time::Instant;

use indicatif::ProgressBar;
use matoms_coordinator::Outcome;
use matoms_results::progress::Progress;
use tokio_util::sync::CancellationToken;

use super::summary;
#[allow(deprecated)]
pub use crate::compat::search;
use crate::exit::Exit;
use crate::logging::BAR_STEPS;
use crate::options::{Engine, ProofFlags, RunFlags};
use crate::run::{self, Ended, Settings};
use crate::signals;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    proofs: ProofFlags,
    #[command(flatten)]
    engine: Engine,
}

pub fn main(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let started = Instant::now();
    signals::serve(async |shutdown| {
        let ended = args.search(bar, shutdown).await?;
        let Outcome::Complete(manifest) = &ended.outcome else {
            return Ok(false);
        };
        summary::print(manifest, &ended.monitor, &args.run, started)?;
        Ok(true)
    })
}

impl Args {
    fn settings(&self) -> anyhow::Result<Settings> {
        Ok(Settings {
            out: self.run.out.clone(),
            grid: self.run.range.grid_in(&self.run.out)?,
            audit: self.run.audit,
            double_check: self.run.double_check,
            prove: self.proofs.prove,
            recompute: self.proofs.recompute,
            http: self.run.http.clone(),
            ignore_disk_space: self.run.ignore_disk_space,
            threads: self.engine.cores.threads(),
            sieve: self.engine.sieve(),
            name: self.engine.name(),
        })
    }

    /// Fills the folder, and shows the progress on `bar`. Without a bar, the coordinator logs the progress.
    pub(crate) async fn search(
        &self,
        bar: Option<ProgressBar>,
        shutdown: CancellationToken,
    ) -> anyhow::Result<Ended> {
        let settings = self.settings()?;
        let draw = |progress: Progress| {
            if let Some(bar) = &bar {
                bar.set_position((BAR_STEPS as f64 * progress.share) as u64);
                bar.set_message(progress.to_string());
            }
            Ok(())
        };
        let ended = run::fill(settings, draw, shutdown).await;
        if let Some(bar) = bar {
            bar.finish_and_clear();
        }
        ended
    }
}
