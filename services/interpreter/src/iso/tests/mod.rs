//! Whole programs, judged by their ops. Where a test says so, its values are those of LinuxCNC's `rs274`.

mod checking;
mod cycles;
mod families;
mod flow;
mod frames;
mod lathe;
mod words;

use std::sync::Arc;

use tactus_model::cell::{Cell, Channel, Family};
use tactus_model::geometry::{Point, Shape};
use tactus_model::id::ChannelId;
use tactus_model::memory::{Memory, Tool, Value, Variables};
use tactus_model::message::Start;
use tactus_model::op::{Action, Answer, Feed, Op, Request, SpindleMode, Standing};
use tactus_model::source::Diagnostic;

use crate::{Interpreter, MemoryLibrary, Step};

const MAIN: &str = "main.nc";

/// A machine with two tools, and the files beside the main program.
struct Bench {
    cell: Cell,
    library: MemoryLibrary,
    /// The X at which the probe trips.
    probe: Option<f64>,
}

fn bench() -> Bench {
    let tool = |number, length, radius| (number, Tool { number, length, radius, ..Tool::default() });
    let bench = Bench { cell: Cell::builtin(&["mill"]), library: MemoryLibrary::new(), probe: None };
    bench.with(|channel| channel.memory.tools.extend([tool(1, 50.0, 3.0), tool(2, 20.0, 5.0)]))
}

fn run(program: &str) -> Run {
    bench().run(program)
}

fn run_as(family: Family, program: &str) -> Run {
    bench().with(|channel| channel.family = Some(family)).run(program)
}

/// Checks that each program fails in its last line, with a message that holds the text.
#[track_caller]
fn assert_refused(cases: &[(&str, &str)]) {
    for (program, text) in cases {
        let run = run(program);
        let error = run.error().unwrap_or_else(|| panic!("{program:?} runs"));
        assert!(error.message.contains(text), "{program:?}: {}", error.message);
        assert_eq!(error.place.line as usize, program.lines().count(), "{program:?}");
    }
}

impl Bench {
    fn with(mut self, change: impl FnOnce(&mut Channel)) -> Self {
        change(&mut self.cell.channels[0]);
        self
    }

    fn file(mut self, path: &str, text: impl AsRef<[u8]>) -> Self {
        self.library.insert(path, text);
        self
    }

    fn start(self, program: impl AsRef<[u8]>) -> Interpreter {
        let Self { cell, library, .. } = self.file(MAIN, program);
        let position = Point::from_elem(0.0, cell.channels[0].layout.axes.len());
        let dialect = Some(tactus_model::cell::Dialect::Iso);
        let start =
            Start { program: MAIN.into(), dialect, memory: cell.channels[0].memory.clone(), position };
        Interpreter::new(Arc::new(cell), ChannelId(0), start, Arc::new(library)).unwrap()
    }

    /// Runs a program on axes that arrive at once. Every input is at 1.
    fn run(self, program: &str) -> Run {
        let (probe, mut ops) = (self.probe, Vec::new());
        let mut interpreter = self.start(program);
        for _ in 0..10_000 {
            match interpreter.step(&mut ops) {
                Step::More => {}
                Step::Ask(_, Request::Standing) => {
                    interpreter.answer(Answer::Standing(standing(&ops, probe)))
                }
                Step::Ask(..) => interpreter.answer(Answer::Input(1.0)),
                Step::Done => break,
            }
        }
        Run { ops, variables: interpreter.variables() }
    }
}

fn standing(ops: &[Op], probe: Option<f64>) -> Standing {
    let last = ops.iter().rev().find_map(|op| match &op.action {
        Action::Move(motion) => Some((motion.to.clone(), probe.filter(|_| motion.probe.is_some()))),
        Action::Axes(_, position) => Some((position.clone(), None)),
        _ => None,
    });
    let (mut position, trip) = last.unwrap();
    position[0] = trip.unwrap_or(position[0]);
    Standing { probed: trip.map(|_| position.clone()), position }
}

struct Run {
    ops: Vec<Op>,
    variables: Variables,
}

fn figure(value: f64) -> String {
    ((value * 1e4).round() / 1e4 + 0.0).to_string()
}

impl Run {
    fn error(&self) -> Option<&Diagnostic> {
        self.actions().find_map(|action| if let Action::Fail(error) = action { Some(&**error) } else { None })
    }

