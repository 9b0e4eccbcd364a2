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

use self::commands::*;
#[allow(deprecated)]
pub use self::compat::parse_flags;
use self::exit::Exit;
use self::logging::LogFormat;
#[doc(hidden)]
pub use self::memory::{Explained, keep_freed_memory};

/// The version, and a hash of the sources that decide what a worker computes.
pub const BUILD: &str = env!("MATOMS_BUILD");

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

/// Templates leave a variable empty to mean that it is not set.
fn without_empty_variables(command: clap::Command) -> clap::Command {
    let is_empty = |arg: &clap::Arg| {
        arg.get_env()
            .and_then(std::env::var_os)
            .is_some_and(|value| value.is_empty())
    };
    command
        .mut_args(|arg| if is_empty(&arg) { arg.env(None) } else { arg })
        .mut_subcommands(without_empty_variables)
}

fn parse<T: FromArgMatches>(
    command: clap::Command,
    words: Vec<OsString>,
) -> Result<T, clap::Error> {
    T::from_arg_matches(&without_empty_variables(command).try_get_matches_from(words)?)
}

/// The flags of one command, for a call from Python that stands for it.
fn flags_of<T: clap::Args>(flags: Vec<OsString>) -> anyhow::Result<T> {
    let command = T::augment_args(clap::Command::new("matoms").no_binary_name(true));
    parse(command, flags).map_err(|error| exit::bad_input(exit::one_line(&error)))
}

/// Runs a command line, whose first word names the program. It takes over the process: its signals, its
/// logger and its standard streams.
#[doc(hidden)]
pub fn main(words: Vec<OsString>) -> Exit {
    memory::prepare(LogFormat::asked_for());
    keep_freed_memory();
    let Cli {
        command,
        log_format,
    } = match parse(Cli::command(), words) {
        Ok(cli) => cli,
        Err(error) => return exit::usage(&error),
    };
    let has_bar = matches!(
        command,
        Command::Run(_)
            | Command::List(_)
            | Command::Export(_)
            | Command::Merge(_)
            | Command::Plot(_)
            | Command::Verify(_)
            | Command::Publish(_)
    );
    let bar = has_bar.then(|| logging::progress_bar(log_format)).flatten();
    logging::start(log_format, bar.clone());
    let result: anyhow::Result<Exit> = match command {
        Command::Run(args) => commands::run::main(args, bar),
        Command::Coordinator(args) => coordinator::main(args),
        Command::Worker(args) => worker::main(args),
        Command::Status(args) => status::main(args),
        Command::Plan(args) => plan::main(args),
        Command::List(args) => list::main(args, bar),
        Command::Export(args) => export::main(args, bar),
        Command::Merge(args) => merge::main(args, bar),
        Command::Verify(args) => verify::with_bar(args, bar),
        Command::Publish(args) => publish::main(args, bar),
        Command::Plot(args) => plot::main(args, bar),
        Command::Check(args) => check::main(args),
        Command::Factor(args) => factor::main(args),
        Command::Compare(args) => compare::with_bar(args, bar),
        Command::Selftest => selftest::main(),
        Command::Credentials(args) => credentials::main(args),
        Command::Completions(args) => completions::main(args),
    };
    let printed = output::finish().map_err(matoms_results::Error::Output);
    exit::finish(
        result.and_then(|exit| Ok(printed.map(|()| exit)?)),
        log_format,
    )
}
