//! What a program tells the operator: `#MSG` (12.12) and `#ERROR` (12.18).

use tactus_model::op::{Action, Request};

use super::Command;
use crate::fault::{Fault, Result, refuse};
use crate::twincat_cnc::syntax::parser::Parser;
use crate::twincat_cnc::tasks::Task;

/// Every message becomes an event, whichever of these it names.
const RECEIVERS: [&str; 4] = ["ISG_DIAG_BED", "DIAG", "HMI", "PLC"];
const LONGEST_RECORD: usize = 4000;

/// Where `#MSG SAVE` writes (12.12.4).
#[derive(Debug, Default)]
pub struct Log {
    /// From `#FILE NAME`.
    pub name: Option<String>,
    /// What `CONTINUE` has left without a line end.
    unfinished: String,
}

impl Log {
    /// Ends the line, if one has been begun.
    pub fn finish(&mut self) -> Option<Task> {
        let (name, text) =
            (self.name.as_deref().unwrap_or("message.txt"), std::mem::take(&mut self.unfinished));
        (!text.is_empty()).then(|| Task::Tell(Request::Message(format!("{name}: {text}"))))
    }
}

impl Parser<'_> {
    /// What follows `#MSG`.
    pub fn message(&mut self) -> Result<Command> {
        if self.text.eat_word("SAVE") {
            return self.record();
        }
        self.text.eat_word("INFO");
        let mode = ["SYN", "ACK", "SYN_ACK"].into_iter().find(|mode| self.text.eat_word(mode));
        let text = self.addressed_text()?;
        Ok(match mode {
            None => Command::Then(Task::Tell(Request::Message(text))),
            Some("SYN") => Command::Act(Action::Message(text)),
            Some(mode) => Command::Confirm { text, on_path: mode == "SYN_ACK" },
        })
    }

    /// What follows `#MSG SAVE`. A record is a message that starts with the name of its file.
    fn record(&mut self) -> Result<Command> {
        self.text.eat_word("EXCLUSIVE");
        let continues = self.text.eat_word("CONTINUE");
        let text = self.formatted_text()?;
        let log = &mut self.program.log;
        log.unfinished += &text;
        Ok(match continues && log.unfinished.len() < LONGEST_RECORD {
            true => Command::Nothing,
            false => log.finish().map_or(Command::Nothing, Command::Then),
        })
    }

    /// A receiver, if one is named, and the text for it.
    pub fn addressed_text(&mut self) -> Result<String> {
        RECEIVERS.iter().any(|receiver| self.text.eat_word(receiver));
        self.formatted_text()
    }

    fn formatted_text(&mut self) -> Result<String> {
        self.text.expect(b'[')?;
        let is_known = !self.is_blind || self.text.peek() == Some(b'"');
        let format = self.text_expression()?;
        let mut text = String::new();
        let mut characters = format.chars();
        while let Some(character) = characters.next() {
            match character {
                '%' => text += &self.field(characters.next())?,
                _ => text.push(character),
            }
        }
        while self.text.eat(b',') {
            if is_known {
                refuse!("the message has more values than `%` fields");
            }
            self.expression()?;
        }
        self.text.expect(b']')?;
        Ok(text)
    }

    /// The text for a `%` and the letter after it, from the next value.
    fn field(&mut self, letter: Option<char>) -> Result<String> {
        let letter = match letter.map(|letter| letter.to_ascii_lowercase()) {
            Some('%') => return Ok("%".into()),
            Some(letter @ ('d' | 'u' | 'f' | 's')) => letter,
            _ => {
                return Err(
                    Fault::new("the message has an unknown `%` field").help("fields: %d, %u, %f, %s and %%")
                );
            }
        };
        if !self.text.eat(b',') {
            refuse!("the message has no value for its `%{letter}`");
        }
        if letter == 's' {
            let is_quoted = self.text.peek() == Some(b'"');
            let text = self.text_expression()?;
            return Ok(self
                .machine
                .macro_named(&text)
                .filter(|_| is_quoted)
                .map(str::to_owned)
                .unwrap_or(text));
        }
        match (letter, self.expression()?) {
            ('f', value) => Ok(scientific(value)),
            ('u', value) if value < 0.0 => refuse!("`%u` takes no negative number, such as {value}"),
            (_, value) => Ok((value.trunc() + 0.0).to_string()),
        }
    }

    /// What follows `#ERROR`.
    pub fn user_error(&mut self) -> Result<Command> {
        let (mut id, mut class, mut details) = (1, 0, String::new());
        let is_listed = self.text.eat(b'[');
        while is_listed && !self.text.eat(b']') {
            if self.text.eat_key("ID") {
                id = self.whole_value("ID", 1..=1000)?.unwrap_or(id);
            } else if self.text.eat_key("RC") {
                class = self.whole_value("RC", 0..=7)?.unwrap_or(class);
            } else if self.text.eat_key("MID") {
                details += &format!(", MID={}", self.value()?);
            } else if let Some(key) = ["PV", "PM", "PIV"].iter().find(|key| self.text.eat_key(key)) {
                let index = self.text.decimal()?;
                self.text.expect(b'=')?;
                details += &format!(", {key}{index}={}", self.expression()?);
            } else {
                return Err(self
                    .text
                    .expected("a key or `]`")
                    .help("keys: ID, RC, MID, PV1, PM1, PIV1 and so on"));
            }
        }
        let text = format!("the program reports its error {id}{details}");
        match class {
            0 => Ok(Command::Warn(text)),
            2 | 7 => Ok(Command::Fail(text)),
            _ => refuse!("`RC` is 0, 2 or 7, not {class}"),
        }
    }
}

/// As `3.4567800000E+001`.
fn scientific(value: f64) -> String {
    let text = format!("{value:.10e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{mantissa}E{:+04}", exponent.parse::<i32>().unwrap_or(0))
}
