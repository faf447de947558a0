//! A channel with a record of all that it has sent.

use std::sync::Arc;

use tactus_channel::Channel;
use tactus_model::cell::Cell;
use tactus_model::geometry::Point;
use tactus_model::id::{BusId, ChannelId, JobId, RunId};
use tactus_model::memory::{Memory, Variables};
use tactus_model::message::{Command, Grant, Message, ToChannel, ToOrchestrator};
use tactus_model::op::{Action, Op, Request, Standing};
use tactus_model::service::{Address, CellTime, Input, Service};
use tactus_model::signal::Wait;
use tactus_model::source::Place;
use tactus_model::status::{ChannelState, Ending};

pub const RUN: RunId = RunId(7);
pub const JOB: JobId = JobId { number: 3, size: 2 };
pub const GROUP: Address = Address::Group(ChannelId(0));
pub const INTERPRETER: Address = Address::Interpreter(ChannelId(0));
pub const MASTER: Address = Address::Master(BusId(0));

pub struct Bench {
    pub channel: Channel,
    pub now: CellTime,
    pub deadline: Option<CellTime>,
    pub sent: Vec<Message>,
}

pub fn start(run: RunId) -> Command {
    Command::Start { run, job: JOB, program: "part.nc".into(), dialect: None }
}

pub fn wait() -> Wait {
    Wait { id: 5, senders: vec![ChannelId(1)] }
}

pub fn missing(ticket: u64) -> ToChannel {
    ToChannel::Missing { ticket, from: wait().senders, is_deadlock: false }
}

pub fn granted(ticket: u64) -> ToChannel {
    ToChannel::Granted { ticket, grant: Grant::Signals(Vec::new()), causes: Vec::new() }
}

pub fn standing(x: f64) -> Standing {
    Standing { position: Point::from_elem(x, 9), probed: None }
}

impl Bench {
    pub fn idle() -> Self {
        let channel = Channel::new(Arc::new(Cell::builtin(&["a", "b"])), ChannelId(0), Memory::default());
        Self { channel, now: CellTime::ZERO, deadline: None, sent: Vec::new() }
    }

    pub fn running() -> Self {
        let mut bench = Self::idle();
        assert_eq!(bench.command(start(RUN)), Some(Ok(())));
        bench.hear(GROUP, ToChannel::Standing(RUN, standing(0.0)));
        bench.reach(1, Action::Dwell(1.0));
        bench.sent.clear();
        bench
    }

    pub fn input(&mut self, input: Input) {
        let mut outbox = Vec::new();
        self.channel.handle(self.now, input, &mut outbox);
        self.deadline = self.channel.poll(self.now, &mut outbox);
        self.sent.extend(outbox.into_iter().map(|(_, message)| message));
    }

    pub fn hear(&mut self, sender: Address, message: ToChannel) {
        self.input(Input::Message(sender, message.into()));
    }

    /// The reply, if it comes at once.
    pub fn command(&mut self, command: Command) -> Option<Result<(), String>> {
        self.hear(Address::Orchestrator, ToChannel::Command { ticket: 1, command });
        self.take_reply()
    }

    pub fn take_reply(&mut self) -> Option<Result<(), String>> {
        let is_reply =
            |message: &Message| matches!(message, Message::Orchestrator(ToOrchestrator::Reply { .. }));
        match self.sent.remove(self.sent.iter().position(is_reply)?) {
            Message::Orchestrator(ToOrchestrator::Reply { refusal: Some(refusal), .. }) => Some(Err(refusal)),
            _ => Some(Ok(())),
        }
    }

    pub fn reach(&mut self, line: u32, action: Action) {
        let op = Op { place: Place::new("part.nc", line), action };
        self.hear(GROUP, ToChannel::Reached(RUN, [(self.now, op)].into()));
    }

    pub fn request(&mut self, line: u32, request: Request) {
        self.hear(INTERPRETER, ToChannel::Request(RUN, Place::new("part.nc", line), request));
    }

    pub fn halt(&mut self) {
        self.hear(GROUP, ToChannel::Halted(RUN, standing(3.0).position));
    }

    pub fn answer_cancels(&mut self) {
        self.hear(INTERPRETER, ToChannel::Variables(RUN, Variables::new()));
        self.halt();
    }

    pub fn count(&self, message: impl Into<Message>) -> usize {
        let message = message.into();
        self.sent.iter().filter(|sent| **sent == message).count()
    }

    pub fn state(&self) -> ChannelState {
        self.channel.status().state
    }

    pub fn endings(&self) -> Vec<Ending> {
        let ending = |message: &Message| match message {
            Message::Orchestrator(ToOrchestrator::Outcome(outcome)) => Some(outcome.ending.clone()),
            _ => None,
        };
        self.sent.iter().filter_map(ending).collect()
    }

    /// The line and the message of the fault.
    pub fn fault(&self) -> (u32, String) {
        assert_eq!(self.state(), ChannelState::Fault);
        let error = self.channel.status().error.unwrap();
        (error.place.line, error.message)
    }
}
