//! Tools: changing them, their table, their length and their radius.

use std::collections::BTreeMap;

use tactus_model::cell::Family;
use tactus_model::memory::{Setting, Tool};
use tactus_model::op::{Action, Approach, Aux, Corners, Cutter, Timing};

use super::Machine;
use super::coordinates::{Position, axis_name};
use super::offsets::Work;
use crate::fault::{Fault, Result, refuse};
use crate::frame::Frame;
use crate::iso::syntax::{Block, G, Group};
use crate::plane::Plane;

const Z: usize = 2;
/// For each orientation of a turning tool, from the centre of its nose to its tip: X and Z, in radii.
const TIPS: [[f64; 2]; 10] = [
    [0.0, 0.0],
    [-1.0, 1.0],
    [-1.0, -1.0],
    [1.0, -1.0],
    [1.0, 1.0],
    [0.0, 1.0],
    [-1.0, 0.0],
    [0.0, -1.0],
    [1.0, 0.0],
    [0.0, 0.0],
];

/// The tools that a program has named.
#[derive(Default)]
pub(super) struct Tools {
    /// The last `T`.
    pub selected: Option<u32>,
    /// The one in the spindle; 0 for none.
    pub loaded: u32,
    /// An `H` that holds for a later `G43`.
    pub length_number: Option<u32>,
    /// A `D` that holds for a later `G41` or `G42`.
    pub radius_number: Option<u32>,
    /// The front and back angles of turning tools, which only parameters show.
    pub angles: BTreeMap<u32, [f64; 2]>,
}

/// What a tool adds to each axis.
pub(super) fn offsets(tool: &Tool) -> Position {
    let mut offsets: Position =
        std::array::from_fn(|axis| tool.shift.get(&axis_name(axis)).copied().unwrap_or(0.0));
    offsets[Z] += tool.length;
    offsets
}

impl Machine {
    /// Carries out `T`.
    pub(super) fn select_tool(&mut self, block: &Block) -> Result<()> {
        if let Some(number) = block.count(b'T')? {
            self.tools.selected = Some(number);
            self.emit(Action::Aux(Aux { letter: 'T', value: number.into() }, Timing::Passing));
        }
        Ok(())
    }

    /// Carries out `M6`, but for handing it on.
    pub(super) fn change_tool(&mut self) -> Result<()> {
        self.check_uncompensated("a tool change")?;
        self.tools.loaded = self.tools.selected.unwrap_or(self.tools.loaded);
        if !self.is_fanuc_or_haas() {
            (self.tools.length_number, self.tools.radius_number) = (None, None);
        }
        self.stop_spindles()
    }

    /// An entry of the table. One that is not there has no size.
    pub(super) fn tool_entry(&self, number: u32) -> Tool {
        self.memory.tools.get(&number).cloned().unwrap_or(Tool { number, ..Tool::default() })
    }

    /// The tool to compensate by. On LinuxCNC 0 means the one in the spindle, and elsewhere none.
    fn compensating_tool(&mut self, number: Option<u32>) -> Result<Tool> {
        let number =
            number.filter(|&number| number != 0 || self.is_fanuc_or_haas()).unwrap_or(self.tools.loaded);
        if number != 0 && !self.memory.tools.contains_key(&number) {
            let help = "add it to the channel's `tools` in the cell file, or set it with G10 L1";
            if !self.settings().assumes_tools {
                return Err(Fault::new(format!("tool {number} is not in the tool table")).help(help));
            }
            self.warn(&format!("tool {number} is not in the tool table, and is taken to have no size"), help);
        }
        Ok(self.tool_entry(number))
    }

