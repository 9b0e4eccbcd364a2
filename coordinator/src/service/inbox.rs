//! The messages of one upload, with a way to look ahead.
//!
//! An upload is a header, some chunks and a trailer, and the protocol calls each of these a `Piece`. A small block
//! often arrives in one packet, and can then be dealt with before the call returns. To find that out, the inbox reads
//! the messages that are there already, and hands them out later.

use std::collections::VecDeque;

use matoms_proto::v1::UploadRequest;
use matoms_proto::v1::upload_request::Piece;
use tonic::{Status, Streaming};

/// The shortest upload has this many messages: a header, one chunk and a trailer.
const FEWEST_MESSAGES: usize = 3;

pub struct Inbox {
    /// The messages that have been read ahead, and not handed out yet.
    read_ahead: VecDeque<Result<Piece, Status>>,
    stream: Streaming<UploadRequest>,
}

/// Unwraps a message. The end of the stream is an error, since nobody reads on after the trailer.
fn piece_of(message: Option<UploadRequest>) -> Result<Piece, Status> {
    match message {
        Some(UploadRequest { piece: Some(piece) }) => Ok(piece),
        _ => Err(Status::aborted("the upload ends without a trailer")),
    }
}

impl Inbox {
    pub fn new(stream: Streaming<UploadRequest>) -> Self {
        Self {
            read_ahead: VecDeque::new(),
            stream,
        }
    }

    /// Whether a block of one chunk has arrived up to its trailer. It does not wait for any message.
    pub async fn has_whole_block(&mut self) -> bool {
        while self.read_ahead.len() < FEWEST_MESSAGES {
            // The second branch is always ready, so it is taken exactly if no message is.
            tokio::select! {
                biased;
                message = self.stream.message() => self.read_ahead.push_back(message.and_then(piece_of)),
                () = std::future::ready(()) => break,
            }
        }
        matches!(self.read_ahead.back(), Some(Ok(Piece::Trailer(_))))
    }

    /// Waits for the next message. Nothing is lost if the wait is given up.
    pub async fn next(&mut self) -> Result<Piece, Status> {
        match self.read_ahead.pop_front() {
            Some(piece) => piece,
            None => piece_of(self.stream.message().await?),
        }
    }
}
