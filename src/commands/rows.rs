//! What `list` and `export` share: the flags that shape a table, and its way to standard output.
//!
//! A command makes a request for a whole table, and [`Shape::answer`] narrows that request as the flags say and prints
//! the rows as they come. On a terminal, the rows and the progress bar take turns. In a pipe, the search ends soon after
//! the reader has gone, even if no row is due for a long time.

use std::io::{self, IsTerminal, Write};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use matoms_results::export::{self, Style};
use matoms_results::list::{self, Progress, Source};
use matoms_results::table::{Refusal, Request, Subject};
use matoms_search::Listing;

use super::progress_display::ProgressDisplay;
use crate::exit::{Exit, bad_input};
use crate::options::Cores;
use crate::output::stdout;

/// The value of `--format`.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Jsonl,
    Latex,
    Longtable,
    Bfile,
}

/// The flags that choose the rows and columns of a table, and its format.
#[derive(clap::Args)]
pub struct Shape {
    /// Only the matrices with y up to this; the census then counts only those [default: 1 + x²/4, or 2(w−1)(z−1)]
    #[arg(long, value_name = "Y", value_parser = max_y, allow_negative_numbers = true)]
    max_y: Option<u64>,
    /// Print the number of rows in their place, which is far faster
    #[arg(long)]
    count: bool,
    /// Give running totals, in the census, the heights or the determinants
    #[arg(long)]
    cumulative: bool,
    /// Only the rows whose value in this column exceeds that of all rows before them
    #[arg(long, value_name = "COLUMN")]
    records: Option<String>,
    /// Only these columns, in this order; the invariants also have elasticity and delta_set
    #[arg(long, value_name = "A,B,…", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// How to write it; longtable is LaTeX that breaks across pages, and bfile one column of the census, the heights or the determinants
    #[arg(long, value_enum, default_value = "csv")]
    format: Format,
    /// The column of a b-file, such as non_atoms
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    #[command(flatten)]
    cores: Cores,
}

/// The ways to write the name of `table`. `_` may stand for `-`, and `splits` for `factorizations`.
fn spellings(table: Subject) -> PossibleValue {
    let value = PossibleValue::new(table.name()).alias(table.name().replace('-', "_"));
    match table {
        Subject::Of(Listing::Factorizations) => value.alias("splits"),
        _ => value,
    }
}

/// A parser for the name of one of `tables`.
pub(super) fn table_name(tables: &'static [Subject]) -> impl TypedValueParser<Value = Subject> {
    PossibleValuesParser::new(tables.iter().copied().map(spellings)).try_map(move |text| {
        let ignore_case = false;
        let is_named = |&table: &Subject| spellings(table).matches(&text, ignore_case);
        // Clap has refused every other text by now.
        tables.iter().copied().find(is_named).ok_or("unknown")
    })
}

/// Reads the value of `--max-y`.
pub fn max_y(text: &str) -> Result<u64, String> {
    matoms_text::parse_bound(text).map_err(|error| format!("it {error}"))
}

/// Converts an error of listing rows so that it gives the right exit status. That status depends on the type of the
/// error, so an error of the folder is taken out of its wrapper, and a refused request becomes bad input.
pub fn unwrapped(error: list::Error) -> anyhow::Error {
    match error {
        // A request that is refused only while its rows are written arrives as an error of the output.
        list::Error::Store(matoms_results::Error::Output(cause))
            if cause.get_ref().is_some_and(|inner| inner.is::<Refusal>()) =>
        {
            bad_input(cause)
        }
        list::Error::Store(error) => error.into(),
        error @ list::Error::MaxY(_) => bad_input(error),
        error => error.into(),
    }
}

/// Standard output on a terminal, which hides the progress bar during each write.
struct Terminal<'a> {
    display: &'a ProgressDisplay,
}

impl Write for Terminal<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.display.suspend(|| stdout().write_all(text))?;
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        // Standard output passes whole lines on by itself, and the bar would erase half a line.
        Ok(())
    }
}

/// Shows `progress`, and fails if the reader of standard output has gone. That is tested only when the display takes an
/// update, since it costs a system call.
fn show_and_check_reader(display: &ProgressDisplay, progress: Progress) -> io::Result<()> {
    let is_taken = display.update(progress);
    if is_taken {
        export::probe_pipe(io::stdout())?;
    }
    Ok(())
}

impl Shape {
    /// Applies the flags that choose rows and columns to `request`.
    fn narrow(&self, mut request: Request) -> Result<Request, Refusal> {
        if self.cumulative {
            request = request.cumulative()?;
        }
        request = request.up_to(self.max_y)?;
        if let Some(column) = &self.records {
            request = request.records(column)?;
        }
        if let Some(columns) = &self.columns {
            request = request.select(columns)?;
        }
        Ok(request)
    }

    /// The format that `--format` and `--column` ask for together. A b-file is how the OEIS lists a sequence, with an
    /// index and one value on each line, so it needs `--column` to choose that value.
    fn style(&self, request: &Request) -> anyhow::Result<Style> {
        match (self.format, &self.column) {
            (Format::Bfile, Some(column)) => Style::bfile(request, column).map_err(bad_input),
            (Format::Bfile, None) => Err(bad_input(Refusal::NoSequence)),
            (_, Some(_)) => Err(bad_input(
                "--column goes with --format bfile; --columns chooses those of another format",
            )),
            (Format::Csv, None) => Ok(Style::Csv),
            (Format::Jsonl, None) => Ok(Style::Jsonl),
            (Format::Latex, None) => Ok(Style::Latex),
            (Format::Longtable, None) => Ok(Style::Longtable),
        }
    }

    /// Prints the table of `request`, with rows from `source`, or only their number with `--count`. A request that was
    /// refused is bad input.
    pub fn answer(
        &self,
        source: Source,
        request: Result<Request, Refusal>,
        display: &ProgressDisplay,
    ) -> anyhow::Result<Exit> {
        let request = request.map_err(bad_input)?;
        let request = self.narrow(request).map_err(bad_input)?;
        let style = self.style(&request)?;
        let pool = self.cores.pool()?;
        let source = source.on(&pool);

        let output: &mut dyn Write = if io::stdout().is_terminal() {
            &mut Terminal { display }
        } else {
            &mut stdout()
        };
        let watch = &mut |progress| show_and_check_reader(display, progress);
        if self.count {
            let count = request.count(source, watch).map_err(unwrapped)?;
            writeln!(output, "{count}")?;
        } else {
            export::write(source, &request, style, watch, output).map_err(unwrapped)?;
        }
        Ok(Exit::Done)
    }
}
