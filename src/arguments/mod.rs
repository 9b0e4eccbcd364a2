//! The arguments of the Python module's calls, which stand for flags of the command.
//!
//! Numbers, paths and switches arrive with their types, and are only checked. Names, such as that of a family, are
//! strings in Python too, and are read by the flag's own parser. Either way, a bad argument is refused with the message
//! that the command gives for its flag. Each struct says which of its missing arguments come from `MATOMS_` variables.

mod flags;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::EnumValueParser;
use matoms_results::plot::{Picture, Width};
use matoms_results::progress::Watch;
use matoms_search::{Bounds, Family};
use matoms_store::Level;
use matoms_text::Label;
use matoms_worker::Threads;

use self::flags::Flags;
use crate::commands::{merge, plan, plot, run};
use crate::options::{self, Cores, ProofFlags, Range, Within, check_bound, one_of};
use crate::run::Settings;

/// The arguments that choose the range of a table, to list it or to cut it into pieces. A missing family or number of
/// threads comes from its variable.
pub struct Search {
    pub family: Option<String>,
    pub from: u64,
    pub to: u64,
    pub threads: Option<u64>,
}

/// A [`Search`] whose arguments are all in range.
pub struct CheckedSearch {
    pub family: Family,
    pub range: Bounds,
    /// `None` stands for all that the process is allocated.
    pub threads: Option<usize>,
}

impl Search {
    /// Checks each argument by itself. Whether the family has such a range is left to the table that is asked for.
    pub fn validate(self) -> anyhow::Result<CheckedSearch> {
        let flags = Flags::of::<run::Args>();
        let from = flags.number("from", check_bound, self.from)?;
        let to = flags.number("to", check_bound, self.to)?;
        let family = flags.family(self.family)?;
        let family = flags.or_variable("family", one_of(Family::ALL, Family::name), family)?;
        let threads = flags.threads(self.threads)?;
        Ok(CheckedSearch {
            family: family.unwrap_or(Family::Bisymmetric),
            range: Bounds { from, to },
            threads: threads.map(usize::from),
        })
    }
}

/// The number of threads that is given, or else that of `MATOMS_THREADS`, if that is set.
pub fn threads(given: Option<u64>) -> anyhow::Result<Option<usize>> {
    let threads = Flags::of::<run::Args>().threads(given)?;
    Ok(threads.map(usize::from))
}

/// The name of this machine that is given, or else that of `MATOMS_NAME`, or else the host name.
pub fn machine_name(given: Option<String>) -> anyhow::Result<Label> {
    let flags = Flags::of::<run::Args>();
    let name = flags.text("name", str::parse::<Label>, given)?;
    let name = flags.or_variable("name", str::parse::<Label>, name)?;
    Ok(name.unwrap_or_else(matoms_worker::machine_name))
}

/// The arguments of `run` that say where its results go and how they are audited.
///
/// A missing `keep` is that of the folder. The others come from their variables if they are missing or false.
pub struct Storing {
    pub out: PathBuf,
    pub keep: Option<String>,
    pub audit: Option<f64>,
    pub double_check: bool,
    pub ignore_disk_space: bool,
}

/// The arguments of `run` that say what is to be searched and proved.
///
/// A missing family or end of the range is that of the folder. The others come from their variables if they are missing
/// or false.
#[derive(Default)]
#[non_exhaustive]
pub struct Goal {
    pub family: Option<String>,
    pub from: Option<u64>,
    pub to: Option<u64>,
    pub threads: Option<u64>,
    pub prove: bool,
    pub recompute: Option<f64>,
}

impl Storing {
    /// The settings of a run with these arguments. The flags that Python has no argument for come from their variables.
    pub fn check_for(self, goal: Goal) -> anyhow::Result<Settings> {
        let flags = Flags::of::<run::Args>();
        let range = Range {
            from: flags.optional_number("from", check_bound, goal.from)?,
            to: flags.optional_number("to", check_bound, goal.to)?,
            family: flags.family(goal.family)?,
            keep: flags.level(self.keep)?,
        };
        let threads = flags.threads(goal.threads)?;
        Ok(Settings {
            threads: Threads::choose(threads.map(usize::from)),
            grid: range.grid_in(&self.out)?,
            out: self.out,
            audit: flags.share("audit", self.audit)?,
            double_check: flags.switch("double_check", self.double_check)?,
            prove: flags.switch("prove", goal.prove)?,
            recompute: flags.share("recompute", goal.recompute)?,
            http: flags.or_variable("http", str::parse, None)?,
            ignore_disk_space: flags.switch("ignore_disk_space", self.ignore_disk_space)?,
            sieve: options::choose_sieve(flags.switch("portable", false)?),
            name: machine_name(None)?,
        })
    }
}

