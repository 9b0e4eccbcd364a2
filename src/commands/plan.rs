//! `matoms plan`: what a run would cost, and how to cut a range into pieces of equal work.
//!
//! It searches nothing and touches no folder. All its figures come from the formulas of `matoms_results::plan`. It has
//! three forms of output: a table for people, the two ends of each piece for scripts, and JSON with both.

use std::io::{self, Write};
use std::num::NonZeroU32;

use matoms_results::plan::{Checks, Costs, Plan};
use matoms_results::table::{Request, Subject};
use matoms_results::{Grid, Level, pieces};
use matoms_search::{Bounds, Family};
use matoms_text::human;

pub use crate::admission::admit;
use crate::build_name::BUILD;
// An earlier release had this function here, so programs written against it still find it.
#[allow(deprecated)]
pub use crate::compat::log_plan as log;
use crate::estimates::{checks_of, count_in_words, disk_bytes, rough_duration};
use crate::exit::{Exit, bad_input};
use crate::options::{self, ProofFlags, Range, one_of};

/// The largest value of `--pieces`. No scheduler takes more jobs at once, and cutting that many takes seconds.
const MOST_PIECES: u32 = 100_000;

#[derive(clap::Args)]
#[command(
    mut_arg("to", |to| to.required(true)),
    mut_arg("prove", |flag| flag.help("Add the cost of proving the range")),
    mut_arg("recompute", |flag| flag.help("Add the cost of computing this share again by the plain method"))
)]
pub struct Args {
    #[command(flatten)]
    pub(crate) range: Range,
    #[command(flatten)]
    pub(crate) proofs: ProofFlags,
    /// Add the cost of computing all of it on a second machine
    #[arg(long, env = "MATOMS_DOUBLE_CHECK", value_parser = clap::builder::BoolishValueParser::new())]
    pub(crate) double_check: bool,
    /// Give the wall time on this many cores
    #[arg(long, value_name = "N", value_parser = core_count)]
    pub(crate) cores: Option<u32>,
    /// Cut the range into this many pieces of equal work, and print the two ends of each
    #[arg(long, value_name = "N", value_parser = piece_count, allow_negative_numbers = true)]
    pub(crate) pieces: Option<NonZeroU32>,
    /// Cut it for this table of `list`, whose range may be of heights or determinants [default: that of --keep]
    #[arg(long, requires = "pieces", value_parser = one_of(Subject::ALL, Subject::name))]
    pub(crate) table: Option<Subject>,
    /// Cut it for the matrices with y up to this
    #[arg(long, requires = "pieces", value_name = "Y", value_parser = super::rows::max_y, allow_negative_numbers = true)]
    pub(crate) max_y: Option<u64>,
    /// Print one JSON object
    #[arg(long)]
    pub(crate) json: bool,
}

/// Reads the value of `--cores`.
fn core_count(text: &str) -> Result<u32, String> {
    check_core_count(options::count(text)? as u64)
}

pub(crate) fn check_core_count(count: u64) -> Result<u32, String> {
    match u32::try_from(count) {
        Ok(count @ 1..) => Ok(count),
        _ => Err("it lies between 1 and 4 billion".into()),
    }
}

/// Reads the value of `--pieces`.
pub fn piece_count(text: &str) -> Result<NonZeroU32, String> {
    check_piece_count(options::count(text)? as u64)
}

/// Accepts a number of pieces from 1 to 100,000.
pub fn check_piece_count(count: u64) -> Result<NonZeroU32, String> {
    if count <= MOST_PIECES.into()
        && let Some(count) = NonZeroU32::new(count as u32)
    {
        return Ok(count);
    }
    let most = human::count(MOST_PIECES);
    Err(format!("it lies between 1 and {most}"))
}

/// What `--json` prints.
#[derive(serde::Serialize)]
struct Json {
    #[serde(flatten)]
    estimates: Option<Estimates>,
    /// The first and the last number of each piece.
    #[serde(skip_serializing_if = "Option::is_none")]
    pieces: Option<Vec<[u32; 2]>>,
}

/// The figures of a run, with the checks that the flags ask for.
#[derive(serde::Serialize)]
struct Estimates {
    family: Family,
    /// Unlike in a new [`Plan`], its core seconds are those of the search and the checks together.
    #[serde(flatten)]
    plan: Plan,
    /// The bytes of the ledger and of the notes that the checks leave. `disk_bytes` is these and the results together.
    ledger_bytes: u64,
    disk_bytes: u64,
    core_seconds_of: Costs,
    /// The core seconds divided by `--cores`, if that is given.
    #[serde(skip_serializing_if = "Option::is_none")]
    wall_seconds: Option<f64>,
}

impl Args {
    /// The checks that the flags ask for. Those that a coordinator would refuse for `grid` are refused here too.
    fn checks(&self, grid: Grid) -> anyhow::Result<Checks> {
        // No coordinator is started with these settings, and `misuse` looks at no folder. So the path may be empty.
        let mut settings = matoms_coordinator::Settings::new("", grid, BUILD.parse()?);
        settings.prove = self.proofs.prove;
        settings.recompute = self.proofs.recompute;
        settings.double_check = self.double_check;
        match settings.misuse() {
            Some(cause) => Err(bad_input(cause)),
            None => Ok(checks_of(&settings)),
        }
    }

