//! The `matoms` command as a library, for the binary, the Python module, and programs that fill a results folder.
//!
//! [`run::fill`] does what `matoms run --from 14 --to 14` does:
//!
//! ```
//! use std::io::Write;
//!
//! use matoms::run::{Settings, fill};
//! use matoms_coordinator::Outcome;
//! use matoms_search::Family;
//! use matoms_store::{Grid, Level};
//! use tokio_util::sync::CancellationToken;
//!
//! # #[tokio::main]
//! # async fn main() -> anyhow::Result<()> {
//! let folder = tempfile::tempdir()?;
//! let grid = Grid { level: Level::Factorizations, span: Family::Bisymmetric.range(14, 14)? };
//! let watch = |progress| writeln!(std::io::stderr(), "{progress}");
//! let ended = fill(Settings::new(folder.path(), grid), watch, CancellationToken::new()).await?;
//!
//! let Outcome::Complete(manifest) = ended.outcome else { unreachable!("nobody has shut it down") };
//! assert_eq!(manifest.totals().non_atoms, 3); // [14,19], [14,25] and [14,41]
//! # Ok(())
//! # }
//! ```
#![deny(missing_docs)]

mod admission;
#[doc(hidden)]
pub mod arguments;
mod build_name;
#[doc(hidden)]
pub mod commands;
#[allow(deprecated)]
mod compat;
mod estimates;
#[doc(hidden)]
pub mod exit;
#[doc(hidden)]
pub mod logging;
mod memory;
#[doc(hidden)]
pub mod options;
mod output;
pub mod run;
mod signals;
mod startup;
mod values;
#[doc(hidden)]
pub mod verification;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use indicatif::ProgressBar;

pub use self::build_name::BUILD;
use self::commands::*;
#[allow(deprecated)]
pub use self::compat::parse_flags;
use self::exit::Exit;
use self::logging::LogFormat;
#[doc(hidden)]
pub use self::memory::{Explained, keep_freed_memory};

/// Classifies the atoms among 2×2 non-negative integer matrices, on one machine or many.
#[derive(Parser)]
#[command(name = "matoms", version = BUILD, after_help = "Start with: matoms run --to 4000")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How logs are written to standard error; RUST_LOG sets how much
    #[arg(
        long,
        global = true,
        env = "MATOMS_LOG_FORMAT",
        value_enum,
        default_value_t,
        display_order = 100
    )]
    log_format: LogFormat,
}

#[derive(Subcommand)]
enum Command {
    /// Search a range on this machine; resumes or extends the folder
    Run(commands::run::Args),
    /// Share a range out among workers, check their results and merge them
    Coordinator(coordinator::Args),
    /// Work for a coordinator until it is done
    Worker(worker::Args),
    /// Show the progress of a folder or of a live coordinator
    Status(status::Args),
    /// Predict the rows, bytes and core time of a range
    Plan(plan::Args),
    /// Compute and print the factorizations, non-atoms, atoms or census of a range, with no folder
    List(list::Args),
    /// Write a table as CSV, JSON Lines, LaTeX or an OEIS b-file
    Export(export::Args),
    /// Join folders into the folder of their united range
    Merge(merge::Args),
    /// Check a folder offline, prove that no row is missing, and repair it
    Verify(verify::Args),
    /// Verify a folder, and write one for readers and referees: results, evidence, a page and a checker
    Publish(publish::Args),
    /// Draw the map of the atoms and the growth of the census
    Plot(plot::Args),
    /// Decide whether a matrix is an atom, and say why
    Check(check::Args),
    /// List and count the factorizations of a matrix into atoms
    Factor(factor::Args),
    /// Hold somebody else's table against a fresh search
    Compare(compare::Args),
    /// Reproduce the paper's tables, examples and theorems on this machine
    Selftest,
    /// Make a token, a certificate and a join file ahead of time
    Credentials(credentials::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

impl Command {
    /// Whether the command shows its progress as a bar when a person is watching.
    fn has_progress_bar(&self) -> bool {
        matches!(
            self,
            Self::Run(_)
                | Self::List(_)
                | Self::Export(_)
                | Self::Merge(_)
                | Self::Plot(_)
                | Self::Verify(_)
                | Self::Publish(_)
        )
    }

    fn run(self, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
        match self {
            Self::Run(args) => commands::run::main(args, bar),
            Self::Coordinator(args) => coordinator::main(args),
            Self::Worker(args) => worker::main(args),
            Self::Status(args) => status::main(args),
            Self::Plan(args) => plan::main(args),
            Self::List(args) => list::main(args, bar),
            Self::Export(args) => export::main(args, bar),
            Self::Merge(args) => merge::main(args, bar),
            Self::Verify(args) => verify::with_bar(args, bar),
            Self::Publish(args) => publish::main(args, bar),
            Self::Plot(args) => plot::main(args, bar),
            Self::Check(args) => check::main(args),
            Self::Factor(args) => factor::main(args),
            Self::Compare(args) => compare::with_bar(args, bar),
            Self::Selftest => selftest::main(),
            Self::Credentials(args) => credentials::main(args),
            Self::Completions(args) => completions::print(args, Cli::command()),
        }
    }
}

/// Makes `command` and its subcommands ignore each `MATOMS_` variable that is set but empty. The templates of
/// deployments leave a variable empty to mean that it is not set.
fn without_empty_variables(command: clap::Command) -> clap::Command {
    let ignore_if_empty = |flag: clap::Arg| match flag.get_env().and_then(std::env::var_os) {
        Some(value) if value.is_empty() => flag.env(None),
        _ => flag,
    };
    command
        .mut_args(ignore_if_empty)
        .mut_subcommands(without_empty_variables)
}

/// Reads `words`, and the variables, by the definitions in `command`.
fn parse<T: FromArgMatches>(
    command: clap::Command,
    words: Vec<OsString>,
) -> Result<T, clap::Error> {
    let matches = without_empty_variables(command).try_get_matches_from(words)?;
    T::from_arg_matches(&matches)
}

/// Runs a command line, whose first word names the program. It takes over the process: its signals, its
/// logger and its standard streams.
#[doc(hidden)]
pub fn main(words: Vec<OsString>) -> Exit {
    memory::prepare(LogFormat::asked_for());
    keep_freed_memory();
    let cli: Cli = match parse(Cli::command(), words) {
        Ok(cli) => cli,
        Err(error) => return exit::usage(&error),
    };
    let bar = if cli.command.has_progress_bar() {
        logging::progress_bar(cli.log_format)
    } else {
        None
    };
    logging::start(cli.log_format, bar.clone());

    let result = cli.command.run(bar);
    // The output is finished even after an error, but the command's own error is the one that is reported.
    let finished = output::finish();
    let result = match (result, finished) {
        (Ok(_), Err(error)) => Err(matoms_results::Error::Output(error).into()),
        (result, _) => result,
    };
    exit::finish(result, cli.log_format)
}
