//! The channel's state, derived from what it knows and never stored.

use tactus_model::id::RunId;
use tactus_model::source::Place;
use tactus_model::status::{ChannelState, ChannelStatus};
use tactus_model::wait::{Need, Waiting};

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
        status.handshake = match run.gate {
            Some(Gate::Handshake(word)) => Some(word),
            _ => run.announced.front().copied(),
        };
        status.program_stop = matches!(run.gate, Some(Gate::ProgramStop));
        if let Some((place, waiting)) = missing(run) {
            (status.place, status.waiting) = (Some(place.clone()), Some(waiting));
        }
        let held = self.control.hold && (run.rests_under_hold || run.gate.is_some());
        status.state = if held || status.program_stop {
            ChannelState::Held
        } else if status.waiting.is_some() {
            ChannelState::Waiting
        } else {
            ChannelState::Running
        };
    }
}

/// What keeps the axes standing. A waiting decoder does so only once the path has run out.
fn missing(run: &Run) -> Option<(&Place, Waiting)> {
    let waiting = match &run.gate {
        Some(Gate::Board(wait)) => wait.missing.clone(),
        Some(Gate::Input(wait)) => Some(wait.waiting()),
        Some(Gate::Handshake(word)) => {
            Some(Waiting { need: Need::Acknowledgement(*word), from: Vec::new(), is_deadlock: false })
        }
        _ => None,
    };
    match (waiting, run.question.as_ref().filter(|_| run.flushes.is_empty())) {
        (Some(waiting), _) => Some((&run.place, waiting)),
        (None, Some((place, Question::Board(wait)))) => Some((place, wait.missing.clone()?)),
        (None, Some((place, Question::Input(wait)))) => Some((place, wait.waiting())),
        _ => None,
    }
}
