//! What `check` can find.
//!
//! Every line of every file is read blind, whether it is ever reached or not. A rehearsal then finds
//! what depends on modes and values, up to where the machine or another channel must answer.

use std::collections::BTreeSet;

use tactus_model::geometry::Point;
use tactus_model::message::Start;
use tactus_model::op::{Action, Answer, Op, Request, Standing};
use tactus_model::source::{Diagnostic, Place, Severity};

use super::decoder::{Decoder, missing_end};
use super::program::Program;
use super::program::calls::{Call, Callee};
use super::program::search::Label;
use super::program::section::{Line, Part, Section};
use super::syntax::scanner::Scanner;
use super::tasks::{Awaited, Task};
use crate::dialect::{Context, Language, Survey};
use crate::fault::Result;
use crate::interpreter::Step;

/// A file in another dialect has a mistake in every line.
const MAX_DIAGNOSTICS: usize = 1000;
/// How many steps a rehearsal may take beyond two for each line, since a program may loop for ever.
const SPARE_STEPS: u64 = 200_000;

/// The errors and warnings of a program, and the files that it calls.
pub(crate) fn survey(context: &Context, program: &str) -> Survey {
    let settings = context.settings();
    let position = Point::from_elem(0.0, settings.layout.axes.len());
    let start = Start { program: program.into(), dialect: None, memory: settings.memory.clone(), position };
    let open = || Decoder::new(context.clone(), start.clone());
    let mut findings = Findings { files: vec![program.into()], ..Findings::default() };
    match (open(), open()) {
        (Ok(mut blind), Ok(rehearsed)) => {
            findings.read_new_files(&mut blind);
            // What a later line or file defines may be in force by the time an earlier one runs.
            if blind.state.program.exchanges_axes
                || blind.state.machine.memory.variables != start.memory.variables
            {
                (findings.diagnostics, findings.files_read) = (Vec::new(), 0);
                findings.read_new_files(&mut blind);
            }
            findings.rehearse(rehearsed);
            findings.read_new_files(&mut blind);
        }
        (Err(error), _) | (_, Err(error)) => findings.add(error),
    }
    let Findings { files, mut diagnostics, .. } = findings;
    diagnostics
        .sort_by_key(|found| (files.iter().position(|file| file == found.place.file()), found.place.line));
    Survey { diagnostics, called_files: files[1..].to_vec() }
}

#[derive(Default)]
struct Findings {
    diagnostics: Vec<Diagnostic>,
    /// The main one first.
    files: Vec<String>,
    files_read: usize,
    lines_read: u64,
}

/// What a blind reading knows of the file that it is in.
#[derive(Default)]
struct Outline {
    /// Those of the present program that a jump can reach, and its jumps.
    labels: BTreeSet<Label>,
    jumps: Vec<(Label, Place)>,
    local_calls: Vec<(String, Place)>,
    has_end: bool,
    /// Whether the last block has ended the program, so that only a label can lead on.
    is_past_end: bool,
}

impl Findings {
    /// One of each severity is kept for a line.
    fn add(&mut self, new: Diagnostic) {
        let key = |found: &Diagnostic| (found.place.line, found.severity, found.place.origin.file.clone());
        if self.diagnostics.len() < MAX_DIAGNOSTICS
            && !self.diagnostics.iter().any(|old| key(old) == key(&new))
        {
            self.diagnostics.push(new);
        }
    }

    fn add_file(&mut self, file: &str) {
        if !self.files.iter().any(|listed| listed == file) {
            self.files.push(file.into());
        }
    }

    fn add_warnings(&mut self, ops: &mut Vec<Op>) {
        for op in ops.drain(..) {
            if let Action::Warn(warning) = op.action {
                self.add(*warning);
            }
        }
    }

    fn read_new_files(&mut self, decoder: &mut Decoder) {
        while let Some(file) = self.files.get(self.files_read).cloned() {
            self.files_read += 1;
            match decoder.state.machine.context.open(&file) {
                Ok(reader) => {
                    let exchanges_axes = decoder.state.program.exchanges_axes;
                    decoder.state.program = Program::new(reader, Place::new(&file, 0).origin);
                    decoder.state.program.exchanges_axes = exchanges_axes;
                    if let Err(fault) = self.read_file(decoder) {
                        self.add(decoder.locate(fault));
                    }
                }
                Err(error) => self.add(error),
            }
        }
    }

    /// Fails where the file cannot be read on, or does not end well.
    fn read_file(&mut self, decoder: &mut Decoder) -> Result<()> {
        let (mut outline, mut ops, mut is_at_header) = (Outline::default(), Vec::new(), false);
        while !is_at_header && self.diagnostics.len() < MAX_DIAGNOSTICS && decoder.read_line()? {
            self.lines_read += 1;
            match self.read_block(decoder, &mut outline) {
                Ok(is_over) => is_at_header = is_over,
                Err(fault) => self.add(decoder.locate(fault)),
            }
            decoder.state.machine.output.hand_out(&mut ops);
            self.add_warnings(&mut ops);
            self.take_tasks(decoder, &mut outline);
        }
        let (program, line) = (&decoder.state.program, decoder.place().line);
        for (name, place) in std::mem::take(&mut outline.local_calls) {
            if let Err(fault) = program.local(place.file(), &name) {
                self.add(fault.locate(place, b""));
            }
        }
        let (part, has_end) = (program.level.section.part, outline.has_end);
        let is_whole = !self.close_program(decoder, &mut outline);
        decoder.state.machine.output.place.line = line;
        match part {
            Part::Local => Err(missing_end(true, Part::Passing, false)),
            // Another file may be there only for its block sequences.
            _ if !has_end && is_whole && self.files_read == 1 => Err(missing_end(true, part, is_at_header)),
            _ => Ok(()),
        }
    }

