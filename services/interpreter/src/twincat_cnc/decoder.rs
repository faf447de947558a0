//! Goes through a program line by line, and hands each to whom it concerns.

use tactus_model::memory::{self, Value};
use tactus_model::message::Start;
use tactus_model::op::{Action, Answer, Op, Request};
use tactus_model::source::{Diagnostic, Place, Severity};

use super::commands::Command;
use super::flow::{Flow, Lines, Sequel};
use super::machine::{Machine, Output};
use super::parser::Parser;
use super::section::Section;
use super::signals::Receivers;
use super::variables::Variables;
use super::words::Block;
use crate::dialect::{Context, Language};
use crate::fault::{Fault, Result, refuse};
use crate::interpreter::Step;
use crate::reader::Reader;

/// How many lines a `\` may join.
const MAX_BLOCK_LINES: u32 = 200;

pub(super) struct Decoder {
    reader: Reader,
    /// The first line of the present block.
    place: Place,
    section: Section,
    flow: Flow,
    machine: Machine,
    variables: Variables,
    /// What the last request was for.
    awaited: Option<Awaited>,
    answer: Option<Answer>,
    /// Whether a `#WAIT FOR` has already found its condition false.
    is_waiting: bool,
    has_warned_of_ahead: bool,
    pub purpose: Purpose,
}

/// Why the program is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Run,
    /// For `check`, while each block so far is certain to run and every value is known.
    Trial,
    /// For `check`, after that. Blocks are read but not carried out.
    Blind {
        has_seen_end: bool,
    },
}

enum Awaited {
    Standing,
    Wait(Receivers),
    Read(Receivers),
}

impl Decoder {
    pub fn new(context: Context, start: Start) -> Result<Self, Diagnostic> {
        Ok(Self {
            reader: context.open(&start.program)?,
            place: Place::new(&start.program, 0),
            section: Section::default(),
            flow: Flow::default(),
            machine: Machine::new(context, start.memory.offsets, start.position),
            variables: Variables::default(),
            awaited: None,
            answer: None,
            is_waiting: false,
            has_warned_of_ahead: false,
            purpose: Purpose::Run,
        })
    }

    /// From here on, `check` does not know the state.
    pub fn go_blind(&mut self) {
        if self.purpose == Purpose::Trial {
            self.purpose = Purpose::Blind { has_seen_end: false };
        }
    }

    fn is_blind(&self) -> bool {
        matches!(self.purpose, Purpose::Blind { .. })
    }

    /// Goes to the next line; `false` at the end of the file.
    pub fn advance(&mut self) -> Result<bool, Diagnostic> {
        let has_line = self.reader.advance().map_err(|fault| self.locate(fault))?;
        self.place.line = self.reader.number();
        Ok(has_line)
    }

    /// Carries out the block that starts on the present line.
    pub fn block(&mut self, ops: &mut Vec<Op>) -> Result<Step, Diagnostic> {
        let result = self.read_block(ops);
        self.conclude(result)
    }

    /// What is wrong with the file's ending here: something is open, or else `M30` is missing.
    pub fn early_end(&mut self) -> Option<Diagnostic> {
        if let Some((line, fault)) = self.section.take_unclosed().or_else(|| self.flow.take_unclosed()) {
            return Some(fault.locate(Place { line: line.line(), ..self.place.clone() }, b""));
        }
        let error = Diagnostic::error(self.place.clone(), "the file ends without `M02` or `M30`")
            .with_help("if the program is whole, add `M30` as its last block");
        (self.purpose != Purpose::Blind { has_seen_end: true }).then_some(error)
    }

    fn conclude<T>(&mut self, result: Result<T>) -> Result<T, Diagnostic> {
        match result {
            Ok(_) => self.variables.commit(),
            Err(_) => self.variables.roll_back(),
        }
        result.map_err(|fault| self.locate(fault))
    }

    fn locate(&self, fault: Fault) -> Diagnostic {
        fault.locate(Place { line: self.reader.number(), ..self.place.clone() }, self.reader.line())
    }

    fn warn(&self, message: &str, ops: &mut Vec<Op>) {
        let warning = Diagnostic { severity: Severity::Warning, ..self.locate(Fault::new(message)) };
        self.push(Action::Warn(Box::new(warning)), ops);
    }

    fn push(&self, action: Action, ops: &mut Vec<Op>) {
        Output { ops, place: &self.place }.push(action);
    }

    fn read_block(&mut self, ops: &mut Vec<Op>) -> Result<Step> {
        let (runs, is_blind) = (self.flow.is_running(), self.is_blind());
        let lines = Lines { this: self.reader.this_line(), next: self.reader.next_line() };
        let mut parser =
            Parser::new(self.reader.line(), &mut self.variables, &self.machine, is_blind || !runs);
        if !self.section.admit(&mut parser, lines.this)? {
            return Ok(Step::More);
        }
        parser.is_blind = is_blind;
        if parser.text.eat(b'$') {
            parser.is_blind = self.purpose != Purpose::Run;
            let sequel = self.flow.statement(&mut parser, lines)?;
            return self.follow(sequel, ops);
        }
        if !runs {
            return Ok(Step::More);
        }
        if parser.text.eat(b'#') {
            let command = parser.command()?;
            return self.obey(command, ops);
        }
        let mut block = Block::default();
        if parser.words(&mut block)? {
            self.read_further_lines(&mut block)?;
        }
        self.run(&block, ops)
    }

