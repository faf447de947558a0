//! An axis's set point, as the sum of its sources.

use std::ops::{Index, IndexMut};

use tactus_model::cell::{AxisKind, Cell};
use tactus_model::id::{AxisId, BusId, ChannelId};

use crate::spindle::Spindle;

#[derive(Default)]
pub struct Axis {
    /// The one channel that may move it; none on other buses.
    pub owner: Option<ChannelId>,
    /// The set point of this cycle.
    pub position: f64,
    /// The set point of the cycle before.
    pub previous: f64,
    /// Source: the path's present stretch, or the spindle.
    pub path: f64,
    /// Source: how far the stretch before is still from `corner`, while the two overlap.
    pub overlap: f64,
    /// Where the last finished stretch ends.
    pub corner: f64,
    /// Where the last queued piece ends.
    pub queued: f64,
    /// Where it was as the probe tripped.
    pub probed: Option<f64>,
    pub spindle: Option<Spindle>,
}

/// The axes of the whole cell by id, of which the servo moves those on its bus.
pub struct Axes(Vec<Axis>);

impl Axes {
    pub fn new(cell: &Cell, bus: BusId) -> Self {
        let mut axes = Self(cell.axes.iter().map(|_| Axis::default()).collect());
        for channel in cell.channel_ids() {
            for id in cell[channel].cell_axes().filter(|&id| cell[id].bus == bus) {
                axes[id].owner = Some(channel);
                axes[id].spindle = (cell[id].kind == AxisKind::Spindle).then(|| Spindle::new(&cell[id]));
            }
        }
        axes
    }

    /// The axis, if it exists and `channel` owns it.
    pub fn owned(&mut self, id: AxisId, channel: ChannelId) -> Option<&mut Axis> {
        self.0.get_mut(id.index()).filter(|axis| axis.owner == Some(channel))
    }
}

impl Index<AxisId> for Axes {
    type Output = Axis;

    fn index(&self, id: AxisId) -> &Axis {
        &self.0[id.index()]
    }
}

impl IndexMut<AxisId> for Axes {
    fn index_mut(&mut self, id: AxisId) -> &mut Axis {
        &mut self.0[id.index()]
    }
}
