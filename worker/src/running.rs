//! Runs one attempt to its end: it chooses how to compute and deliver the assignment, and heeds a cancellation.

use std::time::Duration;

use tokio::sync::OwnedSemaphorePermit;

use crate::assignment::Duty;
use crate::attempt::{Attempt, AttemptError};
use crate::engine::Permits;
use crate::{checking, streaming, writing};

/// The pause after a failed call. It keeps a lasting failure from becoming a busy loop.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

/// Runs `attempt`. It succeeds once the coordinator has the result or does not want it, and also if it is
/// cancelled.
pub async fn run(attempt: Attempt, permits: Permits) -> Result<(), AttemptError> {
    // This permit is held to the end of the function, through the pause.
    let _in_flight = permits.in_flight;
    // The search runs on other threads, and must end with the attempt even if that fails or is dropped.
    let stop_search = attempt.cancel.clone().drop_guard();
    let work = compute_and_deliver(&attempt, permits.computing);
    let result = match attempt.cancel.run_until_cancelled(work).await {
        Some(result) => result,
        None => Ok(()),
    };
    drop(stop_search);
    if let Err(AttemptError::Transient(_)) = result {
        tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
    }
    result
}

/// Does what the assignment asks for. `computing` is the attempt's share of the search threads. Each kind of search
/// gives it back as soon as it has only the network or the disk left to wait for.
async fn compute_and_deliver(
    attempt: &Attempt,
    computing: OwnedSemaphorePermit,
) -> Result<(), AttemptError> {
    // A proof may be able to read the block from the result files, and then nothing has to be computed.
    if checking::prove_stored_block(attempt).await? {
        return Ok(());
    }
    match (attempt.assignment.duty, &attempt.draft_folders) {
        (Duty::Digest, _) => checking::report_digest(attempt, computing).await,
        (Duty::Write, Some(folders)) => {
            writing::write_part(attempt, folders.clone(), computing).await
        }
        // A part is leased only to a worker that has draft folders, so the second case does not arise.
        (Duty::Upload, _) | (Duty::Write, None) => {
            streaming::stream_block(attempt, computing).await
        }
    }
}