    /// Carries out `G43`, `G43.1`, `G43.2`, `G44`, `G49`, and an `H` by itself.
    pub(super) fn set_length(&mut self, block: &Block) -> Result<()> {
        let is_threading_cycle =
            block.code(Group::Motion).or(self.modes.code(Group::Motion)) == Some(G::ThreadOrFineBore);
        let written = block.code(Group::Length);
        let number = if written.is_none() && is_threading_cycle { None } else { block.count(b'H')? };
        if number.is_some() && (written.is_none() || self.is_fanuc_or_haas()) {
            self.tools.length_number = number;
        }
        let renewed = number
            .and(self.modes.code(Group::Length))
            .filter(|code| matches!(code, G::ToolLength | G::NegativeLength));
        let Some(code) = written.or(renewed) else { return Ok(()) };
        let before = self.modes.tool_offset;
        let offset = match code {
            G::NoLength => Position::default(),
            G::ToolLength | G::NegativeLength => {
                if number == Some(0) && self.tools.loaded != 0 {
                    self.doubt(
                        "H0 applies the length of the tool in the spindle; on Fanuc and Haas it applies none",
                    );
                }
                let offsets = offsets(&self.compensating_tool(number.or(self.tools.length_number))?);
                offsets.map(|offset| if code == G::NegativeLength { -offset } else { offset })
            }
            _ if block.code(Group::Motion).is_some() && block.has_axes() => {
                refuse!("{code} cannot share a block with a move")
            }
            G::AddLength if number.is_some() != block.has_axes() => {
                let added = match number {
                    Some(_) => offsets(&self.compensating_tool(number)?),
                    None => self.axis_words(block)?.map(|word| word.unwrap_or(0.0)),
                };
                std::array::from_fn(|axis| before[axis] + added[axis])
            }
            G::AddLength => refuse!("G43.2 needs either H or axis words"),
            _ if number.is_some() => return Err(block.fault(b'H', "has no meaning for G43.1")),
            _ => {
                let words = self.axis_words(block)?;
                std::array::from_fn(|axis| words[axis].unwrap_or(before[axis]))
            }
        };
        if offset != before {
            self.check_uncompensated("a change of tool length")?;
        }
        self.modes.set(code);
        self.modes.tool_offset = offset;
        self.refresh_frames()
    }

    /// Carries out `G41`, `G41.1`, `G42`, `G42.1`, and a `D` by itself.
    pub(super) fn set_compensation(&mut self, block: &Block) -> Result<()> {
        let written = block.code(Group::Cutter).filter(|&code| code != G::NoCutter);
        if written.is_some() && self.family == Family::Linuxcnc && !self.is_macro_b() {
            self.check_uncompensated("switching it on again").map_err(|_| {
                Fault::new("cutter compensation is on already")
                    .help("give G40 first, or set the channel's `family`")
            })?;
        }
        if let Some(code @ (G::LeftByDiameter | G::RightByDiameter)) = written {
            let Some(diameter) = self.length(block, b'D') else { refuse!("{code} needs the diameter, as D") };
            let tip = tip_word(block, b'L')?;
            if tip.is_some() && !self.modes.is(G::Zx) {
                return Err(block.fault(b'L', "is the orientation of a turning tool and needs the plane G18"));
            }
            return self.compensate(code, diameter / 2.0, tip.unwrap_or(0));
        }
        let is_cycle = block.code(Group::Motion).is_some_and(G::is_turning_cycle);
        let number = if block.has_unused(b"D") && (written.is_some() || !is_cycle) {
            block.count(b'D')?
        } else {
            None
        };
        if number.is_some() && (written.is_none() || self.is_fanuc_or_haas()) {
            self.tools.radius_number = number;
        }
        let renewed =
            number.and(self.modes.code(Group::Cutter)).filter(|code| matches!(code, G::Left | G::Right));
        let Some(code) = written.or(renewed) else { return Ok(()) };
        let tool = self.compensating_tool(number.or(self.tools.radius_number))?;
        self.compensate(code, tool.radius, tool.tip)
    }

    fn compensate(&mut self, code: G, radius: f64, tip: u8) -> Result<()> {
        let plane = self.space_plane("cutter compensation")?;
        if plane == Plane::Yz && self.family == Family::Linuxcnc {
            refuse!("cutter compensation needs the plane G17 or G18");
        }
        let [x, z] = TIPS.get(usize::from(tip)).filter(|_| plane == Plane::Zx).unwrap_or(&TIPS[0]);
        let cutter = Cutter {
            offset: if matches!(code, G::Left | G::LeftByDiameter) { radius } else { -radius },
            normal: self.mapping.space().normal(plane),
            tip: [x * radius.abs(), 0.0, z * radius.abs()],
            corners: Corners::Round,
            approach: Approach::Along,
        };
        self.modes.set(code);
        self.set_cutter((radius != 0.0).then_some(cutter));
        Ok(())
    }

