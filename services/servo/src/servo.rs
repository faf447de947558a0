//! The cycle.

use rtrb::{Consumer, RingBuffer};
use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId};
use tactus_model::lease::Lease;
use tactus_model::service::CellTime;

use crate::axis::Axes;
use crate::gears::{Failure, Gears};
use crate::image::ProcessImage;
use crate::lane::Lane;
use crate::path::Cycle;
use crate::remote::{Command, Refusal, Remote};
use crate::reporter::Reporter;

/// The set points of all axes on one bus.
pub struct Servo {
    period: f64,
    axes: Axes,
    /// The axes on this bus.
    own_axes: Vec<AxisId>,
    spindles: Vec<AxisId>,
    gears: Gears,
    #[expect(clippy::vec_box, reason = "unboxing a lane would free memory on the realtime thread")]
    lanes: Vec<Box<Lane>>,
    new_lanes: Consumer<Box<Lane>>,
    reporter: Reporter,
    late_cycles: u64,
}

impl Servo {
    /// The servo of a bus with all its axes at 0, the image for it, and the master's ends of its rings.
    /// It takes no memory after this: the master brings that of each channel's lane.
    pub fn new(cell: &Cell, bus: BusId) -> (Self, ProcessImage, Remote) {
        let own_axes: Vec<AxisId> = cell.axis_ids().filter(|&axis| cell[axis].bus == bus).collect();
        let axes = Axes::of_bus(cell, bus, &own_axes);
        let (reporter, reports) = RingBuffer::new(1024 + 4 * own_axes.len());
        let (lanes, new_lanes) = RingBuffer::new(cell.channels.len());
        let (image, remote) = (ProcessImage::new(&own_axes), Remote::new(reports, lanes, own_axes.len()));
        let servo = Self {
            period: cell.cycle,
            spindles: own_axes.iter().copied().filter(|&id| axes[id].spindle.is_some()).collect(),
            gears: Gears::new(own_axes.len(), cell.cycle),
            lanes: Vec::with_capacity(cell.channels.len()),
            new_lanes,
            reporter: Reporter::new(reporter, &own_axes, cell.cycle),
            late_cycles: 0,
            axes,
            own_axes,
        };
        (servo, image, remote)
    }

    /// Makes the set points for the instant `now`, one period after the last.
    pub fn cycle(&mut self, now: CellTime, image: &mut ProcessImage) {
        self.take_commands();
        self.turn_spindles();
        let mut cycle =
            Cycle { now, period: self.period, axes: &mut self.axes, gears: &mut self.gears, image };
        for lane in &mut self.lanes {
            lane.path.keep_watch(&cycle);
            lane.take_supply(cycle.axes);
            if lane.path.is_busy {
                lane.path.advance(&mut cycle);
            }
        }
        for &id in &self.own_axes {
            let axis = &mut cycle.axes[id];
            (axis.previous, axis.position) = (axis.position, axis.path + axis.overlap + axis.gear);
        }
        cycle.gears.advance(cycle.axes, cycle.image, |failure, axes| {
            stop_both_sides(&mut self.lanes, &failure, axes)
        });
        for &id in &self.own_axes {
            cycle.image.drives[id].target = cycle.axes[id].position;
        }
        for lane in &mut self.lanes {
            lane.report(&mut self.reporter, &mut cycle);
        }
        self.reporter.report_bus(&self.axes, image, self.late_cycles);
    }

    fn take_commands(&mut self) {
        while let Ok(mut lane) = self.new_lanes.pop() {
            let is_its_own = |id: &&AxisId| self.axes[**id].owner == Some(lane.path.channel);
            lane.path.axes.extend(self.own_axes.iter().filter(is_its_own));
            self.lanes.push(lane);
        }
        for index in 0..self.lanes.len() {
            while let Ok(&command) = self.lanes[index].commands.peek()
                && self.obey(index, command)
            {
                let _ = self.lanes[index].commands.pop();
                self.lanes[index].path.is_busy = true;
            }
        }
    }

