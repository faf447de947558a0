//! The stand-in for the orchestrator and for whoever works the cell.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use tactus_model::cell::{Acknowledger, Cell};
use tactus_model::id::{BusId, ChannelId, JobId, RunId};
use tactus_model::message::{Command, ToOrchestrator};
use tactus_model::op::InputCondition;
use tactus_model::port::Port;
use tactus_model::service::CellTime;
use tactus_model::source::{Diagnostic, Place};
use tactus_model::status::{ChannelStatus, Ending, Outcome};
use tactus_model::wait::{Need, Waiting};

use crate::actors::Actors;
use crate::report::Observer;
use crate::scenario::{Deed, Step};
use crate::simulation::Job;

const HANDSHAKE_TIME: Duration = Duration::from_millis(100);

pub(crate) struct Operator<'a> {
    cell: &'a Cell,
    /// Those still to come, in order.
    steps: VecDeque<&'a Step>,
    /// Words to acknowledge, in order: by the command, or by this input.
    handshakes: VecDeque<(CellTime, ChannelId, Option<Port>)>,
    /// The acknowledging inputs that the scenario leaves alone, and that the operator therefore plays.
    played_inputs: BTreeSet<(BusId, Port)>,
    /// By channel.
    pub views: Vec<View>,
    unfinished: usize,
    last_ticket: u64,
    /// The lines of the steps that have had no reply yet, by ticket.
    unanswered: BTreeMap<u64, &'a Place>,
}

/// What the operator knows of a channel.
#[derive(Default)]
pub(crate) struct View {
    /// Whether it has a program that has not ended.
    pub is_busy: bool,
    /// Whether the scenario holds it. A program stop is then left to the scenario too.
    pub is_held: bool,
    pub status: ChannelStatus,
    pub outcome: Option<Outcome>,
    /// Whether its present handshake is in `handshakes`.
    is_served: bool,
}

impl View {
    pub fn is_in_deadlock(&self) -> bool {
        self.status.waiting.as_ref().is_some_and(|waiting| waiting.is_deadlock)
    }

    pub fn error(&self) -> Option<&Diagnostic> {
        match &self.outcome.as_ref()?.ending {
            Ending::Failed(error) => Some(error),
            Ending::Done | Ending::Reset => None,
        }
    }
}

impl<'a> Operator<'a> {
    pub fn new(cell: &'a Cell, steps: &'a [Step]) -> Self {
        let mut steps: Vec<&Step> = steps.iter().collect();
        steps.sort_by_key(|step| step.at);
        Self {
            cell,
            played_inputs: played_inputs(cell, &steps),
            steps: steps.into(),
            handshakes: VecDeque::new(),
            views: cell.channel_ids().map(|_| View::default()).collect(),
            unfinished: 0,
            last_ticket: 0,
            unanswered: BTreeMap::new(),
        }
    }

    pub fn start(&mut self, channel: ChannelId, job: &Job, size: usize, actors: &mut Actors) {
        self.views[channel.index()].is_busy = true;
        self.unfinished += 1;
        let start = Command::Start {
            run: RunId(1),
            job: JobId { number: 1, size: size as u16 },
            program: job.program.clone(),
            dialect: job.dialect,
        };
        self.send(CellTime::ZERO, channel, start, actors);
    }

    pub fn all_have_ended(&self) -> bool {
        self.unfinished == 0
    }

    pub fn has_steps_left(&self) -> bool {
        !self.steps.is_empty()
    }

    pub fn owes_handshakes(&self) -> bool {
        !self.handshakes.is_empty()
    }

    /// Does what is due.
    pub fn act(&mut self, now: CellTime, actors: &mut Actors) {
        while let Some(step) = self.steps.pop_front_if(|step| step.at <= now) {
            self.take_step(now, step, actors);
        }
        while let Some((_, channel, input)) = self.handshakes.pop_front_if(|(time, ..)| *time <= now) {
            match input {
                Some(port) => actors.buses.bus_mut(self.cell[channel].bus).set_input(port, 1.0),
                None => {
                    self.views[channel.index()].is_served = false;
                    self.send(now, channel, Command::Acknowledge, actors);
                }
            }
        }
    }

    /// Takes one message of a channel.
    pub fn hear(
        &mut self,
        now: CellTime,
        channel: ChannelId,
        message: ToOrchestrator,
        actors: &mut Actors,
        observer: &mut impl Observer,
    ) {
        match message {
            ToOrchestrator::Events(_, events) => {
                events.iter().for_each(|event| observer.event(channel, event))
            }
            ToOrchestrator::Warning(_, warning) => observer.warning(channel, &warning),
            ToOrchestrator::Status(status) => {
                observer.status(now, channel, &status);
                self.attend(now, channel, *status, actors);
            }
            ToOrchestrator::Reply { ticket, refusal } => {
                if let (Some(place), Some(refusal)) = (self.unanswered.remove(&ticket), refusal) {
                    let message = format!("channel {} refuses this step: {refusal}", self.cell[channel].name);
                    observer.warning(channel, &Diagnostic::warning(place.clone(), message));
                }
            }
            ToOrchestrator::Outcome(outcome) => {
                let view = &mut self.views[channel.index()];
                self.unfinished -= usize::from(std::mem::take(&mut view.is_busy));
                view.outcome = Some(*outcome);
            }
            ToOrchestrator::Bus(_) => {}
        }
    }

    fn attend(&mut self, now: CellTime, channel: ChannelId, status: ChannelStatus, actors: &mut Actors) {
        let view = &mut self.views[channel.index()];
        if status.handshake.is_some() && !std::mem::replace(&mut view.is_served, true) {
            self.handshakes.push_back((now + HANDSHAKE_TIME, channel, None));
        }
        let bus = self.cell[channel].bus;
        if let Some(Waiting { need: Need::Input { port, until, .. }, .. }) = status.waiting
            && status.waiting != view.status.waiting
            && self.played_inputs.contains(&(bus, port))
        {
            match until {
                InputCondition::Low => actors.buses.bus_mut(bus).set_input(port, 0.0),
                _ => self.handshakes.push_back((now + HANDSHAKE_TIME, channel, Some(port))),
            }
        }
        let resumes = status.program_stop && !view.is_held;
        view.status = status;
        if resumes {
            self.send(now, channel, Command::Resume, actors);
        }
    }

    fn take_step(&mut self, now: CellTime, step: &'a Step, actors: &mut Actors) {
        match &step.deed {
            Deed::Input(port, value) => {
                actors.buses.bus_mut(self.cell[step.channel].bus).set_input(*port, *value);
            }
            Deed::Command(command) => {
                if matches!(command, Command::Hold | Command::Resume | Command::Reset) {
                    self.views[step.channel.index()].is_held = *command == Command::Hold;
                }
                self.send(now, step.channel, command.clone(), actors);
                self.unanswered.insert(self.last_ticket, &step.place);
            }
        }
    }

    fn send(&mut self, now: CellTime, channel: ChannelId, command: Command, actors: &mut Actors) {
        self.last_ticket += 1;
        actors.command(now, channel, self.last_ticket, command);
    }
}

fn played_inputs(cell: &Cell, steps: &[&Step]) -> BTreeSet<(BusId, Port)> {
    let mut inputs = BTreeSet::new();
    for channel in &cell.channels {
        for binding in channel.codes.values() {
            if let Acknowledger::Input(port) = binding.acknowledger {
                inputs.insert((channel.bus, port));
            }
        }
    }
    for step in steps {
        if let Deed::Input(port, _) = step.deed {
            inputs.remove(&(cell[step.channel].bus, port));
        }
    }
    inputs
}
