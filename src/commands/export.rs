//! `matoms export`: prints a table of a results folder.
//!
//! It differs from `list` only in where the rows come from. The flags that shape the table, and the printing, are those
//! of [`Shape`].

use std::path::PathBuf;

use indicatif::ProgressBar;
use matoms_results::folder::Folder;
use matoms_results::list::Source;
use matoms_results::table::{Request, Subject};

use super::progress_display::ProgressDisplay;
use super::rows::{Shape, table_name};
use crate::exit::Exit;
use crate::options::Within;

#[derive(clap::Args)]
pub struct Args {
    /// The results folder
    dir: PathBuf,
    /// Which table; rows that the folder does not store are computed, and held against its census
    #[arg(value_name = "TABLE", value_parser = table_name(Subject::OF_A_FOLDER), required_unless_present = "table")]
    name: Option<Subject>,
    /// The same as a flag
    #[arg(long, value_parser = table_name(Subject::OF_A_FOLDER), conflicts_with = "name")]
    table: Option<Subject>,
    #[command(flatten)]
    within: Within,
    #[command(flatten)]
    shape: Shape,
}

pub fn main(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let folder = Folder::open(&args.dir)?;
    let table = args.name.or(args.table).expect("clap requires one");
    let span = args.within.of(folder.manifest.range)?;
    let request = Request::new(table, Some(folder.manifest.family()), span.bounds());
    let display = ProgressDisplay::new(bar);
    args.shape
        .answer(Source::folder(&folder), request, &display)
}
