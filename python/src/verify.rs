//! The native half of `matoms.verify` and `matoms.publish`.
//!
//! Publishing is verifying with one more step, so one function does both. All arguments are checked before the long
//! verification starts, and a damaged folder is never published.

use std::fmt::Display;
use std::path::PathBuf;

use matoms::arguments;
use matoms::commands::publish::{admit, classified, text};
use matoms::exit::bad_input;
use matoms::options::{Within, check_bound, check_fraction};
use matoms::verification::{Scope, Settings};
use matoms_results::progress::Watch;
use matoms_results::publish::{Credit, License, publish};
use matoms_results::verify::Evidence;
use matoms_store::folder::Folder;
use matoms_store::threads;
use matoms_worker::Threads;
use pyo3::prelude::*;

use crate::background::run_interruptibly;
use crate::errors::exception;

/// The keywords of `matoms.verify`, which arrive as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    quick: bool,
    prove: bool,
    start: Option<u64>,
    stop: Option<u64>,
    recompute: f64,
    repair: bool,
    seed: Option<u64>,
    threads: Option<u64>,
    name: Option<String>,
}

/// The arguments that `matoms.publish` has beside those, which arrive as another dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Publication {
    out: PathBuf,
    title: Option<String>,
    authors: Vec<String>,
    license: Option<String>,
}

/// Turns the error of a check into bad input that names the keyword.
fn blame<T>(keyword: &str, checked: Result<T, impl Display>) -> anyhow::Result<T> {
    checked.map_err(|cause| bad_input(format!("{keyword}: {cause}")))
}

fn check_seed(seed: u64) -> Result<u32, &'static str> {
    u32::try_from(seed).map_err(|_| "it must be below 2^32")
}

impl Keywords {
    fn settings(&self, dir: PathBuf) -> anyhow::Result<Settings> {
        let from = blame("start", self.start.map(check_bound).transpose())?;
        let to = blame("stop", self.stop.map(check_bound).transpose())?;
        let recompute = blame("recompute", check_fraction(self.recompute))?;
        let seed = blame("seed", self.seed.map(check_seed).transpose())?;
        Ok(Settings {
            dir,
            quick: self.quick,
            prove: self.prove,
            within: Within { from, to },
            recompute,
            repair: self.repair,
            seed,
        })
    }
}

impl Publication {
    /// The title, the authors and the licence, checked as the command checks its flags.
    fn credit(&self) -> anyhow::Result<Credit> {
        let mut credit = Credit::default();
        if let Some(title) = &self.title {
            credit.title = Some(blame("title", text(title))?);
        }
        for author in &self.authors {
            credit.authors.push(blame("authors", text(author))?);
        }
        if let Some(license) = &self.license {
            credit.license = Some(blame("license", license.parse::<License>())?);
        }
        Ok(credit)
    }
}

/// Verifies the folder at `path`, and returns the evidence as JSON. With a `publication`, it also publishes the folder
/// if that is intact.
#[pyfunction]
pub fn verify(
    py: Python<'_>,
    path: PathBuf,
    keywords: Keywords,
    publication: Option<Publication>,
) -> PyResult<String> {
    let settings = keywords.settings(path).map_err(exception)?;
    run_interruptibly(py, move |watch| {
        let evidence = match publication {
            Some(publication) => verify_and_publish(&settings, keywords, &publication, watch)?,
            None => verify_only(&settings, keywords, watch)?,
        };
        Ok(serde_json::to_string(&evidence)?)
    })
}

/// How many threads work, if the caller has asked for `given`.
fn thread_count(given: Option<u64>) -> anyhow::Result<usize> {
    Ok(Threads::choose(arguments::threads(given)?).count)
}

/// Verifies the folder. If `start` or `stop` limit a proof, only that stretch is checked at all.
fn verify_only(settings: &Settings, keywords: Keywords, watch: Watch) -> anyhow::Result<Evidence> {
    let pool = threads::pool("work", thread_count(keywords.threads)?)?;
    let name = arguments::machine_name(keywords.name)?;
    Ok(settings.check(Scope::Stretch, name, &pool, watch)?.evidence)
}

/// Verifies all of the folder, even if `start` or `stop` limit the proof, and publishes it if it is intact.
fn verify_and_publish(
    settings: &Settings,
    keywords: Keywords,
    publication: &Publication,
    watch: Watch,
) -> anyhow::Result<Evidence> {
    let credit = publication.credit()?;
    let out = &publication.out;
    // This refuses now what could not be published afterwards, such as an unfinished run or an `out` that is in use.
    admit(&settings.dir, settings.repair, out)?;

    let pool = threads::pool("work", thread_count(keywords.threads)?)?;
    let name = arguments::machine_name(keywords.name)?;
    let evidence = settings.check(Scope::Whole, name, &pool, watch)?.evidence;
    if evidence.intact {
        let folder = Folder::open(&settings.dir)?;
        // `classified` sorts the error into bad input or a failure, which decides the Python exception.
        publish(&pool, &folder, &evidence, &credit, out, watch).map_err(classified)?;
    }
    Ok(evidence)
}
