//! The two kinds of attempt that send no rows, because the coordinator only wants to compare a hash: reading a
//! block back from the result files, and computing a block for its digest.

use std::io;

use matoms_proto::v1;
use matoms_proto::v1::report_request::News;
use matoms_store::block::{Hashed, read_back};
use matoms_store::evidence::BlockBytes;
use tokio::sync::OwnedSemaphorePermit;

use crate::attempt::{Attempt, AttemptError};

/// Reads the block from the result files and checks it. If it passes and has the hash that the lease names, this
/// tells the coordinator and returns `true`.
///
/// It returns `false` if the assignment names no stored block, if the worker has no access to the files, or if they
/// hold anything else. In the last case this machine may only see the files late, or wrongly. So it blames nobody,
/// and the caller computes the block.
pub async fn prove_stored_block(attempt: &Attempt) -> Result<bool, AttemptError> {
    let assignment = attempt.assignment;
    let Some(stored) = assignment.stored else {
        return Ok(false);
    };
    // Only a worker that writes its own files knows where the results folder is.
    let Some(folders) = &attempt.draft_folders else {
        return Ok(false);
    };
    // The report goes to the service `Checker`, which a worker has only in a run that proves or recomputes.
    let Some(checker) = &attempt.clients.checker else {
        return Ok(false);
    };

    let block = assignment.span;
    let root = folders.root.clone();
    let wanted = attempt.still_wanted();
    let reading = attempt.engine.spawn_blocking(move |engine| {
        engine
            .pool
            .install(|| read_back(&root, stored.part, block, &wanted))
    });
    let digest_on_disk = reading.await?.ok();
    if digest_on_disk != Some(stored.digest) {
        return Ok(false);
    }

    let bytes = BlockBytes {
        block,
        digest: stored.digest,
    };
    let report = v1::ReadBackReport::new(attempt.worker_id, assignment.lease_id, bytes);
    checker.clone().read_back(report).await?;
    Ok(true)
}

/// Computes the block without keeping its bytes, and reports their hash and the number of factorizations. `computing`
/// is the attempt's share of the search threads, which it gives back before it reports.
pub async fn report_digest(
    attempt: &Attempt,
    computing: OwnedSemaphorePermit,
) -> Result<(), AttemptError> {
    let level = attempt.level;
    let assignment = attempt.assignment;
    let wanted = attempt.still_wanted();
    let search = attempt.engine.spawn_blocking(move |engine| {
        let mut hashed = Hashed::new(io::sink());
        let computation = engine.computation(level, assignment.method, &wanted);
        let census = computation.write(assignment.span, &mut hashed)?;
        drop(computing);
        Ok(v1::Computed {
            block: Some(assignment.span.into()),
            digest: hashed.digest().0.into(),
            factorizations: census.iter().map(|row| row.factorizations).sum(),
        })
    });
    match search.await? {
        Ok(computed) => {
            attempt.report(News::Computed(computed)).await?;
            Ok(())
        }
        Err(reason) => attempt.report_if_wrong(reason).await,
    }
}
