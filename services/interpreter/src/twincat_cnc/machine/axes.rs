//! The axes that the channel holds, and their exchange (12.2).

use std::sync::Arc;

use tactus_model::cell::AxisKind;
use tactus_model::geometry::{Layout, PathAxis, Point};
use tactus_model::id::AxisId;
use tactus_model::op::Action;

use super::Machine;
use super::offsets::{Kinds, Offsets};
use crate::fault::{Result, refuse};

/// The main axes have the indices below this one.
pub const FIRST_TRACKING_INDEX: u32 = 3;

/// What the decoder knows of an axis.
#[derive(Clone, Copy, Debug)]
pub struct AxisState {
    pub index: u32,
    pub offsets: Offsets,
    /// From `G351`.
    pub is_mirrored: bool,
    /// From `#SCALE`.
    pub scale: f64,
    /// From `G98` and `G99`.
    pub travel: (f64, f64),
    pub is_slave: bool,
}

impl AxisState {
    pub fn new(index: u32) -> Self {
        let travel = (f64::NEG_INFINITY, f64::INFINITY);
        Self { index, offsets: Offsets::default(), is_mirrored: false, scale: 1.0, travel, is_slave: false }
    }
}

/// An axis as a program asks for it.
#[derive(Clone, Debug, PartialEq)]
pub struct Holding {
    pub name: String,
    pub axis: AxisId,
    pub index: u32,
    /// Which offsets it gets back, if the channel has held it before.
    pub adopts: Kinds,
}

/// All that a channel is to hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Configuration {
    pub axes: Vec<Holding>,
    pub spindles: Vec<AxisId>,
}

impl Configuration {
    /// In rising order.
    pub fn ids(&self) -> Vec<AxisId> {
        let mut ids: Vec<_> =
            self.axes.iter().map(|holding| holding.axis).chain(self.spindles.iter().copied()).collect();
        ids.sort();
        ids
    }
}

/// The index of each axis of the cell's layout: its Cartesian direction, or else the next from 3 up.
pub fn initial_indices(layout: &Layout) -> impl Iterator<Item = u32> {
    let mut tracking = FIRST_TRACKING_INDEX..;
    (0..layout.axes.len()).filter_map(move |slot| {
        let direction = layout.space.iter().position(|&main| main == Some(slot));
        direction.map(|direction| direction as u32).or_else(|| tracking.next())
    })
}

fn holdings(layout: &Layout, indices: impl Iterator<Item = u32>) -> Vec<Holding> {
    let axes = layout.axes.iter().zip(indices);
    axes.map(|(axis, index)| Holding { name: axis.name.clone(), axis: axis.axis, index, adopts: Kinds::NONE })
        .collect()
}

impl Machine {
    /// The name of the plane's first axis, or of the channel's where that is missing.
    pub fn first_main_axis(&self) -> &str {
        let slot = self.layout.space[self.modes.plane.directions()[0]].unwrap_or(0);
        self.layout.axes.get(slot).map_or("X", |axis| &axis.name)
    }

    pub fn slot_with(&self, id: AxisId) -> Option<usize> {
        self.layout.axes.iter().position(|axis| axis.axis == id)
    }

    pub fn configuration(&self) -> Configuration {
        let axes = holdings(&self.layout, self.axes.iter().map(|axis| axis.index));
        Configuration { axes, spindles: self.spindles.clone() }
    }

    /// Those that the cell file gives the channel.
    pub fn default_axes(&self) -> Vec<Holding> {
        holdings(&self.settings().layout, initial_indices(&self.settings().layout))
    }

    /// Whether the program may name the axis at this place of the layout.
    #[inline]
    pub fn is_present(&self, slot: usize) -> bool {
        !self.departing.contains(&self.layout.axes[slot].axis)
    }

    /// Under compensation the last move's end is open, so the path cannot come to rest for a release.
    /// If `new` keeps the plane's axes (13.2.15), notes the others for later, and says so.
    pub fn put_off_release(&mut self, new: &Configuration) -> bool {
        let (kept, [first, second, _]) = (new.ids(), self.modes.plane.parts(self.layout.space));
        let axes = &self.layout.axes;
        let going: Vec<_> = axes.iter().map(|axis| axis.axis).filter(|id| !kept.contains(id)).collect();
        let can_wait = self.is_compensating()
            && first.into_iter().chain(second).all(|slot| kept.contains(&axes[slot].axis))
            && !going.iter().any(|&id| self.links.involves(id));
        if can_wait {
            self.departing.extend(going);
        }
        can_wait
    }

