//! Commands to several channels at once, and one status for all their replies.

use std::collections::BTreeSet;
use std::time::Duration;

use tactus_model::id::ChannelId;
use tactus_model::message::Command;
use tactus_model::service::Outbox;
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout_at};
use tonic::{Code, Status};

use super::Api;
use crate::dispatcher::{Dispatcher, Failure, Reply};

/// A reset is answered when the axes stand, and a heavy spindle takes its time.
const PATIENCE: Duration = Duration::from_secs(60);

/// What became of a command to several channels.
#[derive(Default)]
pub(super) struct Tally {
    pub obeyed: Vec<ChannelId>,
    pub failed: Vec<(ChannelId, Failure)>,
}

impl Tally {
    pub async fn of(replies: Vec<(ChannelId, Reply)>) -> Self {
        let (mut tally, deadline) = (Self::default(), Instant::now() + PATIENCE);
        for (channel, reply) in replies {
            match timeout_at(deadline, reply).await {
                Ok(Ok(Ok(()))) => tally.obeyed.push(channel),
                Ok(Ok(Err(failure))) => tally.failed.push((channel, failure)),
                Ok(Err(_)) => tally.failed.push((channel, Failure::Lost)),
                Err(_) => tally.failed.push((channel, Failure::Silent)),
            }
        }
        tally
    }
}

impl Api {
    /// Sends a command to the named channels, or to all, and returns the names of those that obeyed.
    pub(super) async fn command(&self, names: &[String], command: Command) -> Result<Vec<String>, Status> {
        let channels: BTreeSet<_> = match names {
            [] => self.cell.channel_ids().collect(),
            names => names.iter().map(|name| self.channel_named(name)).collect::<Result<_, _>>()?,
        };
        let Tally { obeyed, mut failed } = self.send_to(channels, command).await?;
        if names.is_empty() && !obeyed.is_empty() {
            // "All" means all that it applies to.
            failed.retain(|(_, failure)| !matches!(failure, Failure::Refused(_)));
        }
        self.check(&failed)?;
        Ok(obeyed.into_iter().map(|channel| self.cell[channel].name.clone()).collect())
    }

    pub(super) async fn send_to(
        &self,
        channels: BTreeSet<ChannelId>,
        command: Command,
    ) -> Result<Tally, Status> {
        let replies = self.ask(move |dispatcher, outbox| {
            channels
                .into_iter()
                .map(|channel| (channel, dispatcher.send(channel, command.clone(), outbox)))
                .collect()
        });
        Ok(Tally::of(replies.await?).await)
    }

    /// Runs `question` on the dispatcher's thread, with nothing in between.
    pub(super) async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Dispatcher, &mut Outbox) -> T + Send + 'static,
    ) -> Result<T, Status> {
        let (sender, answer) = oneshot::channel();
        let permit = self.questions.clone().try_acquire_owned();
        let permit =
            permit.map_err(|_| Status::resource_exhausted("the server has too many commands waiting"))?;
        self.dispatcher.call(|dispatcher, _, outbox| {
            let _ = sender.send(question(dispatcher, outbox));
            drop(permit);
        });
        answer.await.map_err(|_| Status::unavailable("the server is stopping"))
    }

    /// An error that names every failure. One whose effect is unknown sets the code before a refusal does.
    pub(super) fn check(&self, failed: &[(ChannelId, Failure)]) -> Result<(), Status> {
        let explain = |(channel, failure): &(ChannelId, Failure)| {
            let (code, what) = match failure {
                Failure::Refused(reason) => (Code::FailedPrecondition, format!("refuses: {reason}")),
                Failure::Offline => (Code::Unavailable, "is offline".into()),
                Failure::Lost => (Code::Unavailable, "was lost before it answered".into()),
                Failure::Overloaded => (Code::ResourceExhausted, "has too many commands unanswered".into()),
                Failure::Silent => (Code::DeadlineExceeded, "has not answered".into()),
            };
            (code, format!("channel {} {what}", self.cell[*channel].name))
        };
        let (codes, reasons): (Vec<_>, Vec<_>) = failed.iter().map(explain).unzip();
        match codes.into_iter().min_by_key(|code| *code == Code::FailedPrecondition) {
            Some(code) => Err(Status::new(code, reasons.join("; "))),
            None => Ok(()),
        }
    }
}
