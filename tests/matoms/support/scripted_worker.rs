//! A worker inside the test's own process, which makes one call to the coordinator whenever the test says so.
//!
//! It speaks the real protocol, but does nothing in the background: it sends no heartbeat unless the test polls. So
//! a test decides exactly which blocks arrive, in which order, and with which mistakes.

use std::io::Write;

use matoms_proto::v1::upload_request::Piece;
use matoms_proto::v1::{self, Header, HelloRequest, Outcome};
use matoms_proto::{CHUNK_BYTES, Client, PROTOCOL_VERSION};
use matoms_results::block::Hashed;
use matoms_results::{FORMAT_VERSION, Level};
use matoms_search::Span;
use tokio::runtime::Runtime;
use tonic::{Code, Status};

use crate::crowd::stall;
use crate::harness::{Lab, wait_for};
use crate::support::blocks::Block;

/// A client of the coordinator of the folder `cluster`.
pub struct ScriptedWorker {
    pub runtime: Runtime,
    client: Client,
    /// What [`Self::greet`] sends. A test may change it first. All other calls use its `worker_id`.
    pub hello: HelloRequest,
}

impl ScriptedWorker {
    /// A worker that has not said hello yet.
    pub fn new(lab: &Lab, name: &str) -> Self {
        let runtime = runtime_with_one_thread();
        let join = lab.join_file();
        let client = runtime.block_on(async { join.client(false).unwrap() });
        let hello = HelloRequest {
            protocol_version: PROTOCOL_VERSION,
            format_version: FORMAT_VERSION,
            worker_id: rand::random(),
            name: name.into(),
            build: "scripted".into(),
            threads: 1,
        };
        Self {
            runtime,
            client,
            hello,
        }
    }

    /// A worker that the coordinator has admitted.
    pub fn joined(lab: &Lab, name: &str) -> Self {
        let mut worker = Self::new(lab, name);
        worker.greet().unwrap();
        worker
    }

    /// Says hello, which registers the worker unless the coordinator refuses it.
    pub fn greet(&mut self) -> Result<(), Status> {
        let call = self.client.hello(self.hello.clone());
        self.runtime.block_on(call)?;
        Ok(())
    }

    /// Sends one heartbeat. The reply lists all of the worker's leases.
    pub fn poll(&mut self) -> Result<v1::PollReply, Status> {
        let request = v1::PollRequest {
            worker_id: self.hello.worker_id,
            ..Default::default()
        };
        let reply = self.runtime.block_on(self.client.poll(request))?;
        Ok(reply.into_inner())
    }

    /// Hands its leases back, which must succeed.
    pub fn leave(self) {
        self.try_to_leave().unwrap();
    }

    /// Hands its leases back, which fails if the coordinator is gone.
    pub fn try_to_leave(mut self) -> Result<(), Status> {
        let request = v1::LeaveRequest {
            worker_id: self.hello.worker_id,
        };
        self.runtime.block_on(self.client.leave(request))?;
        Ok(())
    }

    /// The header of an upload for the first block of `lease`.
    pub fn header_for(&self, lease: &v1::Lease) -> Header {
        Header {
            worker_id: self.hello.worker_id,
            lease_id: lease.id,
            block: Some(lease.blocks[0]),
        }
    }

    /// The header of an upload for the lowest block in `reply`, if that lists any lease.
    pub fn lowest_header(&self, reply: &v1::PollReply) -> Option<Header> {
        let headers = reply.leases.iter().map(|lease| self.header_for(lease));
        headers.min_by_key(|header| block_of(header).first())
    }

    /// Polls until it has a lease, and returns the header of an upload for its lowest block.
    pub fn await_lease(&mut self) -> Header {
        wait_for("a lease", || {
            let reply = self.poll().unwrap();
            self.lowest_header(&reply)
        })
    }

    /// Sends `messages` as one upload, and returns the outcome in the coordinator's last reply.
    pub fn send(&mut self, messages: Vec<Piece>) -> Result<Outcome, Status> {
        let requests = messages
            .into_iter()
            .map(|piece| v1::UploadRequest { piece: Some(piece) });
        self.runtime.block_on(async {
            let response = self.client.upload(tokio_stream::iter(requests)).await?;
            let mut replies = response.into_inner();
            let mut outcome = Outcome::Unspecified;
            while let Some(reply) = replies.message().await? {
                outcome = reply.outcome();
            }
            Ok(outcome)
        })
    }

    /// Computes its lowest leased block, lets `spoil` change it, and uploads it.
    pub fn deliver(
        &mut self,
        level: Level,
        spoil: impl FnOnce(&mut Block),
    ) -> Result<Outcome, Status> {
        let header = self.await_lease();
        let mut block = Block::new(level, block_of(&header));
        spoil(&mut block);
        self.send(upload_messages(header, &block.bytes()))
    }

    /// Delivers so many blocks, and asserts that each is accepted.
    #[track_caller]
    pub fn deliver_accepted(&mut self, blocks: usize, level: Level, spoil: fn(&mut Block)) {
        for _ in 0..blocks {
            assert_eq!(self.deliver(level, spoil).unwrap(), Outcome::Accepted);
        }
    }

    /// Delivers a block, and asserts that the coordinator answers by shutting this worker out.
    #[track_caller]
    pub fn deliver_and_be_shut_out(&mut self, level: Level, spoil: fn(&mut Block)) {
        let refusal = self.deliver(level, spoil).unwrap_err();
        assert_eq!(refusal.code(), Code::PermissionDenied);
    }
}

/// The positions of the block that `header` announces.
pub fn block_of(header: &Header) -> Span {
    header.block.unwrap().try_into().unwrap()
}

/// The hash of `bytes` as the protocol carries it.
pub fn digest_of(bytes: &[u8]) -> [u8; 32] {
    let mut hashed = Hashed::new(std::io::sink());
    hashed.write_all(bytes).unwrap();
    hashed.digest().0
}

/// The messages of a well-formed upload of any bytes: the header, the chunks, and a trailer that fits them.
pub fn upload_messages(header: Header, bytes: &[u8]) -> Vec<Piece> {
    let mut messages = vec![Piece::Header(header)];
    for chunk in bytes.chunks(CHUNK_BYTES) {
        messages.push(Piece::Chunk(chunk.to_vec().into()));
    }
    let trailer = v1::Trailer {
        length: bytes.len() as u64,
        digest: digest_of(bytes).into(),
    };
    messages.push(Piece::Trailer(trailer));
    messages
}

/// Starts workers with the ids `0..workers` that keep in touch and never deliver, as [`stall`] describes.
/// They last as long as the runtime that is returned.
pub fn stalled_workers(lab: &Lab, workers: u64, uploads: usize) -> Runtime {
    let runtime = runtime_with_one_thread();
    let join = lab.join_file();
    for worker_id in 0..workers {
        runtime.spawn(stall(join.clone(), worker_id, uploads));
    }
    runtime
}

/// A runtime with a thread of its own, which serves its connections while the test does other things.
fn runtime_with_one_thread() -> Runtime {
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()
        .unwrap()
}
