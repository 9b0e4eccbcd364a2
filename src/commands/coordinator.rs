//! `matoms coordinator`: owns a results folder, and shares its range out among workers.
//!
//! The work itself is in the crate `matoms_coordinator`. This module turns the flags into its settings, tells how
//! workers can join, stops it on a signal, and prints the summary once the range is complete.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use matoms_coordinator::{Coordinator, Outcome, Policy, Settings, join_path};
use matoms_proto::Address;
use matoms_search::Sieve;
use matoms_text::human;
use tokio_util::sync::CancellationToken;

use super::summary;
#[allow(deprecated)]
pub use crate::compat::{coordinator_config as config, start};
use crate::exit::Exit;
use crate::options::{self, ProofFlags, RunFlags};
use crate::{estimates, signals, startup};

/// A worker must be in touch several times within a lease timeout. With a shorter one, the usual delays of a network
/// would cost healthy workers their leases.
const SHORTEST_LEASE_TIMEOUT: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    proofs: ProofFlags,
    /// Where to listen; 0.0.0.0:7460 admits other machines, and port 0 picks a free one
    #[arg(
        long,
        env = "MATOMS_LISTEN",
        value_name = "ADDR",
        default_value = "127.0.0.1:7460"
    )]
    listen: Address,
    /// The HOST or HOST:PORT that workers connect to [default: the listen address, or this host's name]
    #[arg(long, env = "MATOMS_ADVERTISE", value_name = "ADDR", value_parser = host_or_address)]
    advertise: Option<Address>,
    /// How long a silent worker keeps its leases
    #[arg(long, env = "MATOMS_LEASE_TIMEOUT", value_name = "TIME", value_parser = lease_timeout, default_value = "30s")]
    lease_timeout: Duration,
    /// Stay this long once the range is complete, to tell workers that come late
    #[arg(long, env = "MATOMS_LINGER", value_name = "TIME", value_parser = options::duration, default_value = "0s")]
    linger: Duration,
    /// Use the credentials.json that `matoms credentials` made
    #[arg(long, env = "MATOMS_CREDENTIALS", value_name = "FILE")]
    credentials: Option<PathBuf>,
    /// Write the join file here as well
    #[arg(long, env = "MATOMS_WRITE_JOIN", value_name = "FILE")]
    write_join: Option<PathBuf>,
    /// Speak plain text instead of TLS; the token is still required
    #[arg(long, env = "MATOMS_INSECURE", value_parser = clap::builder::BoolishValueParser::new())]
    insecure: bool,
    /// Check the flags, the folder and the disk space, log the estimate, and exit
    #[arg(long, env = "MATOMS_DRY_RUN", value_parser = clap::builder::BoolishValueParser::new())]
    dry_run: bool,
}

/// Reads the value of `--advertise`. A host alone gets port 0, which stands for the port that is listened on.
fn host_or_address(text: &str) -> Result<Address, &'static str> {
    text.parse().or_else(|_| format!("{text}:0").parse())
}

/// Reads the value of `--lease-timeout`.
fn lease_timeout(text: &str) -> Result<Duration, &'static str> {
    let timeout = options::duration(text)?;
    if timeout < SHORTEST_LEASE_TIMEOUT {
        return Err("a lease lasts 500ms at least");
    }
    Ok(timeout)
}

impl Args {
    fn settings(&self) -> anyhow::Result<Settings> {
        let run = &self.run;
        let grid = run.range.grid_in(&run.out)?;
        let mut settings = Settings::new(&run.out, grid, options::build(Sieve::default())?);
        settings.policy = Policy {
            lease_timeout: self.lease_timeout,
            audit: run.audit,
        };
        settings.double_check = run.double_check;
        settings.prove = self.proofs.prove;
        settings.recompute = self.proofs.recompute;
        settings.listen = self.listen.clone();
        settings.advertise = self.advertise.clone();
        settings.http = run.http.clone();
        settings.credentials = self.credentials.clone();
        settings.join_copy = self.write_join.clone();
        settings.insecure = self.insecure;
        Ok(settings)
    }
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let settings = args.settings()?;
    if args.dry_run {
        let plan = startup::admit(&settings, args.run.ignore_disk_space)?;
        // This looks for the other faults that would stop a real start, such as bad credentials or a folder in use.
        settings.rehearse()?;
        estimates::log(&plan, estimates::checks_of(&settings));
        return Ok(Exit::Done);
    }
    let started = Instant::now();
    signals::serve(async |shutdown| coordinate(&args, settings, started, shutdown).await)
}

/// Serves workers until the range is complete or `shutdown` fires. Returns whether the range is complete.
async fn coordinate(
    args: &Args,
    settings: Settings,
    started: Instant,
    shutdown: CancellationToken,
) -> anyhow::Result<bool> {
    let coordinator = startup::open_coordinator(settings, args.run.ignore_disk_space).await?;
    log_how_to_join(&coordinator, args);

    // Serving consumes the coordinator, so what is needed afterwards is taken from it first.
    let monitor = coordinator.monitor();
    let answer_late_workers = if args.linger.is_zero() {
        None
    } else {
        Some(coordinator.lingering()?)
    };
    let Outcome::Complete(manifest) = coordinator.serve(shutdown.clone()).await? else {
        return Ok(false);
    };
    summary::print(&manifest, &monitor, &args.run, started)?;

    if let Some(answer_late_workers) = answer_late_workers {
        let seconds = args.linger.as_secs_f64();
        let time = human::duration(seconds);
        tracing::info!(
            event = "lingering",
            seconds,
            "staying for {time} to tell late workers; the results are final"
        );
        let lingering = tokio::time::timeout(args.linger, answer_late_workers);
        shutdown.run_until_cancelled(lingering).await;
    }
    Ok(true)
}

fn log_how_to_join(coordinator: &Coordinator, args: &Args) {
    let address = &coordinator.join().address;
    let join = join_path(&args.run.out);
    tracing::info!(event = "listening", %address, join = %join.display(), "serving at {address}; add a machine with: matoms worker --join {join:?}");
    if args.insecure {
        tracing::warn!(
            event = "insecure",
            "TLS is off: the token and the results travel in plain text"
        );
    }
}