    /// Returns whether the command is done with. If not, it is tried again in the next cycle.
    fn obey(&mut self, index: usize, command: Command) -> bool {
        let path = &mut self.lanes[index].path;
        match command {
            Command::Control(control) => {
                path.set_control(control);
                // A resume and a new hold may come as one, and the channel then waits to hear of the rest.
                self.lanes[index].reported_held &= !control.hold;
            }
            Command::Halt { ticket, scope } => path.begin_halt(ticket, scope),
            Command::Orphan => path.orphan(),
            Command::Ping(ping) => path.watchdog.hear(ping),
            Command::Give(axis) => return self.axes.owned(axis, path.channel).is_none() || self.free(axis),
            Command::Take(lease) => return self.lease(index, lease),
            // The positions in the answer must be final.
            Command::ConfirmLeases(_) if path.brakes_for_lost_channel() => return false,
            Command::ConfirmLeases(ticket) => return self.reporter.report_leases(path, ticket, &self.axes),
        }
        true
    }

    /// Gives an axis to a lane once it is free. A stale lease is passed over, and so is not confirmed.
    fn lease(&mut self, index: usize, Lease { axis: id, number }: Lease) -> bool {
        let channel = Some(self.lanes[index].path.channel);
        let Some(axis) = self.axes.on_bus(id) else { return true };
        if axis
            .lease
            .is_some_and(|(highest, holder)| number < highest || number == highest && holder != channel)
        {
            return true;
        }
        axis.lease = Some((number, channel));
        if axis.owner != channel {
            if !self.free(id) {
                return false;
            }
            self.axes[id].owner = channel;
            self.lanes[index].path.axes.push(id);
        }
        true
    }

    /// Takes an axis from its owner, and says whether that is done. A path that is under way brakes first.
    fn free(&mut self, id: AxisId) -> bool {
        let owner = self.axes[id].owner;
        if let Some(lane) = self.lanes.iter_mut().find(|lane| Some(lane.path.channel) == owner) {
            if !lane.path.evict(Refusal::NotOwner(id)) || !self.gears.drop_softly(id, &mut self.axes) {
                return false;
            }
            lane.path.axes.retain(|&axis| axis != id);
        }
        let axis = &mut self.axes[id];
        axis.absorb_gear();
        axis.owner = None;
        true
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

    /// Whether it has reported something that the master has yet to read.
    pub fn has_news(&self) -> bool {
        self.reporter.has_unread()
    }

    /// The set point of an axis on this bus.
    pub fn position(&self, axis: AxisId) -> f64 {
        self.axes[axis].position
    }

    /// Whether nothing moves, or will without a new order. Spindles may turn at a steady speed.
    pub fn is_still(&self) -> bool {
        let is_steady = |&id: &AxisId| self.axes[id].spindle.as_ref().is_none_or(|spindle| spindle.settled);
        self.new_lanes.is_empty()
            && self.lanes.iter().all(|lane| lane.is_still())
            && self.spindles.iter().all(is_steady)
            && self.gears.are_settled()
    }

    /// Whether cycles change nothing at all until the next order, as no spindle turns either.
    pub fn is_idle(&self) -> bool {
        let stands = |&id: &AxisId| self.axes[id].position == self.axes[id].previous;
        self.is_still() && self.own_axes.iter().all(stands)
    }
}

/// A leader must not go on without its follower, whichever channel moves it.
fn stop_both_sides(lanes: &mut [Box<Lane>], failure: &Failure, axes: &Axes) {
    for axis in failure.leaders.axes().chain([failure.follower]) {
        let owners = lanes.iter_mut().filter(|lane| Some(lane.path.channel) == axes[axis].owner);
        owners.for_each(|lane| lane.path.refuse(failure.refusal));
    }
}
