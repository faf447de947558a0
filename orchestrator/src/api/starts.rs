//! Starting programs together: first all that can fail or take long, then every start in one go.

use std::collections::BTreeSet;

use tactus_model::cell::Dialect;
use tactus_model::id::{ChannelId, JobId, RunId};
use tactus_model::message::Command;
use tactus_nodes::Bundle;
use tactus_proto::v1;
use tactus_proto::v1::start_runs_request::Start;
use tokio::task::block_in_place;
use tonic::Status;

use super::commands::Tally;
use super::program::program_error;
use super::{Api, unix_nanoseconds};
use crate::dispatcher::{Dispatcher, Failure};

/// A start with every name resolved.
struct Launch {
    channel: ChannelId,
    run: RunId,
    program: String,
    bundle: Bundle,
    dialect: Option<Dialect>,
}

impl Api {
    pub(super) async fn start(&self, starts: Vec<Start>) -> Result<Vec<v1::Run>, Status> {
        let launches: Vec<_> =
            starts.into_iter().map(|start| self.resolve(start)).collect::<Result<_, _>>()?;
        let mut channels = BTreeSet::new();
        if let Some(again) = launches.iter().find(|launch| !channels.insert(launch.channel)) {
            let name = &self.cell[again.channel].name;
            return Err(Status::invalid_argument(format!("channel {name} is given two programs")));
        }
        if launches.is_empty() {
            return Err(Status::invalid_argument("there is nothing to start"));
        }
        channels.iter().try_for_each(|&channel| self.check_nodes(channel))?;
        self.check(&self.ask(move |dispatcher, _| not_idle(dispatcher, channels)).await?)?;
        for launch in &launches {
            let delivery = block_in_place(|| self.reach.deliver(launch.channel, launch.run, &launch.bundle));
            delivery.map_err(|error| Status::unavailable(error.to_string()))?;
        }
        let start_time_unix_ns = unix_nanoseconds(tactus_nodes::now());
        let job = JobId { number: self.new_id(), size: launches.len() as u16 };
        let commands = launches.iter().map(|launch| (launch.channel, launch.command(job))).collect();
        // In a task of its own, so that a client that hangs up cannot leave half of them running.
        let dispatch = tokio::spawn(self.clone().dispatch(commands));
        dispatch.await.map_err(|error| Status::internal(error.to_string()))??;
        let describe = |Launch { channel, run, program, .. }| v1::Run {
            run_id: run.0,
            channel: self.cell[channel].name.clone(),
            program,
            start_time_unix_ns,
        };
        Ok(launches.into_iter().map(describe).collect())
    }

    fn resolve(&self, start: Start) -> Result<Launch, Status> {
        let Start { channel, program, revision, dialect } = start;
        let channel = self.channel_named(&channel)?;
        let unknown = |name| {
            let known = Dialect::ALL.map(Dialect::name).join(", ");
            Status::invalid_argument(format!("there is no dialect `{name}`; there are {known}"))
        };
        let dialect = dialect.map(|name| Dialect::named(&name).ok_or_else(|| unknown(name))).transpose()?;
        let bundle = block_in_place(|| self.programs.get(&program))
            .map_err(|error| program_error(&program, &error))?;
        if revision.is_some_and(|revision| revision != bundle.revision()) {
            return Err(Status::aborted(format!("program `{program}` has been replaced by another upload")));
        }
        Ok(Launch { channel, run: RunId(self.new_id()), program, bundle, dialect })
    }

    /// The board is not among them: a program without signals runs without it.
    fn check_nodes(&self, id: ChannelId) -> Result<(), Status> {
        let (cell, channel) = (&self.cell, &self.cell[id]);
        let drives = channel.cell_axes().map(|axis| cell[cell[axis].bus].node);
        let mut needed =
            [channel.node, channel.interpreter_node, channel.group_node].into_iter().chain(drives);
        needed.find(|&node| !self.reach.is_online(node)).map_or(Ok(()), |node| {
            Err(Status::unavailable(format!(
                "channel {} needs node {}, which is offline",
                channel.name, cell[node].name
            )))
        })
    }

    /// Sends all the starts or none. If a channel still fails to start, the others are reset.
    async fn dispatch(self, starts: Vec<(ChannelId, Command)>) -> Result<(), Status> {
        let sent = self.ask(|dispatcher, outbox| {
            let busy = not_idle(dispatcher, starts.iter().map(|(channel, _)| *channel));
            let starts = starts.into_iter().filter(|_| busy.is_empty());
            (
                starts.map(|(channel, start)| (channel, dispatcher.send(channel, start, outbox))).collect(),
                busy,
            )
        });
        let (replies, busy) = sent.await?;
        self.check(&busy)?;
        let Tally { obeyed, failed } = Tally::of(replies).await;
        if !failed.is_empty() {
            let silent =
                failed.iter().filter(|(_, failure)| *failure == Failure::Silent).map(|(channel, _)| *channel);
            self.send_to(obeyed.into_iter().chain(silent).collect(), Command::Reset).await?;
        }
        self.check(&failed)
    }
}

impl Launch {
    fn command(&self, job: JobId) -> Command {
        Command::Start { run: self.run, job, program: self.bundle.main_file().into(), dialect: self.dialect }
    }
}

fn not_idle(
    dispatcher: &Dispatcher,
    channels: impl IntoIterator<Item = ChannelId>,
) -> Vec<(ChannelId, Failure)> {
    channels
        .into_iter()
        .filter_map(|channel| Some((channel, dispatcher.check_idle(channel).err()?)))
        .collect()
}
