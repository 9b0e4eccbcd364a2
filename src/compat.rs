//! Names that exist only for programs that were written against a release.
//!
//! Each is deprecated, and its note names what has replaced it. The module that once defined a name re-exports it from
//! here, so its path stays the same. No other code of the project may use them.

use std::ffi::OsString;
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::CommandFactory;
use indicatif::ProgressBar;
use matoms_algebra::{Factorizations, Limits, Matrix, Undecided};
use matoms_coordinator::{Config, Coordinator, Monitor, Outcome, Policy, Settings};
use matoms_results::list::{Listing, Query, Source};
use matoms_results::progress::{Progress, Stage};
use matoms_results::table::{Request, Subject};
use matoms_results::verify::{Depth, Evidence, Findings, Step, examine_to};
use matoms_search::family::Wanted;
use matoms_search::{Bounds, Family, Sieve, Span};
use matoms_store::ledger::Witnesses;
use tokio_util::sync::CancellationToken;

use crate::arguments::{Goal, Search, Storing};
use crate::commands::progress_display::ProgressDisplay;
use crate::commands::rows::Shape;
use crate::commands::{self, check, run};
use crate::exit::Exit;
use crate::options::{self, Engine, RunFlags, bound, one_of};
use crate::verification::{self, Checked, Scope};
use crate::{estimates, exit, parse, startup};

#[doc(hidden)]
#[deprecated(note = "use `options::RunFlags`")]
pub type Job = RunFlags;

/// Which matrices.
#[doc(hidden)]
#[deprecated(note = "use `options::Range`")]
#[derive(clap::Args)]
pub struct Extent {
    /// Which matrices: bisymmetric ones by minimum entry x, or all 2×2 ones by second-smallest entry z
    #[arg(long, env = "MATOMS_FAMILY", value_parser = one_of(Family::ALL, Family::name), default_value = "bisymmetric")]
    family: Family,
    /// The largest x, up to 10^8, or z, up to 4000; 20000, 20_000, 20,000, 2e4 and 2*10^4 are the same
    #[arg(long, env = "MATOMS_TO", value_name = "N", value_parser = bound, allow_negative_numbers = true)]
    to: u32,
    /// The smallest x or z
    #[arg(long, env = "MATOMS_FROM", value_name = "M", value_parser = bound, allow_negative_numbers = true, default_value = "1")]
    from: u32,
}

impl Extent {
    pub fn span(&self) -> anyhow::Result<Span> {
        options::span(self.family, self.from, self.to)
    }
}

/// Reads the flags of one command, and the variables that stand for them.
#[doc(hidden)]
#[deprecated(note = "use `run::Settings`")]
pub fn parse_flags<T: clap::Args>(flags: Vec<OsString>) -> anyhow::Result<T> {
    let command = T::augment_args(clap::Command::new("matoms").no_binary_name(true));
    parse(command, flags).map_err(|error| exit::bad_input(exit::one_line(&error)))
}

impl Search {
    #[doc(hidden)]
    #[deprecated(note = "use `Search::validate`")]
    pub fn check(self) -> anyhow::Result<(Family, Bounds, Option<usize>)> {
        let search = self.validate()?;
        Ok((search.family, search.range, search.threads))
    }
}

impl Storing {
    #[doc(hidden)]
    #[deprecated(note = "use `Storing::check_for`")]
    pub fn check(self, search: Search) -> anyhow::Result<crate::run::Settings> {
        self.check_for(Goal {
            family: search.family,
            from: Some(search.from),
            to: Some(search.to),
            threads: search.threads,
            ..Goal::default()
        })
    }
}

/// Does what `matoms run` does. Returns how the run ended, and the handle by which its status is read.
#[doc(hidden)]
#[deprecated(note = "use `run::fill`")]
pub async fn search(
    args: &run::Args,
    bar: Option<ProgressBar>,
    shutdown: CancellationToken,
) -> anyhow::Result<(Outcome, Monitor)> {
    let ended = args.search(bar, shutdown).await?;
    Ok((ended.outcome, ended.monitor))
}

