//! `matoms publish`: verifies a results folder, and writes a copy for readers and referees.
//!
//! It has three steps. `admit` refuses at once what could never be published. Then all of the folder is verified, as
//! `verify` would do it. Only an intact folder is then written out, with its evidence, by `matoms_results::publish`.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use matoms_results::folder::{Folder, Snapshot};
use matoms_results::publish::{self, Credit, Error, License};
use matoms_results::verify::Evidence;
use rayon::ThreadPool;
use tokio_util::sync::CancellationToken;

use super::progress_display::ProgressDisplay;
use super::rows::unwrapped;
use super::verify::{self, Scope};
use crate::exit::{Exit, bad_input};
use crate::signals;

/// The most characters in a title or a name. No real one comes near it, so it only keeps out what was pasted by mistake.
const LONGEST_TEXT: usize = 1000;

#[derive(clap::Args)]
// Clap names a group of flags after its struct, and the flattened `verify::Args` has taken this name already.
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    verify: verify::Args,
    /// The folder to write, which must be new or empty; or NAME.zip, for one file that holds it
    #[arg(long, value_name = "NEW")]
    out: PathBuf,
    /// The title of the page and of the citation [default: one that names the range]
    #[arg(long, value_parser = text)]
    title: Option<String>,
    /// An author, as "Family, Given", or an organisation as "{Name}"; give it once for each
    #[arg(long = "author", value_name = "NAME", value_parser = text)]
    authors: Vec<String>,
    /// The licence of the data, as an SPDX identifier such as CC-BY-4.0 or CC0-1.0 [default: none is named]
    #[arg(long, value_name = "ID")]
    license: Option<License>,
}

/// Reads a title or an author's name. Each run of white space becomes one space.
pub fn text(text: &str) -> Result<String, String> {
    let words: Vec<_> = text.split_whitespace().collect();
    let text = words.join(" ");
    let has_good_length = (1..=LONGEST_TEXT).contains(&text.chars().count());
    if has_good_length && !text.contains(char::is_control) {
        Ok(text)
    } else {
        Err(format!(
            "it must have 1 to {LONGEST_TEXT} characters, and no control characters"
        ))
    }
}

/// Converts an error of publishing so that it gives the right exit status: one of the folder or of a search keeps its
/// own, an unverified folder is a failure, and every other error is bad input.
pub fn classified(error: Error) -> anyhow::Error {
    match error {
        Error::Store(error) => error.into(),
        Error::List(error) => unwrapped(error),
        Error::Unverified(_) => error.into(),
        error => bad_input(error),
    }
}

/// Refuses before the long verification of `dir` what would be refused after it. If the folder is to be repaired, its
/// manifest may be damaged, so then only the destination `out` is checked.
pub fn admit(dir: &Path, repair: bool, out: &Path) -> anyhow::Result<()> {
    if repair {
        return publish::admit_place(dir, out).map_err(classified);
    }
    let folder = Snapshot::read(dir)?.folder;
    publish::admit(&folder, out).map_err(classified)
}

impl Args {
    fn credit(&self) -> Credit {
        let mut credit = Credit::default();
        credit.title = self.title.clone();
        credit.authors = self.authors.clone();
        credit.license = self.license;
        credit
    }
}

pub fn main(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    admit(&args.verify.dir, args.verify.repair, &args.out)?;
    let pool = args.verify.cores.pool()?;
    let evidence = verify::run_with_bar(&args.verify, Scope::Whole, &pool, bar.clone())?;
    if !evidence.intact {
        return Ok(Exit::Failure);
    }

    // The new folder is written under a hidden name first, and a signal must not leave that behind. So from here on a
    // signal only cancels `stop`, and the writing gets the time to clean up.
    let exit = signals::serve(async |stop| write_out(&args, &evidence, &pool, bar, &stop))?;
    if exit == Exit::Done && !args.verify.json {
        writeln!(
            crate::output::verdict_output(),
            "Published in {:?}; its index.html and README.md state the result.",
            args.out
        )?;
    }
    Ok(exit)
}

/// Writes the published folder. Returns false if `stop` fired before that was done.
fn write_out(
    args: &Args,
    evidence: &Evidence,
    pool: &ThreadPool,
    bar: Option<ProgressBar>,
    stop: &CancellationToken,
) -> anyhow::Result<bool> {
    let display = ProgressDisplay::new(bar);
    let watch = &mut |progress| {
        if stop.is_cancelled() {
            return Err(ErrorKind::Interrupted.into());
        }
        display.update(progress);
        Ok(())
    };
    let folder = Folder::open(&args.verify.dir)?;
    match publish::publish(pool, &folder, evidence, &args.credit(), &args.out, watch) {
        Ok(()) => Ok(true),
        Err(_) if stop.is_cancelled() => Ok(false),
        Err(error) => Err(classified(error)),
    }
}
