//! The `#` commands, each alone in its block (12).

use tactus_model::op::{Action, Request};
use tactus_model::signal::Wait;

use super::flow::condition;
use super::parser::Parser;
use super::signals::Receivers;
use super::unsupported;
use crate::fault::{Result, refuse};
use crate::reader::decode;

/// What a command asks of the decoder.
#[derive(Debug)]
pub(super) enum Command {
    /// Reading it has done all.
    Nothing,
    /// In path time.
    Act(Action),
    /// In decoder time, with an answer that says nothing.
    Ask(Request),
    /// A wait or a read in decoder time.
    Receive(Request, Receivers),
    WaitOnPath {
        wait: Wait,
        ahead: bool,
    },
    /// `#WAIT FOR`, and whether its condition holds.
    WaitFor(bool),
    /// `#FLUSH WAIT`.
    CatchUp,
    Warn(String),
    Fail(String),
    BeginDeclarations,
}

impl Parser<'_> {
    /// What follows a `#`.
    pub fn command(&mut self) -> Result<Command> {
        let word = self.text.span_of(|byte| byte.is_ascii_alphabetic() || byte == b'_');
        self.text.advance(word.len());
        let command = match decode(word).to_uppercase().as_str() {
            "SIGNAL" => self.signal()?,
            "WAIT" => self.wait()?,
            "MSG" => self.message()?,
            "ERROR" => self.user_error()?,
            "TIME" => Command::Act(Action::Dwell(self.seconds()?)),
            "FLUSH" if self.text.eat_word("WAIT") => Command::CatchUp,
            // Moves are let go without it, as soon as the decoder has to wait.
            "FLUSH" if self.text.eat_word("CONTINUE") => Command::Nothing,
            "FLUSH" => Command::Act(Action::Flush),
            "COMMENT" if self.text.eat_word("END") => refuse!("`#COMMENT END` has no `#COMMENT BEGIN`"),
            "COMMENT" => return Err(self.text.expected("`BEGIN` or `END`")),
            "VAR" => Command::BeginDeclarations,
            "ENDVAR" => refuse!("`#ENDVAR` has no `#VAR`"),
            "DELETE" => self.deletion().map(|()| Command::Nothing)?,
            "" => {
                return Err(self.text.expected("the name of a command").help("parameters are written `P1`"));
            }
            word => return Err(unsupported::command(word)),
        };
        self.text.expect_end().map_err(|fault| fault.help("a `#` command stands alone in its block"))?;
        Ok(command)
    }

    fn wait(&mut self) -> Result<Command> {
        if let Some(word) = ["INDP", "MC_STATUS"].iter().find(|word| self.text.eat_word(word)) {
            return Err(unsupported::feature(&format!("`#WAIT {word}`")));
        }
        if self.text.eat_word("FOR") {
            return Ok(Command::WaitFor(condition(self)? != Some(false)));
        }
        self.wait_for_signal()
    }

    /// Takes a `#` command of these words, if it comes next.
    pub fn eat_command(&mut self, words: &[&str]) -> bool {
        let mut text = self.text;
        let is_there = text.eat(b'#') && words.iter().all(|word| text.eat_word(word));
        if is_there {
            self.text = text;
        }
        is_there
    }
}
