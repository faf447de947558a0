//! The channel: it starts and ends runs, and decides what state its machine is in.
//!
//! It hears five peers, each on a link of its own, so nothing may be assumed about the order of
//! messages from two of them. Whatever belongs to a run that is over is dropped.

mod commands;
mod decoder;
mod inputs;
mod path;
mod peers;
mod run;
mod signals;
mod status;
mod stopping;
mod watchdog;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use inputs::Inputs;
use run::Run;
use stopping::Stopping;
use tactus_model::cell::Cell;
use tactus_model::id::{ChannelId, RunId};
use tactus_model::memory::Memory;
use tactus_model::message::{Message, ToChannel, ToGroup, ToInterpreter, ToOrchestrator};
use tactus_model::piece::Control;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::source::{Diagnostic, Place};
use tactus_model::status::{ChannelStatus, Outcome};

/// The core of one NC channel.
#[derive(Debug)]
pub struct Channel {
    cell: Arc<Cell>,
    id: ChannelId,
    memory: Memory,
    memory_changed: bool,
    control: Control,
    inputs: Inputs,
    /// From its start until its axes stand for good.
    run: Option<Run>,
    /// The end of a run, or a reset, that is under way.
    stopping: Option<Stopping>,
    /// Stays until a reset.
    fault: Option<Diagnostic>,
    last_outcome: Option<Outcome>,
    /// Peers that were lost and have not come back.
    out_of_reach: BTreeSet<Address>,
    /// The last ticket given to a wait on the board.
    last_ticket: u64,
    /// The lines of the postings that the board has yet to confirm, and who made each.
    unconfirmed: VecDeque<(Place, signals::Clock)>,
    /// The tickets of the `SetVariable` commands that the interpreter has yet to answer.
    variable_tickets: Vec<u64>,
    /// What the orchestrator believes.
    reported: Option<ChannelStatus>,
    /// Replies and outcomes. They follow the status that they have brought about.
    notices: Vec<ToOrchestrator>,
}

impl Channel {
    /// An idle channel with these tools, offsets and kept variables.
    pub fn new(cell: Arc<Cell>, id: ChannelId, memory: Memory) -> Self {
        Self {
            cell,
            id,
            memory,
            memory_changed: false,
            control: Control::default(),
            inputs: Inputs::default(),
            run: None,
            stopping: None,
            fault: None,
            last_outcome: None,
            out_of_reach: BTreeSet::new(),
            last_ticket: 0,
            unconfirmed: VecDeque::new(),
            variable_tickets: Vec::new(),
            reported: None,
            notices: Vec::new(),
        }
    }

    /// The memory, if it has changed since the last call and so wants storing.
    pub fn take_changed_memory(&mut self) -> Option<&Memory> {
        std::mem::take(&mut self.memory_changed).then_some(&self.memory)
    }

    fn hear(&mut self, now: CellTime, message: ToChannel, outbox: &mut Outbox) {
        match message {
            ToChannel::Command { ticket, command } => self.obey(ticket, command, outbox),
            ToChannel::Request(run, place, request) if self.is_active(run) => {
                self.take_request(now, place, request, outbox);
            }
            ToChannel::Standing(run, standing) if self.is_active(run) => self.take_standing(standing, outbox),
            ToChannel::Reached(run, ops) if self.is_current(run) => self.follow_path(run, &ops, outbox),
            ToChannel::Held(id, rests) => {
                if let Some(run) = self.run.as_mut().filter(|run| run.id == id) {
                    run.rests_under_hold = rests;
                }
            }
            ToChannel::Variables(run, variables) => self.take_variables(run, variables),
            ToChannel::Halted(run, position) => self.take_halt(run, position, outbox),
            ToChannel::VariableSet { ticket, refusal } => self.take_variable_set(ticket, refusal),
            ToChannel::Posted { refusal } => self.take_confirmation(refusal, outbox),
            ToChannel::Granted { ticket, parameters } => self.take_grant(ticket, parameters, outbox),
            ToChannel::Missing { ticket } => self.take_missing(ticket, outbox),
            ToChannel::Ping(bus, ping) => self.answer_ping(bus, ping, outbox),
            ToChannel::Inputs(changes) => self.take_inputs(changes, outbox),
            ToChannel::Request(..)
            | ToChannel::Standing(..)
            | ToChannel::Reached(..)
            | ToChannel::Leased(..) => {}
        }
    }

    fn is_current(&self, id: RunId) -> bool {
        self.run.as_ref().is_some_and(|run| run.id == id)
    }

    fn is_active(&self, id: RunId) -> bool {
        self.is_current(id) && self.stopping.is_none()
    }

    /// The run, unless it is being stopped.
    fn active_run(&mut self) -> Option<&mut Run> {
        self.run.as_mut().filter(|_| self.stopping.is_none())
    }

    fn tell_group(&self, message: ToGroup, outbox: &mut Outbox) {
        outbox.push((Address::Group(self.id), message.into()));
    }

    fn tell_interpreter(&self, message: ToInterpreter, outbox: &mut Outbox) {
        outbox.push((Address::Interpreter(self.id), message.into()));
    }

    fn reply(&mut self, ticket: u64, refusal: Option<String>) {
        self.notices.push(ToOrchestrator::Reply { ticket, refusal });
    }
}

impl Service for Channel {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        match input {
            Input::Message(sender, Message::Channel(message)) => {
                self.out_of_reach.remove(&sender);
                self.hear(now, message, outbox);
            }
            Input::Message(..) => {}
            Input::Joined(peer) => self.greet(peer, outbox),
            Input::Lost(peer) => self.lose(peer, outbox),
        }
        self.finish_stopping(now, outbox);
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        let deadline = self.watch_timeout(now, outbox);
        let status = self.status();
        if self.reported.as_ref() != Some(&status) {
            outbox.push((Address::Orchestrator, ToOrchestrator::Status(Box::new(status.clone())).into()));
            self.reported = Some(status);
        }
        outbox.extend(self.notices.drain(..).map(|notice| (Address::Orchestrator, notice.into())));
        deadline
    }
}
