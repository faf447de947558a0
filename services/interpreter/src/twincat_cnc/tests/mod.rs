//! Programs in, ops out. The cases under `tests/conformance` run the same dialect on a whole cell.

mod calls;
mod channels;
mod contours;
mod flow;
mod frames;
mod motion;
mod refusals;
mod values;

use std::sync::Arc;

use tactus_model::cell::{AxisKind, Cell, Dialect};
use tactus_model::geometry::Point;
use tactus_model::id::ChannelId;
use tactus_model::memory::{Offset, Tool, Value, Variables};
use tactus_model::message::Start;
use tactus_model::op::{Action, Answer, Move, Op, Request, Standing};
use tactus_model::source::{Diagnostic, Severity};
use tactus_model::variable::{Changes, Watch};

use crate::{Interpreter, Library, MemoryLibrary, Step};

/// Two channels. The first has C as a modulo axis, W renamed to `Y50`, `G54` at X100, and tool 1.
fn cell() -> Cell {
    let mut cell = Cell::builtin(&["1", "2"]);
    let channel = &mut cell.channels[0];
    let layout = Arc::make_mut(&mut channel.layout);
    layout.axes[5].kind = AxisKind::Modulo;
    layout.axes[8].name = "Y50".into();
    channel
        .memory
        .offsets
        .insert("G54".into(), Offset { shift: [("X".into(), 100.0)].into(), rotation: 0.0 });
    channel.memory.tools.insert(1, Tool { number: 1, length: 40.0, radius: 2.0, ..Tool::default() });
    channel.handshake.push(50);
    cell
}

/// The text is that of `a.nc`. A line `=== NAME` starts a further file.
fn library(program: &str) -> Arc<dyn Library> {
    let text = format!("a.nc\n{program}");
    Arc::new(MemoryLibrary::from_iter(text.split("\n=== ").filter_map(|file| file.split_once('\n'))))
}

struct Run {
    ops: Vec<Op>,
    requests: Vec<Request>,
    variables: Variables,
}

/// Runs at most 100 steps. Each wait gets 7 as its parameter 0, each read finds nothing, every
/// axis stands at 0 when it is read, and `V.E.N` counts the fetches.
fn run_on(cell: Cell, program: &str) -> Run {
    let (memory, position) = (cell.channels[0].memory.clone(), Point::from_elem(0.0, 9));
    let start = Start { program: "a.nc".into(), dialect: Some(Dialect::TwincatCnc), memory, position };
    let mut interpreter = Interpreter::new(Arc::new(cell), ChannelId(0), start, library(program)).unwrap();
    let (mut ops, mut requests) = (Vec::new(), Vec::new());
    for _ in 0..100 {
        match interpreter.step(&mut ops) {
            Step::More => {}
            Step::Done => break,
            Step::Ask(_, request) => {
                interpreter.answer(match request {
                    Request::Wait(_) => Answer::Signals(vec![(0, 7.0)]),
                    Request::Read(_) | Request::Ahead(_) => Answer::Absent,
                    Request::Standing => {
                        let axes = ops.iter().rev().find_map(|op| {
                            if let Action::Axes(_, at) = &op.action { Some(at.len()) } else { None }
                        });
                        Answer::Standing(Standing {
                            position: Point::from_elem(0.0, axes.unwrap()),
                            probed: None,
                        })
                    }
                    Request::Exchange(ref axes) => {
                        Answer::Exchanged(axes.iter().map(|&axis| (axis, 0.0)).collect())
                    }
                    Request::Fetch(since) | Request::Watch(Watch { since, .. }) => {
                        let values = [("N".into(), Value::Number(since as f64 + 1.0))].into();
                        Answer::Changes(Changes { version: since + 1, values })
                    }
                    _ => Answer::Done,
                });
                requests.push(request);
            }
        }
    }
    Run { ops, requests, variables: interpreter.variables() }
}

/// Runs these blocks, which must all be right, and an `M30`.
fn run(blocks: &str) -> Run {
    run_whole(&format!("{blocks}\nM30"))
}

/// Runs a whole program, which must be right, and in which `check` must find no error.
fn run_whole(program: &str) -> Run {
    let run = run_on(cell(), program);
    assert_eq!(run.ops.last().unwrap().action, Action::End, "{program}");
    assert_eq!(check(program).into_iter().find(|found| found.severity == Severity::Error), None);
    run
}

/// The line and the message of the error that a program ends with.
fn failure(program: &str) -> (u32, String) {
    let error = run_on(cell(), program).error().clone();
    (error.place.line, error.message)
}

fn check(program: &str) -> Vec<Diagnostic> {
    crate::check(Arc::new(cell()), ChannelId(0), "a.nc", Some(Dialect::TwincatCnc), library(program))
}

impl Run {
    fn moves(&self) -> Vec<&Move> {
        self.ops
            .iter()
            .filter_map(|op| if let Action::Move(motion) = &op.action { Some(motion) } else { None })
            .collect()
    }

    /// Where each move ends on one axis.
    fn stops(&self, slot: usize) -> Vec<f64> {
        self.moves().iter().map(|motion| motion.to[slot]).collect()
    }

    /// Where each move ends in X, Y and Z, to a thousandth.
    fn path(&self) -> String {
        let short = |value: f64| (value * 1e3).round() / 1e3 + 0.0;
        let point = |motion: &&Move| {
            format!("{},{},{}", short(motion.to[0]), short(motion.to[1]), short(motion.to[2]))
        };
        self.moves().iter().map(point).collect::<Vec<_>>().join(" ")
    }

    /// The cell as the next program finds it.
    fn cell_after(&self) -> Cell {
        let mut cell = cell();
        for op in &self.ops {
            if let Action::Store(setting) = &op.action {
                cell.channels[0].memory.apply(*setting.clone());
            }
        }
        cell
    }

    fn number(&self, name: &str) -> f64 {
        match self.variables[name] {
            Value::Number(number) => number,
            Value::Text(_) => panic!("{name} is no number"),
        }
    }

    fn error(&self) -> &Diagnostic {
        match &self.ops.last().unwrap().action {
            Action::Fail(error) => error,
            other => panic!("the last op is {other:?}"),
        }
    }
}
