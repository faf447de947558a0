//! Comments that act: `MSG`, `DEBUG`, `PRINT`, `LOG`, `PROBEOPEN` and `ABORT`.
//!
//! A program writes no files on a controller. What it logs goes to the operator as messages.

use tactus_model::op::Action;

use super::Machine;
use super::coordinates::Position;
use crate::fault::{Result, refuse};
use crate::iso::syntax::{Cursor, Parameter, Scope};
use crate::reader::decode;

const DEBUG_IS_ON: u32 = 5599;

/// Which logs are open.
#[derive(Default)]
pub(super) struct Logs {
    text: bool,
    probes: bool,
}

#[derive(Clone, Copy)]
enum Command {
    Message,
    Debug,
    Print,
    Log,
    OpenLog,
    CloseLog,
    OpenProbeLog,
    CloseProbeLog,
    Abort,
    Python,
}

const COMMANDS: [(&str, Command); 11] = [
    ("MSG,", Command::Message),
    ("DEBUG,", Command::Debug),
    ("PRINT,", Command::Print),
    ("LOG,", Command::Log),
    ("LOGOPEN,", Command::OpenLog),
    ("LOGAPPEND,", Command::OpenLog),
    ("LOGCLOSE", Command::CloseLog),
    ("PROBEOPEN", Command::OpenProbeLog),
    ("PROBECLOSE", Command::CloseProbeLog),
    ("ABORT,", Command::Abort),
    ("PY,", Command::Python),
];

impl Machine {
    /// Carries out the last comment of a block, if it is more than a comment.
    pub(super) fn active_comment(&mut self, comment: &[u8]) -> Result<()> {
        let mut cursor = Cursor::new(comment, 0);
        let Some(command) = cursor.eat_any(&COMMANDS) else { return Ok(()) };
        let text = decode(comment[cursor.offset()..].trim_ascii());
        match command {
            Command::Message => self.emit(Action::Message(text.into())),
            Command::Debug if self.parameters.number(DEBUG_IS_ON) == Some(0.0) => {}
            Command::Log if !self.logs.text => {}
            Command::Debug | Command::Print | Command::Log => self.emit(Action::Message(self.expand(&text))),
            Command::OpenLog | Command::OpenProbeLog => {
                *if matches!(command, Command::OpenLog) {
                    &mut self.logs.text
                } else {
                    &mut self.logs.probes
                } = true;
                self.warn(&format!("the file `{text}` is not written"), "its lines come as messages instead");
            }
            Command::CloseLog => self.logs.text = false,
            Command::CloseProbeLog => self.logs.probes = false,
            Command::Abort => {
                self.has_raised_alarm = true;
                refuse!("the program aborts: {}", self.expand(&text))
            }
            Command::Python => refuse!("Python in comments is not supported"),
        }
        Ok(())
    }

    /// Shows a line to the operator.
    pub fn print(&mut self, text: String) {
        self.emit(Action::Message(text));
    }

    /// Logs where the probe has tripped, if the program has asked for that.
    pub(super) fn log_probe(&mut self, position: &Position) {
        if self.logs.probes {
            self.emit(Action::Message(position.map(|value| format!("{value:.6}")).join(" ")));
        }
    }

    /// Replaces parameters by their values, with the decimals that `%d`, `%f`, `%lf` and `%.2f` set.
    fn expand(&self, mut text: &str) -> String {
        let (mut expanded, mut decimals) = (String::new(), 6);
        while let Some(at) = text.find(['#', '%']) {
            expanded.push_str(&text[..at]);
            text = &text[at..];
            let length = if let Some((parameter, length)) = parameter_at(text) {
                match self.read(&parameter) {
                    Ok(value) => expanded.push_str(&format!("{:.decimals$}", value.unwrap_or(0.0) + 0.0)),
                    Err(_) => expanded.push_str("######"),
                }
                length
            } else if let Some((count, length)) = format_at(text) {
                decimals = count;
                length
            } else {
                expanded.push_str(&text[..1]);
                1
            };
            text = &text[length..];
        }
        expanded + text
    }
}

/// The parameter that a text starts with, and its length.
fn parameter_at(text: &str) -> Option<(Parameter, usize)> {
    let rest = text.strip_prefix('#')?;
    if rest.starts_with('<') {
        let mut cursor = Cursor::new(text.as_bytes(), 2);
        return Some((Parameter::Named(cursor.name().ok()?), cursor.offset()));
    }
    let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
    Some((Parameter::Numbered(rest[..digits].parse().ok()?), digits + 1))
}

/// The decimals of the format that a text starts with, and its length.
fn format_at(text: &str) -> Option<(usize, usize)> {
    match text.as_bytes() {
        [b'%', b'd', ..] => Some((0, 2)),
        [b'%', b'f', ..] => Some((4, 2)),
        [b'%', b'l', b'f', ..] => Some((6, 3)),
        [b'%', b'.', count @ b'0'..=b'9', b'f', ..] => Some((usize::from(count - b'0'), 4)),
        _ => None,
    }
}
