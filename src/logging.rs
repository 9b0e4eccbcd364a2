//! The log and the progress bar, which share standard error.
//!
//! Every event has a message for people and fields for programs. A text log shows only the message, and a JSON log
//! shows both. While a line of the log is written the bar is hidden, so that the two never mix.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::time::SystemTime;

use indicatif::{ProgressBar, ProgressStyle};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::{Writer, debug_fn};
use tracing_subscriber::fmt::time::FormatTime;

/// The value of `--log-format`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

impl LogFormat {
    /// The format that the command line or `MATOMS_LOG_FORMAT` asks for. It does not use clap's parser, so that even
    /// a mistake in the command line can be reported in that format.
    pub fn asked_for() -> Self {
        let name = format_on_command_line().or_else(|| std::env::var("MATOMS_LOG_FORMAT").ok());
        match name {
            // The `false` is for `ignore_case`. A name that is no format gives text here, and clap refuses it later.
            Some(name) => clap::ValueEnum::from_str(&name, false).unwrap_or_default(),
            None => Self::default(),
        }
    }
}

/// The `NAME` of the first `--log-format NAME` or `--log-format=NAME` among the arguments of the process.
fn format_on_command_line() -> Option<String> {
    let arguments: Vec<_> = std::env::args_os()
        .map(|argument| argument.to_string_lossy().into_owned())
        .collect();
    let mut words = arguments.iter().flat_map(|word| word.splitn(2, '='));
    words.find(|&word| word == "--log-format")?;
    words.next().map(str::to_owned)
}

/// The position of a full bar. No terminal has this many columns, so the bar moves as smoothly as it can be drawn.
pub const BAR_STEPS: u64 = 1000;

/// A progress bar, if standard error is a terminal and the log is text.
pub fn progress_bar(format: LogFormat) -> Option<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_bar} {msg}").ok()?;
    let bar = ProgressBar::new(BAR_STEPS).with_style(style);
    if format == LogFormat::Text && !bar.is_hidden() {
        Some(bar)
    } else {
        None
    }
}

/// Writes to standard error, and hides the bar meanwhile.
struct LogWriter {
    bar: Option<ProgressBar>,
}

impl Write for LogWriter {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        match &self.bar {
            Some(bar) => bar.suspend(|| io::stderr().write_all(line))?,
            None => io::stderr().write_all(line)?,
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Which events are logged: those that `RUST_LOG` selects, or else all warnings and the notices of matoms itself. A
/// directive matches by prefix, so `matoms=info` covers all the crates of matoms.
fn filter(has_bar: bool) -> EnvFilter {
    match std::env::var("RUST_LOG") {
        Ok(directives) if !directives.is_empty() => EnvFilter::new(directives),
        // The bar takes the place of the progress lines.
        _ if has_bar => {
            EnvFilter::new("warn,matoms=info,matoms_coordinator=warn,matoms_worker=warn")
        }
        _ => EnvFilter::new("warn,matoms=info"),
    }
}

/// Installs the logger of the process. It must be called only once.
pub fn start(format: LogFormat, bar: Option<ProgressBar>) {
    let may_use_colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let builder = tracing_subscriber::fmt()
        .with_env_filter(filter(bar.is_some()))
        .with_ansi(may_use_colour && format == LogFormat::Text)
        .with_target(false)
        .log_internal_errors(false)
        .with_writer(move || LogWriter { bar: bar.clone() });
    match format {
        LogFormat::Json => builder
            .json()
            .flatten_event(true)
            .with_current_span(false)
            .with_span_list(false)
            .init(),
        LogFormat::Text => {
            // Every message says in words what the other fields of its event say, so those are left out.
            let message_only = debug_fn(|writer, field, value| {
                if field.name() == "message" {
                    write!(writer, "{value:?}")
                } else {
                    Ok(())
                }
            });
            builder
                .with_timer(TimeInSeconds)
                .fmt_fields(message_only)
                .init();
        }
    }
}

/// Stamps a line of the log with the date and time in UTC, to the whole second.
struct TimeInSeconds;

impl FormatTime for TimeInSeconds {
    fn format_time(&self, writer: &mut Writer<'_>) -> fmt::Result {
        let now = humantime::format_rfc3339_seconds(SystemTime::now());
        write!(writer, "{now}")
    }
}
