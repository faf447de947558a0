//! The story of a replay.

use std::fmt::Arguments;

use tactus_model::message::{Message, ToChannel, ToGroup, ToMaster, ToOrchestrator};
use tactus_model::op::Op;
use tactus_model::service::{Address, Input};

use crate::Time;

const LINE_WIDTH: usize = 260;

pub struct Log<'a>(Option<&'a mut dyn FnMut(&str)>);

impl<'a> Log<'a> {
    pub fn off() -> Self {
        Self(None)
    }

    pub fn to(print: &'a mut dyn FnMut(&str)) -> Self {
        Self(Some(print))
    }

    pub fn note(&mut self, now: Time, words: Arguments) {
        if let Some(print) = &mut self.0 {
            print(&format!("{:9.4} {words}", now.as_secs_f64()));
        }
    }

    pub fn listing(&mut self, text: &str) {
        if let Some(print) = &mut self.0 {
            (1..).zip(text.lines()).for_each(|(number, line)| print(&format!("{number:9} | {line}")));
        }
    }

    pub fn input(&mut self, now: Time, actor: Address, input: &Input) {
        if self.0.is_none() {
            return;
        }
        let words = match input {
            Input::Joined(peer) => format!("is joined by {}", name(*peer)),
            Input::Lost(peer) => format!("LOSES {}", name(*peer)),
            Input::Message(peer, message) => format!("< {}: {:.LINE_WIDTH$}", name(*peer), gist(message)),
        };
        self.note(now, format_args!("{} {words}", name(actor)));
    }
}

/// With the numbers of the drawn cell file, which count from 1.
pub fn name(actor: Address) -> String {
    match actor {
        Address::Orchestrator => "orchestrator".into(),
        Address::Board => "board".into(),
        Address::Channel(id) => format!("channel{}", id.0 + 1),
        Address::Interpreter(id) => format!("interpreter{}", id.0 + 1),
        Address::Group(id) => format!("group{}", id.0 + 1),
        Address::Master(id) => format!("master{}", id.0 + 1),
    }
}

pub fn gist(message: &Message) -> String {
    match message {
        Message::Master(ToMaster::Steps(batch)) => format!("{} steps", batch.steps.len()),
        Message::Group(ToGroup::Ops(_, ops)) => format!("ops {}", list(ops.iter())),
        Message::Channel(ToChannel::Reached(_, ops)) => {
            format!("reached {}", list(ops.iter().map(|(_, op)| op)))
        }
        Message::Orchestrator(ToOrchestrator::Events(_, events)) => format!("{} events", events.len()),
        Message::Orchestrator(ToOrchestrator::Bus(_)) => "bus status".into(),
        Message::Orchestrator(ToOrchestrator::Status(status)) => {
            let line = status.place.as_ref().map_or(0, |place| place.line);
            format!("{:?} in {:?} at line {line}, waiting for {:?}", status.state, status.run, status.waiting)
        }
        Message::Channel(inner) => format!("{inner:?}"),
        Message::Interpreter(inner) => format!("{inner:?}"),
        Message::Group(inner) => format!("{inner:?}"),
        Message::Master(inner) => format!("{inner:?}"),
        Message::Board(inner) => format!("{inner:?}"),
        Message::Orchestrator(inner) => format!("{inner:?}"),
    }
}

/// Each op as its line and its kind.
fn list<'a>(ops: impl Iterator<Item = &'a Op>) -> String {
    let brief = |op: &Op| {
        let kind: String = format!("{:?}", op.action).chars().take_while(char::is_ascii_alphabetic).collect();
        format!("{}:{kind}", op.place.line)
    };
    ops.map(brief).collect::<Vec<_>>().join(" ")
}
