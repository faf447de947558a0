//! Runs a program in any dialect, a bounded step at a time.

use std::collections::VecDeque;
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::memory::{Value, Variables};
use tactus_model::message::Start;
use tactus_model::op::{Action, Answer, Op, Request};
use tactus_model::source::{Diagnostic, Place};

use crate::ahead::Claims;
use crate::bindings::Bindings;
use crate::dialect::{Context, Language};
use crate::library::Library;

const BLOCKS_PER_STEP: usize = 256;

/// What an [`Interpreter`] needs next.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Another step.
    More,
    /// An [`answer`](Interpreter::answer), once the ops so far have been sent.
    Ask(Place, Request),
    /// Nothing: the last op was `End` or `Fail`.
    Done,
}

/// One run of one program.
pub struct Interpreter {
    language: Box<dyn Language>,
    bindings: Option<Bindings>,
    claims: Claims,
    /// Ops that an earlier step had no room for.
    backlog: VecDeque<Op>,
    /// What follows the backlog.
    next: Step,
}

impl Interpreter {
    /// The most ops that one step adds.
    pub const MAX_STEP_OPS: usize = 128;

    /// Opens the program and chooses its dialect.
    pub fn new(
        cell: Arc<Cell>,
        channel: ChannelId,
        start: Start,
        library: Arc<dyn Library>,
    ) -> Result<Self, Diagnostic> {
        let (place, layout) = (Place::new(&start.program, 0), Arc::clone(&cell[channel].layout));
        if start.position.len() != layout.axes.len() {
            return Err(Diagnostic::error(place, "the start position does not fit the channel's axes"));
        }
        let axes = Op { place, action: Action::Axes(layout, start.position.clone()) };
        let bindings = Bindings::new(&cell, channel);
        let language = Context { cell, channel, library }.start(start)?;
        Ok(Self {
            language,
            bindings,
            claims: Claims::default(),
            backlog: VecDeque::from([axes]),
            next: Step::More,
        })
    }

    /// Reads a bounded number of blocks and adds their ops. A faulty block adds `Fail` and nothing else.
    ///
    /// Until it is answered, an `Ask` is repeated and nothing is read.
    pub fn step(&mut self, ops: &mut Vec<Op>) -> Step {
        let (first, full) = (ops.len(), ops.len() + Self::MAX_STEP_OPS);
        ops.extend(self.backlog.drain(..self.backlog.len().min(Self::MAX_STEP_OPS)));
        for _ in 0..BLOCKS_PER_STEP {
            let before = ops.len();
            if before >= full || !matches!(self.next, Step::More) {
                break;
            }
            match self.block(ops) {
                Ok(Step::More) => {}
                Ok(next) => self.next = next,
                Err(diagnostic) => {
                    ops.truncate(before);
                    ops.push(Op {
                        place: diagnostic.place.clone(),
                        action: Action::Fail(Box::new(diagnostic)),
                    });
                    self.next = Step::Done;
                }
            }
        }
        self.claims.note(&ops[first..]);
        if matches!(&self.next, Step::Ask(_, Request::Ahead(wait)) if self.claims.covers(wait.id)) {
            self.language.answer(Answer::Absent);
            self.next = Step::More;
        }
        self.backlog.extend(ops.drain(full.min(ops.len())..));
        if self.backlog.is_empty() { self.next.clone() } else { Step::More }
    }

    #[inline]
    fn block(&mut self, ops: &mut Vec<Op>) -> Result<Step, Diagnostic> {
        let Some(bindings) = &mut self.bindings else { return self.language.step(ops) };
        let first = ops.len();
        let step = self.language.step(ops)?;
        bindings.expand(ops, first, matches!(step, Step::Ask(..)))?;
        Ok(step)
    }

    /// Answers the last [`Step::Ask`]. An answer that nothing asked for is dropped.
    pub fn answer(&mut self, answer: Answer) {
        if self.backlog.is_empty() && matches!(self.next, Step::Ask(..)) {
            if matches!(answer, Answer::Standing(_)) {
                self.claims = Claims::default();
            }
            self.language.answer(answer);
            self.next = Step::More;
        }
    }

    /// The line that reading has got to.
    pub fn place(&self) -> Place {
        self.language.place()
    }

    /// The program's variables as they stand, or as they stood just before its end.
    pub fn variables(&self) -> Variables {
        self.language.variables()
    }

    /// Sets a variable, spelled as in the dialect, or says why not.
    pub fn set_variable(&mut self, name: &str, value: Value) -> Result<(), String> {
        self.language.set_variable(name, value)
    }
}
