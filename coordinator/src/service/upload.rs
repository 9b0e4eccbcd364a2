//! Receives one uploaded block: writes it to disk, checks it, and hands it to the queue.
//!
//! The worker sends a header. If the block is wanted and the gate lets the upload in, the worker is told to proceed,
//! and sends chunks as it computes them. Only a trailer with the right length and digest commits the block, since a
//! cancelled stream looks like a clean end. An upload that ends in any other way leaves nothing behind.
//!
//! The *gate* bounds the memory and the open files of all uploads. Each has a *pass* from it, and one with rows starts
//! with one of a few *turns*. Only with a turn may it keep its file open, and it loses the turn if it is slow. To
//! *excuse* a worker is to restart the clock by which the queue would take it for stalled.

use std::io::Write;
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use matoms_proto::v1::upload_request::Piece;
use matoms_proto::v1::{self, Outcome};
use matoms_store::IoContext;
use matoms_store::block::size_limit;
use matoms_store::threads::Held;
use tokio::sync::mpsc;
use tokio::time::timeout;
use tonic::Status;

use super::Service;
use super::gate::Pass;
use super::inbox::Inbox;
use super::listener::ConnectionHandle;
use super::messages::{outcome, parse_block, stopping, upload_reply};
use super::recording::{deliver, new_vote, shut_out};
use crate::disk::spool::Incoming;
use crate::hub::Hub;
use crate::queue::{Admission, BlockClaim, Delivery, LeaseId, Refusal, WorkerId};

/// Each time that an upload has brought this many more bytes, its worker counts as making progress. So a huge block
/// does not make it look stalled, and a trickle of bytes does not hide that it is.
const PROGRESS_BYTES: u64 = 4 << 20;

pub struct Upload {
    pub service: Service,
    pub inbox: Inbox,
    /// This is `None` for a worker in the same process.
    pub connection: Option<Arc<ConnectionHandle>>,
    pub replies: mpsc::Sender<Result<v1::UploadReply, Status>>,
}

/// How a wait for the worker's next message has ended.
enum Waited {
    Message(Piece),
    /// The upload has lost its turn at the gate, and must close its file before it waits on.
    MustCloseFile,
}

fn fell_silent() -> Status {
    Status::deadline_exceeded("the upload fell silent")
}

impl Upload {
    /// Carries the upload through, and sends the worker the outcome.
    pub async fn serve(mut self) {
        let service = self.service.clone();
        let receiving = self.receive(&service);
        let reply = match service.hub.stop.run_until_cancelled(receiving).await {
            Some(received) => received.map(upload_reply),
            None => Err(stopping()),
        };
        // If the worker has gone, nobody is left to tell.
        let _ = self.replies.send(reply).await;
    }

    /// Does all steps from the header to the queue, and returns what the worker is told. `service` is a clone of the
    /// upload's own, so that the pass can borrow its gate while `self` changes.
    async fn receive(&mut self, service: &Service) -> Result<Outcome, Status> {
        let hub = &service.hub;
        let claim = self.receive_header().await?;

        // Only uploads that are wanted wait at the gate. They may no longer be when it lets them in, so they ask twice.
        if hub
            .with_queue(|queue, _| queue.handle_claim(claim))?
            .is_none()
        {
            return Ok(Outcome::NotWanted);
        }
        self.protect_connection();
        let mut pass = tokio::select! {
            biased;
            pass = self.excusing_worker(claim, service.gate.enter(service.has_rows())) => pass,
            () = self.replies.closed() => return Ok(Outcome::NotWanted),
        };
        let Some(admission) = hub.with_queue(|queue, _| queue.handle_claim(claim))? else {
            return Ok(Outcome::NotWanted);
        };
        self.replies
            .send(Ok(upload_reply(Outcome::Proceed)))
            .await
            .map_err(|_| Status::cancelled("gone"))?;

        let incoming = self.receive_block(claim, &mut pass).await?;
        let checking =
            move |hub: &Hub| check_and_keep(hub, claim, admission, incoming.into_inner());
        match self.on_intake_thread(claim, checking).await? {
            Ok(outcome) => Ok(outcome),
            Err(refusal) => Err(refusal.into()),
        }
    }

