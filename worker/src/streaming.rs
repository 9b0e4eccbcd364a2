//! Computes one block and uploads it as it comes.
//!
//! The search runs on other threads and puts its bytes into a queue of bounded length, from which the upload takes
//! them. A slow network therefore slows the search down, and the memory stays bounded. The last message is a trailer
//! with the length and the hash. A search that fails sends none, so the coordinator never takes the beginning of a
//! block for the whole. The generated code calls each message a [`Piece`].

use std::io::{self, Write};
use std::sync::Arc;

use matoms_proto::v1::upload_request::Piece;
use matoms_proto::{CHUNK_BYTES, upload_at_once, upload_in_turn, v1};
use matoms_store::block::{Hashed, Unwritten};
use tokio::sync::oneshot::error::TryRecvError;
use tokio::sync::{Notify, OwnedSemaphorePermit, mpsc, oneshot};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use crate::attempt::{Attempt, AttemptError};

/// How many chunks of a block may wait for the network before its search has to wait too. They make 8 MiB. More
/// would ride out longer delays of the network, and take more memory for each attempt.
const QUEUED_CHUNKS: usize = 32;

/// A writer that cuts its bytes into messages of [`CHUNK_BYTES`], and queues them. It blocks while the queue is
/// full.
struct Chunker {
    /// The bytes that are not queued yet.
    chunk: Vec<u8>,
    queue: mpsc::Sender<Piece>,
    /// This is notified whenever a message finds the queue full.
    queue_is_full: Arc<Notify>,
}

impl Chunker {
    /// Queues one message. It fails if the upload has ended.
    fn send(&self, piece: Piece) -> io::Result<()> {
        if self.queue.capacity() == 0 {
            self.queue_is_full.notify_one();
        }
        self.queue
            .blocking_send(piece)
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for Chunker {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(CHUNK_BYTES - self.chunk.len());
        self.chunk.extend_from_slice(&bytes[..taken]);
        if self.chunk.len() == CHUNK_BYTES {
            self.flush()?;
            self.chunk.reserve_exact(CHUNK_BYTES);
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        let chunk = std::mem::take(&mut self.chunk);
        if chunk.is_empty() {
            Ok(())
        } else {
            self.send(Piece::Chunk(chunk.into()))
        }
    }
}

/// Computes the block of `attempt` and uploads it. `computing` is the attempt's share of the search threads, which is
/// given back when the search is over.
pub async fn stream_block(
    attempt: &Attempt,
    computing: OwnedSemaphorePermit,
) -> Result<(), AttemptError> {
    let (sender, queued) = mpsc::channel(QUEUED_CHUNKS);
    let queue_is_full = Arc::new(Notify::new());
    let chunker = Chunker {
        chunk: Vec::new(),
        queue: sender,
        queue_is_full: queue_is_full.clone(),
    };
    let mut search = start_search(attempt, chunker, computing);

    // The coordinator lets only a few uploads send at once. So this one does not start before it has plenty to
    // send, which is when the queue is full or the search is over.
    let search_has_succeeded = tokio::select! {
        () = queue_is_full.notified() => false,
        searched = &mut search => match searched? {
            Ok(()) => true,
            Err(reason) => return attempt.report_if_wrong(reason).await,
        },
    };
    let Err(upload_error) = upload(attempt, queued).await else {
        return Ok(());
    };
    if search_has_succeeded {
        return Err(upload_error.into());
    }
    // A search that fails midway ends its upload early. Then the search is the failure to report.
    match search.try_recv() {
        Err(TryRecvError::Closed) => Err(AttemptError::Crash),
        Ok(Err(wrong @ Unwritten::Wrong { .. })) => attempt.report_if_wrong(wrong).await,
        _ => Err(upload_error.into()),
    }
}

/// Starts a search that writes the block into `chunker`, and then the trailer. The receiver tells how it has ended.
fn start_search(
    attempt: &Attempt,
    chunker: Chunker,
    computing: OwnedSemaphorePermit,
) -> oneshot::Receiver<Result<(), Unwritten>> {
    let level = attempt.level;
    let assignment = attempt.assignment;
    let wanted = attempt.still_wanted();
    attempt.engine.spawn_blocking(move |engine| {
        let mut output = Hashed::new(chunker);
        let computation = engine.computation(level, assignment.method, &wanted);
        computation.write(assignment.span, &mut output)?;
        drop(computing);
        // This fails only once the upload has ended, and the upload then tells why.
        send_trailer(&mut output).map_err(|_| Unwritten::Abandoned)
    })
}

/// Queues the last chunk, and after it the trailer that commits the block.
fn send_trailer(output: &mut Hashed<Chunker>) -> io::Result<()> {
    let trailer = v1::Trailer {
        length: output.count(),
        digest: output.digest().0.into(),
    };
    output.flush()?;
    output.inner.send(Piece::Trailer(trailer))
}

/// Sends the `queued` messages to the coordinator. At level `counts` a block has only its census, and is so small that
/// it is sent without waiting for the coordinator to be ready.
async fn upload(attempt: &Attempt, queued: mpsc::Receiver<Piece>) -> Result<(), Status> {
    let header = v1::Header {
        worker_id: attempt.worker_id,
        lease_id: attempt.assignment.lease_id,
        block: Some(attempt.assignment.span.into()),
    };
    let pieces = ReceiverStream::new(queued);
    let mut client = attempt.clients.uploads.clone();
    if attempt.level.row_table().is_some() {
        upload_in_turn(&mut client, header, pieces).await
    } else {
        let all_pieces = pieces.collect().await;
        upload_at_once(&mut client, header, all_pieces).await
    }
}
