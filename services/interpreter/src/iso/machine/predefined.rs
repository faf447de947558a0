//! The parameters that show the state of the machine, and those among them that set it.
//!
//! LinuxCNC leaves 1000 to 5000 to the program, and Macro B has its system variables there.

use tactus_model::cell::Family;
use tactus_model::memory::Setting;
use tactus_model::op::{Action, Permissions};

use super::Machine;
use super::coordinates::{Position, is_angular};
use super::offsets::{SHIFT, Work};
use super::parameters::LAST_NUMBER;
use super::tools::offsets;
use crate::fault::{Result, refuse};
use crate::iso::syntax::{AXIS_LETTERS, Arithmetic, G, Group, Parameter};
use crate::reader::decode;

const ALARM: u32 = 3000;
const CONTROLS_OFF: u32 = 3004;
const STOP_WITH_MESSAGE: u32 = 3006;
/// Where the rotation stands among the parameters of a work frame.
const ROTATION: usize = 9;

/// The stored offset that a parameter is a part of, and which part.
fn offset_part(number: u32) -> Option<(String, usize)> {
    let (name, first, parts) = match number {
        5161..=5169 => ("G28".into(), 5161, 9),
        5181..=5189 => ("G30".into(), 5181, 9),
        5211..=5219 => (SHIFT.into(), 5211, 9),
        5221..=5390 => (Work((number - 5201) / 20).name(), number - (number - 5221) % 20, 10),
        7001..=7960 => (Work::extra((number - 6981) / 20).ok()?.name(), number - (number - 7001) % 20, 9),
        _ => return None,
    };
    (number - first < parts).then_some((name, (number - first) as usize))
}

impl Machine {
    /// A machine position in the coordinates and the unit of the program.
    pub(super) fn in_program_units(&self, position: &Position) -> Position {
        self.in_units(self.axes.wrap(self.mapping.program(position)))
    }

    fn in_units(&self, position: Position) -> Position {
        std::array::from_fn(|axis| {
            if is_angular(axis) { position[axis] } else { position[axis] / self.modes.unit() }
        })
    }

    /// The millimetres in a unit of a stored offset: LinuxCNC shows the machine's, Macro B the program's.
    fn stored_unit(&self, part: usize) -> f64 {
        if self.is_macro_b() && !is_angular(part) && part != ROTATION { self.modes.unit() } else { 1.0 }
    }

    /// Whether a number is more than a place for a value.
    pub(super) fn is_machine_number(&self, number: u32) -> bool {
        offset_part(number).is_some()
            || self.linuxcnc_number(number).is_some()
            || self.is_macro_b() && number >= 1000
    }

    /// The value of a parameter from 1000 on.
    pub(super) fn read_high_number(&self, number: u32) -> Result<Option<f64>> {
        if let Some((name, part)) = offset_part(number) {
            let (shift, rotation) = self.offset(&name);
            return Ok(Some(shift.get(part).unwrap_or(&rotation) / self.stored_unit(part)));
        }
        let value = self.linuxcnc_number(number).or(self.parameters.number(number));
        let value = value
            .or_else(|| self.system_variable(number).filter(|_| self.arithmetic != Some(Arithmetic::Ngc)));
        match (value, number) {
            (None, 5599) => Ok(Some(1.0)),
            (None, 5061..=5070 | 5399) => Ok(Some(0.0)),
            (None, _) if self.is_macro_b() => refuse!("the system variable #{number} is not supported"),
            (None, _) if number > LAST_NUMBER => refuse!("there is no parameter #{number}"),
            _ => Ok(value),
        }
    }

    fn linuxcnc_number(&self, number: u32) -> Option<f64> {
        let tool = || self.tool_entry(self.tools.loaded);
        Some(match number {
            5210 => self.shifts.is_applied.into(),
            5220 => self.modes.work.0.into(),
            5400 => self.tools.loaded.into(),
            5401..=5409 => offsets(&tool())[number as usize - 5401],
            5410 => 2.0 * tool().radius,
            5411 | 5412 => {
                self.tools.angles.get(&self.tools.loaded).map_or(0.0, |angles| angles[number as usize - 5411])
            }
            5413 => tool().tip.into(),
            5420..=5428 => self.in_program_units(&self.position)[number as usize - 5420],
            _ => return None,
        })
    }

