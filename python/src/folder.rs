//! The native half of `matoms.open`: it reads what a results folder claims, without verifying the rows.

use std::path::PathBuf;

use matoms::commands::status::on_record;
use matoms_results::folder::Snapshot;
use pyo3::prelude::*;

use crate::background::run_without_gil;

/// Returns two JSON documents. The first is the folder's manifest, which includes the parts of its supplement. The second
/// has the assurances that are on record, in the fields of `status --json`.
#[pyfunction]
pub fn folder(py: Python<'_>, path: PathBuf) -> PyResult<(Vec<u8>, String)> {
    run_without_gil(py, || {
        // The supplement is a file with the parts that were finished since the manifest was last written.
        let mut folder = Snapshot::read(&path)?.folder;
        // This also marks the parts that are in doubt in the manifest, so it comes before that is turned into bytes.
        let record = on_record(&mut folder)?;
        let record_json = serde_json::to_string(&record)?;
        Ok((folder.manifest.to_bytes(), record_json))
    })
}
