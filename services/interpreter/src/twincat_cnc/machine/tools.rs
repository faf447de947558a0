//! The tool's length, shifts and radius (13).

use std::collections::BTreeMap;

use tactus_model::geometry::Shape;
use tactus_model::id::AxisId;
use tactus_model::memory::Tool;
use tactus_model::op::{Action, Approach, Cutter};

use super::Machine;
use super::axes::Holding;
use crate::fault::{Fault, Result, refuse};
use crate::twincat_cnc::syntax::codes::Side;

#[derive(Debug, Default)]
pub struct Tools {
    /// The last `T`.
    pub selected: f64,
    /// A copy of the entry that `D` has selected.
    pub active: Tool,
    /// What the program has written to that copy's further data.
    pub data: BTreeMap<String, f64>,
    /// The axis of `#TLAX`, with its sign.
    pub length_axis: Option<(AxisId, f64)>,
    /// The axis that has kept the length since the channel's axes were swapped (12.2.1.3).
    pub swapped_length_axis: Option<AxisId>,
    /// `#FREE TOOL CHANGE`.
    pub changes_freely: bool,
    /// What the planner has last been told.
    cutter: Option<Cutter>,
    /// From `G40` until the move that takes the tool back to the programmed path.
    is_leaving: bool,
}

impl Machine {
    /// An entry of the table. Without a cell file, a missing one has no size.
    pub fn listed_tool(&self, number: u32) -> Result<Tool> {
        match self.memory.tools.get(&number) {
            Some(tool) => Ok(tool.clone()),
            None if self.settings().assumes_tools => Ok(Tool { number, ..Tool::default() }),
            None => Err(Fault::new(format!("tool {number} is not in the tool table")).help(format!(
                "add it to the channel's `tools` in the cell file, or write `V.G.WZ[{number}].L`"
            ))),
        }
    }

    /// `D`.
    pub(super) fn select_tool(&mut self, number: u32) -> Result<()> {
        if self.links.is_any_on() && !self.tools.changes_freely {
            return Err(Fault::new("the tool cannot change while axes are linked")
                .help("`#FREE TOOL CHANGE ON` allows it"));
        }
        let tool = if number == 0 { Tool::default() } else { self.listed_tool(number)? };
        if number != 0 && !self.memory.tools.contains_key(&number) {
            self.output.warn(format!("tool {number} is not in the tool table, and is taken to have no size"));
        }
        self.tools.data.clear();
        self.tools.swapped_length_axis = None;
        self.set_active_tool(tool);
        Ok(())
    }

    pub fn set_active_tool(&mut self, tool: Tool) {
        self.tools.active = tool;
        self.refresh();
    }

    /// The share of the tool's length that lies on an axis (13.1).
    pub(super) fn tool_length(&self, slot: usize) -> f64 {
        let share = match self.tools.length_axis.or(self.tools.swapped_length_axis.map(|axis| (axis, 1.0))) {
            Some((axis, sign)) => sign * f64::from(self.layout.axes[slot].axis == axis),
            None => (self.direction_of(slot) == Some(self.modes.plane.directions()[2])).into(),
        };
        share * self.tools.active.length
    }

    pub(super) fn tool_shift(&self, slot: usize) -> f64 {
        self.tools.active.shift.get(&self.layout.axes[slot].name).copied().unwrap_or(0.0)
    }

    /// Leaves the tool's length and shifts with their axes, where `new` only renames and reorders those.
    pub(super) fn carry_tool_over(&mut self, new: &[Holding]) {
        let slots: Option<Vec<usize>> = new.iter().map(|holding| self.slot_with(holding.axis)).collect();
        let Some(slots) = slots.filter(|slots| slots.len() == self.axes.len()) else {
            self.tools.swapped_length_axis = None;
            return;
        };
        let axes = || new.iter().zip(slots.iter().copied());
        let carrier =
            axes().find(|&(_, slot)| self.tool_length(slot) != 0.0).map(|(holding, _)| holding.axis);
        self.tools.active.shift =
            axes().map(|(holding, slot)| (holding.name.clone(), self.tool_shift(slot))).collect();
        self.tools.swapped_length_axis = carrier;
    }

    /// Whether the tool is, or is to be, beside the programmed path.
    pub fn is_compensating(&self) -> bool {
        self.modes.side != Side::Center || self.tools.is_leaving
    }

    /// Refuses what 13.2.15 does not allow from `G41` or `G42` until the move after `G40`.
    pub fn forbid_compensation(&self, what: &str) -> Result<()> {
        if self.is_compensating() {
            return Err(Fault::new(format!("{what} is not possible under tool radius compensation"))
                .help("switch it off first, with `G40` and a move"));
        }
        Ok(())
    }

    /// Tells the planner of any change to the compensation, before a move of this shape.
    #[inline]
    pub(super) fn update_compensation(&mut self, shape: &Shape) -> Result<()> {
        self.tools.is_leaving = false;
        let offset = match self.modes.side {
            Side::Center => return Ok(()),
            Side::Left => self.tools.active.radius,
            Side::Right => -self.tools.active.radius,
        };
        // A mirror turns the normal over, and with it the side.
        let normal = self.mapping.space.normal(self.modes.plane);
        let (corners, approach) = (self.modes.corners, self.modes.approach);
        let cutter = (offset != 0.0).then_some(Cutter { offset, normal, tip: [0.0; 3], corners, approach });
        if let (Some(old), Some(new)) = (self.tools.cutter, cutter)
            && (old.normal, old.offset.signum()) != (new.normal, new.offset.signum())
            && *shape != Shape::Line
            && approach != Approach::Square
        {
            refuse!("the side of the compensation can only change with a straight move");
        }
        self.send_cutter(cutter);
        Ok(())
    }

    /// After `G40`, the tool leaves the contour in the way that is selected now.
    pub(super) fn end_compensation_if_off(&mut self) {
        if let (Side::Center, Some(cutter)) = (self.modes.side, self.tools.cutter) {
            self.send_cutter(Some(Cutter {
                approach: self.modes.approach,
                corners: self.modes.corners,
                ..cutter
            }));
            self.send_cutter(None);
            self.tools.is_leaving = self.modes.approach != Approach::Square;
        }
    }

    /// Leaves the tool beside the contour, as the end of a program does.
    pub(super) fn abandon_compensation(&mut self) {
        (self.modes.side, self.tools.is_leaving) = (Side::Center, false);
        self.send_cutter(None);
    }

    fn send_cutter(&mut self, cutter: Option<Cutter>) {
        if std::mem::replace(&mut self.tools.cutter, cutter) != cutter {
            self.output.push(Action::Compensate(cutter));
        }
    }
}
