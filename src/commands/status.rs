//! `matoms status`: shows how far a run has come, and which assurances its results have.
//!
//! The facts are an `Overview`, which has two sources. A running coordinator is asked over the network, and also tells
//! of its workers. Otherwise the overview is put together from the files of the folder. `status_text` prints it.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow};
use matoms_proto::v1::{RunState, StatusReply, StatusRequest};
use matoms_proto::{Address, Join, Overview, Standing, describe, is_wrong_certificate};
use matoms_results::folder::{Folder, Lock, Snapshot};
use matoms_search::estimate::cost;
use matoms_store::evidence::{Assessment, Positions};
use matoms_store::threads;
use matoms_worker::Threads;
use tonic::Code;

use super::status_text;
use crate::exit::{Exit, bad_input};

/// How long a coordinator has to answer. A longer time would suit slow networks, and keep a person waiting.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// The pause between two updates under `--watch`, as its help promises.
const WATCH_INTERVAL: Duration = Duration::from_secs(2);
/// The share that an unfinished folder shows at most, so that 100% always means complete.
const LARGEST_UNFINISHED_SHARE: f64 = 0.999;
/// The escape sequences that move a terminal's cursor to the top and erase the screen.
const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

#[derive(clap::Args)]
pub struct Args {
    /// A results folder; its coordinator is asked if it is running
    #[arg(required_unless_present = "join")]
    dir: Option<PathBuf>,
    /// Ask the coordinator of this join file
    #[arg(long, env = "MATOMS_JOIN", value_name = "FILE")]
    join: Option<PathBuf>,
    /// Connect here instead of to the join file's address
    #[arg(long, env = "MATOMS_COORDINATOR", value_name = "HOST:PORT")]
    coordinator: Option<Address>,
    /// Accept a join file without a certificate, and speak plain text
    #[arg(long, env = "MATOMS_INSECURE", value_parser = clap::builder::BoolishValueParser::new())]
    insecure: bool,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
    /// Show it again every two seconds, until the run is complete
    #[arg(long)]
    watch: bool,
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let runtime = crate::signals::runtime()?;
    runtime.block_on(async {
        loop {
            let overview = fetch_overview(&args).await?;
            print(&overview, &args)?;
            let is_complete = overview.standing.status.state() == RunState::Complete;
            if !args.watch || is_complete {
                return Ok(Exit::Done);
            }
            tokio::time::sleep(WATCH_INTERVAL).await;
        }
    })
}

fn print(overview: &Overview, args: &Args) -> anyhow::Result<()> {
    let mut output = crate::output::stdout();
    if args.json {
        writeln!(output, "{}", serde_json::to_string(overview)?)?;
        return Ok(());
    }
    if args.watch && io::stdout().is_terminal() {
        write!(output, "{CLEAR_SCREEN}")?;
    }
    Ok(status_text::print(overview, &mut output)?)
}

/// The overview of the folder, if one is given, and otherwise that of the join file's coordinator.
async fn fetch_overview(args: &Args) -> anyhow::Result<Overview> {
    if let Some(dir) = &args.dir {
        return overview_of_folder(dir, args).await;
    }
    let join_path = args.join.as_deref().context("no folder and no join file")?;
    overview_of_join_file(join_path, args).await
}

/// Asks the folder's coordinator if one is running and answers, and otherwise reads the files.
///
/// The question is about the folder, and its files can answer it without the coordinator. So no failure to ask is
/// reported, not even one that the flags cause. `--join` without a folder shows such errors.
async fn overview_of_folder(dir: &Path, args: &Args) -> anyhow::Result<Overview> {
    let is_running = Lock::is_held(dir);
    if is_running
        && let Ok(join) = Join::read(&matoms_coordinator::join_path(dir))
        && let Ok(overview) = ask_coordinator(join, args).await
    {
        return Ok(overview);
    }
    overview_of_files(Snapshot::read(dir)?.folder, is_running)
}

/// Asks the coordinator of a join file. If that has finished and exited, it reads the results folder in which the join
/// file lies, if there is one.
async fn overview_of_join_file(path: &Path, args: &Args) -> anyhow::Result<Overview> {
    let join = Join::read(path).map_err(bad_input)?;
    let error = match ask_coordinator(join, args).await {
        Ok(overview) => return Ok(overview),
        Err(error) => error,
    };
    // The file is read again, since the coordinator may have finished just now.
    let has_finished = Join::read(path).is_ok_and(|join| join.finished_at.is_some());
    if !has_finished {
        return Err(error);
    }
    // A coordinator writes its join file as FOLDER/.work/join.json. Nothing checks that this file is still there: for a
    // copy, whichever results folder is two levels up is taken for the coordinator's.
    if let Some(dir) = path.ancestors().nth(2)
        && let Ok(snapshot) = Snapshot::read(dir)
    {
        let is_running = false;
        return overview_of_files(snapshot.folder, is_running);
    }
    Err(anyhow!(
        "the coordinator has completed its range and exited; ask its folder instead"
    ))
}

