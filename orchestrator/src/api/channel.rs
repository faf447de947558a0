//! `ChannelService`.

use tactus_model::id::RunId;
use tactus_model::message::Command;
use tactus_model::piece::MAX_OVERRIDE;
use tactus_proto::v1;
use tactus_proto::v1::channel_service_server::ChannelService;
use tonic::{Request, Response, Status};

use super::{Answer, Api, Feed};

#[tonic::async_trait]
impl ChannelService for Api {
    type FollowRunStream = Feed<v1::FollowRunResponse>;

    async fn start_runs(&self, request: Request<v1::StartRunsRequest>) -> Answer<v1::StartRunsResponse> {
        Ok(Response::new(v1::StartRunsResponse { runs: self.start(request.into_inner().starts).await? }))
    }

    async fn follow_run(&self, request: Request<v1::FollowRunRequest>) -> Answer<Self::FollowRunStream> {
        let request = request.into_inner();
        self.follow(RunId(request.run_id), request.after)
    }

    async fn hold(&self, request: Request<v1::HoldRequest>) -> Answer<v1::HoldResponse> {
        let channels = self.command(&request.into_inner().channels, Command::Hold).await?;
        Ok(Response::new(v1::HoldResponse { channels }))
    }

    async fn resume(&self, request: Request<v1::ResumeRequest>) -> Answer<v1::ResumeResponse> {
        let channels = self.command(&request.into_inner().channels, Command::Resume).await?;
        Ok(Response::new(v1::ResumeResponse { channels }))
    }

    async fn reset(&self, request: Request<v1::ResetRequest>) -> Answer<v1::ResetResponse> {
        let channels = self.command(&request.into_inner().channels, Command::Reset).await?;
        Ok(Response::new(v1::ResetResponse { channels }))
    }

    async fn set_override(
        &self,
        request: Request<v1::SetOverrideRequest>,
    ) -> Answer<v1::SetOverrideResponse> {
        let request = request.into_inner();
        let Some(factor) = request.override_factor.filter(|factor| (0.0..=MAX_OVERRIDE).contains(factor))
        else {
            return Err(Status::invalid_argument(format!(
                "the override must be a factor from 0 to {MAX_OVERRIDE}"
            )));
        };
        let channels = self.command(&request.channels, Command::Override(factor)).await?;
        Ok(Response::new(v1::SetOverrideResponse { channels }))
    }

    async fn acknowledge(&self, request: Request<v1::AcknowledgeRequest>) -> Answer<v1::AcknowledgeResponse> {
        let channels = self.command(&request.into_inner().channels, Command::Acknowledge).await?;
        Ok(Response::new(v1::AcknowledgeResponse { channels }))
    }
}
