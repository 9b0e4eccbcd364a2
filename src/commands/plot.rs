use std::io::{self, Write};
use std::path::PathBuf;

use matoms_results::folder::Folder;
use matoms_results::plot::{self, Panel};
use matoms_results::{IoContext, Level};

use crate::exit::{Exit, bad_input};
use crate::options::Within;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Atoms and non-atoms in the (x, y) plane
    Map,
    /// The growth of the census with x
    Census,
    /// The two side by side
    Both,
}

#[derive(clap::Args)]
pub struct Args {
    /// The results folder
    dir: PathBuf,
    /// The picture: a name that ends in .svg or .png
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// What to draw [default: both; at level counts, census]
    #[arg(long, value_enum)]
    kind: Option<Kind>,
    #[command(flatten)]
    within: Within,
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let is = |extension: &str| args.out.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension));
    if !is("svg") && !is("png") {
        return Err(bad_input(format!("{:?} ends in neither .svg nor .png", args.out)));
    }
    let folder = Folder::open(&args.dir)?;
    let span = args.within.of(folder.manifest.complete().unwrap_or(folder.manifest.range))?;
    let panels: &[Panel] =
        match args.kind.unwrap_or(if folder.manifest.level == Level::Counts { Kind::Census } else { Kind::Both }) {
            Kind::Map => &[Panel::Map],
            Kind::Census => &[Panel::Census],
            Kind::Both => &[Panel::Map, Panel::Census],
        };
    let svg = plot::svg(&folder, span, panels)?;
    let bytes = if is("png") { plot::png(&svg) } else { svg.into_bytes() };
    std::fs::write(&args.out, bytes).doing("write", &args.out)?;
    writeln!(io::stdout(), "Drew x = {span} in {:?}.", args.out)?;
    Ok(Exit::Done)
}
