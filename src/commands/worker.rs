//! `matoms worker`: searches blocks for a coordinator until that has completed its range.
//!
//! The work itself is in the crate `matoms_worker`. This module turns the flags into its settings, and stops it on a
//! signal.

use std::path::PathBuf;
use std::time::Duration;

use matoms_proto::Address;
use matoms_worker::Outcome;

#[allow(deprecated)]
pub use crate::compat::worker_config as config;
use crate::exit::Exit;
use crate::options::{self, Engine};
use crate::{signals, startup};

#[derive(clap::Args)]
pub struct Args {
    /// The coordinator's .work/join.json, or a copy; the worker waits for it
    #[arg(long, env = "MATOMS_JOIN", value_name = "FILE")]
    join: PathBuf,
    /// Connect here instead of to the join file's address
    #[arg(long, env = "MATOMS_COORDINATOR", value_name = "HOST:PORT")]
    coordinator: Option<Address>,
    #[command(flatten)]
    engine: Engine,
    /// The results folder as this machine sees it; the worker writes its files there instead of streaming them
    #[arg(long, env = "MATOMS_WRITE_TO", value_name = "DIR")]
    write_to: Option<PathBuf>,
    /// Exit after this long without a coordinator, or `never`
    #[arg(long, env = "MATOMS_GIVE_UP_AFTER", value_name = "TIME", value_parser = duration_or_never, default_value = "15m")]
    give_up_after: Duration,
    /// Do not exit when a run ends; wait for the next run of the same join file, however long
    #[arg(long, env = "MATOMS_STAY", value_parser = clap::builder::BoolishValueParser::new())]
    stay: bool,
    /// Accept a join file without a certificate, and speak plain text
    #[arg(long, env = "MATOMS_INSECURE", value_parser = clap::builder::BoolishValueParser::new())]
    insecure: bool,
}

/// Reads the value of `--give-up-after`.
fn duration_or_never(text: &str) -> Result<Duration, &'static str> {
    if text.eq_ignore_ascii_case("never") {
        Ok(Duration::MAX)
    } else {
        options::duration(text)
    }
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    signals::serve(async move |shutdown| {
        let engine = &args.engine;
        let threads = engine.cores.threads();
        let mut settings =
            startup::worker_settings(args.join, threads, engine.sieve(), engine.name())?;
        settings.coordinator = args.coordinator;
        settings.write_to = args.write_to;
        settings.give_up_after = args.give_up_after;
        settings.stay = args.stay;
        settings.insecure = args.insecure;

        let outcome = matoms_worker::work(settings, shutdown).await?;
        let is_complete = outcome == Outcome::Done;
        if is_complete {
            tracing::info!(event = "complete", "the coordinator's range is complete");
        }
        Ok(is_complete)
    })
}
