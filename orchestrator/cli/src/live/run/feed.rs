//! The entries of one run, through a broken connection or a restart of the server.

use std::time::{Duration, Instant};

use tactus_model::id::ChannelId;
use tactus_proto::v1;
use tokio::sync::mpsc::Sender;
use tonic::{Code, Status};

use crate::live::client::{Client, is_silence};

const RETRY_DELAY: Duration = Duration::from_millis(100);

/// What a feed has to tell.
pub enum News {
    Entries(Vec<v1::RunEntry>),
    /// The server has gone or has lost the channel, and is being waited for.
    Silence(Status),
    /// Nothing more will be heard of the run.
    End(Status),
}

pub struct Feed {
    pub client: Client,
    pub channel: ChannelId,
    pub request: v1::FollowRunRequest,
    pub news: Sender<(ChannelId, News)>,
}

impl Feed {
    pub async fn run(mut self) {
        let mut silent_since = None;
        while let Err(status) = self.pass_on(&mut silent_since).await {
            let may_pass = is_silence(&status) || status.code() == Code::Unavailable;
            if may_pass && silent_since.is_none() && !self.client.reconnect.is_zero() {
                silent_since = Some(Instant::now());
                self.tell(News::Silence(status)).await;
                continue;
            }
            if !may_pass || silent_since.is_none_or(|since| since.elapsed() >= self.client.reconnect) {
                return self.tell(News::End(status)).await;
            }
            tokio::time::sleep(RETRY_DELAY).await;
        }
    }

    async fn pass_on(&mut self, silent_since: &mut Option<Instant>) -> Result<(), Status> {
        if silent_since.is_some() {
            // A new server knows a run only once it has heard from its channel.
            let channels = self.client.status().await?.channels;
            let channel = channels.get(self.channel.index());
            if let Some(channel) = channel.filter(|channel| channel.state() == v1::ChannelState::Offline) {
                return Err(Status::unavailable(format!("channel {} is offline", channel.name)));
            }
        }
        let mut responses = match self.client.channels().follow_run(self.request).await {
            Err(status) if status.code() == Code::NotFound => {
                return Err(Status::data_loss(
                    "the run's channel has restarted, and no longer knows how it ended",
                ));
            }
            responses => responses?.into_inner(),
        };
        *silent_since = None;
        while let Some(response) = responses.message().await? {
            self.request.after = response.bookmark;
            self.tell(News::Entries(response.entries)).await;
        }
        Ok(())
    }

    async fn tell(&self, news: News) {
        // Whoever has stopped listening also ends this task.
        let _ = self.news.send((self.channel, news)).await;
    }
}
