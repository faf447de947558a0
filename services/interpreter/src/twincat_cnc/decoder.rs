//! Goes through a program block by block, and hands each to whom it concerns.

use std::sync::Arc;

use tactus_model::memory::{self, Value};
use tactus_model::message::Start;
use tactus_model::op::{Action, Answer, Op, Request};
use tactus_model::source::{Diagnostic, Place};

use super::machine::Machine;
use super::program::flow::{Lines, Sequel, is_jump, truth};
use super::program::section::{Line, Part};
use super::program::{Program, Role};
use super::syntax::parser::Parser;
use super::syntax::scanner::{Scanner, is_name_byte};
use super::syntax::words::Block;
use super::tasks::{Awaited, Task};
use super::values::variables::Variables;
use crate::dialect::{Context, Language};
use crate::fault::{Fault, Result, refuse};
use crate::interpreter::Step;
use crate::reader::decode;
use crate::shared::Shared;

/// How many bytes the lines that `\` joins may have together.
const MAX_BLOCK_LENGTH: usize = 1 << 20;

/// What a parser acts on.
pub struct State {
    pub variables: Variables,
    pub machine: Machine,
    pub program: Program,
}

impl State {
    #[inline]
    pub fn parser<'a>(&'a mut self, text: Scanner<'a>, is_blind: bool) -> Parser<'a> {
        let Self { variables, machine, program } = self;
        Parser { text, variables, machine, program, is_blind, depth: 0 }
    }
}

pub struct Decoder {
    pub state: State,
    /// The present block, with its lines joined and its macros replaced.
    pub text: Vec<u8>,
    /// Where in `text` its head ends.
    pub body: usize,
    /// Whether it may hold a macro or a shared variable.
    is_elaborate: bool,
    /// What the last request was for.
    pub awaited: Option<Awaited>,
    answer: Option<Answer>,
    /// It comes after the ops that were kept back.
    failure: Option<Diagnostic>,
}

impl Decoder {
    pub fn new(context: Context, start: Start) -> Result<Self, Diagnostic> {
        let (reader, place) = (context.open(&start.program)?, Place::new(&start.program, 0));
        let locate = |fault: Fault| fault.locate(place.clone(), b"");
        let variables = Variables::new(Shared::new(Arc::clone(&context.cell)));
        let machine = Machine::new(context, start).map_err(locate)?;
        let program = Program::new(reader, Arc::clone(&machine.output.place.origin));
        let mut state = State { variables, machine, program };
        state.parser(Scanner::new(b""), false).restore_kept_variables().map_err(locate)?;
        Ok(Self {
            state,
            text: Vec::new(),
            body: 0,
            is_elaborate: false,
            awaited: None,
            answer: None,
            failure: None,
        })
    }

    pub fn locate(&self, fault: Fault) -> Diagnostic {
        fault.locate(self.place(), &self.text)
    }

    /// Takes the next line, with those that continue it (2.4.3); `false` at the end of the file.
    pub fn read_line(&mut self) -> Result<bool> {
        let State { machine, program, .. } = &mut self.state;
        let place = &mut machine.output.place;
        if !Arc::ptr_eq(&place.origin, &program.level.origin) {
            place.origin = Arc::clone(&program.level.origin);
        }
        self.text.clear();
        let has_line = program.reader.advance();
        (place.line, program.line) = (program.reader.number(), program.reader.this_line());
        if !has_line? {
            return Ok(false);
        }
        self.text.extend_from_slice(program.reader.line());
        self.is_elaborate = is_elaborate(&self.text);
        let mut start = 0;
        while self.is_elaborate
            && program.level.section.comment.is_none()
            && let Some(end) = continuation(&self.text, start)
        {
            if end > MAX_BLOCK_LENGTH || !program.reader.advance()? {
                refuse!("the block has no end after its `\\`");
            }
            self.text.truncate(end);
            self.text.push(b' ');
            self.text.extend_from_slice(without_number(program.reader.line()));
            start = end;
        }
        Ok(true)
    }