/// The assurances that are on record for `folder`, without its progress. It also marks the parts that are in doubt in
/// the manifest of `folder`, in memory only.
pub fn on_record(folder: &mut Folder) -> anyhow::Result<Overview> {
    let pool = threads::pool("read", Threads::choose(None).count)?;
    let assessment = pool.install(|| {
        // An assessment reads the record, and draws from it the verdict: which assurances hold for which x.
        let mut assessment = Assessment::read(folder)?;
        // A part whose files are not those of the manifest must not pass as assured. This finds those without
        // reading any rows, and puts them in doubt.
        assessment.look_at_files(folder, |_every_part| true)?;
        anyhow::Ok(assessment)
    })?;
    drop(pool);
    // The record names blocks by their digests, and a *tie* says which digests a part's files hold. Parts of earlier
    // releases have none, and making one means reading the files. An assessment limits that reading to stay quick, and
    // leaves the other parts *untied*: their record counts only once `verify` has read them. The user is told, since
    // the shares may be too low until then.
    assessment.warn_of_untied();
    assessment.verdict().mark(&mut folder.manifest);
    Ok(Overview::new(&folder.manifest, assessment.verdict()))
}

/// The assurances and the progress that the files of `folder` show.
fn overview_of_files(mut folder: Folder, is_running: bool) -> anyhow::Result<Overview> {
    let overview = on_record(&mut folder)?;
    let mut progress = StatusReply::of_folder(&folder.manifest, is_running);
    if progress.state() != RunState::Complete {
        progress.share_done = share_done(&folder);
    }
    Ok(overview.with_progress(progress))
}

/// The share of an unfinished folder's work that is done. As in a running coordinator, that includes the blocks which
/// wait in `.work/` to be merged.
fn share_done(Folder { root, manifest }: &Folder) -> f64 {
    // The claimed parts are all those of the manifest that are not in doubt. A part in doubt does not keep later parts
    // from counting as done.
    let mut done: Positions = manifest.claimed().collect();
    // A user who may not read `.work/` still learns of the result files.
    done.extend(matoms_coordinator::unmerged(root, manifest.grid()).unwrap_or_default());
    // The share is one of the estimated work and not of the x, since a larger x takes longer.
    let work_left: f64 = done.lacking(manifest.range).stretches().map(cost).sum();
    let share = 1.0 - work_left / cost(manifest.range);
    share.clamp(0.0, LARGEST_UNFINISHED_SHARE)
}

/// Asks the coordinator of `join` for its overview, or the one at `--coordinator` with the same secret.
async fn ask_coordinator(mut join: Join, args: &Args) -> anyhow::Result<Overview> {
    if let Some(address) = &args.coordinator {
        join.address = address.clone();
    }
    let transport = join.transport(args.insecure).map_err(bad_input)?;
    let mut verdicts = join.verdicts_over(transport.clone()).map_err(bad_input)?;
    let mut watch = join.watch_over(transport.clone()).map_err(bad_input)?;
    let mut client = join.client_over(transport).map_err(bad_input)?;

    // A coordinator has three gRPC services that can answer. `Verdicts` tells all, `Watch` lacks the details of the
    // verdict, and the main service has only the status. An earlier release lacks the first of them or the first two,
    // so they are tried in that order.
    let ask = async {
        match verdicts.overview(StatusRequest {}).await {
            Err(refusal) if refusal.code() == Code::Unimplemented => {}
            reply => return Ok(Overview::from(reply?.into_inner())),
        }
        match watch.standing(StatusRequest {}).await {
            Err(refusal) if refusal.code() == Code::Unimplemented => {}
            reply => return Ok(Standing::from(reply?.into_inner()).into()),
        }
        let standing = Standing {
            status: client.status(StatusRequest {}).await?.into_inner(),
            ..Standing::default()
        };
        Ok(standing.into())
    };
    let cause = match tokio::time::timeout(ANSWER_TIMEOUT, ask).await {
        Ok(Ok(overview)) => return Ok(overview),
        Ok(Err(refusal)) => explain_refusal(&refusal),
        Err(_timeout) => "no answer in time".to_owned(),
    };
    Err(anyhow!(
        "cannot ask the coordinator at {}: {cause}",
        join.address
    ))
}

fn explain_refusal(refusal: &tonic::Status) -> String {
    if is_wrong_certificate(refusal) {
        "it shows another certificate than the join file's; copy this coordinator's join file"
            .to_owned()
    } else {
        describe(refusal)
    }
}
