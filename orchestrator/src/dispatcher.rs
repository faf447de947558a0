//! The orchestrator's core: it sends commands, matches their replies, and writes the view.

use std::collections::BTreeMap;
use std::sync::Arc;

use tactus_model::id::{ChannelId, RunId};
use tactus_model::message::{Command, Message, ToChannel, ToOrchestrator};
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::status::{ChannelState, ChannelStatus};
use tokio::sync::oneshot;

use crate::record::Entry;
use crate::view::{BusView, View};

/// How many commands one channel may leave unanswered.
const UNANSWERED: usize = 256;

/// Why a channel has not obeyed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Failure {
    /// It has said why.
    Refused(String),
    Offline,
    /// It was lost before it answered, and may have obeyed.
    Lost,
    Overloaded,
    /// It has not answered in time, and may still obey.
    Silent,
}

pub(crate) type Reply = oneshot::Receiver<Result<(), Failure>>;

pub(crate) struct Dispatcher {
    view: Arc<View>,
    last_ticket: u64,
    /// By channel and ticket.
    unanswered: BTreeMap<ChannelId, BTreeMap<u64, Unanswered>>,
}

struct Unanswered {
    reply: oneshot::Sender<Result<(), Failure>>,
    /// The run that the command starts.
    run: Option<RunId>,
}

impl Dispatcher {
    /// Tickets begin at the time, so that a late reply to an earlier orchestrator matches none.
    pub fn new(view: Arc<View>, now: CellTime) -> Self {
        Self { view, last_ticket: now.as_nanos() as u64, unanswered: BTreeMap::new() }
    }

    /// Sends a command. One for an offline channel is refused, not kept: it could act much later.
    pub fn send(&mut self, channel: ChannelId, command: Command, outbox: &mut Outbox) -> Reply {
        let (reply, receiver) = oneshot::channel();
        let unanswered = self.unanswered.entry(channel).or_default();
        if !self.view.channels.contains_key(&channel) {
            let _ = reply.send(Err(Failure::Offline));
        } else if unanswered.len() >= UNANSWERED {
            let _ = reply.send(Err(Failure::Overloaded));
        } else {
            let run = if let Command::Start { run, .. } = command { Some(run) } else { None };
            if let Some(run) = run {
                self.view.open_record(channel, run);
            }
            self.last_ticket += 1;
            unanswered.insert(self.last_ticket, Unanswered { reply, run });
            outbox.push((
                Address::Channel(channel),
                ToChannel::Command { ticket: self.last_ticket, command }.into(),
            ));
        }
        receiver
    }

    /// Whether a channel would take a start, as far as can be known here.
    pub fn check_idle(&self, channel: ChannelId) -> Result<(), Failure> {
        let state = self.view.channels.get(&channel).ok_or(Failure::Offline)?.state;
        let is_starting = self
            .unanswered
            .get(&channel)
            .is_some_and(|commands| commands.values().any(|sent| sent.run.is_some()));
        match state {
            ChannelState::Idle if !is_starting => Ok(()),
            ChannelState::Fault => Err(Failure::Refused("it needs a reset after its fault".into())),
            _ => Err(Failure::Refused("a program is already running".into())),
        }
    }

    fn hear(&mut self, channel: ChannelId, message: ToOrchestrator) {
        let record = |run| self.view.record(channel, run);
        match message {
            ToOrchestrator::Reply { ticket, refusal } => self.take_reply(channel, ticket, refusal),
            ToOrchestrator::Status(status) => self.take_status(channel, *status),
            ToOrchestrator::Events(run, events) => {
                record(run).append(events.iter().cloned().map(Entry::Event))
            }
            ToOrchestrator::Warning(run, warning) => record(run).append([Entry::Warning(warning)]),
            ToOrchestrator::Outcome(outcome) => record(outcome.run).append([Entry::Outcome(outcome)]),
            ToOrchestrator::Bus(_) => {}
        }
    }

    fn take_reply(&mut self, channel: ChannelId, ticket: u64, refusal: Option<String>) {
        let Some(command) = self.unanswered.entry(channel).or_default().remove(&ticket) else { return };
        if let (Some(run), Some(_)) = (command.run, &refusal) {
            self.view.drop_record(channel, run);
        }
        // The caller may have gone.
        let _ = command.reply.send(refusal.map(Failure::Refused).map_or(Ok(()), Err));
    }

    fn take_status(&mut self, channel: ChannelId, status: ChannelStatus) {
        let present = status.run;
        if let Some(run) = present {
            self.view.record(channel, run);
        }
        let has_joined = self.view.channels.insert(channel, status).is_none();
        if has_joined {
            let earlier = self.view.records(channel).into_iter().filter(|(run, _)| Some(*run) != present);
            earlier.for_each(|(_, record)| record.abandon());
        }
    }

