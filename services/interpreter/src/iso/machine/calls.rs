//! What a call does to parameters, saved modes and the chain of places.

use std::sync::Arc;

use tactus_model::source::{Origin, Place};

use super::modes::Modes;
use super::{Machine, Outcome};
use crate::fault::{Result, refuse};
use crate::iso::syntax::{Block, G, Group, Label};

/// A call that a block or an O-word makes.
#[derive(Clone)]
pub(in crate::iso) struct Call {
    /// What it calls.
    pub target: Target,
    /// The values of local parameters, by their numbers.
    pub arguments: Vec<(u32, f64)>,
    /// How often.
    pub rounds: u32,
}

/// What can be called.
#[derive(Clone)]
pub(in crate::iso) enum Target {
    /// `o<name> call`.
    Subroutine(Label),
    /// The subroutine that holds the profile of a turning cycle.
    Profile(Label),
    /// `M97`.
    Block(u32),
    /// `M98`.
    Program(u32),
    /// An `M98` without `L`, whose `P` may hold the rounds too.
    CountedProgram(u32),
    /// `G65`.
    Macro(u32),
    /// `G66`.
    ModalMacro(u32),
}

impl Target {
    /// How many numbered parameters belong to the call. A subprogram shares those of its caller.
    fn locals(&self) -> Option<u32> {
        match self {
            Self::Subroutine(_) | Self::Profile(_) => Some(30),
            Self::Macro(_) | Self::ModalMacro(_) => Some(33),
            Self::Block(_) | Self::Program(_) | Self::CountedProgram(_) => None,
        }
    }
}

/// Modes that `M70` or `M73` has saved.
struct Saved {
    depth: usize,
    modes: Modes,
    is_restored_on_return: bool,
}

/// The state that belongs to the calls under way.
#[derive(Default)]
pub(super) struct Calls {
    /// How many there are.
    pub depth: usize,
    /// At most one for each depth, the innermost last.
    saved: Vec<Saved>,
    /// The call that `G66` makes after each move.
    pub modal: Option<Box<Call>>,
    is_in_modal: bool,
    /// What the last subroutine has returned.
    pub returned: Option<f64>,
}

impl Calls {
    /// Carries out `G67`.
    pub fn end_modal_call(&mut self) {
        self.modal = None;
    }
}

impl Machine {
    /// Carries out `M97` or `M98`.
    pub(super) fn subprogram_call(&mut self, block: &Block, code: u32) -> Result<Outcome> {
        let Some(number) = block.count(b'P')? else {
            refuse!("M{code} needs the number of what it calls, as P")
        };
        let rounds = block.count(b'L')?;
        let target = match (code, rounds) {
            (97, _) => Target::Block(number),
            (_, Some(_)) => Target::Program(number),
            (_, None) => Target::CountedProgram(number),
        };
        Ok(Outcome::Call(Box::new(Call { target, arguments: Vec::new(), rounds: rounds.unwrap_or(1) })))
    }

    /// Carries out `G65` or `G66`.
    pub(super) fn macro_call(&mut self, block: &Block) -> Result<Outcome> {
        self.note_macro_b();
        let code = if block.is(G::Call) { G::Call } else { G::ModalCall };
        if block.has_codes_beside(&[Group::Macro, Group::Distance]) || !block.m_codes.is_empty() {
            refuse!("{code} cannot share a block with other codes than G90 and G91");
        }
        self.set_modes(block)?;
        let Some(number) = block.count(b'P')? else { refuse!("{code} needs the number of a program, as P") };
        let argument = |&(letter, local, value): &(u8, u32, f64)| {
            let is_counted = block.is_pointless(letter) && b"ABCIJKQRUVWXYZ".contains(&letter);
            (local, if is_counted { value * self.integer_unit(!b"ABC".contains(&letter)) } else { value })
        };
        let (arguments, rounds) =
            (block.arguments.iter().map(argument).collect(), block.count(b'L')?.unwrap_or(1));
        if code == G::Call {
            return Ok(Outcome::Call(Box::new(Call { target: Target::Macro(number), arguments, rounds })));
        }
        if self
            .calls
            .modal
            .replace(Box::new(Call { target: Target::ModalMacro(number), arguments, rounds }))
            .is_some()
        {
            refuse!("a G66 inside another is not supported; give G67 first");
        }
        Ok(Outcome::Next)
    }

    /// What follows a block that neither stops nor calls by itself.
    #[inline]
    pub(super) fn modal_call(&self, has_moved: bool) -> Outcome {
        match &self.calls.modal {
            Some(call) if has_moved && !self.calls.is_in_modal => Outcome::Call(call.clone()),
            _ => Outcome::Next,
        }
    }

    /// Goes from the present line into a call, whose text is in `file`.
    pub fn enter(&mut self, call: &Call, file: Arc<str>) {
        self.has_begun = true;
        self.place = Place { origin: Arc::new(Origin { file, caller: Some(self.place.clone()) }), line: 0 };
        self.calls.depth += 1;
        self.calls.returned = self.calls.returned.filter(|_| !matches!(call.target, Target::Subroutine(_)));
        self.calls.is_in_modal |= matches!(call.target, Target::ModalMacro(_));
        if let Some(locals) = call.target.locals() {
            self.parameters.open_scope(locals, &call.arguments);
        }
    }

    /// Goes back to the line that made the present call.
    pub fn leave_text(&mut self) {
        if let Some(caller) = self.place.origin.caller.clone() {
            self.place = caller;
        }
    }

    /// Ends the present call.
    pub fn leave(&mut self, target: &Target) -> Result<()> {
        let saved = self.take_saved();
        self.calls.depth -= 1;
        self.calls.is_in_modal &= !matches!(target, Target::ModalMacro(_));
        if target.locals().is_some() {
            self.parameters.close_scope();
        }
        if matches!(target, Target::Profile(_)) {
            return self.finish_turning();
        }
        saved.filter(|saved| saved.is_restored_on_return).map_or(Ok(()), |saved| self.restore(saved.modes))
    }

    /// Notes what a subroutine returns.
    pub fn set_returned(&mut self, value: Option<f64>) {
        self.calls.returned = value;
        self.parameters.returned = value.unwrap_or(0.0);
    }

    /// Whether an `M99` in the main program starts it again.
    pub fn main_program_repeats(&mut self) -> bool {
        self.doubt("M99 ends the main program; on Fanuc and Haas it starts it again");
        self.is_fanuc_or_haas()
    }

    fn take_saved(&mut self) -> Option<Saved> {
        self.calls.saved.pop_if(|saved| saved.depth == self.calls.depth)
    }

    /// Carries out `M70` to `M73`.
    pub(super) fn save_or_restore(&mut self, code: u32) -> Result<()> {
        match (code, self.take_saved()) {
            (71, _) => {}
            (72, None) => refuse!("M72 has no M70 before it at this level of calls"),
            (72, Some(saved)) => {
                self.restore(saved.modes.clone())?;
                self.calls.saved.push(saved);
            }
            _ => self.calls.saved.push(Saved {
                depth: self.calls.depth,
                modes: self.modes.clone(),
                is_restored_on_return: code == 73,
            }),
        }
        Ok(())
    }
}
