//! Exit statuses, and the one line that explains a failure.
//!
//! A command returns either an [`Exit`] or an error. This module prints the error as one line on standard error, and
//! chooses the status by the error's type: 2 if the user's input is to blame, and 1 otherwise. An output pipe whose
//! reader has gone, as after `| head`, is no failure.

use std::io::{self, ErrorKind, Write};

use clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand;

use crate::logging::{self, LogFormat};

/// How a command has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done,
    /// A failure or a difference, which the command has reported.
    Failure,
    /// A mistake in the flags or in a file that the user gave.
    BadInput,
    /// The signal with this number stopped the command.
    Signal(i32),
}

impl Exit {
    /// The exit status of the process. That of a signal is the one that shells use.
    pub fn code(self) -> u8 {
        match self {
            Self::Done => 0,
            Self::Failure => 1,
            Self::BadInput => 2,
            Self::Signal(number) => 128 + number as u8,
        }
    }

    pub fn done_if(success: bool) -> Self {
        if success { Self::Done } else { Self::Failure }
    }
}

/// A mistake in what the user gave.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(String);

/// An error with the message of `cause`, which ends the command with status 2.
pub fn bad_input(cause: impl ToString) -> anyhow::Error {
    BadInput(cause.to_string()).into()
}

/// The error about a results folder that `error` is, or that the coordinator has wrapped in it.
pub fn results_error(error: &anyhow::Error) -> Option<&matoms_results::Error> {
    match error.downcast_ref() {
        Some(matoms_coordinator::Error::Results(inner)) => Some(inner),
        _ => error.downcast_ref(),
    }
}

/// The worker's error that `error` is, or that is wrapped in a `Halt`, the reason why a worker has stopped early.
fn worker_error(error: &anyhow::Error) -> Option<&matoms_worker::Error> {
    match error.downcast_ref() {
        Some(matoms_worker::Halt::NoWork(inner)) => Some(inner),
        _ => error.downcast_ref(),
    }
}

/// Whether the user's input is to blame for `error`, as opposed to the machine or a damaged file.
pub fn is_bad_input(error: &anyhow::Error) -> bool {
    if error.is::<BadInput>() {
        return true;
    }
    let is_bad_request = results_error(error).is_some_and(matoms_results::Error::is_bad_input);
    let is_bad_credentials = matches!(
        error.downcast_ref(),
        Some(matoms_coordinator::Error::Credentials(_))
    );
    let is_bad_join_file = matches!(
        worker_error(error),
        Some(matoms_worker::Error::Join(_) | matoms_worker::Error::Connect(_))
    );
    // The folder of `--write-to` is not the coordinator's.
    let is_wrong_folder = matches!(
        error.downcast_ref(),
        Some(matoms_worker::Halt::Other { .. })
    );
    is_bad_request || is_bad_credentials || is_bad_join_file || is_wrong_folder
}

/// Whether `error` only says that the reader of the output has gone, as after `| head`.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = match results_error(error) {
        Some(matoms_results::Error::Output(cause)) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    cause.is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe)
}

/// Writes `cause` to standard error: as a line of the log if that is JSON and shows errors, and otherwise as text.
fn print_error(cause: &str, format: LogFormat) {
    if format == LogFormat::Json && tracing::enabled!(tracing::Level::ERROR) {
        tracing::error!(event = "error", "{cause}");
    } else {
        // If standard error is gone, the exit status still tells of the failure.
        let _ = writeln!(io::stderr(), "error: {cause}");
    }
}

/// Prints `error` and ends the process with status 1. It is for places that cannot return an error.
pub fn at_once(error: &io::Error) -> ! {
    print_error(&error.to_string(), LogFormat::asked_for());
    std::process::exit(Exit::Failure.code().into())
}

/// Turns the result of a command into its exit status, and prints its error if it has one.
pub fn finish(result: anyhow::Result<Exit>, format: LogFormat) -> Exit {
    match result {
        Ok(exit) => exit,
        Err(error) if is_closed_pipe(&error) => Exit::Done,
        Err(error) => {
            print_error(&format!("{error:#}"), format);
            if is_bad_input(&error) {
                Exit::BadInput
            } else {
                Exit::Failure
            }
        }
    }
}

/// Handles a command line that clap did not accept. Clap treats `--help` and `--version` as errors too: those it
/// prints itself, and ends the process. A real mistake is printed on one line.
pub fn usage(error: &clap::Error) -> Exit {
    let is_help_or_version =
        !error.use_stderr() || error.kind() == DisplayHelpOnMissingArgumentOrSubcommand;
    if is_help_or_version {
        error.exit();
    }
    let format = LogFormat::asked_for();
    logging::start(format, None);
    print_error(&one_line(error), format);
    Exit::BadInput
}

/// Clap's message on one line, without its prefix `error: `, its usage and its pointer to `--help`.
pub fn one_line(error: &clap::Error) -> String {
    let text = error.render().to_string();
    let mut paragraphs = Vec::new();
    for paragraph in text.split("\n\n") {
        if paragraph.starts_with("Usage:") || paragraph.starts_with("For more") {
            continue;
        }
        let words: Vec<_> = paragraph.split_whitespace().collect();
        paragraphs.push(words.join(" "));
    }
    paragraphs.join("; ").trim_start_matches("error: ").into()
}