    /// What is left without the departing axes, once they can go. At the program's end they must.
    pub fn take_due_release(&mut self, ends: bool) -> Option<Configuration> {
        if ends {
            self.abandon_compensation();
        }
        if self.is_compensating() || self.output.awaited.is_some() {
            return None;
        }
        let (mut new, going) = (self.configuration(), std::mem::take(&mut self.departing));
        new.axes.retain(|held| !going.contains(&held.axis));
        Some(new)
    }

    /// Refuses an exchange that would pull an axis from under something, and stops the spindles that go.
    pub fn prepare_exchange(&mut self, new: &Configuration) -> Result<()> {
        self.forbid_compensation("an exchange of axes")?;
        let (old, kept) = (self.configuration(), new.ids());
        let goes = |id: &AxisId| !kept.contains(id) || old.spindles.contains(id) != new.spindles.contains(id);
        let is_main =
            |id: AxisId| new.axes.iter().any(|new| new.axis == id && new.index < FIRST_TRACKING_INDEX);
        for id in old.ids() {
            if goes(&id) && self.links.involves(id) || is_main(id) && self.links.is_slave(id) {
                refuse!("the axis `{}` is linked, and cannot be exchanged", self.context.cell[id].name);
            }
        }
        let main_axes = |axes: &[Holding]| {
            [0, 1, 2].map(|index| axes.iter().find(|axis| axis.index == index).map(|axis| axis.axis))
        };
        if self.frames.active_count() > 0 && main_axes(&old.axes) != main_axes(&new.axes) {
            refuse!("the main axes cannot be exchanged while a coordinate system is on");
        }
        old.spindles.iter().filter(|id| goes(id)).for_each(|&spindle| self.stop_spindle(spindle));
        Ok(())
    }

    /// Goes on with other axes, which stand at these positions.
    pub fn adopt(&mut self, mut new: Configuration, positions: &[(AxisId, f64)]) -> Result<()> {
        new.axes.sort_by_key(|holding| holding.index);
        let position_of =
            |holding: &Holding| positions.iter().find(|(id, _)| *id == holding.axis).map(|(_, at)| *at);
        let Some(position) = new.axes.iter().map(position_of).collect::<Option<Point>>() else {
            refuse!("the channel has not been given all the axes that it asked for");
        };
        self.carry_tool_over(&new.axes);
        self.parked.extend(self.layout.axes.iter().map(|axis| axis.axis).zip(self.axes.iter().copied()));
        let state_of =
            |holding: &Holding| match (self.parked.get(&holding.axis), self.slot_with(holding.axis)) {
                (Some(&state), Some(_)) => AxisState { index: holding.index, ..state },
                (Some(state), None) => {
                    let offsets = state.offsets.only(|kind| holding.adopts.has(kind));
                    AxisState { offsets, travel: state.travel, ..AxisState::new(holding.index) }
                }
                (None, _) => AxisState::new(holding.index),
            };
        self.axes = new.axes.iter().map(state_of).collect();
        let path_axis = |Holding { name, axis, .. }| match self.context.cell[axis].kind {
            AxisKind::Spindle => PathAxis { name, axis, kind: AxisKind::Modulo },
            kind => PathAxis { name, axis, kind },
        };
        let axes: Vec<_> = new.axes.into_iter().map(path_axis).collect();
        let space = [0, 1, 2].map(|index| {
            self.axes
                .iter()
                .position(|axis| axis.index == index)
                .filter(|&slot| axes[slot].kind == AxisKind::Linear)
        });
        (self.layout, self.spindles) = (Arc::new(Layout { axes, space }), new.spindles);
        self.refresh();
        self.stand_at(position)
    }

    /// Goes on from where the axes have been found after a `Sync`.
    pub fn stand_at(&mut self, position: Point) -> Result<()> {
        if position.len() != self.layout.axes.len() {
            refuse!("the position that the channel reports does not fit its axes");
        }
        self.position.clone_from(&position);
        self.output.push(Action::Axes(Arc::clone(&self.layout), position));
        Ok(())
    }
}
