//! The commands that change the chain from programmed to machine coordinates.

use smallvec::SmallVec;

use super::Command;
use crate::fault::{Fault, Result, refuse};
use crate::twincat_cnc::machine::offsets::Kinds;
use crate::twincat_cnc::syntax::parser::{Parser, whole_in};
use crate::twincat_cnc::syntax::words::{AxisWord, MAX_COORDINATE, MAX_FIGURE};

/// Further from 1, the chain could no longer be undone.
const SCALES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

impl Parser<'_> {
    /// The command that `word` starts, if it is one of these.
    pub fn frame_command(&mut self, word: &str) -> Result<Option<Command>> {
        let is_next = |words: &[&str]| words.iter().any(|word| { self.text }.eat_word(word));
        let command = match word {
            "PSET" | "PRESET" => self.preset(word == "PSET"),
            "ROTATION" => self.rotation(),
            "SCALE" => self.scaling(),
            "TLAX" => self.length_axis(),
            "CS" if is_next(&["DEF", "ON", "OFF"]) => self.coordinate_system(),
            "MCS" if is_next(&["ON", "OFF"]) => {
                let is_on = self.switch()?;
                self.carry_out(|parser| {
                    parser.machine.frames.is_suspended = is_on;
                    parser.machine.forbid_compensation("`#MCS`")
                })
            }
            _ => return Ok(None),
        };
        self.machine.refresh();
        command.map(Some)
    }

    /// The list after `#SUPPRESS OFFSETS` (12.8). No axis has offsets of the last three kinds.
    pub fn suppressed_offsets(&mut self) -> Result<Kinds> {
        const KEYS: [&str; 7] = ["ZERO", "ADD_ZERO", "PSET", "TOOL", "CLAMP", "MEASURE", "MANUAL"];
        let mut kinds = None;
        let is_listed = self.text.eat(b'[');
        while is_listed && !self.text.eat(b']') {
            let kind = match self.text.key(&KEYS)? {
                "ZERO" => Kinds::ZERO,
                "ADD_ZERO" => Kinds::SHIFT,
                "PSET" => Kinds::PRESET,
                "TOOL" => Kinds::TOOL,
                _ => Kinds::NONE,
            };
            kinds = Some(kinds.unwrap_or(Kinds::NONE).with(kind));
        }
        Ok(kinds.unwrap_or(Kinds::ALL))
    }

    fn axis_words(&mut self) -> Result<SmallVec<[AxisWord; 6]>> {
        let mut words = SmallVec::new();
        while self.text.peek().is_some_and(|byte| byte.is_ascii_alphabetic()) {
            self.axis_word(&mut words)?;
        }
        Ok(words)
    }

    /// `#PSET` and `#PRESET` (12.10).
    fn preset(&mut self, sets: bool) -> Result<Command> {
        let words = self.axis_words()?;
        self.carry_out(|Parser { machine, .. }| {
            machine.forbid_compensation("a position preset")?;
            if machine.is_mirroring() || machine.frames.is_suspended {
                refuse!("a position preset is not possible under mirroring or `#MCS ON`");
            }
            if sets && words.is_empty() {
                refuse!("`#PSET` needs at least one axis word");
            }
            if sets {
                machine.preset(&words);
            }
            for (slot, axis) in machine.axes.iter_mut().enumerate() {
                if !sets && (words.is_empty() || words.iter().any(|word| word.slot == slot)) {
                    axis.offsets.preset = 0.0;
                }
            }
            Ok(())
        })
    }

    /// `#ROTATION` (12.16). What is left out stays as it was.
    fn rotation(&mut self) -> Result<Command> {
        let (is_on, mut rotation) = (self.switch()?, self.machine.frames.rotation);
        let is_listed = is_on && self.text.eat(b'[');
        while is_listed && !self.text.eat(b']') {
            match self.text.key(&["ANGLE", "CENTER1", "CENTER2"])? {
                "ANGLE" => rotation.angle = self.value()?,
                key => {
                    let center = self.length("a centre", -MAX_COORDINATE..=MAX_COORDINATE)?;
                    rotation.center[usize::from(key == "CENTER2")] = center;
                }
            }
        }
        rotation.is_about_center = false;
        self.carry_out(|Parser { machine, .. }| {
            (machine.modes.rotates, machine.frames.rotation) = (is_on, rotation);
            Ok(())
        })
    }

    /// `#SCALE` (12.32).
    fn scaling(&mut self) -> Result<Command> {
        let (is_off, is_on) = (self.text.eat_word("OFF"), self.text.eat_word("ON"));
        let words = if is_off { SmallVec::new() } else { self.axis_words()? };
        if let Some(word) = words.iter().find(|word| {
            word.direction == Some(-1.0) || !word.value.is_nan() && !SCALES.contains(&word.value)
        }) {
            let (least, most, value) =
                (SCALES.start(), SCALES.end(), word.value * word.direction.unwrap_or(1.0));
            refuse!("a scaling factor must be from {least} to {most}, not {value}");
        }
        self.carry_out(|Parser { machine, .. }| {
            if machine.frames.scales && !words.is_empty() {
                return Err(
                    Fault::new("the factors cannot change while scaling is on").help("`#SCALE OFF` first")
                );
            }
            words.iter().for_each(|word| machine.axes[word.slot].scale = word.value);
            machine.frames.scales = is_on || machine.frames.scales && !is_off;
            Ok(())
        })
    }

    /// `#TLAX` (13.1.1).
    fn length_axis(&mut self) -> Result<Command> {
        let mut choice = None;
        if !self.text.eat_word("DEFAULT") {
            self.text.expect(b'[')?;
            let name = self.text.take_name("an axis")?;
            let sign = [(b'+', 1.0), (b'-', -1.0)].into_iter().find(|(sign, _)| self.text.eat(*sign));
            let (_, sign) = sign.ok_or_else(|| self.text.expected("`+` or `-`"))?;
            choice = self.slot_of(name.as_bytes())?.map(|slot| (slot, sign));
            self.text.expect(b']')?;
        }
        self.carry_out(|Parser { machine, .. }| {
            if choice.is_some_and(|(slot, _)| !machine.layout.space.contains(&Some(slot))) {
                refuse!("the tool's length can only lie on a main axis");
            }
            machine.tools.swapped_length_axis = None;
            machine.tools.length_axis = choice.map(|(slot, sign)| (machine.layout.axes[slot].axis, sign));
            Ok(())
        })
    }

    /// `#CS DEF`, `#CS ON` and `#CS OFF` (17.7.1.1).
    fn coordinate_system(&mut self) -> Result<Command> {
        self.machine.forbid_compensation("`#CS`")?;
        if self.text.eat_word("OFF") {
            let is_all = self.text.eat_word("ALL");
            return self.carry_out(|Parser { machine, .. }| {
                if !machine.leave_system() && !is_all {
                    machine.output.warn("no coordinate system is on");
                }
                while is_all && machine.leave_system() {}
                Ok(())
            });
        }
        let is_on = !self.text.eat_word("DEF") && self.switch()?;
        let (id, parts) = match (self.components()?, self.components()?) {
            (Some(first), second) if first.len() == 1 && (is_on || second.is_some()) => {
                (whole_in(first[0], "the ID of a coordinate system", 1..=u32::MAX)?, second)
            }
            (first, None) if is_on || first.is_some() => (None, first),
            _ => refuse!(
                "a coordinate system takes an ID in brackets, its shifts and angles in brackets, or both"
            ),
        };
        self.carry_out(|Parser { machine, .. }| {
            if let Some(parts) = &parts {
                let unit = |at| if at < 3 { machine.modes.unit } else { 1.0 };
                let parts = std::array::from_fn(|at| parts.get(at).unwrap_or(&0.0) * unit(at));
                machine.frames.define(id, parts)?;
            }
            if is_on { machine.enter_system(id, id.is_none() && parts.is_some()) } else { Ok(()) }
        })
    }

    /// Up to six values in brackets, if they come next. One that is left out is 0.
    fn components(&mut self) -> Result<Option<Vec<f64>>> {
        if !self.text.eat(b'[') {
            return Ok(None);
        }
        let mut parts = Vec::new();
        while parts.is_empty() || parts.len() < 6 && self.text.eat(b',') {
            let is_gap = matches!(self.text.peek(), Some(b',' | b']'));
            parts.push(if is_gap {
                0.0
            } else {
                self.value_in("a shift or an angle", -MAX_FIGURE..=MAX_FIGURE)?
            });
        }
        self.text.expect(b']').map(|()| Some(parts))
    }
}