    fn read_further_lines(&mut self, block: &mut Block) -> Result<()> {
        let is_blind = self.is_blind();
        for _ in 1..MAX_BLOCK_LINES {
            if !self.reader.advance()? {
                refuse!("the file ends after a `\\`");
            }
            let mut parser = Parser::new(self.reader.line(), &mut self.variables, &self.machine, is_blind);
            parser.block_number()?;
            if !parser.words(block)? {
                return Ok(());
            }
        }
        refuse!("a block may have {MAX_BLOCK_LINES} lines")
    }

    fn run(&mut self, block: &Block, ops: &mut Vec<Op>) -> Result<Step> {
        let ends = block.ends_program();
        if let Purpose::Blind { has_seen_end } = &mut self.purpose {
            *has_seen_end |= ends;
            return Ok(if ends && !self.flow.is_nested() { Step::Done } else { Step::More });
        }
        self.machine.run(block, &mut Output { ops, place: &self.place })?;
        if ends {
            self.push(Action::End, ops);
        }
        Ok(if ends { Step::Done } else { Step::More })
    }

    fn follow(&mut self, sequel: Sequel, ops: &mut Vec<Op>) -> Result<Step> {
        self.go_blind();
        match sequel {
            Sequel::NextLine => {}
            Sequel::Jump(mark) => self.reader.seek(mark)?,
            Sequel::Warning(message) => self.warn(message, ops),
        }
        Ok(Step::More)
    }

    fn obey(&mut self, command: Command, ops: &mut Vec<Op>) -> Result<Step> {
        let runs = self.purpose == Purpose::Run;
        match command {
            Command::Nothing => {}
            Command::Act(action) => self.push(action, ops),
            Command::Ask(request) => return Ok(self.ask(request, None)),
            Command::Receive(request, receivers) => {
                self.go_blind();
                let reads = matches!(request, Request::Read(_));
                let awaited = if reads { Awaited::Read(receivers) } else { Awaited::Wait(receivers) };
                return Ok(self.ask(request, Some(awaited)));
            }
            Command::WaitOnPath { wait, ahead } => {
                if ahead && !std::mem::replace(&mut self.has_warned_of_ahead, true) {
                    self.warn("the path stops here in spite of `AHEAD`, even if the signal has come", ops);
                }
                self.push(Action::Wait(Box::new(wait)), ops);
            }
            Command::WaitFor(false) if runs => {
                if !std::mem::replace(&mut self.is_waiting, true) {
                    self.push(Action::Flush, ops);
                }
                self.reader.seek(self.reader.this_line())?;
            }
            Command::WaitFor(_) => {
                self.is_waiting = false;
                self.go_blind();
            }
            Command::CatchUp => {
                self.push(Action::Sync, ops);
                return Ok(self.ask(Request::Standing, Some(Awaited::Standing)));
            }
            Command::Warn(text) if runs => self.warn(&text, ops),
            Command::Fail(text) if runs => return Err(Fault::new(text)),
            // They are what the program means to do, and no mistake in it.
            Command::Warn(_) | Command::Fail(_) => {}
            Command::BeginDeclarations => self.section.begin_declarations(self.reader.this_line()),
        }
        Ok(Step::More)
    }

    fn ask(&mut self, request: Request, awaited: Option<Awaited>) -> Step {
        self.awaited = awaited;
        Step::Ask(self.place.clone(), request)
    }

    /// Finishes the block that has asked.
    fn take_answer(&mut self, answer: Answer, ops: &mut Vec<Op>) -> Result<Step> {
        match (self.awaited.take(), answer) {
            (None, Answer::Done) => {}
            (Some(Awaited::Standing), Answer::Standing(standing))
                if standing.position.len() == self.machine.position.len() =>
            {
                self.machine.position.clone_from(&standing.position);
                self.push(Action::Axes(self.machine.layout().clone(), standing.position), ops);
            }
            (Some(Awaited::Wait(receivers)), Answer::Signals(parameters)) => {
                receivers.assign(&parameters, &mut self.variables)?;
            }
            (Some(Awaited::Read(receivers)), Answer::Signals(parameters)) => {
                receivers.assign(&parameters, &mut self.variables)?;
                self.variables.signal_read = true;
            }
            (Some(Awaited::Read(_)), Answer::Absent) => self.variables.signal_read = false,
            _ => refuse!("the channel's answer does not fit this block"),
        }
        Ok(Step::More)
    }
}

impl Language for Decoder {
    fn step(&mut self, ops: &mut Vec<Op>) -> Result<Step, Diagnostic> {
        if let Some(answer) = self.answer.take() {
            let result = self.take_answer(answer, ops);
            return self.conclude(result);
        }
        if self.advance()? { self.block(ops) } else { self.early_end().map_or(Ok(Step::Done), Err) }
    }

    fn answer(&mut self, answer: Answer) {
        self.answer = Some(answer);
    }

    fn place(&self) -> Place {
        self.place.clone()
    }

    fn variables(&self) -> memory::Variables {
        self.variables.report()
    }

    fn set_variable(&mut self, name: &str, value: Value) -> Result<(), String> {
        self.variables.set(name, &value).map_err(|fault| self.locate(fault).message)
    }
}
