//! The channel: it starts and ends runs, and decides what state its machine is in.
//!
//! It hears five peers, each on a link of its own, so nothing may be assumed about the order of
//! messages from two of them. Whatever belongs to a run that is over is dropped.

mod axes;
mod board;
mod commands;
mod decoder;
mod inputs;
mod path;
mod peers;
mod run;
mod status;
mod stopping;
mod storing;
mod watchdog;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use axes::Holdings;
use board::Poster;
use inputs::Inputs;
use run::Run;
use stopping::Stopping;
use storing::Storing;
use tactus_model::cell::Cell;
use tactus_model::geometry::Layout;
use tactus_model::id::{ChannelId, JobId, RunId};
use tactus_model::memory::Memory;
use tactus_model::message::{Activity, Message, ToBoard, ToChannel, ToGroup, ToInterpreter, ToOrchestrator};
use tactus_model::piece::Control;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::source::Diagnostic;
use tactus_model::status::{ChannelStatus, Outcome};

/// The core of one NC channel.
#[derive(Debug)]
pub struct Channel {
    cell: Arc<Cell>,
    id: ChannelId,
    memory: Memory,
    storing: Storing,
    control: Control,
    inputs: Inputs,
    holdings: Holdings,
    /// From its start until its axes stand for good.
    run: Option<Run>,
    /// The end of a run, or a reset, that is under way.
    stopping: Option<Stopping>,
    /// Stays until a reset.
    fault: Option<Diagnostic>,
    last_outcome: Option<Outcome>,
    last_job: Option<JobId>,
    /// Peers that were lost and have not come back.
    out_of_reach: BTreeSet<Address>,
    has_met_board: bool,
    /// The last ticket of a wait on the board, or of leases told to the group.
    last_ticket: u64,
    /// The postings that the board has yet to confirm.
    unconfirmed: VecDeque<Poster>,
    /// What the board believes.
    told_activity: Activity,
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
            holdings: Holdings::assigned(&cell, id),
            cell,
            id,
            memory,
            storing: Storing::default(),
            control: Control::default(),
            inputs: Inputs::default(),
            run: None,
            stopping: None,
            fault: None,
            last_outcome: None,
            last_job: None,
            out_of_reach: BTreeSet::new(),
            has_met_board: false,
            last_ticket: 0,
            unconfirmed: VecDeque::new(),
            told_activity: Activity::Free,
            variable_tickets: Vec::new(),
            reported: None,
            notices: Vec::new(),
        }
    }

    /// The axes that its path speaks of.
    pub fn layout(&self) -> &Layout {
        self.run.as_ref().map_or(&self.cell[self.id].layout, |run| &run.layout)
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
            ToChannel::Rests(id, ticket) => {
                if let Some(run) = self.run.as_mut().filter(|run| run.id == id) {
                    run.decoder_rests_for = Some(ticket);
                }
            }
            ToChannel::Variables(run, variables) => self.take_variables(run, variables),
            ToChannel::Halted(run, position) => self.take_halt(run, position, outbox),
            ToChannel::VariableSet { ticket, refusal } => self.take_variable_set(ticket, refusal, outbox),
            ToChannel::Posted { refusal } => self.take_confirmation(refusal, outbox),
            ToChannel::Granted { ticket, grant, .. } => self.take_grant(ticket, grant, outbox),
            ToChannel::Missing { ticket, from, is_deadlock } => {
                self.take_missing(ticket, from, is_deadlock, outbox)
            }
            ToChannel::Revoked(leases) => self.take_revocation(&leases, outbox),
            ToChannel::Leased(ticket, positions) => self.take_leased(ticket, positions, outbox),
            ToChannel::Ping(bus, ping) => self.answer_ping(bus, ping, outbox),
            ToChannel::Inputs(changes) => self.take_inputs(changes, outbox),
            ToChannel::Request(..) | ToChannel::Standing(..) | ToChannel::Reached(..) => {}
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

    fn new_ticket(&mut self) -> u64 {
        self.last_ticket += 1;
        self.last_ticket
    }

    fn tell_board(&self, message: ToBoard, outbox: &mut Outbox) {
        outbox.push((Address::Board, message.into()));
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
        self.report_activity(outbox);
        let status = self.status();
        if self.reported.as_ref() != Some(&status) {
            outbox.push((Address::Orchestrator, ToOrchestrator::Status(Box::new(status.clone())).into()));
            self.reported = Some(status);
        }
        outbox.extend(self.notices.drain(..).map(|notice| (Address::Orchestrator, notice.into())));
        deadline
    }
}