/// The coordinator's default settings for `job`, with its share of audits and its address for the live page.
#[doc(hidden)]
#[deprecated(note = "use `matoms_coordinator::Settings::new`")]
pub fn coordinator_config(job: &Job) -> anyhow::Result<Config> {
    let grid = job.range.grid()?;
    let defaults = Settings::new(&job.out, grid, options::build(Sieve::default())?);
    Ok(Config {
        out: defaults.out,
        grid: defaults.grid,
        policy: Policy {
            audit: job.audit,
            ..defaults.policy
        },
        listen: defaults.listen,
        advertise: defaults.advertise,
        http: job.http.clone(),
        credentials: defaults.credentials,
        join_copy: defaults.join_copy,
        insecure: defaults.insecure,
        build: defaults.build,
    })
}

#[doc(hidden)]
#[deprecated(note = "use `matoms_coordinator::Coordinator::open`")]
pub async fn start(
    job: &Job,
    config: Config,
    own_worker: Option<usize>,
) -> anyhow::Result<Coordinator> {
    let mut settings = Settings::from(config);
    settings.double_check = job.double_check;
    settings.own_worker = own_worker;
    startup::open_coordinator(settings, job.ignore_disk_space).await
}

#[doc(hidden)]
#[deprecated(note = "use `matoms_worker::Settings::new`")]
pub fn worker_config(join: PathBuf, engine: &Engine) -> anyhow::Result<matoms_worker::Config> {
    let threads = engine.cores.threads();
    let settings = startup::worker_settings(join, threads, engine.sieve(), engine.name())?;
    Ok(matoms_worker::Config {
        join: settings.join,
        coordinator: settings.coordinator,
        in_process: settings.in_process,
        name: settings.name,
        build: settings.build,
        threads: settings.threads,
        sieve: settings.sieve,
        // How long the worker goes on trying to reach its coordinator. It is fixed here, whatever `settings` has.
        give_up_after: Duration::from_secs(60),
        insecure: settings.insecure,
    })
}

#[doc(hidden)]
#[deprecated(note = "use `options::Means`")]
#[derive(clap::Args)]
pub struct TimeLimit {
    /// Give up on a matrix after this time
    #[arg(long, value_name = "TIME", value_parser = options::duration, default_value = "10s")]
    time_limit: Duration,
}

impl TimeLimit {
    pub fn limits(&self) -> Limits {
        Limits {
            time: self.time_limit,
            ..Limits::default()
        }
    }
}

#[doc(hidden)]
#[deprecated(note = "use `options::big_matrix`")]
pub fn matrix(words: &[String]) -> anyhow::Result<Matrix> {
    let [w, x, y, z] = matoms_text::parse_matrix(&words.join(" ")).map_err(exit::bad_input)?;
    Ok(Matrix::new(w, x, y, z))
}

/// The error for a matrix that got no answer, for this `cause`.
#[doc(hidden)]
#[deprecated(note = "use `check::no_answer`")]
pub fn undecided(matrix: Matrix, cause: Undecided) -> anyhow::Error {
    check::no_answer(&matrix.into(), &cause.into())
}

#[doc(hidden)]
#[deprecated(note = "use `check::print_no_answer`")]
pub fn print_unanswered(
    output: &mut dyn Write,
    line: u64,
    matrix: Matrix,
    cause: Undecided,
    json: bool,
) -> io::Result<()> {
    check::print_no_answer(output, line, &matrix.into(), &cause.into(), json)
}

/// How many factorizations `factor` lists unless it is told.
#[doc(hidden)]
#[deprecated(note = "use `factor::listed_by_default`")]
pub fn default_limit(all: &Factorizations) -> usize {
    // As many of the longest factorizations as have a million factors together, and one at least.
    let longest_length = all.lengths().pop().unwrap_or(0).max(1);
    (1_000_000 / longest_length).max(1) as usize
}

#[doc(hidden)]
#[deprecated(note = "use `compare::with_bar`")]
pub fn compare(args: commands::compare::Args) -> anyhow::Result<Exit> {
    commands::compare::with_bar(args, None)
}

#[doc(hidden)]
#[deprecated(note = "use `completions::print`")]
pub fn completions_main(args: commands::completions::Args) -> anyhow::Result<Exit> {
    commands::completions::print(args, crate::Cli::command())
}

impl Shape {
    #[doc(hidden)]
    #[deprecated(note = "use `Shape::answer`")]
    pub fn print(
        &self,
        source: Source,
        table: Listing,
        span: Span,
        display: &ProgressDisplay,
    ) -> anyhow::Result<Exit> {
        self.answer(source, Ok(Query::new(table, span).into()), display)
    }

