//! The channel's state, derived from what it knows and never stored.

use tactus_model::id::RunId;
use tactus_model::source::Place;
use tactus_model::status::{ChannelState, ChannelStatus};

use super::Channel;
use super::run::{Gate, Question, Run};

impl Channel {
    /// The channel as it is now.
    pub fn status(&self) -> ChannelStatus {
        let mut status = ChannelStatus {
            run: self.latest_run(),
            place: self.run.as_ref().map(|run| run.place.clone()),
            feed_override: self.control.feed_override,
            ..ChannelStatus::default()
        };
        match (&self.stopping, &self.run, &self.fault) {
            (None, Some(run), _) => self.describe_run(run, &mut status),
            (_, None, Some(fault)) => {
                status.state = ChannelState::Fault;
                status.place = Some(fault.place.clone());
                status.error = Some(fault.clone());
            }
            (Some(_), Some(_), _) => status.state = ChannelState::Running,
            (_, None, None) => {}
        }
        status
    }

    pub(super) fn latest_run(&self) -> Option<RunId> {
        self.run.as_ref().map(|run| run.id).or(self.last_outcome.as_ref().map(|outcome| outcome.run))
    }

    fn describe_run(&self, run: &Run, status: &mut ChannelStatus) {
        match run.gate {
            Some(Gate::Handshake(aux)) => status.handshake = Some(aux),
            Some(Gate::ProgramStop) => status.program_stop = true,
            _ => {}
        }
        if let Some((place, reason)) = self.missing(run) {
            status.place = Some(place.clone());
            status.waiting_for = Some(reason);
            if let (Some(Gate::Signals(signals)), _) | (None, Some((_, Question::Signals(signals)))) =
                (&run.gate, &run.question)
            {
                status.awaited_senders = signals.wait.senders.to_vec();
            }
            status.wait_has_timeout =
                matches!(&run.question, Some((_, Question::Input(wait))) if wait.deadline.is_some());
        }
        let held = self.control.hold && (run.rests_under_hold || run.gate.is_some());
        status.state = if held || status.program_stop {
            ChannelState::Held
        } else if status.waiting_for.is_some() {
            ChannelState::Waiting
        } else {
            ChannelState::Running
        };
    }

    /// What keeps the axes standing. A waiting decoder does so only once the path has run out.
    fn missing<'a>(&self, run: &'a Run) -> Option<(&'a Place, String)> {
        match &run.gate {
            Some(Gate::Signals(wait)) if wait.missing => Some((&run.place, wait.describe(&self.cell))),
            Some(Gate::Handshake(aux)) => Some((&run.place, format!("the acknowledgement of {aux}"))),
            _ => match run.question.as_ref().filter(|_| run.flushes.is_empty())? {
                (place, Question::Signals(wait)) if wait.missing => Some((place, wait.describe(&self.cell))),
                (place, Question::Input(wait)) => Some((place, wait.to_string())),
                _ => None,
            },
        }
    }
}
