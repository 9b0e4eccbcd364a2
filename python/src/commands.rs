//! The native halves of `matoms.plan`, `matoms.merge` and `matoms.plot`.
//!
//! Each hands its arguments to `matoms::arguments`, which checks them and runs the command's own code.

use std::ffi::OsString;
use std::path::PathBuf;

use matoms::arguments::{Merging, Planning, Plotting};
use pyo3::prelude::*;

use crate::background::run_interruptibly;

/// Returns the estimates for a run, as the JSON of `plan --json`.
#[pyfunction]
#[pyo3(signature = (*, start, stop, keep, family, prove, double_check, recompute, cores, pieces))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn plan(
    py: Python<'_>,
    start: u64,
    stop: u64,
    keep: Option<OsString>,
    family: Option<OsString>,
    prove: bool,
    double_check: bool,
    recompute: Option<f64>,
    cores: Option<u64>,
    pieces: Option<u64>,
) -> PyResult<String> {
    let planning = Planning {
        from: start,
        to: stop,
        keep,
        family,
        prove,
        double_check,
        recompute,
        cores,
        pieces,
    };
    run_interruptibly(py, |_watch| planning.to_json())
}

/// Joins `folders` into the new folder `out`.
#[pyfunction]
#[pyo3(signature = (*, folders, out, keep, threads))]
pub fn merge(
    py: Python<'_>,
    folders: Vec<PathBuf>,
    out: PathBuf,
    keep: Option<OsString>,
    threads: Option<u64>,
) -> PyResult<()> {
    let merging = Merging {
        folders,
        out,
        keep,
        threads,
    };
    run_interruptibly(py, |watch| merging.merge(watch))
}

/// Draws `folder` in the file `out`. Returns the picture as SVG, and how many x its map shows if it is only a sample.
#[pyfunction]
#[pyo3(signature = (*, folder, out, kind, width, start, stop, threads))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn plot(
    py: Python<'_>,
    folder: PathBuf,
    out: PathBuf,
    kind: Option<OsString>,
    width: Option<OsString>,
    start: Option<u64>,
    stop: Option<u64>,
    threads: Option<u64>,
) -> PyResult<(String, Option<usize>)> {
    let plotting = Plotting {
        folder,
        out,
        kind,
        width,
        from: start,
        to: stop,
        threads,
    };
    let picture = run_interruptibly(py, |watch| plotting.draw(watch))?;
    Ok((picture.svg, picture.sampled))
}
