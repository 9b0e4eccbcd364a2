//! The gRPC service `Writer`, for workers that write their own files into the results folder.
//!
//! Such a worker asks for the `Folders` to write in, puts a probe file there, and calls `Enlist`. If the coordinator
//! sees the probe, both have the same folder. The worker then polls with `Duties`, and sends a `Report` of all that it
//! does. A worker that streams also sends its digests this way, in a run that proves or recomputes.

use matoms_proto::v1::report_request::News as Report;
use matoms_proto::v1::writer_server::Writer;
use matoms_proto::v1::{self, Outcome};
use matoms_store::block::Digest;
use matoms_store::folder::DraftName;
use matoms_text::Label;
use tonic::{Request, Response, Status};

use super::Service;
use super::arrival::{Arrival, ExpectedFile, wait_for_files};
use super::listener::connection_of;
use super::messages::{outcome, parse_block, parse_hash, quoted, stopping, upload_reply};
use super::recording::{deliver, new_vote, shut_out};
use super::written::receive_part;
use crate::disk::spool::{PROBE_LEASE, Record};
use crate::hub::Hub;
use crate::hub::news::News;
use crate::queue::{BlockClaim, Delivery, Duty, LeaseId, Refusal, WorkerId};

/// The number of factorizations that comes with a digest is unchecked. It counts for no more than this in the
/// statistics, so that a wrong one cannot make them overflow.
const MOST_FACTORIZATIONS: u64 = 1 << 40;

#[tonic::async_trait]
impl Writer for Service {
    async fn folders(
        &self,
        _: Request<v1::FoldersRequest>,
    ) -> Result<Response<v1::FoldersReply>, Status> {
        if self.hub.stop.is_cancelled() {
            return Err(stopping());
        }
        let folders = self.hub.spool.parts.relative_folders();
        let folders = folders.map(|folder| folder.to_string_lossy().into());
        Ok(Response::new(v1::FoldersReply {
            folders: folders.collect(),
        }))
    }

    async fn enlist(
        &self,
        request: Request<v1::EnlistRequest>,
    ) -> Result<Response<v1::EnlistReply>, Status> {
        let hub = &self.hub;
        let v1::EnlistRequest { worker_id, attempt } = request.into_inner();
        let name = DraftName {
            lease: PROBE_LEASE.0,
            attempt,
        };
        let paths = hub.spool.parts.draft_paths(name).into_iter();
        // There is one probe for each table. It need only exist, so any size will do.
        let probes = paths.map(|path| ExpectedFile { path, bytes: 0 }).collect();
        // There is no lease that could end, so the probes stay wanted for all of the wait.
        match wait_for_files(hub, probes, || true).await? {
            Arrival::Whole => {
                hub.with_queue(|queue, now| queue.handle_enlist(now, WorkerId(worker_id)))?;
                Ok(Response::new(v1::EnlistReply {}))
            }
            Arrival::Lacking(_) => Err(Status::failed_precondition(
                "the coordinator does not see what the worker writes there",
            )),
            Arrival::Forbidden(cause) => Err(Status::permission_denied(cause)),
        }
    }

    async fn duties(
        &self,
        request: Request<v1::PollRequest>,
    ) -> Result<Response<v1::DutiesReply>, Status> {
        Ok(Response::new(self.answer_poll(request).await?))
    }

    async fn report(
        &self,
        request: Request<v1::ReportRequest>,
    ) -> Result<Response<v1::UploadReply>, Status> {
        let hub = &self.hub;
        let connection = connection_of(&request);
        let request = request.into_inner();
        let worker = WorkerId(request.worker_id);
        let lease = LeaseId(request.lease_id);
        let name = hub.with_queue(|queue, _| queue.profile(worker))?.name;
        // The connection serves a worker, so it is not closed to make room for others.
        self.protect(connection.as_deref());

        let Some(report) = request.news else {
            return Err(Status::invalid_argument("the report is empty"));
        };
        let outcome = match report {
            Report::Progress(block) => self.on_progress(worker, lease, block)?,
            Report::Computed(computed) => self.on_digest(worker, lease, computed).await?,
            Report::Written(written) => receive_part(hub, worker, lease, written).await?,
            Report::Mistake(failure) => self.on_failed_check(name, failure).await?,
            Report::DiskError(cause) => self.on_disk_error(worker, lease, name, &cause)?,
        };
        Ok(Response::new(upload_reply(outcome)))
    }
}

