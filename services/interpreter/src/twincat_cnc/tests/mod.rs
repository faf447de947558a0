//! Programs in, ops out. The cases under `tests/conformance` run the same dialect on a whole cell.

mod flow;
mod motion;
mod refusals;
mod values;

use std::sync::Arc;

use tactus_model::cell::{AxisKind, Cell, Dialect};
use tactus_model::geometry::Point;
use tactus_model::id::ChannelId;
use tactus_model::memory::{Offset, Value, Variables};
use tactus_model::message::Start;
use tactus_model::op::{Action, Answer, Move, Op, Request};
use tactus_model::source::Diagnostic;

use crate::{Interpreter, Library, MemoryLibrary, Step};

/// Two channels. The first has C as a modulo axis, W renamed to `Y50`, and `G54` at X100.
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
    channel.handshake.push(50);
    cell
}

fn library(program: &str) -> Arc<dyn Library> {
    Arc::new(MemoryLibrary::from_iter([("a.nc", program)]))
}

struct Run {
    ops: Vec<Op>,
    requests: Vec<Request>,
    variables: Variables,
}

/// Runs at most 100 steps. Each wait gets 7 as its parameter 0, and each read finds nothing.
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
                    Request::Read(_) => Answer::Absent,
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
    let run = run_on(cell(), &format!("{blocks}\nM30"));
    assert_eq!(run.ops.last().unwrap().action, Action::End, "{blocks}");
    run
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
