use std::io::{self, Write};
use std::path::Path;

use matoms_proto::human;
use matoms_results::folder::{PART_LIMIT, Writable};
use matoms_results::plan::{Plan, free_space};
use matoms_results::{Grid, Level};

use crate::exit::{Exit, bad_input};
use crate::options::Range;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    range: Range,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn rows(count: u64) -> String {
    human::scaled(count as f64).trim_end().to_owned()
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let (grid, mut output) = (args.range.grid()?, io::stdout());
    let plan = Plan::new(grid);
    if args.json {
        writeln!(output, "{}", serde_json::to_string(&plan)?)?;
        return Ok(Exit::Done);
    }
    writeln!(
        output,
        "x = {} has about {} factorizations of {} non-atoms.",
        grid.span,
        rows(plan.factorizations),
        rows(plan.non_atoms)
    )?;
    writeln!(output, "  {:<16}{:>10}{:>14}", "--keep", "disk", "core time")?;
    for level in Level::ALL {
        let (plan, mark) = (Plan::new(Grid { level, ..grid }), if level == grid.level { '*' } else { ' ' });
        writeln!(
            output,
            "{mark} {level:<16}{:>10}{:>14}",
            human::bytes(plan.bytes),
            human::duration(plan.core_seconds)
        )?;
    }
    Ok(Exit::Done)
}

/// The plan of a job, unless the folder or the disk cannot take it.
pub fn admit(grid: Grid, out: &Path, ignore_disk_space: bool) -> anyhow::Result<Plan> {
    let plan = fit_disk(grid, out, ignore_disk_space)?;
    match grid.parts().nth(PART_LIMIT) {
        None => Ok(plan),
        Some(beyond) => Err(bad_input(format!(
            "one folder at level {} holds x = {} to {} at most; give the rest another, with --from",
            grid.level,
            grid.span.from(),
            beyond.from() - 1
        ))),
    }
}

fn fit_disk(grid: Grid, out: &Path, ignore_disk_space: bool) -> anyhow::Result<Plan> {
    let written = Writable::inspect(out, grid)?.filter(|manifest| !manifest.parts.is_empty());
    let plan = Plan::new(grid);
    if ignore_disk_space
        || written.as_ref().and_then(|manifest| manifest.complete()).is_some_and(|has| has.covers(grid.span))
    {
        return Ok(plan);
    }
    let (needed, free) = (plan.bytes.saturating_sub(written.map_or(0, |manifest| manifest.bytes())), free_space(out)?);
    if needed <= free {
        return Ok(plan);
    }
    let smaller = Level::ALL.into_iter().map(|level| Plan::new(Grid { level, ..grid })).find(|plan| plan.bytes <= free);
    let remedy = smaller.map_or("no level would fit".into(), |plan| {
        format!("--keep {} would fit, with {}", plan.level, human::bytes(plan.bytes))
    });
    let (needed, free) = (human::bytes(needed), human::bytes(free));
    Err(bad_input(format!(
        "level {} needs about {needed}, and the disk of {out:?} has {free} free; {remedy} (--ignore-disk-space starts anyway)",
        grid.level
    )))
}

pub fn log(plan: &Plan) {
    let Plan { level, range, factorizations, bytes, core_seconds, .. } = *plan;
    tracing::info!(
        event = "plan",
        from = range.from(),
        to = range.to(),
        keep = level.name(),
        factorizations,
        bytes,
        core_seconds,
        "x = {range} at level {level}: expect about {} factorizations, {} on disk and {} of core time",
        rows(factorizations),
        human::bytes(bytes),
        human::duration(core_seconds),
    );
}
