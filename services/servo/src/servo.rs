//! The cycle.

use rtrb::{Consumer, RingBuffer};
use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId};
use tactus_model::service::CellTime;

use crate::axis::Axes;
use crate::image::ProcessImage;
use crate::path::{Cycle, Path};
use crate::remote::{Command, Feeder, Remote, Supply};
use crate::reporter::Reporter;

const COMMAND_RING: usize = 16;
const SUPPLY_RING: usize = 4096;
/// Items taken in per path and cycle: more than the shortest pieces use up, and a few microseconds' work.
const INTAKE: usize = 192;

/// A path with its rings.
struct Lane {
    path: Path,
    commands: Consumer<Command>,
    supply: Consumer<Supply>,
    reported_held: bool,
}

/// The set points of all axes on one bus.
pub struct Servo {
    period: f64,
    axes: Axes,
    /// The axes on this bus.
    own_axes: Vec<AxisId>,
    spindles: Vec<AxisId>,
    lanes: Vec<Lane>,
    reporter: Reporter,
    late_cycles: u64,
}

impl Servo {
    /// The servo of a bus with all its axes at 0, and the master's ends of its rings.
    /// All the memory that it will ever need is taken here.
    pub fn new(cell: &Cell, bus: BusId) -> (Self, Remote) {
        let on_bus = |axis: &AxisId| cell[*axis].bus == bus;
        let (mut lanes, mut feeders) = (Vec::new(), Vec::new());
        for channel in cell.channel_ids() {
            let axes: Vec<AxisId> = cell[channel].cell_axes().filter(on_bus).collect();
            if !axes.is_empty() || cell[channel].bus == bus {
                let (commands, supply) = (RingBuffer::new(COMMAND_RING), RingBuffer::new(SUPPLY_RING));
                feeders.push(Feeder { channel, commands: commands.0, supply: supply.0 });
                let path = Path::new(channel, axes);
                lanes.push(Lane { path, commands: commands.1, supply: supply.1, reported_held: false });
            }
        }
        let axes = Axes::new(cell, bus);
        let own_axes: Vec<AxisId> = cell.axis_ids().filter(on_bus).collect();
        let spindles = own_axes.iter().copied().filter(|&id| axes[id].spindle.is_some()).collect();
        let (reporter, reports) = RingBuffer::new(1024 + 4 * own_axes.len());
        let reporter = Reporter::new(reporter, &own_axes, cell.cycle);
        let servo = Self { period: cell.cycle, axes, own_axes, spindles, lanes, reporter, late_cycles: 0 };
        (servo, Remote { feeders, reports })
    }

    /// Makes the set points for the instant `now`, one period after the last.
    pub fn cycle(&mut self, now: CellTime, image: &mut ProcessImage) {
        self.turn_spindles();
        let mut cycle = Cycle { now, period: self.period, axes: &mut self.axes, image };
        for lane in &mut self.lanes {
            if lane.take_in(cycle.axes) || lane.path.is_busy {
                lane.path.advance(&mut cycle);
            }
        }
        for &id in &self.own_axes {
            let axis = &mut cycle.axes[id];
            (axis.previous, axis.position) = (axis.position, axis.path + axis.overlap);
            cycle.image.drives[id.index()].target = axis.position;
        }
        for lane in &mut self.lanes {
            lane.report(&mut self.reporter, &mut cycle);
        }
        self.reporter.report_bus(&self.axes, image, self.late_cycles);
    }

    fn turn_spindles(&mut self) {
        for &id in &self.spindles {
            let Some(spindle) = self.axes[id].spindle.as_ref() else { continue };
            let facing = spindle.facing_axis().map_or(0.0, |axis| self.axes[axis].position);
            let axis = &mut self.axes[id];
            if let Some(spindle) = &mut axis.spindle {
                axis.path = spindle.advance(axis.path, facing, self.period);
            }
        }
    }

    /// Notes that a cycle began a whole period late or more.
    pub fn count_late_cycle(&mut self) {
        self.late_cycles += 1;
    }

    /// The set point of an axis on this bus.
    pub fn position(&self, axis: AxisId) -> f64 {
        self.axes[axis].position
    }

    /// Whether nothing moves, or will without a new order. Spindles may turn at a steady speed.
    pub fn is_still(&self) -> bool {
        let is_still = |lane: &Lane| !lane.path.is_busy && lane.commands.is_empty() && lane.supply.is_empty();
        let is_steady = |&id: &AxisId| self.axes[id].spindle.as_ref().is_none_or(|spindle| spindle.settled);
        self.lanes.iter().all(is_still) && self.spindles.iter().all(is_steady)
    }

    /// Whether cycles change nothing at all until the next order, as no spindle turns either.
    pub fn is_idle(&self) -> bool {
        let stands = |&id: &AxisId| self.axes[id].position == self.axes[id].previous;
        self.is_still() && self.own_axes.iter().all(stands)
    }
}

impl Lane {
    /// Returns whether anything came.
    fn take_in(&mut self, axes: &mut Axes) -> bool {
        let mut came = false;
        while let Ok(command) = self.commands.pop() {
            self.path.command(command);
            came = true;
        }
        for item in std::iter::from_fn(|| self.supply.pop().ok()).take(INTAKE) {
            self.path.supply(item, axes);
            came = true;
        }
        came
    }

    fn report(&mut self, reporter: &mut Reporter, cycle: &mut Cycle) {
        reporter.report_path(&mut self.path, &mut self.reported_held);
        let Some(halt) = self.path.halt else { return };
        // The master supplies nothing between a halt and its answer, so all in the ring is stale.
        if let Ok(stale) = self.supply.read_chunk(self.supply.slots()) {
            stale.commit_all();
        }
        if self.path.stands() && reporter.report_halt(&self.path, halt.ticket, cycle.axes) {
            self.path.clear(cycle);
        } else {
            self.path.is_busy = true;
        }
    }
}
