//! What `list` and `export` share: the flags that shape a table, and its way to standard output.

use std::io::{self, IsTerminal, Write};
use std::ops::RangeInclusive;

use matoms_results::Table;
use matoms_results::export::determinants::{self, Determinants};
use matoms_results::export::{self, CensusColumn};
use matoms_results::list::{self, Listing, Progress, Query, Source, Watch};
use matoms_search::Span;

use super::gauge::Gauge;
use crate::exit::{Exit, bad_input};
use crate::options::Cores;
use crate::output::stdout;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Jsonl,
    Latex,
    Bfile,
}

/// `--format` and `--column` together.
enum Layout<Column> {
    Table(export::Format),
    Bfile(Column),
}

#[derive(clap::Args)]
pub struct Shape {
    /// Only the matrices with y up to this; the census then counts only those [default: 1 + x²/4, or 2(w−1)(z−1)]
    #[arg(long, value_name = "Y", value_parser = max_y, allow_negative_numbers = true)]
    max_y: Option<u64>,
    /// Print the number of rows in their place, which is far faster
    #[arg(long)]
    count: bool,
    /// How to write it; bfile is for one column of the census or the determinants
    #[arg(long, value_enum, default_value = "csv")]
    format: Format,
    /// The column of a b-file: factorizations, non_atoms, atoms, largest_y or residue; of the determinants, also candidates
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    #[command(flatten)]
    cores: Cores,
}

fn max_y(text: &str) -> Result<u64, String> {
    matoms_text::parse_bound(text).map_err(|error| format!("it {error}"))
}

/// The exit status depends on the kind of the error, so the kind must not stay wrapped.
pub fn unwrapped(error: list::Error) -> anyhow::Error {
    match error {
        list::Error::Store(error) => error.into(),
        error @ list::Error::MaxY(_) => bad_input(error),
        error => error.into(),
    }
}

/// A terminal on which the rows and the progress bar take turns.
struct Screen<'a>(&'a Gauge);

impl Write for Screen<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.0.suspend(|| stdout().write_all(text)).map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        // Standard output passes whole lines on by itself, and the bar would erase half a line.
        Ok(())
    }
}

/// Gives `print` what it reports its progress to, and standard output.
fn with_output<T>(gauge: &Gauge, print: impl FnOnce(Watch, &mut dyn Write) -> T) -> T {
    let output: &mut dyn Write = if io::stdout().is_terminal() { &mut Screen(gauge) } else { &mut stdout() };
    let watch = &mut |progress: Progress| match gauge.show_listing(progress) {
        true => export::probe_pipe(io::stdout()),
        false => Ok(()),
    };
    print(watch, output)
}

impl Shape {
    /// `names` are the columns that a b-file of this table may have, and `find` looks one up.
    fn layout<Column>(&self, names: &[&str], find: impl Fn(&str) -> Option<Column>) -> anyhow::Result<Layout<Column>> {
        match (self.format, &self.column) {
            (Format::Bfile, Some(name)) if !names.is_empty() => find(&name.replace('-', "_"))
                .map(Layout::Bfile)
                .ok_or_else(|| bad_input(format!("--column {name:?} is unknown: the table has {}", names.join(", ")))),
            (Format::Bfile, _) => Err(bad_input(
                "--format bfile needs the table census or determinants, and a --column, such as non_atoms",
            )),
            (_, Some(_)) => Err(bad_input("--column goes with --format bfile")),
            (Format::Csv, None) => Ok(Layout::Table(export::Format::Csv)),
            (Format::Jsonl, None) => Ok(Layout::Table(export::Format::Jsonl)),
            (Format::Latex, None) => Ok(Layout::Table(export::Format::Latex)),
        }
    }

    pub fn print(&self, source: Source, table: Listing, span: Span, gauge: &Gauge) -> anyhow::Result<Exit> {
        let names = if table == Listing::Census { &Table::Census.columns()[1..] } else { &[] };
        let (layout, pool) = (self.layout(names, CensusColumn::named)?, self.cores.pool()?);
        let (source, query) = (source.on(&pool), Query::new(table, span).up_to(self.max_y));
        with_output(gauge, |watch, output| match layout {
            _ if self.count => Ok(writeln!(output, "{}", source.count(query, watch).map_err(unwrapped)?)?),
            Layout::Table(format) => export::print(source, query, format, watch, output).map_err(unwrapped),
            Layout::Bfile(column) => export::print_bfile(source, query, column, watch, output).map_err(unwrapped),
        })?;
        Ok(Exit::Done)
    }

    pub fn print_determinants(&self, range: RangeInclusive<u32>, gauge: &Gauge) -> anyhow::Result<Exit> {
        if self.max_y.is_some() {
            return Err(bad_input("--max-y does not go with the table determinants, which counts every candidate"));
        }
        let find = |name: &str| determinants::COLUMNS.iter().position(|&column| column == name);
        let (layout, pool) = (self.layout(&determinants::COLUMNS[1..], find)?, self.cores.pool()?);
        let table = Determinants::new(range.clone()).map_err(bad_input)?;
        with_output(gauge, |watch, output| match layout {
            _ if self.count => writeln!(output, "{}", range.count()),
            Layout::Table(format) => table.print(&pool, format, watch, output),
            Layout::Bfile(column) => table.print_bfile(&pool, column, watch, output),
        })?;
        Ok(Exit::Done)
    }
}
