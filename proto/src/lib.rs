//! What coordinator and workers share: the gRPC protocol, its limits, and the join file.
//!
//! A join file is all that a client needs. It names one coordinator, and its token never travels in plain text unless the
//! caller allows that:
//!
//! ```
//! use matoms_proto::{Address, ConnectError, Join, Secret, v1};
//!
//! async fn share_done(join: &Join) -> Result<f64, Box<dyn std::error::Error>> {
//!     // `false` refuses a connection in plain text.
//!     Ok(join.client(false)?.status(v1::StatusRequest {}).await?.into_inner().share_done)
//! }
//!
//! # #[tokio::main]
//! # async fn main() {
//! // A real one comes from `Join::read`, and has a certificate.
//! let address: Address = "127.0.0.1:7460".parse().unwrap();
//! let join = Join { address, token: Secret("token".into()), certificate: None, finished_at: None };
//! let refusal = share_done(&join).await.unwrap_err();
//! assert!(matches!(refusal.downcast_ref(), Some(ConnectError::PlainText)));
//! # }
//! ```
#![deny(missing_docs)]

mod client;
mod compat;
mod convert;
mod join;
mod json;
mod orders;
mod standing;
mod status;
mod upload;

pub use client::{
    CheckerClient, Client, ConnectError, Transport, VerdictsClient, WatchClient, WriterClient,
    describe, is_wrong_certificate,
};
#[allow(deprecated)]
pub use compat::{Label, LabelError, human};
pub use join::{Address, Join, JoinError, Secret};
#[doc(hidden)]
pub use json::Named;
pub use orders::METHODS_KEY;
pub use standing::{Overview, Standing};
pub use upload::{upload_at_once, upload_in_turn};

/// The generated messages and services.
#[allow(missing_docs, reason = "the comments are those of the .proto files")]
pub mod v1 {
    tonic::include_proto!("matoms.v1");
}

/// The encoded descriptors of all `.proto` files, which the coordinator serves for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The version that a worker names in its `Hello`, the call with which it introduces itself. It goes up when old and
/// new programs can no longer work together.
pub const PROTOCOL_VERSION: u32 = 1;

/// The name in the coordinator's certificate. Workers trust that one certificate, so the name
/// need not follow the coordinator from host to host.
pub const SERVER_NAME: &str = "matoms";

/// The size in bytes of the largest message that a coordinator reads. It bounds the memory that one call can take,
/// and leaves ample room for a chunk.
pub const MESSAGE_LIMIT: usize = 1 << 20;
/// How many bytes of a block a worker puts in one message. Larger chunks need fewer messages, and more memory on
/// both sides.
pub const CHUNK_BYTES: usize = 1 << 18;
/// The most calls that one connection may have open. A worker keeps its uploads within this number.
pub const STREAM_LIMIT: u32 = 128;

/// The longest time for which a coordinator holds back its reply to a poll, the call with which a worker asks for its
/// leases and keeps them. It replies sooner if the leases change, or if a quarter of the lease timeout is less.
pub const LONGEST_POLL: std::time::Duration = std::time::Duration::from_secs(5);
