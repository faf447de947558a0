//! Blocks that need an answer from the machine: measuring moves and `M66`.

use std::sync::Arc;

use tactus_model::geometry::Shape;
use tactus_model::op::{Action, Answer, InputCondition, ProbeEdge, Request, Standing};

use super::m_codes::port_word;
use super::{Machine, Outcome};
use crate::fault::{Result, refuse};
use crate::iso::syntax::{Block, G};

/// Where the results go.
const PROBED_POSITION: u32 = 5061;
const PROBE_TRIPPED: u32 = 5070;
const INPUT_VALUE: u32 = 5399;

/// What a block waits for.
pub(super) enum Awaited {
    /// The end of the measuring move of this code.
    Probe(G),
    /// The standstill at which this input is to be read.
    Standstill(Request),
    /// Where the axes stand.
    Position,
    /// The value of the input.
    Input,
}

impl Machine {
    /// Carries out `G31` or `G38.2` to `G38.5`, up to the wait.
    pub(super) fn probe(&mut self, block: &Block, code: G) -> Result<()> {
        let to = self.target(block)?;
        if to == self.position && matches!(code, G::Touch | G::Release) {
            refuse!("the measuring move ends where it starts");
        }
        if self.awaited.replace(Awaited::Probe(code)).is_some() {
            refuse!("M66 and {code} cannot share a block");
        }
        let edge =
            if matches!(code, G::Release | G::TryRelease) { ProbeEdge::Release } else { ProbeEdge::Touch };
        let feed = self.feed(block, &to, &Shape::Line)?;
        if to == self.position {
            return Ok(());
        }
        self.end_pass();
        self.add_move(to, Shape::Line, feed, Some(edge))
    }

    /// Carries out `M66`, up to the wait.
    pub(super) fn read_input(&mut self, block: &Block) -> Result<()> {
        use InputCondition::{Fall, High, Low, Now, Rise};
        self.check_uncompensated("M66")?;
        if block.has(b'P') == block.has(b'E') {
            refuse!("M66 needs either a digital input P or an analogue input E");
        }
        let port = port_word(block, if block.has(b'P') { b'P' } else { b'E' }, 66)?;
        let until = match [Now, Rise, Fall, High, Low].get(block.count(b'L')?.unwrap_or(0) as usize) {
            Some(&until) if until == Now || block.has(b'P') => until,
            Some(_) => return Err(block.fault(b'L', "must be 0 for an analogue input")),
            None => return Err(block.fault(b'L', "must lie between 0 and 4")),
        };
        let timeout = match block.size(b'Q')? {
            _ if until == Now => f64::INFINITY,
            Some(seconds) if seconds > 0.0 => seconds,
            _ => refuse!("an M66 that waits needs a timeout above 0, as Q"),
        };
        self.awaited = Some(Awaited::Standstill(Request::Input { port, until, timeout }));
        Ok(())
    }

    /// A new tool starts from where the last one was left, even if that is beside the contour.
    pub(super) fn read_position_after_tool_change(&mut self, block: &Block) {
        if self.is_beside_contour && block.m_code(&[6]).is_some() && block.m_code(&[97, 98, 99]).is_none() {
            self.awaited.get_or_insert(Awaited::Position);
        }
    }

    /// Finds the faults in the rest of a block before its move is let go.
    pub(super) fn check_may_wait(&self, block: &Block) -> Result<()> {
        match block.m_code(&[97, 98, 99]) {
            Some(code) => refuse!("M{code} cannot share a block with a measuring move or M66"),
            None => block.check_used(),
        }
    }

    /// Makes the interpreter wait for the path.
    pub(super) fn await_standstill(&mut self) -> Outcome {
        self.emit(Action::Sync);
        Outcome::Ask(Box::new(Request::Standing))
    }

    /// Goes on with a block that has waited.
    pub fn resume(&mut self, block: &Block, answer: Answer) -> Result<Outcome> {
        if let Answer::Standing(standing) = &answer {
            self.position = self.axes.position(&standing.position);
            self.is_beside_contour = false;
            self.push(Action::Axes(Arc::clone(&self.axes.layout), standing.position.clone()));
            self.settled_ops = self.ops.len();
        }
        match (self.awaited.take(), answer) {
            (Some(Awaited::Probe(code)), Answer::Standing(standing)) => self.note_probe(code, &standing)?,
            (Some(Awaited::Position), Answer::Standing(_)) => {}
            (Some(Awaited::Standstill(request)), Answer::Standing(_)) => {
                self.awaited = Some(Awaited::Input);
                return Ok(Outcome::Ask(Box::new(request)));
            }
            (Some(Awaited::Input), Answer::Input(value)) if value.is_finite() => {
                self.parameters.set_number(INPUT_VALUE, Some(value))
            }
            (Some(Awaited::Input), Answer::Absent) => self.parameters.set_number(INPUT_VALUE, Some(-1.0)),
            (_, answer) => refuse!("the channel's answer does not fit the block: {answer:?}"),
        }
        self.finish(block, false)
    }

    fn note_probe(&mut self, code: G, standing: &Standing) -> Result<()> {
        match (code, &standing.probed) {
            (G::Touch, None) => refuse!("G38.2 ended without the probe making contact"),
            (G::Release, None) => refuse!("G38.4 ended without the probe losing contact"),
            _ => {}
        }
        let found = self
            .in_program_units(&self.axes.position(standing.probed.as_ref().unwrap_or(&standing.position)));
        (PROBED_POSITION..)
            .zip(found)
            .for_each(|(number, value)| self.parameters.set_number(number, Some(value)));
        self.parameters.set_number(PROBE_TRIPPED, Some(standing.probed.is_some().into()));
        if standing.probed.is_some() {
            self.log_probe(&found);
        }
        Ok(())
    }
}
