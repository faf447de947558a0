//! `#SIGNAL` and `#WAIT` (12.15).

use tactus_model::id::ChannelId;
use tactus_model::memory::Value;
use tactus_model::op::{Action, Request};
use tactus_model::signal::{Parameters, Posting, Removal, Signal, Wait};

use super::Command;
use crate::fault::{Fault, Result, refuse};
use crate::twincat_cnc::syntax::parser::Parser;
use crate::twincat_cnc::tasks::Task;
use crate::twincat_cnc::values::access::Reference;

const LAST_PARAMETER: u32 = 11;

/// Where the parameters of a signal go, by their index.
#[derive(Debug, Default)]
pub struct Receivers(Vec<(u8, Reference)>);

impl Receivers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn assign(self, parameters: &Parameters, parser: &mut Parser) -> Result<()> {
        for (index, variable) in self.0 {
            match parameters.iter().find(|(sent, _)| *sent == index) {
                Some(&(_, value)) => parser.write(&variable, Value::Number(value))?,
                None => refuse!("the signal has come without its parameter `P[{index}]`"),
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Send,
    Remove,
    Wait,
    Read,
}

impl Form {
    /// A key stands before any that it starts with.
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Send => &["ID", "COUNT", "P", "CH", "KEEP_AT_RESET"],
            Self::Remove => &["IDMIN", "IDMAX", "ID", "CH"],
            Self::Wait => &["ID", "P", "CH", "AHEAD"],
            Self::Read => &["ID", "P", "CH"],
        }
    }
}

/// What stands in the brackets.
#[derive(Default)]
struct Arguments {
    id: Option<u32>,
    last_id: Option<u32>,
    count: Option<u32>,
    channels: Vec<ChannelId>,
    parameters: Parameters,
    receivers: Receivers,
    /// `KEEP_AT_RESET` or `AHEAD`, whichever the form takes.
    has_flag: bool,
}

impl Parser<'_> {
    /// What follows `#SIGNAL`.
    pub fn signal(&mut self) -> Result<Command> {
        if self.text.eat_word("READ") {
            if self.text.eat_word("SYN") {
                refuse!("`#SIGNAL READ` has no `SYN` form");
            }
            let (id, Arguments { channels, receivers, .. }) = self.arguments(Form::Read)?;
            return Ok(Command::Then(Task::Read(Wait { id, senders: channels }, receivers)));
        }
        let removes = self.text.eat_word("REMOVE");
        let on_path = self.text.eat_word("SYN");
        let (id, arguments) = self.arguments(if removes { Form::Remove } else { Form::Send })?;
        let Arguments { last_id, count, channels: receivers, parameters, has_flag, .. } = arguments;
        let posting = if !removes {
            Posting::Send(Signal { id, receivers, count, parameters, keep_at_reset: has_flag })
        } else if last_id.is_some_and(|last| last < id) && !self.is_blind {
            refuse!("`IDMAX` lies below the first signal to remove");
        } else {
            Posting::Remove(Removal { ids: id..=last_id.unwrap_or(id), all: last_id.is_some(), receivers })
        };
        Ok(if on_path {
            Command::Act(Action::Post(Box::new(posting)))
        } else {
            Command::Then(Task::Tell(Request::Post(posting)))
        })
    }

    /// What follows `#WAIT`, where it is for a signal.
    pub fn wait_for_signal(&mut self) -> Result<Command> {
        let on_path = self.text.eat_word("SYN");
        let (id, Arguments { channels, receivers, has_flag, .. }) = self.arguments(Form::Wait)?;
        let wait = Wait { id, senders: channels };
        if !on_path {
            return Ok(Command::Then(Task::Wait(wait, receivers)));
        }
        if !receivers.is_empty() {
            return Err(
                Fault::new("`#WAIT SYN` takes no parameters").help("only the decoder can: leave out `SYN`")
            );
        }
        Ok(if has_flag {
            Command::Then(Task::WaitAhead(wait))
        } else {
            Command::Act(Action::Wait(Box::new(wait)))
        })
    }

    fn arguments(&mut self, form: Form) -> Result<(u32, Arguments)> {
        let mut arguments = Arguments::default();
        self.text.expect(b'[')?;
        while !self.text.eat(b']') {
            let start = self.text.start();
            let key = self.text.key(form.keys())?;
            self.argument(key, form, &mut arguments).map_err(|fault| fault.at(self.text.since(start)))?;
        }
        Ok((arguments.id.ok_or_else(|| Fault::new("the signal's `ID` is missing"))?, arguments))
    }

    fn argument(&mut self, key: &str, form: Form, arguments: &mut Arguments) -> Result<()> {
        let number = match key {
            "ID" | "IDMIN" => &mut arguments.id,
            "IDMAX" => &mut arguments.last_id,
            "COUNT" => &mut arguments.count,
            "CH" => return self.channel().map(|channel| arguments.channels.push(channel)),
            "P" => return self.parameter(form, arguments),
            _ => {
                arguments.has_flag = true;
                return Ok(());
            }
        };
        if number.replace(self.whole_value(key, 1..=u32::MAX)?.unwrap_or(1)).is_some() {
            refuse!("`{key}` stands twice");
        }
        Ok(())
    }

    fn channel(&mut self) -> Result<ChannelId> {
        let (number, context) = (self.whole_value("CH", 0..=u32::MAX)?, &self.machine.context);
        let Some(number) = number else { return Ok(context.channel) };
        let found = context.cell.channel_ids().find(|&channel| context.cell[channel].number == number);
        found.ok_or_else(|| Fault::new(format!("the cell has no channel with the number {number}")))
    }

    fn parameter(&mut self, form: Form, arguments: &mut Arguments) -> Result<()> {
        self.text.expect(b'[')?;
        let index =
            self.whole_value("the index of a parameter", 0..=LAST_PARAMETER)?.map(|index| index as u8);
        self.text.expect(b']')?;
        self.text.expect(b'=')?;
        if form == Form::Send {
            let value = self.expression()?;
            if let Some(index) =
                index.filter(|index| arguments.parameters.iter().any(|(sent, _)| sent == index))
            {
                refuse!("`P[{index}]` stands twice");
            }
            arguments.parameters.extend(index.map(|index| (index, value)));
        } else {
            let variable = self.reference()?;
            // Now, and not after the signal has been used up.
            self.check_receiver(&variable)?;
            arguments.receivers.0.push((index.unwrap_or(0), variable));
        }
        Ok(())
    }
}