    fn next_block(&mut self) -> Result<Step> {
        if let Role::Sequence(passes) = &self.state.program.level.role
            && passes.last.is_some_and(|last| self.state.program.reader.next_line() > last)
        {
            return self.next_pass();
        }
        if !self.read_line()? {
            return self.end_of_text(false);
        }
        let level = &self.state.program.level;
        let (mut section, runs, line) = (level.section, level.flow.is_running(), self.state.program.line);
        let mut parser = self.state.parser(Scanner::new(&self.text), !runs);
        let kind = section.classify(&mut parser, line.line());
        parser.program.level.section = section;
        match kind? {
            Line::Nothing => {}
            Line::Local(name) => parser.program.add_local(&name),
            Line::Name(name) => parser.program.level.name = name,
            Line::Boundary => return self.end_of_text(true),
            Line::Block(head) => {
                if let (Some(number), true) = (head.number, runs) {
                    parser.program.block_number = number;
                }
                self.body = parser.text.start();
                if self.is_elaborate && self.prepare(runs)? {
                    return Ok(Step::More);
                }
                return self.run_block(false).map(|()| Step::More);
            }
        }
        Ok(Step::More)
    }

    /// What is still open where a program's text ends.
    pub fn take_unclosed(&mut self) -> Option<Fault> {
        let level = &mut self.state.program.level;
        let (line, fault) = level.section.take_unclosed().or_else(|| level.flow.take_unclosed())?;
        self.state.machine.output.place.line = line;
        self.text.clear();
        Some(fault)
    }

    fn end_of_text(&mut self, is_at_header: bool) -> Result<Step> {
        if let Some(fault) = self.take_unclosed() {
            return Err(fault);
        }
        let level = &self.state.program.level;
        match (&level.role, level.section.part) {
            (Role::Sequence(_), _) => refuse!("the block sequence has no `#SEQUENCE END`"),
            (_, Part::Local) => self.leave().map(|()| Step::More),
            (role, part) => Err(missing_end(matches!(role, Role::Main), part, is_at_header)),
        }
    }

    /// Replaces the macros of the block.
    pub fn expand_macros(&mut self) -> Result<()> {
        if self.text.contains(&b'"') {
            let mut expanded = self.text[..self.body].to_vec();
            self.state.machine.expand(&self.text[self.body..], &mut expanded).map_err(Fault::unmarked)?;
            self.text = expanded;
        }
        Ok(())
    }

    /// Gets a block ready that may hold macros or read shared variables. Says whether it must wait for those.
    fn prepare(&mut self, runs: bool) -> Result<bool> {
        if runs {
            self.expand_macros()?;
        }
        let (State { variables, machine, program }, text) = (&mut self.state, &self.text[self.body..]);
        let reads = |test: &dyn Fn(&str) -> bool| {
            machine.any_with_macros(text, &|text| shared_reads(text).any(|name| test(&name)))
        };
        if !(runs || text.starts_with(b"$")) || !reads(&|_| true) {
            return Ok(false);
        }
        if runs && variables.shared.has_synchronous() && reads(&|name| variables.shared.is_synchronous(name))
        {
            machine.forbid_compensation("reading a synchronous variable")?;
            program.level.tasks.push_back(Task::CatchUp(None));
        }
        program.level.tasks.extend([Task::Fetch, Task::RunBlock]);
        Ok(true)
    }