impl Service {
    /// The worker has computed its part up to the end of `block`.
    fn on_progress(
        &self,
        worker: WorkerId,
        lease: LeaseId,
        block: v1::Range,
    ) -> Result<Outcome, Status> {
        let claim = BlockClaim {
            worker,
            lease,
            block: parse_block(Some(block))?,
        };
        let hub = &self.hub;
        hub.with_queue(|queue, now| queue.handle_progress(now, claim));
        Ok(Outcome::Accepted)
    }

    /// The worker has computed a block, and sends only its digest.
    async fn on_digest(
        &self,
        worker: WorkerId,
        lease: LeaseId,
        computed: v1::Computed,
    ) -> Result<Outcome, Status> {
        let claim = BlockClaim {
            worker,
            lease,
            block: parse_block(computed.block)?,
        };
        let digest = Digest(parse_hash(&computed.digest)?);
        // A digest passes no check. So it counts only under a lease that asks for one, where there are bytes to hold it
        // against.
        let admission = self.hub.with_queue(|queue, _| {
            if queue.duty(worker, lease) == Some(Duty::Digest) && queue.holds(claim) {
                queue.handle_claim(claim)
            } else {
                Ok(None)
            }
        })?;
        let Some(admission) = admission else {
            return Ok(Outcome::NotWanted);
        };

        let delivery = Delivery {
            vote: new_vote(admission, digest),
            factorizations: computed.factorizations.min(MOST_FACTORIZATIONS),
            bytes: 0,
        };
        let keeping = move |hub: &Hub| {
            let votes = vec![(claim.block, delivery.vote.clone())];
            hub.spool.record(Record::of_votes(lease, votes))?;
            Ok(deliver(hub, vec![(claim, delivery)]))
        };
        let was_of_use = self.hub.run_blocking(keeping).await.ok_or_else(stopping)?;
        Ok(outcome(was_of_use))
    }

    /// A block has failed the worker's own check of its rows. Its machine is shut out, so the answer is always an
    /// error.
    async fn on_failed_check(&self, name: Label, failure: v1::Failure) -> Result<Outcome, Status> {
        let block = parse_block(failure.block)?;
        let cause = format!("its own check says {}", quoted(&failure.cause));
        let shutting_out = move |hub: &Hub| shut_out(hub, name, block, cause);
        match self.hub.run_blocking(shutting_out).await {
            Some(()) => Err(Refusal::ShutOut.into()),
            None => Err(stopping()),
        }
    }

    /// The worker cannot write a file. That is logged, unless the coordinator may have caused it: it deletes the drafts
    /// of a lease that has ended, and their folders when the run stops.
    fn on_disk_error(
        &self,
        worker: WorkerId,
        lease: LeaseId,
        name: Label,
        cause: &str,
    ) -> Result<Outcome, Status> {
        let hub = &self.hub;
        if hub.stop.is_cancelled() {
            return Err(stopping());
        }
        // A probe belongs to no lease, so an error with it is always logged.
        let has_lease_ended =
            lease != PROBE_LEASE && hub.with_queue(|queue, _| queue.duty(worker, lease).is_none());
        if has_lease_ended {
            return Ok(Outcome::NotWanted);
        }
        let cause = format!("it says {}", quoted(cause));
        hub.log(News::WorkerDiskFailed { name, cause });
        Ok(Outcome::Accepted)
    }
}
