//! The gRPC service `Checker`, for runs that prove or recompute.
//!
//! `Orders` is a poll whose answer also names the method of each lease. `ReadBack` reports the proof of a block whose
//! splits are stored: the worker has read it from the result files and checked it, so it has no bytes to deliver.

use matoms_proto::v1;
use matoms_proto::v1::checker_server::Checker;
use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_store::evidence::{BlockBytes, Method};
use tonic::{Request, Response, Status};

use super::Service;
use super::messages::{outcome, parse_block, parse_hash, upload_reply};
use super::polling::duties;
use super::recording::attest;
use crate::hub::Hub;
use crate::queue::{BlockClaim, LeaseId, Queue, Refusal, WorkerId};

#[tonic::async_trait]
impl Checker for Service {
    async fn orders(
        &self,
        request: Request<v1::PollRequest>,
    ) -> Result<Response<v1::OrdersReply>, Status> {
        let worker = self.hold_poll(request).await?;
        let hub = &self.hub;
        let reply = hub.with_queue(|queue, _| orders(hub, queue, worker))?;
        Ok(Response::new(reply))
    }

    async fn read_back(
        &self,
        request: Request<v1::ReadBackReport>,
    ) -> Result<Response<v1::UploadReply>, Status> {
        let report = request.into_inner();
        let claim = BlockClaim {
            worker: WorkerId(report.worker_id),
            lease: LeaseId(report.lease_id),
            block: parse_block(report.block)?,
        };
        let digest = Digest(parse_hash(&report.digest)?);
        let was_of_use = self.hub.with_queue(|queue, now| {
            // The block may have been replaced since the lease was granted, and then the worker has read the old bytes.
            let is_asked_for = queue.holds(claim)
                && queue.method(claim.worker, claim.lease) == Some(Method::Proof)
                && queue.digest_to_read(claim.block) == Some(digest);
            if is_asked_for {
                // The proof goes on record first, since the queue may end the lease that says which method it was.
                attest(&self.hub, queue, claim, digest);
                queue.handle_read_back(now, claim);
            }
            is_asked_for
        });
        Ok(Response::new(upload_reply(outcome(was_of_use))))
    }
}

/// The worker's leases and duties, with an order for each lease whose method is not the search.
fn orders(hub: &Hub, queue: &Queue, worker: WorkerId) -> Result<v1::OrdersReply, Refusal> {
    let mut orders = Vec::new();
    for (lease, blocks) in queue.assignment(worker)?.leases {
        match queue.method(worker, lease) {
            Some(Method::Proof) => {
                let to_read = blocks
                    .into_iter()
                    .filter_map(|block| bytes_to_read(hub, queue, block))
                    .collect();
                orders.push(v1::Order::new(lease.0, Method::Proof, to_read));
            }
            Some(Method::Plain) => orders.push(v1::Order::new(lease.0, Method::Plain, Vec::new())),
            _ => {}
        }
    }
    let duties = duties(queue, worker, hub.done.is_cancelled())?;
    Ok(v1::OrdersReply::new(duties, orders))
}

/// The part in which a proof finds `block`, and the digest that it should have. It is `None` if the proof reads
/// nothing.
fn bytes_to_read(hub: &Hub, queue: &Queue, block: Span) -> Option<v1::Stored> {
    let part = hub.spool.grid.part_of(block.first())?;
    let digest = queue.digest_to_read(block)?;
    Some(v1::Stored::new(part, BlockBytes { block, digest }))
}
