//! `tactus path`: interpreter and contour alone, with no dynamics and no other channel.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::Arc;

use clap::Args;
use tactus_interpreter::{DiskLibrary, Interpreter, Step};
use tactus_model::cell::Cell;
use tactus_model::event::Event;
use tactus_model::geometry::{Layout, Point};
use tactus_model::id::AxisId;
use tactus_model::message::Start;
use tactus_model::op::{Action, Answer, InputCondition, Op, Request, Standing};
use tactus_model::service::CellTime;
use tactus_model::source::{Diagnostic, Place};
use tactus_model::variable::Changes;
use tactus_planner::Contour;

use crate::failure::Failure;
use crate::inputs::{self, Program, ProgramOptions};
use crate::output::EventWriter;
use crate::progress::Progress;
use crate::terminal::{self, Warnings};

/// After so many steps of the interpreter without a move, some ten million blocks, a program loops.
const PATIENCE: u32 = 40_000;
/// Output is written in lumps of about this many bytes.
const LUMP: usize = 1 << 16;

/// The arguments of `tactus path`.
#[derive(Args)]
pub struct Arguments {
    /// The program; without CHANNEL=, on the first channel
    #[arg(value_name = "[CHANNEL=]FILE")]
    program: String,
    #[command(flatten)]
    options: ProgramOptions,
    /// Print only the count of events
    #[arg(long)]
    quiet: bool,
}

/// Prints the events of a program up to its end or its error.
pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let programs = Program::parse_all(std::slice::from_ref(&arguments.program))?;
    let cell = inputs::load_cell(arguments.options.cell.as_deref(), &programs)?;
    let channel = programs[0].channel_among(&inputs::channel_names(&cell))?;
    let layout = Arc::clone(&cell[channel].layout);
    let position = Point::from_elem(0.0, layout.axes.len());
    let start = Start {
        program: programs[0].file.into(),
        dialect: arguments.options.dialect,
        memory: cell[channel].memory.clone(),
        position: position.clone(),
    };
    let mut walk = Walk {
        cell: Arc::clone(&cell),
        left_axes: BTreeMap::new(),
        contour: Contour::new(Arc::clone(&cell)),
        layout,
        position,
        has_probed: false,
        idle_steps: 0,
        events: 0,
        writer: (!arguments.quiet).then(EventWriter::without_time),
        text: Vec::new(),
        warnings: Warnings::default(),
        progress: Progress::new(arguments.quiet || !io::stdout().is_terminal()),
    };
    let ending = Interpreter::new(cell, channel, start, Arc::new(DiskLibrary))
        .map_err(Stop::Fault)
        .and_then(|interpreter| walk.follow(interpreter));
    let written = walk.finish();
    match ending.and(written) {
        Ok(()) => Ok(()),
        // Whoever reads has seen enough, as `head` has.
        Err(Stop::Output(error)) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        Err(Stop::Output(error)) => Err(Failure::Run(format!("cannot write the path: {error}"))),
        Err(Stop::Fault(diagnostic)) => {
            terminal::show(&diagnostic);
            Err(Failure::Shown)
        }
    }
}

/// Why a walk ends early.
enum Stop {
    Fault(Diagnostic),
    Output(io::Error),
}

/// Stands in for the channel and its axes, which arrive at once.
struct Walk {
    cell: Arc<Cell>,
    contour: Contour,
    layout: Arc<Layout>,
    position: Point,
    /// Where the axes stood at an exchange. Nothing else moves them here.
    left_axes: BTreeMap<AxisId, f64>,
    /// Whether the last move was a measuring move.
    has_probed: bool,
    idle_steps: u32,
    events: u64,
    /// `None` where events are only counted.
    writer: Option<EventWriter>,
    text: Vec<u8>,
    warnings: Warnings,
    progress: Progress,
}