    /// The tool whose size a system variable holds, whether that is its length, and the millimetres in a unit.
    fn tool_size_variable(&self, number: u32) -> Option<(u32, bool, f64)> {
        let radii = if self.family == Family::Haas { 0.5 } else { 1.0 };
        match number {
            2001..=2200 => Some((number - 2000, true, self.modes.unit())),
            11001..=11999 => Some((number - 11000, true, self.modes.unit())),
            2401..=2600 => Some((number - 2400, false, radii * self.modes.unit())),
            13001..=13999 => Some((number - 13000, false, radii * self.modes.unit())),
            _ => None,
        }
    }

    fn system_variable(&self, number: u32) -> Option<f64> {
        if let Some((tool, is_length, unit)) = self.tool_size_variable(number).filter(|_| self.is_macro_b()) {
            let tool = self.tool_entry(tool);
            return Some(if is_length { tool.length } else { tool.radius } / unit);
        }
        let (modes, axis) = (&self.modes, (number as usize - 1) % 20);
        let code = |group| modes.code(group).map(G::number);
        Some(match number {
            3003 | CONTROLS_OFF => 0.0,
            4001 if self.series.is_open() => modes.motion_before_cycle.map_or(0.0, G::number),
            4001 => code(Group::Motion).unwrap_or(0.0),
            4002 => code(Group::Plane)?,
            4003 => code(Group::Distance)?,
            4005 => code(Group::Feed)?,
            4006 => code(Group::Unit)?,
            4007 => code(Group::Cutter)?,
            4008 => code(Group::Length)?,
            4009 => code(Group::Motion).filter(|_| self.series.is_open()).unwrap_or(80.0),
            4010 => code(Group::Return)?,
            4011 => code(Group::Scaling)?,
            4012 if self.family == Family::Haas => modes.work.code().number(),
            4012 => {
                if self.calls.modal.is_some() {
                    66.0
                } else {
                    67.0
                }
            }
            4013 => {
                if modes.spindles[0].surface.is_some() {
                    96.0
                } else {
                    97.0
                }
            }
            4014 => modes.work.code().number(),
            4015 => code(Group::Path)?,
            4016 => code(Group::Rotation)?,
            4107 => self.tools.radius_number.unwrap_or(0).into(),
            4109 => modes.feed_word,
            4111 => self.tools.length_number.unwrap_or(0).into(),
            4119 => modes.spindles[0].speed,
            4120 => self.tools.selected.unwrap_or(0).into(),
            4130 => modes.work.0.saturating_sub(9).into(),
            5001..=5009 | 5041..=5049 => self.in_program_units(&self.position)[axis],
            5021..=5029 => self.in_units(self.axes.wrap(self.position))[axis],
            5081..=5089 => self.in_units(modes.tool_offset)[axis],
            _ => return None,
        })
    }

    /// Sets a parameter from 1000 on.
    pub(super) fn write_high_number(
        &mut self,
        number: u32,
        value: Option<f64>,
        comment: Option<&[u8]>,
    ) -> Result<()> {
        let amount = value.unwrap_or(0.0);
        if amount.abs() > 1e12 && self.is_machine_number(number) {
            refuse!("the value of #{number} is too large");
        }
        if let Some((name, part)) = offset_part(number) {
            self.check_uncompensated("a change of frame")?;
            let (mut shift, mut rotation) = self.offset(&name);
            *shift.get_mut(part).unwrap_or(&mut rotation) = amount * self.stored_unit(part);
            self.store_offset(&name, (shift, rotation));
            return self.refresh_frames();
        }
        // A program that shows neither Macro B nor O-words means an alarm if it gives one a text.
        let is_system = self.is_macro_b() || self.arithmetic.is_none() && comment.is_some();
        let text = || decode(comment.unwrap_or_default()).trim().to_owned();
        match number {
            5210 => return self.apply_shift(amount != 0.0),
            _ if self.linuxcnc_number(number).is_some() => refuse!("#{number} can only be read"),
            ALARM if is_system => {
                self.has_raised_alarm = true;
                refuse!("{}", format!("alarm {amount}: {}", text()).trim_end_matches([':', ' ']))
            }
            STOP_WITH_MESSAGE if is_system => {
                self.emit(Action::Message(text()));
                self.emit(Action::Pause);
                return Ok(());
            }
            _ if !self.is_macro_b() => {}
            CONTROLS_OFF => self
                .permit(Permissions { hold: amount as u32 & 1 == 0, feed_override: amount as u32 & 2 == 0 }),
            // It only bears on running block by block.
            3003 => {}
            _ => return self.write_tool_size(number, amount),
        }
        self.assign(&Parameter::Numbered(number), value)
    }

