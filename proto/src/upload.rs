//! The worker's side of the call `Upload`.
//!
//! The worker sends a header that names a block. The coordinator answers `PROCEED` once it is ready for the block, or
//! says that it does not want it. The worker then sends the chunks and a trailer, and the coordinator answers a second
//! time when it has checked and stored them.
//!
//! The *chunks* are the bytes of the block, and the *trailer* has their length and hash. The generated code calls each
//! of these messages a [`Piece`], which has nothing to do with the pieces of a range.

use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use crate::Client;
use crate::v1::upload_request::Piece;
use crate::v1::{Header, Outcome, UploadReply, UploadRequest};

fn request(piece: Piece) -> UploadRequest {
    UploadRequest { piece: Some(piece) }
}

/// Waits for the coordinator's next answer. It is an error if the replies end without one.
async fn next_outcome(replies: &mut Streaming<UploadReply>) -> Result<Outcome, Status> {
    match replies.message().await? {
        Some(reply) => Ok(reply.outcome()),
        None => Err(Status::aborted("no verdict")),
    }
}

/// Sends a small block without waiting for `PROCEED`, so that the whole call is one packet each way. It succeeds
/// once the coordinator has the block or does not want it.
pub async fn upload_at_once(
    client: &mut Client,
    header: Header,
    pieces: Vec<Piece>,
) -> Result<(), Status> {
    let requests = std::iter::once(Piece::Header(header))
        .chain(pieces)
        .map(request);
    let mut replies = client
        .upload(tokio_stream::iter(requests))
        .await?
        .into_inner();
    while next_outcome(&mut replies).await? == Outcome::Proceed {}
    Ok(())
}

/// Sends the header, waits for `PROCEED`, and then sends the chunks and the trailer as `pieces` yields them. It
/// succeeds once the coordinator has the block or does not want it.
pub async fn upload_in_turn(
    client: &mut Client,
    header: Header,
    pieces: impl tokio_stream::Stream<Item = Piece>,
) -> Result<(), Status> {
    let (sender, rest) = mpsc::channel(1);
    let requests = tokio_stream::once(Piece::Header(header)).chain(ReceiverStream::new(rest));
    let mut replies = client.upload(requests.map(request)).await?.into_inner();
    if next_outcome(&mut replies).await? != Outcome::Proceed {
        return Ok(());
    }
    // The coordinator may answer before it has all the pieces, so the worker listens while it sends.
    let send_pieces = async move {
        let mut pieces = std::pin::pin!(pieces);
        while let Some(piece) = pieces.next().await {
            if sender.send(piece).await.is_err() {
                break;
            }
        }
        // This ends the stream of requests. The call itself ends only with the coordinator's answer.
        drop(sender);
        std::future::pending().await
    };
    tokio::select! {
        outcome = next_outcome(&mut replies) => outcome.map(drop),
        never = send_pieces => never,
    }
}
