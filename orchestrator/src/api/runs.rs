//! Following a run.

use std::time::Duration;

use tactus_model::id::RunId;
use tactus_proto::v1;
use tonic::Status;

use super::{Answer, Api, Feed, describe, feed};
use crate::record::Phase;

/// A channel that is back within this time has only left a gap.
const GRACE: Duration = Duration::from_secs(1);

impl Api {
    pub(super) fn follow(
        &self,
        run: RunId,
        after: Option<v1::Bookmark>,
    ) -> Answer<Feed<v1::FollowRunResponse>> {
        let unknown = || Status::not_found(format!("run {} is unknown, or no longer kept", run.0));
        let (channel, record) = self.view.find_record(run).ok_or_else(unknown)?;
        let (mut follower, api) = (record.follow(), self.clone());
        if let Some(bookmark) = after.filter(|bookmark| bookmark.server_id == self.id) {
            follower.skip_to(bookmark.position);
        }
        Ok(feed(|outlet| async move {
            let name = &api.cell[channel].name;
            loop {
                match follower.read() {
                    Ok(entries) => {
                        let entries =
                            entries.into_iter().map(|entry| describe::entry(&api.cell, entry)).collect();
                        let bookmark =
                            Some(v1::Bookmark { server_id: api.id, position: follower.position() });
                        outlet.send(v1::FollowRunResponse { entries, bookmark }).await?;
                    }
                    Err(Phase::Closed) => return Ok(()),
                    Err(Phase::Abandoned) => {
                        return Err(Status::data_loss(format!(
                            "channel {name} no longer knows how the run ended"
                        )));
                    }
                    Err(Phase::Open) => {
                        let is_quiet = tokio::time::timeout(GRACE, follower.changed()).await.is_err();
                        if is_quiet && !api.view.channels.contains_key(&channel) {
                            return Err(Status::unavailable(format!("channel {name} is offline")));
                        }
                    }
                }
            }
        }))
    }
}