    fn estimates(&self) -> anyhow::Result<Estimates> {
        let grid = self.range.grid()?;
        let checks = self.checks(grid)?;
        let plan = Plan::new(grid);
        let costs = plan.costs(checks);
        Ok(Estimates {
            family: grid.span.family(),
            plan: Plan {
                core_seconds: costs.total(),
                ..plan
            },
            ledger_bytes: plan.ledger_bytes_with(checks),
            disk_bytes: disk_bytes(&plan, checks),
            core_seconds_of: costs,
            wall_seconds: self.cores.map(|cores| costs.total() / f64::from(cores)),
        })
    }

    /// Cuts the range into at most `count` pieces of equal work, and gives the two ends of each.
    fn cut_into_pieces(&self, count: NonZeroU32) -> anyhow::Result<Vec<[u32; 2]>> {
        let level = self.range.keep.unwrap_or(Level::Factorizations);
        // The work depends on the table. Without `--table`, it is the one that a run at this level searches for.
        let table = self.table.unwrap_or(Subject::Of(level.listing()));
        let range = Bounds {
            from: self.range.from.unwrap_or(1),
            to: self.range.to.expect("`plan` requires it"),
        };
        let request = Request::new(table, self.range.family, range).map_err(bad_input)?;
        let request = request.up_to(self.max_y).map_err(bad_input)?;
        let pieces = pieces::cut(&request, count).into_iter();
        Ok(pieces.map(|piece| [piece.from, piece.to]).collect())
    }

    /// The line that `--json` prints.
    pub(crate) fn to_json(&self) -> anyhow::Result<String> {
        let mut json = Json {
            estimates: None,
            pieces: None,
        };
        // The estimates are those of a run, and a run has neither `--table` nor `--max-y`.
        if self.table.is_none() && self.max_y.is_none() {
            json.estimates = Some(self.estimates()?);
        }
        if let Some(count) = self.pieces {
            json.pieces = Some(self.cut_into_pieces(count)?);
        }
        Ok(serde_json::to_string(&json)?)
    }
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let mut output = crate::output::stdout();
    if args.json {
        writeln!(output, "{}", args.to_json()?)?;
    } else if let Some(count) = args.pieces {
        for [from, to] in args.cut_into_pieces(count)? {
            writeln!(output, "{from} {to}")?;
        }
    } else {
        let grid = args.range.grid()?;
        let checks = args.checks(grid)?;
        print_estimates(&mut output, grid, checks, args.cores)?;
    }
    Ok(Exit::Done)
}

/// Prints the estimates for people.
fn print_estimates(
    output: &mut impl Write,
    grid: Grid,
    checks: Checks,
    cores: Option<u32>,
) -> io::Result<()> {
    let plan = Plan::new(grid);
    writeln!(
        output,
        "{} has about {} factorizations of {} non-atoms.",
        grid.span.named(),
        count_in_words(plan.factorizations),
        count_in_words(plan.non_atoms)
    )?;
    print_levels(output, grid, checks, cores)?;
    writeln!(
        output,
        "That includes {} for the ledger of who computed what.",
        human::bytes(plan.ledger_bytes_with(checks))
    )?;
    let has_checks = checks != Checks::default();
    if has_checks {
        print_costs(output, grid.level, plan.costs(checks))?;
    }
    Ok(())
}

/// Prints a table of the disk space and the time at each level. A star marks the level of `grid`.
fn print_levels(
    output: &mut impl Write,
    grid: Grid,
    checks: Checks,
    cores: Option<u32>,
) -> io::Result<()> {
    write!(
        output,
        "  {:<16}{:>10}{:>14}",
        "--keep", "disk", "core time"
    )?;
    if let Some(cores) = cores {
        let heading = format!("on {} core(s)", human::count(cores));
        write!(output, "{heading:>20}")?;
    }
    writeln!(output)?;

    for level in Level::ALL {
        let plan = Plan::new(Grid { level, ..grid });
        let mark = if level == grid.level { '*' } else { ' ' };
        let disk = human::bytes(disk_bytes(&plan, checks));
        let core_seconds = plan.costs(checks).total();
        let core_time = rough_duration(core_seconds);
        write!(output, "{mark} {level:<16}{disk:>10}{core_time:>14}")?;
        if let Some(cores) = cores {
            let wall_time = rough_duration(core_seconds / f64::from(cores));
            write!(output, "{wall_time:>20}")?;
        }
        writeln!(output)?;
    }
    Ok(())
}

/// Prints how the core time divides between the search and the checks.
fn print_costs(output: &mut impl Write, level: Level, costs: Costs) -> io::Result<()> {
    writeln!(output, "At level {level}, the core time goes to:")?;
    for (purpose, seconds) in [
        ("search", costs.search),
        ("proof", costs.proof),
        ("double check", costs.double_check),
        ("recomputation", costs.recomputation),
    ] {
        if seconds > 0.0 {
            writeln!(output, "  {purpose:<26}{:>14}", rough_duration(seconds))?;
        }
    }
    Ok(())
}
