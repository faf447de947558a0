//! The interpreter as an actor's core: ops go to the axis group on credit, requests to the channel.

use std::sync::Arc;
use std::time::Duration;

use tactus_model::cell::Cell;
use tactus_model::geometry::{Point, Shape};
use tactus_model::id::{ChannelId, RunId};
use tactus_model::memory::Variables;
use tactus_model::message::{Message, OP_WINDOW, Start, ToChannel, ToGroup, ToInterpreter};
use tactus_model::op::{Action, Answer, Op};
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::source::Place;

use crate::{Interpreter, Library, Step};

/// Keeps a poll short, so that a reset is heard even in a loop that never moves.
const STEPS_PER_POLL: usize = 8;

/// Runs the programs of one channel.
pub struct InterpreterService {
    cell: Arc<Cell>,
    channel: ChannelId,
    library: Arc<dyn Library>,
    run: Option<Run>,
    steps: u64,
}

struct Run {
    id: RunId,
    interpreter: Interpreter,
    state: State,
    /// One step may take it below 0.
    credit: i64,
    /// Whether ops have been sent since the last `Flush`.
    is_unflushed: bool,
    throttle: Throttle,
    /// The ticket of the wait that the path stands at, until the channel has been told that reading rests.
    path_wait: Option<u64>,
    /// Whether it has promised to read no further while the path waits. Credit may still be on its way,
    /// and without the promise the board could see a deadlock that is none.
    rests: bool,
    /// Empty between polls, and kept for its room.
    ops: Vec<Op>,
}

#[derive(PartialEq)]
enum State {
    Reading,
    Asking(Place),
    Ended,
}

impl InterpreterService {
    /// A core without a program.
    pub fn new(cell: Arc<Cell>, channel: ChannelId, library: Arc<dyn Library>) -> Self {
        Self { cell, channel, library, run: None, steps: 0 }
    }

    /// The variables of the present program.
    pub fn variables(&self) -> Variables {
        self.run.as_ref().map(|run| run.interpreter.variables()).unwrap_or_default()
    }

    /// The line that reading has got to in the present program.
    pub fn place(&self) -> Option<Place> {
        self.run.as_ref().map(|run| run.interpreter.place())
    }

    /// A count that rises whenever a program is read on.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    fn hear(&mut self, message: ToInterpreter, outbox: &mut Outbox) {
        let (channel, group) = (Address::Channel(self.channel), Address::Group(self.channel));
        match (message, &mut self.run) {
            (ToInterpreter::Start(id, start), _) => self.start(id, *start, outbox),
            (ToInterpreter::Credit(id, credit), Some(run)) if run.id == id => run.credit += i64::from(credit),
            (ToInterpreter::Blocked(id), Some(run)) if run.id == id => {
                if let State::Asking(place) = &run.state {
                    run.flush(place.clone());
                    run.send(group, outbox);
                }
            }
            (ToInterpreter::PathWaits(id, ticket), Some(run)) if run.id == id => {
                (run.path_wait, run.rests) = (ticket, false);
            }
            (ToInterpreter::Answer(id, answer), Some(run))
                if run.id == id && matches!(run.state, State::Asking(_)) =>
            {
                run.throttle.note_answer(&answer);
                run.interpreter.answer(answer);
                run.state = State::Reading;
            }
            (ToInterpreter::SetVariable { ticket, name, value }, run) => {
                let refusal = match run {
                    Some(run) => run.interpreter.set_variable(&name, value).err(),
                    None => Some("no program is running".into()),
                };
                outbox.push((channel, ToChannel::VariableSet { ticket, refusal }.into()));
            }
            (ToInterpreter::Cancel(id), run) => {
                let variables = run.take_if(|run| run.id == id).map(|run| run.interpreter.variables());
                outbox.push((channel, ToChannel::Variables(id, variables.unwrap_or_default()).into()));
            }
            // Left over from a run that has been cancelled.
            (
                ToInterpreter::Credit(..)
                | ToInterpreter::Blocked(_)
                | ToInterpreter::PathWaits(..)
                | ToInterpreter::Answer(..),
                _,
            ) => {}
        }
    }

    fn start(&mut self, id: RunId, start: Start, outbox: &mut Outbox) {
        let position = start.position.clone();
        self.run = None;
        match Interpreter::new(Arc::clone(&self.cell), self.channel, start, Arc::clone(&self.library)) {
            Ok(interpreter) => {
                self.run = Some(Run {
                    id,
                    interpreter,
                    state: State::Reading,
                    credit: OP_WINDOW.into(),
                    is_unflushed: false,
                    throttle: Throttle::new(position, Duration::from_secs_f64(self.cell.cycle)),
                    path_wait: None,
                    rests: false,
                    ops: Vec::new(),
                });
            }
            Err(error) => {
                let (place, layout) = (error.place.clone(), Arc::clone(&self.cell[self.channel].layout));
                let actions = [Action::Axes(layout, position), Action::Fail(Box::new(error))];
                let ops = actions.map(|action| Op { place: place.clone(), action });
                outbox.push((Address::Group(self.channel), ToGroup::Ops(id, ops.into()).into()));
            }
        }
    }
}

