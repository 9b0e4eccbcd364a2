//! The gRPC service `Coordinator`, with the calls that workers of every release know: `Hello`, `Poll`, `Upload`,
//! `Leave` and `Status`.

use matoms_proto::v1::coordinator_server::Coordinator;
use matoms_proto::{METHODS_KEY, PROTOCOL_VERSION, v1};
use matoms_search::Family;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::Service;
use super::inbox::Inbox;
use super::listener::connection_of;
use super::messages::parse_label;
use super::upload::Upload;
use crate::hub::news::News;
use crate::limits::Limits;
use crate::queue::{Profile, Refusal, WORKER_LIMIT, WorkerId};

/// An upload gets two replies at most: the leave to proceed, and the outcome.
const REPLIES_PER_UPLOAD: usize = 2;

#[tonic::async_trait]
impl Coordinator for Service {
    async fn hello(
        &self,
        request: Request<v1::HelloRequest>,
    ) -> Result<Response<v1::HelloReply>, Status> {
        // Each side says by this key in its metadata that it knows leases with methods.
        let has_methods = self.hub.checks.have_methods();
        if has_methods && !request.metadata().contains_key(METHODS_KEY) {
            return Err(Status::failed_precondition(
                "this run proves or recomputes, which the worker's release cannot; upgrade matoms on its machine",
            ));
        }
        let connection = connection_of(&request);
        let hello = request.into_inner();
        check_versions(&hello, self.hub.spool.grid.span.family())?;
        let profile = Profile {
            name: parse_label(&hello.name)?,
            build: parse_label(&hello.build)?,
            threads: hello.threads,
        };
        self.register(WorkerId(hello.worker_id), profile)?;
        // The connection serves a worker, so it is not closed to make room for others.
        self.protect(connection.as_deref());

        let mut reply = Response::new(self.hello_reply());
        if has_methods {
            reply.metadata_mut().insert(METHODS_KEY, 1.into());
        }
        Ok(reply)
    }

    async fn poll(
        &self,
        request: Request<v1::PollRequest>,
    ) -> Result<Response<v1::PollReply>, Status> {
        let reply = self.answer_poll(request).await?;
        Ok(Response::new(reply.poll.unwrap_or_default()))
    }

    type UploadStream = ReceiverStream<Result<v1::UploadReply, Status>>;

    async fn upload(
        &self,
        request: Request<Streaming<v1::UploadRequest>>,
    ) -> Result<Response<Self::UploadStream>, Status> {
        let (replies, reply_stream) = tokio::sync::mpsc::channel(REPLIES_PER_UPLOAD);
        let connection = connection_of(&request);
        let mut inbox = Inbox::new(request.into_inner());
        // A block without rows is small, and its worker sends it right behind the header.
        let is_all_here = !self.has_rows() && inbox.has_whole_block().await;
        let upload = Upload {
            service: self.clone(),
            connection,
            inbox,
            replies,
        };
        if is_all_here {
            // The worker waits for no reply before it sends, so it can get both in one packet.
            upload.serve().await;
        } else {
            tokio::spawn(upload.serve());
        }
        Ok(Response::new(reply_stream.into()))
    }

    async fn leave(
        &self,
        request: Request<v1::LeaveRequest>,
    ) -> Result<Response<v1::LeaveReply>, Status> {
        let id = WorkerId(request.get_ref().worker_id);
        self.hub
            .with_queue(|queue, now| queue.handle_leave(now, id));
        Ok(Response::new(v1::LeaveReply {}))
    }

    async fn status(
        &self,
        _: Request<v1::StatusRequest>,
    ) -> Result<Response<v1::StatusReply>, Status> {
        Ok(Response::new(self.hub.overview().standing.status))
    }
}

impl Service {
    /// Introduces a worker to the queue. If the limit on open files keeps it out, both the worker and the log are told
    /// so, since people can raise that limit.
    fn register(&self, id: WorkerId, profile: Profile) -> Result<(), Status> {
        let hub = &self.hub;
        match hub.with_queue(|queue, now| queue.handle_hello(now, id, profile)) {
            Ok(()) => Ok(()),
            Err(Refusal::Full) if self.limits.workers < WORKER_LIMIT => {
                let Limits { files, workers, .. } = self.limits;
                hub.log(News::TooFewFiles { files, workers });
                Err(Status::resource_exhausted(format!(
                    "its limit of {files} open files (`ulimit -n`) admits {workers} workers, so this one waits its turn"
                )))
            }
            Err(refusal) => Err(refusal.into()),
        }
    }
}

/// Fails unless the worker speaks this protocol, and offers the format of the run's family.
fn check_versions(hello: &v1::HelloRequest, family: Family) -> Result<(), Status> {
    if hello.protocol_version != PROTOCOL_VERSION {
        return Err(version_mismatch(
            "protocol",
            hello.protocol_version,
            PROTOCOL_VERSION,
        ));
    }
    let format = family.about().format_version;
    if hello.format_version == format {
        return Ok(());
    }
    // Each family has its own format version, and a worker offers those that it knows in turn.
    let is_older_format = (1..format).contains(&hello.format_version);
    if is_older_format {
        return Err(Status::failed_precondition(format!(
            "this run is of the family {family}, whose format version {format} the worker does not know; upgrade matoms on its machine"
        )));
    }
    Err(version_mismatch("format", hello.format_version, format))
}

fn version_mismatch(what: &str, theirs: u32, ours: u32) -> Status {
    Status::failed_precondition(format!(
        "the worker has {what} version {theirs} and the coordinator has version {ours}; install the same release on both"
    ))
}