    /// Says whether the main program's text is over.
    fn read_block(&mut self, decoder: &mut Decoder, outline: &mut Outline) -> Result<bool> {
        let (mut section, number) = (decoder.state.program.level.section, decoder.state.program.line.line());
        let mut parser = decoder.state.parser(Scanner::new(&decoder.text), true);
        let line = section.classify(&mut parser, number);
        parser.program.level.section = section;
        match line {
            Ok(Line::Nothing) => {}
            Ok(Line::Name(name)) => parser.program.level.name = name,
            Ok(Line::Local(name)) => {
                parser.program.add_local(&name);
                (parser.program.level.name, parser.program.level.section.part) = (name, Part::Local);
            }
            Ok(Line::Boundary) if section.part == Part::Local => {
                let text = decoder.text.clone();
                self.close_program(decoder, outline);
                (decoder.text, decoder.state.program.level.section) = (text, Section::new(Part::Head));
                return self.read_block(decoder, outline);
            }
            Ok(Line::Boundary) => return Ok(true),
            Ok(Line::Block(head)) => {
                outline.is_past_end &= Label::all_of(&head).next().is_none();
                outline
                    .labels
                    .extend(Label::all_of(&head).filter(|label| !matches!(label, Label::Number(_))));
                decoder.body = parser.text.start();
                if !outline.is_past_end {
                    if decoder.state.program.level.flow.is_running() {
                        decoder.expand_macros()?;
                    }
                    decoder.run_block(true)?;
                }
            }
            Err(_) if outline.is_past_end => {}
            Err(fault) => return Err(fault),
        }
        Ok(false)
    }

    /// Notes where the block leads.
    fn take_tasks(&mut self, decoder: &mut Decoder, outline: &mut Outline) {
        while let Some(task) = decoder.state.program.level.tasks.pop_front() {
            match task {
                Task::Call(Call::Program(Callee { local: Some(name), .. }, _)) => {
                    outline.local_calls.push((name, decoder.place()))
                }
                Task::Call(Call::Program(callee, _)) => self.add_file(&callee.file),
                Task::Call(Call::Sequence(sequence)) => {
                    sequence.callee.iter().for_each(|callee| self.add_file(&callee.file))
                }
                Task::Jump(label) => {
                    outline.has_end |= outline.labels.contains(&label);
                    outline.jumps.push((label, decoder.place()));
                }
                Task::End | Task::Return => {
                    (outline.has_end, outline.is_past_end) =
                        (true, !decoder.state.program.level.flow.is_nested());
                }
                _ => {}
            }
        }
        if decoder.text.contains(&b'#') {
            let parser = decoder.state.parser(Scanner::new(b""), true);
            let callees = parser.program.bound_files().filter_map(|name| parser.file_callee(name).ok());
            callees.for_each(|callee| self.add_file(&callee.file));
        }
    }

    /// Reports what the program leaves open or cannot reach. Says whether anything was open.
    fn close_program(&mut self, decoder: &mut Decoder, outline: &mut Outline) -> bool {
        let Outline { labels, jumps, local_calls, .. } = std::mem::take(outline);
        outline.local_calls = local_calls;
        for (label, place) in jumps.into_iter().filter(|(label, _)| !labels.contains(label)) {
            self.add(label.missing().locate(place, b""));
        }
        let mut was_open = false;
        while let Some(fault) = decoder.take_unclosed() {
            self.add(decoder.locate(fault));
            was_open = true;
        }
        was_open
    }

    fn rehearse(&mut self, mut decoder: Decoder) {
        let mut ops = Vec::new();
        for _ in 0..2 * self.lines_read + SPARE_STEPS {
            let step = decoder.step(&mut ops);
            self.add_warnings(&mut ops);
            if decoder.state.program.depth() > 1 {
                self.add_file(decoder.state.program.level.file());
            }
            let answer = match step {
                Ok(Step::More) => continue,
                Ok(Step::Ask(_, request)) => assumed_answer(&decoder, &request),
                // What follows from an error that has been found is no further one.
                Err(error) if !decoder.state.program.has_given_up && !self.has_same_error(&error) => {
                    return self.add(error);
                }
                Ok(Step::Done) | Err(_) => None,
            };
            let Some(answer) = answer else { return };
            decoder.answer(answer);
        }
    }

    fn has_same_error(&self, new: &Diagnostic) -> bool {
        let is_same = |old: &Diagnostic| old.severity == Severity::Error && old.message == new.message;
        self.diagnostics.iter().any(is_same)
    }
}

/// The answer to a request, unless what follows may depend on it.
fn assumed_answer(decoder: &Decoder, request: &Request) -> Option<Answer> {
    let machine = &decoder.state.machine;
    Some(match (decoder.awaited.as_ref()?, request) {
        (Awaited::Done, _) => Answer::Done,
        (Awaited::Ahead(_), _) => Answer::Absent,
        (Awaited::Wait(receivers), _) if receivers.is_empty() => Answer::Signals(Vec::new()),
        (Awaited::Standing(_), _) if !machine.links.has_coupled => {
            Answer::Standing(Standing { position: machine.position.clone(), probed: None })
        }
        (_, Request::Exchange(axes)) => {
            let position = |&axis| {
                Some((
                    axis,
                    machine
                        .slot_with(axis)
                        .map(|slot| machine.position[slot])
                        .or(machine.spindles.contains(&axis).then_some(0.0))?,
                ))
            };
            Answer::Exchanged(axes.iter().map(position).collect::<Option<_>>()?)
        }
        _ => return None,
    })
}
