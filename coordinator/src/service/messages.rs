//! Small conversions between the fields of messages and the coordinator's own types. Whatever a worker sends may be
//! malformed, so parsing gives a [`Status`] to answer with.

use matoms_proto::v1;
use matoms_search::Span;
use matoms_text::Label;
use tonic::Status;

use crate::queue::Refusal;

/// No more characters than this of a worker's own words go into the log.
const LONGEST_QUOTE: usize = 300;

pub fn parse_block(range: Option<v1::Range>) -> Result<Span, Status> {
    // A missing range becomes the one from 0 to 0, which is refused like any other bad one.
    let range = range.unwrap_or_default();
    Span::try_from(range).map_err(|error| Status::invalid_argument(format!("bad block: {error}")))
}

pub fn parse_hash(bytes: &[u8]) -> Result<[u8; 32], Status> {
    bytes
        .try_into()
        .map_err(|_| Status::invalid_argument("a hash has 32 bytes"))
}

/// Parses the name or the build of a worker.
pub fn parse_label(text: &str) -> Result<Label, Status> {
    text.parse::<Label>()
        .map_err(|error| Status::invalid_argument(error.to_string()))
}

/// Shortens, quotes and escapes a worker's words, so that they can be part of one line of the log.
pub fn quoted(words: &str) -> String {
    let shortened: String = words.chars().take(LONGEST_QUOTE).collect();
    format!("{shortened:?}")
}

/// What a worker is told of something that it has delivered.
pub fn outcome(was_of_use: bool) -> v1::Outcome {
    if was_of_use {
        v1::Outcome::Accepted
    } else {
        v1::Outcome::NotWanted
    }
}

pub fn upload_reply(outcome: v1::Outcome) -> v1::UploadReply {
    v1::UploadReply {
        outcome: outcome.into(),
    }
}

/// The answer to any call once the run is stopping. A worker tries again after it.
pub fn stopping() -> Status {
    Status::unavailable("the coordinator is stopping")
}

impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Unknown => Self::not_found(refusal.to_string()),
            Refusal::ShutOut => Self::permission_denied(refusal.to_string()),
            Refusal::Full => Self::resource_exhausted(refusal.to_string()),
        }
    }
}
