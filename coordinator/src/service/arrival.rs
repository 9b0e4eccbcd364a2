//! Waits for the files that a worker has written.
//!
//! A worker reports its files after it has closed them. But a shared file system may answer the coordinator from a
//! cache, and so show a file late, or too short. The coordinator therefore looks again and again for a while before it
//! gives up.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use matoms_store::folder::is_gone;
use matoms_store::folder::nfs::{self, Purpose};
use matoms_store::{IoContext, Result};
use tonic::Status;

use super::messages::stopping;
use crate::hub::Hub;

/// How long files are waited for. A longer wait would forgive slower caches, and tell a worker later that it writes
/// into another folder.
const LONGEST_WAIT: Duration = Duration::from_secs(8);
/// The time between two looks.
const PAUSE: Duration = Duration::from_millis(100);

/// A file that a worker says it has written.
pub struct ExpectedFile {
    pub path: PathBuf,
    /// It has arrived once it has at least this size.
    pub bytes: u64,
}

pub enum Arrival {
    /// All files are there.
    Whole,
    /// A file is missing or too short. The text says which, for people.
    Lacking(String),
    /// The coordinator may not read a file. The text says what to do about that.
    Forbidden(String),
}

/// Waits until the files have arrived, the time is up, or `is_still_wanted` says no. It fails if the run stops.
pub async fn wait_for_files(
    hub: &Arc<Hub>,
    files: Arc<[ExpectedFile]>,
    is_still_wanted: impl Fn() -> bool,
) -> Result<Arrival, Status> {
    let started = Instant::now();
    loop {
        let arrival = look_on_intake_thread(hub, files.clone()).await?;
        let is_lacking = matches!(arrival, Arrival::Lacking(_));
        let should_look_again = is_lacking && started.elapsed() < LONGEST_WAIT && is_still_wanted();
        if !should_look_again {
            return Ok(arrival);
        }
        tokio::time::sleep(PAUSE).await;
    }
}

async fn look_on_intake_thread(
    hub: &Arc<Hub>,
    files: Arc<[ExpectedFile]>,
) -> Result<Arrival, Status> {
    let job = move |hub: &Hub| match look_for_files(hub, &files) {
        Ok(arrival) => Ok(Some(arrival)),
        // The folders are deleted as the run ends, so an error then is no failure of the run.
        Err(_) if hub.stop.is_cancelled() => Ok(None),
        Err(error) => Err(error),
    };
    match hub.run_blocking(job).await {
        Some(Some(arrival)) if !hub.stop.is_cancelled() => Ok(arrival),
        _ => Err(stopping()),
    }
}

/// Looks once. Any other error than a file that is late or forbidden is the coordinator's own.
fn look_for_files(hub: &Hub, files: &[ExpectedFile]) -> Result<Arrival> {
    for ExpectedFile { path, bytes } in files {
        // Opening a file makes NFS ask its server for the size.
        let metadata = nfs::open(path, Purpose::Read).and_then(|file| file.metadata());
        let lack = match metadata {
            Ok(metadata) if metadata.len() >= *bytes => continue,
            Ok(metadata) => format!("has {} of its {bytes} bytes", metadata.len()),
            Err(error) if is_gone(&error) => "is not there".into(),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                // If the coordinator may not even read the folder, this fails, and the worker is not blamed.
                hub.spool.parts.refresh()?;
                return Ok(Arrival::Forbidden(format!(
                    "the coordinator may not read {path:?}: {error}; give both users the group of the folder, and the \
                     worker a umask such as 007"
                )));
            }
            Err(error) => return Err(error).doing("read", path),
        };
        hub.spool.parts.refresh()?;
        // The text is used only once the wait is over, so it names all of the wait.
        let seconds = LONGEST_WAIT.as_secs();
        return Ok(Arrival::Lacking(format!(
            "as the coordinator sees it, {path:?} {lack} after {seconds} s"
        )));
    }
    Ok(Arrival::Whole)
}
