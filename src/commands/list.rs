//! `matoms list`: searches a range and prints one of its tables, with no folder.
//!
//! It differs from `export` only in where the rows come from. The flags that shape the table, and the printing, are
//! those of [`Shape`].

use indicatif::ProgressBar;
use matoms_results::list::Source;
use matoms_results::table::{Request, Subject};
use matoms_search::{Bounds, Family};

use super::progress_display::ProgressDisplay;
use super::rows::{Shape, table_name};
use crate::exit::Exit;
use crate::options::{bound, one_of};

#[derive(clap::Args)]
pub struct Args {
    /// Which table; factorizations, or splits, has the products of two non-units, and the census has the counts of each x or (z,w)
    #[arg(value_parser = table_name(Subject::ALL))]
    table: Subject,
    /// Which matrices: bisymmetric ones by minimum entry x, or all 2×2 ones by second-smallest entry z [default: bisymmetric]
    #[arg(long, value_parser = one_of(Family::ALL, Family::name))]
    family: Option<Family>,
    /// The largest x, up to 10^8; or z, up to 4000; or height, up to 10^7 or 4000; or absolute determinant, up to 10^5
    #[arg(long, value_name = "N", value_parser = bound, allow_negative_numbers = true)]
    to: u32,
    /// The smallest one
    #[arg(long, value_name = "M", value_parser = bound, allow_negative_numbers = true, default_value = "1")]
    from: u32,
    #[command(flatten)]
    shape: Shape,
}

pub fn main(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let range = Bounds {
        from: args.from,
        to: args.to,
    };
    let request = Request::new(args.table, args.family, range);
    let display = ProgressDisplay::new(bar);
    args.shape.answer(Source::search(), request, &display)
}
