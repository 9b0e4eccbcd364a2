//! The service `Coordinator` as it answers after the range is complete, while the coordinator lingers.
//!
//! A worker that comes late is greeted, and its first poll says that nothing is left. The folder is no longer this
//! process's, so no call changes the queue or reaches the disk.

use matoms_proto::v1;
use matoms_proto::v1::coordinator_server::Coordinator;
use tonic::{Request, Response, Status, Streaming};

use super::Service;

/// The answer to a call that makes no sense once the range is complete. A worker that writes its own files asks for its
/// folders before it polls, and ends on this reply.
pub fn range_is_complete() -> Status {
    Status::already_exists("the range is complete")
}

pub struct Finished(pub Service);

#[tonic::async_trait]
impl Coordinator for Finished {
    async fn hello(
        &self,
        _: Request<v1::HelloRequest>,
    ) -> Result<Response<v1::HelloReply>, Status> {
        Ok(Response::new(self.0.hello_reply()))
    }

    async fn poll(&self, _: Request<v1::PollRequest>) -> Result<Response<v1::PollReply>, Status> {
        Ok(Response::new(v1::PollReply {
            done: true,
            ..Default::default()
        }))
    }

    type UploadStream = <Service as Coordinator>::UploadStream;

    async fn upload(
        &self,
        _: Request<Streaming<v1::UploadRequest>>,
    ) -> Result<Response<Self::UploadStream>, Status> {
        Err(range_is_complete())
    }

    async fn leave(
        &self,
        _: Request<v1::LeaveRequest>,
    ) -> Result<Response<v1::LeaveReply>, Status> {
        Ok(Response::new(v1::LeaveReply {}))
    }

    async fn status(
        &self,
        request: Request<v1::StatusRequest>,
    ) -> Result<Response<v1::StatusReply>, Status> {
        self.0.status(request).await
    }
}