    /// Carries out `G40`.
    pub(super) fn end_compensation(&mut self) {
        self.modes.set(G::NoCutter);
        self.set_cutter(None);
    }

    /// Tells the planner of a change of compensation.
    pub(super) fn set_cutter(&mut self, cutter: Option<Cutter>) {
        if std::mem::replace(&mut self.modes.cutter, cutter) != cutter {
            self.is_beside_contour = cutter.is_none();
            self.emit(Action::Compensate(cutter));
        }
    }

    /// Carries out `G10 L1` and `G10 L10` to `L13`.
    pub(super) fn set_tool_data(&mut self, block: &Block, form: u32) -> Result<()> {
        self.check_uncompensated("a change of the tool table")?;
        let Some(number @ 1..) = block.count(b'P')? else {
            refuse!("G10 L{form} needs the number of a tool, as P")
        };
        let mut tool = self.tool_entry(number);
        match form >= 12 || self.is_fanuc_or_haas() {
            true => self.set_tool_size(block, form, &mut tool)?,
            false => self.set_tool_geometry(block, form, &mut tool)?,
        }
        self.store(Setting::Tool(tool));
        Ok(())
    }

    /// The forms of Fanuc and Haas, where R is a length or a radius.
    fn set_tool_size(&self, block: &Block, form: u32, tool: &mut Tool) -> Result<()> {
        let Some(size) = self.length(block, b'R') else { refuse!("G10 L{form} needs the value, as R") };
        let kept = if self.modes.is(G::Incremental) { 1.0 } else { 0.0 };
        match form {
            10 => tool.length = size + kept * tool.length,
            12 => {
                tool.radius = if self.family == Family::Haas { size / 2.0 } else { size } + kept * tool.radius
            }
            _ if size == 0.0 => {}
            _ => refuse!("G10 L{form} (tool wear) is not supported"),
        }
        Ok(())
    }

    /// The forms of LinuxCNC: `L1` gives offsets, and `L10` and `L11` the position that they must lead to.
    fn set_tool_geometry(&mut self, block: &Block, form: u32, tool: &mut Tool) -> Result<()> {
        if form != 1 && block.has(b'R') && !block.has_axes() {
            self.doubt(&format!(
                "R of G10 L{form} sets the tool's radius; on Fanuc and Haas it sets the length"
            ));
        }
        let words = self.axis_words(block)?;
        let frames = match form {
            11 => self.chain(Frame::IDENTITY, Position::default(), Work(9)),
            _ => self.untransformed(self.modes.work),
        };
        let named = frames.replace(&self.position, &words);
        for (axis, word) in (0..9).filter_map(|axis| Some((axis, words[axis]?))) {
            let offset = if form == 1 {
                word
            } else {
                self.modes.tool_offset[axis] + self.position[axis] - named[axis]
            };
            tool.shift.remove(&axis_name(axis));
            match axis {
                Z => tool.length = offset,
                _ => drop(tool.shift.insert(axis_name(axis), offset)),
            }
        }
        tool.radius = self.length(block, b'R').unwrap_or(tool.radius);
        tool.tip = tip_word(block, b'Q')?.unwrap_or(tool.tip);
        if block.has_unused(b"IJ") {
            let [front, back] = self.tools.angles.entry(tool.number).or_default();
            (*front, *back) = (block.get(b'I').unwrap_or(*front), block.get(b'J').unwrap_or(*back));
        }
        Ok(())
    }
}

fn tip_word(block: &Block, letter: u8) -> Result<Option<u8>> {
    match block.count(letter)? {
        Some(10..) => Err(block.fault(letter, "is the orientation of the tool, from 0 to 9")),
        tip => Ok(tip.map(|tip| tip as u8)),
    }
}