    #[doc(hidden)]
    #[deprecated(note = "use `Shape::answer`")]
    pub fn print_determinants(
        &self,
        range: RangeInclusive<u32>,
        display: &ProgressDisplay,
    ) -> anyhow::Result<Exit> {
        let bounds = Bounds {
            from: *range.start(),
            to: *range.end(),
        };
        self.answer(
            Source::search(),
            Request::new(Subject::Determinants, None, bounds),
            display,
        )
    }
}

#[doc(hidden)]
#[deprecated(note = "use `verification::Checked`")]
pub struct Verified {
    pub findings: Findings,
    pub evidence: Evidence,
    pub ledger: Witnesses,
    pub seed: u32,
    pub depth: Depth,
}

impl verification::Settings {
    #[doc(hidden)]
    #[deprecated(note = "use `Settings::check`")]
    pub fn verify(
        &self,
        scope: Scope,
        pool: &rayon::ThreadPool,
        progress: impl Fn(Step) + Sync,
        wanted: Wanted,
    ) -> anyhow::Result<Verified> {
        let instructions = self.instructions(scope, matoms_worker::machine_name())?;
        // The released result says which blocks two machines have confirmed. So each block that passes is shown to
        // `ledger`, which counts it if its bytes are the confirmed ones.
        let ledger = Witnesses::read(&self.dir)?;
        let passed = |files: &_, block| ledger.look(files, block);
        let findings = examine_to(
            pool,
            &self.dir,
            instructions.options,
            instructions.depth,
            progress,
            passed,
            wanted,
        )?;
        let Checked {
            findings,
            evidence,
            seed,
            depth,
        } = self.conclude(&instructions, findings)?;
        Ok(Verified {
            findings,
            evidence,
            ledger,
            seed,
            depth,
        })
    }
}

#[doc(hidden)]
#[deprecated(note = "use `verify::with_bar`")]
pub fn verify_main(args: commands::verify::Args) -> anyhow::Result<Exit> {
    commands::verify::with_bar(args, None)
}

#[doc(hidden)]
#[deprecated(note = "use `verify::run_with_bar`")]
pub fn verify_run(
    args: &commands::verify::Args,
    scope: Scope,
    pool: &rayon::ThreadPool,
) -> anyhow::Result<Evidence> {
    commands::verify::run_with_bar(args, scope, pool, None)
}

/// How far a run is. `axis` is the letter x or z, and `complete_to` its value up to which all is done.
#[doc(hidden)]
#[deprecated(note = "use `matoms_results::progress::Progress`")]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RunProgress {
    pub share: f64,
    pub axis: &'static str,
    pub complete_to: Option<u32>,
    pub factorizations_per_second: f64,
    pub seconds_left: Option<f64>,
}

impl std::fmt::Display for RunProgress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut progress = Progress::new(Stage::Searching, self.share)
            .at(self.axis, self.complete_to.unwrap_or(0));
        progress.factorizations_per_second = Some(self.factorizations_per_second);
        progress.seconds_left = self.seconds_left;
        progress.fmt(f)
    }
}

#[doc(hidden)]
#[deprecated(note = "use `run::fill`")]
pub type Watcher = Box<dyn FnMut(RunProgress) + Send>;

#[doc(hidden)]
#[deprecated(note = "use `run::fill`")]
pub async fn watched_search(
    settings: crate::run::Settings,
    mut watcher: Option<Watcher>,
    shutdown: CancellationToken,
) -> anyhow::Result<crate::run::Ended> {
    let watch = move |progress: Progress| {
        // An x of 0 says that nothing is complete yet.
        let complete_to = (progress.x > 0).then_some(progress.x);
        if let Some(watcher) = &mut watcher {
            watcher(RunProgress {
                share: progress.share,
                axis: progress.axis,
                complete_to,
                factorizations_per_second: progress.factorizations_per_second.unwrap_or(0.0),
                seconds_left: progress.seconds_left,
            });
        }
        Ok(())
    };
    crate::run::fill(settings, watch, shutdown).await
}

#[doc(hidden)]
#[deprecated(note = "a coordinator logs its own plan")]
pub fn log_plan(plan: &matoms_results::plan::Plan) {
    estimates::log(plan, Default::default());
}
