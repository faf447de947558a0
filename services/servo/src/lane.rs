//! One channel's path with its rings.

use rtrb::{Consumer, RingBuffer};
use tactus_model::cell::Cell;
use tactus_model::id::{BusId, ChannelId};
use tactus_model::message::HaltScope;

use crate::axis::Axes;
use crate::path::{Cycle, Path};
use crate::remote::{Command, Feeder, Supply};
use crate::reporter::Reporter;

const COMMAND_RING: usize = 64;
const SUPPLY_RING: usize = 4096;
/// Items taken in per path and cycle: more than the shortest pieces use up, and a few microseconds' work.
const INTAKE: usize = 192;
/// The same while the path has plenty. This spreads a batch over many cycles.
const RELAXED_INTAKE: usize = 16;

/// All the memory that a servo needs for one channel.
pub struct Lane {
    pub(crate) path: Path,
    pub(crate) commands: Consumer<Command>,
    supply: Consumer<Supply>,
    pub(crate) reported_held: bool,
}

impl Lane {
    /// A lane with room for so many axes, and the master's ends of its rings.
    pub(crate) fn new(cell: &Cell, bus: BusId, channel: ChannelId, axes: usize) -> (Box<Self>, Feeder) {
        let (commands, supply) = (RingBuffer::new(COMMAND_RING), RingBuffer::new(SUPPLY_RING));
        let path = Path::new(cell, bus, channel, axes);
        let lane = Self { path, commands: commands.1, supply: supply.1, reported_held: false };
        (Box::new(lane), Feeder { channel, commands: commands.0, supply: supply.0 })
    }

    pub(crate) fn is_still(&self) -> bool {
        !self.path.is_busy && self.commands.is_empty() && self.supply.is_empty()
    }

    pub(crate) fn take_supply(&mut self, axes: &mut Axes) {
        // What is supplied may need a lease that still waits its turn.
        if self.supply.is_empty() || !self.commands.is_empty() {
            return;
        }
        let intake = if self.path.has_plenty() { RELAXED_INTAKE } else { INTAKE };
        for item in std::iter::from_fn(|| self.supply.pop().ok()).take(intake) {
            self.path.supply(item, axes);
            self.path.is_busy = true;
        }
    }

    pub(crate) fn report(&mut self, reporter: &mut Reporter, cycle: &mut Cycle) {
        reporter.report_path(&mut self.path, &mut self.reported_held);
        let Some(halt) = self.path.halt else { return };
        // The master supplies nothing between a halt and its answer, so all in the ring is stale.
        if let Ok(stale) = self.supply.read_chunk(self.supply.slots()) {
            stale.commit_all();
        }
        let has_come_to_rest = self.path.has_come_to_rest();
        self.path.is_busy = true;
        if !has_come_to_rest {
            return;
        }
        let is_uncoupled = halt.scope == HaltScope::Path || {
            self.path.settle_standby(halt.scope, cycle);
            cycle.gears.wind_down(self.path.channel, halt.scope, cycle.axes)
        };
        if is_uncoupled && reporter.has_room_for(&self.path) {
            self.path.drop_all(cycle);
            reporter.report_halt(&self.path, halt.ticket, cycle.axes);
            self.path.end_halt(cycle.axes);
        }
    }
}
