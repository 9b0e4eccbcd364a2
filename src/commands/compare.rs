//! `matoms compare`: checks somebody else's table of non-atoms or splits against a fresh search.
//!
//! It reads the whole table, searches the range that the table covers or that the flags give, and lists each row that
//! is wrong and each that is missing. The exit status is 0 only if there is no difference.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use indicatif::ProgressBar;
use matoms_results::compare::{Claimed, Discrepancy, LAYOUTS};
use matoms_results::list::Source;
use matoms_search::{Span, estimate};
use matoms_text::human;

use super::input_table::{InputFlags, bad_file};
use super::progress_display::ProgressDisplay;
use super::rows::{max_y, unwrapped};
#[allow(deprecated)]
pub use crate::compat::compare as main;
use crate::exit::Exit;
use crate::options::{self, Cores, Within};
use crate::output::verdict_output;

/// A range is refused as a mistake if it has this many non-atoms beyond twice the table's rows. A lower number would
/// refuse sparse tables whose range is quickly searched, and a higher one would let one stray x start a long search.
const IMPLAUSIBLE_EXCESS: f64 = 2e8;

#[derive(clap::Args)]
pub struct Args {
    /// A table with the columns x,y or w,x,y,z, and perhaps the factors a,b,c,d or a,b,c,d,e,f,g,h; - is standard input
    file: PathBuf,
    #[command(flatten)]
    within: Within,
    /// Compare only the matrices with y up to this, for a table that stops there
    #[arg(long, value_name = "Y", value_parser = max_y, allow_negative_numbers = true)]
    max_y: Option<u64>,
    #[command(flatten)]
    input: InputFlags,
    /// List at most this many differences; all are counted
    #[arg(long, value_name = "K", value_parser = options::count, default_value = "1000")]
    limit: usize,
    #[command(flatten)]
    cores: Cores,
}

/// How many differences there are between the table and the search.
#[derive(Default)]
struct Differences {
    /// Rows of the table that are false.
    wrong: u64,
    /// Rows of the search that the table lacks.
    missing: u64,
}

impl Differences {
    fn count(&mut self, difference: &Discrepancy) {
        match difference {
            Discrepancy::Wrong { .. } => self.wrong += 1,
            _ => self.missing += 1,
        }
    }

    fn total(&self) -> u64 {
        self.wrong + self.missing
    }
}

/// Reads all that the table claims: that its matrices are non-atoms, and that its factors, if it has any, are splits.
fn read_table(args: &Args) -> anyhow::Result<Claimed> {
    let mut claims = Claimed::default();
    for row in args.input.rows(&args.file, LAYOUTS)? {
        claims
            .add(row?)
            .map_err(|error| bad_file(&args.file, error))?;
    }
    Ok(claims)
}

/// The range to search. An end that the flags leave out is taken from the table, which then must have a row.
fn range_to_search(claims: &Claimed, args: &Args) -> anyhow::Result<Span> {
    let family = claims.family().unwrap_or_default();
    if let (Some(from), Some(to)) = (args.within.from, args.within.to) {
        return options::span(family, from, to);
    }
    let Some(table_range) = claims.span() else {
        let axis = family.about().words.axis;
        let limit = human::count(family.about().limit);
        let cause = format!("it has no row with a {axis} from 1 to {limit}");
        return Err(bad_file(&args.file, cause));
    };
    let span = args.within.of(table_range)?;
    if span.overlap(table_range).is_none() {
        let cause = format!(
            "its rows have {}, which lies outside --from and --to",
            table_range.named()
        );
        return Err(bad_file(&args.file, cause));
    }
    Ok(span)
}

/// Refuses a range that is far too large for a table of `table_rows` rows, unless the user has bounded the search.
/// Such a range comes from one mistyped x in the table.
fn refuse_implausible_range(span: Span, table_rows: u64, args: &Args) -> anyhow::Result<()> {
    let is_bounded = args.within.to.is_some() || args.max_y.is_some();
    let expected = estimate::expected(span).non_atoms;
    if !is_bounded && expected > 2.0 * table_rows as f64 + IMPLAUSIBLE_EXCESS {
        let cause = format!(
            "its {table_rows} rows reach over {}, which has about {} non-atoms; give the range with --from and --to",
            span.named(),
            human::scaled(expected)
        );
        return Err(bad_file(&args.file, cause));
    }
    Ok(())
}

/// Runs the command, and shows its progress on `bar` if there is one.
pub fn with_bar(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let claims = read_table(&args)?;
    let span = range_to_search(&claims, &args)?;
    let table_rows = claims.rows();
    let rows_outside = claims.rows_outside(span, args.max_y);
    refuse_implausible_range(span, table_rows, &args)?;

    let mut output = BufWriter::new(verdict_output());
    let mut differences = Differences::default();
    let most_listed = args.limit as u64;
    let pool = args.cores.pool()?;
    let display = ProgressDisplay::new(bar);
    // This runs the search, and calls the closure for each difference. It returns the totals of the search.
    let found = claims.compare(
        Source::search().on(&pool),
        span,
        args.max_y,
        &mut display.watch(),
        |difference| {
            differences.count(&difference);
            if differences.total() <= most_listed {
                let written = display.suspend(|| writeln!(output, "{difference}"));
                written.map_err(matoms_results::Error::Output)?;
            }
            Ok(())
        },
    );
    drop(display);
    let found = found.map_err(unwrapped)?;

    if differences.total() > most_listed {
        writeln!(
            output,
            "… the list stops after {most_listed}; --limit sets that"
        )?;
    }
    let bound_on_y = match args.max_y {
        Some(max_y) => format!(" with y ≤ {max_y}"),
        None => String::new(),
    };
    writeln!(
        output,
        "{}{bound_on_y} has {} factorizations of {} non-atoms; the table has {} rows.",
        span.named(),
        human::count(found.factorizations),
        human::count(found.non_atoms),
        human::count(table_rows)
    )?;
    print_conclusion(&mut output, &differences, rows_outside)?;
    output.flush()?;
    Ok(Exit::done_if(differences.total() == 0))
}

/// Says how many rows of the table were left out, and how many differences there are among the rest.
fn print_conclusion(
    output: &mut impl Write,
    differences: &Differences,
    rows_outside: u64,
) -> io::Result<()> {
    if rows_outside > 0 {
        writeln!(
            output,
            "{} of them lie outside that range, and were not compared.",
            human::count(rows_outside)
        )?;
    }
    if differences.total() > 0 {
        let wrong = human::count(differences.wrong);
        let missing = human::count(differences.missing);
        writeln!(output, "{wrong} wrong, {missing} missing.")
    } else if rows_outside > 0 {
        writeln!(output, "No difference within the range.")
    } else {
        writeln!(output, "No difference.")
    }
}
