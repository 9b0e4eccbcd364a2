//! The gRPC services `Watch` and `Verdicts`, which only `matoms status` calls. Each tells more of the overview than the
//! call `Status` does.

use matoms_proto::v1;
use matoms_proto::v1::verdicts_server::Verdicts;
use matoms_proto::v1::watch_server::Watch;
use tonic::{Request, Response, Status};

use super::Service;

#[tonic::async_trait]
impl Watch for Service {
    async fn standing(
        &self,
        _: Request<v1::StatusRequest>,
    ) -> Result<Response<v1::StandingReply>, Status> {
        Ok(Response::new(self.hub.overview().standing.into()))
    }
}

#[tonic::async_trait]
impl Verdicts for Service {
    async fn overview(
        &self,
        _: Request<v1::StatusRequest>,
    ) -> Result<Response<v1::OverviewReply>, Status> {
        Ok(Response::new(self.hub.overview().into()))
    }
}
