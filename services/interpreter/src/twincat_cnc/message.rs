//! What a program tells the operator: `#MSG` (12.12) and `#ERROR` (12.18).

use tactus_model::op::{Action, Request};

use super::commands::Command;
use super::parser::Parser;
use super::unsupported;
use crate::fault::{Fault, Result, refuse};

/// Every message becomes an event, whichever of these it names.
const RECEIVERS: [&str; 4] = ["ISG_DIAG_BED", "DIAG", "HMI", "PLC"];

impl Parser<'_> {
    /// What follows `#MSG`.
    pub fn message(&mut self) -> Result<Command> {
        if let Some(word) = ["INFO", "SAVE", "ACK", "SYN_ACK"].iter().find(|word| self.text.eat_word(word)) {
            return Err(unsupported::feature(&format!("`#MSG {word}`")));
        }
        let on_path = self.text.eat_word("SYN");
        RECEIVERS.iter().any(|receiver| self.text.eat_word(receiver));
        self.text.expect(b'[')?;
        let format = self.text.string()?;
        let mut text = String::new();
        let mut characters = format.chars();
        while let Some(character) = characters.next() {
            match character {
                '%' => text += &self.field(characters.next())?,
                _ => text.push(character),
            }
        }
        if self.text.peek() == Some(b',') {
            refuse!("the message has more values than `%` fields");
        }
        self.text.expect(b']')?;
        Ok(if on_path { Command::Act(Action::Message(text)) } else { Command::Ask(Request::Message(text)) })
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
            return self.text.string();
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