    /// Carries out what follows the head of the present block.
    pub fn run_block(&mut self, is_blind: bool) -> Result<()> {
        let runs = self.state.program.level.flow.is_running();
        let mut parser = self.state.parser(Scanner::within(&self.text, self.body), is_blind);
        match parser.text.peek() {
            None => return Ok(()),
            Some(b'$') if !is_jump(parser.text) => parser.statement()?,
            Some(_) if !runs => return Ok(()),
            Some(_) if parser.program.level.section.declarations.is_some() => {
                if parser.text.eat_command(&["ENDVAR"]) {
                    parser.program.level.section.declarations = None;
                    parser.text.expect_end()?;
                }
                parser.declarations()?;
            }
            Some(b'#') if !parser.sees_hash_word() => {
                parser.text.advance(1);
                parser.command()?;
                let is_over = !matches!(parser.program.level.tasks.back(), Some(Task::Watch(_)));
                if is_over && parser.program.level.section.declarations.is_none() {
                    parser.repeat_modal_cycle(false);
                }
            }
            Some(b'$') if parser.text.eat_key("$IF") => {
                if truth(parser.expression()?) != Some(false) || is_blind {
                    parser.word_block()?;
                }
            }
            Some(_) => parser.word_block()?,
        }
        self.post_writes();
        self.state.machine.output.count_block()
    }

    /// Sends what has been written to shared variables.
    #[inline]
    pub fn post_writes(&mut self) {
        let State { variables, machine, program } = &mut self.state;
        if let Some(posting) = variables.shared.take_path_writes() {
            machine.output.push(Action::Post(Box::new(posting)));
        }
        if let Some(posting) = variables.shared.take_writes() {
            program.level.tasks.push_front(Task::Tell(Request::Post(posting)));
        }
    }

    fn advance(&mut self) -> Result<Step> {
        if let Some(answer) = self.answer.take() {
            return self.take_answer(answer);
        }
        match self.state.program.level.tasks.pop_front() {
            Some(task) => self.perform(task),
            None => self.next_block(),
        }
    }
}

impl Parser<'_> {
    /// Carries out a `$` statement.
    fn statement(&mut self) -> Result<()> {
        self.text.advance(1);
        let lines = Lines { this: self.program.line, next: self.program.reader.next_line() };
        let mut flow = std::mem::take(&mut self.program.level.flow);
        let sequel = flow.statement(self, lines);
        self.program.level.flow = flow;
        match sequel? {
            Sequel::NextLine => {}
            Sequel::Jump(mark) => self.program.reader.seek(mark)?,
            Sequel::Warning(message) => self.machine.output.warn(message),
        }
        Ok(())
    }

    /// Carries out a block of words. Its calls follow its move, and a jump or the end comes last.
    fn word_block(&mut self) -> Result<()> {
        let mut block = Block::default();
        self.words(&mut block)?;
        let has_moved = !self.is_blind && self.machine.run(&mut block)?;
        if !self.machine.departing.is_empty()
            && let Some(new) =
                self.machine.take_due_release(block.rare.as_ref().is_some_and(|rare| rare.ends))
        {
            self.exchange(new)?;
        }
        let Some(mut rare) = block.rare else {
            self.repeat_modal_cycle(has_moved);
            return Ok(());
        };
        if rare.returns && self.program.depth() == 1 && !self.is_blind {
            refuse!("`M17` and `M29` end a subprogram, but this is the main program");
        }
        if !rare.spindles.is_empty() && !self.is_blind {
            self.exchange_spindles(&rare.spindles)?;
        }
        if rare.tool.is_some() {
            rare.calls.splice(..0, self.bound_call("D")?);
        }
        let is_plain = rare.calls.is_empty() && rare.jump.is_none() && !rare.returns && !rare.ends;
        if has_moved || is_plain {
            self.repeat_modal_cycle(has_moved);
        }
        let tasks = &mut self.program.level.tasks;
        tasks.extend(rare.calls.drain(..).map(Task::Call));
        match rare.jump {
            _ if rare.ends => tasks.push_back(Task::End),
            _ if rare.returns => tasks.push_back(Task::Return),
            jump => tasks.extend(jump.map(Task::Jump)),
        }
        Ok(())
    }

    #[inline]
    fn repeat_modal_cycle(&mut self, has_moved: bool) {
        if let Some(cycle) = &self.program.modal_cycle
            && (has_moved || cycle.follows_any_block)
            && !self.is_blind
            && !self.variables.is_in_cycle()
        {
            self.program.level.tasks.push_back(Task::Call(cycle.call.clone()));
        }
    }
}