    async fn receive_header(&mut self) -> Result<BlockClaim, Status> {
        let Ok(first) = timeout(self.service.lease_timeout, self.inbox.next()).await else {
            return Err(fell_silent());
        };
        let Piece::Header(header) = first? else {
            return Err(Status::invalid_argument("an upload starts with a header"));
        };
        Ok(BlockClaim {
            worker: WorkerId(header.worker_id),
            lease: LeaseId(header.lease_id),
            block: parse_block(header.block)?,
        })
    }

    /// Stores chunks until a trailer comes that matches them, and returns them.
    async fn receive_block(
        &mut self,
        claim: BlockClaim,
        pass: &mut Pass<'_>,
    ) -> Result<Held<Incoming>, Status> {
        let hub = &self.service.hub;
        let limit = size_limit(hub.spool.grid.level, claim.block);
        // Dropping an unfinished block deletes its file, which this async thread must not do.
        let mut incoming = hub.drop_on_intake_thread(hub.spool.files.incoming());
        loop {
            let has_open_file = incoming.has_open_file();
            match self.wait_for_worker(claim, pass, has_open_file).await? {
                Waited::Message(Piece::Chunk(chunk)) => {
                    check_chunk_size(&chunk, incoming.count(), limit)?;
                    pass.note_chunk(chunk.len());
                    self.note_progress(claim, incoming.count(), &chunk);
                    incoming = self.store(claim, incoming, chunk, pass.has_turn()).await?;
                }
                Waited::Message(Piece::Trailer(trailer)) => {
                    if trailer.length != incoming.count() || trailer.digest != incoming.digest().0 {
                        return Err(Status::data_loss("the upload does not match its trailer"));
                    }
                    return Ok(incoming);
                }
                Waited::Message(Piece::Header(_)) => {
                    return Err(Status::invalid_argument("an upload has one header"));
                }
                Waited::MustCloseFile => {
                    let closing = move |_: &Hub| {
                        incoming.close_file();
                        Ok(incoming)
                    };
                    incoming = self.on_intake_thread(claim, closing).await?;
                }
            }
        }
    }

    /// Tells the queue that the worker is making progress, if `chunk` takes the upload to or past another multiple of
    /// [`PROGRESS_BYTES`].
    fn note_progress(&self, claim: BlockClaim, bytes_before: u64, chunk: &[u8]) {
        let bytes_after = bytes_before + chunk.len() as u64;
        if bytes_after / PROGRESS_BYTES > bytes_before / PROGRESS_BYTES {
            self.excuse_worker(claim);
        }
    }

    /// Appends a chunk to the block. An upload without a turn closes its file again after each.
    async fn store(
        &self,
        claim: BlockClaim,
        mut incoming: Held<Incoming>,
        chunk: Bytes,
        has_turn: bool,
    ) -> Result<Held<Incoming>, Status> {
        let is_in_memory = incoming.census().is_some();
        if is_in_memory {
            incoming.write_all(&chunk)?;
            return Ok(incoming);
        }
        let writing = move |_: &Hub| {
            incoming.write_all(&chunk).doing("write", incoming.path())?;
            if !has_turn {
                incoming.close_file();
            }
            Ok(incoming)
        };
        self.on_intake_thread(claim, writing).await
    }

    /// Waits for the worker's next message.
    ///
    /// A worker may be silent for as long as it holds the block, since it computes as it sends. Once it has lost the
    /// block, it may be silent for a lease timeout. Only when memory is short is a slow upload cut off sooner.
    async fn wait_for_worker(
        &mut self,
        claim: BlockClaim,
        pass: &mut Pass<'_>,
        has_open_file: bool,
    ) -> Result<Waited, Status> {
        let hub = &self.service.hub;
        let lease_timeout = self.service.lease_timeout;
        let silent_since = Instant::now();
        loop {
            if self.must_make_room(claim, pass) {
                return Err(Status::resource_exhausted(
                    "the upload is too slow, and others wait for its memory",
                ));
            }

            // The wait is cut into pieces, to see in between whether it still makes sense.
            let longest_wait = pass.credit().unwrap_or(lease_timeout / 2);
            let wait_began = Instant::now();
            let received = timeout(longest_wait, self.inbox.next()).await;
            pass.note_wait(wait_began.elapsed());
            if let Ok(piece) = received {
                return Ok(Waited::Message(piece?));
            }

            if has_open_file && !pass.has_turn() {
                return Ok(Waited::MustCloseFile);
            }
            let holds_block = hub.with_queue(|queue, _| queue.holds(claim));
            if !holds_block && silent_since.elapsed() > lease_timeout {
                return Err(fell_silent());
            }
            let is_counted_on = hub.with_queue(|queue, _| !queue.lags(claim.worker));
            if is_counted_on {
                self.protect_connection();
            }
        }
    }

