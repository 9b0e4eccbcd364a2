//! Computes a whole part and writes its files into the results folder, as [drafts](crate::drafts): files under names of
//! the worker's own, which the coordinator gives their final names.
//!
//! The files are checked, synced and closed before the coordinator hears of them. It renames those that it accepts
//! before it replies. So whatever the reply was, the worker then deletes any file that still has the name of one of its
//! drafts.

use std::time::{Duration, Instant};

use matoms_proto::v1::report_request::News;
use matoms_proto::{describe, v1};
use matoms_search::Span;
use matoms_store::block::{Digest, Unwritten, write_part_by};
use matoms_store::folder::{DraftName, FileEntry, PartWriter};
use tokio::sync::{OwnedSemaphorePermit, oneshot, watch};
use tonic::Code;

use crate::attempt::{Attempt, AttemptError};
use crate::drafts::DraftFolders;
use crate::error::Halt;

/// The least time between two reports of progress, so that a part with small blocks does not flood the coordinator.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// Computes the part of `attempt`, writes its drafts, and reports them. `computing` is the attempt's share of the
/// search threads, which is given back once only the disk is left to wait for.
pub async fn write_part(
    attempt: &Attempt,
    folders: DraftFolders,
    computing: OwnedSemaphorePermit,
) -> Result<(), AttemptError> {
    let level = attempt.level;
    let method = attempt.assignment.method;
    let part = attempt.assignment.span;
    let name = DraftName {
        lease: attempt.assignment.lease_id,
        attempt: rand::random(),
    };
    let wanted = attempt.still_wanted();
    // The channel holds the block that was computed last. Its initial value is never read.
    let (progress_sender, progress) = watch::channel(part);

    let writing = attempt.engine.spawn_blocking(move |engine| {
        let draft_path = |table| folders.path(name, table);
        let mut writer = PartWriter::drafting(level, part, draft_path).map_err(Unwritten::Disk)?;
        // The coordinator may be another user, so the drafts get the group and the permissions of the result files.
        for table in level.tables() {
            folders.share(name, table);
        }
        let on_block = |block| {
            progress_sender.send_replace(block);
        };
        let computation = engine.computation(level, method, &wanted);
        let written = write_part_by(computation, part, &mut writer, on_block)?;
        drop(computing);
        // Sealing syncs and closes the files. Dropping the drafts deletes them, which may hang, and `hold` moves that
        // off the async threads.
        let drafts = writer.seal(&written.census).map_err(Unwritten::Disk)?;
        Ok((engine.hold(drafts), written.digests))
    });

    match report_progress_until(attempt, progress, writing).await? {
        // Dropping `drafts` deletes the files, so it has to outlive the report.
        Ok((drafts, digests)) => report_drafts(attempt, name, &drafts.part.files, &digests).await,
        Err(Unwritten::Disk(error)) => report_disk_error(attempt, error.to_string()).await,
        Err(reason) => attempt.report_if_wrong(reason).await,
    }
}

/// Waits for the result of `writing`, and meanwhile tells the coordinator of the blocks that `progress` announces.
/// A block that follows the last report too closely is left out, unless it ends the part.
async fn report_progress_until<T>(
    attempt: &Attempt,
    mut progress: watch::Receiver<Span>,
    mut writing: oneshot::Receiver<T>,
) -> Result<T, AttemptError> {
    let mut last_report: Option<Instant> = None;
    loop {
        tokio::select! {
            biased;
            result = &mut writing => return Ok(result?),
            Ok(()) = progress.changed() => {}
        }
        let block = *progress.borrow_and_update();
        let ends_part = block.last() == attempt.assignment.span.last();
        let is_due = last_report.is_none_or(|at| at.elapsed() > PROGRESS_INTERVAL);
        if ends_part || is_due {
            last_report = Some(Instant::now());
            // A lost report of progress is no reason to lose the part.
            let _ = attempt.report(News::Progress(block.into())).await;
        }
    }
}

/// Tells the coordinator that the drafts are finished, with the size and hash of each file and the hash of each
/// block.
async fn report_drafts(
    attempt: &Attempt,
    name: DraftName,
    files: &[FileEntry],
    block_digests: &[Digest],
) -> Result<(), AttemptError> {
    let describe_file = |file: &FileEntry| v1::WrittenFile {
        bytes: file.bytes,
        sha256: file.sha256.0.into(),
    };
    let written = v1::Written {
        attempt: name.attempt,
        files: files.iter().map(describe_file).collect(),
        digests: block_digests.iter().map(|digest| digest.0.into()).collect(),
    };
    match attempt.report(News::Written(written)).await {
        Ok(_) => Ok(()),
        // The coordinator does not find on the disk what this machine has written.
        Err(status) if status.code() == Code::DataLoss => {
            Err(AttemptError::Fatal(Halt::Disk(describe(&status))))
        }
        Err(status) => Err(status.into()),
    }
}

/// Reports that the drafts could not be written. The worker stops only if the coordinator accepts that as a fault
/// of the disk. It may not be one, since the coordinator deletes the drafts of a lease that has ended.
async fn report_disk_error(attempt: &Attempt, cause: String) -> Result<(), AttemptError> {
    let answer = attempt.report(News::DiskError(cause.clone())).await?;
    if answer == v1::Outcome::Accepted {
        Err(AttemptError::Fatal(Halt::Disk(cause)))
    } else {
        Ok(())
    }
}