impl Language for Decoder {
    fn step(&mut self, ops: &mut Vec<Op>) -> Result<Step, Diagnostic> {
        if let Some(failure) = self.failure.take() {
            return Err(failure);
        }
        let step = match self.advance() {
            Ok(step) => {
                self.state.variables.commit();
                step
            }
            Err(fault) => {
                self.state.variables.roll_back();
                self.state.machine.output.abandon();
                self.failure = Some(self.locate(fault));
                Step::More
            }
        };
        self.state.machine.output.hand_out(ops);
        Ok(step)
    }

    fn answer(&mut self, answer: Answer) {
        self.answer = Some(answer);
    }

    fn place(&self) -> Place {
        self.state.machine.output.place.clone()
    }

    fn variables(&self) -> memory::Variables {
        self.state.variables.report()
    }

    fn set_variable(&mut self, name: &str, value: Value) -> Result<(), String> {
        if matches!(value, Value::Number(number) if !number.is_finite()) {
            return Err(format!("`{name}` takes a finite number"));
        }
        let mut parser = self.state.parser(Scanner::new(name.as_bytes()), false);
        let reference = parser.reference().and_then(|reference| parser.text.expect_end().map(|()| reference));
        let result = reference.and_then(|reference| parser.write(&reference, value));
        self.state.variables.commit();
        result.map_err(|fault| self.locate(fault.unmarked()).message)
    }
}

/// The fault of a program whose text ends before it does.
pub fn missing_end(is_main: bool, part: Part, is_at_header: bool) -> Fault {
    match part {
        Part::Passing => Fault::new("the file has local subprograms, but no main program")
            .help("start the main program with `%` and its name"),
        _ if is_at_header => Fault::new("the program has not ended before this `%`")
            .help("a program's name comes before its first block, and local subprograms before the main one"),
        _ if is_main => Fault::new("the file ends without `M02` or `M30`")
            .help("if the program is whole, add `M30` as its last block"),
        _ => Fault::new("the file ends without `M17` or `M29`")
            .help("if the subprogram is whole, add `M17` as its last block"),
    }
}

/// Whether a line may hold a macro, a continuation or a shared variable.
#[inline]
fn is_elaborate(line: &[u8]) -> bool {
    let mut at = 0;
    while at < line.len() {
        if let b'"' | b'\\' | b'V' | b'v' = line[at] {
            return true;
        }
        at += 1;
    }
    false
}

/// Where the `\` stands that ends a line, which starts at `start`.
fn continuation(text: &[u8], start: usize) -> Option<usize> {
    let mut scanner = Scanner::within(text, start);
    while scanner.find(b'\\') {
        let at = scanner.start();
        scanner.advance(1);
        if scanner.peek().is_none() {
            return Some(at);
        }
    }
    None
}

fn without_number(line: &[u8]) -> &[u8] {
    match line.trim_ascii_start() {
        [b'N' | b'n', rest @ ..] if rest.first().is_some_and(u8::is_ascii_digit) => {
            &rest[rest.iter().take_while(|byte| byte.is_ascii_digit()).count()..]
        }
        _ => line,
    }
}

/// The `V.E.` variables that a text may read, each up to its first index.
fn shared_reads(text: &[u8]) -> impl Iterator<Item = String> {
    let mut scanner = Scanner::new(text);
    std::iter::from_fn(move || {
        while let Some(byte) = scanner.peek() {
            if byte == b'"' {
                scanner.string().ok()?;
            } else if !scanner.eat_key("V.E.") {
                scanner.advance(1);
            } else if let name = scanner.span_of(|byte| is_name_byte(byte) || byte == b'.')
                && !scanner.assigns_after(name.len())
            {
                return Some(decode(name).to_uppercase());
            }
        }
        None
    })
}
