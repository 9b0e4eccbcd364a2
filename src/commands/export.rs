use std::path::PathBuf;

use matoms_results::Table;
use matoms_results::export::{self, CensusColumn};
use matoms_results::folder::Folder;

use crate::exit::{Exit, bad_input};
use crate::options::{Within, one_of};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Jsonl,
    Latex,
    Bfile,
}

#[derive(clap::Args)]
pub struct Args {
    /// The results folder
    dir: PathBuf,
    /// Which table; a folder of factorizations has all three
    #[arg(long, value_parser = one_of(&Table::ALL, Table::name))]
    table: Table,
    #[command(flatten)]
    within: Within,
    /// How to write it; bfile is for one column of the census
    #[arg(long, value_enum, default_value = "csv")]
    format: Format,
    /// The census column of a b-file: factorizations, non_atoms, atoms, largest_y or residue
    #[arg(long, value_name = "NAME", value_parser = column)]
    column: Option<CensusColumn>,
}

fn column(name: &str) -> Result<CensusColumn, String> {
    CensusColumn::named(&name.replace('-', "_"))
        .ok_or_else(|| format!("the census has {}", Table::Census.columns().join(", ")))
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let folder = Folder::open(&args.dir)?;
    let (span, output) = (args.within.of(folder.manifest.range)?, &mut std::io::stdout().lock());
    match (args.format, args.column) {
        (Format::Bfile, Some(column)) if args.table == Table::Census => {
            export::export_bfile(&folder, column, span, output)
        }
        (Format::Bfile, _) => {
            return Err(bad_input("--format bfile needs --table census and a --column, such as non_atoms"));
        }
        (_, Some(_)) => return Err(bad_input("--column goes with --format bfile")),
        (Format::Csv, None) => export::export(&folder, args.table, span, export::Format::Csv, output),
        (Format::Jsonl, None) => export::export(&folder, args.table, span, export::Format::Jsonl, output),
        (Format::Latex, None) => export::export(&folder, args.table, span, export::Format::Latex, output),
    }?;
    Ok(Exit::Done)
}
