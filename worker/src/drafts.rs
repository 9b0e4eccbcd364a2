//! The folders in which a worker writes its own files, and how it shows that it can.
//!
//! A worker writes *drafts*: files under names of its own, which the coordinator renames once it accepts them. The
//! coordinator keeps a folder of drafts for each table that the run stores, such as the census. Before a worker gets a
//! part to write, it *enlists*. It creates an empty draft with a random name, a *probe*, in each of these folders, and
//! the coordinator looks for them. That shows that both see the same results folder. The probes are deleted whatever
//! the outcome.

use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use matoms_proto::v1::report_request::News;
use matoms_proto::{WriterClient, describe, v1};
use matoms_store::folder::{Draft, DraftName, nfs, share_like};
use matoms_store::threads::Held;
use matoms_store::{Level, Table};
use tokio::sync::oneshot::error::RecvError;
use tonic::{Code, Status};

use crate::engine::Engine;
use crate::error::Halt;

/// How long to wait for a shared disk to show the folders that the coordinator has made. A longer wait would delay
/// the error for a wrong `--write-to`.
const WAIT_FOR_FOLDERS: Duration = Duration::from_secs(2);

/// The lease id of a probe, and of a report that belongs to no lease.
const NO_LEASE: u64 = 0;

/// The coordinator's folders for drafts, as this machine sees them.
#[derive(Clone)]
pub struct DraftFolders {
    /// The results folder, which holds all the others.
    pub root: PathBuf,
    /// The folder for each table of the run's level.
    by_table: Vec<(Table, PathBuf)>,
}

/// How enlisting has ended, if no call has failed.
pub enum Enlistment {
    /// The coordinator has found the probes.
    Accepted(DraftFolders),
    /// The worker cannot write to the coordinator's folder, and has to stop.
    Failed(Halt),
}

impl DraftFolders {
    /// Shows the coordinator that `root` is its results folder, and that this worker can write there.
    pub async fn enlist(
        mut client: WriterClient,
        worker_id: u64,
        level: Level,
        root: &Path,
        engine: &Arc<Engine>,
    ) -> Result<Enlistment, Status> {
        let folder_names = ask_for_folder_names(&mut client).await?;
        let folders = Self::new(root, level, &folder_names)?;
        let probe_name = DraftName {
            lease: NO_LEASE,
            attempt: rand::random(),
        };

        let started = Instant::now();
        let probes = loop {
            match folders.create_probes(probe_name, engine).await? {
                Ok(probes) => break probes,
                Err(error) if is_missing_folder(&error) => {
                    // A coordinator deletes the folders as it ends. If that is the reason, this call fails.
                    ask_for_folder_names(&mut client).await?;
                    if started.elapsed() > WAIT_FOR_FOLDERS {
                        // The message names the first folder as an example. The one that was missing may be another.
                        let cause = format!("it lacks {:?}", folder_names[0]);
                        return Ok(wrong_folder(root, cause));
                    }
                    tokio::time::sleep(WAIT_FOR_FOLDERS / 10).await;
                }
                Err(error) => {
                    report_disk_error(&mut client, worker_id, error.to_string()).await?;
                    return Ok(Enlistment::Failed(Halt::Disk(error.to_string())));
                }
            }
        };

        let request = v1::EnlistRequest {
            worker_id,
            attempt: probe_name.attempt,
        };
        let reply = client.enlist(request).await;
        // Dropping the probes deletes them. The worker waits for that, since it may be about to exit, and must
        // leave nothing in somebody else's folder.
        let deleting = engine.spawn_blocking(move |_| drop(probes.into_inner()));
        deleting.await.map_err(crashed)?;
        match reply {
            Ok(_) => Ok(Enlistment::Accepted(folders)),
            // With this code the coordinator says that it has found no probe.
            Err(status) if status.code() == Code::FailedPrecondition => {
                Ok(wrong_folder(root, describe(&status)))
            }
            Err(status) => Err(status),
        }
    }

    /// Takes the coordinator's `names` of the folders, if there is one for each table and none leads out of `root`.
    /// Both faults get the same error, although its text speaks only of the second.
    fn new(root: &Path, level: Level, names: &[String]) -> Result<Self, Status> {
        let all_stay_within = names.iter().all(|name| stays_within(Path::new(name)));
        if names.len() != level.tables().count() || !all_stay_within {
            return Err(Status::invalid_argument(
                "it names folders outside the results folder",
            ));
        }
        let paths = names.iter().map(|name| root.join(name));
        Ok(Self {
            root: root.to_owned(),
            by_table: level.tables().zip(paths).collect(),
        })
    }

    /// Creates a probe in each folder, on a thread that may block. The inner error is that of the disk, and the
    /// outer one means that the thread has panicked.
    async fn create_probes(
        &self,
        name: DraftName,
        engine: &Arc<Engine>,
    ) -> Result<matoms_store::Result<Held<Vec<Draft>>>, Status> {
        let folders = self.clone();
        let creating = engine.spawn_blocking(move |engine| {
            let mut probes = Vec::new();
            for &(table, _) in &folders.by_table {
                let path = folders.path(name, table);
                // NFS may still remember that the folder was missing at an earlier try.
                nfs::look_again(&path);
                probes.push(Draft::named(&path)?);
                folders.share(name, table);
            }
            // Dropping a probe deletes its file, which may hang. `hold` moves that off the async threads.
            Ok(engine.hold(probes))
        });
        creating.await.map_err(crashed)
    }

    /// Gives a draft the group and the permissions of the folder in `root` that holds its table's finished files, which
    /// is not the folder of drafts. The coordinator may be another user, who could not do this afterwards.
    pub fn share(&self, name: DraftName, table: Table) {
        share_like(&self.path(name, table), &self.root.join(table.name()));
    }

    /// Returns the path of the draft `name` of `table`, which must be a table of the run's level.
    pub fn path(&self, name: DraftName, table: Table) -> PathBuf {
        let entry = self.by_table.iter().find(|(other, _)| *other == table);
        let (_, folder) = entry.expect("a table of the level");
        folder.join(name.of(table))
    }
}

/// Asks where the drafts of each table go. The names are relative to the results folder.
async fn ask_for_folder_names(client: &mut WriterClient) -> Result<Vec<String>, Status> {
    let reply = client.folders(v1::FoldersRequest {}).await?;
    Ok(reply.into_inner().folders)
}

/// Whether `path` is made of plain names, so that it cannot lead out of the folder to which it is joined.
fn stays_within(path: &Path) -> bool {
    path.components()
        .all(|component| matches!(component, Component::Normal(_)))
}

fn is_missing_folder(error: &matoms_store::Error) -> bool {
    match error {
        matoms_store::Error::Io { cause, .. } => {
            matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
        }
        _ => false,
    }
}

/// The outcome if `root` is not the coordinator's results folder. `Halt::Other` means just that, "another folder", and
/// is no catch-all.
fn wrong_folder(root: &Path, cause: String) -> Enlistment {
    Enlistment::Failed(Halt::Other {
        folder: root.to_owned(),
        cause,
    })
}

/// The error for work on another thread that has panicked.
fn crashed(_: RecvError) -> Status {
    Status::internal("the worker crashed")
}

/// Tells the coordinator that a probe could not be written.
async fn report_disk_error(
    client: &mut WriterClient,
    worker_id: u64,
    cause: String,
) -> Result<(), Status> {
    let request = v1::ReportRequest {
        worker_id,
        lease_id: NO_LEASE,
        news: Some(News::DiskError(cause)),
    };
    client.report(request).await?;
    Ok(())
}
