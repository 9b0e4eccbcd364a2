use std::io::{self, Write};
use std::path::PathBuf;

use indicatif::ProgressBar;
use matoms_results::compare::{Claimed, Discrepancy, LAYOUTS};
use matoms_results::list::Source;
use matoms_search::{Span, estimate};
use matoms_text::human;

use super::gauge::Gauge;
use super::input_table::{InputFlags, bad_file};
use super::rows::{max_y, unwrapped};
#[allow(deprecated)]
pub use crate::compat::compare as main;
use crate::exit::Exit;
use crate::options::{self, Cores, Within};
use crate::output::verdict_output;

/// A range with this many more rows than the table has comes from a stray x, not from the table.
const UNLIKELY_ROWS: f64 = 2e8;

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

/// The range to search. With both ends given, even an empty table can be held against it.
fn range(claims: &Claimed, args: &Args) -> anyhow::Result<Span> {
    let family = claims.family().unwrap_or_default();
    if let Within {
        from: Some(from),
        to: Some(to),
    } = args.within
    {
        return options::span(family, from, to);
    }
    let (axis, limit) = (
        family.about().words.axis,
        human::count(family.about().limit),
    );
    let whole = claims.span().ok_or_else(|| {
        bad_file(
            &args.file,
            format!("it has no row with a {axis} from 1 to {limit}"),
        )
    })?;
    let span = args.within.of(whole)?;
    let apart = || {
        bad_file(
            &args.file,
            format!(
                "its rows have {}, which lies outside --from and --to",
                whole.named()
            ),
        )
    };
    span.overlap(whole).map(|_| span).ok_or_else(apart)
}

pub fn with_bar(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let mut claims = Claimed::default();
    for row in args.input.rows(&args.file, LAYOUTS)? {
        claims
            .add(row?)
            .map_err(|error| bad_file(&args.file, error))?;
    }
    let span = range(&claims, &args)?;
    let (rows, outside) = (claims.rows(), claims.rows_outside(span, args.max_y));
    let expected = estimate::expected(span).non_atoms;
    if args.within.to.is_none()
        && args.max_y.is_none()
        && expected > 2.0 * rows as f64 + UNLIKELY_ROWS
    {
        let cause = format!(
            "its {rows} rows reach over {}, which has about {} non-atoms; give the range with --from and --to",
            span.named(),
            human::scaled(expected)
        );
        return Err(bad_file(&args.file, cause));
    }

    let (mut output, mut wrong, mut missing) = (io::BufWriter::new(verdict_output()), 0_u64, 0_u64);
    let (pool, gauge) = (args.cores.pool()?, Gauge::new(bar));
    let watch = &mut |progress| {
        gauge.show_listing(progress);
        Ok(())
    };
    let found = claims.compare(
        Source::search().on(&pool),
        span,
        args.max_y,
        watch,
        |difference| {
            *if matches!(difference, Discrepancy::Wrong { .. }) {
                &mut wrong
            } else {
                &mut missing
            } += 1;
            let is_listed = wrong + missing <= args.limit as u64;
            let written = if is_listed {
                gauge.suspend(|| writeln!(output, "{difference}"))
            } else {
                Ok(())
            };
            Ok(written.map_err(matoms_results::Error::Output)?)
        },
    );
    drop(gauge);
    let found = found.map_err(unwrapped)?;
    if wrong + missing > args.limit as u64 {
        writeln!(
            output,
            "… the list stops after {}; --limit sets that",
            args.limit
        )?;
    }
    let cut = args
        .max_y
        .map_or(String::new(), |max_y| format!(" with y ≤ {max_y}"));
    let (factorizations, non_atoms) = (
        human::count(found.factorizations),
        human::count(found.non_atoms),
    );
    writeln!(
        output,
        "{}{cut} has {factorizations} factorizations of {non_atoms} non-atoms; the table has {} rows.",
        span.named(),
        human::count(rows)
    )?;
    if outside > 0 {
        writeln!(
            output,
            "{} of them lie outside that range, and were not compared.",
            human::count(outside)
        )?;
    }
    match wrong + missing {
        0 if outside > 0 => writeln!(output, "No difference within the range."),
        0 => writeln!(output, "No difference."),
        _ => writeln!(
            output,
            "{} wrong, {} missing.",
            human::count(wrong),
            human::count(missing)
        ),
    }?;
    output.flush()?;
    Ok(Exit::done_if(wrong + missing == 0))
}