    /// Whether memory is short, and this is a slow upload that nobody waits for.
    fn must_make_room(&self, claim: BlockClaim, pass: &Pass<'_>) -> bool {
        if !self.service.gate.is_short_of_memory() || pass.has_turn() {
            return false;
        }
        let hub = &self.service.hub;
        hub.with_queue(|queue, _| queue.lags(claim.worker) || !queue.holds(claim))
    }

    /// Runs a job that needs the disk, and waits for its result. It fails if the job does, which stops the run.
    async fn on_intake_thread<T: Send + 'static>(
        &self,
        claim: BlockClaim,
        job: impl FnOnce(&Hub) -> matoms_store::Result<T> + Send + 'static,
    ) -> Result<T, Status> {
        let running = self.service.hub.run_blocking(job);
        let result = self.excusing_worker(claim, running).await;
        result.ok_or_else(stopping)
    }

    /// Awaits something of the coordinator's own. However long that takes, it does not make the worker count as
    /// stalled.
    async fn excusing_worker<T>(&self, claim: BlockClaim, wait: impl Future<Output = T>) -> T {
        let mut wait = std::pin::pin!(wait);
        loop {
            match timeout(self.service.lease_timeout / 2, &mut wait).await {
                Ok(result) => return result,
                Err(_elapsed) => self.excuse_worker(claim),
            }
        }
    }

    /// Restarts the clocks by which the worker would become stalled, and its connection could be evicted.
    fn excuse_worker(&self, claim: BlockClaim) {
        self.protect_connection();
        let hub = &self.service.hub;
        hub.with_queue(|queue, _| queue.handle_excuse(claim.worker));
    }

    /// Keeps the connection from being closed to make room for others, for a lease timeout.
    fn protect_connection(&self) {
        self.service.protect(self.connection.as_deref());
    }
}

/// Refuses a chunk that is empty, or that would make the upload larger than any right result of its block can be.
fn check_chunk_size(chunk: &[u8], bytes_before: u64, limit: u64) -> Result<(), Status> {
    if chunk.is_empty() {
        return Err(Status::invalid_argument("a chunk is empty"));
    }
    if bytes_before + chunk.len() as u64 > limit {
        return Err(Status::out_of_range(format!(
            "the upload exceeds the limit of {limit} bytes for this block"
        )));
    }
    Ok(())
}

/// Checks a block that has arrived whole. If it passes, it goes into the spool and to the queue. If not, its machine is
/// shut out, and the inner result is that refusal. The outer error is a failure of the coordinator's own disk.
fn check_and_keep(
    hub: &Hub,
    claim: BlockClaim,
    admission: Admission,
    incoming: Incoming,
) -> matoms_store::Result<Result<Outcome, Refusal>> {
    let factorizations = match hub.spool.files.check(&incoming, claim.block)? {
        Ok(factorizations) => factorizations,
        Err(fault) => {
            let cause = format!("its upload was refused: {fault}");
            shut_out(hub, admission.profile.name, claim.block, cause)?;
            return Ok(Err(Refusal::ShutOut));
        }
    };
    let bytes = incoming.count();
    let vote = new_vote(admission, incoming.digest());
    let delivery = Delivery {
        vote: hub.spool.keep(incoming, claim.block, claim.lease, vote)?,
        factorizations,
        bytes,
    };
    let was_of_use = deliver(hub, vec![(claim, delivery)]);
    Ok(Ok(outcome(was_of_use)))
}