    fn write_tool_size(&mut self, number: u32, size: f64) -> Result<()> {
        let Some((tool, is_length, unit)) = self.tool_size_variable(number) else {
            refuse!("setting the system variable #{number} is not supported");
        };
        let mut tool = self.tool_entry(tool);
        *if is_length { &mut tool.length } else { &mut tool.radius } = size * unit;
        self.store(Setting::Tool(tool));
        Ok(())
    }

    /// The value of a name that LinuxCNC defines.
    pub(super) fn read_predefined_name(&self, name: &str) -> Option<f64> {
        let name = name.strip_prefix('_')?;
        let axis = |letter: &u8| AXIS_LETTERS.iter().position(|other| *other == letter.to_ascii_uppercase());
        let tenths = |group| f64::from(self.modes.code(group).map_or(800, G::tenths));
        let selected = self.tools.selected.map_or(-1.0, f64::from);
        Some(match name.as_bytes() {
            [letter] => self.in_program_units(&self.position)[axis(letter)?],
            [b'a', b'b', b's', b'_', letter] => self.in_units(self.axes.wrap(self.position))[axis(letter)?],
            b"vmajor" => 2.9,
            b"vminor" | b"remap_level" => 0.0,
            b"task" => 1.0,
            b"line" => self.place.line.into(),
            b"motion_mode" => tenths(Group::Motion),
            b"plane" => tenths(Group::Plane),
            b"ccomp" => tenths(Group::Cutter),
            b"coord_system" => self.modes.work.code().tenths().into(),
            b"feed" if self.modes.is(G::InverseTime) => self.modes.feed_word,
            b"feed" => self.modes.feed / self.modes.unit(),
            b"rpm" => self.modes.spindles[0].speed,
            b"current_tool" | b"current_pocket" => self.tools.loaded.into(),
            b"selected_tool" | b"selected_pocket" => selected,
            b"value" => self.parameters.returned,
            b"call_level" => self.calls.depth as f64,
            _ => self.predefined_flag(name)?.into(),
        })
    }

    fn predefined_flag(&self, name: &str) -> Option<bool> {
        let (modes, spindle) = (&self.modes, &self.modes.spindles[0]);
        Some(match name {
            "metric" => modes.is(G::Millimetres),
            "imperial" => modes.is(G::Inches),
            "metric_machine" => true,
            "absolute" => modes.is(G::Absolute),
            "incremental" => modes.is(G::Incremental),
            "inverse_time" => modes.is(G::InverseTime),
            "units_per_minute" => modes.is(G::PerMinute),
            "units_per_rev" => modes.is(G::PerTurn),
            "tool_offset" => !modes.is(G::NoLength),
            "retract_r_plane" => modes.is(G::ToR),
            "retract_old_z" => modes.is(G::ToStart),
            "ijk_absolute_mode" => modes.is(G::AbsoluteCenters),
            "lathe_diameter_mode" => modes.is(G::Diameters),
            "lathe_radius_mode" => modes.is(G::Radii),
            "spindle_rpm_mode" => spindle.surface.is_none(),
            "spindle_css_mode" => spindle.surface.is_some(),
            "spindle_on" => spindle.is_turning(),
            "spindle_cw" => spindle.direction > 0.0,
            "mist" => modes.mist,
            "flood" => modes.flood,
            "speed_override" => modes.allows_speed_override,
            "feed_override" => modes.permissions.feed_override,
            "feed_hold" => modes.permissions.hold,
            "adaptive_feed" => false,
            "value_returned" => self.calls.returned.is_some(),
            _ => return None,
        })
    }
}
