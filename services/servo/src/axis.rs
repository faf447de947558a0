//! An axis's set point, as the sum of its sources.

use std::ops::{Index, IndexMut};

use tactus_model::cell::{self, AxisKind, Cell};
use tactus_model::id::{AxisId, BusId, ChannelId};

use crate::ramp::Ramp;
use crate::spindle::Spindle;

#[derive(Default)]
pub struct Axis {
    /// The one channel that may move it; none on other buses.
    pub owner: Option<ChannelId>,
    /// The highest lease that has been seen, and whose it was. None on other buses.
    pub lease: Option<(u64, Option<ChannelId>)>,
    /// A gantry has racked so far that it must be put right by hand.
    pub is_locked: bool,
    /// The set point of this cycle.
    pub position: f64,
    /// The set point of the cycle before.
    pub previous: f64,
    /// Source: the path's present stretch, or the spindle.
    pub path: f64,
    /// Source: how far the stretch before is still from `corner`, while the two overlap.
    pub overlap: f64,
    /// Source: what leaders have added since it was last moved into `path`.
    pub gear: f64,
    /// Where the last finished stretch ends.
    pub corner: f64,
    /// Where the last queued piece ends.
    pub queued: f64,
    /// Where it was as the probe tripped.
    pub probed: Option<f64>,
    pub limits: Limits,
    pub spindle: Option<Spindle>,
}

#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub travel: [f64; 2],
    pub velocity: f64,
    /// At rest.
    pub ramp: Ramp,
}

impl Axis {
    fn new(axis: &cell::Axis) -> Self {
        let ramp = Ramp::new(axis.max_acceleration, axis.max_jerk);
        let limits = Limits { travel: [axis.min, axis.max], velocity: axis.max_velocity, ramp };
        let spindle = (axis.kind == AxisKind::Spindle).then(|| Spindle::new(axis));
        Self { lease: Some((0, None)), limits, spindle, ..Self::default() }
    }

    /// Makes what leaders have added a part of its own position. No piece may be queued for it.
    pub fn absorb_gear(&mut self) {
        self.path += std::mem::take(&mut self.gear);
        self.queued = self.path;
    }
}

/// Something for each axis from the first to the last of a bus, by the cell's ids.
#[derive(Clone, Debug)]
pub struct ByAxis<T> {
    first: usize,
    items: Vec<T>,
}

impl<T: Default> ByAxis<T> {
    /// `axes` is sorted.
    pub(crate) fn new(axes: &[AxisId]) -> Self {
        let ids = axes.first().zip(axes.last()).map_or(0..0, |(first, last)| first.index()..last.index() + 1);
        Self { first: ids.start, items: ids.map(|_| T::default()).collect() }
    }
}

impl<T> Index<AxisId> for ByAxis<T> {
    type Output = T;

    fn index(&self, id: AxisId) -> &T {
        &self.items[id.index() - self.first]
    }
}

impl<T> IndexMut<AxisId> for ByAxis<T> {
    fn index_mut(&mut self, id: AxisId) -> &mut T {
        &mut self.items[id.index() - self.first]
    }
}

pub type Axes = ByAxis<Axis>;

impl Axes {
    /// The axes of a bus, each with the channel that the cell file gives it to.
    pub(crate) fn of_bus(cell: &Cell, bus: BusId, ids: &[AxisId]) -> Self {
        let mut axes = Self::new(ids);
        ids.iter().for_each(|&id| axes[id] = Axis::new(&cell[id]));
        for channel in cell.channel_ids() {
            for id in cell[channel].cell_axes().filter(|&id| cell[id].bus == bus) {
                (axes[id].owner, axes[id].lease) = (Some(channel), Some((0, Some(channel))));
            }
        }
        axes
    }

    /// The axis, if it is on this bus.
    pub(crate) fn on_bus(&mut self, id: AxisId) -> Option<&mut Axis> {
        self.items.get_mut(id.index().checked_sub(self.first)?).filter(|axis| axis.lease.is_some())
    }

    /// The axis, if it is on this bus and `channel` owns it.
    pub(crate) fn owned(&mut self, id: AxisId, channel: ChannelId) -> Option<&mut Axis> {
        self.on_bus(id).filter(|axis| axis.owner == Some(channel))
    }
}
