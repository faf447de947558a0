//! The `#` commands, each alone in its block (12).

mod exchange;
mod frames;
mod links;
pub mod message;
pub mod signals;

use tactus_model::op::{Action, Request};

use super::program::flow::condition;
use super::syntax::parser::Parser;
use super::syntax::unsupported;
use super::tasks::Task;
use crate::fault::{Fault, Result, refuse};
use crate::reader::decode;

/// What is left to do once a command has been read.
#[derive(Debug)]
pub enum Command {
    Nothing,
    /// In path time.
    Act(Action),
    /// In decoder time.
    Then(Task),
    /// A message after which the operator must resume.
    Confirm {
        text: String,
        on_path: bool,
    },
    Warn(String),
    Fail(String),
}

impl Parser<'_> {
    /// Carries out what follows a `#`.
    pub fn command(&mut self) -> Result<()> {
        let command = self.read_command()?;
        if !self.is_carried_out()? {
            return Ok(());
        }
        let (output, tasks) = (&mut self.machine.output, &mut self.program.level.tasks);
        match command {
            Command::Nothing => {}
            Command::Act(action) => output.push(action),
            Command::Then(task) => tasks.push_back(task),
            Command::Confirm { text, on_path: true } => {
                output.push(Action::Message(text));
                output.push(Action::Pause);
            }
            Command::Confirm { text, on_path: false } => {
                self.machine.forbid_compensation("`#MSG ACK`")?;
                tasks.extend([
                    Task::Tell(Request::Message(text)),
                    Task::Act(Action::Pause),
                    Task::CatchUp(None),
                ]);
            }
            Command::Warn(text) => output.warn(text),
            Command::Fail(text) => {
                self.program.has_given_up = true;
                return Err(Fault::new(text));
            }
        }
        Ok(())
    }

    /// Checks that the command is over, and says whether it is to take effect.
    pub fn is_carried_out(&mut self) -> Result<bool> {
        self.text.expect_end().map_err(|fault| fault.help("a `#` command stands alone in its block"))?;
        Ok(!self.is_blind)
    }

    /// Changes the state, unless the parser is blind.
    pub fn carry_out(&mut self, change: impl FnOnce(&mut Self) -> Result<()>) -> Result<Command> {
        if self.is_carried_out()? {
            change(self)?;
        }
        Ok(Command::Nothing)
    }

    fn read_command(&mut self) -> Result<Command> {
        self.text.peek();
        let word = self.text.span_of(|byte| byte.is_ascii_alphabetic() || byte == b'_');
        self.text.advance(word.len());
        let word = decode(word).to_uppercase();
        if let Some(command) = self.channel_command(&word)? {
            return Ok(command);
        }
        let is_next = |words: &[&str]| { self.text }.eat_words(words);
        match word.as_str() {
            "SIGNAL" => self.signal(),
            "WAIT" if !is_next(&["INDP"]) && !is_next(&["MC_STATUS"]) => self.wait(),
            "MSG" => self.message(),
            "ERROR" => self.user_error(),
            "TIME" => Ok(Command::Act(Action::Dwell(self.seconds()?))),
            "FLUSH" => self.flush(),
            "COMMENT" if self.text.eat_word("END") => refuse!("`#COMMENT END` has no `#COMMENT BEGIN`"),
            "COMMENT" => Err(self.text.expected("`BEGIN` or `END`")),
            "VAR" => {
                self.program.level.section.declarations = Some(self.machine.output.place.line);
                Ok(Command::Nothing)
            }
            "ENDVAR" => refuse!("`#ENDVAR` has no `#VAR`"),
            "DELETE" => self.deletion().map(|()| Command::Nothing),
            "INIT" if self.text.eat_words(&["MACRO", "TAB"]) || self.text.eat_words(&["MAKRO", "TAB"]) => {
                self.carry_out(|parser| {
                    parser.machine.clear_macros();
                    Ok(())
                })
            }
            "INIT" if self.sees_variable() => self.initialisation().map(|()| Command::Nothing),
            "FILE" if self.text.eat_word("NAME") => self.file_names().map(|()| Command::Nothing),
            "DISABLE" if self.text.eat_words(&["MODAL", "CYCLE"]) => {
                self.program.modal_cycle = None;
                Ok(Command::Nothing)
            }
            "SEQUENCE" if self.text.eat_word("END") => Ok(Command::Then(Task::EndSequence)),
            "" => Err(self.text.expected("the name of a command").help("parameters are written `P1`")),
            _ => match self.frame_command(&word)? {
                Some(command) => Ok(command),
                None => Err(unsupported::command(&word, &decode(self.text.name()).to_uppercase())),
            },
        }
    }

    /// The commands for axes and couplings, where `word` starts one.
    fn channel_command(&mut self, word: &str) -> Result<Option<Command>> {
        let text = &mut self.text;
        Ok(Some(match word {
            "CALL" if text.eat_word("AX") => self.request_axes(false)?,
            "PUT" if text.eat_word("AX") => self.release_axes()?,
            "SET" if text.eat_words(&["AX", "LINK"]) => self.define_group()?,
            "SET" if text.eat_word("AX") => self.request_axes(true)?,
            "AX" if text.eat_word("REQUEST") => self.request_axes(false)?,
            "AX" if text.eat_word("RELEASE") => self.release_axes()?,
            "AX" if text.eat_word("DEF") => self.request_axes(true)?,
            "AX" if text.eat_words(&["LINK", "ON"]) => self.switch_group_on()?,
            "AX" if text.eat_words(&["LINK", "OFF"]) => self.switch_group_off()?,
            "AX" if text.eat_word("LINK") => self.define_group()?,
            "ENABLE" if text.eat_words(&["AX", "LINK"]) => self.switch_group_on()?,
            "DISABLE" if text.eat_words(&["AX", "LINK"]) => self.switch_group_off()?,
            "GEAR" if text.eat_word("LINK") => self.gear()?,
            "SAVE" if text.eat_word("CONFIG") => self.save_configuration()?,
            "LOAD" if text.eat_word("CONFIG") => self.load_configuration()?,
            "CLEAR" if text.eat_word("CONFIG") => self.clear_configuration()?,
            "FREE" if text.eat_words(&["TOOL", "CHANGE"]) => {
                self.machine.tools.changes_freely = self.switch()?;
                Command::Nothing
            }
            _ => return Ok(None),
        }))
    }

    /// `ON` or `OFF`.
    pub fn switch(&mut self) -> Result<bool> {
        match self.text.eat_word("ON") {
            false if !self.text.eat_word("OFF") => Err(self.text.expected("`ON` or `OFF`")),
            is_on => Ok(is_on),
        }
    }

    fn flush(&mut self) -> Result<Command> {
        if self.text.eat_word("CONTINUE") {
            self.machine.output.close();
            return Ok(Command::Nothing);
        }
        self.machine.forbid_compensation("`#FLUSH`")?;
        Ok(if self.text.eat_word("WAIT") {
            Command::Then(Task::CatchUp(None))
        } else {
            Command::Act(Action::Flush)
        })
    }

    fn wait(&mut self) -> Result<Command> {
        if !self.text.eat_word("FOR") {
            return self.wait_for_signal();
        }
        let (start, rest) = (self.text.start(), self.text.rest());
        if condition(self)? != Some(false) {
            return Ok(Command::Nothing);
        }
        let text = rest[..self.text.since(start).len()].split(|byte| b";(".contains(byte)).next();
        Ok(Command::Then(Task::Watch(decode(text.unwrap_or(rest)).into_owned())))
    }
}