/// The arguments of `plan`. All but `cores` and `pieces` come from their variables if they are missing or false.
pub struct Planning {
    pub from: u64,
    pub to: u64,
    pub keep: Option<OsString>,
    pub family: Option<OsString>,
    pub prove: bool,
    pub double_check: bool,
    pub recompute: Option<f64>,
    pub cores: Option<u64>,
    pub pieces: Option<u64>,
}

impl Planning {
    /// What `matoms plan --json` prints for these arguments.
    pub fn to_json(self) -> anyhow::Result<String> {
        // As on a command line, all that is given is checked before any variable is read.
        let flags = Flags::of::<plan::Args>();
        let from = flags.number("from", check_bound, self.from)?;
        let to = flags.number("to", check_bound, self.to)?;
        let keep = flags.level(self.keep)?;
        let family = flags.family(self.family)?;
        if let Some(share) = self.recompute
            && let Err(cause) = options::check_fraction(share)
        {
            return Err(flags.refusal("recompute", as_python_prints(share), cause));
        }
        let cores = flags.optional_number("cores", plan::check_core_count, self.cores)?;
        let pieces = flags.optional_number("pieces", plan::check_piece_count, self.pieces)?;

        let args = plan::Args {
            range: Range {
                from: Some(from),
                to: Some(to),
                family: flags.or_variable("family", one_of(Family::ALL, Family::name), family)?,
                keep: flags.or_variable("keep", one_of(&Level::ALL, Level::name), keep)?,
            },
            double_check: flags.switch("double_check", self.double_check)?,
            proofs: ProofFlags {
                prove: flags.switch("prove", self.prove)?,
                recompute: flags.share("recompute", self.recompute)?,
            },
            cores,
            pieces,
            table: None,
            max_y: None,
            json: true,
        };
        args.to_json()
    }
}

/// `value` as Python prints it: `2.0`, `nan` or `1e+16`. That is Rust's `{:?}`, but for a NaN and for an exponent.
fn as_python_prints(value: f64) -> String {
    let text = format!("{value:?}").to_lowercase();
    match text.split_once('e') {
        Some((digits, exponent)) => {
            let exponent: i32 = exponent.parse().expect("Rust prints a whole exponent");
            format!("{digits}e{exponent:+03}")
        }
        None => text,
    }
}

/// The arguments of `merge`. A missing number of threads comes from its variable.
pub struct Merging {
    pub folders: Vec<PathBuf>,
    pub out: PathBuf,
    pub keep: Option<OsString>,
    pub threads: Option<u64>,
}

impl Merging {
    /// Does what `matoms merge` does with these arguments, and prints nothing.
    pub fn merge(self, watch: Watch) -> anyhow::Result<()> {
        let flags = Flags::of::<merge::Args>();
        let keep = flags.level(self.keep)?;
        let threads = flags.threads(self.threads)?;
        if self.folders.is_empty() {
            return Err(flags.missing("dirs"));
        }
        let args = merge::Args {
            dirs: self.folders,
            out: self.out,
            keep,
            cores: Cores { threads },
        };
        args.merge_quietly(watch)?;
        Ok(())
    }
}

/// The arguments of `plot`. A missing number of threads comes from its variable.
pub struct Plotting {
    pub folder: PathBuf,
    pub out: PathBuf,
    pub kind: Option<OsString>,
    pub width: Option<OsString>,
    pub from: Option<u64>,
    pub to: Option<u64>,
    pub threads: Option<u64>,
}

impl Plotting {
    /// Does what `matoms plot` does with these arguments, and prints nothing.
    pub fn draw(self, watch: Watch) -> anyhow::Result<Picture> {
        let flags = Flags::of::<plot::Args>();
        let args = plot::Args {
            dir: self.folder,
            out: self.out,
            kind: flags.text("kind", EnumValueParser::<plot::Kind>::new(), self.kind)?,
            width: flags.text("width", str::parse::<Width>, self.width)?,
            within: Within {
                from: flags.optional_number("from", check_bound, self.from)?,
                to: flags.optional_number("to", check_bound, self.to)?,
            },
            cores: Cores {
                threads: flags.threads(self.threads)?,
            },
        };
        Ok(plot::draw(&args, watch)?.picture)
    }
}
