use std::io::Write;
use std::path::PathBuf;

use indicatif::ProgressBar;
use matoms_results::folder::Folder;
use matoms_results::plot::{self, Panel, Picture};
use matoms_results::{IoContext, Level};
use matoms_search::{Family, Span};
use matoms_text::human;

use super::gauge::Gauge;
use super::rows::unwrapped;
use crate::exit::{Exit, bad_input};
use crate::options::{Cores, Within};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Atoms and non-atoms in the (x, y) plane; in the general family, the share of non-atoms over (z, w)
    Map,
    /// The growth of the census with x or z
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
    /// What to draw [default: both; at level counts, where a bisymmetric map takes a search, census]
    #[arg(long, value_enum)]
    kind: Option<Kind>,
    #[command(flatten)]
    within: Within,
    #[command(flatten)]
    cores: Cores,
}

pub fn main(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let is = |extension: &str| args.out.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension));
    if !is("svg") && !is("png") {
        return Err(bad_input(format!("{:?} ends in neither .svg nor .png", args.out)));
    }
    let folder = Folder::open(&args.dir)?;
    let span =
        args.within.of(folder.manifest.complete().and_then(Span::rounded_in).unwrap_or(folder.manifest.range))?;
    let takes_search = folder.manifest.level == Level::Counts && span.family() == Family::Bisymmetric;
    let panels: &[Panel] = match args.kind.unwrap_or(if takes_search { Kind::Census } else { Kind::Both }) {
        Kind::Map => &[Panel::Map],
        Kind::Census => &[Panel::Census],
        Kind::Both => &[Panel::Map, Panel::Census],
    };
    let gauge = Gauge::new(bar);
    let watch = &mut |progress| {
        gauge.show_listing(progress);
        Ok(())
    };
    let Picture { svg, sampled, .. } =
        plot::draw(&args.cores.pool()?, &folder, span, panels, watch).map_err(unwrapped)?;
    drop(gauge);
    let bytes = if is("png") { plot::png(&svg) } else { svg.into_bytes() };
    crate::output::write_file(&args.out, &bytes).doing("write", &args.out)?;
    writeln!(crate::output::stdout(), "Drew {} in {:?}.", span.named(), args.out)?;
    if let Some(count) = sampled {
        let [count, all] = [count as u32, span.width()].map(human::count);
        writeln!(
            crate::output::stdout(),
            "The map shows a sample of {count} of the {all} x, since the folder stores no rows."
        )?;
    }
    Ok(Exit::Done)
}