    fn lose(&mut self, channel: ChannelId) {
        self.view.channels.remove(&channel);
        for command in self.unanswered.remove(&channel).unwrap_or_default().into_values() {
            let _ = command.reply.send(Err(Failure::Lost));
        }
        for (_, record) in self.view.records(channel) {
            record.append([Entry::Gap(None)]);
        }
    }
}

impl Service for Dispatcher {
    fn handle(&mut self, _now: CellTime, input: Input, _outbox: &mut Outbox) {
        match input {
            Input::Message(Address::Channel(channel), Message::Orchestrator(message)) => {
                self.hear(channel, message)
            }
            Input::Message(Address::Master(bus), Message::Orchestrator(ToOrchestrator::Bus(status))) => {
                self.view.buses.insert(bus, BusView { is_online: true, status });
            }
            Input::Lost(Address::Channel(channel)) => self.lose(channel),
            Input::Lost(Address::Master(bus)) => {
                self.view.buses.alter(&bus, |_, known| BusView { is_online: false, ..known });
            }
            // A channel or a master is online from its first status, which follows `Joined`.
            Input::Message(..) | Input::Joined(_) | Input::Lost(_) => {}
        }
    }

    fn poll(&mut self, _now: CellTime, _outbox: &mut Outbox) -> Option<CellTime> {
        None
    }
}

#[cfg(test)]
mod tests {
    use tactus_model::status::{Ending, Outcome};

    use super::*;
    use crate::record::Phase;

    const MILL: ChannelId = ChannelId(0);
    const RUN: RunId = RunId(7);

    fn tell(dispatcher: &mut Dispatcher, input: Input) {
        dispatcher.handle(CellTime::ZERO, input, &mut Outbox::new());
    }

    fn from_mill(message: ToOrchestrator) -> Input {
        Input::Message(Address::Channel(MILL), message.into())
    }

    fn status(state: ChannelState, run: Option<RunId>) -> Input {
        from_mill(ToOrchestrator::Status(ChannelStatus { state, run, ..ChannelStatus::default() }.into()))
    }

    /// A dispatcher that has sent a start, and then lost the channel.
    fn cut_off() -> Dispatcher {
        let mut dispatcher = Dispatcher::new(Arc::default(), CellTime::ZERO);
        tell(&mut dispatcher, status(ChannelState::Idle, None));
        assert_eq!(dispatcher.check_idle(MILL), Ok(()));
        let start =
            Command::Start { run: RUN, job: Default::default(), program: "part.nc".into(), dialect: None };
        let mut reply = dispatcher.send(MILL, start, &mut Outbox::new());
        assert!(matches!(dispatcher.check_idle(MILL), Err(Failure::Refused(_))));
        tell(&mut dispatcher, Input::Lost(Address::Channel(MILL)));
        assert_eq!(reply.try_recv(), Ok(Err(Failure::Lost)));
        dispatcher
    }

    #[test]
    fn a_command_for_an_offline_channel_is_refused_and_not_kept() {
        let mut outbox = Outbox::new();
        assert_eq!(cut_off().send(MILL, Command::Resume, &mut outbox).try_recv(), Ok(Err(Failure::Offline)));
        assert_eq!(outbox, []);
    }

    #[test]
    fn a_run_that_went_on_unheard_gets_a_gap_and_its_outcome_once() {
        let mut dispatcher = cut_off();
        let (position, variables) = Default::default();
        let outcome = Box::new(Outcome {
            run: RUN,
            time: CellTime::ZERO,
            ending: Ending::Done,
            position,
            axes: Vec::new(),
            variables,
        });
        for _ in 0..2 {
            tell(&mut dispatcher, status(ChannelState::Idle, Some(RUN)));
            tell(&mut dispatcher, from_mill(ToOrchestrator::Outcome(outcome.clone())));
            tell(&mut dispatcher, Input::Lost(Address::Channel(MILL)));
        }
        let mut follower = dispatcher.view.record(MILL, RUN).follow();
        assert_eq!(follower.read(), Ok(vec![Entry::Gap(None), Entry::Outcome(outcome)]));
        assert_eq!(follower.read(), Err(Phase::Closed));
    }

    #[test]
    fn a_run_that_a_restarted_channel_has_forgotten_is_abandoned() {
        let mut dispatcher = cut_off();
        tell(&mut dispatcher, status(ChannelState::Idle, None));
        let mut follower = dispatcher.view.record(MILL, RUN).follow();
        assert_eq!(follower.read(), Ok(vec![Entry::Gap(None)]));
        assert_eq!(follower.read(), Err(Phase::Abandoned));
    }
}
