//! A stalled worker: one that keeps in touch with its coordinator and never delivers a block.
//!
//! The tests and the benchmarks start many of them as tasks, to show that they hold nobody up. The benchmarks
//! include this file by its path, so it uses nothing else of the tests.

use std::collections::BTreeSet;

use matoms_proto::v1::upload_request::Piece;
use matoms_proto::v1::{self, Header, HelloRequest};
use matoms_proto::{Client, Join, PROTOCOL_VERSION};
use matoms_results::FORMAT_VERSION;
use tokio::task::JoinSet;
use tokio_stream::StreamExt;
use tonic::Status;

/// Joins as `stalled-ID`, and polls until the run is done or the coordinator refuses. For the first block
/// of each lease, it opens as many as `uploads` uploads that never get beyond their header.
pub async fn stall(join: Join, worker_id: u64, uploads: usize) -> Result<(), Status> {
    let mut client = join.client(false).unwrap();
    let hello = HelloRequest {
        protocol_version: PROTOCOL_VERSION,
        format_version: FORMAT_VERSION,
        worker_id,
        name: format!("stalled-{worker_id}"),
        build: "puppet".into(),
        threads: 1,
    };
    client.hello(hello).await?;

    // Dropping this set ends the uploads.
    let mut open_uploads = JoinSet::new();
    let mut known_leases = BTreeSet::new();
    let mut revision = 0;
    loop {
        let request = v1::PollRequest {
            worker_id,
            revision,
            failures: Vec::new(),
        };
        let reply = client.poll(request).await?.into_inner();
        if reply.done {
            return Ok(());
        }
        revision = reply.revision;
        for lease in &reply.leases {
            let is_new = known_leases.insert(lease.id);
            if !is_new {
                continue;
            }
            let header = Header {
                worker_id,
                lease_id: lease.id,
                block: Some(lease.blocks[0]),
            };
            for _ in 0..uploads {
                let own_connection = join.client(false).unwrap();
                open_uploads.spawn(send_only_the_header(own_connection, header));
            }
        }
    }
}

/// Starts an upload, and keeps it open until the task is cancelled.
async fn send_only_the_header(mut client: Client, header: Header) -> Result<(), Status> {
    let first = v1::UploadRequest {
        piece: Some(Piece::Header(header)),
    };
    let requests = tokio_stream::once(first).chain(tokio_stream::pending());
    let _replies = client.upload(requests).await?;
    std::future::pending().await
}