impl Walk {
    fn follow(&mut self, mut interpreter: Interpreter) -> Result<(), Stop> {
        let (mut programmed, mut settled) = (Vec::new(), Vec::new());
        loop {
            let step = interpreter.step(&mut programmed);
            programmed.drain(..).for_each(|op| self.contour.push(op, &mut settled));
            settled.drain(..).try_for_each(|op| self.carry_out(op))?;
            match step {
                Step::More => {}
                Step::Ask(place, request) => interpreter.answer(self.answer(place, request)?),
                Step::Done => return Ok(()),
            }
            if self.text.len() >= LUMP {
                self.flush()?;
            }
            self.progress.update(|| format!("{}, {} events", interpreter.place(), self.events));
            self.idle_steps += 1;
            if self.idle_steps > PATIENCE {
                let error = Diagnostic::error(interpreter.place(), "the program loops here without moving");
                return Err(Stop::Fault(
                    error.with_help("if it waits for an input, use `tactus sim --scenario`"),
                ));
            }
        }
    }

    fn carry_out(&mut self, op: Op) -> Result<(), Stop> {
        match &op.action {
            Action::Move(motion) => {
                self.position.copy_from_slice(&motion.to);
                self.has_probed = motion.probe.is_some();
                self.idle_steps = 0;
            }
            Action::Axes(layout, position) => {
                (self.layout, self.position, self.has_probed) = (Arc::clone(layout), position.clone(), false);
            }
            Action::Warn(warning) => self.progress.suspend(|| self.warnings.show(warning)),
            Action::Fail(error) => return Err(Stop::Fault(Diagnostic::clone(error))),
            _ => {}
        }
        if let Some(event) = Event::of(op, &self.layout, CellTime::ZERO) {
            self.events += 1;
            if let Some(writer) = &mut self.writer {
                writer.write(&mut self.text, &event);
                self.text.push(b'\n');
            }
        }
        Ok(())
    }

    /// Whatever is waited for has come, and a probe trips at the end of its move.
    fn answer(&mut self, place: Place, request: Request) -> Result<Answer, Stop> {
        Ok(match request {
            Request::Standing => {
                let probed = self.has_probed.then(|| self.position.clone());
                Answer::Standing(Standing { position: self.position.clone(), probed })
            }
            Request::Post(_) => Answer::Done,
            Request::Wait(_) | Request::Read(_) | Request::Ahead(_) => Answer::Signals(Vec::new()),
            Request::Exchange(axes) => {
                self.left_axes
                    .extend(self.layout.axes.iter().map(|axis| axis.axis).zip(self.position.clone()));
                let held = |axis| (axis, self.left_axes.get(&axis).copied().unwrap_or(0.0));
                Answer::Exchanged(axes.into_iter().map(held).collect())
            }
            Request::Fetch(since) => {
                let values = self.cell.initial_variables().filter(|_| since == 0).collect();
                Answer::Changes(Changes { version: 1, values })
            }
            Request::Watch(watch) => {
                let cause =
                    format!("the program waits for `{}`, which nothing here brings about", watch.condition);
                let help = "use `tactus sim`, with the other channels or a scenario";
                return Err(Stop::Fault(Diagnostic::error(place, cause).with_help(help)));
            }
            Request::Input { until: InputCondition::High | InputCondition::Rise, .. } => Answer::Input(1.0),
            Request::Input { .. } => Answer::Input(0.0),
            Request::Message(text) => {
                self.carry_out(Op { place, action: Action::Message(text) })?;
                Answer::Done
            }
        })
    }

    fn flush(&mut self) -> Result<(), Stop> {
        let written = io::stdout().write_all(&self.text);
        self.text.clear();
        written.map_err(Stop::Output)
    }

    fn finish(mut self) -> Result<(), Stop> {
        self.progress = Progress::new(false);
        if self.writer.is_none() {
            self.text = format!("{}\n", self.events).into_bytes();
        }
        self.flush()
    }
}
