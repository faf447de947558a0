//! The `iso` dialect: RS274/NGC, with the forms of Fanuc, Haas and GRBL.
//!
//! [`syntax`] reads a line, [`flow`] decides which line comes next, and [`machine`] holds the modal
//! state and turns blocks into ops. [`survey`] uses all three to check a program.

mod flow;
mod machine;
mod survey;
mod syntax;
#[cfg(test)]
mod tests;

use tactus_model::memory::{Value, Variables};
use tactus_model::message::Start;
use tactus_model::op::{Answer, Op};
use tactus_model::source::{Diagnostic, Place};

use self::flow::Flow;
use self::machine::{Machine, Outcome};
pub(crate) use self::survey::survey;
use self::syntax::{Block, Cursor, Statement, Unknown};
use crate::dialect::{Context, Language};
use crate::fault::Result;
use crate::interpreter::Step;

/// Opens a program.
pub(crate) fn start(context: Context, start: Start) -> Result<Box<dyn Language>, Diagnostic> {
    Ok(Box::new(Iso::new(context, start)?))
}

struct Iso {
    flow: Flow,
    machine: Machine,
    /// The present block. It is filled anew for each line, so that reading allocates nothing.
    block: Block,
    /// Whether `block` has been read whole, since a check has last cleared this.
    has_block: bool,
    /// What the present block has been waiting for.
    answer: Option<Answer>,
    /// The end of the run, once the ops that must come before it are out.
    failure: Option<Diagnostic>,
}

impl Iso {
    fn new(context: Context, start: Start) -> Result<Self, Diagnostic> {
        let flow = Flow::new(context.clone(), &start.program)?;
        Ok(Self {
            flow,
            machine: Machine::new(context, start),
            block: Block::default(),
            has_block: false,
            answer: None,
            failure: None,
        })
    }

    #[inline]
    fn advance(&mut self) -> Result<Step> {
        if let Some(answer) = self.answer.take() {
            let outcome = self.machine.resume(&self.block, answer)?;
            return self.follow(outcome);
        }
        if self.flow.is_searching() {
            return self.flow.search(&mut self.machine).map(|()| Step::More);
        }
        if !self.flow.next_line(&mut self.machine)? {
            self.flow.check_may_end()?;
            return self.follow(Outcome::End);
        }
        let mut cursor = Cursor::new(self.flow.line(), 0);
        if cursor.head()?.is_skippable && self.machine.settings().block_skip {
            return Ok(Step::More);
        }
        let outcome = match cursor.statement(&self.machine)? {
            Statement::Block => self.run_block(cursor.offset())?,
            Statement::If => self.run_if(cursor.offset())?,
            statement => {
                let rest = cursor.offset();
                self.flow.steer(statement, rest, &mut self.machine)?
            }
        };
        self.follow(outcome)
    }

    #[inline]
    fn run_block(&mut self, start: usize) -> Result<Outcome> {
        let line = self.flow.line();
        self.block.read(Cursor::new(line, start), &self.machine)?;
        self.has_block = true;
        self.machine.execute(&self.block, line)
    }

    fn run_if(&mut self, start: usize) -> Result<Outcome> {
        self.machine.note_macro_b();
        let mut cursor = Cursor::new(self.flow.line(), start);
        let holds = cursor.bracketed(&self.machine)? != 0.0;
        match (cursor.consequence_jumps()?, holds) {
            (true, true) => Ok(cursor.jump_target(&self.machine)?.map_or(Outcome::Next, Outcome::Jump)),
            (true, false) => cursor.jump_target(&Unknown).map(|_| Outcome::Next),
            (false, true) => self.run_block(cursor.offset()),
            (false, false) => self.block.read(cursor, &Unknown).map(|()| Outcome::Next),
        }
    }

    #[inline]
    fn follow(&mut self, outcome: Outcome) -> Result<Step> {
        match outcome {
            Outcome::Next => {}
            Outcome::Ask(request) => return Ok(Step::Ask(self.machine.place().clone(), *request)),
            Outcome::End => return self.machine.end().map(|()| Step::Done),
            Outcome::Jump(number) => self.flow.jump(number)?,
            Outcome::Call(call) => self.flow.call(*call, &mut self.machine)?,
            Outcome::Return(target) => {
                let outcome = self.flow.leave_program(target, &mut self.machine)?;
                return self.follow(outcome);
            }
        }
        Ok(Step::More)
    }

    /// One line, or one line of a search. A faulty one is taken back, and the flow stands at it.
    #[inline]
    fn try_step(&mut self, ops: &mut Vec<Op>) -> Result<Step, Diagnostic> {
        self.machine.borrow_ops(ops);
        let step = self.advance().map_err(|fault| {
            self.machine.reject_block();
            fault.locate(self.machine.place().clone(), self.flow.line())
        });
        self.machine.return_ops(ops);
        step
    }

    /// Gets past a faulty line for a check, unless later lines would miss what it sets or where it leads.
    fn recover(&mut self) -> bool {
        let line = self.flow.line();
        let mut cursor = Cursor::new(line, 0);
        let is_block = cursor.head().and_then(|_| cursor.statement(&Unknown)) == Ok(Statement::Block);
        let steers = self.block.calls_macro() || self.block.m_code(&[2, 30, 97, 98, 99]).is_some();
        if self.has_block {
            self.machine.recover(&self.block);
        }
        is_block && !steers && !line.is_empty() && !line.contains(&b'=')
    }
}

impl Language for Iso {
    fn step(&mut self, ops: &mut Vec<Op>) -> Result<Step, Diagnostic> {
        if self.failure.is_some() {
            return self.failure.take().map_or(Ok(Step::Done), Err);
        }
        self.try_step(ops).or_else(|failure| {
            self.failure = Some(failure);
            Ok(Step::More)
        })
    }

    fn answer(&mut self, answer: Answer) {
        self.answer = Some(answer);
    }

    fn place(&self) -> Place {
        self.machine.place().clone()
    }

    fn variables(&self) -> Variables {
        self.machine.variables()
    }

    fn set_variable(&mut self, name: &str, value: Value) -> Result<(), String> {
        self.machine.set_variable(name, value)
    }
}