impl Service for InterpreterService {
    fn handle(&mut self, _now: CellTime, input: Input, outbox: &mut Outbox) {
        match (input, &mut self.run) {
            (Input::Message(_, Message::Interpreter(message)), _) => self.hear(message, outbox),
            // Ops or an answer may be gone, so nothing may follow them. The peer fails the run.
            (Input::Lost(Address::Channel(_) | Address::Group(_)), Some(run)) => run.state = State::Ended,
            _ => {}
        }
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        let run = self.run.as_mut()?;
        let mut request = None;
        for _ in 0..STEPS_PER_POLL {
            if run.due(now) != Some(now) {
                break;
            }
            self.steps += 1;
            match run.step(now) {
                Step::More => {}
                Step::Ask(place, asked) => {
                    run.state = State::Asking(place.clone());
                    request = Some(ToChannel::Request(run.id, place, asked));
                }
                Step::Done => run.state = State::Ended,
            }
        }
        if run.state == State::Reading && run.throttle.resting_until > now && run.is_unflushed {
            run.flush(run.interpreter.place());
        }
        run.send(Address::Group(self.channel), outbox);
        outbox.extend(request.map(|request| (Address::Channel(self.channel), request.into())));
        let has_run_out = run.state == State::Ended || run.state == State::Reading && run.credit <= 0;
        if let Some(ticket) = run.path_wait.take_if(|_| has_run_out) {
            run.rests = true;
            outbox.push((Address::Channel(self.channel), ToChannel::Rests(run.id, ticket).into()));
        }
        run.due(now)
    }
}

impl Run {
    /// When the next step may be taken, unless it needs a message first.
    fn due(&self, now: CellTime) -> Option<CellTime> {
        (self.state == State::Reading && self.credit > 0 && !self.rests)
            .then(|| now.max(self.throttle.resting_until))
    }

    fn step(&mut self, now: CellTime) -> Step {
        let before = self.ops.len();
        let step = self.interpreter.step(&mut self.ops);
        let added = &self.ops[before..];
        self.credit -= added.len() as i64;
        if let Some(last) = added.last() {
            self.is_unflushed = last.action != Action::Flush;
        }
        self.throttle.note_step(now, &step, added);
        step
    }

    /// Lets the moves run that the planner keeps back for want of a successor.
    fn flush(&mut self, place: Place) {
        self.is_unflushed = false;
        self.credit -= 1;
        self.ops.push(Op { place, action: Action::Flush });
    }

    fn send(&mut self, group: Address, outbox: &mut Outbox) {
        if !self.ops.is_empty() {
            outbox.push((group, ToGroup::Ops(self.id, self.ops.drain(..).collect()).into()));
        }
    }
}

/// Slows down a program that is read on and on without moving.
///
/// Credit holds back any other. This one would keep a processor busy, flood the links with its
/// polling, and in a simulation stop the clock. Its work is weighed in units of about four blocks.
struct Throttle {
    /// Since the last op that takes time, less what resting has paid off.
    effort: u32,
    resting_until: CellTime,
    cycle: Duration,
    /// The end of the last move that went anywhere.
    position: Point,
}

impl Throttle {
    /// About a quarter of a million blocks run at full speed.
    const FREE_EFFORT: u32 = 65_536;
    const EFFORT_PER_CYCLE: u32 = 128;
    const FULL_STEP: u32 = 64;
    const REQUEST: u32 = 4;
    const OP: u32 = 8;
    /// A shorter move takes no time worth the name.
    const SHORTEST_MOVE: f64 = 1e-6;

    fn new(position: Point, cycle: Duration) -> Self {
        Self { effort: 0, resting_until: CellTime::ZERO, cycle, position }
    }

    fn note_step(&mut self, now: CellTime, step: &Step, ops: &[Op]) {
        // From the back, as the last move is the one to remember and nearly always counts.
        if ops.iter().rev().any(|op| self.takes_time(&op.action)) {
            self.effort = 0;
            return;
        }
        self.effort += if *step == Step::More { Self::FULL_STEP } else { Self::REQUEST };
        self.effort += Self::OP * ops.len() as u32;
        let cycles = self.effort.saturating_sub(Self::FREE_EFFORT) / Self::EFFORT_PER_CYCLE;
        self.effort -= cycles * Self::EFFORT_PER_CYCLE;
        self.resting_until = now + self.cycle * cycles;
    }

    /// A look at an input or the board cannot turn out differently within one cycle.
    fn note_answer(&mut self, answer: &Answer) {
        let is_unchanged = matches!(answer, Answer::Changes(changes) if changes.values.is_empty());
        if is_unchanged || matches!(answer, Answer::Absent | Answer::Input(_)) {
            self.effort += Self::EFFORT_PER_CYCLE - Self::REQUEST;
        }
    }

    fn takes_time(&mut self, action: &Action) -> bool {
        match action {
            Action::Dwell(seconds) => *seconds > 0.0,
            Action::Move(motion) => {
                let mut axes = motion.to.iter().zip(&self.position);
                let goes = motion.shape != Shape::Line
                    || axes.any(|(to, from)| (to - from).abs() > Self::SHORTEST_MOVE);
                if goes {
                    self.position.clone_from(&motion.to);
                }
                goes
            }
            _ => false,
        }
    }
}