    fn actions(&self) -> impl Iterator<Item = &Action> {
        self.ops.iter().map(|op| &op.action)
    }

    fn warnings(&self) -> Vec<&str> {
        self.actions()
            .filter_map(
                |action| if let Action::Warn(warning) = action { Some(&*warning.message) } else { None },
            )
            .collect()
    }

    /// What the next program would start with.
    fn memory(&self) -> Memory {
        let mut memory = Memory::default();
        for action in self.actions() {
            if let Action::Store(setting) = action {
                memory.apply((**setting).clone());
            }
        }
        memory
    }

    #[track_caller]
    fn numbers<const N: usize>(&self, names: [&str; N]) -> [f64; N] {
        names.map(|name| match self.variables.get(name) {
            Some(Value::Number(value)) => (value * 1e6).round() / 1e6,
            other => panic!("{name} is {other:?}, after {:?}", self.error()),
        })
    }

    /// The moves, each as its kind and the axes that it changes.
    #[track_caller]
    fn moves(&self) -> String {
        self.describe(|action| matches!(action, Action::Move(_)))
    }

    /// The moves and what happens between them.
    #[track_caller]
    fn story(&self) -> String {
        self.describe(|_| true)
    }

    #[track_caller]
    fn describe(&self, is_wanted: impl Fn(&Action) -> bool) -> String {
        assert_eq!(self.error(), None);
        let (mut position, mut names, mut lines) = (Point::new(), Vec::new(), Vec::new());
        for action in self.actions() {
            let line = match action {
                Action::Axes(layout, point) => {
                    (position, names) =
                        (point.clone(), layout.axes.iter().map(|axis| axis.name.clone()).collect());
                    None
                }
                Action::Move(motion) => {
                    let from = std::mem::replace(&mut position, motion.to.clone());
                    let changed =
                        (0..from.len()).filter(|&axis| figure(from[axis]) != figure(position[axis]));
                    let axes: String =
                        changed.map(|axis| format!(" {}{}", names[axis], figure(position[axis]))).collect();
                    (!axes.is_empty() || motion.shape != Shape::Line)
                        .then(|| kind(&motion.shape, motion.feed) + &axes)
                }
                _ => other_action(action),
            };
            lines.extend(line.filter(|_| is_wanted(action)));
        }
        lines.join(", ")
    }

    /// The feed of each move that is no rapid.
    fn feeds(&self) -> Vec<Feed> {
        let feeds = self
            .actions()
            .filter_map(|action| if let Action::Move(motion) = action { Some(motion.feed) } else { None });
        feeds.filter(|feed| *feed != Feed::Rapid).collect()
    }
}

fn kind(shape: &Shape, feed: Feed) -> String {
    match (shape, feed) {
        (Shape::Arc(arc), _) => {
            format!("arc({})", figure(arc.sweep * arc.normal.iter().sum::<f64>().signum()))
        }
        (Shape::Spline(_), _) => "spline".into(),
        (_, Feed::Rapid) => "rapid".into(),
        (_, Feed::Thread { feed, .. }) => format!("thread({})", figure(feed.per_turn)),
        (_, Feed::Tap(feed)) => format!("tap({})", figure(feed.per_turn)),
        _ => "line".into(),
    }
}

fn other_action(action: &Action) -> Option<String> {
    Some(match action {
        Action::Aux(aux, _) => aux.to_string(),
        Action::Dwell(seconds) => format!("dwell {seconds}"),
        Action::Message(text) => format!("'{text}'"),
        Action::Output(port, value) => format!("{port:?}={value}"),
        Action::Compensate(cutter) => format!("cutter {}", cutter.map_or(0.0, |cutter| cutter.offset)),
        Action::Spindle(change) if change.wait => match change.mode {
            SpindleMode::Turn(speed) => format!("at {} rpm", speed / 6.0),
            SpindleMode::Orient(angle) => format!("at {angle} degrees"),
            SpindleMode::SurfaceSpeed { speed, center, .. } => format!("at {speed} mm/s about {center}"),
        },
        Action::BeginPass => "[".into(),
        Action::EndPass => "]".into(),
        Action::Pause => "pause".into(),
        _ => return None,
    })
}
